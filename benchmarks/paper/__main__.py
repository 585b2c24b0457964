"""Writes the tables and plots of the paper's evaluation to a folder."""

import argparse
import sys
from contextlib import redirect_stdout
from pathlib import Path

from benchmarks.harness import check, processor, to_igraph
from benchmarks.paper import report
from benchmarks.paper.experiments import PAPER, SMALL, experiments, table_runs
from benchmarks.paper.runs import load, measure_all, sources_of, spaced
from mfbc.mpi.communicator import Communicator
from mfbc.runtime.resources import memory_budget


def check_against_igraph(results: report.Results) -> None:
    """The runs from the same sources agree with each other already, so one of each is enough."""
    for (spec, count), result in {
        (run.graph, run.sources): result for run, result in results.items()
    }.items():
        graph = load(spec, Communicator())
        peer, weights = to_igraph(graph)
        expected = peer.betweenness(sources=sources_of(graph.arcs.degrees(), count).tolist(), weights=weights)
        check(result.scores, spaced(expected), str(spec))


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.paper", description=__doc__)
    parser.add_argument(
        "graphs", nargs="*", type=Path, help="real graphs; without any, generated ones stand in"
    )
    parser.add_argument("-o", "--output", type=Path, default=Path("build/paper"), help="default: build/paper")
    parser.add_argument("--paper-sizes", action="store_true", help="scale 22, on up to 128 nodes")
    parser.add_argument("--launcher", help='what starts {} ranks, as "srun -N {} -n {}"; default: mpiexec')
    parser.add_argument("--memory", type=memory_budget, help="of a rank, as 48G; default: half its share")
    arguments = parser.parse_args()
    sizes, folder = PAPER if arguments.paper_sizes else SMALL, arguments.output
    for path in arguments.graphs:
        if not path.is_file():
            parser.error(f"{path} is not a file")
    folder.mkdir(parents=True, exist_ok=True)

    figures, table = experiments(sizes, arguments.graphs), table_runs(sizes, arguments.graphs)
    runs = [run for figure in figures for panel in figure.panels for run in panel.runs] + table
    results = measure_all(runs, arguments.launcher, threads=sizes.threads, memory=arguments.memory)
    if not results:
        sys.exit("No run has a result, so nothing was written")
    graphs = {}
    if not arguments.paper_sizes:  # This process could not hold the paper's graphs.
        check_against_igraph(results)
        graphs = {spec: load(spec, Communicator()) for spec in {run.graph for run in table}}

    with (folder / "tables.md").open("w", encoding="utf-8") as file, redirect_stdout(file):
        print(f"# The paper's evaluation\n\nWritten by `python -m benchmarks.paper` on {processor()}.")
        for figure in figures:
            report.print_experiment(figure, results)
            report.plot(figure, results, folder)
        report.print_counts(table, results, graphs)
        report.print_predictions()
    print(f"Wrote {folder / 'tables.md'} and its plots")
    if missing := set(runs) - set(results):
        sys.exit(f"{len(missing)} of {len(set(runs))} runs have no result, for the reasons above")


if __name__ == "__main__":
    main()
