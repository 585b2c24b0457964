"""Arrays as the kernels see them: bare pointers, without bounds, strides or negative indices.

An item of a `VectorBuffer` is a SIMD vector, and an item of a `ScalarBuffer` is a number. Every integer
scalar loads as int64, so that masks and indices mix without Numba's promotion rules for unsigned types.
With `MFBC_BOUNDSCHECK=1` a buffer also carries its length, and every load and store is checked.
"""

from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from mfbc.runtime.arrays import CACHE_LINE, Array
from mfbc.runtime.jit import deferred, pointer_words
from mfbc.simd.kinds import WIDE


def _lowering() -> ModuleType:
    from mfbc.simd.lowering import buffers

    return buffers


# Each is defined, under the same name, in `mfbc.simd.lowering.buffers`.
splat = deferred(_lowering, "splat")
in_parts = deferred(_lowering, "in_parts")
prefetch = deferred(_lowering, "prefetch")
is_set = deferred(_lowering, "is_set")


@cache
def _scalar_name(dtype: np.dtype[Any]) -> str:
    """Return the Numba name of a dtype. Cached, as `dtype.name` is the slowest part of making a buffer."""
    assert dtype.isnative
    return "uint8" if dtype.kind == "b" else dtype.name


class _Buffer:
    """Keeps an array alive while compiled code holds its address. Only compiled code indexes it."""

    def __init__(self, array: Array, kind: str, width: int | None) -> None:
        self.array, self.kernel_words = array, pointer_words(array)
        self.kernel_type = kind, width

    @property
    def _numba_type_(self) -> Any:
        return _lowering().buffer_type(*self.kernel_type)

    def __getitem__(self, index: int) -> Any:
        raise TypeError("index the buffer's array instead")

    def __setitem__(self, index: int, value: Any) -> None:
        raise TypeError("index the buffer's array instead")


class ScalarBuffer(_Buffer):
    """A buffer whose items are the numbers of a NumPy array."""

    def __init__(self, array: Array) -> None:
        super().__init__(np.ascontiguousarray(array), _scalar_name(array.dtype), None)


class VectorBuffer(_Buffer):
    """A view of any array's memory as vectors of `width` lanes. `kind` is a NumPy type's name, or "wide"."""

    def __init__(self, array: Array, kind: str, width: int) -> None:
        assert array.flags.c_contiguous
        self.kind, self.width = kind, width
        super().__init__(array, kind, width)

    @classmethod
    def zeros(cls, count: int, kind: str, width: int) -> "VectorBuffer":
        """Allocate `count` zero vectors, aligned to a cache line."""
        dtype = np.dtype(np.complex128 if kind == WIDE else kind)
        return cls(aligned_zeros(count * width * dtype.itemsize).view(dtype), kind, width)


class Arena:
    """A bump allocator of zeroed arrays. One block holds them all, so that it can get huge pages.

    An arena without a size is a *counting* arena: it returns empty arrays and only adds up the requests. So
    the code that allocates a thread's buffers also measures them.
    """

    def __init__(self, size: int | None = None) -> None:
        self.block = aligned_zeros(size or 0)
        self.used = 0

    @staticmethod
    def size_for(allocate: Callable[["Arena"], object]) -> int:
        """Return the number of bytes that `allocate` takes from an arena."""
        allocate(counting := Arena())
        return counting.used

    def array(self, count: int, dtype: DTypeLike) -> Array:
        """Allocate a zeroed array that begins on a cache line."""
        begin, size = self.used, count * np.dtype(dtype).itemsize
        self.used += -(-size // CACHE_LINE) * CACHE_LINE
        return self.block[begin : begin + size].view(dtype)

    def scalars(self, count: int, dtype: DTypeLike) -> ScalarBuffer:
        """Allocate a zeroed `ScalarBuffer`."""
        return ScalarBuffer(self.array(count, dtype))

    def copy(self, values: Array) -> ScalarBuffer:
        """Allocate a `ScalarBuffer` that holds a copy of `values`."""
        array = self.array(len(values), values.dtype)
        array[:] = values[: len(array)]
        return ScalarBuffer(array)


def lane_bytes(kind: str) -> int:
    """Return the size of one lane of this kind."""
    return 16 if kind == WIDE else np.dtype(kind).itemsize


def aligned_zeros(size: int) -> Array:
    """Allocate zeroed bytes that begin on a cache line. The system maps their pages only on first touch."""
    raw = np.zeros(size + CACHE_LINE, np.uint8)
    return raw[-raw.ctypes.data % CACHE_LINE :][:size]
