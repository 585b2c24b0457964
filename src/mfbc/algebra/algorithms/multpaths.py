"""The multpath and centpath monoids, and the functions that MFBF, MFBr and MFBC apply to their entries.

With σ(s,v) the number of shortest paths from s to v, the partial centrality factor is

    ζ(s,v) = Σ (1/σ(s,w) + ζ(s,w))    over the successors w of v on shortest paths from s.

Each term is a *report* that w sends to v. Arguments named t and z are entries of the matrices T and Z.

References
----------
E. Solomonik, M. Besta, F. Vella and T. Hoefler, "Scaling Betweenness Centrality using
Communication-Efficient Sparse Matrix Multiplication", SC17, 2017. doi:10.1145/3126908.3126971
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from mfbc.algebra.algorithms.arithmetic import (
    Wide,
    add_counts,
    count_times_factor,
    divide_by_count,
    max_length,
    min_length,
    shorter,
    zero_unless,
)
from mfbc.algebra.monoids import Monoid, MonoidFamily, highest, lowest
from mfbc.errors import InputError


class Multpath(NamedTuple):
    """A set of paths of equal length: an entry of the matrix that `mfbf` returns.

    Attributes
    ----------
    w : number
        The length (weight) of the paths.
    m : float
        The number (multiplicity) of the paths.

    Examples
    --------
    >>> from mfbc.algebra import MULTPATH, Matrix, Multpath
    >>> T = Matrix.from_entries([0], [1], Multpath(w=2.5, m=3), (1, 2), MULTPATH)
    >>> T[0, 1]
    Multpath(w=2.5, m=3.0)
    """

    w: Any
    m: Any


class Centpath(NamedTuple):
    """A vertex's state in the backward phase: an entry of the matrix that `mfbr` returns.

    Attributes
    ----------
    w : number
        The distance from the source.
    p : float
        The part of the partial centrality factor ζ that has been summed so far.
    c : numpy.int32
        The number of successors on shortest paths that have yet to report their terms of ζ.

    Examples
    --------
    >>> from mfbc.algebra import CENTPATH, Centpath, Matrix
    >>> Z = Matrix.from_entries([0], [1], Centpath(w=2, p=0.5, c=1), (1, 2), CENTPATH)
    >>> Z[0, 1]
    Centpath(w=2.0, p=0.5, c=1)
    """

    w: Any
    p: Any
    c: np.int32


def lighter(x: Multpath, y: Multpath) -> Multpath:
    """Return x ⊕ y: the shorter multpath, with the counts added if they tie."""
    keep_x, keep_y = not shorter(y.w, x.w), not shorter(x.w, y.w)
    return Multpath(min_length(x.w, y.w), add_counts(zero_unless(keep_x, x.m), zero_unless(keep_y, y.m)))


def heavier(x: Centpath, y: Centpath) -> Centpath:
    """Return x ⊗ y: the longer centpath, with the factors and the counters added if they tie."""
    keep_x, keep_y = not shorter(x.w, y.w), not shorter(y.w, x.w)
    p, c = (
        add_counts(zero_unless(keep_x, x.p), zero_unless(keep_y, y.p)),
        zero_unless(keep_x, x.c) + zero_unless(keep_y, y.c),
    )
    return Centpath(max_length(x.w, y.w), p, c)


MULTPATH = MonoidFamily("multpath", lighter, lambda length: Multpath(highest(length), 0.0))
"""The monoid of `Multpath` records: the shorter one wins, and on a tie the counts add.

The identity is (∞, 0). Lengths are doubles, which tie within a relative 1e-13; `MULTPATH[np.int32]` has
integer lengths.

Examples
--------
>>> from mfbc.algebra import MULTPATH, Matrix
>>> Matrix.from_entries(0, [0, 1, 2], [(3, 1), (5, 4), (3, 2)], (1, 3), MULTPATH).reduce()
Multpath(w=3.0, m=3.0)
"""

CENTPATH = MonoidFamily("centpath", heavier, lambda length: Centpath(lowest(length), 0.0, np.int32(0)))
"""The monoid of `Centpath` records: the longer one wins, and on a tie the factors and the counters add.

The identity is (−∞, 0, 0). Lengths are doubles, which tie within a relative 1e-13; `CENTPATH[np.int32]` has
integer lengths.

