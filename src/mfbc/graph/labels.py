"""Vertex labels, and their numbering from 0 in order of first appearance.

Labels in NumPy arrays are numbered by `KeyTable`, a hash table with linear probing that is written in NumPy.
All keys of a batch probe together, so a probe is a few array operations, and the processor overlaps their
cache misses. Other labels go through a Python dict.
"""

import sys
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence, Sized
from contextlib import AbstractContextManager, nullcontext
from itertools import chain, count
from typing import Any

import numpy as np

from mfbc.errors import EdgeError, InputError
from mfbc.graph.masks import is_masked
from mfbc.runtime.arrays import Array, Ids, Offsets
from mfbc.runtime.once import cached_property

# Keys are numbered this many at a time, so that the temporary arrays stay in the second-level cache.
BATCH = 1 << 16
# Greater than any row, so that `np.minimum.at` can claim an empty slot.
EMPTY_SLOT = np.iinfo(np.int32).max
MAX_KEYS = EMPTY_SLOT - 2 * BATCH
# 2**64 divided by the golden ratio: the multiplier of Fibonacci hashing.
GOLDEN = 0x9E3779B97F4A7C15


class Labels:
    """The label of each vertex, by vertex number. `values` holds integers, or Python objects."""

    def __init__(self, values: Array | Sequence[Hashable]) -> None:
        if not isinstance(values, np.ndarray):
            values = np.fromiter(values, object, len(values))
        self.values: Array = values

    @staticmethod
    def numbered(first: int, count: int) -> "Labels":
        """Return the labels `first`, `first` + 1, ... of `count` vertices."""
        return Labels(np.arange(first, first + count))

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.values.tolist())

    def __getitem__(self, vertex: int) -> Any:
        return self.values.item(vertex)

    @cached_property
    def vertex_of(self) -> dict[Hashable, int]:
        """The vertex number of each label."""
        return dict(zip(self, range(len(self)), strict=True))

    def among(self, labels: Iterable[Hashable]) -> dict[Hashable, int]:
        """Return the vertex of each of these that is a label."""
        return {label: self.vertex_of[label] for label in labels if label in self.vertex_of}

    def find(self, labels: Iterable[Hashable], role: str) -> Ids:
        """Return the vertex numbers of these labels. An error calls them by `role`, such as "sources"."""
        if isinstance(labels, Sized) and _is_mask(labels) and not any(type(own) is bool for own in self):
            raise InputError(f"{role} must hold vertex labels, not a mask of True and False")
        try:
            return np.fromiter(map(self.vertex_of.__getitem__, labels), np.int32)
        except KeyError as error:
            raise InputError(f"{role}: {error.args[0]!r} is not a vertex of the graph") from None
        except TypeError as error:
            raise InputError(f"{role} must hold vertex labels: {error}") from None

    def resolved(self, message: str) -> str:
        """Return a message that names labels. Only `PartitionedLabels` leave something to fill in."""
        return message

    def naming_errors(self) -> AbstractContextManager[None]:
        """Return a context in which the messages of errors are `resolved`."""
        return nullcontext()


def _is_mask(values: Any) -> bool:
    """Tell whether values look like a Boolean mask, which would be taken for the labels 1 and 0."""
    return len(values) > 2 and all(isinstance(value, bool | np.bool_) for value in values)


