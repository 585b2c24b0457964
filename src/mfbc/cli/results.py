"""The output of scores to the terminal, a pipe, a file or a picture, and of the figures of `--stats`."""

import sys
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from time import perf_counter
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from mfbc.centrality.partitioned_scores import PartitionedScores, without_edges
from mfbc.centrality.run.progress import format_seconds
from mfbc.centrality.scores import Report, Scores
from mfbc.centrality.views import key_texts
from mfbc.cli.terminal import print_facts, print_ranking, say, standard_output
from mfbc.formats import writers
from mfbc.formats.writers.columns import has_junctions
from mfbc.graph.graph import Graph
from mfbc.graph.scored import Ranked, readable
from mfbc.mpi.launcher import output_is_relayed
from mfbc.mpi.partitioned_graph import PartitionedGraph
from mfbc.pictures import check_picture
from mfbc.runtime.screen import is_terminal

if TYPE_CHECKING:
    from mfbc.centrality.measures.table import Centralities

Result: TypeAlias = "Scores | Centralities"


@dataclass(frozen=True, eq=False)
class Outputs:
    """The output flags. `-o -` asks for CSV on standard output, even if that is a terminal."""

    output: str | None
    plot: str | None
    top: int | None
    stats: bool
    shown: int  # The rows of the terminal's table, and the bars of the picture.
    names: bool = False  # Whether a written table ends with the vertices' names.
    is_root: bool = True  # Whether this is rank 0, which alone prints without being asked by `-o -`.

    @property
    def file(self) -> str | None:
        """The path of the output file, or None if the scores go to standard output."""
        return None if self.output == "-" else self.output

    @property
    def keeps_attributes(self) -> bool:
        """Whether the output is a graph file or a layer, which carry over the input's attributes."""
        return self.file is not None and writers.output_format(self.file) not in writers.TABLES

    def check(self) -> None:
        """Refuse, before the graph is read, an output or a picture that could not be written."""
        if self.file is not None:
            writers.check_output(self.file, self.top)
        if self.plot is not None:
            check_picture(self.plot)

    def check_graph(self, graph: Graph, edges: bool) -> None:
        """Refuse, before the run, a graph whose scores the output format could not hold."""
        if self.file is not None:
            if writers.output_format(self.file, graph) != writers.output_format(self.file):
                writers.check_output(self.file, self.top, graph)
            rows = graph.num_edges if edges else graph.num_vertices
            if isinstance(graph, PartitionedGraph):  # Its labels and loops are checked as they are written.
                graph = without_edges(np.arange(0))
            elif edges and graph.origin and graph.origin.layer and has_junctions(graph):
                rows = len(graph.origin.layer.frame)
            elif edges:
                rows += len(set(graph.tails[graph.tails == graph.heads].tolist()))
            writers.check_contents(self.file, graph, min(rows, self.top or rows), self.names)

    def write(self, scores: Result, reading_seconds: float) -> None:
        """Write the scores to every output. A terminal gets a table of the highest, a pipe gets CSV."""
        began, to_terminal = perf_counter(), is_terminal(sys.stdout) and not output_is_relayed()
        for note in dict.fromkeys(scores.report.notes):  # The searches of one run may say the same.
            say(note)
        streams = self.output == "-" or (self.output is None and self.is_root and not to_terminal)
        pages: Iterator[Ranked] = iter([scores.listing()])
        if isinstance(scores, PartitionedScores):
            pages = scores.pages(self.top if streams or self.file is not None else 0)
        if self.file is not None and writers.output_format(self.file, scores.graph) not in writers.TABLES:
            scores.write(self.file)
        elif self.file is not None:
            writers.write_ranking(pages, self.file, self.top, self.names)
        elif streams:
            with suppress(BrokenPipeError), standard_output() as stream:  # `head` closes the pipe.
                writers.stream_ranking(pages, stream, self.top, self.names)
        deque(pages, 0)  # Every rank helps to make every page of partitioned scores.
        if self.output != "-" and to_terminal:
            _print_table(scores, self.shown, self.file)
        if self.plot is not None:
            scores.plot(self.plot, self.shown)
            if to_terminal:
                say(f"Wrote {self.plot}")
        if self.stats:
            print_facts(_stats(scores.report, reading_seconds, perf_counter() - began), sys.stderr)


def _print_table(scores: Result, top: int, file: str | None) -> None:
    """Print the `top` highest scores, and say where all of them are or how to get them."""
    rows = scores.listing()
    positions, columns = rows.ranking(top), rows.value_columns()
    values = next(iter(columns.values()))
    texts = key_texts(rows, positions)
    numbers = {heading: readable(column[positions]) for heading, column in columns.items()}
    has_one_measure = isinstance(scores, Scores) or len(scores) == 1
    bar_fractions = (values[positions] / (values.max(initial=0) or 1)).tolist()
    print_ranking(texts, numbers, bar_fractions if has_one_measure else None)
    if file is not None:
        say(f"Wrote {file}")
    elif len(positions) < len(values):
        order = "" if has_one_measure else f" by {next(iter(numbers))}"
        noun = "rows" if "row" in texts else scores.noun
        example = "scores.gpkg" if has_junctions(scores.graph) else "scores.csv"
        say(f"The top {len(positions):,} of {len(values):,} {noun}{order}. For all, add -o {example}")


def _stats(report: Report, reading_seconds: float, writing_seconds: float) -> Iterator[tuple[str, str]]:
    """Yield the (name, value) rows of `--stats`."""
    scoring_seconds = sum(report.seconds.values())
    yield "engine", report.engine
    yield report.counted, f"{report.sources:,}"
    yield "time", format_seconds(reading_seconds + scoring_seconds + writing_seconds)
    for phase, seconds in [
        ("reading", reading_seconds),
        *report.seconds.items(),
        ("writing", writing_seconds),
    ]:
        yield f"  {phase}", format_seconds(seconds)
    if scoring_seconds and report.traversed_edges:
        speed = float(f"{report.traversed_edges / scoring_seconds:.3g}")
        yield "speed", f"{speed:,.0f} traversed edges a second"
    if report.traffic:
        words, messages, seconds = map(sum, zip(*report.traffic.values(), strict=True))
        yield "critical path", _traffic(words, messages, seconds)
        for phase, cost in report.traffic.items():
            yield f"  {phase}", _traffic(*cost)


def _traffic(words: float, messages: float, seconds: float) -> str:
    return f"{words:,.0f} words, {messages:,.0f} messages, {format_seconds(seconds)}"
