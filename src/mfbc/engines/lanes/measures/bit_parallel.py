"""Distance measures without lengths, by bit-parallel BFS from up to 512 sources at once.

No paths are counted, so a source needs only one bit at each vertex, and one vector operation follows an arc
for all of them. The measures need only how many targets each source finds on each level. Those counts are
*bit-sliced*: plane k holds bit k of every lane's count, so adding a vertex to all lanes is a ripple-carry
addition on whole vectors. A target whose weight is not 1 is added to the lanes as a number instead.

A small frontier pushes its masks along its arcs. With a large one, each vertex pulls from its in-neighbours,
which needs no stores, and is skipped once all sources have reached it.

References
----------
M. Then, M. Kaufmann, F. Chirigati, T.-A. Hoang-Vu, K. Pham, A. Kemper, T. Neumann and H. T. Vo, "The More the
Merrier: Efficient Multi-Source Graph Traversal", PVLDB 8(4), 2014.
"""

from typing import NamedTuple

from mfbc.engines.lanes.bfs.state import InArcs
from mfbc.engines.lanes.dependencies import KernelGraph, Task
from mfbc.engines.lanes.measures.totals import Totals, add_targets, store_totals
from mfbc.runtime.jit import kernel, phase
from mfbc.simd.buffers import ScalarBuffer, VectorBuffer, is_set, splat
from mfbc.simd.vector import Lanes, no_unroll, where

WORD_BITS = 64
# The counts are moved from the planes to doubles before they can overflow.
PLANES = 8
MAX_COUNT = (1 << PLANES) - 1


class BitState(NamedTuple):
    """One thread's buffers. A *mask* is a vector of words with a bit for each source."""

    seen: VectorBuffer  # By vertex: the mask of the sources that have reached it. Zero between batches.
    arriving: VectorBuffer  # By vertex: the masks that this level's arcs have brought. Zero between levels.
    frontier: VectorBuffer  # By place in `frontier_vertex`: the sources that reached it on the last level.
    frontier_words: ScalarBuffer  # The memory of `frontier`.
    frontier_vertex: ScalarBuffer
    touched: ScalarBuffer  # The vertices at which something is arriving.
    is_touched: ScalarBuffer  # By vertex. Zero between levels.
    reached: ScalarBuffer  # The vertices that any source has reached.
    planes: VectorBuffer  # The bit-sliced counts.
    plane_words: ScalarBuffer  # The memory of `planes`.
    found: VectorBuffer  # By word of a mask: the weight of the targets that each lane found on this level.
    max_level: ScalarBuffer  # By radius.
    in_arcs: InArcs
    num_vertices: int
    min_pull_arcs: int  # A frontier with this many outgoing arcs is expanded by a pull.


