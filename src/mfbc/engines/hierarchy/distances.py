"""The distances from a batch of vertices, one in each lane, and the arcs that are tight in each lane.

The search graph is acyclic, so this is one pass over its nodes. It serves the probes of a fold and the
sources of a sweep alike.
"""

from typing import Any, NamedTuple

from mfbc.engines.hierarchy.dag import NO_ROW, Dag, Span
from mfbc.engines.hierarchy.ties import TieRule
from mfbc.runtime.jit import phase
from mfbc.simd.buffers import ScalarBuffer, VectorBuffer, splat
from mfbc.simd.vector import Lanes, Mask, is_integer, minimum, no_unroll, where

# The marks of a node in `Batch.mark`, which only a sweep reads.
UNTIED, TIED = 0, 1


class Batch(NamedTuple):
    """The buffers of one pass."""

    seed: ScalarBuffer  # By position + 1: the lane that starts at the vertex, as a mask. Zero between passes.
    seeded: ScalarBuffer  # By lane: the position at which it starts.
    distance: VectorBuffer  # By row.
    mark: ScalarBuffer  # By node: TIED if it has two tight arcs in some lane.


@phase
def seed_lane(batch: Batch, lane: int, position: int) -> None:
    batch.seed[position + 1], batch.seeded[lane] = 1 << lane, position


@phase
def clear_seeds(batch: Batch, lanes: int) -> None:
    for lane in range(lanes):
        batch.seed[batch.seeded[lane] + 1] = 0


@phase
def own_lane(dag: Dag, batch: Batch, node: int) -> Mask:
    """Return the lane that starts at this node, as a mask, or 0."""
    return batch.seed[(dag.code[node] >> 1) + 1]


@phase
def shortest_into(dag: Dag, batch: Batch, rule: TieRule, node: int) -> Lanes:
    """Return d(node): the minimum of d(tail) + length over the arcs into the node."""
    shortest = splat(batch.distance, rule.infinity)
    for arc in range(dag.start[node], dag.start[node + 1]):
        no_unroll()
        shortest = minimum(shortest, batch.distance[dag.tail_row[arc]] + dag.length[arc].real)
    return shortest


@phase
def find_tight_arcs(
    dag: Dag,
    level: Span,
    batch: Batch,
    rule: TieRule,
    window: Any,
    kept: Mask,
    infinitesimals: VectorBuffer | None,
) -> None:
    """Set `dag.lanes` of each arc to the lanes in which it lies on a shortest path, and `batch.mark`.

    An arc counts as tight if it is within the rule's tolerance and `window`. The lanes of `kept` that an arc
    had before stay set. With `infinitesimals`, which has a row for their number, those break the ties.
    """
    distance = batch.distance
    for node in range(level.first, level.end):
        batch.mark[node] = UNTIED
        if dag.row[node] == NO_ROW:
            continue
        begin, end, own = dag.start[node], dag.start[node + 1], own_lane(dag, batch, node)
        shortest = shortest_into(dag, batch, rule, node)
        reached = (shortest < rule.infinity) & ~own
        limit = shortest if is_integer(shortest) else shortest * (1 + rule.tolerance) + window
        seen = tied = 0
        for arc in range(begin, end):
            no_unroll()
            tight = (distance[dag.tail_row[arc]] + dag.length[arc].real <= limit) & reached
            dag.lanes[arc] = dag.lanes[arc] & kept | tight
            tied, seen = tied | seen & tight, seen | tight
        batch.mark[node] = tied != 0
        if infinitesimals is not None:
            infinitesimals[dag.row[node]] = where(own, 0, _keep_fewest(dag, begin, end, infinitesimals))
        if own:
            shortest = where(own, 0, shortest)
        distance[dag.row[node]] = shortest


@phase
def _keep_fewest(dag: Dag, begin: int, end: int, infinitesimals: VectorBuffer) -> Lanes:
    """Of a node's tight arcs, keep those with the fewest infinitesimals so far, and return that number."""
    fewest = splat(infinitesimals, 1 << 30)
    for arc in range(begin, end):
        offer = infinitesimals[dag.tail_row[arc]] + dag.length[arc].imag
        fewest = where(dag.lanes[arc], minimum(fewest, offer), fewest)
    for arc in range(begin, end):
        dag.lanes[arc] &= infinitesimals[dag.tail_row[arc]] + dag.length[arc].imag == fewest
    return fewest
