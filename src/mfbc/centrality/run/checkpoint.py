"""Checkpoints: a run saves its partial sums periodically, and a later run resumes from them.

Betweenness is a sum over sources, so the whole state of a run is the set of finished sources and their
sums. Fingerprints of the graph and of the options keep a file from being resumed by a different run.
`checkpoint_file` has the format. The file is the same whether the graph is whole or partitioned.
"""

import hashlib
import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np

from mfbc.centrality.run.checkpoint_file import Header, Identity, encoded, read_flags, read_header, read_sums
from mfbc.centrality.run.plan import HIERARCHY, Plan
from mfbc.centrality.run.thread_pool import PartialSums
from mfbc.errors import InputError
from mfbc.graph.problem import Problem
from mfbc.mpi.communicator import Communicator
from mfbc.mpi.partitioned_array import PAGE, PartitionedArray
from mfbc.runtime.arrays import Array, Flags, Floats
from mfbc.runtime.files import AnyPath, atomic_write, check_writable, is_stream

SAVE_SECONDS = 3.0  # The shortest interval between two periodic saves.
# Slow saves come less often, so that they never take more than this fraction of the run.
MAX_SAVE_FRACTION = 0.01
# The key, among the options, of the number of problems that a run of several has finished.
FINISHED = "finished"


