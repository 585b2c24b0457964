"""Breadth-first search, shortest and widest paths, and connected components, as generalised products.

A search keeps a frontier matrix with a row for each source. One product with the adjacency matrix advances
all the rows by one arc, and only the entries that improved stay in the frontier, so a step costs what the
frontier touches. The searches differ only in the monoid and in the function that extends a path.

References
----------
R. Bellman, "On a routing problem", Quarterly of Applied Mathematics 16(1), 1958. doi:10.1090/qam/102435
"""

from typing import Any

import numpy as np

from mfbc.algebra.algorithms.batches import initial_frontier
from mfbc.algebra.base import BaseMatrix
from mfbc.algebra.compiled.functions import add, first, lesser
from mfbc.algebra.matrix import Matrix
from mfbc.algebra.monoids import MAX, MIN, Monoid, highest
from mfbc.errors import InputError
from mfbc.runtime.arrays import Array, Offsets

MIN_INT32 = MIN[np.int32]


def next_level(level: int, arc: Any) -> int:
    return level + 1


def less(x: Any, y: Any) -> bool:
    return x < y


def exceeds(x: Any, y: Any) -> bool:
    return x > y


def is_nan(x: Any) -> bool:
    return x != x


def bfs_levels(A: Any, sources: Any) -> Any:
    """Find the least number of arcs from each source to each vertex, by breadth-first search.

    Parameters
    ----------
    A : Matrix or SciPy sparse matrix
        A square matrix with an entry (u, v) for each arc from u to v. Its values are ignored.
    sources : array_like of int
        The source vertices.

    Returns
    -------
    Matrix
        The levels, over `MIN[np.int32]`, with a row for each source. An unreached vertex has no entry.

    Examples
    --------
    >>> from mfbc.algebra import MIN, Matrix, bfs_levels
    >>> A = Matrix.from_entries([0, 1], [1, 2], 1, (4, 4), MIN)
    >>> levels = bfs_levels(A, [0]).entries()
    >>> levels.columns.tolist(), levels.values.tolist()
    ([0, 1, 2], [0, 1, 2])
    """
    A = as_adjacency(A, MIN)
    F = initial_frontier(A, sources, 0, MIN_INT32)
    levels = F.copy()
    while F.nnz:
        # F(s,v) := min_u F(s,u) + 1, over the arcs (u, v) to vertices that have no level yet
        F = F.product(A, MIN_INT32, next_level, mask=levels, complement=True)
        levels.merge(F)
    return levels


def shortest_distances(A: Any, sources: Any) -> Any:
    """Find the distance from each source to each vertex, by the Bellman-Ford algorithm.

    Parameters
    ----------
    A : Matrix or SciPy sparse matrix
        A square matrix with an entry (u, v) for each arc from u to v: its length, which may be negative.
    sources : array_like of int
        The source vertices.

    Returns
    -------
    Matrix
        The distances, over `MIN`, with a row for each source. They are 64-bit integers if the lengths are
        signed integers. A vertex that is not reached has no entry.

    Raises
    ------
    InputError
        If a length is NaN, or a source reaches a cycle of negative length.

    See Also
    --------
    mfbf : Also counts the shortest paths.

    Examples
    --------
    >>> from mfbc.algebra import MIN, Matrix, shortest_distances
    >>> A = Matrix.from_entries([0, 1, 0], [1, 2, 2], [5, -4, 2], (4, 4), MIN)
    >>> shortest_distances(A, [0]).to_numpy().tolist()
    [[0.0, 5.0, 1.0, inf]]
    """
    A = as_adjacency(A, MIN)
    return bellman_ford(A, sources, 0, MIN[np.result_type(_weight_type(A), np.int64)], add, less)


