"""Sample shortest paths until the accuracy goal is met, or until the exact run is seen to be cheaper.

A sample is a random pair and one of its shortest paths, chosen uniformly. The frequency with which samples
pass a vertex estimates its normalised betweenness (Riondato and Kornaropoulos). The number of samples is not
fixed for the worst case: a stopping rule reads the frequencies after each round (as in KADABRA), and stops
early where the scores are low.

Before each round, the work of sampling is compared with that of the exact run. Both are counts, not times,
so the same call always makes the same choice.

References
----------
M. Riondato and E. M. Kornaropoulos, "Fast approximation of betweenness centrality through sampling",
Data Mining and Knowledge Discovery 30(2), 2016. doi:10.1007/s10618-015-0423-0

M. Borassi and E. Natale, "KADABRA is an ADaptive Algorithm for Betweenness via Random Approximation",
ACM Journal of Experimental Algorithmics 24(1), 2019. doi:10.1145/3284359
"""

import math
import time
from itertools import count
from typing import NamedTuple

import numpy as np

from mfbc.centrality.estimates.context import EstimatorContext
from mfbc.centrality.estimates.paths.sampler import DrawSamples, PathSampler
from mfbc.centrality.estimates.paths.stopping import AccuracyGoal, StoppingRule
from mfbc.centrality.estimates.results import Estimate, SamplingInfo
from mfbc.centrality.run.plan import Plan, graph_bytes
from mfbc.centrality.run.progress import Update, show_progress
from mfbc.centrality.scores import Report
from mfbc.engines.lanes.engine import LanesEngine
from mfbc.engines.lanes.prepare import DEFAULT_WIDTH, WORK_PER_ARC, is_small_run
from mfbc.errors import MemoryBudgetError
from mfbc.reductions.pipeline import reduce
from mfbc.runtime.arrays import Floats
from mfbc.runtime.once import cached_property

# Without ε, the top scores are ranked to this relative tolerance. Near ties then take about 30,000 hits each.
TOP_TOLERANCE = 0.05
# This many samples measure the work of one, before a pilot that might cost more than the exact run.
PROBE_SAMPLES = 64
# The frequencies of a look can predict whether a ranking will settle with this many times the samples.
LOOKAHEAD_FACTOR = 8
EXACT_IS_CHEAPER = "that was cheaper than sampling"

# One unit of the lanes engine's work, in the sampler's units. Over eleven social, mesh and road graphs it
# was 19 to 135 without lengths, and 41 to 490 with them.
UNWEIGHTED_WORK_RATIO, WEIGHTED_WORK_RATIO = 64, 128
# Planning the exact run takes about as long as this many of its batches on the whole graph (1 to 20).
PLANNING_BATCHES = 8
# On the same graphs the reductions saved a factor of 18 at most. Sampling that beats the unreduced exact
# run by more than this is therefore chosen without planning that run.
MAX_REDUCTION_SPEEDUP = 20


def sample_paths(context: EstimatorContext, epsilon: float | None, delta: float, top: int | None) -> Estimate:
    """Estimate the scores to within `epsilon`, or rank the `top` highest, with probability 1 − `delta`."""
    problem, graph, settings = context.problem, context.graph, context.settings
    if is_small_run(problem) or not len(problem.arcs.head):
        return context.run_exact(EXACT_IS_CHEAPER)
    pipeline = reduce(problem, 0, ["detours"] if context.can_prune_dominated_arcs else [])
    sampler = PathSampler(pipeline, settings, graph_bytes(graph, problem), context.seed)
    # normalised score = frequency · scale
    scale = sampler.total_weight / context.num_pairs
    if not 0 < scale < math.inf:
        return context.run_exact(EXACT_IS_CHEAPER)
    # Where few pairs count (scale < 1), every normalised score may be below ε, and the bound would say
    # nothing. There ε bounds the error of the frequencies themselves, which is stricter.
    goal = AccuracyGoal(None if epsilon is None else epsilon / max(scale, 1), delta, top, TOP_TOLERANCE)
    fallback, prepared_time = ExactFallback(context), time.perf_counter()
    with show_progress(settings.progress, "Sampling paths") as update, sampler.started() as draw:
        result = _SamplingLoop(context, sampler, draw, fallback, update).run(goal)
    if result is None:
        del pipeline, sampler, draw  # The exact run needs their memory.
        return context.run_exact(EXACT_IS_CHEAPER, fallback.plan)
    epsilon = result.error * scale if epsilon is None else epsilon
    guarantee = _describe_guarantee(result.samples, context.seed, epsilon, goal)
    report = Report(
        engine=sampler.description,
        seconds={
            "prepare": prepared_time - context.start_time,
            "sample": time.perf_counter() - prepared_time,
        },
        sources=sampler.num_drawn,
        counted="paths",
        notes=context.query.notes,
        cutoff=context.query.cutoff if context.query.has_cutoff else None,
        traffic=settings.ranks.traffic() if settings.ranks.size > 1 else None,
    )
    info = SamplingInfo(guarantee, result.samples, context.seed, epsilon=epsilon, delta=delta)
    return context.to_estimate(result.frequencies * sampler.total_weight, None, info, report)


