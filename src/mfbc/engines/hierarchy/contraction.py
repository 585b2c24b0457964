"""Vertex elimination with shortcuts that count paths: a contraction hierarchy over the paper's multpaths.

Eliminating v replaces each pair of arcs u → v → w by a *shortcut* u → w, which has a length and a number of
paths. A shortcut is left out only if a *witness*, another route from u to w, is strictly shorter. So each
arc counts the shortest paths between its ends whose inner vertices were eliminated before both, and every
shortest path is exactly one sequence of arcs that first rises and then falls in the order of elimination.

Witnesses are sought among routes of up to three arcs, without a priority queue. A missed witness leaves a
needless shortcut, and never a wrong one.

References
----------
R. Geisberger, P. Sanders, D. Schultes and D. Delling, "Contraction Hierarchies: Faster and Simpler
Hierarchical Routing in Road Networks", WEA 2008.
"""

from typing import Any, NamedTuple

import numpy as np

from mfbc.engines.hierarchy.ties import TieRule, beats, ties
from mfbc.graph.arcs import Arcs
from mfbc.runtime.arrays import Array
from mfbc.runtime.jit import kernel, phase
from mfbc.simd.buffers import ScalarBuffer
from mfbc.simd.vector import no_unroll

# A vertex costs about its degree, plus this much for each level of the hierarchy below it. The second term
# spreads the eliminations evenly over the graph. Values from 0.05 to 0.7 leave about as many shortcuts.
DEPTH_COST = 0.15
# Each round eliminates the vertices that cost no more than a threshold, which then rises by this much.
THRESHOLD_STEP = 0.35
# Where a search meets 1 / DENSE_RATIO of the remaining vertices, clearing all their labels is quicker than
# listing those that it set.
DENSE_RATIO = 2
# Each adjacency list starts with room for this many shortcuts.
SPARE_ENTRIES = 2
# The items of `Overlay.counters`.
ENTRIES, ARCS, TRIANGLES, ELIMINATED, WORK, ROUND, READ, WRITTEN, REMAINING = range(9)


class Overlay(NamedTuple):
    """The graph that remains, as adjacency lists in one pool. An eliminated vertex keeps its last lists.

    List v has the arcs out of v, and list v + `inward` those into v. In a symmetric graph `inward` is 0, and
    one arc number serves both directions. The graph's own arcs keep their numbers.
    """

    inward: int
    begin: ScalarBuffer  # By list: its first entry.
    size: ScalarBuffer  # By list: its number of entries.
    room: ScalarBuffer  # By list: the entries that it can hold before it must move.
    neighbour: ScalarBuffer  # By entry: the arc's other end.
    arc: ScalarBuffer  # By entry: the arc's number.
    length: ScalarBuffer  # By entry: the arc's length.
    paths: ScalarBuffer  # By arc: the number of paths that it stands for.
    triangles: ScalarBuffer  # Four numbers each: a shortcut, its two halves, and the vertex between them.
    counters: ScalarBuffer
    max_entries: int
    max_shortcuts: int  # The room for arcs, and for triangles.


class Scratch(NamedTuple):
    """The buffers that only the elimination needs."""

    remaining: ScalarBuffer  # The vertices that are left.
    depth: ScalarBuffer  # By vertex: the levels of the hierarchy below it.
    distance: ScalarBuffer  # By vertex: the shortest witness so far. Infinite between searches.
    touched: ScalarBuffer  # The vertices whose distance is finite.


