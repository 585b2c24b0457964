"""What both estimators need from one call: its graph and options, exact runs, and the scaling of sums."""

import time
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import partial
from typing import cast

import numpy as np

from mfbc.centrality.driver import Job, Planner, build_problem, plan_for, solve
from mfbc.centrality.estimates.results import Estimate, SamplingInfo, new_estimate
from mfbc.centrality.partitioned_scores import keyed_scores
from mfbc.centrality.query import Query
from mfbc.centrality.run.plan import Plan, graph_bytes
from mfbc.centrality.run.settings import Settings
from mfbc.centrality.scores import Report
from mfbc.graph.graph import Graph
from mfbc.graph.problem import Posed, Problem
from mfbc.graph.traversal import reverse_arcs
from mfbc.mpi.partitioned_graph import PartitionedGraph, own_part
from mfbc.reductions.dominated_arcs import is_dense_enough
from mfbc.reductions.pipeline import PEAK_BYTES_PER_ARC, PEAK_BYTES_PER_VERTEX
from mfbc.runtime.arrays import Floats, Offsets
from mfbc.runtime.once import cached_property


@dataclass
class EstimatorContext:
    """The checked arguments of one call of `estimate_betweenness`, and what follows from them."""

    graph: Graph
    query: Query
    settings: Settings
    seed: int
    start_time: float = field(default_factory=time.perf_counter)

    @cached_property
    def _posed(self) -> Posed:
        return build_problem(self.graph, self.query, self.settings)

    @property
    def problem(self) -> Problem:
        """The problem that the exact run would solve."""
        return self._posed.problem

    @property
    def num_sums(self) -> int:
        """The length of the arrays that `lift` returns."""
        if self.problem.share:
            return self.problem.size
        return len(self.graph.arcs.head) if self.query.edges else self.graph.num_vertices

    @cached_property
    def reverse_arc(self) -> Offsets | None:
        """The index of each arc's reverse, for edge scores on an undirected graph; otherwise None."""
        if not self.query.edges or self.graph.directed:
            return None
        return reverse_arcs(own_part(self.graph).arcs)

    @property
    def divisor(self) -> int:
        """The divisor that turns sums over ordered pairs into the scores that were asked for."""
        return self.query.divisor(self.graph.num_vertices, self.graph.directed)

    @property
    def num_pairs(self) -> int:
        """The number of ordered pairs, which divides sums into normalised scores."""
        return replace(self.query, normalized=True).divisor(self.graph.num_vertices, self.graph.directed)

    @property
    def can_prune_dominated_arcs(self) -> bool:
        """Whether pruning dominated arcs may pay, and fits the memory budget.

        It is the one reduction that the estimators use, because it keeps the vertices and their weights.
        """
        arcs = self.problem.arcs
        if arcs.length is None or isinstance(self.graph, PartitionedGraph):
            return False
        n, m = arcs.num_vertices, len(arcs.head)
        spare = (self.settings.memory - graph_bytes(self.graph, self.problem)) // 2
        return is_dense_enough(arcs) and PEAK_BYTES_PER_ARC * m + PEAK_BYTES_PER_VERTEX * n <= spare

    def plan(self, problem: Problem, reductions: Collection[str] | None, held: int = 0) -> Plan:
        """Plan an exact run of `problem`, beside the `held` bytes that the estimator itself takes."""
        return plan_for(self.graph, problem, self.settings, reductions, held)

    def run(self, problem: Problem, planner: Planner) -> tuple[Floats, Report]:
        """Solve `problem` exactly, and return its sums and the report on the run."""
        [sums], report = solve(
            self.graph, self.query, [Job(problem, planner)], self.settings, self.start_time
        )
        return sums, report

    def run_exact(self, reason: str, plan: Plan | None = None, with_errors: bool = False) -> Estimate:
        """Compute the exact scores in place of an estimate. `with_errors` adds standard errors of 0."""
        sums, report = self.run(self.problem, lambda reductions: plan or self.plan(self.problem, reductions))
        guarantee = f"The scores are exact: {reason}."
        info = SamplingInfo(guarantee, report.sources, self.seed, exact=True, epsilon=0.0, delta=0.0)
        errors = np.zeros(self.num_sums) if with_errors else None
        return self.to_estimate(self.lift(sums), errors, info, report)

    def lift(self, sums: Floats) -> Floats:
        """Lift the problem's sums to the graph's, and give both arcs of an undirected edge their total."""
        sums = self._posed.lift(sums)
        return sums if self.reverse_arc is None else sums + sums[self.reverse_arc]

    def to_estimate(
        self, sums: Floats, errors: Floats | None, info: SamplingInfo, report: Report
    ) -> Estimate:
        """Scale sums over ordered pairs, and their errors, to scores. `lift` comes first."""
        scaled = [values / self.divisor for values in (sums, errors) if values is not None]
        make = partial(new_estimate, edges=self.query.edges, info=info, report=report)
        return cast(Estimate, keyed_scores(self.graph, self.query.edges, make, *scaled))
