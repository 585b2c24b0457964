"""Folding: the search graph of a cell, made from that of its parent, and the way back for its flows.

A shortest path from a source in the cell either stays there, or leaves it at a *probe*: a vertex of the cell
with an arc to the outside. From there on it is a shortest path of that probe. So the cell's sources need only
the arcs out of the cell's own nodes, and those that are tight for some probe.

Most nodes are then left with arcs that all lead back to one kept node, their *root*. Every source that
reaches such a node does so through the root, and along the same paths from there. The node is folded into
its root, which takes over its target weight and its outgoing arcs. The cell's own nodes are always kept.
"""

from typing import Any, NamedTuple

from mfbc.engines.hierarchy.dag import (
    MAX_PATH_COUNT,
    NO_NODE,
    NO_ROW,
    OUTSIDE,
    Dag,
    Span,
    Vertices,
    contains,
    outer_target_weight,
)
from mfbc.engines.hierarchy.ties import TieRule, beats, ties
from mfbc.runtime.jit import phase
from mfbc.simd.buffers import ScalarBuffer
from mfbc.simd.vector import Mask, no_unroll


class Folds(NamedTuple):
    """Where each level's nodes went in the next level, and a log with a record for each arc that stayed."""

    root: ScalarBuffer  # By node: itself in the next level, its root there, or NO_NODE if it is not reached.
    offset: ScalarBuffer  # By node of the parent, from its first: its distance from the root.
    paths: ScalarBuffer  # By node of the parent, from its first: the number of shortest paths from the root.
    arc: ScalarBuffer  # By record: the arc of the parent.
    carrier: ScalarBuffer  # By record: the item of `Dag.flow` of which that arc has a share.
    share: ScalarBuffer  # By record.
    needed: ScalarBuffer  # The arcs of the parent that the cell at hand needs.
    needed_before: ScalarBuffer  # By arc of the parent, from its first: how many of those come before it.


@phase
def fold(
    dag: Dag,
    parent: Span,
    cell: Span,
    probes: Mask,
    vertices: Vertices,
    rule: TieRule,
    folds: Folds,
    record: int,
) -> tuple[int, int]:
    """Push the cell's search graph on the stack. `probes` has the lanes of its probes in `dag.lanes`.

    Return the end of the new level, or NO_NODE to give up, and the end of the log, which began at `record`.
    """
    _list_needed_arcs(dag, parent, cell, probes, folds)
    new, new_arc, base = parent.end, dag.start[parent.end], dag.start[parent.first]
    for node in range(parent.first, parent.end):
        needed = Span(
            folds.needed_before[dag.start[node] - base], folds.needed_before[dag.start[node + 1] - base]
        )
        is_own, count = contains(cell, dag.code[node] >> 1), needed.end - needed.first
        folds.root[node] = NO_NODE
        if dag.row[node] == NO_ROW or not (count or is_own):
            continue
        if new + 1 >= dag.max_nodes or max(new_arc, record) + count > dag.max_arcs:
            return NO_NODE, record
        weight = dag.behind[node] + leaving_weight(dag, node, cell, vertices)
        if count == 1 and not is_own:  # The usual case, which needs no merging.
            arc = folds.needed[needed.first]
            tail = dag.tail[arc]
            length, paths = _from_root(dag, parent, folds, arc)
            if folds.root[tail] != NO_NODE and length.real < rule.infinity:
                if paths >= MAX_PATH_COUNT:
                    return NO_NODE, record
                _fold_node(dag, parent, folds, node, folds.root[tail], length, paths, weight)
                folds.arc[record], folds.carrier[record], folds.share[record] = (
                    arc,
                    _flow_item(dag, parent, node),
                    1,
                )
                record += 1
            continue

        first_record = record
        end_arc, record = _merge_arcs(dag, parent, rule, folds, needed, new_arc, record)
        is_kept = is_own or end_arc - new_arc > 1
        for index in range(first_record, record):
            no_unroll()
            all_paths = dag.paths[folds.carrier[index]]
            if all_paths >= MAX_PATH_COUNT:
                return NO_NODE, record
            # share = the paths that come by this arc / all paths from the same root
            folds.share[index] /= all_paths
            folds.carrier[index] = folds.carrier[index] if is_kept else _flow_item(dag, parent, node)
        if is_kept:
            folds.root[node], folds.offset[node - parent.first], folds.paths[node - parent.first] = new, 0, 1
            dag.code[new] = dag.code[node] if is_own else OUTSIDE
            dag.behind[new], dag.reached[new], dag.start[new + 1] = weight, 0, end_arc
            new, new_arc = new + 1, end_arc
        elif end_arc > new_arc:
            _fold_node(
                dag, parent, folds, node, dag.tail[new_arc], dag.length[new_arc], dag.paths[new_arc], weight
            )
    return new, record