class KeyTable:
    """A hash table that numbers keys in order of first appearance, a batch at a time.

    A key is a row of 64-bit words: an integer, or the bytes of a name. Keys of different widths are equal if
    they differ only in trailing words of zero. A slot holds the row of its key in the array of keys.
    """

    def __init__(self) -> None:
        self._count = 0
        self._keys: Array = np.zeros((0, 1), np.uint64)
        self._slots: Ids = np.full(2, EMPTY_SLOT, np.int32)

    @property
    def keys(self) -> Array:
        """The distinct keys so far; row i has the number i."""
        return self._keys[: self._count]

    def number(self, keys: Array) -> Ids:
        """Return the number of each row of `keys`. A new key gets the next free number."""
        numbers = np.empty(len(keys), np.int32)
        for start in range(0, len(keys), BATCH):
            numbers[start : start + BATCH] = self._number_batch(keys[start : start + BATCH])
        return numbers

    def _number_batch(self, keys: Array) -> Ids:
        """Append a batch after the known keys, insert it, and keep only the keys that are new."""
        known, (size, width) = self._count, keys.shape
        self._reserve(known + size, width)
        staged = self._keys[known : known + size]
        staged[:, :width], staged[:, width:] = keys, 0
        numbers, slots = self._probe(known, known + size)
        # A new key has claimed its slot with the row of its first appearance. Make those rows consecutive.
        new = np.flatnonzero(numbers == np.arange(known, known + size, dtype=np.int32))
        self._count += len(new)
        final = np.empty(size, np.int32)
        final[new] = self._slots[slots[new]] = np.arange(known, self._count)
        staged[: len(new)] = staged[new]
        recent = np.flatnonzero(numbers >= known)
        numbers[recent] = final[numbers[recent] - known]
        return numbers

    def _probe(self, start: int, stop: int) -> tuple[Ids, Offsets]:
        """Insert the stored rows `start:stop`. Return for each the first row with its key, and the slot."""
        keys = self._keys[start:stop]
        slots = self._home_slots(keys)
        owners, pending = self._claim(keys, slots, np.arange(start, stop, dtype=np.int32))
        while len(pending):
            slots[pending] = tried = (slots[pending] + 1) & (len(self._slots) - 1)
            owners[pending], missed = self._claim(keys.take(pending, axis=0), tried, pending + start)
            pending = pending[missed]
        return owners, slots

    def _claim(self, keys: Array, slots: Offsets, rows: Array) -> tuple[Ids, Offsets]:
        """Give each empty slot to the first row that probes it.

        Return the row that owns each slot, and the positions of the keys that collided with another key.
        """
        owners = self._slots.take(slots)
        if len(free := np.flatnonzero(owners == EMPTY_SLOT)):
            np.minimum.at(self._slots, slots[free], rows[free].astype(np.int32))
            owners[free] = self._slots.take(slots[free])
        found = self._keys.take(owners, axis=0)
        differs = found[:, 0] != keys[:, 0]
        for word in range(1, keys.shape[1]):
            differs |= found[:, word] != keys[:, word]
        return owners, np.flatnonzero(differs)

    def _home_slots(self, keys: Array) -> Offsets:
        """Hash each key to the slot at which its probing starts."""
        mixed = np.zeros(len(keys), np.uint64)
        for word in keys.T[::-1]:  # From the last, so that trailing zeros change nothing.
            mixed += word
            for _ in range(2):
                mixed ^= mixed >> 32
                mixed *= GOLDEN
        mixed >>= 65 - len(self._slots).bit_length()
        return mixed.view(np.int64)

    def _reserve(self, rows: int, width: int) -> None:
        """Make room for `rows` keys of `width` words, and rehash if the table would be over half full."""
        if rows > MAX_KEYS:
            raise InputError(f"there are more than {MAX_KEYS:,} vertices")
        capacity, words = self._keys.shape
        if rows > capacity or width > words:
            grown = np.zeros((2 * rows if rows > capacity else capacity, max(width, words)), np.uint64)
            grown[: self._count, :words] = self.keys
            self._keys = grown
        if 2 * rows > len(self._slots):
            self._slots = np.full(2 << rows.bit_length(), EMPTY_SLOT, np.int32)
            for start in range(0, self._count, BATCH):
                self._probe(start, min(start + BATCH, self._count))


