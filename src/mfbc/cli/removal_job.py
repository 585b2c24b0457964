"""The runs of `mfbc communities` and `mfbc dismantle`: check, read, remove, and write.

Each removal waits for the one before, so a run is not shared among MPI ranks. As with `mfbc generate`, only
rank 0 prints, and each rank writes the files that it was given.
"""

import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mfbc.centrality.removal.communities import Communities, girvan_newman
from mfbc.centrality.removal.dismantling import Dismantling, dismantle
from mfbc.centrality.run.progress import compile_notice
from mfbc.cli.job import DEFAULT_ROWS_SHOWN, check_distinct
from mfbc.cli.reading import ReadingFlags, given
from mfbc.cli.results import Outputs
from mfbc.cli.terminal import print_ranking, say, standard_output, unsilence_messages
from mfbc.formats import writers
from mfbc.graph.graph import Graph
from mfbc.graph.origin import counted
from mfbc.graph.scored import readable, short_name, vertex_name
from mfbc.mpi.launcher import INDEPENDENT_JOBS, launch, output_is_relayed
from mfbc.runtime.budget import reading_budget
from mfbc.runtime.files import is_stream
from mfbc.runtime.resources import memory_budget, positive_count
from mfbc.runtime.screen import is_terminal

MEMBERS_SHOWN = 3  # Of each community, in a terminal.


@dataclass(frozen=True)
class RemovalJob:
    """The flags that both commands have."""

    reading: ReadingFlags
    machine: dict[str, Any]  # The keywords `threads`, `memory` and `progress`, where given.
    output: str | None
    plot: str | None
    names: bool

    def communities(self, count: int | None) -> None:
        """Run `mfbc communities`."""
        self._run(partial(girvan_newman, communities=count), _report_communities, {"--communities": count})

    def dismantle(self, count: int | None, edges: bool) -> None:
        """Run `mfbc dismantle`."""
        remove = partial(dismantle, count=count, edges=edges)
        self._run(remove, _report_dismantling, {"--count": count}, edges, max_rows=count)

    def _run(
        self,
        remove: Callable[..., Communities | Dismantling],
        report: Callable[[Any, bool], None],
        counts: dict[str, int | None],
        edges: bool = False,
        max_rows: int | None = None,
    ) -> None:
        rank, ranks = launch()
        if ranks > 1:
            message = f"the removals are made one after another, so {ranks} ranks are no faster than one"
            warnings.warn(f"{message}. {INDEPENDENT_JOBS}", stacklevel=1)
        output = self.output
        if rank:
            output = None if output in (None, "-") or is_stream(output) else output
            if output is None and self.plot is None:
                return
        outputs = Outputs(output, self.plot, top=None, stats=False, shown=0, names=self.names)
        try:
            for name, value in given(counts | {"--threads": self.machine.get("threads")}).items():
                positive_count(name, value)
            check_distinct({"the graph": self.reading.file}, given({"-o": outputs.file, "--plot": self.plot}))
            outputs.check()
            with compile_notice(say):
                with reading_budget(memory_budget(self.machine.get("memory")), for_scoring=True):
                    graph = self.reading.graph(outputs.keeps_attributes)
                self._check_contents(outputs.file, graph, edges, max_rows)
                result = remove(graph, **self.machine)
            self._write(result, outputs.file, report)
        except Exception:
            unsilence_messages()  # This rank's files may be its own, and so may its error.
            raise

    def _check_contents(self, file: str | None, graph: Graph, edges: bool, max_rows: int | None) -> None:
        """Refuse, before the run, a graph whose result the output format could not hold."""
        if file is not None:
            rows = graph.num_edges if edges else graph.num_vertices
            writers.check_contents(file, graph, min(rows, max_rows or rows), self.names)

    def _write(
        self, result: Communities | Dismantling, file: str | None, report: Callable[[Any, bool], None]
    ) -> None:
        """Write the result to every output. A terminal gets a short table, and a pipe gets CSV."""
        to_terminal = is_terminal(sys.stdout) and not output_is_relayed() and self.output != "-"
        if file is not None:
            result.write(file, names=self.names)
        elif not (to_terminal or launch().rank):
            with suppress(BrokenPipeError), standard_output() as stream:  # `head` closes the pipe.
                writers.stream_ranking([result.table()], stream, names=self.names)
        report(result, to_terminal)
        if to_terminal:
            say(f"Wrote {file}" if file else "For the whole table, add -o result.csv")
        if self.plot is not None:
            result.plot(self.plot)
            if to_terminal:
                say(f"Wrote {self.plot}")


def _report_communities(found: Communities, with_table: bool) -> None:
    """Say how good the partition is. The table has the largest communities, and their best-linked members."""
    graph = found.graph
    if with_table:
        by_degree = np.argsort(-graph.arcs.degrees(), kind="stable")
        numbers = found.table().values["community"][by_degree]
        groups = [by_degree[numbers == number + 1] for number in range(min(found.count, DEFAULT_ROWS_SHOWN))]
        members = [
            ", ".join(short_name(graph, vertex) for vertex in group[:MEMBERS_SHOWN])
            + (", ..." if len(group) > MEMBERS_SHOWN else "")
            for group in groups
        ]
        sizes = [f"{len(group):,}" for group in groups]
        print_ranking(
            {"members": members}, {"size": sizes}, [len(group) / len(groups[0]) for group in groups]
        )
    weights = " by the strengths" if graph.strength else " without the lengths" if graph.weighted else ""
    modularity = found.modularity[found.count]
    is_best = len(found.removed) == graph.num_edges and modularity == max(found.modularity.values())
    say(
        f"{counted(found.count, 'community', 'communities')}, with a modularity of {modularity:.4f}{weights}"
        + (f": the best of {counted(len(found.modularity), 'partition')}" if is_best else "")
    )


def _report_dismantling(attack: Dismantling, with_table: bool) -> None:
    """Say what the removals did to the largest component. The table has the first of them."""
    table, largest, start = attack.table(), attack.largest_component, attack.largest_at_start
    if with_table:
        shown = slice(DEFAULT_ROWS_SHOWN)
        texts = {
            heading: [vertex_name(attack.graph, vertex) for vertex in vertices[shown]]
            for heading, vertices in table.keys.items()
        }
        sizes = [f"{size:,}" for size in largest[shown]]
        numbers = {"betweenness": readable(attack.scores[shown]), "largest component": sizes}
        print_ranking(texts, numbers, (largest[shown] / max(start, 1)).tolist())
    # The first step at which at most a half and a tenth are left, and the last step.
    marks = {
        int(np.argmax(largest * parts <= start)) for parts in (2, 10) if (largest * parts <= start).any()
    }
    marks |= {len(largest) - 1} if len(largest) else set()
    course = "".join(f", {largest[step]:,} after {counted(step + 1, 'removal')}" for step in sorted(marks))
    say(f"The largest component has {counted(start, 'vertex', 'vertices')} at first{course}")
