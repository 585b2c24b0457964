"""The predicted cost of CTF-MFBC (`engine="algebra"` on many ranks), from a dry run that needs no MPI.

The dry run follows `mfbc.algebra.algorithms.maximal_frontier` line by line, on matrices that have layouts and
a count of entries but no entries. The counts come from a `SearchProfile`. The real tuner and the real layout
cache make the choices, so each product, each redistribution and each allreduce of a run has its term here.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import zip_longest
from typing import Self

import numpy as np

from mfbc.algebra.algorithms.multpaths import CENTPATH, MULTPATH, counter_monoid
from mfbc.algebra.monoids import PLUS
from mfbc.distributed.cost_model import (
    Operand,
    ProductSpec,
    choose_variant,
    count_cost,
    operand_layouts,
    predict,
    profile_cost,
)
from mfbc.distributed.layout_cache import Placement, common_layout
from mfbc.distributed.layouts import Layout
from mfbc.distributed.search_plan import Searches, plan_layouts
from mfbc.distributed.variants import Variant, allowed
from mfbc.engines.algebra_memory import Footprint, product_memory
from mfbc.mpi.machine import Machine
from mfbc.mpi.traffic import BYTES_PER_WORD, Cost, gather_cost
from mfbc.prediction.frontiers import Fill, SearchProfile, Step


class DryRun:
    """The cost of a run of the algebra engine. Like a real run, it obeys `mfbc.distributed.world.forcing`.

    `memory` is the budget of each rank. Without `batch_size`, the engine's choice is taken.
    """

    def __init__(
        self,
        profile: SearchProfile,
        ranks: int,
        sources: int,
        batch_size: int | None,
        memory: int,
        machine: Machine,
    ) -> None:
        self.profile, self.ranks, self.machine = profile, ranks, machine
        self.memory = product_memory(memory)
        self.footprint = Footprint.of(
            profile.vertices,
            profile.arcs,
            sources,
            profile.lengths,
            ranks=ranks,
            memory=memory,
            batch_size=batch_size,
            partitioned=profile.partitioned,
        )
        batch_size = self.footprint.batch_size
        self.traffic: dict[str, Cost] = defaultdict(Cost)  # By phase, as in the report of a real run.
        self.products = 0.0  # The scalar products of all ranks.
        self.chance = 1.0  # The probability that a batch takes the present step.
        self.phase = "layout"  # The phase that a redistribution is charged to.
        shape, lengths = (profile.vertices,) * 2, profile.lengths
        self.A = _Matrix(self, shape, profile.arcs, lengths.itemsize, profile.dispersion)
        self.charge("layout", self._building_cost() if profile.partitioned else Cost())
        searches = Searches(sources, batch_size, lengths, profile.weighted, self.footprint.max_copies)
        self.graph_layout = plan_layouts(self.A, searches, machine, self.memory)
        self.phase = "redistribution"
        full, rest = divmod(sources, batch_size)
        # The first batch may still move the graph. The others find it in place, and cost the same.
        for size, count in (batch_size, min(full, 1)), (batch_size, full - 1), (rest, 1):
            if size > 0 and count > 0:
                self._batches(size, count)

    @property
    def total(self) -> Cost:
        """The traffic of all phases."""
        return Cost(*map(sum, zip(*self.traffic.values(), strict=True)))

    def charge(self, phase: str, cost: Cost) -> None:
        """Add traffic whose words are a mean over all sources, of which some may have ended their search."""
        self.traffic[phase] = self.traffic[phase].plus(Cost(cost.words, cost.messages * self.chance))

    def charge_fixed(self, phase: str, cost: Cost) -> None:
        """Add traffic that is the same however few of the sources are still searching."""
        self.charge(phase, cost._replace(words=cost.words * self.chance))

    def _building_cost(self) -> Cost:
        """Return the cost of sending each arc from the rank that has its tail to the one with its block."""
        A, by_tail = self.A.uneven(), Layout.on_grid((self.ranks, 1))
        arcs = A.nnz / self.ranks * max(map(A.imbalance, (by_tail, self.A.home)))
        return self._records_cost(arcs, np.dtype(np.int64).itemsize, A.itemsize)

    def _sums_cost(self, D: "_Matrix") -> Cost:
        """Return the cost of adding up the columns of a batch's dependencies."""
        n, (rows, columns) = self.profile.vertices, D.home.block_shape(D.shape)
        if not self.profile.partitioned:  # A reduce-scatter of each block's sums, and then an allgather.
            return gather_cost(columns - n / self.ranks, self.ranks).plus(gather_cost(n, self.ranks))
        # Each sum that is not 0 goes to the vertex's owner, with its offset there.
        sums = columns * self.profile.passed[:rows][-1]
        return self._records_cost(sums, np.min_scalar_type(-(-n // self.ranks)).itemsize, D.itemsize)

    def _records_cost(self, records: float, *field_bytes: int) -> Cost:
        """Return the cost of sending a rank's records to random ranks, in one all-to-all for each field."""
        words = records * (1 - 1 / self.ranks) * sum(field_bytes) / BYTES_PER_WORD
        return gather_cost(words / len(field_bytes), self.ranks).times(len(field_bytes))

    def _steps(self, size: int, steps: list[Step]) -> Iterator[tuple[Step, Fill]]:
        """Yield each step with the frontier that it leaves. A batch goes on while any search does."""
        for step, following in zip_longest(steps, steps[1:]):
            self.chance = 1 - (1 - step.searching) ** size
            yield step, following.frontier if following else Fill(0)
        self.chance = 1.0

    def _batches(self, size: int, count: int) -> None:
        """Add the cost of `count` batches of this size: Algorithm 3."""
        before, products = self.traffic, self.products
        self.traffic, self.products = defaultdict(Cost), 0.0
        T = self._mfbf(size)
        T.entrywise(Fill(0))  # The test for counts that overflow.
        self.charge(
            "other", self._sums_cost(self._mfbr(T).entrywise(T.fill, T, itemsize=PLUS.dtype.itemsize))
        )
        batch, self.traffic = self.traffic, before
        for phase, cost in batch.items():
            self.charge(phase, cost.times(count))
        self.products = products + count * self.products

    def _mfbf(self, size: int) -> "_Matrix":
        """Follow Algorithm 1, and return T."""
        n, steps = self.profile.vertices, self.profile.forward
        T = F = _Matrix(self, (size, n), size, MULTPATH[self.profile.lengths].dtype.itemsize)
        self.charge("other", count_cost(self.ranks))
        reached = self.profile.backward[0].frontier
        for step, kept in self._steps(size, steps):
            F = F.product(self.A, step)
            T = T.entrywise(min(reached, Fill(T.fill.density + kept.density)), F)
            F = F.entrywise(kept, T)
        return T

    def _mfbr(self, T: "_Matrix") -> "_Matrix":
        """Follow Algorithm 2, and return Z."""
        AT, steps = self.A.transpose(), self.profile.backward
        itemsize = CENTPATH[self.profile.lengths].dtype.itemsize
        Z = T.entrywise(T.fill, itemsize=counter_monoid(self.profile.lengths).dtype.itemsize)
        Z = T.entrywise(T.fill, Z.product(AT, steps[0], mask=T), itemsize=itemsize)
        F = Z.entrywise(steps[1].frontier)
        for step, ready in self._steps(T.shape[0], steps[1:]):
            F = F.entrywise(F.fill, Z, T).product(AT, step, mask=T)
            Z = Z.entrywise(Z.fill, F)
            F = F.entrywise(ready, Z)
        return Z


class _Matrix(Placement[None]):
    """A matrix of a dry run. Its operations charge their traffic to the run."""

    def __init__(
        self,
        run: DryRun,
        shape: tuple[int, int],
        nnz: float,
        itemsize: int,
        dispersion: tuple[float, float] = (0.0, 0.0),
        home: Layout | None = None,
    ) -> None:
        super().__init__(shape, nnz, itemsize, home or Layout.squarest(run.ranks, shape), None)
        self.run, self.dispersion = run, dispersion
        self.profiled = False  # Whether its degree profiles have been computed.

    @property
    def fill(self) -> Fill:
        return Fill(self.nnz / math.prod(self.shape), self.dispersion[0])

    def entrywise(self, fill: Fill, *others: "_Matrix", itemsize: int | None = None) -> "_Matrix":
        """Charge a transform, a sparsify or a merge, and return its result."""
        layout = common_layout([self, *others])
        for matrix in (self, *others):
            matrix.block_in(layout)
        self.run.charge_fixed("other", count_cost(self.run.ranks))
        return self._filled(fill, layout, itemsize)

    def product(self, graph: "_Matrix", step: Step, mask: "_Matrix | None" = None) -> "_Matrix":
        """Charge the product of this frontier and the graph, and return its result."""
        run, terms = self.run, float(step.terms @ np.arange(len(step.terms)))  # Terms for each slot.
        reads_mask = mask is not None and run.profile.lengths.kind != "i"
        masked = None if mask is None else mask.operand()
        spec = ProductSpec(self.operand(), graph.operand(right=True), self.itemsize, masked, reads_mask)

        def with_hubs(spec: ProductSpec) -> ProductSpec:
            run.charge_fixed(
                "other", profile_cost(run.ranks).times((not self.profiled) + (not graph.profiled))
            )
            self.profiled = graph.profiled = True
            return spec._replace(
                affinity=terms / (spec.rate * self.shape[1]) if terms and not reads_mask else 1.0,
                skew=(1 + self.dispersion[0]) * (1 + graph.dispersion[1]),
            )

        candidates = allowed(run.ranks, graph.planned_copies)
        variant, spec = choose_variant(candidates, spec, with_hubs, run.machine, run.memory)
        operands = [each for each in (self, graph, mask) if each is not None]
        for operand, layout in zip(operands, operand_layouts(variant, spec), strict=True):
            operand.block_in(layout)
            operand.uses += 1
        run.charge("products", self._product_cost(graph, step, variant))
        run.products += terms * math.prod(self.shape)
        return self._filled(step.result, variant.result_layout(self.shape))

    def _product_cost(self, graph: "_Matrix", step: Step, variant: Variant) -> Cost:
        """Return the traffic of a product whose operands are in place, by the sampled size of its result."""

        def result(share: float) -> Operand:
            return self._filled(step.partial_result(share), self.home).uneven()

        spec = ProductSpec(self.uneven(), graph.uneven(), self.itemsize, known_result=result)
        prediction = predict(variant, spec, self.run.machine, self.run.memory)
        return Cost(prediction.words, prediction.messages)

    def _filled(self, fill: Fill, home: Layout, itemsize: int | None = None) -> "_Matrix":
        nnz = fill.density * math.prod(self.shape)
        return _Matrix(self.run, self.shape, nnz, itemsize or self.itemsize, (fill.dispersion, 0.0), home)

    def uneven(self) -> Operand:
        """Describe the matrix with its dispersion, which the tuner does not know."""
        return self.operand()._replace(dispersion=self.dispersion)

    def _redistributed(self, layout: Layout) -> None:
        self.run.charge(self.run.phase, self.uneven().redistribution_cost(layout))

    def _transposed_block(self, block: None) -> None:
        return None

    def _new_transpose(self) -> Self:
        shape, dispersion = (self.shape[1], self.shape[0]), (self.dispersion[1], self.dispersion[0])
        return type(self)(self.run, shape, self.nnz, self.itemsize, dispersion, self.home.T)
