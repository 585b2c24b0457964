"""The kernel of a task: a depth-first walk over a cell and its descendants.

On the way down each cell's search graph is folded from its parent's. A smallest cell is swept. On the way up
the flows are unfolded, and at last unpacked from the shortcuts.
"""

from typing import NamedTuple

from mfbc.engines.hierarchy.dag import (
    DONE,
    GAVE_UP,
    NO_NODE,
    STOPPED,
    Dag,
    Selection,
    Span,
    Vertices,
    assign_rows,
    select_first_level,
)
from mfbc.engines.hierarchy.distances import Batch, clear_seeds, find_tight_arcs, seed_lane
from mfbc.engines.hierarchy.folding import Folds, fold, unfold
from mfbc.engines.hierarchy.hierarchy import Hierarchy, unpack_shortcuts
from mfbc.engines.hierarchy.measures import Behind, clear_level, fold_measures, measure_cell
from mfbc.engines.hierarchy.sweep import SweepBuffers, sweep_cell
from mfbc.engines.hierarchy.ties import TieRule
from mfbc.runtime.jit import kernel, phase
from mfbc.simd.buffers import ScalarBuffer, VectorBuffer, is_set


class CellTree(NamedTuple):
    """The cells, numbered level by level from the largest."""

    first: ScalarBuffer  # By cell: its first position.
    end: ScalarBuffer  # By cell: the position after its last.
    sources: ScalarBuffer  # By cell: its number of sources.
    first_child: ScalarBuffer  # By cell, and one more. Only the cells of the last level have no children.
    lowest_head: ScalarBuffer  # By position: the least position among itself and the heads of its arcs.
    highest_head: ScalarBuffer  # By position: the greatest.
    max_swept: int  # A cell with no more sources than this is swept, and not split.


class Walk(NamedTuple):
    """The state of the walk. The search graph at depth d serves the children of a cell, one after another."""

    first_node: ScalarBuffer  # By depth: the first node of its search graph.
    first_record: ScalarBuffer  # By depth: where the log of its fold into the next depth begins.
    child: ScalarBuffer  # By depth: the child at hand.
    last_child: ScalarBuffer  # By depth: the cell after the last child.
    unprobed: ScalarBuffer  # By depth: the first child whose probes have not been searched from.
    probe_lanes: ScalarBuffer  # By cell: the lanes of its probes.


class TaskBuffers(NamedTuple):
    """All that one thread writes to."""

    vertices: Vertices
    arc_flow: ScalarBuffer  # By arc number in the hierarchy.
    selection: Selection
    dag: Dag
    folds: Folds
    batch: Batch
    sweep: SweepBuffers
    walk: Walk
    stop: ScalarBuffer


