"""`Part`: the steps of a reader that need the whole file, of which a process may have read only a part."""

from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from itertools import chain, islice
from typing import Any, TypeVar

import numpy as np

from mfbc.formats.stream.source import Source
from mfbc.formats.text.labels import LabelEncoder, labels_from
from mfbc.formats.text.tokenizer import Syntax
from mfbc.graph.labels import Labels
from mfbc.runtime.arrays import Array, Ids

Value = TypeVar("Value")


class Part:
    """The part of a file that this process reads, with the operations that span all parts.

    This base class stands for the whole file. `mfbc.formats.parallel` has the subclass for one MPI rank,
    where the methods are collective. Each part also owns the labels of one range of vertices, and the ranges
    are in the order of the parts.
    """

    part, parts = 0, 1  # This part's index, and the number of parts.
    keeps_order = False  # Whether `Contents.lines` is needed even without weights, to order the edges.

    def gather(self, value: Value) -> list[Value]:
        """Return a small value from each part."""
        return [value]

    def total(self, count: int) -> int:
        """Sum a count over all parts."""
        return sum(self.gather(int(count)))

    def first(self, values: Iterable[Value]) -> Value | None:
        """Return the first value of the first part that has any."""
        return next(chain.from_iterable(self.gather(list(islice(values, 1)))), None)

    def require_whole(self, reason: str) -> None:
        """Give up reading in parts. All parts must give the same `reason`, which the summary states."""

    def require_whole_rows(self, source: Source, syntax: Syntax) -> None:
        """Give up reading in parts if a quoted cell runs from one part into the next."""

    def earliest_error(self) -> AbstractContextManager[None]:
        """Return a context for work without collectives. It raises the `FormatError` of the lowest line."""
        return nullcontext()

    def label_encoder(self) -> LabelEncoder:
        """Make the encoder for this part's labels, to be passed to `encoded_labels` afterwards."""
        return LabelEncoder()

    def encoded_labels(self, encoder: LabelEncoder, *ends: Ids) -> Labels:
        """Return the whole file's labels, and renumber `ends` in place from the encoder's numbers."""
        return encoder.labels()

    def numbered_labels(self, first: int, count: int) -> Labels:
        """Return the labels `first`, `first` + 1, ... of `count` vertices."""
        return Labels.numbered(first, count)

    def own_labels(self, labels: Labels) -> Array:
        """Return the labels of this part's range of vertices."""
        return labels.values

    def first_labels(self, labels: Labels, count: int) -> list[Any]:
        """Return the labels of the first `count` vertices, whichever parts own them."""
        return list(labels.values[:count].tolist())

    def merge_labels(self, texts: list[str], *ends: Ids) -> Labels | None:
        """Rename this part's vertices to `texts`, and merge the vertices that then have one name.

        Return the new labels, and renumber `ends` in place. If no names are equal, return None instead.
        """
        numbers: dict[str, int] = {}
        vertices = np.array([numbers.setdefault(text, len(numbers)) for text in texts], np.int32)
        if len(numbers) == len(texts):
            return None
        for column in ends:
            column[:] = vertices[column]
        return labels_from(list(numbers))

    def completed_labels(self, labels: Labels, first: int, count: int) -> Labels:
        """Append the missing ones of the integers `first`, `first` + 1, ... so that there are `count`."""
        unnamed = np.ones(count, np.bool_)
        unnamed[labels.values - first] = False
        return Labels(np.concatenate((labels.values, np.flatnonzero(unnamed) + first)))
