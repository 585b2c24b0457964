"""`PartitionedArray`: a one-dimensional array of which each rank holds one range, and a parallel sort.

Every exchange goes in rounds, so that the messages in flight stay small beside the array.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mfbc.mpi.communicator import Communicator, split_by_counts
from mfbc.runtime.arrays import Array, Offsets

TERMINATOR = "\0"  # Ends each text in a message. No reader accepts a label that has this character.
# The entries that a rank gets at once when it goes through a whole array. It is a multiple of 8.
PAGE = 1 << 16
# The keys that each rank contributes, on average, to the choice of a sort's splitters.
SAMPLES_PER_RANK = 64


def own_range(ranks: Communicator, length: int) -> range:
    """Return the indices that this rank holds of an array of this length."""
    chunk = _chunk(ranks, length)
    return range(min(ranks.rank * chunk, length), min((ranks.rank + 1) * chunk, length))


def _chunk(ranks: Communicator, length: int) -> int:
    return max(1, -(-length // ranks.size))


class PartitionedArray:
    """An array of numbers, records or texts (the dtype `object`). `own` is this rank's `own_range` of it.

    All methods but `len` are collectives, in which each rank gives indices of its own, or none.
    """

    def __init__(self, ranks: Communicator, length: int, own: Array) -> None:
        self.ranks, self.length, self.own = ranks, length, own
        self.range = own_range(ranks, length)
        assert len(own) == len(self.range)

    @classmethod
    def zeros(cls, ranks: Communicator, length: int, dtype: Any) -> "PartitionedArray":
        return cls(ranks, length, np.zeros(len(own_range(ranks, length)), dtype))

    @classmethod
    def placed(cls, ranks: Communicator, length: int, indices: Array, values: Array) -> "PartitionedArray":
        """Make the array that has each rank's `values` at its `indices`, and zeros elsewhere."""
        array = cls.zeros(ranks, length, values.dtype)
        array.put(indices, values)
        return array

    def __len__(self) -> int:
        return self.length

    def take(self, indices: Array) -> Array:
        """Return the entries at these indices."""
        if self.ranks.size == 1:
            return self.own[indices]
        values = np.empty(len(indices), self.own.dtype)
        for batch in self.ranks.rounds(len(indices)):
            order, _, offsets, senders = self._request(indices[batch])
            values[batch][order] = exchange(self.ranks, self.own[offsets], senders)[0]
        return values

    def put(self, indices: Array, values: Array, combine: np.ufunc | None = None) -> None:
        """Store values at these indices, or `combine` them with the entries there."""
        for batch in self.ranks.rounds(len(indices)):
            order, receivers, offsets, _ = self._request(indices[batch])
            arrived = exchange(self.ranks, values[batch][order], receivers)[0]
            if combine is None:
                self.own[offsets] = arrived
            else:
                combine.at(self.own, offsets, arrived)

    def pages(self, wanted: bool) -> Iterator[Array]:
        """Yield the whole array a page at a time where it is `wanted`, and empty pages on other ranks."""
        for first in range(0, self.length, PAGE):
            yield self.take(np.arange(first, min(first + PAGE, self.length) if wanted else first))

    def gathered(self) -> Array:
        """Return the whole array on every rank."""
        return allgather(self.ranks, self.own)

    def _request(self, indices: Array) -> tuple[Offsets, Offsets, Array, Offsets]:
        """Send indices to their owners.

        Return the order in which they were sent, the count for each owner, the offsets in `own` that were
        asked of this rank, and the count from each sender.
        """
        owners, offsets = np.divmod(indices, chunk := _chunk(self.ranks, self.length))
        order, counts = self.ranks.by_receiver(owners)
        return order, counts, *exchange(self.ranks, offsets[order].astype(np.min_scalar_type(chunk)), counts)


def exchange(ranks: Communicator, values: Array, counts: Offsets) -> tuple[Array, Offsets]:
    """Send the next `counts[r]` values to each rank r. Return those received, and each sender's count."""
    parts = split_by_counts(values, counts)
    if values.dtype != object:
        return ranks.alltoall(parts)
    received, sizes = ranks.alltoall(list(map(_encoded, parts)))
    return _decoded(received), np.array(
        [np.count_nonzero(part == 0) for part in split_by_counts(received, sizes)]
    )


def allgather(ranks: Communicator, values: Array) -> Array:
    """Concatenate the numbers or the texts of all ranks, on every rank."""
    if values.dtype != object:
        return ranks.allgather(values)[0]
    return _decoded(ranks.allgather(_encoded(values))[0])


def _encoded(texts: Array) -> Array:
    return np.frombuffer(TERMINATOR.join([*texts, ""]).encode(), np.uint8)


def _decoded(message: Array) -> Array:
    return np.array(message.tobytes().decode().split(TERMINATOR)[:-1], object)


def sorted_positions(ranks: Communicator, keys: Sequence[Array]) -> Offsets:
    """Return the position of each of this rank's rows among the rows of all ranks, in sorted order.

    `keys` are numeric columns, the most significant first. This is a sample sort: splitters from a regular
    sample send each row to the rank that sorts its range, and that rank replies with the position. The ranks
    get even shares only if few rows are equal.
    """
    order = np.lexsort(keys[::-1])
    record = np.dtype([(f"key{i}", key.dtype) for i, key in enumerate(keys)])
    rows = np.empty(len(order), record)
    for name, key in zip(record.names or (), keys, strict=True):
        rows[name] = key[order]
    step = 1 + sum(ranks.allgather_object(len(rows))) // (SAMPLES_PER_RANK * ranks.size)
    sample = np.sort(ranks.allgather(rows[step // 2 :: step])[0])
    splitters = sample[np.arange(1, ranks.size) * len(sample) // ranks.size] if len(sample) else sample
    borders = np.full(ranks.size, len(rows))
    borders[: len(splitters)] = rows.searchsorted(splitters)
    rows, senders = exchange(ranks, rows, np.diff(borders, prepend=0))
    before = sum(ranks.allgather_object(len(rows))[: ranks.rank])
    replies = np.empty(len(rows), np.int64)
    replies[np.lexsort([rows[name] for name in record.names or ()][::-1])] = np.arange(
        before, before + len(rows)
    )
    del rows
    positions = np.empty(len(order), np.int64)
    positions[order] = exchange(ranks, replies, senders)[0]
    return positions
