"""Conversion of columns to edges, in the reading that `mfbc.graph.tables` chooses from their first rows."""

import re
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from mfbc.errors import InputError
from mfbc.graph.adapters.conversion import Converted, Request, from_matrix, listed
from mfbc.graph.adapters.direction import directed_rows, lists_arcs
from mfbc.graph.columns import find_named, find_weight
from mfbc.graph.labels import Labels, is_missing, number_vertices
from mfbc.graph.masks import is_masked
from mfbc.graph.matrices import Matrix
from mfbc.graph.tables import readings
from mfbc.graph.tables.cells import ENTRY_WORDS
from mfbc.graph.tables.interpreter import interpret
from mfbc.graph.tables.sample import Layout, Options, Table
from mfbc.runtime.arrays import Array

# A number as `read_csv` makes it the name of a column, with the suffix of a repeated name.
NUMBER_AS_NAME = re.compile(r"-?\d+(\.\d*)?([eE][-+]?\d+)?(\.\d+|_duplicated_\d+)?")


@dataclass(frozen=True)
class Columns:
    """A table as columns: lists, arrays or series of equal length."""

    names: list[Any] | None  # None if the columns go by their positions.
    values: list[Any]
    layout: Layout | None = None  # Set if the kind of object allows only one.
    index_levels: int = 0  # How many of the first columns come from an index. Positions count after them.

    @property
    def titles(self) -> list[Any]:
        """The name of each column, or else its position."""
        return self.names or [*[""] * self.index_levels, *range(len(self.values) - self.index_levels)]

    def find(self, wanted: Any) -> int:
        """Return the place of the column that the user means by a name or a position."""
        place = find_named(self.titles, wanted)
        if place is None and isinstance(wanted, Integral):
            place = self.index_levels + int(wanted)
        if place is None or not 0 <= place < len(self.values):
            raise InputError(f"there is no column named {wanted!r}; there are: {listed(self.titles)}")
        return place

    def named_weight(self, request: Request) -> int | None:
        """Return the place of the weights, if the user named them. Without names, "weight" means True."""
        own = request.weight is True or (request.weight == "weight" and self.names is None)
        return self.find(request.weight) if request.weighted and not own else None

    def interpret(self, request: Request) -> readings.Reading:
        """Return the likeliest reading of the columns."""
        if len(self.values) < 2:
            raise InputError(
                f"a table of edges needs a column of tails and one of heads; this one has {self.titles}"
            )
        ends = None if request.source is None else (self.find(request.source), self.find(request.target))
        if ends and ends[0] == ends[1]:
            raise InputError(f"source and target are the same column, {request.source!r}")
        weight = self.named_weight(request)
        if self.layout == "edgelist" and not (self.names or ends) and _are_two_of_integers(self.values):
            return readings.EdgeList(ends=(0, 1))  # They have no other reading, and need no sample.
        sample = (_as_list(column[: Table.rows_for(len(self.values))]) for column in self.values)
        table = Table.of_columns(self.names, sample, len(self.values[0]))
        return interpret(table, Options(layout=self.layout, ends=ends, weight=weight, python=True))


def _are_two_of_integers(columns: list[Any]) -> bool:
    return len(columns) == 2 and all(type(x) is np.ndarray and x.dtype.kind in "iu" for x in columns)


def from_columns(columns: Columns, request: Request) -> Converted:
    """Convert a table in its likeliest reading."""
    names = list(map(str, columns.names or ()))
    one_row_short = len(names) > 3 and len(names) == len(columns.values[0]) + 1 and request.source is None
    if one_row_short and all(map(NUMBER_AS_NAME.fullmatch, names)) and not all(map(str.isdigit, names)):
        raise InputError(
            "the names of the columns look like the first row of a matrix; read its file without a header, "
            "as with header=None in pandas or has_header=False in Polars"
        )
    return from_reading(columns, columns.interpret(request), request)


def from_reading(columns: Columns, reading: readings.Reading, request: Request) -> Converted:
    """Convert a table in the given reading."""
    if isinstance(reading, readings.EdgeList):
        edges = _from_edge_list(columns, reading, request)
    elif isinstance(reading, readings.Matrix):
        edges = _from_matrix(columns, reading, request)
    else:
        assert isinstance(reading, readings.AdjacencyList)
        edges = _from_adjacency_list(columns, reading, request)
    edges.notes[:0], edges.doubts[:0] = reading.notes, reading.doubts
    return edges


def entries(names: list[Any], columns: list[Any]) -> Array:
    """Join the columns of a matrix into an array of numbers, with NaN for a missing entry."""
    arrays = [np.asarray(column) for column in columns]
    for place, array in enumerate(arrays):
        if array.dtype.kind not in "biufc":
            try:
                arrays[place] = np.array(list(map(_entry, array.tolist())))
            except (TypeError, ValueError, OverflowError) as error:
                raise InputError(
                    f"the column {names[place]!r} of the matrix must hold numbers: {error}"
                ) from None
    return np.column_stack(arrays)


def _entry(value: Any) -> float:
    if isinstance(value, str) and (word := value.strip().lower()) in ENTRY_WORDS:
        return ENTRY_WORDS[word]
    return np.nan if is_missing(value) else float(value)


