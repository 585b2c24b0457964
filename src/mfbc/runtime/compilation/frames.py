"""The calling convention of kernels, which needs neither Numba nor Python's C interface.

A *frame* is a block of 64-bit words. The arguments fill it in order, with tuples flattened: a number takes
one word, an array the address of its Python object, and None nothing. The kernel writes its results over the
first words. `mfbc.runtime.compilation.entry` is the compiled side.
"""

import ctypes
import struct
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, Protocol

import numpy as np

_NUMBERS = frozenset({int, float, bool})
_END_OF_TUPLE = ")"


class Argument(Protocol):
    """An object of mfbc's own that a kernel can take, such as a buffer."""

    kernel_type: Hashable  # Determines its Numba type. Its `repr` is the same in every process.
    kernel_words: tuple[int, ...]  # It keeps alive any object whose address is among these.

    @property
    def _numba_type_(self) -> Any:
        """Its Numba type, for which `entry.unpack` is registered."""


def flatten(values: Iterable[Any], key: list[Hashable], words: list[Any]) -> None:
    """Append to `key` what determines the values' Numba types, and to `words` their part of a frame."""
    for value in values:
        kind: Any = type(value)
        if kind in _NUMBERS:
            key.append(kind)
            words.append(value)
        elif (name := getattr(value, "kernel_type", None)) is not None:
            key.append(name)
            words += value.kernel_words
        elif value is None:
            key.append(None)
        elif isinstance(value, tuple):
            key.append(kind)
            flatten(value, key, words)
            key.append(_END_OF_TUPLE)
        elif isinstance(value, np.ndarray):
            key += value.dtype, value.ndim, value.flags.c_contiguous
            words.append(id(value))
        elif isinstance(value, np.integer | np.floating | np.bool_):
            key.append(kind)
            words.append(float(value) if isinstance(value, np.floating) else _signed(int(value)))
        else:
            raise TypeError(f"a kernel cannot take a {kind.__name__}")


def _signed(number: int) -> int:
    """Return the int64 with the same bits as this int64 or uint64."""
    return number - (number >> 63 > 0) * 2**64


def describe(key: Iterable[Hashable]) -> str:
    """Return a key from `flatten` as text that is the same in every process."""
    return " ".join(f"{part!r}{getattr(part, '_fields', '')}" for part in key)


def caller(run: Callable[[Any], None], words: Sequence[Any], results: str) -> Callable[..., Any]:
    """Return a function that packs words like these in a new frame, runs it, and returns the results.

    `results` has a `struct` code for each result, after "(" if they form a tuple.
    """
    is_tuple, codes = results.startswith("("), results.lstrip("(")
    pack = struct.Struct("=" + "".join("d" if type(word) is float else "q" for word in words)).pack_into
    # A Boolean result fills its word with ones, so that its first byte will do in either byte order.
    unpack = struct.Struct("=" + codes.replace("?", "?7x")).unpack_from
    new_frame = ctypes.c_int64 * max(len(words), len(codes), 1)

    def call(words: Sequence[Any]) -> Any:
        frame = new_frame()
        pack(frame, 0, *words)
        run(frame)
        values = unpack(frame)
        return values if is_tuple else values[0] if values else None

    return call
