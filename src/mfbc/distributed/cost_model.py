"""The α-β cost model of the fifteen product variants, and the tuner that picks the cheapest one that fits.

The model follows section 5.2 of the paper below, which assumes that entries are evenly divided among the
blocks. Words and messages are those on the critical path, by the rule with which `mfbc.mpi.traffic` counts.

Beyond the paper, the predicted size of C allows for hubs. A *degree profile* counts a matrix's entries in a
few ranges of rows or of columns. The indices are shuffled, so a range is a random sample, and the covariance
of two matrices' counts by range estimates that of their counts by index. For R-MAT operands this raises the
predicted size of a product sixfold, to about its true size, for one short allreduce on each operand.

References
----------
E. Solomonik, M. Besta, F. Vella and T. Hoefler, "Scaling Betweenness Centrality using
Communication-Efficient Sparse Matrix Multiplication", SC17, 2017. doi:10.1145/3126908.3126971
"""

import math
from collections.abc import Callable
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mfbc.algebra.compiled.elements import differs
from mfbc.algebra.compiled.store import Store
from mfbc.distributed.exchange import index_bytes
from mfbc.distributed.layouts import Layout, Rectangle, fraction_moved
from mfbc.distributed.variants import LAYERS, Variant
from mfbc.mpi.communicator import Communicator
from mfbc.mpi.machine import Machine
from mfbc.mpi.traffic import BYTES_PER_WORD, Cost, broadcast_cost, gather_cost
from mfbc.runtime.arrays import Array

# The tuner rounds counts to this many leading bits, so the steps of a long search share a cached choice.
SIGNIFICANT_BITS = 4
# A panel in flight takes memory three times: as the piece cut out, as packed bytes, and unpacked.
PANEL_COPIES = 3
# Gauss-Hermite quadrature, for means over a normal variable.
HERMITE_NODES, HERMITE_WEIGHTS = np.polynomial.hermite_e.hermegauss(24)
# The ranges of indices in a degree profile. A variance from this many is good to about a fifth, and their
# allreduce costs less than one latency.
PROFILE_RANGES = 64


class Operand(NamedTuple):
    """What the model knows of a matrix."""

    shape: tuple[int, int]
    nnz: float
    itemsize: int
    layouts: tuple[Layout, ...] = ()  # The layouts that it is cached in. It is redistributed from the first.
    uses: int = 1  # The number of products that a new layout is expected to serve.
    # The variance of the entries in a row over their squared mean, and the same for a column.
    dispersion: tuple[float, float] = (0.0, 0.0)

    @property
    def density(self) -> float:
        return self.nnz / max(math.prod(self.shape), 1)

    def words(self, slots: float) -> float:
        """Return the words that a block of this many slots takes, in the shorter of the two packed forms."""
        return (
            slots * min(self.itemsize, self.density * (self.itemsize + index_bytes(slots))) / BYTES_PER_WORD
        )

    def imbalance(self, layout: Layout) -> float:
        """Return the expected entries of the fullest block in this layout, over those of an average one."""
        # One of P random ranges of L indices has a count with the relative variance dispersion · (P − 1) / L.
        return 1 + sum(
            _expected_maximum(parts) * math.sqrt(dispersion * (parts - 1) / max(length, 1))
            for parts, dispersion, length in zip(layout.parts, self.dispersion, self.shape, strict=True)
            if dispersion
        )

    def block_words(self, layout: Layout, panels: int = 1) -> float:
        """Return the words that the fullest block takes in this layout, or one of its equal panels."""
        fullest = self._replace(nnz=self.nnz * self.imbalance(layout)) if any(self.dispersion) else self
        return fullest.words(math.prod(layout.block_shape(self.shape)) / panels)

    def redistribution_cost(self, layout: Layout) -> Cost:
        """Return the cost of bringing the matrix into this layout, which is zero if that is cached."""
        if layout in self.layouts:
            return Cost()
        # Where some ranks have no block, those that do send more than the average.
        fullest = max(self.block_words(layout), self.block_words(self.layouts[0]) * layout.copies)
        return gather_cost(fullest * fraction_moved(self.layouts[0], layout), layout.ranks)

    def rounded(self) -> "Operand":
        """Round the counts to their leading bits, for use as a cache key."""
        return self._replace(nnz=_rounded(int(self.nnz)), uses=_rounded(self.uses))


