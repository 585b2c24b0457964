"""`DistributedMatrix`: the interface of `mfbc.algebra.Matrix`, on many ranks.

Each rank holds one block of the shuffled matrix. An entrywise operation brings its operands into one layout,
and runs the local kernel on each block. A product asks the cost model for the cheapest variant, brings the
operands into that variant's layouts, and runs `mfbc.distributed.summa`.
"""

import zlib
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, Self, TypeVar, cast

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
    rank_variants,
)
from mfbc.distributed.layout_cache import LayoutCache, common_layout
from mfbc.distributed.layouts import Layout, owners, rectangles
from mfbc.distributed.partitioned_row import PartitionedRow
from mfbc.distributed.variants import allowed, variants
from mfbc.errors import InputError
from mfbc.mpi.communicator import split_by_counts
from mfbc.runtime.arrays import Array, Offsets

Method = TypeVar("Method", bound=Callable[..., Any])


def collective(method: Method) -> Method:
    """Decorate a method that all ranks call, so that an error on any of them is raised on all."""

    @wraps(method)
    def on_all_ranks(self: "DistributedMatrix", *arguments: Any, **options: Any) -> Any:
        with self.world.together():
            return method(self, *arguments, **options)

    return cast(Method, on_all_ranks)


class DistributedMatrix(BaseMatrix):
    """A sparse matrix over a monoid, distributed in blocks over the ranks of a `World`.

    It has the interface of `mfbc.algebra.Matrix`. Make one with `World.matrix` or `World.spread`.

    Every rank calls each method, in the same order, and an error on one rank is raised on all. In `write` and
    `read` each rank gives coordinates of its own. All other arguments, and all results that are not matrices,
    are the same on every rank. `shape`, `nnz`, `layout` and `own_entries` send nothing, so one rank may use
    them alone.

    Attributes
    ----------
    shape : tuple of int
        The numbers of rows and columns.
    monoid : Monoid
        The monoid that adds entries. An entry that equals its identity is absent.
    made_by : Prediction or None
        For the result of a product, the variant that it ran as and its predicted cost. See `choices`.

    Examples
    --------
    >>> from mfbc.algebra import Matrix
    >>> from mfbc.distributed.world import World
    >>> A = World(None).spread(Matrix.from_numpy([[1.0, 2.0], [0.0, 3.0]]))
    >>> (A @ A).to_numpy().tolist()
    [[1.0, 8.0], [0.0, 9.0]]
    """

    def __init__(self, world: MatrixContext, cache: LayoutCache, made_by: Prediction | None = None) -> None:
        self.world, self.shape, self.monoid, self._cache = world, cache.shape, cache.monoid, cache
        self.made_by = made_by

    @property
    def nnz(self) -> int:
        """The number of entries that are present, on all ranks together."""
        return self._cache.nnz

    @property
    def layout(self) -> Layout:
        """Which rank holds which block. `redistribute` changes it, and so may `merge` and `write`."""
        return self._cache.home

    @property
    def T(self) -> Self:
        """The transpose. Each rank transposes its own block, so nothing is sent."""
        return type(self)(self.world, self._cache.transpose())

    def copy(self) -> Self:
        """Return a copy, which shares its blocks with this matrix until either changes.

        Returns
        -------
        DistributedMatrix
            A matrix that later merges and writes to this one do not change.

        Examples
        --------
        >>> from mfbc.algebra import Matrix
        >>> from mfbc.distributed.world import World
        >>> A = World(None).spread(Matrix.from_numpy([[1.0, 2.0], [0.0, 3.0]]))
        >>> B = A.copy()
        >>> A.write([1], [0], [5.0])
        >>> A.nnz, B.nnz
        (4, 3)
        """
        self._cache.shared = True
        return type(self)(self.world, self._cache)

    def own_entries(self) -> Entries:
        """Return the entries that this rank holds, without communication.

        Returns
        -------
        Entries
            The arrays `rows`, `columns` and `values`, in no particular order. The indices are those of the
            whole matrix.

        Examples
        --------
        >>> from mfbc.algebra import Matrix
        >>> from mfbc.distributed.world import World
        >>> A = World(None).spread(Matrix.from_numpy([[1.0, 2.0], [0.0, 3.0]]))
        >>> sorted(A.own_entries().values.tolist())
        [1.0, 2.0, 3.0]
        """
        block, (rows, columns) = self._cache.block.as_sparse(), self._own_indices(self.layout)
        return Entries(rows[block.rows()], columns[block.column], block.values.copy())

    @collective
    def entries(self) -> Entries:
        """Gather all the entries of the matrix on every rank.

        Returns
        -------
        Entries
            The arrays `rows`, `columns` and `values`, sorted by row and then by column.

        See Also
        --------
        own_entries : Only this rank's entries, for a matrix that is too large to gather.

        Examples
        --------
        >>> from mfbc.algebra import Matrix
        >>> from mfbc.distributed.world import World
        >>> A = World(None).spread(Matrix.from_numpy([[1.0, 2.0], [0.0, 3.0]]))
        >>> [part.tolist() for part in A.entries()]
        [[0, 0, 1], [0, 1, 1], [1.0, 2.0, 3.0]]
        """
        rows, columns, values = self.own_entries()
        indices, values = (
            self.world.ranks.allgather(own)[0] for own in (rows * self.shape[1] + columns, values)
        )
        order = np.argsort(indices)
        rows, columns = np.divmod(indices[order], max(self.shape[1], 1))
        return Entries(rows.astype(np.int32), columns.astype(np.int32), values.take(order))

    @collective
    def write(self, rows: Any, columns: Any, values: Any) -> None:
        """Add entries by their coordinates, in place. Each rank gives entries of its own, or none.

        The monoid adds duplicates, whichever ranks they come from, and what the matrix held before.

        Parameters
        ----------
        rows : array_like of int
            The row of each entry. It may lie in any rank's block.
        columns : array_like of int
            The column of each entry.
        values : array_like
            The value of each entry, or one value for all.

        Examples
        --------
        >>> from mfbc.distributed.world import World
        >>> A = World(None).matrix((2, 2))
        >>> A.write([0, 0, 1], [1, 1, 0], [1.0, 2.0, 5.0])
        >>> A.to_numpy().tolist()
        [[0.0, 3.0], [5.0, 0.0]]
        """
        super().write(rows, columns, values)

    @collective
    def read(self, rows: Any, columns: Any) -> Array:
        """Look up values by their coordinates. Each rank gives coordinates of its own, or none.

        Parameters
        ----------
        rows : array_like of int
            The row of each value. It may lie in any rank's block.
        columns : array_like of int
            The column of each value.

        Returns
        -------
        numpy.ndarray
            The values that this rank asked for, with the monoid's identity where there is no entry.

        Examples
        --------
        >>> from mfbc.algebra import Matrix
        >>> from mfbc.distributed.world import World
        >>> A = World(None).spread(Matrix.from_numpy([[1.0, 2.0], [0.0, 3.0]]))
        >>> A.read([0, 1], [1, 0]).tolist()
        [2.0, 0.0]
        """
        return super().read(rows, columns)

    @collective
    def product(
        self,
        B: Self,
        monoid: Monoid,
        f: Callable[..., Any],
        *,
        mask: Self | None = None,
        complement: bool = False,
    ) -> Self:
        """Compute C(i,j) = ⊕ₖ f(A(i,k), B(k,j)), over the k at which both matrices have an entry.

        The product runs as the variant with the least predicted time among those that fit in memory.

        Parameters
        ----------
        B : DistributedMatrix
            The right operand, in the same `World`.
        monoid : Monoid
            The monoid of the result, whose operation is ⊕.
        f : callable
            Combines an entry of this matrix with one of `B`. If it takes three arguments, the third is
            mask(i,j).
        mask : DistributedMatrix, optional
            The result has entries only where the mask has.
        complement : bool
            Keep the entries where the mask has none instead.

        Returns
        -------
        DistributedMatrix
            The product. Its `made_by` tells which variant ran.

        See Also
        --------
        choices : The predicted cost of every variant.
        forcing : Overrides the choice of variant.

        Examples
        --------
        >>> import operator
        >>> from mfbc.algebra import MIN
        >>> from mfbc.distributed.world import World
        >>> A = World(None).matrix((3, 3), MIN)
        >>> A.write([0, 1], [1, 2], [2.0, 5.0])
        >>> A.product(A, MIN, operator.add)[0, 2]
        7.0
        """
        return super().product(B, monoid, f, mask=mask, complement=complement)

    @collective
    def alike(self, rows: Any, columns: Any, values: Any, shape: tuple[int, int], monoid: Monoid) -> Self:
        """Make a new matrix in the same `World`, from entries that are the same on every rank.

        Parameters
        ----------
        rows : array_like of int
            The row of each entry.
        columns : array_like of int
            The column of each entry.
        values : array_like
            The value of each entry, or one value for all.
        shape : tuple of int
            The numbers of rows and columns.
        monoid : Monoid
            The monoid of the new matrix, which adds duplicates.

        Returns
        -------
        DistributedMatrix
            The new matrix. Each rank keeps the entries of its own block.

        Raises
        ------
        InputError
            If the ranks give different entries.

        Examples
        --------
        >>> from mfbc.algebra import Matrix
        >>> from mfbc.distributed.world import World
        >>> A = World(None).spread(Matrix.from_numpy([[1.0, 2.0], [0.0, 3.0]]))
        >>> A.alike([0], [2], [4.0], (1, 3), A.monoid).to_numpy().tolist()
        [[0.0, 0.0, 4.0]]
        """
        return super().alike(rows, columns, values, shape, monoid)

    @collective
    def __getitem__(self, key: Any) -> Any:
        """Return one value, `A[i, j]`, or a submatrix.

        Parameters
        ----------
        key : tuple
            For the rows and for the columns: an index, a slice or a list of indices.

        Returns
        -------
        value or DistributedMatrix
            For two indices the value, on every rank. Otherwise a new matrix.

        Examples
        --------
        >>> from mfbc.algebra import Matrix
        >>> from mfbc.distributed.world import World
        >>> A = World(None).spread(Matrix.from_numpy([[1.0, 2.0], [0.0, 3.0]]))
        >>> A[0, 1]
        2.0
        >>> A[:, [1]].to_numpy().tolist()
        [[2.0], [3.0]]
        """
        return super().__getitem__(key)

    @collective
    def transform(self, f: Callable[..., Any], *others: Any, monoid: Monoid | None = None) -> Self:
        """Apply a function to every entry that is present.

        Parameters
        ----------
        f : callable
            Called as `f(x, *others)` for each entry x. Where it returns None or the identity, the result
            has no entry.
        *others : DistributedMatrix or array_like
            Each gives its value at the place of x: a matrix of this shape, or what NumPy would broadcast
            to it. Matrices in different layouts are first brought into one.
        monoid : Monoid, optional
            The monoid of the result, if it is not that of this matrix.

        Returns
        -------
        DistributedMatrix
            The matrix of the results.

        Examples
        --------
        >>> from mfbc.algebra import Matrix
        >>> from mfbc.distributed.world import World
        >>> A = World(None).spread(Matrix.from_numpy([[1.0, 2.0], [0.0, 3.0]]))
        >>> import operator
        >>> A.transform(operator.mul, 10.0).to_numpy().tolist()
        [[10.0, 20.0], [0.0, 30.0]]
        """
        return super().transform(f, *others, monoid=monoid)

    @collective
    def sparsify(self, test: Callable[..., Any], *others: Any) -> Self:
        """Keep the entries that pass a test.

        Parameters
        ----------
        test : callable
            Called as `test(x, *others)` for each entry x.
        *others : DistributedMatrix or array_like
            Each gives its value at the place of x, as in `transform`.

        Returns
        -------
        DistributedMatrix
            The matrix of the entries for which the test is true.

        Examples
        --------
        >>> from mfbc.algebra import Matrix
        >>> from mfbc.distributed.world import World
        >>> A = World(None).spread(Matrix.from_numpy([[1.0, 2.0], [0.0, 3.0]]))
        >>> import operator
        >>> A.sparsify(operator.gt, 1.0).nnz
        2
        """
        return super().sparsify(test, *others)

    @collective
    def merge(self, other: Self) -> None:
        """Add another matrix to this one in place: A(i,j) ⊕= other(i,j).

        Parameters
        ----------
        other : DistributedMatrix
            A matrix with the same shape, monoid and `World`. This matrix takes its layout if that moves
            fewer words.

        Examples
        --------
        >>> from mfbc.algebra import Matrix
        >>> from mfbc.distributed.world import World
        >>> A = World(None).spread(Matrix.from_numpy([[1.0, 2.0], [0.0, 3.0]]))
        >>> A.merge(A.T)
        >>> A.to_numpy().tolist()
        [[2.0, 2.0], [2.0, 6.0]]
        """
        super().merge(other)

    @collective
    def reduce(self, axis: int | None = None) -> Any:
        """Add up entries with the matrix's monoid.

        Parameters
        ----------
        axis : int, optional
            0 sums each column, and 1 each row. By default all entries are summed.

        Returns
        -------
        value or numpy.ndarray
            The sum or the array of sums, the same on every rank.

        Examples
        --------
        >>> from mfbc.algebra import Matrix
        >>> from mfbc.distributed.world import World
        >>> A = World(None).spread(Matrix.from_numpy([[1.0, 2.0], [0.0, 3.0]]))
        >>> A.reduce(), A.reduce(axis=0).tolist()
        (6.0, [1.0, 5.0])
        """
        return super().reduce(axis)

    @collective
    def redistribute(self, layout: Layout) -> None:
        """Move the matrix to another layout, in place.

        Parameters
        ----------
        layout : Layout
            A layout on all the ranks of the `World`. One that has copies does not replace the present
            layout: it is cached beside it, for products to use.

        Raises
        ------
        InputError
            If the layout is for another number of ranks.

        Examples
        --------
        >>> from mfbc.distributed.world import Layout, World
        >>> world = World(None)
        >>> A = world.matrix((4, 4))
        >>> A.redistribute(Layout.on_grid((world.size, 1)))  # A block of rows on each rank.
        >>> print(A.layout)
        1×1 blocks
        """
        if not isinstance(layout, Layout) or layout.ranks != self.world.size:
            raise InputError(f"layout must be a Layout on {self.world.size} ranks, not {layout!r}")
        block = self._cache.block_in(layout)
        if layout.copies == 1 and layout != self.layout:
            block = block.copy() if self._cache.shared else block
            self._cache = LayoutCache(self.world.ranks, self.shape, self.monoid, layout, block, self.nnz)

    @collective
    def choices(
        self,
        B: Self,
        monoid: Monoid,
        f: Callable[..., Any],
        *,
        mask: Self | None = None,
        complement: bool = False,
    ) -> list[Prediction]:
        """Predict the cost of a product for every variant and grid, without running it.

        Parameters
        ----------
        B : DistributedMatrix
            The right operand.
        monoid : Monoid
            The monoid of the result.
        f : callable
            Combines an entry of this matrix with one of `B`.
        mask : DistributedMatrix, optional
            The mask, as in `product`.
        complement : bool
            Whether the mask is complemented, as in `product`.

        Returns
        -------
        list of Prediction
            The tuner's choice first. Each has the `variant`, its `seconds`, its `words` and `messages` on the
            critical path, the words of those that are `redistributed`, its peak `memory` in bytes, and
            whether that `fits` the budget.

        Examples
        --------
        >>> import operator
        >>> from mfbc.algebra import MIN
        >>> from mfbc.distributed.world import World
        >>> A = World(None).matrix((3, 3), MIN)
        >>> sorted(choice.variant.name for choice in A.choices(A, MIN, operator.add))
        ['A', 'AB', 'AC', 'B', 'BC', 'C']
        """
        rule = self._checked_rule(B, monoid, f, mask, complement)
        spec = self._with_hubs(B, self._product_spec(B, rule, mask))
        limits = (self.world.machine, self.world.memory)
        return [
            predict(each, spec, *limits) for each in rank_variants(variants(self.world.size), spec, *limits)
        ]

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
        empty = empty_matrix(self.world, shape, monoid)
        owner, indices = empty._locate(entries.rows, entries.columns)
        own = np.flatnonzero(owner == self.world.ranks.rank)
        return cast(Self, empty._from_own_entries(indices[own], entries.values.take(own)))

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
        result = empty_matrix(self.world, (height, width), self.monoid)
        result._write(Entries(*parts))
        return cast(Self, result)

    def _check_partner(self, other: Any, role: str, shape: tuple[int, int] | None) -> None:
        super()._check_partner(other, role, shape)
        if other.world is not self.world:
            raise InputError(f"{role} belongs to another World")

    def _aligned(self, others: tuple[Any, ...]) -> tuple[Layout, list[Store]]:
        """Bring this matrix and the other operands into one layout. Return it, and this rank's blocks."""
        layout = common_layout(
            [each._cache for each in (self, *others) if isinstance(each, DistributedMatrix)]
        )
        with self.world.ranks.phase("redistribution"):
            return layout, [
                each._cache.block_in(layout)
                if isinstance(each, DistributedMatrix)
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


def empty_matrix(world: MatrixContext, shape: tuple[int, int], monoid: Monoid) -> DistributedMatrix:
    """Make a matrix without entries, in the layout whose blocks are nearest to square. It sends nothing."""
    layout = Layout.squarest(world.size, shape)
    area = exchange.rectangle(rectangles(layout, shape)[world.ranks.rank])
    block = stores.empty(monoid.kind, exchange.extent(area))
    return DistributedMatrix(world, LayoutCache(world.ranks, shape, monoid, layout, block, 0))
