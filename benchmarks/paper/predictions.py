"""The cost models' words and messages for one batch, where the ranks to count them are not at hand."""

from functools import cache

from benchmarks.paper.runs import CA, CA_FLAT, CTF, PLAIN, layouts_of
from mfbc.engines.grid.cost_model import Workload, best_plan
from mfbc.mpi.machine import Machine
from mfbc.mpi.traffic import Cost
from mfbc.prediction.algebra import DryRun
from mfbc.prediction.frontiers import SearchProfile, random_graph_profile

# The paper's tables 2 and 3: vertices, arcs and diameter; gigabytes and messages on 4,096 cores.
PAPER_CORES, PAPER_NODES, PAPER_SOURCES = 4096, 128, 512
PAPER_MEMORY = PAPER_CORES * (2 << 30)  # Of all ranks together.
PAPER_GRAPHS = {
    "Orkut": Workload(3_100_000, 234_000_000, PAPER_SOURCES, diameter=9),
    "LiveJournal": Workload(4_800_000, 70_000_000, PAPER_SOURCES, diameter=16),
    "Patents": Workload(3_800_000, 16_500_000, PAPER_SOURCES, diameter=22),
}
PAPER_COUNTS = {
    ("Orkut", PLAIN): (19.71, 546_900),
    ("Orkut", CTF): (7.010, 184_600),
    ("LiveJournal", PLAIN): (10.21, 190_600),
    ("LiveJournal", CTF): (8.794, 94_690),
    ("Patents", PLAIN): (1.026, 202_800),
    ("Patents", CTF): (3.900, 35_320),
}
AMPLE_MEMORY = 1 << 60


def predicted(
    work: Workload, program: str, ranks: int, memory: int = AMPLE_MEMORY, profile: SearchProfile | None = None
) -> Cost:
    """Without a `profile`, CTF-MFBC's graph is taken to be uniformly random, and read in parts."""
    if program in (CA, CA_FLAT):
        replication = 1 if program == CA_FLAT else None
        plan = best_plan(work, ranks, memory, replication, work.sources, Machine())
        return Cost(*map(sum, zip(*plan.traffic().values(), strict=True)))
    with layouts_of(program, ranks):
        return DryRun(
            profile or _random_profile(work), ranks, work.sources, work.sources, memory, Machine()
        ).total


@cache
def _random_profile(work: Workload) -> SearchProfile:
    return random_graph_profile(work, partitioned=True)