@phase
def _list_needed_arcs(dag: Dag, parent: Span, cell: Span, probes: Mask, folds: Folds) -> None:
    """List the arcs that leave a node of the cell or are tight for a probe. Branch-free on purpose."""
    base, end, count = dag.start[parent.first], dag.start[parent.end], 0
    for arc in range(base, end):
        folds.needed_before[arc - base], folds.needed[count] = count, arc
        count += (dag.lanes[arc] & probes != 0) | contains(cell, dag.code[dag.tail[arc]] >> 1)
    folds.needed_before[end - base] = count


@phase
def _from_root(dag: Dag, parent: Span, folds: Folds, arc: int) -> tuple[Any, float]:
    """Return the length and the number of the paths from the root of the arc's tail that end with the arc."""
    tail = dag.tail[arc] - parent.first
    return folds.offset[tail] + dag.length[arc], folds.paths[tail] * dag.paths[arc]


@phase
def _flow_item(dag: Dag, parent: Span, node: int) -> int:
    """Return the item of `dag.flow` that holds the flow into a node while its level is unfolded."""
    return dag.max_arcs + node - parent.first


@phase
def _fold_node(
    dag: Dag, parent: Span, folds: Folds, node: int, root: int, length: Any, paths: float, weight: float
) -> None:
    folds.root[node], folds.offset[node - parent.first], folds.paths[node - parent.first] = (
        root,
        length,
        paths,
    )
    dag.behind[root] += weight


@phase
def _merge_arcs(
    dag: Dag, parent: Span, rule: TieRule, folds: Folds, needed: Span, first_arc: int, record: int
) -> tuple[int, int]:
    """Turn the needed arcs into a node into one arc from each root, with the shortest of their lengths.

    The new arcs go from `first_arc` on, and each record gets its number of paths as its share. Return the
    ends of the new arcs and of the log.
    """
    end_arc, first_record = first_arc, record
    for index in range(needed.first, needed.end):
        no_unroll()
        arc = folds.needed[index]
        tail = dag.tail[arc]
        length, paths = _from_root(dag, parent, folds, arc)
        if folds.root[tail] == NO_NODE or length.real >= rule.infinity:
            continue
        merged = _find_parallel(dag, rule, Span(first_arc, end_arc), folds.root[tail], length)
        if merged == end_arc:
            dag.tail[merged], dag.length[merged] = folds.root[tail], length
            dag.paths[merged] = dag.flow[merged] = 0
            end_arc += 1
        elif beats(rule, dag.length[merged], length):
            continue
        elif beats(rule, length, dag.length[merged]):
            dag.length[merged], dag.paths[merged] = length, 0
            for earlier in range(first_record, record):
                no_unroll()
                folds.share[earlier] *= folds.carrier[earlier] != merged
        dag.paths[merged] += paths
        folds.arc[record], folds.carrier[record], folds.share[record] = arc, merged, paths
        record += 1
    return end_arc, record


@phase
def _find_parallel(dag: Dag, rule: TieRule, arcs: Span, tail: int, length: Any) -> int:
    """Return one of the arcs that has this tail and compares alike for every source, or else `arcs.end`."""
    for arc in range(arcs.first, arcs.end):
        no_unroll()
        if dag.tail[arc] == tail:
            other = dag.length[arc]
            if ties(rule, other, length) or beats(rule, other, length) or beats(rule, length, other):
                return arc
    return arcs.end


@phase
def leaving_weight(dag: Dag, node: int, cell: Span, vertices: Vertices) -> float:
    """Return the target weight of a down node that is in the parent's cell but not in this one, else 0."""
    position = dag.code[node] >> 1
    if dag.code[node] & 1 and not contains(cell, position):
        return outer_target_weight(vertices, cell, position)
    return 0.0


@phase
def unfold(dag: Dag, parent: Span, cell: Span, vertices: Vertices, folds: Folds, log: Span) -> None:
    """Add the flows of the cell's finished search graph to the arcs of the parent's.

    The vertices of the parent's cell that are outside this one get their sums for this cell's sources.
    """
    for node in range(parent.first, parent.end):
        reached, position = dag.reached[folds.root[node]], dag.code[node] >> 1
        dag.reached[node] += reached
        # The flow into a node = the pairs that end at it or at a target behind it + the flow out of it.
        flow = dag.behind[node] * reached
        if position >= 0 and not contains(cell, position):
            ending = leaving_weight(dag, node, cell, vertices) * reached
            vertices.passing[position] += flow
            vertices.received[position] += ending
            flow += ending
        dag.flow[_flow_item(dag, parent, node)] = flow
    for record in range(log.end - 1, log.first - 1, -1):
        arc, flow = folds.arc[record], dag.flow[folds.carrier[record]] * folds.share[record]
        dag.flow[arc] += flow
        dag.flow[_flow_item(dag, parent, dag.tail[arc])] += flow
        position = dag.code[dag.tail[arc]] >> 1
        if position >= 0 and not contains(cell, position):
            vertices.passing[position] += flow
