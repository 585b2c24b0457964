"""How the operations of a `DistributedMatrix` run on the ranks' blocks.

Each rank holds one block of the shuffled matrix. An entrywise operation brings its operands into one layout,
and runs the local kernel on each block. A product asks the cost model for the cheapest variant, brings the
operands into that variant's layouts, and runs `mfbc.distributed.summa`.
"""

import zlib
from abc import abstractmethod
from functools import partial
from typing import Any, Self

import numpy as np

from mfbc.algebra.base import BaseMatrix, Constant, Entries
from mfbc.algebra.compiled import entrywise, rearranging
from mfbc.algebra.compiled import store as stores
from mfbc.algebra.compiled.functions import ScalarFunction
from mfbc.algebra.compiled.rule import Rule
from mfbc.algebra.compiled.store import Store
from mfbc.algebra.monoids import Monoid
from mfbc.distributed import exchange, summa
from mfbc.distributed.context import MatrixContext
from mfbc.distributed.cost_model import (
    Prediction,
    ProductSpec,
    choose_variant,
    operand_layouts,
    predict,
)
from mfbc.distributed.layout_cache import LayoutCache, common_layout
from mfbc.distributed.layouts import Layout, owners, rectangles
from mfbc.distributed.partitioned_row import PartitionedRow
from mfbc.distributed.variants import allowed
from mfbc.errors import InputError
from mfbc.mpi.communicator import split_by_counts
from mfbc.runtime.arrays import Array, Offsets


