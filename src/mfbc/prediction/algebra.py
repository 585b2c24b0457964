"""The predicted cost of CTF-MFBC (`engine="algebra"` on many ranks), from a dry run that needs no MPI.

The dry run follows `mfbc.algebra.algorithms.maximal_frontier` line by line, on matrices that have layouts and
a count of entries but no entries. The counts come from a `SearchProfile`. The real tuner and the real layout
cache make the choices, so each product, each redistribution and each allreduce of a run has its term here.
"""

import math
from collections import defaultdict
from typing import Self

import numpy as np

from mfbc.algebra.algorithms.multpaths import CENTPATH, MULTPATH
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
from mfbc.mpi.machine import Machine
from mfbc.mpi.traffic import Cost, gather_cost
from mfbc.prediction.frontiers import Fill, SearchProfile, Step


class DryRun:
    """The cost of a run from `sources` sources. Like a real run, it obeys `mfbc.distributed.world.forcing`.

    `memory` is what one product may take on a rank, as in `World`.
    """

    def __init__(
        self,
        profile: SearchProfile,
        ranks: int,
        sources: int,
        batch_size: int,
        memory: float,
        machine: Machine,
    ) -> None:
        self.profile, self.ranks, self.memory, self.machine = profile, ranks, memory, machine
        self.traffic: dict[str, Cost] = defaultdict(Cost)  # By phase, as in the report of a real run.
        self.products = 0.0  # The scalar products of all ranks.
        self.phase = "layout"  # The phase that a redistribution is charged to.
        shape, lengths = (profile.vertices,) * 2, profile.lengths
        self.A = _Matrix(self, shape, profile.arcs, lengths.itemsize, profile.dispersion)
        self.charge("other", count_cost(ranks))
        searches = Searches(sources, batch_size, lengths, profile.weighted, ranks)
        plan_layouts(self.A, searches, machine, memory)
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
        self.traffic[phase] = self.traffic[phase].plus(cost)

    def _batches(self, size: int, count: int) -> None:
        """Add the cost of `count` batches of this size: Algorithm 3."""
        before, products, n = self.traffic, self.products, self.profile.vertices
        self.traffic, self.products = defaultdict(Cost), 0.0
        T = self._mfbf(size)
        T.entrywise(Fill(0))  # The test for counts that overflow.
        dependencies = self._mfbr(T).entrywise(T.fill, T, itemsize=8)
        # Each rank has the column sums of its block. They are reduce-scattered, and then gathered.
        own_sums = dependencies.home.block_shape(T.shape)[1]
        self.charge("other", gather_cost(own_sums - n / self.ranks, self.ranks))
        self.charge("other", gather_cost(n, self.ranks))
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
        for step, kept in zip(steps, _next_frontiers(steps), strict=True):
            F = F.product(self.A, step)
            T = T.entrywise(min(reached, Fill(T.fill.density + kept.density)), F)
            F = F.entrywise(kept, T)
        return T

    def _mfbr(self, T: "_Matrix") -> "_Matrix":
        """Follow Algorithm 2, and return Z."""
        AT, steps = self.A.transpose(), self.profile.backward
        itemsize, kept = CENTPATH[self.profile.lengths].dtype.itemsize, _next_frontiers(steps)
        Z = T.entrywise(T.fill, itemsize=itemsize)
        Z = Z.entrywise(T.fill, T.entrywise(T.fill, itemsize=itemsize).product(AT, steps[0], mask=T))
        F = Z.entrywise(kept[0])
        for step, ready in zip(steps[1:], kept[1:], strict=True):
            F = F.entrywise(F.fill, Z, T).product(AT, step, mask=T)
            Z = Z.entrywise(Z.fill, F)
            F = F.entrywise(ready, Z)
        return Z


def _next_frontiers(steps: list[Step]) -> list[Fill]:
    """Return the frontier that each step leaves."""
    return [step.frontier for step in steps[1:]] + [Fill(0)]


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
        self.run.charge("other", count_cost(self.run.ranks))
        return self._filled(fill, layout, itemsize)

    def product(self, graph: "_Matrix", step: Step, mask: "_Matrix | None" = None) -> "_Matrix":
        """Charge the product of this frontier and the graph, and return its result."""
        run, terms = self.run, float(step.terms @ np.arange(len(step.terms)))  # Terms for each slot.
        reads_mask = mask is not None and run.profile.lengths.kind != "i"
        masked = None if mask is None else mask.operand()
        spec = ProductSpec(self.operand(), graph.operand(right=True), self.itemsize, masked, reads_mask)

        def with_hubs(spec: ProductSpec) -> ProductSpec:
            run.charge("other", profile_cost(run.ranks).times((not self.profiled) + (not graph.profiled)))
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
            return self._filled(step.partial_result(share), self.home)._uneven()

        spec = ProductSpec(self._uneven(), graph._uneven(), self.itemsize, known_result=result)
        prediction = predict(variant, spec, self.run.machine, self.run.memory)
        return Cost(prediction.words, prediction.messages)

    def _filled(self, fill: Fill, home: Layout, itemsize: int | None = None) -> "_Matrix":
        nnz = fill.density * math.prod(self.shape)
        return _Matrix(self.run, self.shape, nnz, itemsize or self.itemsize, (fill.dispersion, 0.0), home)

    def _uneven(self) -> Operand:
        """Describe the matrix with its dispersion, which the tuner does not know."""
        return self.operand()._replace(dispersion=self.dispersion)

    def _redistributed(self, layout: Layout) -> None:
        self.run.charge(self.run.phase, self._uneven().redistribution_cost(layout))

    def _transposed_block(self, block: None) -> None:
        return None

    def _new_transpose(self) -> Self:
        shape, dispersion = (self.shape[1], self.shape[0]), (self.dispersion[1], self.dispersion[0])
        return type(self)(self.run, shape, self.nnz, self.itemsize, dispersion, self.home.T)
