"""The tables and the plots."""

from itertools import product
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator

from benchmarks.harness import print_table
from benchmarks.paper import predictions as paper
from benchmarks.paper.experiments import Experiment
from benchmarks.paper.runs import PROGRAMS, Result, Run, name_of, profile_of
from mfbc.engines.grid.cost_model import Workload
from mfbc.graph.graph import Graph
from mfbc.graph.statistics import estimated_diameter
from mfbc.mpi.traffic import BYTES_PER_WORD

STYLES = dict(zip(PROGRAMS, ("o-C0", "s--C7", "^-C3", "v:C1"), strict=True))

MISSING = "no result"

Results = dict[Run, Result]


def mteps(run: Run, result: Result) -> float | None:
    """Millions of traversed edges a second: each source traverses each edge."""
    return run.sources * result.edges / result.seconds / 1e6 if run.timed else None


def print_experiment(experiment: Experiment, results: Results) -> None:
    print(f"\n## {experiment.title}\n\n![{experiment.title}]({experiment.name}.png)\n")
    xs = sorted({experiment.x(run) for panel in experiment.panels for run in panel.runs})
    print(f"By {experiment.x_label}: MTEPS where the ranks had cores of their own; words; messages.\n")
    rows = []
    for panel in experiment.panels:
        for program in PROGRAMS:
            runs = [run for run in panel.runs if run.program == program]
            cells = {experiment.x(run): _cell(run, results.get(run)) for run in runs}
            if cells:
                rows.append((panel.title, program, *(cells.get(x, "") for x in xs)))
    print_table(["graph", "program", *xs], rows)


def _cell(run: Run, result: Result | None) -> str:
    if result is None:
        return MISSING
    speed = [f"{mteps(run, result):,.0f}"] if run.timed else []
    return "; ".join(speed + [f"{result.words / 1e3:,.0f}K", f"{result.messages:,.0f}"] * (run.ranks > 1))


def print_counts(runs: list[Run], results: Results, graphs: dict[Any, Graph]) -> None:
    """The models use what they can learn from `graphs`, and the size alone of a graph that is not there."""
    print(f"\n## One batch of {runs[0].sources} sources on {runs[0].ranks:,} ranks, counted\n")
    known = {
        spec: (estimated_diameter(graph), profile_of(graph, runs[0].sources))
        for spec, graph in graphs.items()
    }
    rows = []
    for run in runs:
        if (result := results.get(run)) is None:
            rows.append((name_of(run.graph), run.program, MISSING, "", "", ""))
            continue
        diameter, profile = known.get(run.graph, (None, None))
        work = Workload(result.vertices, result.arcs, run.sources, diameter=diameter)
        model = paper.predicted(work, run.program, run.ranks, profile=profile)
        megabytes = (f"{cost.words * BYTES_PER_WORD / 1e6:,.1f}" for cost in (result, model))
        messages = (f"{cost.messages:,.0f}" for cost in (result, model))
        rows.append((name_of(run.graph), run.program, *megabytes, *messages))
    print_table(["graph", "program", "MB", "MB, model", "messages", "messages, model"], rows)


def print_predictions() -> None:
    print(f"\n## One batch of {paper.PAPER_SOURCES} sources on {paper.PAPER_CORES:,} cores: predicted\n")
    print("From the cost models with 2 GiB a core; nothing was run. The paper has a rank for each node.")
    print("Its figures beside the plain 2D layout are those of CombBLAS.")
    rank_counts = paper.PAPER_CORES, paper.PAPER_NODES
    header = ["graph", "program", *(f"{ranks:,} ranks, predicted" for ranks in rank_counts), "paper"]
    gigabytes, messages = [], []
    for name, program in product(paper.PAPER_GRAPHS, PROGRAMS):
        work, measured = paper.PAPER_GRAPHS[name], paper.PAPER_COUNTS.get((name, program))
        costs = [paper.predicted(work, program, ranks, paper.PAPER_MEMORY // ranks) for ranks in rank_counts]
        size, count = (f"{x:,}" for x in measured) if measured else ("", "")
        gigabytes.append(
            (name, program, *(f"{cost.words * BYTES_PER_WORD / 1e9:.2f}" for cost in costs), size)
        )
        messages.append((name, program, *(f"{cost.messages:,.0f}" for cost in costs), count))
    for title, rows in ("Gigabytes", gigabytes), ("Messages", messages):
        print(f"\n{title} on the critical path:\n")
        print_table(header, rows)


def plot(experiment: Experiment, results: Results, folder: Path) -> None:
    """A column for each graph: its speed, its words and its messages."""
    columns = len(experiment.panels)
    figure = Figure(figsize=(max(3.3 * columns, 6), 8), layout="constrained")
    quantities = {
        "million traversed\nedges a second": mteps,
        experiment.words_label: lambda run, result: result.words / experiment.per(run, result),
        "messages on the critical path": lambda run, result: result.messages,
    }
    grid, lines = figure.subplots(len(quantities), columns, squeeze=False, sharey="row"), {}
    for row, (label, quantity) in zip(grid, quantities.items(), strict=True):
        row[0].set_ylabel(label, fontsize=9)
        for axes, panel in zip(row, experiment.panels, strict=True):
            points = [(run, y) for run in panel.runs if run in results and (y := quantity(run, results[run]))]
            for program, style in STYLES.items():
                if line := [(experiment.x(run), y) for run, y in points if run.program == program]:
                    lines[program] = axes.loglog(*zip(*line, strict=True), style)[0]
            xs = sorted({experiment.x(run) for run, _ in points})
            axes.set_xticks(xs, map(str, xs))
            axes.set_xticks([], minor=True)
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
            axes.yaxis.set_major_formatter(lambda y, _: EngFormatter(sep="")(y) if y >= 1 else f"{y:g}")
            axes.yaxis.set_minor_formatter("")
            axes.grid(alpha=0.3)
            axes.set(xlabel=experiment.x_label, title=panel.title if axes in grid[0] else "")
    figure.suptitle(experiment.title)
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=max(2, columns), frameon=False)
    figure.savefig(folder / f"{experiment.name}.png", dpi=80)
