"""`PartitionedLabels`: the labels of a graph, of which each rank holds those of one range of vertices."""

import re
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import numpy as np

from mfbc.errors import InputError
from mfbc.graph.labels import Labels
from mfbc.mpi.partitioned_array import PartitionedArray
from mfbc.runtime.arrays import Ids

# What stands for a label in a message until it is looked up: its vertex, between two null characters.
PLACEHOLDER = re.compile("\0([0-9]+)\0")


class PartitionedLabels(Labels):
    """Labels in a `PartitionedArray` of int64, or of texts. Asking for all of them is an error.

    One rank alone cannot look a label up. So `labels[vertex]` is only a placeholder for a message, which
    `resolved` or `naming_errors` later replaces.
    """

    def __init__(self, array: PartitionedArray) -> None:
        self.array = array

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, vertex: int) -> Any:
        return f"\0{vertex}\0"

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"{name}: no rank has all the labels of this graph")

    def among(self, labels: Iterable[Hashable]) -> dict[Hashable, int]:
        """Return the vertex of each of these that is a label. All ranks call it with the same labels."""
        wanted, own = set(labels), self.array.own
        if own.dtype == object:
            found = np.flatnonzero([label in wanted for label in own.tolist()])
        else:
            found = np.flatnonzero(np.isin(own, [x for x in wanted if type(x) is int and abs(x) < 2**63]))
        vertices = self.array.ranks.allgather(found + self.array.range.start)[0]
        return dict(zip(self.array.take(vertices).tolist(), vertices.tolist(), strict=True))

    def find(self, labels: Iterable[Hashable], role: str) -> Ids:
        """Return the vertex numbers of these labels. All ranks call it with the same labels."""
        labels = list(labels)
        known = self.among(labels)
        return np.fromiter(known.values(), np.int32)[Labels(list(known)).find(labels, role)]

    def resolved(self, message: str) -> str:
        """Put the labels in place of the placeholders in a message. This is a collective."""
        labels = iter(self.array.take(np.array(PLACEHOLDER.findall(message), np.int64)).tolist())
        return PLACEHOLDER.sub(lambda _: str(next(labels)), message)

    @contextmanager
    def naming_errors(self) -> Iterator[None]:
        """Raise any rank's `InputError` from the block on all ranks, with its placeholders resolved."""
        try:
            with self.array.ranks.together():
                yield
        except InputError as error:
            if PLACEHOLDER.search(str(error)):
                error.args = self.resolved(str(error)), *error.args[1:]
            raise
