"""Distance measures on the hierarchy: their folding, and their sweep. No flow goes back.

Every source that reaches a folded target t does so through its root r, so d(s, t) = d(s, r) + offset(t).
The targets behind a root therefore enter each measure through one number, whatever the source:

    reach           Σ w
    farness         d(s, r) · Σ w + Σ w · offset
    eccentricity    d(s, r) + max offset
    gravity         exp(-decay · d(s, r)) · Σ w · exp(-decay · offset)

Harmonic has no such form.
"""

import math
from typing import NamedTuple

from mfbc.engines.hierarchy.dag import DONE, NO_NODE, NO_ROW, STOPPED, Dag, Span, Vertices
from mfbc.engines.hierarchy.distances import Batch, clear_seeds, own_lane, seed_lane, shortest_into
from mfbc.engines.hierarchy.folding import Folds, leaving_weight
from mfbc.engines.hierarchy.ties import TieRule
from mfbc.engines.lanes.measures.totals import (
    ECCENTRICITY,
    FARNESS,
    GRAVITY,
    REACH,
    Totals,
    add_targets,
    decayed,
    is_wanted,
    store_totals,
)
from mfbc.runtime.jit import phase
from mfbc.simd.buffers import ScalarBuffer, is_set, splat
from mfbc.simd.vector import Lanes, Mask, as_float64, maximum, where


class Behind(NamedTuple):
    """The targets behind each node, as the measures need them. `Dag.behind` has their weight."""

    farness: ScalarBuffer  # By node: Σ w · offset.
    eccentricity: ScalarBuffer  # By node: the greatest offset.
    gravity: ScalarBuffer  # By node: Σ w · exp(-decay · offset).
    totals: Totals  # Its sums are by position.


@phase
def clear_level(behind: Behind, level: Span) -> None:
    for node in range(level.first, level.end):
        behind.farness[node] = behind.eccentricity[node] = behind.gravity[node] = 0


@phase
def fold_measures(
    dag: Dag, parent: Span, level: Span, cell: Span, vertices: Vertices, folds: Folds, behind: Behind
) -> None:
    """Move what lies behind each of the parent's nodes to its root in the level that `fold` has just made."""
    clear_level(behind, level)
    for node in range(parent.first, parent.end):
        root, own = folds.root[node], leaving_weight(dag, node, cell, vertices)
        if root == NO_NODE or dag.behind[node] + own == 0:
            continue
        offset = folds.offset[node - parent.first]
        behind.farness[root] += behind.farness[node] + (dag.behind[node] + own) * offset
        behind.eccentricity[root] = max(behind.eccentricity[root], behind.eccentricity[node] + offset)
        if is_wanted(behind.totals, GRAVITY):
            behind.gravity[root] += (behind.gravity[node] + own) * math.exp(
                -behind.totals.gravity_decay[0] * offset
            )


@phase
def measure_cell(
    dag: Dag,
    level: Span,
    cell: Span,
    vertices: Vertices,
    rule: TieRule,
    batch: Batch,
    behind: Behind,
    stop: ScalarBuffer,
) -> int:
    """Store the distance measures of the cell's vertices, which are all sources. Return the status."""
    for first in range(cell.first, cell.end, batch.distance.width):
        if is_set(stop):
            return STOPPED
        lanes = min(batch.distance.width, cell.end - first)
        for lane in range(lanes):
            seed_lane(batch, lane, first + lane)
        for node in range(level.first, level.end):
            if dag.row[node] == NO_ROW:
                continue
            own = own_lane(dag, batch, node)
            shortest = batch.distance[dag.row[node]] = where(own, 0, shortest_into(dag, batch, rule, node))
            reached = shortest < rule.infinity
            if dag.behind[node] > 0:
                _add_behind(dag, behind, node, reached, where(reached, as_float64(shortest), 0))
            if dag.code[node] & 1 and vertices.target_weight[dag.code[node] >> 1] > 0:
                weight = splat(behind.totals.vectors, vertices.target_weight[dag.code[node] >> 1])
                reached &= ~own
                add_targets(
                    behind.totals, 0, 0, where(reached, weight, 0), where(reached, as_float64(shortest), 0)
                )
        store_totals(behind.totals, 0, 0, batch.seeded, 0, lanes)
        clear_seeds(batch, lanes)
    return DONE


@phase
def _add_behind(dag: Dag, behind: Behind, node: int, reached: Mask, distance: Lanes) -> None:
    """Add the targets behind a node to the totals, in the lanes that reach it."""
    totals = behind.totals.vectors
    totals[REACH] = where(reached, totals[REACH] + dag.behind[node], totals[REACH])
    totals[FARNESS] += where(reached, distance * dag.behind[node] + behind.farness[node], 0)
    if is_wanted(behind.totals, ECCENTRICITY):
        totals[ECCENTRICITY] = maximum(
            totals[ECCENTRICITY], where(reached, distance + behind.eccentricity[node], 0)
        )
    if is_wanted(behind.totals, GRAVITY):
        totals[GRAVITY] += where(
            reached, decayed(behind.totals.gravity_decay[0], distance) * behind.gravity[node], 0
        )