def number_vertices(tails: Any, heads: Any, vertices: Any = None) -> tuple[Labels, Ids, Ids]:
    """Number the vertices of an edge list, and return their labels and each edge's ends as numbers.

    The arguments are arrays, series or iterables of labels. If `vertices` is given it fixes the order, and
    must hold every end.
    """
    tails, heads = _as_column(tails, "tails"), _as_column(heads, "heads")
    if len(tails) != len(heads):
        raise InputError(f"there are {len(tails)} tails but {len(heads)} heads")
    listed = tails[:0] if vertices is None else _as_column(vertices, "vertices")
    values, declared, tails, heads = _number_columns(listed, tails, heads)
    labels = Labels(values)
    if (missing := _first_missing(values)) is not None:
        if missing in declared:
            raise InputError(f"vertices: the label at position {np.argmax(declared == missing)} is missing")
        edge = int(np.argmax((tails == missing) | (heads == missing)))
        role = "tail" if tails[edge] == missing else "head"
        raise EdgeError(f"the {role} of the edge at position {edge} is missing ({labels[missing]})", edge)
    if len(declared) and len(repeats := np.flatnonzero(declared != np.arange(len(declared)))):
        raise InputError(f"vertices: {labels[declared[repeats[0]]]!r} is listed twice")
    if vertices is not None and len(labels) > len(declared):
        edge = int(np.argmax(np.maximum(tails, heads) >= len(declared)))
        name = f"the edge {labels[tails[edge]]}-{labels[heads[edge]]}"
        raise EdgeError(f"{name} has the end {labels[len(declared)]!r}, which is not in vertices", edge)
    return labels, tails, heads


def _as_column(values: Any, role: str) -> Any:
    """Convert a column of labels to a one-dimensional array. A Polars series of strings stays as it is."""
    if isinstance(values, range):
        return np.arange(values.start, values.stop, values.step)
    if isinstance(values, str | bytes) or not hasattr(values, "__iter__"):
        raise InputError(f"{role} must be a list or array of labels, not {type(values).__name__}")
    if _is_polars_series(values):
        if values.dtype == sys.modules["polars"].String and not values.has_nulls():
            return values
        numeric = values.dtype.is_numeric() and not values.has_nulls() and "128" not in str(values.dtype)
        values = values.to_numpy() if numeric else values.to_list()
    if is_masked(values):
        values = values.tolist()
    if not hasattr(values, "__array__"):
        return np.fromiter(values, object)
    array = np.asarray(values)
    if array.ndim != 1:
        raise InputError(f"{role} must have one dimension, not the shape {array.shape}")
    # Dates and durations are kept as objects, since `tolist` can turn those of an array into integers.
    return np.fromiter(values, object) if array.dtype.kind in "mM" else array


def _is_polars_series(values: Any) -> bool:
    return "polars" in sys.modules and isinstance(values, sys.modules["polars"].Series)


def _number_columns(listed: Any, tails: Any, heads: Any) -> tuple[Array, Ids, Ids, Ids]:
    """Return the distinct labels in order of first appearance, and the three columns as indices to them."""
    columns = [listed, tails, heads]
    if all(map(_is_polars_series, columns)):
        # Polars turns the strings into integer codes, and the codes are numbered.
        polars = sys.modules["polars"]
        names = polars.concat([column.unique() for column in columns]).unique()
        codes, *numbers = _number_columns(
            *(x.cast(polars.Enum(names)).to_physical().to_numpy() for x in columns)
        )
        return names.to_numpy()[codes.astype(np.int64)], numbers[0], numbers[1], numbers[2]
    columns = [np.asarray(column) for column in columns]
    types = [column.dtype for column in columns if len(column)]
    if all(dtype.kind == "i" for dtype in types) and (numbered := _number_indices(*columns)):
        return numbered
    # The hash table needs a common type that changes no value: int64 with uint64 would give float64.
    if len({dtype.kind.replace("u", "i") for dtype in types}) == 1 and types[0].kind in "iufSU":
        common = np.result_type(*types)
        if (common.kind == "f") == (types[0].kind == "f") and (common.kind != "f" or common.itemsize <= 8):
            return _number_arrays(columns, common)
    return _number_objects(*columns)