Examples
--------
>>> from mfbc.algebra import CENTPATH, Matrix
>>> Matrix.from_entries(0, [0, 1, 2], [(5, 0.5, 2), (3, 9, 1), (5, 1, -1)], (1, 3), CENTPATH).reduce()
Centpath(w=5.0, p=1.5, c=1)
"""


@cache
def widened(monoid: Monoid) -> Monoid:
    """Return the same monoid with its counts, or factors, as `Wide` numbers, which cannot overflow."""
    length, _, *rest = monoid.kind.identity[0]
    return Monoid(monoid.operation.python, type(monoid.identity)(length, Wide(0.0, 0), *rest), monoid.name)


def centpath_monoid(T: Any, lengths: np.dtype[Any]) -> Monoid:
    """Return the monoid of Z, which is wide if that of T is."""
    if (monoid := getattr(T, "monoid", None)) == MULTPATH[lengths]:
        return CENTPATH[lengths]
    if monoid != widened(MULTPATH[lengths]):
        raise InputError(f"T must be what mfbf returned for the same adjacency matrix, not {T!r}")
    return widened(CENTPATH[lengths])


@cache
def counter_monoid(lengths: np.dtype[Any]) -> Monoid:
    """Return the monoid that counts successors: centpaths whose factor, always 0, has only 32 bits.

    With 32-bit lengths all the fields then have one width, so a SIMD register holds twice as many entries.
    """
    return Monoid(heavier, Centpath(lowest(lengths), np.int32(0), np.int32(0)), "centpath")


def bellman_ford_action(a: Multpath, w: Any) -> Multpath:
    """Return f(a, w): the paths of a, extended by an arc of length w."""
    return Multpath(a.w + w, a.m)


def brandes_action(a: Centpath, w: Any) -> Centpath:
    """Return g(a, w): the report a, sent backward over an arc of length w.

    Its length is the tail's distance if the arc is on a shortest path. Otherwise it is less, and ⊗ drops it.
    """
    return Centpath(a.w - w, a.p, a.c)


def brandes_action_float(a: Centpath, w: Any, t: Multpath) -> Centpath | None:
    """Return g(a, w) for floating-point lengths, or None if the arc is on no shortest path.

    Subtraction does not undo a rounded addition, so this repeats MFBF's sum from the tail's entry t instead.
    """
    if shorter(a.w, t.w + w):
        return None
    return Centpath(t.w, a.p, a.c)


def within_cutoff(x: Multpath, cutoff: Any) -> bool:
    """Return whether the paths of x are no longer than the cutoff."""
    return x.w.real <= cutoff


def still_shortest(x: Multpath, t: Multpath) -> bool:
    """Return whether the frontier's paths x are as short as the best known, t."""
    return not shorter(t.w, x.w)


def count_exceeds(t: Multpath, limit: float) -> bool:
    """Return whether the path count is above `limit`."""
    return t.m > limit


def one_successor(t: Multpath) -> Centpath:
    """Return (T.w, 0, 1), an entry over `counter_monoid`."""
    return Centpath(t.w, np.int32(0), np.int32(1))


def initial_centpath(t: Multpath, counted: Centpath) -> Centpath:
    """Return (T.w, 0, 0) ⊗ counted. The division gives a 0 of the count's type, a double or a `Wide`."""
    return Centpath(t.w, divide_by_count(0.0, t.m), zero_unless(not shorter(counted.w, t.w), counted.c))


def is_ready(x: Centpath, z: Centpath) -> bool:
    """Return whether the report x came along a shortest path, and was the last that z waited for."""
    # Branch-free on purpose: `&`, not `and`.
    return (z.c == 0) & (x.w == z.w)


def successor_report(x: Centpath, z: Centpath, t: Multpath, of_source: float, of_target: float) -> Centpath:
    """Return (T.w, Z.p + 1/T.m, −1), a vertex's report to its predecessors. The pair's weight replaces 1."""
    return Centpath(t.w, add_counts(z.p, divide_by_count(of_source * of_target, t.m)), np.int32(-1))


def vertex_dependency(
    z: Centpath, t: Multpath, s: int, v: int, of_source: float, of_target: float, endpoints: bool
) -> float:
    """Return δ(s,v) = ζ(s,v)·σ(s,v). With `endpoints`, the paths that start or end at v count as well."""
    if v == s:
        return count_times_factor(t.m, z.p) if endpoints else 0.0
    return count_times_factor(t.m, z.p) + (of_source * of_target if endpoints else 0.0)


def arc_dependency(t: Multpath, r: Centpath, w: Any) -> float:
    """Return δ(s,(u,v)) = σ(s,u)·(1/σ(s,v) + ζ(s,v)), or 0 if the arc is on no shortest path from s.

    t is T(s,u), r is the report of v, and w is the arc's length.
    """
    return 0.0 if shorter(r.w, t.w + w) else count_times_factor(t.m, r.p)