class Checkpoint:
    """A run's checkpoint file: what it held at the start, and when to save it next.

    Every rank constructs one and makes the same calls on it. Only rank 0 reads and writes the file.
    """

    def __init__(self, path: AnyPath, graph: str, options: dict[str, str], ranks: Communicator) -> None:
        """Load the file if it exists, and refuse it if it belongs to another graph or other options.

        `graph` is the graph's fingerprint, and `options` come from `option_fingerprints`.
        """
        self.path, self.ranks = path, ranks
        self.graph, self.options = graph, options
        self.saved: Identity | None = None
        self.resumed_fraction = 0.0
        self._finished: list[Floats] = []  # The final sums of the run's earlier problems.
        self._load()
        self._next_save = time.monotonic() + SAVE_SECONDS
        self._saved_sources, self._warned = -1, False

    @property
    def reductions(self) -> list[str] | None:
        """The reductions that the run must apply in order to resume, or None for a new run."""
        return self.saved.reductions if self.saved else None

    def finished_sums(self, sizes: list[int]) -> list[Floats]:
        """Return the sums of the problems that the saved run had finished, given the sizes of all."""
        if self.saved and (count := int(self.saved.options.get(FINISHED, 0))):
            *self._finished, _ = np.split(self._arrays[1].gathered(), np.cumsum(sizes[:count]))
        return [*self._finished]

    def next_problem(self, sums: Floats) -> None:
        """Keep the final sums of the problem at hand in all later saves, and get ready for another plan."""
        self._finished.append(sums)
        self.saved, self._saved_sources = None, -1

    def begin(self, plan: Plan) -> PartialSums | None:
        """Bind the checkpoint to a plan, which must be done before any save.

        Return the saved partial sums in the engine's vertex order, or this rank's share of them, or None for
        a new run.
        """
        problem, self._permutation = plan.pipeline.problem, plan.permutation
        self._placement = plan.placement() if plan.placement else None
        names = plan.steps
        arrays = (*problem.arcs[:2], problem.source_weights > 0, plan.task_of) if names else ()
        options = self.options | ({FINISHED: str(len(self._finished))} if self._finished else {})
        identity, earlier = (
            Identity(self.graph, options, names, fingerprint(*arrays)),
            sum(map(len, self._finished)),
        )
        size = self._placement.size if self._placement else earlier + problem.size
        self._header = Header(identity, problem.num_vertices, size)
        if not self.saved:
            return None
        if HIERARCHY in self.saved.reductions and HIERARCHY not in names:
            raise self._refusal("it was made by the hierarchy engine, and only that can resume it")
        if HIERARCHY in names and HIERARCHY not in self.saved.reductions:
            raise self._refusal("it was made by another engine; the default engine resumes it")
        if self.saved.reductions and not plan.splits_tasks:
            raise self._refusal("it was made by the lanes engine, and only that can resume it")
        done, sums = self._arrays
        del self._arrays
        if Header(self.saved, len(done), len(sums)) != self._header:
            raise self._refusal("its sums do not fit the graph as it is laid out now")
        if self._placement:
            partial_sums = PartialSums(done.own, sums.take(self._placement.positions))
        else:
            partial_sums = PartialSums(done.gathered(), sums.gathered()[earlier:])
        self._saved_sources = self._count_done(partial_sums)
        total_sources = sum(map(len, plan.engine.tasks))
        self.resumed_fraction = self._saved_sources / max(total_sources, self._saved_sources, 1)
        return PartialSums(*self._permutation.applied(*partial_sums)) if self._permutation else partial_sums

    def is_due(self) -> bool:
        return time.monotonic() >= self._next_save

    def save(self, partial_sums: PartialSums) -> None:
        """Replace the file atomically. On failure, warn once and leave the last save in place.

        With a partitioned graph this is a collective.
        """
        began, sources = time.monotonic(), self._count_done(partial_sums)
        if sources != self._saved_sources and (self.ranks.rank == 0 or self._placement):
            parts = encoded(self._header, *self._pages(partial_sums))
            saved = self.ranks.rank == 0 and self._write(parts)
            deque(parts, 0)  # All ranks take part in every page, also after a write has failed.
            if self._placement:
                saved = self.ranks.allgather_object(saved)[0]
            if saved:
                self._saved_sources = sources
        now = time.monotonic()
        self._next_save = now + max(SAVE_SECONDS, (now - began) / MAX_SAVE_FRACTION)

    @contextmanager
    def saving_on_sigterm(self) -> Iterator[None]:
        """Turn SIGTERM into a `KeyboardInterrupt` within the block, so that the scheduler saves.

        The signal is raised again after the block. A handler that the program installed is left alone.
        """
        in_main_thread = threading.current_thread() is threading.main_thread()
        if not in_main_thread or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
            yield
            return
        received = []

        def unwind(number: int, _: object) -> None:
            received.append(number)
            if len(received) == 1:
                raise KeyboardInterrupt

        signal.signal(signal.SIGTERM, unwind)
        try:
            yield
        finally:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            if received:
                signal.raise_signal(signal.SIGTERM)

    def _count_done(self, partial_sums: PartialSums) -> int:
        count = int(np.count_nonzero(partial_sums.done))
        return sum(self.ranks.allgather_object(count)) if self._placement else count

    def _pages(self, partial_sums: PartialSums) -> tuple[Iterable[Array], Iterable[Array]]:
        """Return the flags and the sums in the file's order, in pages that only rank 0 is sure to get."""
        done, sums = self._permutation.restored(*partial_sums) if self._permutation else partial_sums
        if self._placement is None:
            return [done], [*self._finished, sums]
        ranks, (size, positions) = self.ranks, self._placement
        return (
            PartitionedArray(ranks, self._header.vertices, done).pages(ranks.rank == 0),
            PartitionedArray.placed(ranks, size, positions, sums).pages(ranks.rank == 0),
        )

    def _write(self, parts: Iterator[bytes]) -> bool:
        """Write the file, and tell whether that succeeded."""
        try:
            with atomic_write(self.path) as file:
                file.writelines(parts)
        except InputError as error:
            if not self._warned:
                self._warned = True
                warnings.warn(f"{error}; the run goes on without new checkpoints", RuntimeWarning, 2)
            return False
        return True

    def _load(self) -> None:
        """Read the file on rank 0 if it exists, check it, and deal its arrays out to the ranks."""
        with self._opened() as file:
            try:
                header = read_header(file) if file else None
            except InputError as error:
                raise self._refusal(str(error)) from None
            if (header := self.ranks.allgather_object(header)[0]) is None:
                return
            self._check(header.identity)

            def dealt(length: int, dtype: type, read: Callable[[BinaryIO, int], Array]) -> PartitionedArray:
                array = PartitionedArray.zeros(self.ranks, length, dtype)
                for first in range(0, length, PAGE):
                    page = read(file, min(PAGE, length - first)) if file else array.own[:0]
                    array.put(first + np.arange(len(page)), page)
                return array

            self._arrays = dealt(header.vertices, np.bool_, read_flags), dealt(header.sums, float, read_sums)
            self.saved = header.identity

    def _check(self, saved: Identity) -> None:
        """Refuse a file that was made for another graph or with other options."""
        if saved.graph != self.graph:
            raise self._refusal("it was made for another graph, or for other weights or directions")
        if saved.options.get("zones") != self.options.get("zones"):
            raise self._refusal(_zones_mismatch(saved.options, self.options))
        names = [name for name in self.options | saved.options if name != FINISHED]
        if changed := [name for name in names if saved.options.get(name) != self.options.get(name)]:
            hint = " (or another sample of sources)" if "sources" in changed else ""
            raise self._refusal(f"it was made with other options: {', '.join(changed)}{hint}")

    @contextmanager
    def _opened(self) -> Iterator[BinaryIO | None]:
        """Open the file on rank 0. Yield None on the other ranks, and if there is no file."""
        if self.ranks.rank == 0:
            if is_stream(self.path):
                raise self._refusal("it is not a regular file")
            check_writable(self.path)
        if self.ranks.rank != 0 or not os.path.exists(self.path):
            yield None
            return
        try:
            with open(self.path, "rb") as file:
                yield file
        except OSError as error:
            raise self._refusal(str(error.strerror).lower()) from None

    def _refusal(self, cause: str) -> InputError:
        name = os.fspath(self.path)
        return InputError(
            f"{name}: cannot resume from this file, because {cause}. Remove it, or name another"
        )