class BlockOperations(BaseMatrix):
    """The private methods of `DistributedMatrix`. All ranks call them together, with checked arguments."""

    def __init__(self, world: MatrixContext, cache: LayoutCache, made_by: Prediction | None = None) -> None:
        self.world, self.shape, self.monoid, self._cache = world, cache.shape, cache.monoid, cache
        self.made_by = made_by

    @property
    @abstractmethod
    def layout(self) -> Layout:
        """Which rank holds which block."""

    @abstractmethod
    def own_entries(self) -> Entries:
        """Return the entries that this rank holds."""

    @classmethod
    def _empty(cls, world: MatrixContext, shape: tuple[int, int], monoid: Monoid) -> Self:
        layout = Layout.squarest(world.size, shape)
        area = exchange.rectangle(rectangles(layout, shape)[world.ranks.rank])
        block = stores.empty(monoid.kind, exchange.extent(area))
        return cls(world, LayoutCache(world.ranks, shape, monoid, layout, block, 0))

    def _product(self, B: Self, rule: Rule, monoid: Monoid, mask: Self | None) -> Self:
        world, spec, shape = self.world, self._product_spec(B, rule, mask), (self.shape[0], B.shape[1])
        with_hubs = partial(self._with_hubs, B)
        if self._cache.profiled and B._cache.profiled:
            spec = with_hubs(spec)
        mask_copies = None if mask is None else mask._cache.planned_copies
        candidates = allowed(world.size, B._cache.planned_copies, mask_copies)
        variant, spec = choose_variant(candidates, spec, with_hubs, world.machine, world.memory)
        operands = [each._cache for each in (self, B, mask) if each is not None]
        with world.ranks.phase("redistribution"):
            left, right, *masks = map(LayoutCache.block_in, operands, operand_layouts(variant, spec))
        for operand in operands:
            operand.uses += 1
        product = summa.SummaProduct(
            world.ranks, variant, rule, {"m": shape[0], "k": self.shape[1], "n": shape[1]}
        )
        with world.ranks.phase("products"):
            block = summa.summa_multiply(product, left, right, masks[0] if masks else None)
            cache = LayoutCache(world.ranks, shape, monoid, variant.result_layout(shape), block)
        world.used[variant] += 1
        return type(self)(world, cache, predict(variant, spec, world.machine, world.memory))

    def _product_spec(self, B: Self, rule: Rule, mask: Self | None) -> ProductSpec:
        """Describe the product of this matrix and B to the cost model, as if entries fell at random."""
        A, itemsize = self._cache.operand(), rule.kind.element.dtype.itemsize
        masked = None if mask is None else mask._cache.operand()
        return ProductSpec(A, B._cache.operand(right=True), itemsize, masked, rule.reads_mask)

    def _with_hubs(self, B: Self, spec: ProductSpec) -> ProductSpec:
        """Add what the degree profiles of this matrix and B tell of their product. This is a collective."""
        (rows, left), (right, columns) = self._cache.profiles(), B._cache.profiles()
        return spec._replace(
            affinity=left.affinity(right), skew=rows.affinity(rows) * columns.affinity(columns)
        )

    def _transform(self, f: ScalarFunction, others: tuple[Any, ...], monoid: Monoid) -> Self:
        layout, (block, *rest) = self._aligned(others)
        return self._from_block(layout, entrywise.transformed(block, f, tuple(rest), monoid.kind), monoid)

    def _sparsify(self, test: ScalarFunction, others: tuple[Any, ...]) -> Self:
        layout, (block, *rest) = self._aligned(others)
        return self._from_block(layout, entrywise.sparsified(block, test, tuple(rest)), self.monoid)

    def _merge(self, other: Self) -> None:
        layout, (block, term) = self._aligned((other,))
        block = entrywise.merged(self.monoid.operation, block.copy() if self._cache.shared else block, term)
        self._cache = self._from_block(layout, block, self.monoid)._cache

    def _reduce(self, axis: int | None) -> Array:
        ranks, add, kind = self.world.ranks, self.monoid.operation, self.monoid.kind
        sums = entrywise.reduced(add, self._cache.block, axis)
        if axis is None:
            return entrywise.reduced(add, stores.from_array(kind, ranks.allgather(sums)[0][None]), None)
        length = self.shape[1 - axis]
        # The sums of a block are a piece of a 1 × length matrix. Reduce-scatter those, then allgather.
        sources = rectangles(self.layout.T if axis else self.layout, (0, length)) + np.array([0, 1, 0, 0])
        targets = rectangles(Layout.on_grid((1, ranks.size)), (1, length))
        own_sums = exchange.exchanged(ranks, add, stores.from_array(kind, sums[None]), sources, targets)
        positions = self.world.shuffle(length).positions(np.arange(length))
        return ranks.allgather(own_sums.as_dense().values)[0].take(positions)

    def _alike(self, entries: Entries, shape: tuple[int, int], monoid: Monoid) -> Self:
        fingerprint = (
            shape,
            *(zlib.crc32(np.ascontiguousarray(part).view(np.uint8).data) for part in entries),
        )
        if len(set(self.world.ranks.allgather_object(fingerprint))) > 1:
            raise InputError("the ranks were given different entries, graphs or sources; each needs the same")
        empty = self._empty(self.world, shape, monoid)
        owner, indices = empty._locate(entries.rows, entries.columns)
        own = np.flatnonzero(owner == self.world.ranks.rank)
        return empty._from_own_entries(indices[own], entries.values.take(own))

    def _write(self, entries: Entries) -> None:
        owner, indices = self._locate(entries.rows, entries.columns)
        order, counts = self.world.ranks.by_receiver(owner)
        arrived = (
            self.world.ranks.alltoall(split_by_counts(part.take(order), counts))[0]
            for part in (indices, entries.values)
        )
        new = self._from_own_entries(*arrived)
        if self.nnz:
            self._merge(new)
        else:
            self._cache = new._cache

    def _read(self, rows: Offsets, columns: Offsets) -> Array:
        (owner, indices), block = self._locate(rows, columns), self._cache.block
        order, counts = self.world.ranks.by_receiver(owner)
        requested, senders = self.world.ranks.alltoall(split_by_counts(indices[order], counts))
        answers = rearranging.looked_up(block, *np.divmod(requested, max(block.shape[1], 1)))
        values = np.empty(len(rows), self.monoid.dtype)
        values[order] = self.world.ranks.alltoall(split_by_counts(answers, senders))[0]
        return values

    def _select(self, rows: Offsets | None, columns: Offsets | None) -> Self:
        parts = list(self.own_entries())
        for side, wanted in enumerate((rows, columns)):
            if wanted is not None:
                origin, index = rearranging.matches(wanted, parts[side])
                parts = [part.take(origin) for part in parts]
                parts[side] = index
        height, width = (
            old if new is None else len(new) for old, new in zip(self.shape, (rows, columns), strict=True)
        )
        result = self._empty(self.world, (height, width), self.monoid)
        result._write(Entries(*parts))
        return result

    def _check_partner(self, other: Any, role: str, shape: tuple[int, int] | None) -> None:
        super()._check_partner(other, role, shape)
        if other.world is not self.world:
            raise InputError(f"{role} belongs to another World")

    def _aligned(self, others: tuple[Any, ...]) -> tuple[Layout, list[Store]]:
        """Bring this matrix and the other operands into one layout. Return it, and this rank's blocks."""
        layout = common_layout([each._cache for each in (self, *others) if isinstance(each, BlockOperations)])
        with self.world.ranks.phase("redistribution"):
            return layout, [
                each._cache.block_in(layout)
                if isinstance(each, BlockOperations)
                else self._constant_block(each, layout)
                for each in (self, *others)
            ]

    def _operand(self, other: Any) -> Any:
        return other if isinstance(other, PartitionedRow) else super()._operand(other)

    def _constant_block(self, constant: Constant | PartitionedRow, layout: Layout) -> Store:
        """Return the part of a broadcast operand that lines up with this rank's block in `layout`."""
        if isinstance(constant, PartitionedRow):
            return constant.block(layout.columns, self._own_indices(layout)[1])
        if constant.values.size == 1:
            return constant.store()
        sides = zip(constant.values.shape, self._own_indices(layout), strict=True)
        part = constant.values[
            np.ix_(*(np.zeros(1, np.int64) if length == 1 else own for length, own in sides))
        ]
        return constant._replace(values=part).store()

    def _own_indices(self, layout: Layout) -> tuple[Offsets, Offsets]:
        """Return the unshuffled indices of the rows and of the columns of this rank's block in `layout`."""
        top, bottom, left, right = rectangles(layout, self.shape)[self.world.ranks.rank]
        rows, columns = map(self.world.shuffle, self.shape)
        return rows.originals(top, bottom), columns.originals(left, right)

    def _locate(self, rows: Array, columns: Array) -> tuple[Offsets, Offsets]:
        """Return the rank that holds each coordinate pair, and its row-major index in that block."""
        i, j = (
            self.world.shuffle(length).positions(index)
            for length, index in zip(self.shape, (rows, columns), strict=True)
        )
        owner = owners(self.layout, self.shape, i, j)
        top, _, left, right = rectangles(self.layout, self.shape).T
        return owner, (i - top[owner]) * (right - left)[owner] + j - left[owner]

    def _from_own_entries(self, indices: Offsets, values: Array) -> Self:
        """Make a matrix like this one from values and their row-major indices in this rank's block."""
        add, kind, shape = self.monoid.operation, self.monoid.kind, self._cache.block.shape
        return self._from_block(
            self.layout, entrywise.collected(add, kind, shape, indices, values).in_best_format(), self.monoid
        )

    def _from_block(self, layout: Layout, block: Store, monoid: Monoid) -> Self:
        """Make a matrix of this shape from each rank's block in `layout`."""
        return type(self)(self.world, LayoutCache(self.world.ranks, self.shape, monoid, layout, block))
