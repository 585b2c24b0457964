"""The run of `mfbc betweenness` or `mfbc centrality`: check, read, score and write, with checks first."""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import combinations
from time import perf_counter
from typing import Any, Self

from mfbc.centrality.run.progress import compile_notice
from mfbc.cli.agreement import check_same_job, claim_paths, warn_of_unused_checkpoints
from mfbc.cli.reading import ReadingFlags, given
from mfbc.cli.results import Outputs, Result
from mfbc.cli.scoring import MachineFlags, OutputFlags, QueryFlags
from mfbc.cli.terminal import say
from mfbc.errors import InputError
from mfbc.formats.writers.layers.side_files import check_spares
from mfbc.graph.graph import Graph
from mfbc.mpi.binding import idle_cores_warning
from mfbc.mpi.communicator import Communicator
from mfbc.mpi.launcher import output_is_relayed
from mfbc.mpi.startup import launched_ranks
from mfbc.runtime.budget import reading_budget
from mfbc.runtime.files import check_writable, is_stream, same_file
from mfbc.runtime.resources import memory_budget, positive_count

POSITIVE_OPTIONS = ("threads", "replication", "batch_size", "samples", "top", "settle")
# The keywords of `scoring` in which the ranks of one run may differ.
RANK_OPTIONS = ("threads", "memory", "progress", "checkpoint")
DEFAULT_ROWS_SHOWN = 10


