"""Adapters for arrays and lists. A square of numbers is a matrix; otherwise each row is an edge.

Only a square of two or three rows can be both, and `_is_small_matrix` decides.
"""

from collections.abc import Iterable, Mapping, Sized
from dataclasses import replace
from itertools import chain
from numbers import Number
from operator import eq
from typing import Any

import numpy as np

from mfbc.errors import InputError
from mfbc.graph.adapters.columnar import Columns, from_columns
from mfbc.graph.adapters.conversion import Converted, Request, from_matrix
from mfbc.graph.labels import number_vertices
from mfbc.graph.masks import is_masked_array
from mfbc.graph.matrices import Matrix
from mfbc.runtime.arrays import Array

AS_EDGES = "Graph.from_object(..., source=0, target=1)"
AS_MATRIX = "scipy.sparse.csr_array(...)"
MIN_TELLING_TRIPLES = 8  # In fewer, the weights of a two-mode graph may well look like its labels.
ROW_FORMS = "each edge must be (tail, head), (tail, head, weight) or (tail, head, attributes)"


def from_sparse(matrix: Any, request: Request) -> Converted:
    """Convert a SciPy matrix. Each stored entry is an edge, even a zero, as in `scipy.sparse.csgraph`."""
    return from_matrix(Matrix.from_sparse(matrix), request)


def from_array(given: Any, request: Request) -> Converted:
    """Convert an array: an adjacency matrix, or a table with a row for each edge."""
    array = given if is_masked_array(given) else np.asarray(given)
    if array.dtype.names and array.ndim == 1:
        names = list(array.dtype.names)
        return from_columns(Columns(names, [array[name] for name in names]), request)
    if array.ndim == 1 and (array.dtype == object or not len(array)):
        return from_iterable(array, request)
    if array.ndim != 2:
        raise InputError(f"an array of the shape {array.shape} is neither a matrix nor a list of edges")
    height, width = array.shape
    columns = Columns(None, list(array.T), "edgelist")
    if request.source is not None or not _holds_numbers(array):
        return from_columns(columns, request)
    if height == width and width in (2, 3) and not isinstance(given, np.matrix) and array.dtype != bool:
        is_matrix, doubts = _is_small_matrix(array)
        edges = (
            from_matrix(Matrix.from_dense(array), request) if is_matrix else from_columns(columns, request)
        )
        edges.doubts[:0] = doubts
        return edges
    if height == width or array.dtype == bool or (min(height, width) > 2 and np.isin(array, (0, 1)).all()):
        return from_matrix(Matrix.from_dense(array), request)
    if width not in (2, 3):
        remedy = "give its transpose" if height in (2, 3) else f"name the ends, as in {AS_EDGES}"
        raise InputError(
            f"an adjacency matrix must be square and a list of edges has 2 or 3 columns, but this has the "
            f"shape {array.shape}; if it holds edges, {remedy}"
        )
    return from_columns(columns, request)


def from_iterable(given: Iterable[Any], request: Request) -> Converted:
    """Convert the rows of a matrix, or edges as pairs, triples or records."""
    rows = _mapped_edges(given) if isinstance(given, Mapping) else list(given)
    if rows and all(isinstance(row, Mapping) for row in rows):
        names = list(dict.fromkeys(chain.from_iterable(rows)))
        return from_columns(Columns(names, [[row.get(name) for row in rows] for name in names]), request)
    kinds = set(map(type, rows))
    tuples = all(issubclass(kind, tuple | frozenset) for kind in kinds)
    width = _checked_width(rows, kinds, tuples)
    if len(kinds) == 1 and hasattr(rows[0], "_fields"):
        return from_columns(Columns(list(rows[0]._fields), _transposed(rows), "edgelist"), request)
    if request.source is not None:
        return _from_tuples(rows, width, request)
    if len(rows) == 2 and not tuples and width > (2 if isinstance(given, tuple) else 3):
        raise InputError(f"{ROW_FORMS}; for a list of tails and one of heads, use Graph.from_edges")
    doubts: list[str] = []
    if (width == len(rows) or width not in (2, 3)) and _holds_numbers(cells := _cells(rows)):
        if width not in (2, 3):
            return from_array(np.array(cells.tolist()).reshape(len(rows), width), request)
        if cells.size == width**2:
            is_matrix, doubts = _is_small_matrix(cells.reshape(width, width))
            if is_matrix and not tuples:
                return from_array(np.array(rows), request)
            if tuples:  # These are the usual form of edges, so only a plain matrix leaves a doubt.
                plain = is_matrix and not doubts and width == 3
                doubts = [f"three tuples were read as edges; for a matrix, give {AS_MATRIX}"] if plain else []
    edges = _from_tuples(rows, width, request)
    edges.doubts += doubts
    return edges


