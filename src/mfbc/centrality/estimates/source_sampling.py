"""Source sampling, the estimator for `samples=K`.

Betweenness is a sum of dependencies over the N sources. The exact run from K of them, drawn uniformly
without replacement, times N / K is therefore an unbiased estimate. It runs on the exact engines, at their
speed for each source. `variance` supplies the standard errors.

References
----------
U. Brandes and C. Pich, "Centrality Estimation in Large Networks", International Journal of Bifurcation
and Chaos 17(7), 2007. doi:10.1142/S0218127407018403
"""

import math

import numpy as np

from mfbc.centrality.estimates.context import EstimatorContext
from mfbc.centrality.estimates.results import Estimate, SamplingInfo
from mfbc.centrality.estimates.variance import GroupedEngine, SourceSample
from mfbc.centrality.run.plan import Plan
from mfbc.centrality.run.scheduler import checked_finite
from mfbc.reductions.pipeline import worth_trying

# The extra memory for each score: a sum of squares beside each of the running, the saved and the final
# sums, and the temporary arrays of one group.
VARIANCE_BYTES_PER_SUM = 64


def sample_sources(context: EstimatorContext, sample_size: int) -> Estimate:
    """Estimate the scores and their standard errors from `sample_size` random sources."""
    full_problem, settings, graph = context.problem, context.settings, context.graph
    all_sources = full_problem.all_sources()
    population = len(all_sources)
    if sample_size >= population:
        return context.run_exact(f"the sample holds all {population:,} sources", with_errors=True)
    drawn = np.random.default_rng(context.seed).choice(population, sample_size, replace=False)
    sources = drawn.astype(np.int32) if isinstance(all_sources, range) else all_sources[drawn]
    problem = full_problem.with_sources(sources)
    engine: GroupedEngine

    def planner(_: object) -> Plan:
        nonlocal engine
        # Only dominated arcs ("detours") may be pruned. The other reductions merge sources, and a merged
        # source would belong to no single group.
        prune = context.can_prune_dominated_arcs and "detours" in worth_trying(problem)
        plan = context.plan(problem, ["detours"] if prune else [], VARIANCE_BYTES_PER_SUM * problem.size)
        sample = SourceSample(sources, graph.num_edges, settings.batch_size, context.lift, context.num_sums)
        engine = GroupedEngine(plan, problem, sample, settings.ranks)
        return engine.plan()

    moments, report = context.run(problem, planner)
    sums, deviations = engine.sums_and_deviations(moments)
    # estimated total = (N / K) · Σ dependencies of the sample
    with np.errstate(over="ignore"):
        sums = checked_finite(sums * (population / sample_size))
    # Var(estimated total) = N (N − K) s² / K, for a sample drawn without replacement.
    errors = deviations * math.sqrt(population * (population - sample_size) / sample_size)
    guarantee = _describe_guarantee(sample_size, population, engine.num_groups, context.seed)
    return context.to_estimate(sums, errors, SamplingInfo(guarantee, sample_size, context.seed), report)


def _describe_guarantee(sample_size: int, population: int, groups: int, seed: int) -> str:
    errors = (
        f"standard errors from {groups:,} groups of them"
        if groups > 1
        else "no standard errors, which take two batches or more"
    )
    return f"Unbiased estimates from {sample_size:,} of {population:,} sources (seed {seed}), with {errors}."