def _from_edge_list(columns: Columns, reading: readings.EdgeList, request: Request) -> Converted:
    names, values = columns.titles, columns.values
    edges = _numbered(*(values[place] for place in reading.ends))
    others = {str(name).casefold(): place for place, name in enumerate(names) if place not in reading.ends}
    used = set(range(columns.index_levels))
    if "type" in others and (one_way := directed_rows(values[others["type"]])) is not None:
        edges.one_way, edges.reason = one_way, "as the column Type says"
        used.add(others["type"])
    if "key" in others:
        edges.details["edge_keys"] = _as_list(values[others["key"]])
        used.add(others["key"])
        oneway = values[others["oneway"]] if "oneway" in others else None
        from_osmnx = edges.one_way is None and {names[end] for end in reading.ends} == {"u", "v"}
        if from_osmnx and lists_arcs(edges.tails, edges.heads, edges.details["edge_keys"], oneway):
            edges.one_way, edges.reason = True, "as the rows are the arcs of an OSMnx graph"
    candidates = [place for place in reading.weights if place not in used]
    if (place := _weight_column(columns, candidates, request)) is not None:
        edges.weight_name = f"column {names[place]!r}"
        if request.weighted:
            column = values[place]
            edges.weights = column.copy() if isinstance(column, list | np.ndarray) else np.array(column)
        elif request.weight is None and _is_melted_matrix(edges, values[place]):
            edges.doubts.append(
                f"there is a row for every pair, and those with 0 in {edges.weight_name} were taken as edges "
                "too; if they are none, drop them, and if they are, say weight=False"
            )
    return edges


def _is_melted_matrix(edges: Converted, column: Any) -> bool:
    """Tell whether the rows are all cells of a matrix, the empty ones included, as `stack` lists them."""
    n, pairs = len(edges.labels), edges.tails != edges.heads
    if n < 3 or len(pairs) not in (n * n, n * (n - 1)) or np.count_nonzero(pairs) != n * (n - 1):
        return False
    values = np.asarray(column)
    return values.dtype.kind in "biuf" and not np.nan_to_num(values[pairs]).all()


def _weight_column(columns: Columns, candidates: list[int], request: Request) -> int | None:
    """Return the column of the requested weights, or if there are none, the one that True would take."""
    if (named := columns.named_weight(request)) is not None:
        return named
    if len(candidates) == 1:
        return candidates[0]
    names = [columns.titles[place] for place in candidates]
    chosen = request.choose_weight(names, "column") if request.weighted else find_weight(names)
    return None if chosen is None else candidates[chosen]


def _from_matrix(columns: Columns, reading: readings.Matrix, request: Request) -> Converted:
    first = int(reading.row_labels)
    names, labels = columns.titles[first:], reading.column_labels
    matrix = Matrix.from_dense(
        entries(names, columns.values[first:]),
        row_labels=_as_list(_whole_ids(columns.values[0])) if first else None,
        # The interpreter has the names as text. Unless it has corrected them, they keep their own types.
        column_labels=names if labels == list(map(str, names)) else labels,
    )
    return from_matrix(matrix, request)


def _from_adjacency_list(columns: Columns, reading: readings.AdjacencyList, request: Request) -> Converted:
    if request.weighted:
        raise InputError("weights were asked for, but each row lists a vertex and its neighbours")
    places = reading.neighbours or range(reading.vertex + 1, len(columns.values))
    vertices = _as_list(columns.values[reading.vertex])
    rows = zip(vertices, *(_as_list(columns.values[place]) for place in places), strict=True)
    pairs = [(tail, head) for tail, *heads in rows for head in heads if not is_missing(head) and head != ""]
    tails, heads = ([pair[side] for pair in pairs] for side in (0, 1))
    return _numbered(tails, heads, list(dict.fromkeys([*vertices, *heads])))


def _numbered(tails: Any, heads: Any, vertices: list[Any] | None = None) -> Converted:
    """Number the ends, and undo what a frame's types did to them: 2.0 and "2" beside 2 are one vertex."""
    edges = Converted(*number_vertices(_whole_ids(tails), _whole_ids(heads), vertices))
    labels = edges.labels
    if labels.values.dtype != object or len(set(map(type, labels))) < 2:
        return edges
    names = [int(label) if isinstance(label, float) and label.is_integer() else label for label in labels]
    texts = {name for name in names if isinstance(name, str)}
    if twice := [name for name in names if type(name) is int and str(name) in texts]:
        edges.doubts.append(
            f"the number {twice[0]} and the text '{twice[0]}' were taken for one vertex, and all labels as "
            "text; give both columns one type, or use Graph.from_edges to keep them apart"
        )
        names = [str(name) if type(name) is int else name for name in names]
    edges.labels, merged, _ = number_vertices(Labels(names).values, Labels(names).values)
    edges.tails, edges.heads = merged[edges.tails], merged[edges.heads]
    return edges


def _whole_ids(column: Any) -> Any:
    """Return a column of floats as integers, if all are whole. Any other column stays as it is."""
    if isinstance(column, np.ndarray) and column.dtype.kind != "f":
        return column  # Naming a dtype is slow.
    if str(getattr(column, "dtype", "")).lower().startswith("float") and not is_masked(column):
        array = np.asarray(column, np.float64)
        if (np.abs(array) < 2**63).all() and (array == np.rint(array)).all():
            return array.astype(np.int64)
    return column


def _as_list(column: Any) -> list[Any]:
    """Return a column as Python values."""
    return column.tolist() if hasattr(column, "tolist") else list(column)
