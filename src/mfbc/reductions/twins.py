"""Merging the twins, or structurally equivalent vertices, of a symmetric graph.

Twins have the same neighbours at the same lengths, and the same source and target weights. Those of one
class are either all adjacent (true twins) or all not adjacent (false twins). One *representative* of each
class stays, so the class costs one search and one row of the graph. Checkpoints store this reduction as
"twins".

Why it is exact
---------------
Swapping two twins maps the problem onto itself, so they have equal sums. A shortest path holds no two twins
unless they are its two ends, since it could skip from one's predecessor straight to the other, or from one
straight to the other's successor. So the shortest paths between different classes are those between the
representatives, with any choice of a twin at each step.

Let c(v) be the size of v's class, in the notation of `mfbc.reductions.base`. A representative has S′ = c · S
and T′ = c · T, and `Problem.copies` makes the engine count each path through it c times. Its B′ is then the
total of its class, which `lift` shares out equally.

The pairs within a class remain, and have a closed form. True twins are merged only if their edge is as short
as any other of theirs, so it is their only shortest path. The shortest paths between false twins have two
arcs, and there is one through each of their nearest neighbours.

References
----------
R. Puzis, Y. Elovici, P. Zilberman, S. Dolev and U. Brandes, "Topology manipulations for speeding
betweenness centrality computation", Journal of Complex Networks 3(1), 84–112, 2015.

A. E. Sarıyüce, K. Kaya, E. Saule and Ü. V. Çatalyürek, "Graph Manipulations for Fast Centrality
Computation", ACM TKDD, 2017. doi:10.1145/3022668. They call twins *identical vertices*.
"""

import numpy as np

from mfbc.graph.arcs import Arcs, pair_keys
from mfbc.graph.lengths import TOLERANCE, has_infinitesimals
from mfbc.graph.problem import Problem
from mfbc.reductions.base import Reduced, induced, is_plain_symmetric, scatter_add
from mfbc.runtime.arrays import Flags, Floats, Ids, Offsets
from mfbc.runtime.jit import kernel, phase


def merge_twins(problem: Problem, min_saving: float) -> Reduced | None:
    """Reduce a symmetric problem to one representative of each class of twins."""
    arcs, n = problem.arcs, problem.arcs.num_vertices
    if not is_plain_symmetric(problem) or has_infinitesimals(arcs):
        return None
    representative = _find_representatives(problem)
    kept = representative == np.arange(n)
    if 1 - kept.mean() <= min_saving:
        return None
    copies = np.bincount(representative)[representative].astype(np.float64)  # c
    sources, targets = problem.source_weights, problem.target_weights
    quotient = induced(problem, kept, sources * copies, targets * copies, copies=copies[kept])

    def lift(sums: Floats) -> Floats:
        sums = quotient.scatter(sums)
        # The pairs within classes start along the arcs u→v out of twins. Each weighs S(u) · T(u).
        tails, twin_arcs = _outgoing_arcs(arcs, np.flatnonzero(copies > 1))
        heads, pair_weight = arcs.head[twin_arcs], (sources * targets)[tails]
        in_class = representative[tails] == representative[heads]
        from_false_twin = (scatter_add(tails, in_class.astype(np.float64), n) == 0)[tails]
        if problem.decay:
            # True twins are one arc apart, and false twins two of the length that `relays` selects.
            lengths = (
                1
                if arcs.length is None
                else arcs.length[twin_arcs].astype(np.result_type(arcs.length, np.int64))
            )
            pair_weight = pair_weight * problem.decayed(lengths * (2 - in_class))
        relays = _is_shortest_in_row(arcs, tails, twin_arcs) & from_false_twin
        # A false twin u splits its pairs with the rest of its class over its k(u) nearest neighbours:
        # relayed(u→v) = [v is one of them] · S(u) · T(u) · (c(u) - 1) / k(u)
        num_nearest = np.maximum(np.bincount(tails, relays), 1)[tails]
        relayed = relays * pair_weight * (copies[tails] - 1) / num_nearest
        if not problem.edges:
            # B(v) = B′(representative(v)) / c(v) + Σ relayed(u→v) over the neighbours u
            return sums[representative] / copies + scatter_add(heads, relayed, n)
        # first_hop(u→v) = [u and v are twins] · S(u) · T(u) + relayed(u→v)
        first_hop = pair_weight * in_class + relayed
        return _lift_arcs(arcs, sums, representative, copies, twin_arcs, first_hop, relayed)

    return Reduced(quotient.problem, lift)


def _outgoing_arcs(arcs: Arcs, vertices: Offsets) -> tuple[Offsets, Offsets]:
    """Return the tails and the indices of the arcs out of these vertices."""
    degrees = arcs.degrees()[vertices]
    shift = arcs.start[vertices] - (np.cumsum(degrees) - degrees)
    return np.repeat(vertices, degrees), np.arange(degrees.sum()) + np.repeat(shift, degrees)


def _is_shortest_in_row(arcs: Arcs, tails: Offsets, indices: Offsets) -> Flags:
    """Flag those of the given arcs that tie with the shortest one that has the same tail."""
    if arcs.length is None:
        return np.ones(len(indices), np.bool_)
    lengths = arcs.length[indices]
    shortest = np.full(arcs.num_vertices, lengths.max(), lengths.dtype)
    np.minimum.at(shortest, tails, lengths)
    return lengths <= (shortest if lengths.dtype.kind == "i" else shortest * (1 + TOLERANCE))[tails]


