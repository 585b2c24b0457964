"""Calibration of the cost model: each constant of `Machine` is fitted by timing the call that it models.

Communication follows the α-β model, time = α · messages + β · words. Each constant for computation is a
measured time divided by the units of work in it, on a small R-MAT graph.
"""

import operator
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mfbc.algebra.compiled.store import Store
from mfbc.algebra.compiled.threads import use_threads
from mfbc.algebra.matrix import Matrix
from mfbc.algebra.monoids import MIN
from mfbc.distributed import exchange
from mfbc.engines.grid.engine import GridEngine
from mfbc.graph.generators import rmat
from mfbc.graph.graph import Graph
from mfbc.graph.problem import Problem
from mfbc.mpi.communicator import Communicator
from mfbc.mpi.machine import Machine
from mfbc.mpi.traffic import BYTES_PER_WORD, gather_cost

# The number of timed calls, after one that compiles. Their median is robust to a disturbed call.
REPEATS = 5
# The numbers of words that a rank sends in the timed exchanges: from latency-bound to beyond the cache.
MESSAGE_WORDS = (1, 1 << 8, 1 << 13, 1 << 17, 1 << 20)
# Once an exchange takes this much longer than the shortest, its time is that of its words. Longer ones
# would add nothing to the fit, and on a link of 20 Mbit/s they take 16 s.
ENOUGH_SECONDS = 0.05
# The test graph has 8,192 vertices and about 200,000 arcs; each timing then takes 5 to 50 ms.
SCALE, DEGREE, SOURCES = 13, 16, 64


def calibrate(ranks: Communicator) -> Machine:
    """Measure this machine's constants, and return the same ones on every rank.

    A single rank cannot time messages, and keeps the default α and β.
    """
    graph = rmat(SCALE, DEGREE, seed=1)
    with ranks.together(), use_threads(1):
        A = Matrix.from_graph(graph, MIN)
        machine = Machine(
            lane=_seconds_per_lane_arc(ranks, graph),
            product=_seconds_per_product(ranks, A),
            packing=_seconds_per_packed_word(ranks, A),
        )
        return machine if ranks.size == 1 else replace(machine, **_fit_alpha_beta(ranks))


def _median_seconds(ranks: Communicator, call: Callable[[], Any]) -> float:
    """Time `call` on all ranks at once, as in a real job; return the median of the slowest times."""
    times = np.empty(1 + REPEATS)
    for run in range(len(times)):
        ranks.barrier()
        began = time.perf_counter()
        call()
        times[run] = time.perf_counter() - began
    return float(np.median(ranks.allreduce(times, np.maximum)[1:]))


def _fit_alpha_beta(ranks: Communicator) -> dict[str, float]:
    """Fit α and β to all-to-all exchanges, by least squares on the relative errors."""
    costs, times = [], []
    for words in MESSAGE_WORDS:
        parts = [np.ones(-(-words // ranks.size))] * ranks.size
        cost = gather_cost(len(parts[0]) * (ranks.size - 1), ranks.size)
        costs.append((cost.messages, cost.words))
        times.append(_median_seconds(ranks, lambda parts=parts: ranks.alltoall(parts)))  # type: ignore[misc]
        if times[-1] - times[0] > ENOUGH_SECONDS:  # All ranks have the same times, and so stop together.
            break
    # Minimise Σ ((α · messages + β · words) / time − 1)² over the exchanges.
    weighted_costs = np.array(costs) / np.array(times)[:, None]
    solution = np.linalg.lstsq(weighted_costs, np.ones(len(times)))[0]
    # Noise can push a constant to 0 or below. Then α = time / messages of the smallest exchange,
    # or β = time / words of the largest.
    alpha, beta = np.where(solution > 0, solution, 1 / weighted_costs[[0, -1], [0, 1]]).tolist()
    return {"alpha": alpha, "beta": beta}


def _seconds_per_product(ranks: Communicator, A: Matrix) -> float:
    """Time a min-plus matrix product, and return the seconds per scalar product."""
    left = A[: A.shape[0] // 8]
    # scalar products = Σ over the entries (i, k) of `left` of the number of entries in row k of A
    products = np.bincount(A.entries().rows, minlength=A.shape[0])[left.entries().columns].sum()
    return _median_seconds(ranks, lambda: left.product(A, MIN, operator.add)) / int(products)


def _seconds_per_packed_word(ranks: Communicator, A: Matrix) -> float:
    """Time splitting, packing, unpacking and reassembling a block, per word of it."""
    block, n = A._store, A.shape[0]
    whole, halves = (0, n, 0, n), [(0, n, 0, n // 2), (0, n, n // 2, n)]

    def round_trip() -> Store:
        data = {half: exchange.packed(exchange.piece(block, whole, half)) for half in halves}
        return exchange.assembled(
            block.kind, whole, {half: exchange.unpacked(block.kind, half, data[half]) for half in data}
        )

    return _median_seconds(ranks, round_trip) / (len(exchange.packed(block)) / BYTES_PER_WORD)


def _seconds_per_lane_arc(ranks: Communicator, graph: Graph) -> float:
    """Return the `Machine.lane` at which the grid engine's model matches a one-process run."""
    n = graph.num_vertices
    problem = Problem(graph.arcs, True, np.where(np.arange(n) < SOURCES, 1.0, 0.0), np.ones(n))
    engine = GridEngine(
        problem, threads=1, memory=1 << 30, batch_size=None, replication=1, ranks=Communicator()
    )
    worker = engine.worker(np.zeros(1, np.bool_))
    measured = _median_seconds(ranks, lambda: [worker(task) for task in engine.tasks])
    # With α = β = 0 the predicted time is proportional to `lane`, so lane = measured / predicted(lane = 1).
    return measured / engine.plan.seconds(Machine(alpha=0, beta=0, lane=1))
