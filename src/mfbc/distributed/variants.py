"""The fifteen variants of the distributed product C(m,n) = A(m,k) • B(k,n), and the layouts that each needs.

The process grid has three axes: layers, rows and columns. A 1D algorithm runs across the layers. It is named
for the matrix that it replicates (A or B) or reduces (C), and splits the dimension which that matrix lacks.
A 2D algorithm runs within each layer, and is named for the two matrices that move. The third is stationary
and is cut both ways, and the dimension which it lacks is taken in steps. A 3D variant such as "B,AC" nests
the two. Having all fifteen lets a product leave its largest matrix in place, whichever that is.

References
----------
E. Solomonik, M. Besta, F. Vella and T. Hoefler, "Scaling Betweenness Centrality using
Communication-Efficient Sparse Matrix Multiplication", SC17, 2017. doi:10.1145/3126908.3126971
Section 5.2 derives the variants.

E. Solomonik and J. Demmel, "Communication-Optimal Parallel 2.5D Matrix Multiplication and LU Factorization
Algorithms", Euro-Par 2011, LNCS 6853, 90–109.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from mfbc.distributed.layouts import Layout
from mfbc.errors import InputError
from mfbc.mpi.process_grid import divisors
from mfbc.runtime.resources import positive_count

# The dimensions of each matrix in C(m,n) = A(m,k) • B(k,n).
DIMENSIONS = {"A": "mk", "B": "kn", "C": "mn"}
# The dimension that each matrix lacks. The keys are the names of the 1D variants.
MISSING_DIMENSION = {"A": "n", "B": "m", "C": "k"}
# The matrix that does not move in each 2D variant.
STATIONARY = {"AB": "C", "AC": "B", "BC": "A"}
# The three 1D, three 2D and nine 3D variants.
NAMES = (
    *MISSING_DIMENSION,
    *STATIONARY,
    *(f"{one},{two}" for one in MISSING_DIMENSION for two in STATIONARY),
)
# The axes of a variant's grid.
LAYERS, GRID_ROWS, GRID_COLUMNS = range(3)


class Variant(NamedTuple):
    """A product algorithm on a grid of layers × rows × columns. `name` is one of `NAMES`, such as "B,AC"."""

    name: str
    grid: tuple[int, int, int]

    def __str__(self) -> str:
        shown: tuple[int, ...] = self.grid
        if self.name in MISSING_DIMENSION:
            shown = self.grid[:1]
        elif self.name in STATIONARY:
            shown = self.grid[1:]
        return f"{self.name} on {'×'.join(map(str, shown))}"

    @property
    def layer_dimension(self) -> str:
        """The dimension that is split across the layers: "m", "k" or "n", or "" in a 2D variant."""
        return MISSING_DIMENSION.get(self.name.partition(",")[0], "")

    @property
    def stationary(self) -> str:
        """The matrix that does not move within a layer."""
        return STATIONARY.get(self.name.rpartition(",")[2], "C")

    @property
    def step_dimension(self) -> str:
        """The dimension that the 2D algorithm goes through, one panel in each step."""
        return MISSING_DIMENSION[self.stationary]

    @property
    def steps(self) -> int:
        """The number of panels: lcm(rows, columns), so that a panel of either moving matrix has one owner."""
        return math.lcm(*self.grid[1:])

    def moving_axis(self, matrix: str) -> int:
        """Return the grid axis along which a moving matrix is broadcast or reduced."""
        return GRID_COLUMNS if DIMENSIONS[self.stationary][0] in DIMENSIONS[matrix] else GRID_ROWS

    def layout(self, matrix: str) -> Layout:
        """Return the layout that the operand "A" or "B" must have, or in which the layers leave their "C"."""
        return _layout(self, matrix, at_rest=True)

    def working_layout(self, matrix: str) -> Layout:
        """Return the layout whose blocks are the union of the panels of a matrix that each rank works on."""
        return _layout(self, matrix, at_rest=False)

    def result_layout(self, shape: tuple[int, int]) -> Layout:
        """Return the final layout of C.

        If the layers hold terms of one sum, the reduction gives each a part of the block's longer side.
        """
        axes = _axes(self, "C", at_rest=True)
        if self.layer_dimension == "k":
            height, width = self.layout("C").block_shape(shape)
            axes[1 if width > height else 0].append(LAYERS)
        return Layout.on_grid(self.grid, *axes)

    def mask_layout(self, shape: tuple[int, int], read: bool) -> Layout:
        """Return the layout that the mask must have.

        If f `read`s the mask, it is needed wherever products are formed. Otherwise it is applied to the sums.
        """
        return self.working_layout("C") if read else self.result_layout(shape)


def _axes(variant: Variant, matrix: str, at_rest: bool) -> list[list[int]]:
    """List the grid axes that cut the rows of a matrix, and those that cut its columns.

    A moving matrix is cut along the step dimension only `at_rest`: during the steps a rank sees all of it.
    """
    axis = dict(zip(DIMENSIONS[variant.stationary], ([GRID_ROWS], [GRID_COLUMNS]), strict=True))
    axis[variant.step_dimension] = [variant.moving_axis(matrix)] if at_rest else []
    if variant.layer_dimension:
        axis[variant.layer_dimension].insert(0, LAYERS)
    return [axis[dimension] for dimension in DIMENSIONS[matrix]]


@lru_cache(1 << 14)
def _layout(variant: Variant, matrix: str, at_rest: bool) -> Layout:
    return Layout.on_grid(variant.grid, *_axes(variant, matrix, at_rest))


@cache
def variants(ranks: int) -> tuple[Variant, ...]:
    """List every variant on every grid of this many ranks. A 3D one needs several layers of several ranks."""
    grids = [(x, y, ranks // x // y) for x in divisors(ranks) for y in divisors(ranks // x)]

    def exists(name: str, layers: int) -> bool:
        if name in MISSING_DIMENSION:  # 1D
            return layers == ranks
        if name in STATIONARY:  # 2D
            return layers == 1
        return 1 < layers < ranks

    return tuple(Variant(name, grid) for name in NAMES for grid in grids if exists(name, grid[0]))


# The name and the grid that the innermost `forcing` block has set.
_forced: ContextVar[tuple[str, tuple[int, ...] | None] | None] = ContextVar("forced", default=None)


@contextmanager
def forcing(name: str, grid: Sequence[int] | int | None = None) -> Iterator[None]:
    """Run every distributed product in a `with` block as one variant, in place of the tuner's choice.

    This also holds for the products of `mfbc.betweenness(graph, engine="algebra", comm=comm)`. All ranks
    must force the same variant.

    Parameters
    ----------
    name : str
        A 1D variant, `"A"`, `"B"` or `"C"`, names the matrix that is replicated or reduced. A 2D variant,
        `"AB"`, `"AC"` or `"BC"`, names the two matrices that move. A 3D variant is one of each, such as
        `"B,AC"`, and needs a number of ranks that is not prime.
    grid : int or sequence of int, optional
        The number of ranks for a 1D variant, `(rows, columns)` for a 2D variant, and
        `(layers, rows, columns)` for a 3D variant. By default the tuner picks the cheapest grid.

    Yields
    ------
    None
        The variant is forced until the block ends.

    Raises
    ------
    InputError
        If there is no variant of this name. If it has no such grid, the first product raises.

    See Also
    --------
    DistributedMatrix.choices : Lists the variants with their predicted costs.

    Examples
    --------
    >>> from mfbc.algebra import Matrix
    >>> from mfbc.distributed.world import World, forcing, squarest_grid
    >>> world = World(None)
    >>> A = world.spread(Matrix.from_numpy([[1.0, 2.0], [0.0, 3.0]]))
    >>> with forcing("BC", squarest_grid(world.size)):
    ...     print((A @ A).made_by.variant)
    BC on 1×1
    """
    if name not in NAMES:
        raise InputError(f"there is no product {name!r}; choose from {' '.join(NAMES)}")
    if grid is not None:
        sizes = [positive_count("a side of the grid", size) for size in np.atleast_1d(grid).tolist()]
        grid = (*sizes, 1, 1) if len(sizes) == 1 else (1, *sizes) if len(sizes) == 2 else sizes
    token = _forced.set((name, None if grid is None else tuple(grid)))
    try:
        yield
    finally:
        _forced.reset(token)


@cache
def _with_few_copies(ranks: int, max_copies: int, max_mask_copies: int) -> tuple[Variant, ...]:
    return tuple(
        variant
        for variant in variants(ranks)
        if variant.layout("B").copies <= max_copies and variant.working_layout("C").copies <= max_mask_copies
    )


def allowed(
    ranks: int, max_copies: int | None = None, max_mask_copies: int | None = None
) -> tuple[Variant, ...]:
    """Return the tuner's candidates: what `forcing` leaves, or all with few copies of B and the mask."""
    if (forced := _forced.get()) is None:
        return _with_few_copies(ranks, max_copies or ranks, max_mask_copies or ranks)
    name, grid = forced
    named = [variant for variant in variants(ranks) if variant.name == name]
    if found := tuple(variant for variant in named if grid in (None, variant.grid)):
        return found
    if not named:
        raise InputError(
            f"the product {name} has no grid on {ranks} ranks: it needs a rank count that is not prime"
        )
    choices = ", ".join(map(str, named))
    raise InputError(f"the product {name} has no such grid on {ranks} ranks: there are {choices}")
