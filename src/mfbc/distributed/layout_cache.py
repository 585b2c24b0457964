"""A rank's blocks of one matrix, cached by layout.

A graph search multiplies by the same adjacency matrix at every step. With the cache, that matrix is
redistributed or replicated once, and not once for each product.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Generic, Self, TypeVar

import numpy as np

from mfbc.algebra.compiled.rearranging import transposed
from mfbc.algebra.compiled.store import Store
from mfbc.algebra.monoids import Monoid
from mfbc.distributed import exchange
from mfbc.distributed.cost_model import DegreeProfile, Operand, profiles
from mfbc.distributed.layouts import Layout, rectangles
from mfbc.mpi.communicator import Communicator

# The layouts kept beside the home layout: one for products, and one for entrywise operations.
MAX_EXTRA_LAYOUTS = 2

Block = TypeVar("Block")


class Placement(ABC, Generic[Block]):
    """The layouts that a matrix is held in: `home`, which has no copies, and the most recently used others.

    This is the bookkeeping of a `LayoutCache`. `mfbc.prediction.algebra` runs it without entries.
    """

    def __init__(self, shape: tuple[int, int], nnz: float, itemsize: int, home: Layout, block: Block) -> None:
        self.shape, self.nnz, self.itemsize, self.home, self.block = shape, nnz, itemsize, home, block
        self.uses = 0  # The products that the matrix has been in since it was last redistributed.
        # If it was laid out in advance for its products as the right operand, the most copies it may have.
        self.planned_copies: int | None = None
        self._extra: dict[Layout, Block] = {}  # The blocks in other layouts, the most recently used last.
        self._transpose: Self | None = None
        # Blocks of the matrix whose transpose this is, by the layout that transposing them would give.
        self._inherited: dict[Layout, Block] = {}

    def operand(self, right: bool = False) -> Operand:
        """Describe the matrix to the cost model. `right` says that it is the right operand of a product.

        A new layout is expected to serve this product and as many as have run since the last redistribution.
        A plan has weighed the later products already, so one that departs from it pays for the whole move.
        """
        layouts = tuple(dict.fromkeys((self.home, *self._extra, *self._inherited)))
        uses = 1 if right and self.planned_copies else self.uses + 1
        return Operand(self.shape, self.nnz, self.itemsize, layouts, uses)

    def block_in(self, layout: Layout) -> Block:
        """Return this rank's block in `layout`. If it is not cached, all ranks redistribute the matrix."""
        if layout == self.home:
            return self.block
        if layout in self._extra:
            block = self._extra.pop(layout)
        else:
            if len(self._extra) == MAX_EXTRA_LAYOUTS:
                del self._extra[next(iter(self._extra))]
            if layout in self._inherited:
                block = self._transposed_block(self._inherited[layout])
            else:
                block, self.uses = self._redistributed(layout), 0
        self._extra[layout] = block
        return block

    def transpose(self) -> Self:
        """Return the transpose, which has the transpose of each of these layouts. Nothing is sent."""
        if self._transpose is None:
            self._transpose = self._new_transpose()
        self._transpose._inherited = {layout.T: block for layout, block in self._extra.items()}
        return self._transpose

    @abstractmethod
    def _redistributed(self, layout: Layout) -> Block: ...

    @abstractmethod
    def _transposed_block(self, block: Block) -> Block: ...

    @abstractmethod
    def _new_transpose(self) -> Self: ...


class LayoutCache(Placement[Store]):
    """This rank's `block` of a matrix in the layout `home`, and its blocks in the most recently used others.

    The cached entries are never updated: a matrix that changes gets a new cache.
    Without `nnz` the constructor is a collective, which counts the entries.
    """

    nnz: int

    def __init__(
        self,
        ranks: Communicator,
        shape: tuple[int, int],
        monoid: Monoid,
        home: Layout,
        block: Store,
        nnz: int | None = None,
    ) -> None:
        nnz = int(ranks.allreduce(np.array(block.nnz))) if nnz is None else nnz
        super().__init__(shape, nnz, monoid.dtype.itemsize, home, block)
        self.ranks, self.monoid = ranks, monoid
        self.shared = False  # Whether two matrices may refer to this cache; then a merge must copy the block.
        self._profiles: tuple[DegreeProfile, DegreeProfile] | None = None

    @property
    def profiled(self) -> bool:
        """Whether `profiles` would send nothing."""
        return self._profiles is not None

    def profiles(self) -> tuple[DegreeProfile, DegreeProfile]:
        """Return the degree profiles of the rows and of the columns. The first call is a collective."""
        if self._profiles is None:
            area = exchange.rectangle(rectangles(self.home, self.shape)[self.ranks.rank])
            self._profiles = profiles(self.ranks, self.shape, area, self.block)
        return self._profiles

    def transpose(self) -> Self:
        self.shared |= bool(self._extra)  # The transpose will refer to those blocks.
        return super().transpose()

    def _redistributed(self, layout: Layout) -> Store:
        sources, targets = rectangles(self.home, self.shape), rectangles(layout, self.shape)
        return exchange.exchanged(self.ranks, self.monoid.operation, self.block, sources, targets)

    def _transposed_block(self, block: Store) -> Store:
        return transposed(block)

    def _new_transpose(self) -> Self:
        shape, block = (self.shape[1], self.shape[0]), transposed(self.block)
        transpose = type(self)(self.ranks, shape, self.monoid, self.home.T, block, self.nnz)
        transpose.shared = True
        return transpose


def common_layout(matrices: Sequence[Placement[Any]]) -> Layout:
    """Choose, among the home layouts of these matrices, the one that all can reach with the fewest words."""
    homes, operands = dict.fromkeys(each.home for each in matrices), [each.operand() for each in matrices]
    return min(homes, key=lambda home: sum(operand.redistribution_cost(home).words for operand in operands))