def widest_paths(A: Any, sources: Any) -> Any:
    """Find the greatest width of a path from each source to each vertex (the bottleneck path problem).

    The width of a path is that of its narrowest arc.

    Parameters
    ----------
    A : Matrix or SciPy sparse matrix
        A square matrix with an entry (u, v) for each arc from u to v: its width.
    sources : array_like of int
        The source vertices.

    Returns
    -------
    Matrix
        The widths, over `MAX`, with a row for each source. A source's own width is infinite, or the largest
        value of an integer type. A vertex that is not reached has no entry.

    Examples
    --------
    >>> from mfbc.algebra import MAX, Matrix, widest_paths
    >>> A = Matrix.from_entries([0, 1, 0], [1, 2, 2], [5, 4, 2], (4, 4), MAX)
    >>> widest_paths(A, [0]).to_numpy().tolist()
    [[inf, 5.0, 4.0, -inf]]
    """
    A = as_adjacency(A, MAX)
    return bellman_ford(A, sources, highest(_weight_type(A)), MAX[_weight_type(A)], lesser, exceeds)


def bellman_ford(A: BaseMatrix, sources: Any, start: Any, monoid: Monoid, extend: Any, better: Any) -> Any:
    """Relax arcs until no path improves, and return the best value from each source to each vertex.

    The empty path has the value `start`, `extend(value, weight)` appends an arc, and `better(x, y)` says
    whether x is strictly better than y.
    """
    if A.monoid.dtype.kind == "f" and (faulty := A.sparsify(is_nan)).nnz:
        tails, heads, _ = faulty.entries()
        raise InputError(f"the arc from {tails[0]} to {heads[0]} has the weight nan")
    F = initial_frontier(A, sources, start, monoid)
    best = F.copy()
    for _ in range(A.shape[0] + 1):
        if not F.nnz:
            return best
        # F(s,v) := ⊕_u extend(F(s,u), A(u,v)), kept where it improves on best(s,v)
        F = F.product(A, monoid, extend).sparsify(better, best)
        best.merge(F)
    raise InputError("a source reaches a cycle of negative length")


def connected_components(A: Any) -> Offsets:
    """Label the connected components, ignoring the direction of the arcs.

    Each round hooks every tree of a forest to its least neighbouring tree, and then flattens the trees by
    pointer jumping. Whole trees merge at once, so even a long path takes few products.

    Parameters
    ----------
    A : Matrix or SciPy sparse matrix
        A square matrix with an entry (u, v) for each arc from u to v. Its values are ignored.

    Returns
    -------
    numpy.ndarray
        For each vertex, the least vertex of its component.

    Examples
    --------
    >>> from mfbc.algebra import MIN, Matrix, connected_components
    >>> A = Matrix.from_entries([2, 1], [0, 3], 1, (5, 5), MIN)
    >>> connected_components(A).tolist()
    [0, 1, 0, 1, 4]
    """
    A = as_adjacency(A, MIN)
    n, AT = A.shape[0], A.T
    root = np.arange(n, dtype=np.int32)
    while True:
        # neighbour_root(v) := min root(u), over the neighbours u of v in either direction
        F = A.alike(0, np.arange(n), root, (1, n), MIN_INT32)
        neighbour_root = F.product(A, MIN_INT32, first)
        neighbour_root.merge(F.product(AT, MIN_INT32, first))
        # hooked(r) := min(r, neighbour_root(v)), over the vertices v in the tree of r
        hooked = root.copy()
        np.minimum.at(hooked, root, neighbour_root.reduce(axis=0))
        if (hooked == root).all():
            return root.astype(np.int64)
        root = _roots(hooked)


def _roots(parent: Array) -> Array:
    """Return the root of each vertex of a forest, by pointer jumping."""
    while ((grandparent := parent[parent]) != parent).any():
        parent = grandparent
    return parent


def as_adjacency(A: Any, family: Any) -> BaseMatrix:
    """Check that A is a square matrix. A SciPy one is converted, over `family`'s monoid for its type."""
    if hasattr(A, "tocsr"):
        A = Matrix.from_scipy(A, family[np.result_type(A.dtype, np.int32)])
    if not isinstance(A, BaseMatrix):
        raise InputError(f"a graph must be a Matrix or a SciPy sparse matrix, not {type(A).__name__}")
    if A.shape[0] != A.shape[1]:
        raise InputError(f"a graph's matrix must be square, not {A.shape[0]:,}×{A.shape[1]:,}")
    return A


def _weight_type(A: BaseMatrix) -> np.dtype[Any]:
    """Check that A's entries are real numbers, and return their dtype."""
    if A.monoid.dtype.kind not in "biuf":
        raise InputError(f"weights must be real numbers, not {A.monoid.kind.element}")
    return A.monoid.dtype
