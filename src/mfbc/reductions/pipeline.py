"""The pipeline of reductions: their order, and when they are worth their cost in time and memory."""

from collections.abc import Collection

import numpy as np

from mfbc.engines.lanes.dag.ordering import condense
from mfbc.engines.lanes.dag.workspace import is_supported
from mfbc.graph.problem import Problem
from mfbc.reductions.base import MIN_SAVING, Pipeline, Reduction
from mfbc.reductions.bfs_shells import stage_by_shells
from mfbc.reductions.biconnected import split_biconnected
from mfbc.reductions.components import reduce_by_components
from mfbc.reductions.degree_one import peel_degree_one
from mfbc.reductions.dominated_arcs import pays_for_few_sources, prune_dominated_arcs
from mfbc.reductions.normalize import detect_symmetry, drop_idle_weights, transpose_problem
from mfbc.reductions.one_end import rank_sources
from mfbc.reductions.simplicial import eliminate_simplicial
from mfbc.reductions.single_successor import merge_acyclic_sources, merge_cyclic_sources
from mfbc.reductions.twins import merge_twins

# The reductions in the order in which they are tried, once each. A checkpoint stores the keys of those that
# were applied. Under its key, each must keep giving the same problem; a changed one needs a new key, with
# the old one kept for resuming.
REDUCTIONS: dict[str, Reduction] = {
    "symmetry": detect_symmetry,
    "detours": prune_dominated_arcs,
    "idle": drop_idle_weights,
    "trees": peel_degree_one,
    "components": reduce_by_components,
    "reversal": transpose_problem,
    "funnels": merge_acyclic_sources,
    "circuits": merge_cyclic_sources,
    "blocks": split_biconnected,
    "twins": merge_twins,
    "shells": stage_by_shells,
    "cliques": eliminate_simplicial,
    "ranks": rank_sources,
}
# The first reductions leave a problem without twins, overrides or stages, which the hierarchy engine needs.
GENERAL_REDUCTIONS = tuple(REDUCTIONS)[: tuple(REDUCTIONS).index("circuits")]
# These leave each pair that is searched for at its distance, so they hold when its weight decays with that.
WITH_DECAY = frozenset({"symmetry", "detours", "idle", "reversal", "twins", "shells", "cliques", "ranks"})

# Trying all the reductions costs about two batches of 32 sources, which a smaller run does not repay.
MIN_SOURCES_TO_REDUCE = 1024
# A reduction's peak memory beyond what is held: indices for each arc, and hub distances for each vertex.
PEAK_BYTES_PER_ARC, PEAK_BYTES_PER_VERTEX = 56, 640
# The sweep in topological order takes about this many times as long if it must sum the pairs that start and
# end at each vertex. Graphs with fewer arcs per vertex than this reach too little to get that sweep.
SENT_RECEIVED_COST, MIN_ACYCLIC_DEGREE = 1.3, 3
# The staged reductions hold this many copies of the graph, which multiplies their peak.
GRAPH_COPIES = {"shells": 3, "cliques": 2}


def worth_trying(problem: Problem) -> Collection[str]:
    """Return the keys of the reductions that the problem has enough sources to repay."""
    if np.count_nonzero(problem.source_weights) >= MIN_SOURCES_TO_REDUCE:
        return REDUCTIONS
    return ["detours"] if pays_for_few_sources(problem) else []


def reduce(
    problem: Problem,
    spare_bytes: int,
    names: Collection[str] | None = None,
    *,
    only_general: bool = False,
    after: Pipeline | None = None,
) -> Pipeline:
    """Apply the reductions that save enough work and fit in `spare_bytes`.

    With `names`, as in a resumed run, try just those reductions, whatever their saving and their memory.
    `only_general` stops after `GENERAL_REDUCTIONS`, and `after` takes up the result of such a call.
    """
    pipeline = after or Pipeline(problem, {})
    keys = list(REDUCTIONS)[len(GENERAL_REDUCTIONS) if after else 0 :]
    min_saving = MIN_SAVING if names is None else 0
    tried = worth_trying(problem) if names is None else names
    if problem.measures and problem.measures.only_decay:
        tried = WITH_DECAY.intersection(tried)
    elif problem.measures:
        # Only these keep every distance. The lift of "detours" takes a single block of sums by arc.
        tried = {"symmetry", *(() if problem.edges else ["detours"])}.intersection(tried)
    for name in filter(tried.__contains__, GENERAL_REDUCTIONS if only_general else keys):
        problem, reduction = pipeline.problem, REDUCTIONS[name]
        peak = PEAK_BYTES_PER_ARC * len(problem.arcs.head) + PEAK_BYTES_PER_VERTEX * problem.arcs.num_vertices
        fits = names is not None or pipeline.nbytes + GRAPH_COPIES.get(name, 1) * peak <= spare_bytes
        if fits and len(problem.arcs.head) and (step := reduction(problem, min_saving)):
            if names is None and _slows_the_acyclic_sweep(problem, step.problem):
                continue
            pipeline = Pipeline(step.problem, {**pipeline.steps, name: step})
    return pipeline


def _slows_the_acyclic_sweep(problem: Problem, reduced: Problem) -> bool:
    """Return whether the reduced problem's extra sums would cost more than its fewer sources save."""
    if problem.symmetric or problem.endpoints or problem.with_sent_received or not reduced.with_sent_received:
        return False
    arcs, sources = problem.arcs, np.count_nonzero(problem.source_weights)
    return bool(
        len(arcs.head) >= MIN_ACYCLIC_DEGREE * arcs.num_vertices
        and np.count_nonzero(reduced.source_weights) * SENT_RECEIVED_COST > sources
        and is_supported(problem)
        and condense(arcs)
    )
