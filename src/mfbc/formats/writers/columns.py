"""Labels, scores and edges as typed columns, and their formatting into lines of text."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mfbc.errors import InputError
from mfbc.graph.graph import Graph
from mfbc.graph.labels import Labels
from mfbc.graph.scored import Ranked, short_name
from mfbc.runtime.arrays import Array, Floats, Ids

# This many rows are formatted at once: a few megabytes, and a few milliseconds between checks for Ctrl-C.
CHUNK_ROWS = 1 << 14
# The heading of the names that go with each column of labels.
NAME_HEADINGS = {"vertex": "name", "source": "source_name", "target": "target_name"}

TextChunks = Iterator[list[str]]  # A string for each row, in lists of up to `CHUNK_ROWS`.


@dataclass(frozen=True, eq=False)
class OutputColumn:
    """A column of values of one type, which is dictionary-encoded where the values repeat."""

    values: Array  # A missing value is None.
    kind: type  # bool, int, float or str.
    rows: Array | None = None  # If given, row i has `values[rows[i]]`; otherwise `values[i]`.

    def __len__(self) -> int:
        return len(self.values if self.rows is None else self.rows)

    def take(self, rows: Array) -> "OutputColumn":
        """Select rows by index. The result is dictionary-encoded if it has more rows than values."""
        if len(rows) > len(self.values):
            return replace(self, rows=rows)
        return OutputColumn(self.values[rows], self.kind)

    def to_numpy(self) -> Array:
        return self.values if self.rows is None else self.values[self.rows]

    def format_chunks(self, format_values: Callable[[list[Any]], list[str]]) -> TextChunks:
        """Format the rows, a chunk at a time. A dictionary-encoded value is formatted only once."""
        chunks = (slice(start, start + CHUNK_ROWS) for start in range(0, len(self), CHUNK_ROWS))
        if (rows := self.rows) is None:
            return (format_values(self.values[chunk].tolist()) for chunk in chunks)
        formatted = np.array(format_values(self.values.tolist()), object)
        return (formatted[rows[chunk]].tolist() for chunk in chunks)


OutputTable = dict[str, OutputColumn]  # The columns by heading. A writer takes one or more, as its pages.


def number_column(values: Array) -> OutputColumn:
    """Return a numeric array as a column of floats or of integers."""
    return OutputColumn(values, float if values.dtype.kind == "f" else int)


def value_column(values: Sequence[Any]) -> OutputColumn:
    """Return a column of values that have one type or are None. Integers beyond 64 bits become text."""
    present = [value for value in values if value is not None]
    kind = type(present[0]) if present else str
    if kind not in (bool, int, float) or (
        kind is int and not -(2**63) <= min(present) <= max(present) < 2**63
    ):
        kind, values = str, [None if value is None else str(value) for value in values]
        for text in values:
            if text and not text.isascii() and text.encode(errors="replace").decode() != text:
                raise InputError(f"{text!r} is not valid Unicode, and cannot be written")
    return OutputColumn(np.array(values, object), kind)


def label_column(labels: Labels) -> OutputColumn:
    """Return the labels as a column of integers if all are integers, and otherwise of text."""
    if labels.values.dtype.kind in "iu":
        return number_column(labels.values)
    values = labels.values.tolist()
    all_integers = all(
        isinstance(value, int | np.integer) and not isinstance(value, bool) for value in values
    )
    return value_column(list(map(int if all_integers else str, values)))


def name_column(graph: Graph) -> OutputColumn:
    """Return the name of each vertex, as text."""
    return value_column([short_name(graph, vertex) for vertex in range(graph.num_vertices)])


def score_table(scores: Ranked, top: int | None, names: bool = False) -> OutputTable:
    """Return the keys and values of the `top` scores or of all, highest first; then the `names` if asked."""
    graph, order = scores.graph, scores.ranking(top)
    keys = {heading: vertices[order] for heading, vertices in scores.key_columns().items()}
    values = {heading: number_column(column[order]) for heading, column in scores.value_columns().items()}
    if "row" in keys:
        frame, table = _layer_frame(graph), {"row": number_column(keys["row"] + 1)} | values
        if frame.attrs.get("feature_ids") == "gpkg" and frame.index.dtype.kind == "i":
            table["fid"] = number_column(frame.index.to_numpy()[keys["row"]])
        return table | {"name": value_column(row_names(graph, keys["row"]))} if names else table
    labels = label_column(graph.labels)
    table = {heading: labels.take(vertices) for heading, vertices in keys.items()} | values
    table |= {heading: number_column(column) for heading, column in place_columns(graph, keys).items()}
    if names:
        column = name_column(graph)
        table |= {NAME_HEADINGS[heading]: column.take(vertices) for heading, vertices in keys.items()}
    return table


def has_junctions(graph: Graph) -> bool:
    """Tell whether a layer's geometry made the vertices, whose labels then mean nothing to the user."""
    origin = graph.origin
    return origin is not None and origin.layer is not None and origin.layer.joined


def place_columns(graph: Graph, keys: dict[str, Ids]) -> dict[str, Floats]:
    """Return the coordinates of columns of junctions, as x and y or source_x and so on; else nothing."""
    if graph.origin is None or graph.origin.coordinates is None or not has_junctions(graph):
        return {}
    return {
        f"{heading}_{axis}".removeprefix("vertex_"): column
        for heading, vertices in keys.items()
        for axis, column in zip("xy", graph.origin.coordinates[vertices].T, strict=True)
    }


def row_names(graph: Graph, rows: Array) -> list[str]:
    """Return what some rows of the graph's layer have in a column `name`, in any letter case, or else ""."""
    for heading, column in _layer_frame(graph).items():
        if str(heading).lower() == "name":
            cells = zip(column.iloc[rows], column.isna().iloc[rows], strict=True)
            return ["" if is_missing else str(name) for name, is_missing in cells]
    return [""] * len(rows)


def _layer_frame(graph: Graph) -> Any:
    return graph.origin and graph.origin.layer and graph.origin.layer.frame


def edge_table(graph: Graph) -> OutputTable:
    """Return the edges as given. A directed graph says so in a column, as Gephi's tables do."""
    labels = label_column(graph.labels)
    table = {"source": labels.take(graph.tails), "target": labels.take(graph.heads)}
    if graph.weights is not None:
        table["weight"] = number_column(graph.weights)
    if graph.directed:
        table["type"] = value_column(["directed"]).take(np.zeros(len(graph.tails), np.int8))
    return table


def join_rows(parts: Sequence[str | TextChunks]) -> Iterator[bytes]:
    """Yield the UTF-8 text of all rows, a chunk at a time.

    A row is the concatenation of `parts`. A plain string among them is the same in every row.
    """
    varying = [index for index, part in enumerate(parts) if not isinstance(part, str)]
    for chunk in zip(*(parts[index] for index in varying), strict=True):
        # Repeat the template for each row, and fill in a whole column with one strided assignment.
        pieces: list[Any] = list(parts) * len(chunk[0])
        for index, cells in zip(varying, chunk, strict=True):
            pieces[index :: len(parts)] = cells
        yield "".join(pieces).encode()
