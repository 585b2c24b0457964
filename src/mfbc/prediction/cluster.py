"""The predicted cost of a run on many ranks, for each engine and replication factor. It needs no MPI.

On p ranks, the grid engine with replication c keeps c copies of the graph, each on p / c ranks. More copies
take more memory and less communication. Every divisor c of p is costed by `mfbc.engines.grid.cost_model`.

References
----------
E. Solomonik, M. Besta, F. Vella and T. Hoefler, "Scaling Betweenness Centrality using
Communication-Efficient Sparse Matrix Multiplication", SC17, 2017. doi:10.1145/3126908.3126971
"""

import math
from dataclasses import replace
from typing import NamedTuple

from mfbc.engines.grid.cost_model import WIDTHS, GridPlan, GridShape, Workload, fit_plan
from mfbc.engines.lanes.engine import min_bytes
from mfbc.mpi.machine import Machine
from mfbc.mpi.process_grid import divisors
from mfbc.mpi.traffic import Cost, broadcast_cost
from mfbc.prediction.algebra import DryRun
from mfbc.prediction.frontiers import SearchProfile

# The bytes that one more lane costs per vertex and thread, from the sizes of the lanes engine's buffers.
LANE_BYTES_PER_VERTEX = 44
# The lanes engine's time as a fraction of the grid kernels', measured on R-MAT graphs of degree 8 and 128.
LANES_TIME_RATIO = 0.5


class RunCost(NamedTuple):
    """The predicted cost of one choice of engine and process grid."""

    engine: str
    shape: GridShape
    batch_size: int
    memory: int  # Bytes on each rank. If it does not fit, the least that it would need.
    fits: bool
    traffic: dict[str, Cost]  # By phase.
    seconds: float


def run_costs(
    work: Workload, ranks: int, memory: int, machine: Machine, threads: int = 1, batch_size: int | None = None
) -> list[RunCost]:
    """Predict the cost of every choice, best first.

    Those that fit in `memory` come first, in the order in which "auto" prefers them: lanes, then the grids
    from the quickest. The others follow by the memory that they need.
    """
    plans = [fit_plan(work, GridShape.of(ranks, c), memory, batch_size) for c in divisors(ranks)]
    plans.sort(key=lambda plan: plan.seconds(machine))
    costs = [_lanes_cost(work, ranks, memory, machine, threads, batch_size)]
    for plan in plans if batch_size else (plan.trimmed(threads) for plan in plans):
        needed, seconds = plan.memory(), plan.seconds(machine, threads)
        costs.append(
            RunCost("grid", plan.shape, plan.batch_size, needed, needed <= memory, plan.traffic(), seconds)
        )
    return sorted(costs, key=lambda cost: 0 if cost.fits else cost.memory)


def algebra_cost(
    profile: SearchProfile,
    sources: int,
    ranks: int,
    memory: int,
    machine: Machine,
    threads: int = 1,
    batch_size: int | None = None,
) -> RunCost:
    """Predict the cost of the algebra engine, which runs only when it is asked for by name."""
    run = DryRun(profile, ranks, sources, batch_size, memory, machine)
    # The grid that is shown is that of the graph's layout in the forward phase.
    layout, footprint, total = run.graph_layout, run.footprint, run.total
    needed = footprint.needed + (layout.copies - 1) * footprint.graph_bytes * profile.partitioned
    # time = α · messages + (β + packing) · words + product · scalar products of a thread
    seconds = machine.seconds(total) + machine.packing * total.words
    seconds += machine.product * run.products / (ranks * threads)
    shape = GridShape(layout.copies, *layout.parts)
    return RunCost(
        "algebra", shape, footprint.batch_size, needed, footprint.needed <= memory, run.traffic, seconds
    )


def _lanes_cost(
    work: Workload, ranks: int, memory: int, machine: Machine, threads: int, batch_size: int | None
) -> RunCost:
    """Predict the cost of the lanes engine, modelled as a grid with full replication (c = p).

    Each rank reads the file itself, so the only traffic is one reduction of the sums.
    """
    base_bytes = min_bytes(work.vertices, work.arcs, work.length_bytes)  # The graph and the first lane.
    lane_bytes = LANE_BYTES_PER_VERTEX * work.vertices
    lanes = 1 + max(memory - base_bytes, 0) // lane_bytes
    # The width is the largest power of two that neither the memory nor the batch size rules out.
    width = 1 << (min(lanes, batch_size or WIDTHS[0]).bit_length() - 1)
    threads = min(threads, lanes // width)
    shape, traffic = GridShape(ranks, 1, 1), {"sums": broadcast_cost(work.vertices, ranks)}
    one_batch = GridPlan(replace(work, sources=width), GridShape(1, 1, 1), work.arcs, width, width)
    # time = time of a batch · ⌈sources / (width · threads · ranks)⌉
    seconds = (
        LANES_TIME_RATIO
        * one_batch.group_seconds(machine)
        * math.ceil(work.sources / (width * threads * ranks))
    )
    needed = base_bytes + (threads * width - 1) * lane_bytes
    return RunCost(
        "lanes", shape, width, needed, needed <= memory, traffic, seconds + machine.seconds(traffic["sums"])
    )
