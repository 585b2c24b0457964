"""The state that all distributed matrices on one communicator share."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from mfbc.algebra.compiled.threads import threads_in_use, use_threads
from mfbc.distributed.shuffle import Shuffle
from mfbc.distributed.variants import Variant
from mfbc.mpi.communicator import Communicator
from mfbc.mpi.machine import Machine


class MatrixContext:
    """The communicator of a set of matrices, their shuffle, and the settings of their tuner.

    This is the part of a `World` that a `DistributedMatrix` depends on.
    """

    def __init__(
        self, ranks: Communicator, *, memory: int, threads: int, seed: int, machine: Machine
    ) -> None:
        self.ranks, self.memory, self.seed, self.machine = ranks, memory, seed, machine
        self.used: Counter[Variant] = Counter()  # How many products have run as each variant.
        self._threads = threads

    @property
    def size(self) -> int:
        """The number of ranks."""
        return self.ranks.size

    def shuffle(self, length: int) -> Shuffle:
        """Return the random permutation that is applied to every matrix side of this length."""
        return Shuffle(length, self.seed)

    @contextmanager
    def together(self) -> Iterator[None]:
        """Run the block as one collective operation: an error on any rank is raised on all.

        Unless the caller has set a number of threads, the ranks of a node divide its cores.
        """
        with self.ranks.together(), use_threads(threads_in_use() or self._threads):
            yield

    def __str__(self) -> str:
        return "1 rank" if self.size == 1 else f"{self.size} ranks"
