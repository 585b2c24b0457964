"""Adjacency in compressed sparse rows (CSR): the form in which every engine sees a graph.

An *arc* leads from its *tail* to its *head*, and the arcs with one tail are that vertex's *row*. To build the
rows from an edge list, each arc is packed into one 64-bit key, and the keys are sorted in place. That needs
no argsort of the whole list, and leaves parallel arcs next to each other.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from mfbc.runtime.arrays import Array, Flags, Ids, Offsets

# Weighted arcs are packed and merged in bands of this many, which keeps the temporary arrays in cache.
BAND = 1 << 16
# The bits of an int64 that a packed arc may use. Negative keys mark loops.
KEY_BITS = 63


class Arcs(NamedTuple):
    """A graph in CSR form. The arcs out of v are at `start[v]:start[v + 1]`; an undirected edge is two."""

    start: Offsets
    head: Ids
    length: Array | None  # None: every arc has length 1.

    @property
    def num_vertices(self) -> int:
        return len(self.start) - 1

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self if array is not None)

    def degrees(self) -> Offsets:
        """Return the out-degree of each vertex."""
        return self.start[1:] - self.start[:-1]

    def tails(self) -> Ids:
        """Return the tail of each arc."""
        return np.arange(self.num_vertices, dtype=np.int32).repeat(self.degrees())

    def positions(self, tails: Ids, heads: Ids) -> Offsets:
        """Return the indices of these arcs. They must exist, and each row must be sorted by head."""
        return np.searchsorted(pair_keys(self.tails(), self.head), pair_keys(tails, heads))

    def vertex_range(self, first: int, end: int) -> "Arcs":
        """Return the subgraph on the vertices `first:end`, renumbered from 0. No arc may leave it."""
        start = self.start[first : end + 1]
        own = slice(start[0], start[-1])
        return Arcs(
            start - start[0], self.head[own] - first, None if self.length is None else self.length[own]
        )


def disjoint_union(graphs: Sequence[Arcs]) -> Arcs:
    """Return the disjoint union of graphs, with each one's vertices numbered after those before it."""
    firsts = accumulate((graph.num_vertices for graph in graphs), initial=0)
    lengths = [graph.length for graph in graphs if graph.length is not None]
    return Arcs(
        np.cumsum(np.concatenate([[0], *(graph.degrees() for graph in graphs)])),
        np.concatenate([graph.head + first for graph, first in zip(graphs, firsts, strict=False)]),
        np.concatenate(lengths) if lengths else None,
    )


def pair_keys(tails: Ids, heads: Ids, out: Offsets | None = None) -> Offsets:
    """Pack each (tail, head) into one int64, which sorts by tail and then by head."""
    keys = np.left_shift(tails, 32, dtype=np.int64, out=out)
    keys |= heads
    return keys


def simple_arcs(
    n: int, tails: Ids, heads: Ids, weights: Array | None, directed: bool, keep: np.ufunc
) -> Arcs:
    """Build the simple graph of an edge list: no loops, no parallel arcs, and rows sorted by head.

    `keep` is the ufunc that picks one weight from those of parallel edges.
    """
    if weights is not None:
        return _weighted_arcs(n, tails, heads, weights, directed, keep)
    count = len(tails)
    keys = np.empty(count if directed else 2 * count, np.int64)
    pair_keys(tails, heads, keys[:count])
    if not directed:
        pair_keys(heads, tails, keys[count:])
    if len(loops := (tails == heads).nonzero()[0]):
        keys[loops] = keys[loops + len(keys) - count] = -1
    keys.sort()
    first = _run_starts(keys)
    start = keys.searchsorted(np.arange(n + 1) << 32)
    # Each row starts earlier by the number of loops and duplicates before it.
    start -= (~first).nonzero()[0].searchsorted(start)
    head = keys.astype(np.int32)  # The low half of a key is the head.
    del keys
    return Arcs(start, head[first], None)


def _weighted_arcs(n: int, tails: Ids, heads: Ids, weights: Array, directed: bool, keep: np.ufunc) -> Arcs:
    """Build the simple graph of a weighted edge list, with one sort in place.

    The sorted keys are merged band by band, and the lengths overwrite the keys already read. An argsort of
    the whole list would double the peak memory.
    """
    packed, mask = _sort_packed(n, tails, heads, directed)
    length = packed.view(weights.dtype) if weights.itemsize == 8 else np.empty(len(packed), weights.dtype)
    start, head = np.zeros(n + 1, np.int64), np.empty(len(packed), np.int32)
    read, written = int(np.searchsorted(packed, 0)), 0
    while len(rest := packed[read:]):
        # A band never ends between keys with equal high bits, since those are not yet in their final order.
        arcs = rest[: np.searchsorted(rest, rest[:BAND][-1] | mask, side="right")] & mask
        edges, backward = arcs >> 1, arcs & 1
        ends = tails.take(edges), heads.take(edges)
        keys = np.where(backward, pair_keys(*ends[::-1]), pair_keys(*ends))
        by_key = np.argsort(keys, kind="stable")  # The stable sort is quick on nearly sorted keys.
        first = np.flatnonzero(_run_starts(keys[by_key]))
        keys = keys[by_key[first]]
        head[written : written + len(keys)] = keys.astype(np.int32)
        length[written : written + len(keys)] = keep.reduceat(weights.take(edges[by_key]), first)
        np.add.at(start[1:], keys >> 32, 1)
        read, written = read + len(arcs), written + len(keys)
    return Arcs(np.cumsum(start, out=start), head[:written], length[:written])


def _sort_packed(n: int, tails: Ids, heads: Ids, directed: bool) -> tuple[Offsets, int]:
    """Pack each arc into an int64 and sort them. Also return the mask of the low bits.

    The high bits hold as much of (tail, head) as fits, so in a huge graph the order is only approximate.
    The low bits hold 2 · edge + [the arc runs against the edge]. A loop is -1.
    """
    vertex_bits, arc_bits = int(n).bit_length(), (2 * len(tails)).bit_length()
    dropped = max(2 * vertex_bits + arc_bits - KEY_BITS, 0)
    packed = np.empty((1 if directed else 2, len(tails)), np.int64)
    for backward, row in enumerate(packed):
        for low in range(0, len(tails), BAND):
            arc_tails, arc_heads = (
                ends[low : low + BAND] for ends in ((heads, tails) if backward else (tails, heads))
            )
            pairs = (arc_tails.astype(np.int64) << vertex_bits | arc_heads) >> dropped << arc_bits
            pairs |= np.arange(low, low + len(pairs)) << 1 | backward
            row[low : low + BAND] = np.where(arc_tails == arc_heads, -1, pairs)
    flat = packed.reshape(-1)
    flat.sort()
    return flat, (1 << arc_bits) - 1


def _run_starts(keys: Offsets) -> Flags:
    """Flag the first of each run of equal sorted keys, except the run of -1 that marks the loops."""
    first = np.empty(len(keys), np.bool_)
    first[:1] = keys[:1] >= 0
    np.not_equal(keys[1:], keys[:-1], out=first[1:])
    return first
