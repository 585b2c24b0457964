"""Building and summing a distributed matrix with memory in proportion to a rank's block.

`DistributedMatrix.write` sends all its entries at once, and `reduce` gives every rank the whole result.
"""

from collections.abc import Iterable

import numpy as np

from mfbc.algebra.base import Entries
from mfbc.algebra.compiled import entrywise
from mfbc.algebra.monoids import Monoid
from mfbc.distributed.context import MatrixContext
from mfbc.distributed.matrix import DistributedMatrix, empty_matrix
from mfbc.mpi.partitioned_array import PartitionedArray, exchange


def matrix_from_rounds(
    world: MatrixContext, shape: tuple[int, int], monoid: Monoid, rounds: Iterable[Entries]
) -> DistributedMatrix:
    """Make a matrix of distinct entries, of which each rank gives its own, in the same number of rounds."""
    empty, ranks = empty_matrix(world, shape, monoid), world.ranks
    index_parts, value_parts = [np.empty(0, np.int64)], [np.empty(0, monoid.dtype)]
    for entries in rounds:
        owner, indices = empty._locate(entries.rows, entries.columns)
        order, counts = ranks.by_receiver(owner)
        index_parts.append(exchange(ranks, indices.take(order), counts)[0])
        value_parts.append(exchange(ranks, entries.values.take(order), counts)[0])
    indices, values = np.concatenate(index_parts), np.concatenate(value_parts)
    del index_parts, value_parts
    if (values != values[:1]).any():
        values = values.take(np.argsort(indices))
    indices.sort()
    return empty._from_own_entries(indices, values)


def column_sums(matrix: DistributedMatrix, add: np.ufunc) -> PartitionedArray:
    """Add up each column of a matrix of numbers, starting from 0. `add` is its monoid's operation."""
    sums = PartitionedArray.zeros(matrix.world.ranks, matrix.shape[1], matrix.monoid.dtype)
    terms = entrywise.reduced(matrix.monoid.operation, matrix._cache.block, 0)
    present = np.flatnonzero(terms != matrix.monoid.identity)
    sums.put(matrix._own_indices(matrix.layout)[1][present], terms[present], add)
    return sums
