"""Block distributions: which rank holds which block of a matrix.

Rows and columns are randomly permuted, and then cut into equal ranges. The permutation balances the load:
every block gets about the same number of entries, even where the hubs of a graph have consecutive numbers.
A layout names the axes of a process grid that cut each side. Along an axis that cuts neither side, the ranks
hold copies of one block.
"""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mfbc.errors import InputError
from mfbc.mpi.process_grid import divisors
from mfbc.runtime.arrays import Array, Offsets
from mfbc.runtime.resources import positive_count

# The grid axes that cut one side of a matrix, outermost first. Each is a pair (size, stride): along that
# axis, rank r has the coordinate r // stride % size.
Cuts = tuple[tuple[int, int], ...]
# (top, bottom, left, right): the rows top <= i < bottom and the columns left <= j < right.
Rectangle = tuple[int, int, int, int]


class Layout(NamedTuple):
    """A block distribution: which rank holds which block of a matrix.

    Make one with `Layout.on_grid`. Two layouts are equal if they give every rank the same block.

    Attributes
    ----------
    ranks : int
        The number of ranks.
    rows : tuple of (int, int)
        The size and the stride of each grid axis that cuts the rows, outermost first.
    columns : tuple of (int, int)
        The size and the stride of each grid axis that cuts the columns, outermost first.

    See Also
    --------
    DistributedMatrix.redistribute : Moves a matrix to a layout.

    Examples
    --------
    >>> from mfbc.distributed.world import Layout
    >>> layout = Layout.on_grid((2, 4))
    >>> layout.ranks, layout.parts, layout.copies
    (8, (2, 4), 1)
    >>> print(layout.T)
    4×2 blocks
    """

    ranks: int
    rows: Cuts
    columns: Cuts

    @classmethod
    def on_grid(
        cls, grid: Sequence[int], rows: Iterable[int] = (0,), columns: Iterable[int] = (1,)
    ) -> "Layout":
        """Make the layout that cuts a matrix along the axes of a process grid.

        Along an axis that is in neither `rows` nor `columns`, the ranks hold copies of one block.

        Parameters
        ----------
        grid : sequence of int
            The shape of the grid. Ranks are numbered through it in row-major order.
        rows : iterable of int
            The axes of the grid that cut the rows of the matrix, outermost first.
        columns : iterable of int
            The axes of the grid that cut the columns of the matrix, outermost first.

        Returns
        -------
        Layout
            A layout on as many ranks as the grid has.

        Raises
        ------
        InputError
            If a side of the grid is not a positive whole number, or an axis is repeated or does not exist.

        Examples
        --------
        >>> from mfbc.distributed.world import Layout
        >>> print(Layout.on_grid((2, 4)))
        2×4 blocks
        >>> print(Layout.on_grid((3, 2, 2), rows=[1], columns=[2]))
        2×2 blocks in 3 copies
        """
        rows, columns = tuple(rows), tuple(columns)
        used = rows + columns
        grid = [positive_count("a side of the grid", size) for size in grid]
        if not grid or len(set(used)) < len(used) or not set(used) <= set(range(len(grid))):
            raise InputError(
                f"a grid of shape {tuple(grid)} cannot cut rows by axes {rows} and columns by {columns}"
            )
        return cls(math.prod(grid), _cuts(grid, rows), _cuts(grid, columns))

    @classmethod
    def squarest(cls, ranks: int, shape: tuple[int, int]) -> "Layout":
        """Make the layout without copies that cuts a matrix into the blocks nearest to square.

        Parameters
        ----------
        ranks : int
            The number of ranks.
        shape : tuple of int
            The numbers of rows and columns of the matrix.

        Returns
        -------
        Layout
            The layout that a new matrix of this shape has.

        Examples
        --------
        >>> from mfbc.distributed.world import Layout
        >>> print(Layout.squarest(8, (100, 200)))
        2×4 blocks
        """
        # On r grid rows, the sides of a block add up to ⌈m / r⌉ + ⌈n · r / p⌉.
        grid_rows = min(divisors(ranks), key=lambda r: -(-shape[0] // r) + -(-shape[1] * r // ranks))
        return cls.on_grid((grid_rows, ranks // grid_rows))

    @property
    def parts(self) -> tuple[int, int]:
        """The number of ranges that the rows are cut into, and the number that the columns are."""
        return math.prod(size for size, _ in self.rows), math.prod(size for size, _ in self.columns)

    @property
    def copies(self) -> int:
        """The number of ranks that hold each block."""
        return self.ranks // math.prod(self.parts)

    @property
    def T(self) -> "Layout":
        """The layout of the transpose, if each rank transposes its block where it is."""
        return Layout(self.ranks, self.columns, self.rows)

    def block_shape(self, shape: tuple[int, int]) -> tuple[int, int]:
        """Return the shape of the largest block of a matrix in this layout.

        Parameters
        ----------
        shape : tuple of int
            The numbers of rows and columns of the matrix.

        Returns
        -------
        tuple of int
            The numbers of rows and columns of the block.

        Examples
        --------
        >>> from mfbc.distributed.world import Layout
        >>> Layout.on_grid((2, 4)).block_shape((10, 10))
        (5, 3)
        """
        row_parts, column_parts = self.parts
        return -(-shape[0] // row_parts), -(-shape[1] // column_parts)

    def __str__(self) -> str:
        blocks = "{}×{} blocks".format(*self.parts)
        return f"{blocks} in {self.copies} copies" if self.copies > 1 else blocks


def _cuts(grid: Sequence[int], axes: Iterable[int]) -> Cuts:
    """Return the cuts along these axes in a canonical form, so that equivalent layouts compare equal."""
    cuts: list[tuple[int, int]] = []
    for size, stride in ((grid[axis], math.prod(grid[axis + 1 :])) for axis in axes if grid[axis] > 1):
        if cuts and cuts[-1][1] == size * stride:  # Neighbouring axes act as one.
            size *= cuts.pop()[0]
        cuts.append((size, stride))
    return tuple(cuts)


def _part_of_each_rank(cuts: Cuts, ranks: int) -> Offsets:
    """Return the number of the range that each rank holds of a side with these cuts."""
    part = np.zeros(ranks, np.int64)
    for size, stride in cuts:
        part = part * size + np.arange(ranks) // stride % size
    return part


@lru_cache(1024)
def rectangles(layout: Layout, shape: tuple[int, int]) -> Offsets:
    """Return the `Rectangle` of every rank's block, a row for each rank.

    The borders of P parts are among those of any multiple of P, so finer blocks nest in coarser ones.
    """
    sides = zip((layout.rows, layout.columns), shape, layout.parts, strict=True)
    # Part q of P covers the indices from ⌊q · length / P⌋ up to ⌊(q + 1) · length / P⌋.
    borders = [
        (_part_of_each_rank(cuts, layout.ranks) + end) * length // parts
        for cuts, length, parts in sides
        for end in (0, 1)
    ]
    return np.column_stack(borders)


def owners(layout: Layout, shape: tuple[int, int], rows: Array, columns: Array) -> Offsets:
    """Return the rank that holds each of these shuffled coordinates, in a layout without copies."""
    table = np.empty(layout.parts, np.int64)
    coordinates = (_part_of_each_rank(cuts, layout.ranks) for cuts in (layout.rows, layout.columns))
    table[tuple(coordinates)] = np.arange(layout.ranks)
    sides = zip((rows, columns), shape, layout.parts, strict=True)
    # Index i lies in part ⌊((i + 1) · P − 1) / length⌋: the inverse of the borders in `rectangles`.
    return table[tuple(((index + 1) * parts - 1) // max(length, 1) for index, length, parts in sides)]


def overlaps(one: Array, others: Array) -> Array:
    """Intersect rectangles, with broadcasting. An empty result has bottom <= top or right <= left."""
    return np.where([True, False, True, False], np.maximum(one, others), np.minimum(one, others))


def areas(each: Array) -> Array:
    """Return the area of each rectangle, which is 0 for an empty one."""
    return np.maximum(each[..., 1] - each[..., 0], 0) * np.maximum(each[..., 3] - each[..., 2], 0)


@lru_cache(1 << 16)
def fraction_moved(source: Layout, target: Layout) -> float:
    """Return the greatest fraction of its block in `target` that any rank lacks in `source`."""
    shape = (source.ranks, source.ranks)  # Every layout cuts this shape evenly.
    old, new = rectangles.__wrapped__(source, shape), rectangles.__wrapped__(target, shape)
    return float(1 - (areas(overlaps(old, new)) / areas(new)).min())