def _lift_arcs(
    arcs: Arcs,
    sums: Floats,
    representative: Ids,
    copies: Floats,
    twin_arcs: Offsets,
    first_hop: Floats,
    relayed: Floats,
) -> Floats:
    """Turn `sums`, which holds B′ at the arcs between representatives, into B of every arc, in place.

    `first_hop` and `relayed` have an entry for each of `twin_arcs`.
    """
    tails, heads = arcs.tails(), arcs.head
    at_twins = np.flatnonzero((copies > 1)[tails] | (copies > 1)[heads])
    keys = pair_keys(tails[at_twins], heads[at_twins])
    by_key = np.argsort(keys)

    def find_arcs(tails: Ids, heads: Ids) -> Offsets:
        return at_twins[by_key[np.searchsorted(keys[by_key], pair_keys(tails, heads))]]

    # The pairs of different classes: B(u→v) = B′(representative(u)→representative(v)) / (c(u) · c(v))
    between = at_twins[representative[tails[at_twins]] != representative[heads[at_twins]]]
    u, v = tails[between], heads[between]
    sums[between] = sums[find_arcs(representative[u], representative[v])] / (copies[u] * copies[v])
    # The pairs within a class, on their first arc: B(u→v) += first_hop(u→v)
    sums[twin_arcs] += first_hop
    # On their second arc, where a false twin u receives through v what it sends: B(v→u) += relayed(u→v)
    sums[find_arcs(heads[twin_arcs], tails[twin_arcs])] += relayed
    return sums


def _find_representatives(problem: Problem) -> Ids:
    """Return the lowest-numbered twin of each vertex, which may be the vertex itself.

    Equal hashes propose twins, and a comparison of their rows decides. A collision can only lose a merge.
    """
    arcs, n = problem.arcs, problem.arcs.num_vertices
    lengths = np.zeros(0, np.int64) if arcs.length is None else arcs.length
    # The kernels take doubles by their bits, which order as positive doubles do.
    lengths = lengths.view(np.int64) if lengths.dtype.kind == "f" else lengths.astype(np.int64)
    weights = np.stack([problem.source_weights, problem.target_weights]).view(np.int64)
    hashes, min_length = np.empty((2, n), np.int64), np.empty(n, np.int64)
    _hash_neighbourhoods(arcs.start, arcs.head, lengths, weights, hashes, min_length)
    representative, marks = np.arange(n, dtype=np.int32), np.full((n, 2), -1)
    for adjacent, keys in enumerate(hashes):
        # In each run of equal hashes, propose the lowest-numbered vertex to the others.
        order = np.argsort(keys)
        run_starts = np.flatnonzero(np.diff(keys[order], prepend=~keys[order[:1]]))
        proposed = np.repeat(np.minimum.reduceat(order, run_starts), np.diff(run_starts, append=n))
        others = proposed != order
        _confirm_twins(
            arcs.start,
            arcs.head,
            lengths,
            weights,
            min_length,
            adjacent,
            order[others],
            proposed[others],
            marks,
            representative,
        )
    return representative


@phase
def _length(lengths: Offsets, arc: int) -> int:
    """Return the length of an arc. `lengths` is empty for an unweighted graph."""
    return lengths[arc] if len(lengths) else 1


@phase
def _hash_pair(a: int, b: int) -> int:
    """Hash two numbers to 64 bits, by odd multipliers whose products wrap round."""
    mixed = (a + 1) * 0x2545F4914F6CDD1D + b * 0x369DEA0F31A53F85
    return (mixed ^ mixed >> 29) * 0x5851F42D4C957F2D


@kernel
def _hash_neighbourhoods(
    start: Offsets, head: Ids, lengths: Offsets, weights: Offsets, hashes: Offsets, min_length: Offsets
) -> None:
    """Hash each vertex's weights with its open neighbourhood (row 0) and with its closed one (row 1).

    False twins agree in row 0. Row 1 adds a loop as short as the vertex's shortest arc, so true twins agree
    there. A hash is a sum over the arcs, so their order does not matter.
    """
    for u in range(len(min_length)):
        mixed, shortest = _hash_pair(_hash_pair(weights[0, u], 0), weights[1, u]), 2**63 - 1
        for arc in range(start[u], start[u + 1]):
            mixed += _hash_pair(np.int64(head[arc]), _length(lengths, arc))  # type: ignore[arg-type]
            shortest = min(shortest, _length(lengths, arc))
        hashes[0, u], hashes[1, u], min_length[u] = mixed, mixed + _hash_pair(u, shortest), shortest


@kernel
def _confirm_twins(
    start: Offsets,
    head: Ids,
    lengths: Offsets,
    weights: Offsets,
    min_length: Offsets,
    adjacent: int,
    vertices: Offsets,
    proposed: Offsets,
    marks: Offsets,
    representative: Ids,
) -> None:
    """Make `proposed[i]` the representative of `vertices[i]` wherever the two are twins indeed.

    `adjacent` is 1 for true twins and 0 for false ones. Each neighbour of the proposed vertex gets that
    vertex's number and the arc's length in `marks`, and the other vertex's arcs are checked against them.
    """
    for index in range(len(vertices)):
        u, v = vertices[index], proposed[index]
        degree = start[u + 1] - start[u]
        same = degree > 0 and degree == start[v + 1] - start[v] and min_length[u] == min_length[v]
        same = same and weights[0, u] == weights[0, v] and weights[1, u] == weights[1, v]
        if not same:
            continue
        for arc in range(start[v], start[v + 1]):
            marks[head[arc], 0], marks[head[arc], 1] = v, _length(lengths, arc)
        marks[v, 0], marks[v, 1] = v if adjacent else -1, min_length[v]
        for arc in range(start[u], start[u + 1]):
            same &= marks[head[arc], 0] == v and marks[head[arc], 1] == _length(lengths, arc)
        if same and (marks[u, 0] == v) == (adjacent == 1):
            representative[u] = v
