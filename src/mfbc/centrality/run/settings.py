"""The options that decide how a run is carried out, and do not change the scores."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from mfbc.centrality.run.progress import Progress
from mfbc.errors import InputError
from mfbc.mpi.communicator import Communicator
from mfbc.runtime.files import AnyPath
from mfbc.runtime.resources import positive_count

ENGINES = ("auto", "lanes", "hierarchy", "algebra", "grid")


@dataclass(frozen=True, eq=False)
class Settings:
    """The validated run options of `mfbc.betweenness`. `threads` and `memory` (bytes) are per rank."""

    threads: int
    memory: int
    engine: str = "auto"
    ranks: Communicator = field(default_factory=Communicator)
    replication: int | None = None
    batch_size: int | None = None
    progress: Progress = False
    checkpoint: AnyPath | None = None
    # The reductions to apply in place of the automatic choice. Only tests and benchmarks set it.
    reductions: Collection[str] | None = None
    # Keywords for `LanesEngine` that override its own choices. Only tests and benchmarks set them.
    lanes: dict[str, Any] = field(default_factory=dict)
    # The same for `HierarchyEngine`.
    hierarchy: dict[str, Any] = field(default_factory=dict)

    @property
    def for_engine(self) -> dict[str, Any]:
        """The keywords that every engine takes."""
        return {"threads": self.threads, "memory": self.memory, "batch_size": self.batch_size}

    @classmethod
    def checked(
        cls,
        *,
        threads: int | None = None,
        memory: int | float | str | None = None,
        engine: str = "auto",
        comm: Any = None,
        replication: int | None = None,
        batch_size: int | None = None,
        progress: Progress = None,
        checkpoint: AnyPath | None = None,
    ) -> "Settings":
        """Validate the user's arguments, and fill in the defaults for this machine.

        It is collective: every rank of `comm` calls it, inside `Communicator.together`.
        """
        if engine not in ENGINES:
            raise InputError(f"engine must be one of {', '.join(ENGINES)}, not {engine!r}")
        if replication is not None and engine not in ("auto", "grid"):
            raise InputError(f"replication is for the grid engine, not for {engine}")
        ranks = Communicator.of(comm)
        return cls(
            threads=ranks.threads(threads),
            memory=ranks.memory(memory),
            engine=engine if replication is None else "grid",
            ranks=ranks,
            replication=None if replication is None else positive_count("replication", replication),
            batch_size=None if batch_size is None else positive_count("batch_size", batch_size),
            progress=progress if ranks.rank == 0 or callable(progress) else False,
            checkpoint=checkpoint,
        )
