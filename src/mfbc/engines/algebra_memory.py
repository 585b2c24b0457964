"""The memory model of the algebra engine, which fits the batch size to the budget."""

from typing import Any, NamedTuple

import numpy as np

from mfbc.algebra.algorithms.batches import best_batch_size, peak_bytes_per_source
from mfbc.errors import MemoryBudgetError
from mfbc.runtime.resources import format_bytes

# The memory per arc for A, its transpose and the coordinates from which they are built, without the lengths.
MATRIX_BYTES_PER_ARC = 48
# The same for each of a rank's own arcs of a partitioned graph, with its part and a move to another layout.
# On R-MAT (18, 64) and four ranks the whole command took 75, beside the lengths and the batch.
PARTITIONED_BYTES_PER_ARC = 80


def product_memory(memory: int) -> int:
    """Return what one product may take of a rank's budget. The other half is for a batch's T and Z."""
    return max(memory // 2, 1)


class Footprint(NamedTuple):
    """The memory that a run takes on each rank."""

    batch_size: int
    graph_bytes: int  # For A and its transpose, if no block of them is copied to another rank.
    batch_bytes: int  # For the matrices of one batch.
    max_copies: int  # How many ranks may hold one block of A.

    @classmethod
    def of(
        cls,
        vertices: int,
        arcs: int,
        sources: int,
        lengths: np.dtype[Any],
        *,
        ranks: int,
        memory: int,
        batch_size: int | None,
        partitioned: bool,
    ) -> "Footprint":
        """Choose the batch size, unless it is given. A graph that is not `partitioned` is on every rank."""
        own_arcs = -(-arcs // ranks) if partitioned else arcs
        arc_bytes = PARTITIONED_BYTES_PER_ARC if partitioned else MATRIX_BYTES_PER_ARC
        graph_bytes = (arc_bytes + 2 * lengths.itemsize) * own_arcs
        source_bytes = -(-peak_bytes_per_source(vertices, lengths) // ranks)
        size = batch_size or min(best_batch_size(vertices // ranks), (memory - graph_bytes) // source_bytes)
        size = max(1, min(size, sources))
        batch_bytes = size * source_bytes
        # Copies of a partitioned graph may take as much as a batch does, and no rank gets the whole of it.
        spare = min(batch_bytes, memory - graph_bytes - batch_bytes)
        max_copies = max(1, min(ranks // 2, 1 + spare // max(graph_bytes, 1))) if partitioned else ranks
        return cls(size, graph_bytes, batch_bytes, max_copies)

    @property
    def needed(self) -> int:
        """The least budget that the run fits in."""
        return self.graph_bytes + self.batch_bytes

    def batches_within(self, memory: int) -> int:
        """Return how many batches fit in the budget at once, or raise if none does."""
        if self.needed > memory:
            raise MemoryBudgetError(
                f"the algebra engine needs {format_bytes(self.needed)} for this graph "
                f"with a batch size of {self.batch_size}, but the memory budget is {format_bytes(memory)}"
            )
        return (memory - self.graph_bytes) // self.batch_bytes
