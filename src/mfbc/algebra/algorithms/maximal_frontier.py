"""Maximal Frontier Betweenness Centrality: Algorithms 1 to 3 of the paper, in one process or on many ranks.

Each step advances every vertex whose entry has changed, for a whole batch of sources, so it is one sparse
matrix product and needs no priority queue. T, Z and the frontier F have a row for each source and a column
for each vertex. `docs/explanation/how-it-works.md` lists the departures from the printed pseudocode.

References
----------
E. Solomonik, M. Besta, F. Vella and T. Hoefler, "Scaling Betweenness Centrality using
Communication-Efficient Sparse Matrix Multiplication", SC17, 2017. doi:10.1145/3126908.3126971
"""

from typing import Any

import numpy as np

from mfbc.algebra.algorithms import multpaths as ops
from mfbc.algebra.algorithms.arithmetic import Wide
from mfbc.algebra.algorithms.batches import (
    Batch,
    M,
    Pairs,
    checked_length_type,
    default_batch_size,
    initial_frontier,
    with_summable_lengths,
)
from mfbc.algebra.algorithms.multpaths import MULTPATH, Multpath, widened
from mfbc.algebra.monoids import PLUS
from mfbc.errors import InputError
from mfbc.runtime.arrays import Floats


def mfbf(A: M, sources: Any, *, cutoff: float | None = None, wide: bool = False) -> M:
    """Find distances and shortest-path counts by Maximal Frontier Bellman-Ford (Algorithm 1).

    Parameters
    ----------
    A : Matrix
        The arc lengths, over `MIN` in a type that holds the distances. Every cycle must be longer than 0.
    sources : array_like of int
        The source vertices.
    cutoff : float, optional
        Drop the paths longer than this.
    wide : bool
        Hold each count as a `fraction` and an `exponent`, so that it cannot overflow to infinity.

    Returns
    -------
    Matrix
        T, with a row for each source: T(s,v) is the `Multpath` (distance, number of shortest paths).

    Examples
    --------
    >>> from mfbc.algebra import MIN, Matrix, mfbf
    >>> A = Matrix.from_entries([0, 0, 1, 2], [1, 2, 3, 3], 1, (4, 4), MIN)  # Two paths from 0 to 3.
    >>> mfbf(A, [0])[0, 3]
    Multpath(w=2.0, m=2.0)
    """
    lengths = checked_length_type(A)
    multpath = widened(MULTPATH[lengths]) if wide else MULTPATH[lengths]
    F = initial_frontier(A, sources, Multpath(0, Wide(1.0, 0) if wide else 1.0), multpath)
    T = F.copy()
    for _ in range(A.shape[0] + 1):
        if not F.nnz:
            return T
        F = F.product(A, multpath, ops.bellman_ford_action)  # F := F •(⊕,f) A
        if cutoff is not None:
            F = F.sparsify(ops.within_cutoff, cutoff)
        T.merge(F)  # T := T ⊕ F
        F = F.sparsify(ops.still_shortest, T)  # Drop F(s,v) if F(s,v).w > T(s,v).w
    raise InputError("the graph has a cycle of length 0 or less, so its shortest paths cannot be counted")


