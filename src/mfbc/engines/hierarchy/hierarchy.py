"""The finished contraction hierarchy, laid out for linear passes, and the unpacking of its shortcuts.

The vertices are numbered by *ordinals*, in which each comes after all its higher neighbours. So one pass in
that order relaxes every falling arc, as in PHAST, and one pass against it every rising arc. The ordinals
follow the cells as far as that allows, which keeps the ends of an arc close together in memory.

References
----------
D. Delling, A. V. Goldberg, A. Nowatzyk and R. F. Werneck, "PHAST: Hardware-Accelerated Shortest Path Trees",
Journal of Parallel and Distributed Computing, 2013.
"""

from typing import NamedTuple

import numpy as np

from mfbc.engines.hierarchy.contraction import ARCS, TRIANGLES, Contraction, Overlay
from mfbc.runtime.arrays import Array, Ids
from mfbc.runtime.jit import kernel, phase
from mfbc.simd.buffers import ScalarBuffer
from mfbc.simd.vector import no_unroll


class HigherArcs(NamedTuple):
    """For each ordinal, the arcs between its vertex and higher ones, in compressed rows."""

    start: ScalarBuffer
    higher: ScalarBuffer  # The ordinal of the other end.
    length: ScalarBuffer
    paths: ScalarBuffer
    arc: ScalarBuffer  # The arc's number in the contraction.


class Hierarchy(NamedTuple):
    """A contraction hierarchy. It names a vertex by its ordinal, or by its position in the order of cells."""

    num_vertices: int
    position: ScalarBuffer  # By ordinal.
    rising: HigherArcs  # The arcs out of each vertex.
    falling: HigherArcs  # The arcs into each vertex. In a symmetric graph, the same buffers.
    num_arcs: int  # The graph's own arcs, and then the shortcuts.
    paths: ScalarBuffer  # By arc number.
    num_triangles: int
    triangles: ScalarBuffer  # As in `Overlay`, with the middle vertex given by its position.

    @property
    def nbytes(self) -> int:
        buffers = {self.position, self.paths, self.triangles, *self.rising, *self.falling}
        return sum(buffer.array.nbytes for buffer in buffers)


def lay_out(contraction: Contraction, order: Ids, position: Ids) -> Hierarchy:
    """Number the vertices of a finished contraction. `order` lists them by position."""
    overlay, n = contraction.overlay, len(order)
    ordinal, vertex = ScalarBuffer(np.full(n, -1, np.int32)), ScalarBuffer(np.empty(n, np.int32))
    stack = ScalarBuffer(np.empty(2 * n + 2, np.int32))
    _number_depth_first(overlay, n, ScalarBuffer(order), ordinal, vertex, stack)

    def higher_arcs(shift: int) -> HigherArcs:
        start = np.zeros(n + 1, np.int32)
        np.cumsum(overlay.size.array[shift : shift + n][vertex.array], out=start[1:])
        types = np.int32, overlay.length.array.dtype, np.float64, np.int32
        arrays: list[Array] = [start, *(np.empty(start[-1], dtype) for dtype in types)]
        arcs = HigherArcs._make(map(ScalarBuffer, arrays))
        _copy_lists(overlay, n, shift, ordinal, vertex, arcs)
        return arcs

    num_arcs, num_triangles = contraction.counters[[ARCS, TRIANGLES]].tolist()
    triangles = overlay.triangles.array[: 4 * num_triangles].copy()
    triangles[3::4] = position[triangles[3::4]]
    return Hierarchy(
        num_vertices=n,
        position=ScalarBuffer(position[vertex.array]),
        rising=(rising := higher_arcs(0)),
        falling=higher_arcs(n) if overlay.inward else rising,
        num_arcs=num_arcs,
        paths=ScalarBuffer(overlay.paths.array[:num_arcs].copy()),
        num_triangles=num_triangles,
        triangles=ScalarBuffer(triangles),
    )


@kernel
def _number_depth_first(
    graph: Overlay,
    n: int,
    order: ScalarBuffer,
    ordinal: ScalarBuffer,
    vertex: ScalarBuffer,
    stack: ScalarBuffer,
) -> None:
    """Number each vertex in `order` after its higher neighbours: the postorder of a search upwards."""
    numbered = 0
    for position in range(n):
        v, done, top = order[position], 0, 0
        while ordinal[v] < 0:
            outs = graph.size[v]
            if done < outs + (graph.size[v + graph.inward] if graph.inward else 0):
                entry = graph.begin[v] + done if done < outs else graph.begin[v + graph.inward] + done - outs
                done += 1
                if ordinal[graph.neighbour[entry]] < 0:
                    stack[top], stack[top + 1] = v, done
                    v, done, top = graph.neighbour[entry], 0, top + 2
            else:
                ordinal[v], vertex[numbered] = numbered, v
                numbered += 1
                if top:
                    v, done, top = stack[top - 2], stack[top - 1], top - 2


@kernel
def _copy_lists(
    graph: Overlay, n: int, shift: int, ordinal: ScalarBuffer, vertex: ScalarBuffer, arcs: HigherArcs
) -> None:
    for v in range(n):
        entry = graph.begin[vertex[v] + shift]
        for index in range(arcs.start[v], arcs.start[v + 1]):
            no_unroll()
            arcs.higher[index], arcs.length[index] = ordinal[graph.neighbour[entry]], graph.length[entry]
            arcs.arc[index], arcs.paths[index] = graph.arc[entry], graph.paths[graph.arc[entry]]
            entry += 1


@phase
def unpack_shortcuts(hierarchy: Hierarchy, flow: ScalarBuffer, passing: ScalarBuffer) -> None:
    """Hand each shortcut's flow to its halves and to the vertex between them, the latest shortcut first."""
    triangles, paths = hierarchy.triangles, hierarchy.paths
    for at in range(4 * hierarchy.num_triangles - 4, -4, -4):
        arc, first, second = triangles[at], triangles[at + 1], triangles[at + 2]
        # The triangle's part of the flow = flow(arc) · paths(first) · paths(second) / paths(arc)
        part = flow[arc] * (paths[first] * paths[second] / paths[arc])
        flow[first] += part
        flow[second] += part
        passing[triangles[at + 3]] += part