class ProductSpec(NamedTuple):
    """What the model knows of a product C = A • B that is to be planned."""

    A: Operand
    B: Operand
    itemsize: int  # The bytes of an entry of C.
    mask: Operand | None = None
    reads_mask: bool = False  # Whether f takes the mask's entry as a third argument.
    affinity: float = 1.0  # The number of scalar products, relative to that for uniformly placed entries.
    skew: float = 1.0  # The mean square of the products expected in a slot of C, over their squared mean.
    # Where C is known, this replaces its estimate. It takes the fraction of the values of k that are summed.
    known_result: Callable[[float], Operand] | None = None

    @property
    def rate(self) -> float:
        """The expected number of scalar products in an average slot of C, for each value of k."""
        return self.A.density * self.B.density * self.affinity

    def result(self, inner: float) -> Operand:
        """Estimate C as it is after summing over `inner` values of k."""
        if self.known_result:
            return self.known_result(inner / max(self.A.shape[1], 1))
        shape = (self.A.shape[0], self.B.shape[1])
        slots = self.mask.nnz if self.mask and self.reads_mask else math.prod(shape)
        return Operand(shape, _occupied(self.rate * inner, self.skew) * slots, self.itemsize)

    def with_full_result(self) -> "ProductSpec":
        """Return the same product with an entry in every slot of C, which bounds its memory."""
        shape = (self.A.shape[0], self.B.shape[1])
        return self._replace(known_result=lambda _: Operand(shape, math.prod(shape), self.itemsize))

    def rounded(self) -> "ProductSpec":
        """Round the counts to their leading bits and the ratios to powers of √2, for use as a cache key."""
        A, B, itemsize, mask, reads_mask, *ratios, _ = self
        affinity, skew = (2 ** (round(2 * math.log2(ratio)) / 2) for ratio in ratios)
        return ProductSpec(
            A.rounded(), B.rounded(), itemsize, mask and mask.rounded(), reads_mask, affinity, skew
        )


def _expected_maximum(count: int) -> float:
    """Return the expected maximum of this many standard normal variables, by Blom's approximation."""
    return NormalDist().inv_cdf((count - 0.375) / (count + 0.25))


@lru_cache(256)
def _occupied(mean: float, skew: float) -> float:
    """Return the fraction of slots that get a scalar product, if their expected counts are log-normal."""
    # A log-normal x with E[x²] / E[x]² = skew is mean · exp(s·z − s²/2), for s² = ln(skew) and normal z.
    variance = math.log(max(skew, 1))
    expected = mean * np.exp(math.sqrt(variance) * HERMITE_NODES - variance / 2)
    # P(a slot gets a product) = E[1 − exp(−x)], for a Poisson count with mean x
    return float(-np.expm1(-expected) @ HERMITE_WEIGHTS / HERMITE_WEIGHTS.sum())


class Prediction(NamedTuple):
    """The predicted cost of a product for the busiest rank, if it runs as one variant.

    `DistributedMatrix.choices` and `DistributedMatrix.made_by` give these.

    Attributes
    ----------
    variant : Variant
        The algorithm and its process grid, as `variant.name` and `variant.grid`.
    seconds : float
        The time. The redistribution of an operand is amortised over the products that it should serve.
    words : float
        The 8-byte words on the critical path, with the whole of the redistribution.
    messages : float
        The messages on the critical path.
    redistributed : float
        The part of `words` that redistributes and replicates the operands.
    memory : float
        The peak memory in bytes.
    fits : bool
        Whether `memory` is within the budget of the `World`.

    Examples
    --------
    >>> from mfbc.distributed.world import World
    >>> A = World(None).matrix((4, 4))
    >>> prediction = (A @ A).made_by
    >>> prediction.words, prediction.fits
    (0.0, True)
    """

    variant: Variant
    seconds: float
    words: float
    messages: float
    redistributed: float
    memory: float
    fits: bool

    def __str__(self) -> str:
        figures = f"{self.seconds:.2g} s, {self.words:,.0f} words, {self.messages:,.0f} messages"
        text = f"{self.variant}: {figures}, {self.memory:,.0f} bytes"
        return text if self.fits else f"{text}, too many"