def _number_indices(listed: Array, tails: Array, heads: Array) -> tuple[Array, Ids, Ids, Ids] | None:
    """Number a few signed integers by a table with a slot for each, or return None if they are not small.

    A `KeyTable` takes some forty array operations, which cost more than the numbering of a small graph.
    """
    size = len(listed) + 2 * len(tails)
    if not 0 < size <= BATCH:
        return None
    given = np.empty(size, np.int64)
    given[: len(listed)], given[len(listed) :: 2], given[len(listed) + 1 :: 2] = listed, tails, heads
    highest = int(given.view(np.uint64).max())  # A negative label counts as huge.
    if highest > 4 * size:
        return None
    positions, table = np.arange(size, dtype=np.int32), np.full(highest + 1, size, np.int32)
    np.minimum.at(table, given, positions)  # The position at which each label first appears.
    values = given[table.take(given) == positions]
    table[values] = positions[: len(values)]
    numbers = table.take(given)
    return (
        values,
        numbers[: len(listed)],
        numbers[len(listed) :: 2].copy(),
        numbers[len(listed) + 1 :: 2].copy(),
    )


def _number_arrays(columns: list[Array], common: np.dtype[Any]) -> tuple[Array, Ids, Ids, Ids]:
    """Number columns of numbers or strings of the type `common` by their bytes, in a `KeyTable`."""
    # Pad each label to whole 64-bit words. A character of the kind U takes 4 bytes.
    if common.kind in "SU":
        stored = np.dtype(f"{common.kind}{-(-common.itemsize // 8) * (8 if common.kind == 'S' else 2)}")
    else:
        stored = np.dtype(f"{common.kind}8")
    table = KeyTable()

    def number(*parts: Array) -> Array:
        batch = np.empty((len(parts[0]), len(parts)), stored)
        for index, part in enumerate(parts):
            batch[:, index] = part
        if stored.kind == "f":
            with np.errstate(invalid="ignore"):  # A signalling NaN is refused later, as any other is.
                batch += 0.0  # This turns -0.0 into 0.0, so that equal labels have equal bits.
        keys = batch.reshape(-1).view(np.uint64).reshape(-1, stored.itemsize // 8)
        return table.number(keys).reshape(batch.shape).T

    listed, tails, heads = columns
    declared, ends = number(listed)[0], np.empty((2, len(tails)), np.int32)
    for start in range(0, len(tails), BATCH):
        ends[:, start : start + BATCH] = number(tails[start : start + BATCH], heads[start : start + BATCH])
    values = table.keys.reshape(-1).view(stored)
    return values.astype(np.int64 if stored == np.int64 else object), declared, ends[0], ends[1]


def _number_objects(listed: Array, tails: Array, heads: Array) -> tuple[Array, Ids, Ids, Ids]:
    """Number columns of any hashable labels through a dict."""
    numbers: dict[Hashable, int] = defaultdict(count().__next__)
    ends = chain.from_iterable(zip(tails.tolist(), heads.tolist(), strict=True))
    try:
        declared = np.fromiter(map(numbers.__getitem__, listed.tolist()), np.int32, len(listed))
        pairs = np.fromiter(map(numbers.__getitem__, ends), np.int32, 2 * len(tails))
    except TypeError as error:
        raise InputError(f"labels must be hashable: {error}") from None
    values = np.fromiter(map(_to_python, numbers), object, len(numbers))
    if all(type(value) is int and abs(value) < 2**63 for value in values):
        values = values.astype(np.int64)
    return values, declared, pairs[::2].copy(), pairs[1::2].copy()


def _to_python(label: Any) -> Any:
    """Convert a NumPy scalar to its Python value, unless it is a date or a duration."""
    is_time = isinstance(label, np.datetime64 | np.timedelta64)
    return label.item() if isinstance(label, np.generic) and not is_time else label


def is_missing(value: Any) -> bool:
    """Tell whether a value is None, NaN, NaT or pandas.NA. NaN and NaT differ from themselves."""
    return value is None or type(value).__name__ == "NAType" or value != value


def _first_missing(values: Array) -> int | None:
    """Return the index of the first missing label."""
    if values.dtype != object:
        return None
    return next((vertex for vertex, label in enumerate(values.tolist()) if is_missing(label)), None)