def _checked_width(rows: list[Any], kinds: set[type], tuples: bool) -> int:
    """Return the length of the rows, whose types are `kinds`. Only tuples may mix pairs with triples."""
    if bad := [
        kind for kind in kinds if not issubclass(kind, Sized) or issubclass(kind, str | bytes | Mapping)
    ]:
        position = next(position for position, row in enumerate(rows) if type(row) in bad)
        raise InputError(f"{ROW_FORMS}, but the item at position {position} is {rows[position]!r:.60}")
    widths = set(map(len, rows))
    if len(widths) > 1 and not (tuples and widths == {2, 3}):
        position = next(position for position, row in enumerate(rows) if len(row) != len(rows[0]))
        raise InputError(
            f"{ROW_FORMS}, and the rows of a matrix must be equally long, but the item at position "
            f"{position} has {len(rows[position])} values and the first has {len(rows[0])}"
        )
    return max(widths, default=2)


def _cells(rows: list[Any]) -> Array:
    return np.fromiter(chain.from_iterable(rows), object)


def _from_tuples(rows: list[Any], width: int, request: Request) -> Converted:
    """Convert edges in the forms that NetworkX lists, or else rows whose ends have to be found."""
    if width == 3:
        rows = [row if len(row) == 3 else (*row, None) for row in rows]
    columns = _transposed(rows) if rows else [[], []]
    kinds = set(map(type, chain(*columns[-1:]))) - {type(None)}
    attributes = width in (3, 4) and bool(kinds) and all(issubclass(kind, Mapping) for kind in kinds)
    usual = attributes or width == 2 or (width == 3 and all(issubclass(kind, Number) for kind in kinds))
    if guessed := usual and request.source is None:
        request = replace(request, source=0, target=1)
    if not usual or (request.source, request.target) != (0, 1):
        return from_columns(Columns(None, columns, "edgelist"), request)
    edges = Converted(*number_vertices(*columns[:2]))
    if attributes or not rows:
        edges.take_attribute([own or {} for own in columns[-1]], request)
        edges.details["edge_keys"] = columns[2] if width == 4 else None
    elif width == 3:
        if request.weight != 2:
            request.check_unnamed_weight("a list of triples")
        if guessed and _starts_with_no_end(columns, edges):
            edges.doubts.append(
                "the first two values of each triple were read as its ends, but the last two look more like "
                f"them; {AS_EDGES} confirms this reading, and source=1, target=2 takes the other"
            )
        edges.weights, edges.weight_name = columns[2] if request.weighted else None, "the third values"
    elif request.weighted:
        raise InputError("weights were asked for, but the edges are pairs; give (tail, head, weight)")
    return edges


def _starts_with_no_end(columns: list[list[Any]], edges: Converted) -> bool:
    """Tell whether triples look like (time or id, tail, head): only their last two values share labels."""
    if len(edges.tails) < MIN_TELLING_TRIPLES or np.isin(edges.tails, edges.heads).any():
        return False
    second, third = map(set, columns[1:])
    loops = any(map(eq, *columns[1:]))
    return not loops and 2 * len(second & third) >= max(len(second), len(third))


def _mapped_edges(mapping: Mapping[Any, Any]) -> list[Any]:
    """List the edges of a mapping from (tail, head) to a weight or to attributes, such as `G.edges`."""
    rows = []
    for key, value in mapping.items():
        is_attributes = isinstance(value, Mapping) and all(isinstance(name, str) for name in value)
        if not isinstance(key, tuple) or not (is_attributes or (isinstance(value, Number) and len(key) == 2)):
            raise InputError(
                "a mapping must lead from (tail, head) to a weight; give networkx.Graph(mapping) for one of "
                "neighbours, or pandas.DataFrame(mapping) for one of columns"
            )
        rows.append((*key, value))
    return rows


def _transposed(rows: list[Any]) -> list[list[Any]]:
    return [list(column) for column in zip(*rows, strict=True)]


def _holds_numbers(array: Array) -> bool:
    """Tell whether all values are numbers, or None for a missing one."""
    if array.dtype != object:
        return array.dtype.kind in "biufc"
    return all(issubclass(kind, Number | np.bool_ | None) for kind in set(map(type, array.flat)))


def _is_small_matrix(array: Array) -> tuple[bool, list[str]]:
    """Decide whether a square of two or three rows is a matrix rather than edges, and give any doubt.

    A matrix has an empty diagonal, or is symmetric with ones there. Edges have whole numbers for ends, and
    seldom a loop, a repeat or a weight of 0.
    """
    values = np.where(np.ma.getmaskarray(array), np.nan, np.array(array, np.complex128).real)
    ends, diagonal, size = values[:, :2], values.diagonal(), len(values)
    if not np.isfinite(ends).all() or (ends != np.rint(ends)).any():
        return True, []
    symmetric = np.array_equal(values, values.T)
    like_matrix = not diagonal.any() or (symmetric and (diagonal == 1).all())
    pairs = {frozenset(row) for row in ends.tolist() if row[0] != row[1]}
    like_edges = len(pairs) == size and values[:, 2:].all()
    if like_matrix != like_edges:
        return bool(like_matrix), []
    if not like_edges and (symmetric or np.isin(values, (0, 1)).all()):
        return True, [
            f"a {size} by {size} square was read as a matrix; if its rows are edges, give {AS_EDGES}"
        ]
    return False, [
        f"a {size} by {size} square was read as {size} edges, which {AS_EDGES} confirms; if it is a matrix, "
        f"give {AS_MATRIX}"
    ]
