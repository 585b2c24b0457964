"""Stages by breadth-first shells, for meshes and road networks.

A breadth-first search from a peripheral vertex orders the graph, and the order is cut into shells of equal
size. The farthest shell is searched from first and then *retired*, and so on inward, as
`mfbc.reductions.staged` describes. What remains is always a ball, which few shortest paths leave, so each
stage can drop most of the retired vertices. Checkpoints store this reduction as "shells".

Why it is exact
---------------
A stage's graph must hold every shortest path between remaining vertices. Call a remaining vertex with a
retired neighbour a *boundary* vertex. Wherever such a path leaves the ball, it runs from one boundary vertex
through retired vertices to another. That piece is itself a shortest path, so it is also one in the subgraph
of the boundary and the retired vertices. It is therefore enough to keep the retired vertices whose
betweenness among boundary pairs is positive in that subgraph. To keep more than is needed does no harm.
"""

from dataclasses import replace

import numpy as np

from mfbc.engines.lanes.prepare import DEFAULT_WIDTH, KernelConfig, PreparedProblem
from mfbc.graph.problem import Problem
from mfbc.graph.traversal import breadth_first_search
from mfbc.reductions.base import Reduced, induced
from mfbc.reductions.staged import can_be_staged, split_into_stages
from mfbc.runtime.arrays import Array, Flags, Ids

# With k shells (1 + 1/k) / 2 of the work is left, and the graph is held (k + 1) / 2 times.
NUM_SHELLS = 5
# With fewer sources in the largest component, preparing the stages costs more than they save.
MIN_SOURCES_FOR_SHELLS = 6144
# The widest breadth-first level may be this share of that component's sources. A boundary is about as wide,
# and each of its vertices costs a search.
MAX_LEVEL_SHARE = 1 / 16


def stage_by_shells(problem: Problem, min_saving: float) -> Reduced | None:
    """Split a symmetric problem into a stage for each shell, from the farthest inward."""
    arcs, is_source = problem.arcs, problem.source_weights > 0
    if not can_be_staged(problem) or (min_saving and np.count_nonzero(is_source) < MIN_SOURCES_FOR_SHELLS):
        return None
    order, depth, component = breadth_first_search(arcs)
    if min_saving and not _shells_pay(is_source, depth, component):
        return None
    # The last vertex that the first search reached in a component lies on its periphery.
    order, _, component = breadth_first_search(arcs, roots=order[::-1].astype(np.int64))
    stage = _assign_shells(order, component)
    kept = [np.ones(len(stage), np.bool_)]
    for k in range(1, stage.max() + 1):
        kept.append((stage >= k) | _on_boundary_paths(problem, kept[-1] & (stage < k), stage >= k))
    return split_into_stages(problem, stage, kept) if len(kept) > 1 else None


def _shells_pay(is_source: Flags, depth: Ids, component: Ids) -> bool:
    """Tell whether the largest component has many sources, and breadth-first levels that are narrow."""
    largest = component == np.bincount(component).argmax()
    num_sources = np.count_nonzero(is_source[largest])
    widest_level = np.bincount(depth[largest]).max()
    return bool(num_sources >= max(MIN_SOURCES_FOR_SHELLS, widest_level / MAX_LEVEL_SHARE))


def _assign_shells(order: Ids, component: Ids) -> Array:
    """Return each vertex's stage: 0 for the last shell of its component in the breadth-first `order`."""
    sizes = np.bincount(component)
    size = sizes[component[order]]
    # The number of vertices that follow each one in its component.
    later = np.cumsum(sizes)[component[order]] - 1 - np.arange(len(order))
    stage = np.empty(len(order), np.int8)
    # stage = ⌊later · shells / size⌋, but 0 throughout a component under half the size of the largest
    stage[order] = later * np.minimum(size, NUM_SHELLS) // size * (2 * size >= sizes.max())
    return stage


def _on_boundary_paths(problem: Problem, retired: Flags, remaining: Flags) -> Flags:
    """Flag the vertices inside shortest paths between boundary vertices, with the ball's interior removed."""
    arcs, boundary = problem.arcs, np.zeros(len(retired))
    boundary[arcs.head[np.repeat(retired, arcs.degrees())]] = 1
    boundary *= remaining
    by_vertex = replace(problem, edges=False, copies=None, measures=None)
    outside = induced(by_vertex, retired | (boundary > 0), sources=boundary, targets=boundary)
    prepared = PreparedProblem(outside.problem, config=KernelConfig(False, DEFAULT_WIDTH), chains=False)
    sweep, passed = prepared.workspace(np.zeros(1, np.bool_)), np.zeros(len(outside.original), np.bool_)
    # One batch a call, so that Ctrl-C is noticed between them.
    for first in range(0, len(prepared.sources), DEFAULT_WIDTH):
        passed |= sweep(prepared.sources[first : first + DEFAULT_WIDTH]) > 0
    original = outside.original[prepared.permutation.vertices] if prepared.permutation else outside.original
    found = np.zeros(len(retired), np.bool_)
    found[original[passed]] = True
    return found
