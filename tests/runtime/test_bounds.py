"""Each kind of access out of range raises IndexError in the debug mode. `make test-bounds` runs these."""

import os

import numpy as np
import pytest

from mfbc.algebra.compiled.blocks import block_like
from mfbc.algebra.compiled.lowering import TILE_LANES, entries_at
from mfbc.algebra.compiled.store import Store, number_kind, scratch, strided
from mfbc.runtime.jit import kernel, phase
from mfbc.simd.buffers import Arena, ScalarBuffer, VectorBuffer, is_set, prefetch

pytestmark = [
    pytest.mark.bounds,
    pytest.mark.skipif(os.environ.get("MFBC_BOUNDSCHECK") != "1", reason="needs MFBC_BOUNDSCHECK=1"),
]
DOUBLES = number_kind(np.dtype(np.float64))


@kernel
def load(items, i):
    items[i]


@kernel
def store(items, i):
    items[i] = 1.0


@phase
def inner_load(items, i):
    return items[i]


@kernel
def load_in_phase(items, i):
    inner_load(items, i)


def assert_range(access, inside, outside):
    for index in inside:
        access(index)
    for index in outside:
        with pytest.raises(IndexError):
            access(index)


def padded(count, dtype=np.float64):
    """An array with room on both sides, so that an access that is not caught does no harm."""
    return np.zeros(count + 256, dtype)[128:-128]


@pytest.mark.parametrize("access", [load, store, load_in_phase])
@pytest.mark.parametrize(
    ("items", "outside"),
    [
        pytest.param(padded(3), [3, -4], id="array"),
        pytest.param(ScalarBuffer(padded(3, np.int32)), [3, -1], id="scalars"),
        pytest.param(Arena(256).scalars(3, np.int32), [3], id="arena"),
        pytest.param(
            VectorBuffer(padded(31), "float64", 8), [3, -1], id="vectors, the last one short of a lane"
        ),
        pytest.param(VectorBuffer(padded(24), "wide", 4), [3, -1], id="wide vectors"),
        pytest.param(strided(DOUBLES, padded(3), (0, 1)), [3, -1], id="store"),
    ],
)
def test_loads_and_stores(access, items, outside):
    assert_range(lambda i: access(items, i), [0, 2], outside)


@pytest.mark.parametrize("access", [load, store])
def test_blocks_of_a_store(access):
    blocks = strided(DOUBLES, padded(3 * TILE_LANES - 1), (0, 1))
    outside = (2, 0), (-1, 0), (0, TILE_LANES), (1, -1)
    assert_range(lambda position: access(blocks, position), [(0, 0), (1, TILE_LANES - 1)], outside)


def test_a_block_on_the_stack():
    read = kernel(lambda like, block: block_like(like)[block, 0])
    assert_range(lambda block: read(scratch(DOUBLES, 4 * TILE_LANES), block), [0], [1])


def test_the_index_of_a_store():
    matrix = Store(DOUBLES, (2, 9), padded(3, np.int64), padded(5, np.int32), padded(5))
    read_start = kernel(lambda matrix, i: matrix.index.start[i])

    @kernel
    def write_column(matrix, i):
        matrix.index.column[i] = i

    assert_range(lambda i: read_start(matrix, i), [0, 2], [3, -1])
    assert_range(lambda i: write_column(matrix, i), [0, 4], [5, -1])


def test_an_entry_by_row_and_column():
    full = strided(DOUBLES, padded(6), (3, 1))
    read = kernel(lambda matrix, i: entries_at((matrix,), i, 0))
    assert_range(lambda i: read(full, i), [0, 1], [2])


def test_a_flag():
    read = kernel(lambda flag: is_set(flag))
    assert_range(lambda size: read(ScalarBuffer(padded(size, bool))), [1], [0])


def test_a_prefetch_may_lie_outside():
    kernel(lambda scalars: prefetch(scalars, 1000))(ScalarBuffer(padded(1)))
