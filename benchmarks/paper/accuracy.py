"""CTF-MFBC's counted words beside the predicted ones: python -m benchmarks.paper.accuracy [RANKS ...]"""

import sys

from benchmarks.harness import print_table
from benchmarks.paper.predictions import AMPLE_MEMORY
from benchmarks.paper.runs import CTF, Made, Run, load, measure_all, profile_of
from mfbc.engines.grid.cost_model import Workload
from mfbc.mpi.communicator import Communicator
from mfbc.mpi.machine import this_machine
from mfbc.prediction.algebra import DryRun
from mfbc.prediction.frontiers import random_graph_profile

RANKS = (2, 4, 6, 8, 16)
# Each graph, with the number of sources and the batch size.
CASES = (
    (Made("R-MAT", 12, 10), 128, 128),
    (Made("R-MAT", 11, 40, weighted=True), 32, 32),
    (Made("R-MAT", 10, 60, directed=True), 32, 16),
    (Made("uniform", 3500, 5), 64, 64),
    (Made("uniform", 1500, 14, weighted=True, directed=True), 48, 48),
    (Made("uniform", 900, 80, directed=True), 8, 8),
)


def main() -> None:
    sizes = tuple(map(int, sys.argv[1:])) or RANKS
    runs = [[Run(spec, CTF, p, *batches, False) for p in sizes] for spec, *batches in CASES]
    results = measure_all([run for row in runs for run in row], None, threads=1, memory=AMPLE_MEMORY)
    rows = []
    for (spec, sources, batch_size), row in zip(CASES, runs, strict=True):
        graph = load(spec, Communicator())
        work = Workload(graph.num_vertices, len(graph.arcs.head), sources, 4 * graph.weighted)
        profiles = profile_of(graph, sources), random_graph_profile(work, partitioned=True)
        cells = []
        for run in row:
            words = results[run].words
            dry = (
                DryRun(each, run.ranks, sources, batch_size, AMPLE_MEMORY, this_machine())
                for each in profiles
            )
            cells.append(
                "; ".join([f"{words / 1e3:,.0f}K", *(f"{each.total.words / words:.2f}" for each in dry)])
            )
        rows.append((str(spec), sources, batch_size, *cells))
    print_table(["graph", "sources", "batch", *(f"{p} ranks" for p in sizes)], rows)


if __name__ == "__main__":
    main()
