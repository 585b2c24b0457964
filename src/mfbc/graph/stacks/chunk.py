"""The buffers of a chunk of matrices, and the steps that read one into arcs with lengths."""

from typing import Any

import numpy as np

from mfbc.graph.adapters.conversion import Request
from mfbc.graph.stacks.entries import ROUNDED, Chunk, Rules, find_forms, list_arcs
from mfbc.graph.stacks.lengths import POWERS_OF_TEN, set_lengths
from mfbc.graph.symmetry import ARITHMETIC_ERROR, NARROW_FLOAT_ERROR, lower_is_rounder
from mfbc.runtime.arrays import Array
from mfbc.simd.buffers import Arena, ScalarBuffer

# The peak of the temporary arrays with which `read_chunk` merges the halves of a matrix, for each entry.
TEMPORARY_BYTES_PER_ENTRY = 56


def rules_for(stack: Array, request: Request) -> Rules | None:
    """Return the rules by which the kernels read this stack, or None if they cannot read its type."""
    kind, size = stack.dtype.kind, stack.dtype.itemsize
    if kind not in "biuf" or (kind == "f" and size not in (4, 8)):
        return None
    single = kind == "f" and size == 4
    return Rules(
        n=stack.shape[1],
        weighted=request.weighted,
        strength=request.strength,
        directed=request.directed is True,
        undirected=request.directed is False,
        single=single,
        rounding=NARROW_FLOAT_ERROR if single else ARITHMETIC_ERROR,
    )


def new_chunk(n: int, capacity: int, arena: Arena) -> Chunk:
    """Allocate a chunk for up to `capacity` matrices of n rows."""
    cells = capacity * n * n
    return Chunk(
        entries=arena.scalars(cells, np.float64),
        form=arena.scalars(capacity, np.uint8),
        doubts=arena.scalars(capacity, np.uint8),
        start=arena.scalars(capacity * n + 1, np.int64),
        head=arena.scalars(cells, np.int32),
        length=arena.scalars(cells, np.float64),
        whole=arena.scalars(cells, np.int64),
        places=arena.scalars(capacity, np.int64),
        needs_int64=arena.scalars(capacity, np.bool_),
    )


@np.errstate(invalid="ignore")  # An entry may be a signalling NaN.
def read_chunk(matrices: Any, rules: Rules, chunk: Chunk) -> None:
    """Fill the chunk from a (count, n, n) array, which may be masked and have any strides."""
    count = len(matrices)
    entries = chunk.entries.array[: matrices.size].reshape(matrices.shape)
    entries[...] = matrices
    if getattr(matrices, "mask", np.False_).any():
        entries[matrices.mask] = np.nan
    if find_forms(chunk, rules, count):
        _keep_rounder_halves(entries, chunk.form.array[:count] == ROUNDED)
    list_arcs(chunk, rules, count)
    set_lengths(chunk, rules, count, ScalarBuffer(POWERS_OF_TEN))


def _keep_rounder_halves(entries: Array, rounded: Array) -> None:
    """In the flagged matrices, put the rounder of each two mirrored entries in the upper triangle."""
    transposed = entries.transpose(0, 2, 1)
    differs = np.triu(entries != transposed)
    differs[~rounded] = False
    upper, lower = entries[differs], transposed[differs]
    entries[differs] = np.where(lower_is_rounder(upper, lower), lower, upper)
