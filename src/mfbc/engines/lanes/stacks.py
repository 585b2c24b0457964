"""Runs the label-correcting sweep on each matrix of a chunk, from one kernel.

The workspace is that of a complete graph. The kernel copies one matrix after another into it, so all of them
use the same few pages of memory, and no bit of a matrix's sums depends on the other matrices.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from mfbc.engines.lanes.dependencies import DONE, STOPPED, ArcSums, KernelGraph, Sums, Task
from mfbc.engines.lanes.prepare import DEFAULT_WIDTH
from mfbc.engines.lanes.sssp.distances import DistanceLabels
from mfbc.engines.lanes.sssp.sweep import SsspState, sssp_sweep
from mfbc.engines.lanes.workspace import SharedData, SsspWorkspace
from mfbc.graph.arcs import Arcs
from mfbc.graph.problem import Problem
from mfbc.graph.stacks.entries import IRREGULAR, Chunk
from mfbc.runtime.arrays import Array, Flags, Floats
from mfbc.runtime.jit import kernel, phase
from mfbc.simd.buffers import Arena, ScalarBuffer, VectorBuffer


class StackWorkspace:
    """One thread's buffers for matrices whose lengths have this dtype. `problem` has all but their arcs."""

    def __init__(self, problem: Problem, dtype: type, stop: Flags) -> None:
        shared = _with_room_for_arcs(problem, dtype)
        new_workspace = partial(SsspWorkspace, shared, DEFAULT_WIDTH, stop=stop)
        workspace, sources = new_workspace(Arena(Arena.size_for(new_workspace))), problem.sources()
        count_type = workspace.count_types[0]
        task = Task(
            sources=ScalarBuffer(sources),
            first=0,
            end=len(sources),
            batch_size=DEFAULT_WIDTH,
            max_paths=workspace.max_paths[count_type.kind],
            stop=workspace.stop,
            lane_scalars=workspace.lane_scalars,
            lane_vectors=VectorBuffer(workspace.lane_scalars.array, "float64", DEFAULT_WIDTH),
        )
        state: SsspState = workspace.kernel_for(count_type)[1][0]
        self.arguments = workspace.graph, task, workspace.sums, workspace.arc_sums, state

    @staticmethod
    def bytes_for(problem: Problem) -> int:
        """Return the size of a workspace, of either dtype."""
        shared, stop = _with_room_for_arcs(problem, np.float64), np.zeros(1, np.bool_)
        return shared.problem.arcs.nbytes + Arena.size_for(
            partial(SsspWorkspace, shared, DEFAULT_WIDTH, stop=stop)
        )

    def sweep(self, chunk: Chunk, matrices: Array, lengths: ScalarBuffer, beyond: Array, out: Floats) -> None:
        """Put the sums of these matrices of the chunk in their rows of `out`.

        `beyond` has for each matrix the least distance that does not count. A matrix whose path counts
        outgrow a double is flagged as irregular.
        """
        buffers = ScalarBuffer(matrices), ScalarBuffer(beyond), ScalarBuffer(out.reshape(-1))
        arguments = *buffers, *self.arguments
        _sweep_matrices(chunk, lengths, out.shape[1], len(matrices), *arguments)


def _with_room_for_arcs(problem: Problem, dtype: type) -> SharedData:
    n = problem.num_vertices
    arcs = Arcs(np.zeros(n + 1, np.int64), np.zeros(n * n, np.int32), np.zeros(n * n, dtype))
    return SharedData(replace(problem, arcs=arcs, cutoff=None))


@kernel
def _sweep_matrices(
    chunk: Chunk,
    lengths: ScalarBuffer,
    n: int,
    count: int,
    matrices: ScalarBuffer,
    beyond: ScalarBuffer,
    out: ScalarBuffer,
    graph: KernelGraph,
    task: Task,
    sums: Sums,
    arc_sums: ArcSums,
    state: SsspState,
) -> None:
    for index in range(count):
        matrix = matrices[index]
        keys_per_length = _load_arcs(chunk, lengths, matrix, n, graph, state.labels.length)
        labels = DistanceLabels(state.labels.length, state.labels.distance, beyond[matrix], keys_per_length)
        for u in range(n):
            labels.distance[u] = labels.infinity
        own = SsspState(
            labels, state.space, state.dag, state.order, state.path_counts, state.extra, state.extra_scalars
        )
        status = sssp_sweep(graph, task, sums, arc_sums, own, None, None, None, None, None)[0]
        if status == STOPPED:
            return
        if status != DONE:
            chunk.form[matrix] = IRREGULAR
        for u in range(n):
            out[matrix * n + u], sums.passing[u] = sums.passing[u], 0
            if sums.with_sent_received:
                out[matrix * n + u] += sums.sent[u] + sums.received[u]
                sums.sent[u] = sums.received[u] = 0


@phase
def _load_arcs(
    chunk: Chunk, lengths: ScalarBuffer, matrix: int, n: int, graph: KernelGraph, length: ScalarBuffer
) -> float:
    """Copy a matrix's arcs, but for those whose head is -1. Return the reciprocal of a bucket's width.

    That width is the harmonic mean of the lengths, which unlike a quantile needs no sorting.
    """
    count = 0
    for u in range(n):
        for arc in range(chunk.start[matrix * n + u], chunk.start[matrix * n + u + 1]):
            graph.head[count], length[count] = chunk.head[arc], lengths[arc]
            count += chunk.head[arc] >= 0
        graph.start[u + 1] = count
    inverses = 0.0
    for arc in range(count):
        inverses += 1 / length[arc]
    return inverses / max(count, 1)
