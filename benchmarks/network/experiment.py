"""One batch of sources by each program, at each link rate: its time, its counted words and its bytes."""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import mfbc
from benchmarks.harness import check, to_igraph
from benchmarks.launch import on_ranks
from benchmarks.network.namespaces import Network, link_bytes
from benchmarks.paper.runs import CA, CTF, Made, load, sources_of
from mfbc.distributed.world import forcing
from mfbc.graph.graph import Graph
from mfbc.mpi.communicator import Communicator
from mfbc.mpi.machine import Machine, load_machine, save_machine
from mfbc.mpi.traffic import BYTES_PER_WORD
from mfbc.runtime.arrays import Array

HOSTS = 4
MAX_TRIES, ENOUGH_SECONDS = 5, 1.0
# The counters also see a bucket's burst, and the short exchanges around the timed call.
SLACK_BYTES = 1 << 14
# Mbit/s. None is a link without a limit.
Rate = float | None


class Case(NamedTuple):
    graph: Made
    sources: int

    def __str__(self) -> str:
        return f"{self.graph}, {self.sources} sources"


class Program(NamedTuple):
    """An engine, with its layout fixed by `replication` or `variant`, or else left to the cost model."""

    name: str
    engine: str
    replication: int | None = None
    variant: tuple[str, Any] | None = None  # The arguments of `forcing`.
    tuned: bool = True  # Whether the model has the constants of `mfbc tune`, or the defaults.

    @property
    def fixed(self) -> bool:
        return bool(self.replication or self.variant)


PROGRAMS = (
    Program("plain 2D", "algebra", variant=("AB", (2, 2))),
    Program("2D, graph stays", "algebra", variant=("AC", (2, 2))),
    Program("1D, graph replicated", "algebra", variant=("B", HOSTS)),
    Program("1D, frontier replicated", "algebra", variant=("A", HOSTS)),
    Program(CTF, "algebra"),
    Program(f"{CTF}, untuned", "algebra", tuned=False),
    *(Program(f"{CA}, c = {c}", "grid", c) for c in (1, 2, 4)),
    Program(CA, "grid"),
    Program(f"{CA}, untuned", "grid", tuned=False),
)
# Copies of the graph should pay in the first, where it is small beside the frontiers, and not in the second.
CASES = [Case(Made("R-MAT", 11, 8), 256), Case(Made("R-MAT", 11, 64), 8)]
RATES = [500, 100, 20]


class Result(NamedTuple):
    """One whole call, with laying out and replicating the graph."""

    seconds: float
    words: float  # Counted on the critical path.
    busiest_bytes: int  # The most that any link carried in one direction.
    sent_bytes: int  # By all hosts.
    engine: str  # As the report describes it.
    scores: Array


class Tuning(NamedTuple):
    """The constants that `mfbc tune` stored, and the time that it took."""

    machine: Machine
    seconds: float


Results = dict[tuple[Case, Program, Rate], Result]


def run_experiment(
    network: Network, cases: list[Case], rates: list[Rate]
) -> tuple[dict[Rate, Tuning], Results]:
    """Run `mfbc tune` and then every program at each rate, and check the scores and the byte counters."""
    with tempfile.TemporaryDirectory() as folder:
        tunings = {rate: tune(network, rate, Path(folder, "tuning.json")) for rate in rates}
        launcher = shlex.join(network.launcher())
        results = on_ranks(network.size, measure, network, cases, tunings, folder, launcher=launcher)
    for case in cases:
        graph = load(case.graph, Communicator())
        sources = sources_of(graph.arcs.degrees(), case.sources)
        expected = to_igraph(graph)[0].betweenness(sources=sources.tolist())
        for (its_case, program, rate), result in results.items():
            if its_case == case:
                what = f"{program.name} on {case}, {rate_name(rate)}"
                check(result.scores, expected, what)
                check_links(result, rate, what)
    return tunings, results


def check_links(result: Result, rate: Rate, what: str) -> None:
    """End the benchmark unless the counted words crossed the links, and no faster than their rate."""
    # The counting rule charges a collective at most twice what its ranks send.
    if 2 * result.sent_bytes < result.words * BYTES_PER_WORD:
        sys.exit(f"{what}: {result.words:,.0f} words were counted, but {result.sent_bytes:,} bytes were sent")
    if rate and result.seconds < wire_seconds(result.busiest_bytes - SLACK_BYTES, rate):
        sys.exit(f"{what}: a link carried {result.busiest_bytes:,} bytes in only {result.seconds:.3g} s")


def wire_seconds(size: float, megabits: float) -> float:
    """Return the time that a link of this rate takes for `size` bytes."""
    return 8 * size / (megabits * 1e6)


def rate_name(rate: Rate) -> str:
    return f"{rate:g} Mbit/s" if rate else "no limit"


def tune(network: Network, rate: Rate, file: Path) -> Tuning:
    """Run the command `mfbc tune` on links of this rate."""
    network.limit(rate)
    began = time.perf_counter()
    subprocess.run(
        [*network.launcher(), sys.executable, "-m", "mfbc", "tune"],
        env={**os.environ, "MFBC_TUNING": str(file), "OPENBLAS_NUM_THREADS": "1"},
        check=True,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
    )
    return Tuning(load_machine(file), time.perf_counter() - began)


def measure(
    ranks: Communicator, network: Network, cases: list[Case], tunings: dict[Rate, Tuning], folder: str
) -> Results:
    """Time every program on every case, at each rate for which there are constants."""
    os.environ["MFBC_TUNING"] = str(file := Path(folder, f"{ranks.rank}.json"))

    def set_rate(rate: Rate) -> None:
        ranks.barrier()
        if ranks.rank == 0:
            network.limit(rate)

    results = {}
    for case in cases:
        set_rate(None)
        graph = load(case.graph, ranks)
        sources = sources_of(graph.degrees(), case.sources)
        for program in PROGRAMS:  # Compiling is not timed.
            _call(ranks, graph, sources, program)
        for rate, (machine, _) in tunings.items():
            set_rate(rate)
            for program in PROGRAMS:
                save_machine(machine if program.tuned else Machine(), file, ranks.size)
                tries: list[Result] = []
                while len(tries) < MAX_TRIES and sum(each.seconds for each in tries) < ENOUGH_SECONDS:
                    tries.append(_call(ranks, graph, sources, program))
                results[case, program, rate] = min(tries, key=lambda each: each.seconds)
    return results


def _call(ranks: Communicator, graph: Graph, sources: Array, program: Program) -> Result:
    options = {"engine": program.engine, "replication": program.replication, "batch_size": len(sources)}
    ranks.traffic()
    before = link_bytes()
    ranks.barrier()  # No rank sends before all have read their counters.
    began = time.perf_counter()
    with forcing(*program.variant) if program.variant else nullcontext():
        scores = mfbc.betweenness(
            graph, sources=sources, comm=ranks, threads=1, memory="1G", progress=False, **options
        )
    seconds = max(ranks.allgather_object(time.perf_counter() - began))
    carried = np.array(ranks.allgather_object(np.subtract(link_bytes(), before)))
    words = sum(cost.words for cost in scores.report.traffic.values())
    busiest, sent = int(carried.max()), int(carried[:, 0].sum())
    return Result(seconds, words, busiest, sent, scores.report.engine, scores.to_numpy())