@dataclass(frozen=True, eq=False)
class ScoringJob:
    """A parsed command line of `mfbc betweenness` or `mfbc centrality`."""

    reading: ReadingFlags
    edges: bool
    scoring: dict[str, Any]  # Keywords for `mfbc.betweenness`, or with "measures" for `mfbc.centralities`.
    sampling: dict[str, Any]  # Further keywords for `mfbc.estimate_betweenness`; empty for an exact run.
    list_files: dict[str, str]  # The paths given for "sources", "targets" and "demand".
    point_flags: dict[str, str]  # How to read those that are layers of points.
    outputs: Outputs

    @classmethod
    def of(
        cls,
        reading: ReadingFlags,
        query: QueryFlags,
        machine: MachineFlags,
        outputs: OutputFlags,
        keywords: dict[str, Any],
        sampling: dict[str, Any] | None = None,
    ) -> Self:
        """Make the job from the shared flags, and from the library's `keywords` for a command's own."""
        if warning := idle_cores_warning(machine.threads):
            warnings.warn(warning, stacklevel=1)
        sampling = sampling or {}
        shown = outputs.top or sampling.get("top") or DEFAULT_ROWS_SHOWN
        scoring = query.keywords() | machine.keywords() | keywords
        written = Outputs(**asdict(outputs), shown=shown)
        return cls(reading, query.edges, scoring, sampling, query.files(), query.point_flags(), written)

    def run(self) -> None:
        """Run the job. All ranks read and score. The lowest rank that was given a path writes it."""
        ranks = launched_ranks()
        with ranks.together(), compile_notice(say):
            with ranks.together():  # No rank starts reading until the checks have passed.
                self._check(ranks)
                outputs = self._own_outputs(ranks)
                outputs.check()
            began = perf_counter()
            with reading_budget(ranks.memory(self.scoring.get("memory")), for_scoring=ranks.size == 1):
                graph = self.reading.graph(outputs.keeps_attributes, self._reader(ranks))
                lists = {name: self._read_list(name, graph) for name in self.list_files}
            reading_seconds = perf_counter() - began
            outputs.check_graph(graph, self.edges)
            with self._resume_hint(), graph.labels.naming_errors():
                scores = self._score(graph, lists, ranks)
            outputs.write(scores, reading_seconds)

    @property
    def _inputs(self) -> dict[str, str]:
        """The paths that the job reads, by their names in a message."""
        lists = {f"--{name}": path for name, path in self.list_files.items()}
        return {"the graph": self.reading.file} | lists

    def _check(self, ranks: Communicator) -> None:
        """Refuse bad counts, sizes and paths, and ranks with different jobs, before the graph is read."""
        counts = self.scoring | self.sampling | {"top": self.outputs.top, "settle": self.sampling.get("top")}
        for name in POSITIVE_OPTIONS:
            if counts.get(name) is not None:
                positive_count(f"--{name.replace('_', '-')}", counts[name])
        memory_budget(self.scoring.get("memory"))
        if self.scoring.keys() & {"measures", "decay"}:
            self._check_request()
        read = self._inputs
        piped = [name for name, path in read.items() if path == "-"]
        if len(piped) > 1:
            raise InputError(f"{piped[0]} and {piped[1]} cannot both come from standard input")
        if piped and ranks.size > 1:
            raise InputError(f"standard input reaches only one rank; give {piped[0]} as a file")
        checkpoint = self.scoring.get("checkpoint")
        check_distinct(
            read, given({"-o": self.outputs.file, "--plot": self.outputs.plot, "--checkpoint": checkpoint})
        )
        flags = asdict(self.reading) | self.scoring | self.sampling | self.point_flags | {"edges": self.edges}
        shared = {name: value for name, value in flags.items() if name not in ("file", *RANK_OPTIONS)}
        shared["checkpoint"] = checkpoint is not None
        check_same_job(ranks, {f"values of {_flag(name)}": value for name, value in shared.items()}, read)
        if checkpoint is not None:
            warn_of_unused_checkpoints(ranks, checkpoint)
            if ranks.rank == 0:
                check_writable(checkpoint)

    def _check_request(self) -> None:
        """Refuse measures, options and an engine that do not go together, whatever the graph.

        The library judges them, on the problems that it poses for a graph of one edge.
        """
        from mfbc.centrality.measures.problems import pose
        from mfbc.centrality.measures.selection import Selection
        from mfbc.centrality.query import Query
        from mfbc.centrality.run.plan import check_engine
        from mfbc.centrality.run.settings import Settings

        lists: dict[str, Any] = {name: {(0, 1): 1} if name == "demand" else [0] for name in self.list_files}
        query = Query(
            edges=self.edges, **lists, **self._keywords("normalized", "endpoints", "halve", "decay")
        )
        asked: dict[str, Any] = {"measures": "betweenness", "cutoff": None, "direction": "out"}
        request = Selection.checked(**asked | self._keywords(*asked), query=query).request
        settings = Settings.checked(**self._keywords("engine", "replication", "batch_size"))
        if settings.engine not in ("auto", "lanes"):
            for part in pose(Graph.from_edges([0], [1]), request):
                check_engine(part.posed.problem, settings)

    def _keywords(self, *names: str) -> dict[str, Any]:
        """Return the entries of `scoring` that have these names."""
        return {name: self.scoring[name] for name in names if name in self.scoring}

    def _own_outputs(self, ranks: Communicator) -> Outputs:
        """Return the outputs that fall to this rank, which are none on most ranks. This is a collective."""
        asked = self.outputs
        # Without -o, only rank 0 asks for standard output.
        output = "-" if asked.output is None and ranks.rank == 0 else asked.output
        kept = self._inputs | given({"--checkpoint": self.scoring.get("checkpoint")})
        own = claim_paths(ranks, given({"-o": output, "--plot": asked.plot}), kept, (asked.top, asked.names))
        return replace(
            asked,
            output=asked.output if "-o" in own else None,
            plot=own.get("--plot"),
            is_root=ranks.rank == 0,
        )

    def _reader(self, ranks: Communicator) -> Callable[..., Graph] | None:
        """Return the function that reads the graph on several ranks, or None on one rank.

        It may partition the graph, unless one of the options needs every edge on each rank.
        """
        if ranks.size == 1:
            return None
        from mfbc.centrality.partitioned import read_for_run
        from mfbc.centrality.run.settings import Settings

        needs_whole = {
            "mfbc centrality": self.scoring.get("measures"),
            "--decay": self.scoring.get("decay"),
            "--demand": self.list_files.get("demand"),
            "--epsilon": self.sampling.get("epsilon"),
            "--settle": self.sampling.get("top"),
            "--plot": self.outputs.plot,
            "a graph file as output": self.outputs.keeps_attributes,
        }
        needs = ranks.allgather_object(list(given(needs_whole)))  # The outputs may differ by rank.
        reason = next((f"{name} needs every edge" for names in needs for name in names), None)
        settings = Settings.checked(comm=ranks, **self._keywords("engine", "memory", "replication"))
        return partial(read_for_run, settings=settings, edges=self.edges, whole_reason=reason)

    def _read_list(self, name: str, graph: Graph) -> Any:
        """Read the file given for `--sources`, `--targets` or `--demand`."""
        from mfbc.formats.demand import read_demand
        from mfbc.formats.layers.points import PointOptions, Points
        from mfbc.formats.vertex_lists import read_vertices

        path, role = self.list_files[name], name.removesuffix("s")
        if name == "demand":
            return read_demand(path, graph.labels)
        layer, weight = (self.point_flags.get(f"{role}_{option}") for option in ("layer", "weight"))
        found = read_vertices(path, graph.labels, PointOptions(role, layer, weight))
        if not isinstance(found, Points):
            return found
        say(found.summary)
        return found.frame

    def _score(self, graph: Graph, lists: dict[str, Any], ranks: Communicator) -> Result:
        """Call the library function that the flags select."""
        from mfbc.centrality.betweenness import betweenness, edge_betweenness

        keywords = self.scoring | lists
        if ranks.size > 1:
            keywords["comm"] = ranks
        if "measures" in keywords:
            from mfbc.centrality.measures.functions import centralities

            return centralities(graph, edges=self.edges, **keywords)
        if self.sampling:
            from mfbc.centrality.estimates.estimate import estimate_betweenness

            return estimate_betweenness(graph, edges=self.edges, **self.sampling, **keywords)
        return (edge_betweenness if self.edges else betweenness)(graph, **keywords)

    @contextmanager
    def _resume_hint(self) -> Iterator[None]:
        """If the block is interrupted and a checkpoint exists, say how to resume.

        A launcher may kill its ranks or drop their last words, so under one this is also said beforehand.
        """
        path = self.scoring.get("checkpoint", "")
        if path and output_is_relayed():
            say(f"Progress is saved in {path}; if the run is stopped, the same command resumes it")
        try:
            yield
        except KeyboardInterrupt:
            if os.path.isfile(path):
                say(f"The same command resumes from {path}")
            raise


def _flag(keyword: str) -> str:
    """Return the flag that sets a keyword of the library."""
    return {"top": "--settle", "halve": "--no-halve"}.get(keyword, f"--{keyword.replace('_', '-')}")


def check_distinct(read: dict[str, str], written: dict[str, str]) -> None:
    """Refuse an output path that is also an input or another output. The keys name the flags."""
    for (name, path), (other, other_path) in combinations((written | read).items(), 2):
        other_path = "/dev/stdin" if other_path == "-" and other in read else other_path
        if name in written and same_file(path, other_path) and not is_stream(path):
            raise InputError(f"{path}: {name} would overwrite the file given for {other}")
        if name == "-o" and other in read and path.lower().endswith(".shp") and os.path.exists(other_path):
            check_spares(path, other_path)
