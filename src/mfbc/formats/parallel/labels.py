"""Distributed label encoding: one vertex numbering from the labels that each rank has found in its part.

Each label is sent to an owner rank, chosen by its hash, which removes duplicates and keeps the earliest
position. A parallel sort by position then gives the numbering that one process would give on reading the
whole file. No rank gets more than its share of the labels, beside those that its own edges name.
"""

import zlib
from typing import Any

import numpy as np

from mfbc.errors import InputError
from mfbc.formats.parts import Part
from mfbc.formats.text.labels import LabelEncoder, labels_from
from mfbc.formats.text.tokenizer import Cells
from mfbc.graph.labels import BATCH, MAX_KEYS, Labels
from mfbc.mpi.communicator import Communicator
from mfbc.mpi.partitioned_array import PartitionedArray, exchange, own_range, sorted_positions
from mfbc.mpi.partitioned_graph import hash_to_ranks
from mfbc.mpi.partitioned_labels import PartitionedLabels
from mfbc.runtime.arrays import Array, Ids, Offsets


class _PositionEncoder(LabelEncoder):
    """A `LabelEncoder` for one rank's part, which also records the chunk where each label first appears."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: list[int] = []  # The first line of each chunk.
        self._counts = [0]  # The number of distinct labels before each chunk, and after the last.

    def number(self, cells: Cells) -> Ids:
        numbers = super().number(cells)
        self._lines.append(cells.line)
        self._counts.append(max(self._counts[-1], int(numbers.max(initial=-1)) + 1))
        return numbers

    def finish(self) -> tuple[Array, Offsets]:
        """Free the hash table. Return the labels, and positions that order them among those of all parts.

        Chunks are disjoint ranges of lines, and a line has at most two labels. So the new labels of a chunk
        can count up from twice its first line.
        """
        values = self.labels().values
        shifts = 2 * np.array(self._lines, np.int64) - np.array(self._counts[:-1], np.int64)
        super().__init__()
        return values, np.arange(len(values)) + np.repeat(shifts, np.diff(self._counts))


class LabelsPart(Part):
    """The operations on the labels of one rank's part. They take and return `PartitionedLabels`."""

    def __init__(self, ranks: Communicator) -> None:
        self.ranks, self.part, self.parts = ranks, ranks.rank, ranks.size

    def label_encoder(self) -> LabelEncoder:
        return _PositionEncoder()

    def encoded_labels(self, encoder: LabelEncoder, *ends: Ids) -> Labels:
        assert isinstance(encoder, _PositionEncoder)
        labels, vertices = _number(self.ranks, *encoder.finish())
        for column in ends:
            for start in range(0, len(column), BATCH):
                column[start : start + BATCH] = vertices[column[start : start + BATCH]]
        return labels

    def numbered_labels(self, first: int, count: int) -> Labels:
        own = own_range(self.ranks, count)
        return PartitionedLabels(PartitionedArray(self.ranks, count, np.arange(own.start, own.stop) + first))

    def own_labels(self, labels: Labels) -> Array:
        return _array(labels).own

    def first_labels(self, labels: Labels, count: int) -> list[Any]:
        return list(_array(labels).take(np.arange(min(count, len(labels)))).tolist())

    def merge_labels(self, texts: list[str], *ends: Ids) -> Labels | None:
        count = self.total(len(texts))
        own = own_range(self.ranks, count)
        labels, vertices = _number(self.ranks, labels_from(texts).values, np.arange(own.start, own.stop))
        if len(labels) == count:
            return None
        for column in ends:
            column[:] = PartitionedArray(self.ranks, count, vertices).take(column)
        return labels

    def completed_labels(self, labels: Labels, first: int, count: int) -> Labels:
        old = _array(labels)
        named = PartitionedArray.placed(self.ranks, count, old.own - first, np.ones(len(old.own), np.bool_))
        unnamed = np.flatnonzero(~named.own) + named.range.start + first
        start = len(old) + sum(self.gather(len(unnamed))[: self.part])
        new = PartitionedArray.placed(self.ranks, count, np.arange(old.range.start, old.range.stop), old.own)
        new.put(np.arange(start, start + len(unnamed)), unnamed)
        return PartitionedLabels(new)


def gathered_labels(labels: Labels) -> Labels:
    """Return all of the partitioned labels on every rank, as one process would have them. Collective."""
    values = _array(labels).gathered()
    return labels_from(values.tolist()) if values.dtype == object else Labels(values)


def _array(labels: Labels) -> PartitionedArray:
    assert isinstance(labels, PartitionedLabels)
    return labels.array


def _number(ranks: Communicator, values: Array, positions: Offsets) -> tuple[PartitionedLabels, Ids]:
    """Number the distinct labels of all ranks by their earliest positions. Return also each value's vertex.

    Unless all labels are int64, they all become text.
    """
    hashes = values
    if any(ranks.allgather_object(values.dtype == object)):
        values = np.fromiter(map(str, values.tolist()), object, len(values))
        hashes = np.fromiter(map(zlib.crc32, map(str.encode, values)), np.int64, len(values))
    order, sizes = ranks.by_receiver(hash_to_ranks(hashes, ranks.size))
    positions, senders = exchange(ranks, positions[order], sizes)
    values, inverse = _distinct(exchange(ranks, values[order], sizes)[0])
    earliest = np.full(len(values), np.iinfo(np.int64).max)
    np.minimum.at(earliest, inverse, positions)
    del hashes, positions
    numbers = sorted_positions(ranks, [earliest])
    labels = PartitionedArray.placed(ranks, sum(ranks.allgather_object(len(values))), numbers, values)
    if len(labels) > MAX_KEYS:
        raise InputError(f"there are more than {MAX_KEYS:,} vertices")
    vertices = np.empty(len(order), np.int32)
    vertices[order] = exchange(ranks, numbers.astype(np.int32)[inverse], senders)[0]
    return PartitionedLabels(labels), vertices


def _distinct(values: Array) -> tuple[Array, Array]:
    """Return the distinct values, and the index of each value among them."""
    if values.dtype != object:
        return np.unique(values, return_inverse=True)
    indices: dict[str, int] = {}
    inverse = np.fromiter((indices.setdefault(text, len(indices)) for text in values), np.int32, len(values))
    return np.fromiter(indices, object, len(indices)), inverse