def operand_layouts(variant: Variant, spec: ProductSpec) -> list[Layout]:
    """Return the layouts that a variant needs for A, for B, and for the mask if there is one."""
    masks = [variant.mask_layout(spec.mask.shape, spec.reads_mask)] if spec.mask else []
    return [variant.layout("A"), variant.layout("B"), *masks]


def predict(variant: Variant, spec: ProductSpec, machine: Machine, memory: float) -> Prediction:
    """Predict the time, traffic and memory of a product that runs as this variant."""
    C = spec.result(spec.A.shape[1])
    operands = zip(filter(None, (spec.A, spec.B, spec.mask)), operand_layouts(variant, spec), strict=True)
    # `setup` is the whole cost of redistribution, and `charged` that cost amortised over expected uses.
    setup, charged, held = Cost(), Cost(), C.block_words(variant.layout("C"))
    for operand, layout in operands:
        move = operand.redistribution_cost(layout)
        setup, charged = setup.plus(move), charged.plus(move.times(1 / operand.uses))
        held += sum(map(operand.block_words, {layout, operand.layouts[0]}))
    traffic, in_flight = _traffic(variant, spec)
    charged, total = charged.plus(traffic), setup.plus(traffic)
    # time = α · messages + (β + packing) · words + product · work
    seconds = (
        machine.seconds(charged) + machine.packing * charged.words + machine.product * _work(variant, spec)
    )
    peak = (held + PANEL_COPIES * in_flight) * BYTES_PER_WORD
    return Prediction(variant, seconds, total.words, total.messages, setup.words, peak, peak <= memory)


def rank_variants(
    candidates: tuple[Variant, ...], spec: ProductSpec, machine: Machine, memory: float
) -> list[Variant]:
    """Sort variants from best to worst: those that fit in `memory` by time, and then the others by memory."""
    return _ranked(candidates, spec.rounded(), machine, memory)


def choose_variant(
    candidates: tuple[Variant, ...],
    spec: ProductSpec,
    with_hubs: Callable[[ProductSpec], ProductSpec],
    machine: Machine,
    memory: float,
) -> tuple[Variant, ProductSpec]:
    """Return the best variant, and the description of the product that it was chosen by.

    `with_hubs` refines the estimate of C from the degree profiles, which costs an allreduce. It is not called
    if the best variant without it moves no matrix, and fits in memory even if C is full.
    """
    best = rank_variants(candidates, spec, machine, memory)[0]
    if _stays_in_place(best, spec.rounded(), machine, memory):
        return best, spec
    spec = with_hubs(spec)
    return rank_variants(candidates, spec, machine, memory)[0], spec


@lru_cache(1024)
def _stays_in_place(variant: Variant, spec: ProductSpec, machine: Machine, memory: float) -> bool:
    """Return whether a variant sends only the count of C's entries, and fits in memory whatever that is."""
    prediction = predict(variant, spec.with_full_result(), machine, memory)
    return prediction.fits and prediction.words <= count_cost(math.prod(variant.grid)).words


def count_cost(ranks: int) -> Cost:
    """Return the cost of the allreduce that counts the entries of a new matrix."""
    return broadcast_cost(1, ranks)


def profile_cost(ranks: int) -> Cost:
    """Return the cost of the allreduce in `profiles`, of 4 bytes for each range of rows and of columns."""
    return broadcast_cost(2 * PROFILE_RANGES * 4 / BYTES_PER_WORD, ranks)


@lru_cache(1024)
def _ranked(
    candidates: tuple[Variant, ...], spec: ProductSpec, machine: Machine, memory: float
) -> list[Variant]:
    predictions = [predict(variant, spec, machine, memory) for variant in candidates]
    predictions.sort(key=lambda each: (0, each.seconds) if each.fits else (1, each.memory))
    return [each.variant for each in predictions]


