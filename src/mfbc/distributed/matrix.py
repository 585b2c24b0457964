"""`DistributedMatrix`: the interface of `mfbc.algebra.Matrix`, on many ranks.

This is the documented interface. `mfbc.distributed.operations` does the work on the blocks.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, Self, TypeVar, cast

import numpy as np

from mfbc.algebra.base import Entries
from mfbc.algebra.monoids import Monoid
from mfbc.distributed.context import MatrixContext
from mfbc.distributed.cost_model import (
    Prediction,
    predict,
    rank_variants,
)
from mfbc.distributed.layout_cache import LayoutCache
from mfbc.distributed.layouts import Layout
from mfbc.distributed.operations import BlockOperations
from mfbc.distributed.variants import variants
from mfbc.errors import InputError
from mfbc.runtime.arrays import Array

Method = TypeVar("Method", bound=Callable[..., Any])


def collective(method: Method) -> Method:
    """Decorate a method that all ranks call, so that an error on any of them is raised on all."""

    @wraps(method)
    def on_all_ranks(self: "DistributedMatrix", *arguments: Any, **options: Any) -> Any:
        with self.world.together():
            return method(self, *arguments, **options)

    return cast(Method, on_all_ranks)


class DistributedMatrix(BlockOperations):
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


def empty_matrix(world: MatrixContext, shape: tuple[int, int], monoid: Monoid) -> DistributedMatrix:
    """Make a matrix without entries, in the layout whose blocks are nearest to square. It sends nothing."""
    return DistributedMatrix._empty(world, shape, monoid)