class Contraction:
    """The elimination of a graph's vertices, in steps between which the caller may give up."""

    def __init__(self, arcs: Arcs, symmetric: bool, rule: TieRule) -> None:
        assert arcs.length is not None
        n, m = arcs.num_vertices, len(arcs.head)
        room = arcs.degrees() if symmetric else np.append(arcs.degrees(), np.bincount(arcs.head, minlength=n))
        room = room + SPARE_ENTRIES
        counters = np.zeros(REMAINING + 1, np.int64)
        counters[[ENTRIES, ARCS, REMAINING]] = room.sum(), m, n
        entries, shortcuts = 2 * int(room.sum()), 3 * m + 1
        lists = np.cumsum(room) - room, np.zeros(len(room), np.int32), room.astype(np.int32)
        pool = np.empty(entries, np.int32), np.empty(entries, np.int32), np.empty(entries, arcs.length.dtype)
        paths = np.empty(shortcuts)
        paths[:m] = 1
        arrays: list[Array] = [*lists, *pool, paths, np.empty(4 * shortcuts, np.int32), counters]
        self.overlay = Overlay._make([0 if symmetric else n, *map(ScalarBuffer, arrays), entries, shortcuts])
        distance = np.full(n, rule.infinity, arcs.length.real.dtype)
        arrays = [np.arange(n, dtype=np.int32), np.zeros(n, np.int32), distance, np.empty(n + 1, np.int32)]
        self._scratch, self._rule = Scratch._make(map(ScalarBuffer, arrays)), rule
        self.counters = counters
        rows: list[Array] = [arcs.start, arcs.head, arcs.length]
        _insert_arcs(self.overlay, n, *map(ScalarBuffer, rows))

    @property
    def nbytes(self) -> int:
        buffers = (item for item in (*self.overlay, *self._scratch) if isinstance(item, ScalarBuffer))
        return sum(buffer.array.nbytes for buffer in buffers)

    @property
    def work(self) -> int:
        """The scans of an arc so far."""
        return int(self.counters[WORK])

    @property
    def remaining(self) -> int:
        """The number of vertices that are not yet eliminated."""
        return len(self._scratch.depth.array) - int(self.counters[ELIMINATED])

    def advance(self, work: int) -> None:
        """Eliminate vertices until `self.work` reaches `work`, the buffers have grown, or none is left."""
        self._grow(*_eliminate_rounds(self.overlay, self._scratch, self._rule, work))

    def _grow(self, entries: int, shortcuts: int) -> None:
        """Where these numbers of entries and of shortcuts do not fit, make room for half as many again."""
        overlay = self.overlay
        sizes: dict[str, int] = {}
        if entries > overlay.max_entries:
            overlay = overlay._replace(max_entries=entries * 3 // 2)
            sizes |= dict.fromkeys(("neighbour", "arc", "length"), overlay.max_entries)
        if shortcuts > overlay.max_shortcuts:
            overlay = overlay._replace(max_shortcuts=shortcuts * 3 // 2)
            sizes |= {"paths": overlay.max_shortcuts, "triangles": 4 * overlay.max_shortcuts}
        grown: dict[str, Any] = {}
        for name, size in sizes.items():
            old = getattr(overlay, name).array
            grown[name] = ScalarBuffer(np.empty(size, old.dtype))
            grown[name].array[: len(old)] = old
        self.overlay = overlay._replace(**grown)


@kernel
def _insert_arcs(
    graph: Overlay, n: int, start: ScalarBuffer, head: ScalarBuffer, length: ScalarBuffer
) -> None:
    for u in range(n):
        for arc in range(start[u], start[u + 1]):
            if graph.inward or u < head[arc]:
                _append(graph, u, head[arc], arc, length[arc])
                _append(graph, head[arc] + graph.inward, u, arc, length[arc])


@kernel
def _eliminate_rounds(graph: Overlay, scratch: Scratch, rule: TieRule, pause_at: int) -> tuple[int, int]:
    """Eliminate cheap vertices first. Return the entries and the shortcuts that need room, if it is short.

    Each round reads the remaining vertices in order, which keeps their lists close in memory.
    """
    counters = graph.counters
    while counters[REMAINING]:
        threshold = THRESHOLD_STEP * counters[ROUND]
        while counters[READ] < counters[REMAINING]:
            v = scratch.remaining[counters[READ]]
            outs, ins = graph.size[v], graph.size[v + graph.inward]
            # cost = 2 · ins · outs / (ins + outs + 1) + DEPTH_COST · depth
            if 2 * ins * outs > (threshold - DEPTH_COST * scratch.depth[v]) * (ins + outs + 1):
                scratch.remaining[counters[WRITTEN]] = v
                counters[WRITTEN] += 1
            else:
                entries = counters[ENTRIES] + _room_for_moves(graph, v)
                shortcuts = max(counters[ARCS], counters[TRIANGLES]) + ins * outs
                if entries > graph.max_entries or shortcuts > graph.max_shortcuts:
                    return entries, shortcuts
                if counters[WORK] >= pause_at:
                    return 0, 0
                _eliminate(graph, scratch, rule, v)
                counters[ELIMINATED] += 1
            counters[READ] += 1
        counters[REMAINING], counters[READ], counters[WRITTEN] = counters[WRITTEN], 0, 0
        counters[ROUND] += 1
    return 0, 0


@phase
def _entries(graph: Overlay, adjacency: int) -> range:
    return range(graph.begin[adjacency], graph.begin[adjacency] + graph.size[adjacency])


@phase
def _room_for_moves(graph: Overlay, v: int) -> int:
    """Bound the entries that the neighbours' lists take when they outgrow their room, doubling each time."""
    added, total = graph.size[v] * graph.size[v + graph.inward], 0
    for side in range(2 if graph.inward else 1):
        for entry in _entries(graph, v + side * graph.inward):
            no_unroll()
            total += graph.size[graph.neighbour[entry] + (1 - side) * graph.inward]
    return 4 * (total + 2 * added)


@phase
def _eliminate(graph: Overlay, scratch: Scratch, rule: TieRule, v: int) -> None:
    """Take v out of its neighbours' lists, and add the shortcuts that replace it."""
    for side in range(2 if graph.inward else 1):
        for entry in _entries(graph, v + side * graph.inward):
            other = graph.neighbour[entry]
            _remove(graph, other + (1 - side) * graph.inward, graph.arc[entry])
            scratch.depth[other] = max(scratch.depth[other], scratch.depth[v] + 1)
    end = graph.begin[v] + graph.size[v]
    # The shortcut of a vertex with two neighbours adds no arc to the graph, so it is not worth a search.
    seeks_witness = graph.size[v] + graph.size[v + graph.inward] > 4
    for first in _entries(graph, v + graph.inward):
        u, touched = graph.neighbour[first], 0
        begin = graph.begin[v] if graph.inward else first + 1
        if seeks_witness and begin < end:
            touched = _label_two_hops(graph, scratch, rule, u)
        for second in range(begin, end):
            w, length = graph.neighbour[second], graph.length[first] + graph.length[second]
            if w == u or length.real >= rule.infinity:
                continue
            if not (seeks_witness and _has_witness(graph, scratch, rule, w, length.real)):
                _add_shortcut(graph, rule, u, v, w, length, graph.arc[first], graph.arc[second])
        labelled = scratch.remaining if touched < 0 else scratch.touched
        for index in range(graph.counters[REMAINING] if touched < 0 else touched):
            no_unroll()
            scratch.distance[labelled[index]] = rule.infinity


@phase
def _label_two_hops(graph: Overlay, scratch: Scratch, rule: TieRule, u: int) -> int:
    """Label the vertices within two arcs of u, and drop the arcs out of u that this beats.

    Return the number of labels in `scratch.touched`, or -1 if so few vertices remain that none are listed.
    """
    distance, touched = scratch.distance, 1
    is_dense = graph.size[u] * graph.size[u] * DENSE_RATIO > graph.counters[REMAINING]
    distance[u], scratch.touched[0] = 0, u
    for entry in _entries(graph, u):
        x, length = graph.neighbour[entry], graph.length[entry].real
        touched = _offer(scratch, rule, x, length, touched)
        graph.counters[WORK] += graph.size[x]
        if is_dense:
            for onward in _entries(graph, x):
                no_unroll()
                y = graph.neighbour[onward]
                distance[y] = min(distance[y], length + graph.length[onward].real)
        else:
            for onward in _entries(graph, x):
                no_unroll()
                y = graph.neighbour[onward]
                touched = _offer(scratch, rule, y, length + graph.length[onward].real, touched)
    for entry in range(graph.begin[u] + graph.size[u] - 1, graph.begin[u] - 1, -1):
        if distance[graph.neighbour[entry]] + rule.window < graph.length[entry].real:
            _delete_arc(graph, u, entry)
    return -1 if is_dense else touched


@phase
def _offer(scratch: Scratch, rule: TieRule, x: int, length: Any, touched: int) -> int:
    """Lower the label of x, and return the new number of labelled vertices. Branch-free on purpose."""
    before = scratch.distance[x]
    scratch.distance[x], scratch.touched[touched] = min(before, length), x
    return touched + ((before == rule.infinity) & (length < before))


@phase
def _has_witness(graph: Overlay, scratch: Scratch, rule: TieRule, w: int, length: Any) -> bool:
    """Return whether a route to w by way of a labelled vertex and at most one more arc beats `length`."""
    shortest = scratch.distance[w]
    if shortest + rule.window < length:
        return True
    graph.counters[WORK] += graph.size[w + graph.inward]
    for entry in _entries(graph, w + graph.inward):
        no_unroll()
        shortest = min(shortest, scratch.distance[graph.neighbour[entry]] + graph.length[entry].real)
    return shortest + rule.window < length


@phase
def _add_shortcut(
    graph: Overlay, rule: TieRule, u: int, v: int, w: int, length: Any, first: int, second: int
) -> None:
    """Add the paths u → v → w, along the arcs `first` and `second`, to the arcs from u to w."""
    counters, arc = graph.counters, -1
    counters[WORK] += graph.size[u]
    for entry in range(graph.begin[u] + graph.size[u] - 1, graph.begin[u] - 1, -1):
        no_unroll()
        if graph.neighbour[entry] == w:
            if beats(rule, graph.length[entry], length):
                return
            if ties(rule, graph.length[entry], length):
                arc = graph.arc[entry]
            elif beats(rule, length, graph.length[entry]):
                _delete_arc(graph, u, entry)
    if arc < 0:
        arc = counters[ARCS]
        counters[ARCS], graph.paths[arc] = arc + 1, 0
        _append(graph, u, w, arc, length)
        _append(graph, w + graph.inward, u, arc, length)
    graph.paths[arc] += graph.paths[first] * graph.paths[second]
    at = 4 * counters[TRIANGLES]
    graph.triangles[at], graph.triangles[at + 1] = arc, first
    graph.triangles[at + 2], graph.triangles[at + 3] = second, v
    counters[TRIANGLES] += 1


@phase
def _append(graph: Overlay, adjacency: int, neighbour: int, arc: int, length: Any) -> None:
    """Add an entry to a list. A full list first moves to the end of the pool, with twice the room."""
    size = graph.size[adjacency]
    if size == graph.room[adjacency]:
        moved = graph.counters[ENTRIES]
        for index in range(size):
            no_unroll()
            _copy_entry(graph, graph.begin[adjacency] + index, moved + index)
        graph.begin[adjacency], graph.room[adjacency] = moved, 2 * size
        graph.counters[ENTRIES] = moved + 2 * size
    entry = graph.begin[adjacency] + size
    graph.neighbour[entry], graph.arc[entry], graph.length[entry] = neighbour, arc, length
    graph.size[adjacency] = size + 1


@phase
def _delete_arc(graph: Overlay, u: int, entry: int) -> None:
    """Delete the arc at this entry of u's list from the lists of both its ends."""
    _remove(graph, graph.neighbour[entry] + graph.inward, graph.arc[entry])
    _remove_entry(graph, u, entry)


@phase
def _remove(graph: Overlay, adjacency: int, arc: int) -> None:
    entry = graph.begin[adjacency]
    graph.counters[WORK] += graph.size[adjacency]
    while graph.arc[entry] != arc:
        entry += 1
    _remove_entry(graph, adjacency, entry)


@phase
def _remove_entry(graph: Overlay, adjacency: int, entry: int) -> None:
    graph.size[adjacency] -= 1
    _copy_entry(graph, graph.begin[adjacency] + graph.size[adjacency], entry)


@phase
def _copy_entry(graph: Overlay, old: int, new: int) -> None:
    graph.neighbour[new], graph.arc[new] = graph.neighbour[old], graph.arc[old]
    graph.length[new] = graph.length[old]