def _traffic(variant: Variant, spec: ProductSpec) -> tuple[Cost, float]:
    """Return the traffic after the operands are in their layouts, and the words of the panels in flight."""
    A, B = spec.A, spec.B
    layers, steps = variant.grid[LAYERS], variant.steps
    inner = variant.working_layout("A").block_shape(A.shape)[1]  # The values of k that a rank sums over.
    layer_sums = spec.result(A.shape[1] / layers if variant.layer_dimension == "k" else A.shape[1])
    cost, in_flight = count_cost(math.prod(variant.grid)), 0.0
    for name, operand in (("A", A), ("B", B), ("C", spec.result(inner))):
        group_size = 1 if name == variant.stationary else variant.grid[variant.moving_axis(name)]
        if group_size == 1:
            continue
        layout = variant.working_layout(name)
        panel = operand.block_words(layout, steps)
        if name != "C":
            step = broadcast_cost(panel, group_size)
        elif group_size == 2:
            step = gather_cost(panel, group_size)
        else:  # A reduce-scatter of the terms, then a gather of their sums, which are denser.
            sums = layer_sums.block_words(layout, steps)
            step = broadcast_cost((panel + sums) / 2 * (1 - 1 / group_size), group_size)
        cost, in_flight = cost.plus(step.times(steps)), in_flight + panel
    if variant.layer_dimension == "k" and layers > 1:  # The reduce-scatter of C across the layers.
        block = layer_sums.block_words(variant.layout("C"))
        cost, in_flight = cost.plus(gather_cost(block * (1 - 1 / layers), layers)), max(in_flight, block)
    return cost, in_flight


def _work(variant: Variant, spec: ProductSpec) -> float:
    """Count the scalar products of the busiest rank, plus the entries of A that it scans to find them."""
    A, B = spec.A, spec.B
    slots = math.prod(variant.working_layout("A").block_shape(A.shape))
    width = variant.working_layout("B").block_shape(B.shape)[1]
    passes = variant.steps if variant.stationary == "A" else 1
    return slots * (A.density * passes + spec.rate * width)


def _rounded(count: int) -> int:
    dropped = max(count.bit_length() - SIGNIFICANT_BITS, 0)
    return count >> dropped << dropped


class DegreeProfile(NamedTuple):
    """How unevenly a matrix's entries fall on its rows or on its columns, from counts in a few ranges."""

    length: int  # The number of rows or columns.
    # For each range: (its entries − the entries of a uniform matrix there) / the mean entries of an index.
    excess: Array

    def affinity(self, other: "DegreeProfile") -> float:
        """Estimate E[x · y] / (E[x] · E[y]), for the two matrices' entry counts x and y at one index."""
        # 1 + cov(x, y) / (E[x] · E[y]), with Bessel's correction where a range holds several indices
        bessel = len(self.excess) / max(len(self.excess) - 1, 1) if self.length > PROFILE_RANGES else 1
        return max(1 + float(self.excess @ other.excess) * bessel / max(self.length, 1), 1 / PROFILE_RANGES)


def profiles(
    ranks: Communicator, shape: tuple[int, int], area: Rectangle, block: Store
) -> tuple[DegreeProfile, DegreeProfile]:
    """Compute the degree profiles of the rows and of the columns. Each rank gives its block; all get both."""
    own: list[tuple[Array, Array | None]]
    if block.dense:
        present = differs(block.values, block.kind.identity).reshape(block.shape)
        own = [(np.arange(block.shape[side]), present.sum(1 - side)) for side in (0, 1)]
    else:
        own = [(np.arange(block.shape[0]), np.diff(block.start)), (block.column, None)]
    ranges = [
        np.bincount((index + np.int64(first)) * PROFILE_RANGES // max(length, 1), counts, PROFILE_RANGES)
        for (index, counts), first, length in zip(own, area[::2], shape, strict=True)
    ]
    rows, columns = map(_profile, shape, ranks.allreduce(np.array(ranges, np.float32)))
    return rows, columns


def _profile(length: int, counts: Array) -> DegreeProfile:
    """Make the degree profile of a side from the number of entries in each of its ranges."""
    sizes = np.diff(-(-np.arange(PROFILE_RANGES + 1) * length // PROFILE_RANGES))
    total = float(counts.sum(dtype=np.float64))
    return DegreeProfile(
        length, counts.astype(np.float64) * length / total - sizes if total else np.zeros(PROFILE_RANGES)
    )
