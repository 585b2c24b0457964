"""One step of the loop, compiled: record the new scores, remove the highest, and pose the next region."""

from typing import NamedTuple

from mfbc.centrality.removal.region import (
    TOO_LARGE,
    Region,
    copy_arcs,
    copy_vertices,
    mark_blocks_between,
    score_bridges,
    score_separated_pairs,
)
from mfbc.centrality.removal.remaining import DISCOVERY, Remaining, delete_edge, search_component
from mfbc.centrality.removal.tournament import ABSENT, leaf, replay, set_score, winner
from mfbc.runtime.arrays import Floats, Ids, Offsets
from mfbc.runtime.jit import kernel, phase

START = -1  # The step before the first removal, which poses the whole graph.


class State(NamedTuple):
    """What the loop keeps from one step to the next. An *element* is an edge if `edges`, or else a vertex."""

    graph: Remaining
    region: Region
    tree: Floats  # The tournament of the elements' sums over ordered pairs.
    table: Offsets  # By vertex: the columns of `remaining` and `region`.
    seeds: Ids  # The vertices beside the last removal, some perhaps twice. At the start, all vertices.
    order: Ids  # The vertices of the seeds' components, in preorder.
    removed: Offsets  # By step: the element.
    sums: Floats  # By step: the element's sum at its removal.
    edges: bool


@kernel
def advance(
    state: State, step: int, epoch: int, elements: Offsets, sums: Floats
) -> tuple[int, int, int, int]:
    """Add `sums[i]` to the score of `elements[i]`, remove the winner, and pose the region of that removal.

    `epoch` is at least the last discovery time. Return the numbers of the seeds' components and of their
    vertices, and of the region's copies and arcs. The last is TOO_LARGE if the region does not fit.
    """
    graph, region, tree, table, order = state.graph, state.region, state.tree, state.table, state.order
    for index, element in enumerate(elements):
        tree[leaf(tree, element)] += sums[index]
    for element in elements:
        replay(tree, element)
    num_seeds = len(order) if step == START else remove_winner(state, step)
    components = count = 0
    for seed in state.seeds[:num_seeds]:
        if table[seed, DISCOVERY] <= epoch:
            count = search_component(graph, table, order, seed, epoch, count)
            components += 1
    stale_since = 0
    if state.edges:
        score_bridges(graph, table, order, count, tree)
        if step != START and components == 1:
            mark_blocks_between(table, state.seeds[1], epoch)
            stale_since = epoch
    else:
        score_separated_pairs(table, order, count, tree)
    n = copy_vertices(graph, table, order, count, stale_since, region)
    m = TOO_LARGE if n == TOO_LARGE else copy_arcs(graph, table, region, n)
    for arc in range(m if state.edges else 0):
        tree[leaf(tree, region.edge[arc])] = 0
    return components, count, n, m


@phase
def remove_winner(state: State, step: int) -> int:
    """Remove and log the winner of the tournament. Make its ends or neighbours the seeds, and count those."""
    graph, tree = state.graph, state.tree
    element = state.removed[step] = winner(tree)
    state.sums[step] = tree[leaf(tree, element)]
    set_score(tree, element, ABSENT)
    if state.edges:
        state.seeds[0], state.seeds[1] = graph.tail[element], graph.head[element]
        delete_edge(graph, element, step)
        return 2
    count = 0
    while graph.end[element] > graph.start[element]:
        entry = graph.end[element] - 1
        state.seeds[count] = graph.neighbour[entry]
        count += 1
        delete_edge(graph, graph.edge[entry], step)
    return count
