"""An arena for small workspaces, whose size need not be known beforehand."""

import numpy as np
from numpy.typing import DTypeLike

from mfbc.runtime.arrays import Array
from mfbc.simd.buffers import Arena, ScalarBuffer, aligned_zeros


class LooseArena(Arena):
    """Allocates each array by itself, which spares the pass through a counting arena."""

    def __init__(self) -> None:
        pass

    def array(self, count: int, dtype: DTypeLike) -> Array:
        return aligned_zeros(count * np.dtype(dtype).itemsize).view(dtype)

    def scalars(self, count: int, dtype: DTypeLike) -> ScalarBuffer:
        """Allocate a zeroed `ScalarBuffer`, which need not begin on a cache line."""
        return ScalarBuffer(np.zeros(count, dtype))