class ExactFallback:
    """Decides whether the exact run is cheaper than sampling, and plans that run only when it must."""

    def __init__(self, context: EstimatorContext) -> None:
        self._context, problem = context, context.problem
        self._work_ratio = UNWEIGHTED_WORK_RATIO if problem.arcs.length is None else WEIGHTED_WORK_RATIO
        batch_work = self._work_ratio * (problem.arcs.num_vertices + WORK_PER_ARC * len(problem.arcs.head))
        # The exact run may reverse the graph, and search from the targets if those are fewer.
        sources = min(
            int(np.count_nonzero(weights)) for weights in (problem.source_weights, problem.target_weights)
        )
        batches = -(-sources // DEFAULT_WIDTH)
        # A cutoff can shorten the searches by any factor, which leaves only the work of planning certain.
        min_batches = 0 if problem.cutoff is not None else batches / MAX_REDUCTION_SPEEDUP
        self._min_work = batch_work * max(min_batches, min(batches, PLANNING_BATCHES))
        self._unreduced_work = batch_work * batches
        self.plan: Plan | None = None  # The exact run's plan, kept only if it is about to be run.

    def is_cheaper_than(self, sampling_work: float) -> bool:
        """Return whether the exact run takes less than this work, in the sampler's units."""
        if sampling_work > self._min_work and sampling_work > self._planned_work:
            return True
        self.plan = None
        return False

    @cached_property
    def _planned_work(self) -> float:
        """The work of the exact run after its reductions. Reading this for the first time plans the run."""
        try:
            self.plan = self._context.plan(self._context.problem, None)
        except MemoryBudgetError:
            # The result is large but finite, since a ranking that cannot settle must still end.
            return self._unreduced_work * MAX_REDUCTION_SPEEDUP
        engine = self.plan.engine
        assert isinstance(engine, LanesEngine)
        return self._work_ratio * engine.work


class _SamplingResult(NamedTuple):
    frequencies: Floats  # By vertex or by arc: the share of the samples that pass it.
    samples: int  # The number of samples, without those of the pilot.
    error: float  # The greatest distance from a frequency to an end of its confidence interval.


class _SamplingLoop:
    """Draws a pilot sample, and then one round of samples for each look of the stopping rule."""

    def __init__(
        self,
        context: EstimatorContext,
        sampler: PathSampler,
        draw: DrawSamples,
        fallback: ExactFallback,
        update: Update,
    ) -> None:
        self._context, self._sampler, self._fallback = context, sampler, fallback
        self._draw, self._update = draw, update
        # The two arcs of an undirected edge have one score, so the stopping rule sees only one of them.
        reverse_arc = context.reverse_arc
        self._distinct = slice(None) if reverse_arc is None else np.arange(len(reverse_arc)) < reverse_arc

    def run(self, goal: AccuracyGoal) -> _SamplingResult | None:
        """Sample until the goal is met. Return None as soon as the exact run is seen to be cheaper."""
        # During the pilot, the progress bar's total is the number of samples for the worst score, 1/2.
        worst_case = max(2 * goal.pilot_size, 2 / max(goal.epsilon or 1, 1e-100) ** 2)
        hits = self._draw_hits(PROBE_SAMPLES, worst_case)
        if self._costs_more_than_exact(2 * goal.pilot_size):
            return None
        pilot_size = math.ceil(goal.pilot_size)
        hits += self._draw_hits(pilot_size - PROBE_SAMPLES, worst_case)
        rule, samples = StoppingRule(goal, hits[self._distinct], pilot_size), 0
        hits[:] = 0  # The bound holds only for samples that are independent of the rule.
        for look in count(1):
            more = rule.samples_at(look) - samples
            if self._costs_more_than_exact(samples + more):
                break
            hits += self._draw_hits(more, self._sampler.num_drawn + more)
            samples += more
            frequencies = hits[self._distinct] / samples
            if (error := rule.error_if_met(frequencies, look)) is not None:
                return _SamplingResult(hits / samples, samples, error)
            if goal.top and self._will_not_settle(rule, frequencies, look):
                break
        return None

    def _draw_hits(self, samples: int, progress_total: float) -> Floats:
        """Draw further samples, and return how many of them pass each vertex or edge."""
        hits = self._draw(samples, lambda drawn: self._update(drawn, progress_total))
        return self._context.lift(hits)

    def _costs_more_than_exact(self, samples: float) -> bool:
        """Return whether this many samples, at their mean work so far, take more than the exact run."""
        return self._fallback.is_cheaper_than(samples * self._sampler.work / self._sampler.num_drawn)

    def _will_not_settle(self, rule: StoppingRule, frequencies: Floats, look: int) -> bool:
        """Predict whether the ranking will still be open at a look that costs more than the exact run."""
        horizon = LOOKAHEAD_FACTOR * rule.samples_at(look)
        later = next(later for later in count(look) if rule.samples_at(later) >= horizon)
        is_open = rule.error_if_met(frequencies, later) is None
        return is_open and self._costs_more_than_exact(rule.samples_at(later))


def _describe_guarantee(samples: int, seed: int, epsilon: float, goal: AccuracyGoal) -> str:
    claim = f"every normalised score is within {epsilon:.3g}"
    if goal.top is not None:
        margin = f"{goal.tolerance:.0%}" if goal.epsilon is None else f"{epsilon:.3g}"
        claim += f", and none of the top {goal.top:,} is more than {margin} below one ranked after it"
    chance = f"with probability {1 - goal.delta:.12g}"
    return f"Estimates from {samples:,} shortest paths (seed {seed}): {chance}, {claim}."
