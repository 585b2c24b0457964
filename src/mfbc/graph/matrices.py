"""What the entries of a matrix mean as a graph, for every format and every kind of object.

A reader or an adapter states what it found as a `Matrix`. `interpret` then decides which vertices the rows
and columns are, which entries are edges, and whether the edges are directed.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mfbc.graph.labels import Labels
from mfbc.graph.masks import is_masked
from mfbc.graph.matrix_labels import (
    MatrixError,
    Names,
    check_distinct,
    check_overlap,
    match_sides,
    not_square,
    only_counts,
)
from mfbc.graph.origin import counted
from mfbc.graph.symmetry import compare_halves, find_mirrors, lower_is_rounder
from mfbc.runtime.arrays import Array, Flags, Ids

__all__ = ["Matrix", "MatrixError", "MatrixGraph", "check_unlabelled", "interpret"]

DIRECTED, UNDIRECTED = "--directed (directed=True)", "--undirected (directed=False)"
WEIGHTED = "--weighted (weight=True)"
MAX_TAIL_SHARE = 0.05
CHANCE = 0.02  # A pattern that is less likely than this is taken to be no accident.


@dataclass(frozen=True, eq=False)
class Matrix:
    """The entries of a matrix, as the input holds them."""

    shape: tuple[int, int]
    rows: Ids
    columns: Ids
    values: Array  # A dense matrix lists all but its zeros, with NaN for a missing value.
    sparse: bool = False  # Whether the input lists its entries, so that even a zero is meant.
    row_labels: Names | None = None
    column_labels: Names | None = None
    first: int = 0  # The number of the first vertex, if there are no labels.
    declared: str | None = None  # The symmetry that the format states: "general", or how a triangle mirrors.
    in_file: bool = False  # Whether the user sees a summary, which then tells of weights left unread.
    repeats: int = 0  # The number of repeated entries that were added up.
    # For one rank's part of a sparse matrix that has a declared symmetry and no labels: what makes the labels
    # from the first and their count, and what sums a count over all parts.
    numbered: Callable[[int, int], Labels] = Labels.numbered
    total: Callable[[int], int] = int

    @classmethod
    def from_dense(cls, array: Any, **fields: Any) -> "Matrix":
        """Take the entries of a two-dimensional array. Masked entries and None are missing values."""
        try:
            values = np.asarray(array, np.float64 if array.dtype.kind == "O" else None)
        except (TypeError, ValueError, OverflowError):
            raise MatrixError("the entries of an adjacency matrix must be numbers") from None
        _check_form(values)
        if is_masked(array):
            values = np.where(array.mask, np.nan, values)
        rows, columns = (part.astype(np.int32) for part in np.nonzero(values))
        return cls(values.shape, rows, columns, values[rows, columns], **fields)

    @classmethod
    def from_sparse(cls, matrix: Any, **fields: Any) -> "Matrix":
        """Take the entries of a SciPy matrix, row by row. Repeated entries add up, as in SciPy."""
        _check_form(matrix)
        compressed = matrix.tocsr(copy=True)
        if matrix.format == "bsr":
            compressed.eliminate_zeros()  # They only fill up the blocks.
        stored = matrix.nnz if matrix.format == "coo" else compressed.nnz
        compressed.sum_duplicates()
        entries = compressed.tocoo(copy=False)
        rows, columns = (part.astype(np.int32, copy=False) for part in (entries.row, entries.col))
        return cls(matrix.shape, rows, columns, entries.data, True, repeats=stored - entries.nnz, **fields)


@dataclass(eq=False)
class MatrixGraph:
    """The graph that a matrix means. The fields are those of `mfbc.formats.contents.Contents`."""

    labels: Labels
    tails: Ids
    heads: Ids
    weights: Array | None = None  # None unless they were asked for.
    entries: Array | slice = field(default_factory=lambda: slice(None))  # Each edge's place in the `Matrix`.
    directed: bool = False
    reason: str = "as asked"
    weight_name: str | None = None
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def keep(self, edges: Array) -> None:
        """Keep only these edges, given as flags or as indices."""
        self.tails, self.heads = self.tails[edges], self.heads[edges]
        if not isinstance(self.entries, slice):
            self.entries = self.entries[edges]
        else:
            self.entries = np.flatnonzero(edges) if edges.dtype == np.bool_ else edges


@np.errstate(invalid="ignore")  # A file may hold a signalling NaN.
def interpret(
    matrix: Matrix,
    directed: bool | None = None,
    weighted: bool = False,
    make_labels: Callable[[Any], Labels] = Labels,
) -> MatrixGraph:
    """Return the graph that a matrix means, or raise `MatrixError`.

    `directed` is None if the user did not say; it is left to the caller if the format declares the symmetry.
    `make_labels` converts a list of labels.
    """
    if weighted and matrix.values.dtype.kind == "c":
        raise MatrixError(f"entries of the type {matrix.values.dtype} cannot be lengths")
    graph, two_mode = _place_vertices(matrix, directed, make_labels)
    size = len(graph.labels)
    cells = matrix.shape[0] * matrix.shape[1] if two_mode else size * (size - 1)
    half_missing = _drop_non_edges(graph, matrix, cells, weighted)
    if two_mode:
        graph.directed, graph.reason = bool(directed), "as the matrix is two-mode"
    elif matrix.declared:
        graph.directed, graph.reason = matrix.declared == "general", f"as the matrix is {matrix.declared}"
    else:
        _choose_direction(graph, matrix, directed, half_missing)
    values = matrix.values[graph.entries]
    off_diagonal = values[graph.tails != graph.heads]
    if matrix.sparse:
        _review_stored_values(graph, matrix, off_diagonal, weighted)
    if matrix.repeats:
        repeats = counted(matrix.repeats, "repeated entry", "repeated entries")
        graph.notes.append(f"{repeats} added up, as in SciPy")
    if weighted:
        graph.weights = values
    else:
        _review_unread_values(graph, matrix, off_diagonal, cells, two_mode)
    if weighted or (values != 1).any():
        graph.weight_name = "the entries"
    return graph


def check_unlabelled(shape: tuple[int, int], directed: bool | None) -> None:
    """Refuse a rectangle without labels unless it is said to be undirected, as it may well be cut short."""
    if shape[0] != shape[1] and directed is not False:
        raise MatrixError(
            f"{not_square(*shape)}; a two-mode matrix needs labels on both sides, or none and {UNDIRECTED}"
        )


def _check_form(matrix: Any) -> None:
    if matrix.ndim != 2:
        raise MatrixError(f"an adjacency matrix must be square, but this one has the shape {matrix.shape}")
    if matrix.dtype.kind not in "biufc":
        raise MatrixError(f"the entries of an adjacency matrix must be numbers, not {matrix.dtype}")


def _place_vertices(
    matrix: Matrix, directed: bool | None, make_labels: Callable[[Any], Labels]
) -> tuple[MatrixGraph, bool]:
    """Return a graph with an edge for each entry, and whether rows and columns are two kinds of vertex."""
    (height, width), rows, columns = matrix.shape, matrix.row_labels, matrix.column_labels
    if rows is None or columns is None:
        names = columns if rows is None else rows
        if height != width:
            return _unlabelled_two_mode(matrix, directed), True
        if names is None:
            return MatrixGraph(matrix.numbered(matrix.first, height), *_ends(matrix)), False
        check_distinct(names)
        return MatrixGraph(make_labels(list(names)), *_ends(matrix)), False
    matching = match_sides(rows, columns)
    graph = MatrixGraph(make_labels(matching.names), matching.row_vertices[matrix.rows], matrix.columns)
    if matching.shared == height == width:
        return graph, False
    if height == width and (by_position := _match_by_position(matrix, rows, columns, matching.shared)):
        names, doubts = by_position
        return MatrixGraph(make_labels(list(names)), *_ends(matrix), doubts=doubts), False
    if matching.shared:
        check_overlap(rows, columns, matching)
        graph.doubts.append(
            f"the rows and the columns share only {counted(matching.shared, 'label')}, each taken for one "
            "vertex; give both sides the same labels, or for a two-mode matrix wholly different ones"
        )
        return graph, False
    graph.notes.append(_two_mode_note(matrix))
    if height == width and not (on := _on_diagonal(matrix)).any() and _is_no_accident(on, height):
        graph.doubts.append(
            "read as a two-mode matrix, as no row has a column's label; but its diagonal is empty, so if "
            "rows and columns are the same vertices, give them the same labels"
        )
    return graph, True


def _ends(matrix: Matrix) -> tuple[Ids, Ids]:
    return matrix.rows, matrix.columns


def _two_mode_note(matrix: Matrix) -> str:
    return f"two-mode, with {counted(matrix.shape[0], 'row')} and {counted(matrix.shape[1], 'column')}"


def _unlabelled_two_mode(matrix: Matrix, directed: bool | None) -> MatrixGraph:
    """Number the rows and then the columns."""
    height, width = matrix.shape
    check_unlabelled(matrix.shape, directed if matrix.row_labels is matrix.column_labels is None else None)
    labels = matrix.numbered(matrix.first, height + width)
    graph = MatrixGraph(labels, matrix.rows, matrix.columns + np.int32(height))
    graph.notes.append(f"{_two_mode_note(matrix)}, which are numbered from {matrix.first + height}")
    if matrix.sparse and not matrix.declared:  # SciPy infers a shape from the largest indices.
        graph.doubts.append(
            f"read as a two-mode matrix, as it is {height:,} by {width:,}; if rows and columns are the same "
            "vertices, give it a square shape"
        )
    return graph


def _match_by_position(
    matrix: Matrix, rows: Names, columns: Names, shared: int
) -> tuple[Names, list[str]] | None:
    """Return the labels and the doubts, if row i and column i of a square are one vertex by two names."""
    on = _on_diagonal(matrix)
    even_diagonal = not on.any() or (on.sum() == len(rows) and len(np.unique(matrix.values[on])) == 1)
    filled = matrix.values == matrix.values
    mirrored = find_mirrors(matrix.rows[filled], matrix.columns[filled]) is not None
    if only_counts(rows) or only_counts(columns):
        names = columns if only_counts(rows) else rows
        if even_diagonal or mirrored:
            return names, []
    elif not shared and mirrored and even_diagonal and len(rows) > 2:
        names = rows  # Perhaps the columns' labels are abbreviations.
    else:
        return None
    return names, [
        "each row was taken for the same vertex as the column in its position, though their labels differ; "
        "give both sides the same labels, or for a two-mode matrix give each side names of its own"
    ]


def _on_diagonal(matrix: Matrix) -> Flags:
    """Flag the entries on the diagonal that hold a finite number."""
    return np.asarray((matrix.rows == matrix.columns) & np.isfinite(matrix.values))


def _is_no_accident(entries: Array, size: int) -> bool:
    """Test whether so many entries, if scattered over a square, would hardly all miss its diagonal."""
    return bool((1 - len(entries) / max(size * size, 1)) ** size < CHANCE)


def _drop_non_edges(graph: MatrixGraph, matrix: Matrix, cells: int, weighted: bool) -> bool:
    """Drop the entries that only say that there is no edge. `cells` counts the places for an edge.

    Return whether the missing values fill exactly one triangle.
    """
    values, loops = matrix.values, graph.tails == graph.heads
    if values.dtype.kind in "bu":
        return False
    dropped = loops & (~np.isfinite(values) | ((values.real < 0) & weighted))
    half_missing = False
    if not matrix.sparse:
        has_zeros = np.count_nonzero(~loops) < cells
        missing = np.isnan(values) & ~loops
        # Where 0 says that there is no edge, an infinite length is a closed road, which keeps its key.
        infinite = (values == np.inf) & ~loops & (not (weighted and has_zeros))
        gaps = missing | infinite
        dropped |= gaps
        if count := int(np.count_nonzero(gaps)):
            half_missing = 2 * missing.sum() == cells and _is_triangle(graph.tails[gaps], graph.heads[gaps])
            note = f"{counted(count, 'missing or infinite entry', 'missing or infinite entries')}"
            graph.notes.append(f"{note} taken as no edge")
            if has_zeros and not half_missing:
                graph.doubts.append(
                    f"both the zeros and {note} were taken as no edge; if so, write 0 for them all, and if "
                    "the zeros are edges, give a list of edges"
                )
    if dropped.any():
        graph.keep(~dropped)
    return bool(half_missing)


def _is_triangle(tails: Ids, heads: Ids) -> bool:
    """Test whether there are entries on exactly one side of the diagonal."""
    return bool((tails < heads).any() != (tails > heads).any())


def _choose_direction(graph: MatrixGraph, matrix: Matrix, directed: bool | None, half_missing: bool) -> None:
    """Decide the direction from the symmetry, and keep one entry for each edge of a symmetric matrix."""
    if _merge_halves(graph, matrix.values[graph.entries], directed):
        return
    if directed is not None:
        graph.directed = directed
    elif not _is_triangle(graph.tails, graph.heads):
        graph.directed, graph.reason = True, "from row to column, as the matrix is not symmetric"
    elif matrix.sparse:  # Programs make these from graphs without cycles; people fill half a table.
        graph.directed, graph.reason = True, "from row to column, as the matrix is not symmetric"
        graph.doubts.append(
            f"only one triangle of the matrix is filled; it was read as directed, which {DIRECTED} "
            f"confirms, but if it holds each undirected edge once, give {UNDIRECTED}"
        )
    else:
        graph.reason = "as only one triangle is filled"
        if not half_missing:
            graph.doubts.append(
                f"only one triangle of the matrix is filled; it was read as undirected, which {UNDIRECTED} "
                f"confirms, but if its edges lead from row to column, give {DIRECTED}"
            )


def _merge_halves(graph: MatrixGraph, values: Array, directed: bool | None) -> bool:
    """If the matrix is symmetric, settle the direction and return True."""
    if (mirrors := find_mirrors(graph.tails, graph.heads)) is None:
        return False
    upper = np.flatnonzero(graph.tails <= graph.heads)
    lower = mirrors[upper]
    pairs = upper != lower
    agreement = compare_halves(values[upper[pairs]], values[lower[pairs]])
    if agreement == "different":
        return False
    if directed:
        graph.directed = True
        graph.keep(np.append(upper, lower[pairs]))
        return True
    graph.reason = "as the matrix is symmetric"
    if agreement == "exact":
        graph.keep(upper)
        return True
    graph.reason += " but for rounding"
    graph.keep(np.where(lower_is_rounder(values[upper], values[lower]), lower, upper))
    graph.tails, graph.heads = np.minimum(graph.tails, graph.heads), np.maximum(graph.tails, graph.heads)
    if agreement == "maybe rounded" and directed is None:
        graph.doubts.append(
            "the matrix is symmetric but for the last digit of some entries; it was read as undirected, "
            f"which {UNDIRECTED} confirms, but if the differences are meant, give {DIRECTED}"
        )
    return True


def _review_stored_values(graph: MatrixGraph, matrix: Matrix, values: Array, weighted: bool) -> None:
    """Tell of the `values` off the diagonal that are edges only because a sparse matrix stores them."""
    for count, noun, remedy in (
        (np.count_nonzero(values == 0), "stored zero", "eliminate_zeros() in SciPy"),
        (0 if weighted else np.count_nonzero(~np.isfinite(values)), "stored NaN or inf value", "a mask"),
    ):
        if count := matrix.total(int(count)):
            graph.notes.append(f"{counted(count, noun)} taken as edges")
        if count and not weighted:
            graph.doubts.append(
                f"{graph.notes[-1]}, since the weights are not read; {WEIGHTED} reads the entries as "
                f"lengths, and if these are no edges, remove them, as with {remedy}"
            )


def _review_unread_values(
    graph: MatrixGraph, matrix: Matrix, values: Array, cells: int, two_mode: bool
) -> None:
    """Doubt a reading that ignores the `values` off the diagonal, where they seem to matter."""
    if matrix.declared:  # A matrix of linear algebra stands for its pattern.
        return
    if not matrix.sparse and len(negative := values.real[values.real < 0]):
        # A few fractions are the tail of a scale, such as logarithms. A whole number may be a code or a sign.
        is_tail = len(negative) < MAX_TAIL_SHARE * len(values) and (negative != np.rint(negative)).any()
        (graph.notes if is_tail else graph.doubts).append(
            "negative entries were taken as edges like the others; write 0 for those that are no edges, "
            "and a positive number for those that are"
        )
    arcs = len(values) * (1 if graph.directed or two_mode else 2)
    if arcs >= cells > 2 and (values != values[0]).any():
        (graph.notes if matrix.in_file else graph.doubts).append(
            f"the matrix is full, so only weights tell its edges apart: {WEIGHTED} reads the entries as "
            "lengths, and --strength (strength=True) as strengths"
        )