def fingerprint(*arrays: Any) -> str:
    """Hash the arrays' values, independently of byte order, integer width and partition."""
    digest = hashlib.sha256()
    for array in arrays:
        if array is not None:
            digest.update(len(array).to_bytes(8, "little"))
            for page in array.pages(True) if isinstance(array, PartitionedArray) else [array]:
                digest.update(np.ascontiguousarray(page, "<f8" if page.dtype.kind == "f" else "<i8").data)
    return digest.hexdigest()[:32]


def option_fingerprints(
    problem: Problem, cutoff: Any, zones: Flags | None, ranks: Communicator
) -> dict[str, str]:
    """Return a fingerprint of each option that changes the sums, by the option's name.

    `cutoff` is as the user gave it. "zones" is absent if there are none, as it is in the files of
    releases that knew no zones.
    """
    demand = problem.demand
    sources, targets = (
        PartitionedArray(ranks, problem.num_vertices, weights) if problem.share else weights
        for weights in (problem.source_weights, problem.target_weights)
    )
    options = {
        "edges": str(problem.edges),
        "endpoints": str(problem.endpoints),
        "cutoff": "None" if problem.cutoff is None else repr(float(cutoff)),
        "sources": fingerprint(sources),
        "targets": fingerprint(targets),
        "demand": "None" if demand is None else fingerprint(demand.indptr, demand.indices, demand.data),
    }
    return options if zones is None else options | {"zones": fingerprint(zones)}


def measure_fingerprints(problems: list[Problem]) -> dict[str, str]:
    """Return what `option_fingerprints` leaves out: any `Measures`, and the targets of later problems."""
    if len(problems) == 1 and problems[0].measures is None:
        return {}
    text = repr([problem.measures and tuple(problem.measures) for problem in problems])
    later_targets = (problem.target_weights for problem in problems[1:])
    return {"measures, cutoffs or decay": fingerprint(np.frombuffer(text.encode(), np.uint8), *later_targets)}


def _zones_mismatch(saved: dict[str, str], wanted: dict[str, str]) -> str:
    """Say how the zones of a saved run differ from those of this one, and what would resume it."""
    flag = "--through-zones (through_zones=True)"
    if "zones" not in saved:
        return f"its paths pass through zones, so it resumes only with {flag}"
    if "zones" not in wanted:
        return f"its paths pass through no zone, so it resumes only without {flag}"
    return "it was made with other zones"