@kernel
def bit_parallel_sweep(graph: KernelGraph, task: Task, state: BitState, totals: Totals) -> int:
    """Store the distance measures of the task's sources. Return the number of visits."""
    words, visited = state.seen.width, 0
    for first in range(task.first, task.end, task.batch_size):
        size = reached = min(task.batch_size, task.end - first)
        every_lane = splat(state.seen, 0)
        for lane in range(size):
            source = state.frontier_vertex[lane] = state.reached[lane] = task.sources[first + lane]
            state.frontier[lane] = 0
            state.frontier_words[lane * words + lane // WORD_BITS] = 1 << lane % WORD_BITS
            state.seen[source] = state.frontier[lane]
            every_lane = every_lane | state.frontier[lane]
        end, level = first + size, 0
        while size and level < state.max_level[0]:
            level += 1
            if frontier_arcs(graph, state, size) < state.min_pull_arcs:
                touched = push_frontier(graph, task, state, size)
            else:
                touched = pull_level(task, state, every_lane)
            if is_set(task.stop):
                return visited
            size, reached = next_frontier(state, touched, reached)
            visited += size
            count_targets(graph, state, size)
            add_level(state, totals, level)
        for index in range(reached):
            state.seen[state.reached[index]] = 0
        for row in range(totals.num_radii * words):
            begin = first + row % words * WORD_BITS
            store_totals(totals, row // words, row, task.sources, begin, min(begin + WORD_BITS, end))
    return visited


@phase
def frontier_arcs(graph: KernelGraph, state: BitState, size: int) -> int:
    arcs = 0
    for index in range(size):
        u = state.frontier_vertex[index]
        arcs += graph.start[u + 1] - graph.start[u]
    return arcs


@phase
def pull_level(task: Task, state: BitState, every_lane: Lanes) -> int:
    """Let each vertex gather the sources that have reached its in-neighbours. Return as a push does."""
    touched = 0
    for v in range(state.num_vertices):
        mask = before = state.seen[v]
        if is_empty(state, before ^ every_lane) or is_set(task.stop):
            continue
        for arc in range(state.in_arcs.start[v], state.in_arcs.start[v + 1]):
            no_unroll()
            mask = mask | state.seen[state.in_arcs.tail[arc]]
        state.arriving[v], state.touched[touched] = mask ^ before, v
        touched += not is_empty(state, mask ^ before)
    return touched


@phase
def push_frontier(graph: KernelGraph, task: Task, state: BitState, size: int) -> int:
    """Send each frontier mask along its vertex's arcs, and return the number of vertices touched."""
    touched = 0
    for index in range(size):
        if is_set(task.stop):
            break
        u, mask = state.frontier_vertex[index], state.frontier[index]
        for arc in range(graph.start[u], graph.start[u + 1]):
            no_unroll()
            v = graph.head[arc]
            state.arriving[v] = state.arriving[v] | mask
            # Branch-free: every head is written, and only a new one is kept.
            state.touched[touched] = v
            touched += 1 - state.is_touched[v]
            state.is_touched[v] = 1
    return touched


@phase
def next_frontier(state: BitState, touched: int, reached: int) -> tuple[int, int]:
    """List the touched vertices that a source has reached for the first time. The loop is branch-free.

    Return their number, and that of all vertices reached so far.
    """
    size = 0
    for index in range(touched):
        v = state.touched[index]
        before = state.seen[v]
        after = before | state.arriving[v]
        state.seen[v], state.arriving[v], state.is_touched[v] = after, 0, 0
        state.frontier[size], state.frontier_vertex[size], state.reached[reached] = after ^ before, v, v
        size += not is_empty(state, after ^ before)
        reached += is_empty(state, before)
    return size, reached


@phase
def is_empty(state: BitState, mask: Lanes) -> bool:
    return (mask == 0) == (1 << state.seen.width) - 1


@phase
def count_targets(graph: KernelGraph, state: BitState, size: int) -> None:
    """Add the target weight of each frontier vertex to `state.found`, in the lanes of its mask."""
    count = 0
    for index in range(size):
        weight = graph.target_weight[state.frontier_vertex[index]]
        if weight == 1:
            carry = state.frontier[index]
            for plane in range(PLANES):
                bits = state.planes[plane]
                state.planes[plane], carry = bits ^ carry, bits & carry
            count += 1
        elif weight:
            add_weight(state, state.frontier_words, index, weight)
        if count == MAX_COUNT or index == size - 1:
            plane = 0
            while count >> plane:
                add_weight(state, state.plane_words, plane, 2.0**plane)
                state.planes[plane] = 0
                plane += 1
            count = 0


@phase
def add_weight(state: BitState, masks: ScalarBuffer, index: int, weight: float) -> None:
    """Add a weight to `state.found`, in the lanes of the mask with this index."""
    for word in range(state.seen.width):
        no_unroll()
        found = state.found[word]
        state.found[word] = where(masks[index * state.seen.width + word], found + weight, found)


@phase
def add_level(state: BitState, totals: Totals, level: int) -> None:
    """Move `state.found` to the totals of each radius that includes this level."""
    for word in range(state.seen.width):
        found = state.found[word]
        distance = where(found > 0, splat(state.found, level), 0)
        for radius in range(totals.num_radii):
            if level <= state.max_level[radius]:
                add_targets(totals, radius, radius * state.seen.width + word, found, distance)
        state.found[word] = 0
