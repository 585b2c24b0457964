from fractions import Fraction

import numpy as np
import pytest

from mfbc.runtime.jit import kernel
from mfbc.simd.buffers import ScalarBuffer, VectorBuffer, is_set, prefetch, splat
from mfbc.simd.vector import as_float64, highest_bit, lowest_bit, minimum, reduce_min, reduce_sum, where


@kernel
def exercise(vectors, out):
    prefetch(vectors, 10**9)
    a, b = vectors[0], vectors[1]
    vectors[2] = where(a < b, a * b + 1, minimum(a, b) - splat(vectors, 2))
    out[0], out[1], out[2] = reduce_sum(a), reduce_min(b), vectors.width
    return a >= b


@pytest.mark.parametrize(("kind", "width"), [("float64", 1), ("float32", 64), ("int32", 8)])
def test_lanes_compute_what_numpy_does(kind, width):
    vectors, out = VectorBuffer.zeros(3, kind, width), np.zeros(3)
    a, b, result = vectors.array.reshape(3, width)
    a[:], b[:] = np.random.default_rng(0).integers(1, 9, (2, width))
    mask = exercise(vectors, ScalarBuffer(out))
    assert [mask >> lane & 1 for lane in range(width)] == (a >= b).tolist()
    assert result.tolist() == np.where(a < b, a * b + 1, np.minimum(a, b) - 2).tolist()
    assert out.tolist() == [a.sum(), b.min(), width]


def test_wide_numbers_go_far_beyond_doubles_both_ways():
    @kernel
    def ratios(factors, wide, steps):
        wide[0] = 1
        for _ in range(steps):
            wide[1] = wide[1] + wide[0]  # The geometric series.
            wide[0] = wide[0] * factors[0]
        factors[1] = as_float64(where(0b0111, (1 / wide[0] + wide[2]) * wide[1], 0))

    factors = VectorBuffer.zeros(2, "float64", 4)
    factors.array[:4] = 3, 1e10, 1, 7
    ratios(factors, VectorBuffer.zeros(3, "wide", 4), 5000)
    expected = [float((1 - Fraction(1, f) ** 5000) / (f - 1)) for f in (3, 10**10)]
    assert factors.array[4:].tolist() == pytest.approx([*expected, 5000, 0], rel=1e-12)


def test_integer_scalars_load_as_signed_64_bit_numbers():
    @kernel
    def read(scalars, flag):
        return ~scalars[0], lowest_bit(scalars[0]), highest_bit(scalars[0]), is_set(flag)

    scalars = ScalarBuffer(np.array([2**31 + 4], np.uint32))
    assert read(scalars, ScalarBuffer(np.ones(1, np.uint8))) == (~(2**31 + 4), 2, 31, True)
