"""A SIMD vector type for compiled code. The engines keep one source in each lane.

`+ - * /` work lane by lane, on two vectors or on a vector and a scalar, and so do `& | ^` on integers. A
comparison gives a *mask*: an int64 whose bit i stands for lane i.

Vectors are loaded from and stored to a `mfbc.simd.buffers.VectorBuffer`.

Each function below is defined, under the same name, in `mfbc.simd.lowering.vector`.
"""

from types import ModuleType
from typing import Any

from mfbc.runtime.jit import deferred

Lanes = Any  # The annotation for a vector, which exists only in compiled code.
Mask = int


def _lowering() -> ModuleType:
    from mfbc.simd.lowering import vector

    return vector


# Lane by lane.
minimum = deferred(_lowering, "minimum")
maximum = deferred(_lowering, "maximum")
unsigned_minimum = deferred(_lowering, "unsigned_minimum")
signed_maximum = deferred(_lowering, "signed_maximum")
where = deferred(_lowering, "where")
blend = deferred(_lowering, "blend")
as_float64 = deferred(_lowering, "as_float64")
round_down = deferred(_lowering, "round_down")
exponential = deferred(_lowering, "exponential")
# Across the lanes.
reduce_sum = deferred(_lowering, "reduce_sum")
reduce_min = deferred(_lowering, "reduce_min")
# On masks.
lowest_bit = deferred(_lowering, "lowest_bit")
highest_bit = deferred(_lowering, "highest_bit")
# For the compiler.
is_integer = deferred(_lowering, "is_integer")
no_unroll = deferred(_lowering, "no_unroll")