def mfbr(A: M, T: M, *, of_source: Any = 1.0, of_target: Any = 1.0) -> M:
    """Accumulate the partial centrality factors ζ by Maximal Frontier Brandes (Algorithm 2).

    Parameters
    ----------
    A : Matrix
        The arc lengths, as given to `mfbf`.
    T : Matrix
        The result of `mfbf`.
    of_source : float or array_like
        The weight of each source, as a column.
    of_target : float or array_like
        The weight of each target, as a row. A pair weighs the product of the two.

    Returns
    -------
    Matrix
        Z, of `Centpath` entries: Z(s,v).p = ζ(s,v), the dependency of s on v divided by T(s,v).m.

    Examples
    --------
    >>> from mfbc.algebra import MIN, Matrix, mfbf, mfbr
    >>> A = Matrix.from_entries([0, 0, 1, 2], [1, 2, 3, 3], 1, (4, 4), MIN)  # Two paths from 0 to 3.
    >>> mfbr(A, mfbf(A, [0]))[0, 1].p
    0.5
    """
    lengths, AT = checked_length_type(A), A.T
    centpath, counter = ops.centpath_monoid(T, lengths), ops.counter_monoid(lengths)
    g = ops.brandes_action if lengths.kind == "i" else ops.brandes_action_float
    # Count the successors: Z := (T.w, 0, 0) ⊗ ((T.w, 0, 1) •(⊗,g) Aᵀ)
    Z = T.transform(ops.one_successor, monoid=counter).product(AT, counter, g, mask=T)
    Z = T.transform(ops.initial_centpath, Z, monoid=centpath)
    F = Z.sparsify(ops.is_ready, Z)  # The leaves: Z.c = 0
    while F.nnz:
        F = F.transform(ops.successor_report, Z, T, of_source, of_target)  # F := (T.w, Z.p + 1/T.m, −1)
        F = F.product(AT, centpath, g, mask=T)  # F := F •(⊗,g) Aᵀ
        Z.merge(F)  # Z := Z ⊗ F
        F = F.sparsify(ops.is_ready, Z)  # Keep F(s,v) if Z(s,v).c has just reached 0
    return Z


def mfbc(A: M, batch_size: int | None = None, *, pairs: Pairs | None = None) -> Floats:
    """Compute betweenness by running `mfbf` and `mfbr` on batches of sources (Algorithm 3).

    Parameters
    ----------
    A : Matrix
        The arc lengths, over `MIN`. They must be finite, and every cycle must be longer than 0.
    batch_size : int, optional
        The number of sources in a batch. By default it is chosen from the graph's size and the memory.
    pairs : Pairs, optional
        The weighted pairs to sum over, by default all. If it is given, A's lengths are not checked.

    Returns
    -------
    numpy.ndarray
        λ(v) for each vertex, summed over ordered pairs. With `pairs.edges`, a score for each entry of A.

    Examples
    --------
    >>> from mfbc.algebra import MIN, Matrix, mfbc
    >>> A = Matrix.from_entries([0, 0, 1, 2], [1, 2, 3, 3], 1, (4, 4), MIN)  # Two paths from 0 to 3.
    >>> mfbc(A).tolist()
    [0.0, 0.5, 0.5, 0.0]
    """
    if pairs is None:  # The engine passes `pairs`, and has checked the lengths already.
        A, pairs = with_summable_lengths(A), Pairs.every(A.shape[0])
    scores = np.zeros(A.nnz if pairs.edges else A.shape[0])
    for sources in pairs.batches(default_batch_size(A) if batch_size is None else batch_size):
        D = dependencies(A, pairs.batch(sources))
        scores += D.read(*A.entries()[:2]) if pairs.edges else D.reduce(axis=0)  # λ(v) += Σ_s D(s,v)
    return scores


def dependencies(A: M, batch: Batch) -> M:
    """Return D(s,v), the dependency of each source on each vertex, or with `edges` their sum on each arc."""
    sources, of_source, of_target = batch.sources, batch.of_source, batch.of_target
    T = mfbf(A, sources, cutoff=batch.cutoff)
    if T.sparsify(ops.count_exceeds, batch.max_paths).nnz:  # Doubles would lose digits of 1/T.m.
        T = mfbf(A, sources, cutoff=batch.cutoff, wide=True)
    Z = mfbr(A, T, of_source=of_source, of_target=of_target)
    if batch.edges:  # D(u,v) = Σ_s T(s,u).m · (Z(s,v).p + 1/T(s,v).m), on shortest paths
        Z = Z.transform(ops.successor_report, Z, T, of_source, of_target)
        return T.T.product(Z, PLUS, ops.arc_dependency, mask=A)
    operands = (T, sources[:, None], batch.vertices, of_source, of_target, batch.endpoints)
    return Z.transform(ops.vertex_dependency, *operands, monoid=PLUS)  # D(s,v) = Z(s,v).p · T(s,v).m
