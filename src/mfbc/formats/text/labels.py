"""Dictionary encoding of vertex labels.

A label's bytes, padded to whole 64-bit words, are its key in a hash table that takes an array of keys at
once. No Python string is made for each occurrence, except of the rare labels longer than `PREFIX_BYTES`.
Whether the labels are integers or text is decided at the end, once all are known.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import count

import numpy as np

from mfbc.formats.text.tokenizer import PREFIX_BYTES, WORD_BYTES, Cells
from mfbc.graph.labels import KeyTable, Labels
from mfbc.runtime.arrays import Ids

PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
FLOAT_ID = re.compile(rf"({PLAIN_INTEGER.pattern})\.0+")
# The key of a long label is this byte, then the label's index among the long ones. UTF-8 has no such byte.
LONG_LABEL_TAG = 0xFF


class LabelEncoder:
    """Assigns vertex numbers 0, 1, 2, ... to labels in order of first appearance.

    Call `number` on the cells of each chunk, then `labels` once. Labels are compared by their bytes, so 7 and
    007 are different vertices.
    """

    def __init__(self) -> None:
        self._table = KeyTable()
        self._long: dict[str, int] = defaultdict(count().__next__)

    def number(self, cells: Cells) -> Ids:
        """Return the vertex number of each cell, and assign new numbers to new labels."""
        keys = cells.words()
        if keys.shape[1] * WORD_BYTES == PREFIX_BYTES and len(
            long := np.flatnonzero(cells.lengths > PREFIX_BYTES)
        ):
            indices = np.fromiter(map(self._long.__getitem__, cells[long].texts()), np.uint64, len(long))
            keys[long] = 0
            keys[long, 0] = indices << 8 | LONG_LABEL_TAG
        return self._table.number(keys)

    def texts(self) -> list[str]:
        """Return each vertex's label as the file wrote it."""
        keys = self._table.keys
        long_vertices = np.flatnonzero(keys[:, 0] & 0xFF == LONG_LABEL_TAG)
        strings = keys.view(f"S{keys.shape[1] * WORD_BYTES}")[:, 0].copy()
        strings[long_vertices] = b""
        texts = list(map(bytes.decode, strings.tolist()))
        for vertex, text in zip(long_vertices.tolist(), self._long, strict=True):
            texts[vertex] = text
        return texts

    def labels(self) -> Labels:
        """Return the labels for `Contents`: integers if every one is a plain integer, else strings."""
        keys = self._table.keys
        strings = keys.view(f"S{keys.shape[1] * WORD_BYTES}")[:, 0]
        try:
            integers = strings.astype(np.int64)
        except (ValueError, OverflowError):
            return labels_from(self.texts())
        plain = np.array_equal(integers.astype(strings.dtype), strings)
        return Labels(integers if plain else self.texts())


def labels_from(texts: Sequence[str]) -> Labels:
    """Make `Labels` from distinct texts: integers if every one is a plain integer, else strings."""
    if not all(map(PLAIN_INTEGER.fullmatch, texts)):
        return Labels(texts)
    integers = list(map(int, texts))
    return Labels(np.array(integers, np.int64) if max(map(abs, integers), default=0) < 2**63 else integers)
