"""`PartitionedRow`: a row that is broadcast to a distributed matrix's shape, and that no rank has whole."""

from collections.abc import Callable

from mfbc.algebra.compiled import store as stores
from mfbc.algebra.compiled.store import Store
from mfbc.distributed.layouts import Cuts
from mfbc.runtime.arrays import Array, Offsets

# A search's frontier and its sums may be in two different layouts.
MAX_CACHED_BLOCKS = 2


class PartitionedRow:
    """An operand of `transform` or `sparsify`, of which a rank fetches the values for its block's columns.

    `take` returns the numbers at the given columns. All ranks call it together, so it may be a collective.
    """

    def __init__(self, take: Callable[[Offsets], Array]) -> None:
        self._take = take
        self._blocks: dict[Cuts, Store] = {}  # The most recently used is last.

    def block(self, cuts: Cuts, columns: Offsets) -> Store:
        """Return the values at `columns`, which are this rank's under `cuts`, as a broadcast store."""
        if (block := self._blocks.pop(cuts, None)) is None:
            if len(self._blocks) == MAX_CACHED_BLOCKS:
                del self._blocks[next(iter(self._blocks))]
            values = self._take(columns)
            block = stores.strided(stores.number_kind(values.dtype), values, (0, 1))
        self._blocks[cuts] = block
        return block
