"""The compiled reading of float32 entries against NumPy's printing."""

import numpy as np

from mfbc.graph.stacks.lengths import MAX_SINGLE, MIN_SINGLE, POWERS_OF_TEN, as_printed
from mfbc.runtime.jit import kernel
from mfbc.simd.buffers import ScalarBuffer


@kernel
def print_all(values, count, powers):
    for index in range(count):
        values[index] = as_printed(values[index], powers)


def test_a_float32_means_the_decimal_that_it_prints_as():
    rng = np.random.default_rng(0)
    edges = np.concatenate([2.0 ** np.arange(-47, 25), 10.0 ** np.arange(-14, 8)]).astype(np.float32)
    singles = np.concatenate(
        [
            *((edges.view(np.int32) + step).view(np.float32) for step in range(-2, 3)),
            np.float32(10 ** rng.uniform(-14, 7.3, 50_000)),
            np.float32(rng.integers(1, 10**6, 20_000) / 10.0 ** rng.integers(0, 15, 20_000)),
            np.float32(rng.integers(1, 2**24, 20_000) / 2.0 ** rng.integers(0, 12, 20_000)),
        ]
    )
    singles = singles[(singles.astype(np.float64) >= MIN_SINGLE) & (singles < MAX_SINGLE)]
    values = singles.astype(np.float64)
    print_all(ScalarBuffer(values), len(values), ScalarBuffer(POWERS_OF_TEN))
    assert singles[values != singles.astype(str).astype(np.float64)].tolist() == []