@kernel
def solve_cell(
    hierarchy: Hierarchy,
    cells: CellTree,
    rule: TieRule,
    buffers: TaskBuffers,
    infinitesimals: VectorBuffer | None,
    behind: Behind | None,
    top: int,
) -> int:
    """Add the flows of the sources in the cell `top` to the vertices and to `arc_flow`. Return the status.

    With `behind`, store their distance measures instead.
    """
    dag, walk, vertices, stop = buffers.dag, buffers.walk, buffers.vertices, buffers.stop
    whole = select_first_level(hierarchy, vertices, _span(cells, top), buffers.selection, dag)
    if not assign_rows(dag, whole):
        return GAVE_UP
    if behind is not None:
        clear_level(behind, whole)
    depth = 0
    walk.first_node[0], walk.first_node[1], walk.first_record[0] = whole.first, whole.end, 0
    _begin_children(walk, 0, top, top + 1)
    while depth or walk.child[0] == top:
        cell = walk.child[depth]
        if cell == walk.last_child[depth]:
            depth -= 1
            log = Span(walk.first_record[depth], walk.first_record[depth + 1])
            if behind is None:
                parent, span = _level(walk, depth), _span(cells, walk.child[depth])
                unfold(dag, parent, span, vertices, buffers.folds, log)
        elif cells.sources[cell]:
            parent, span = _level(walk, depth), _span(cells, cell)
            if cell >= walk.unprobed[depth]:
                walk.unprobed[depth] = _search_probes(
                    cells, rule, buffers, parent, cell, walk.last_child[depth]
                )
            if is_set(stop):
                return STOPPED
            lanes, record = walk.probe_lanes[cell], walk.first_record[depth]
            end, record = fold(dag, parent, span, lanes, vertices, rule, buffers.folds, record)
            depth += 1
            walk.first_node[depth + 1], walk.first_record[depth] = end, record
            level = _level(walk, depth)
            if end == NO_NODE or not assign_rows(dag, level):
                return GAVE_UP
            if behind is not None:
                fold_measures(dag, parent, level, span, vertices, buffers.folds, behind)
            while cells.first_child[cell + 1] - cells.first_child[cell] == 1:  # The child is the same cell.
                cell = cells.first_child[cell]
            first, last = cells.first_child[cell], cells.first_child[cell + 1]
            if first == last or cells.sources[cell] <= cells.max_swept:
                first = last
                batch, sweep = buffers.batch, buffers.sweep
                if behind is None:
                    status = sweep_cell(dag, level, span, vertices, rule, batch, sweep, infinitesimals, stop)
                else:
                    status = measure_cell(dag, level, span, vertices, rule, batch, behind, stop)
                if status != DONE:
                    return status
            _begin_children(walk, depth, first, last)
            continue
        walk.child[depth] += 1
    if behind is None:
        for arc in range(dag.start[whole.end]):
            buffers.arc_flow[buffers.selection.origin[arc]] += dag.flow[arc]
        unpack_shortcuts(hierarchy, buffers.arc_flow, vertices.passing)
    return DONE


@phase
def _span(cells: CellTree, cell: int) -> Span:
    return Span(cells.first[cell], cells.end[cell])


@phase
def _level(walk: Walk, depth: int) -> Span:
    return Span(walk.first_node[depth], walk.first_node[depth + 1])


@phase
def _begin_children(walk: Walk, depth: int, first: int, last: int) -> None:
    walk.child[depth] = walk.unprobed[depth] = first
    walk.last_child[depth] = last


@phase
def _is_probe(cells: CellTree, cell: int, position: int) -> bool:
    return (cells.lowest_head[position] < cells.first[cell]) | (
        cells.highest_head[position] >= cells.end[cell]
    )


@phase
def _search_probes(
    cells: CellTree, rule: TieRule, buffers: TaskBuffers, level: Span, cell: int, last: int
) -> int:
    """Find the arcs that are tight for the cell's probes, and return the first sibling that was left out.

    A cell with more probes than lanes takes several passes, whose lanes are merged. Otherwise the lanes that
    are left over serve the probes of the next siblings, up to `last`.
    """
    batch, width = buffers.batch, buffers.batch.distance.width
    position, kept = cells.first[cell], 0
    while cell < last and not is_set(buffers.stop):
        lanes, has_next = 0, True
        while has_next:
            before = lanes
            while position < cells.end[cell] and (lanes < width or not _is_probe(cells, cell, position)):
                if _is_probe(cells, cell, position):
                    seed_lane(batch, lanes, position)
                    lanes += 1
                position += 1
            buffers.walk.probe_lanes[cell] = kept | (1 << lanes) - (1 << before)
            is_complete = position == cells.end[cell]
            cell += is_complete
            has_next = (
                is_complete and not kept and cell < last and lanes + _count_probes(cells, cell) <= width
            )
        find_tight_arcs(buffers.dag, level, batch, rule, rule.window, kept, None)
        clear_seeds(batch, lanes)
        if is_complete:
            break
        kept = -1
    return cell


@phase
def _count_probes(cells: CellTree, cell: int) -> int:
    count = 0
    for position in range(cells.first[cell], cells.end[cell]):
        count += _is_probe(cells, cell, position)
    return count
