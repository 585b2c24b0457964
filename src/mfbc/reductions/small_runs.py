"""The reductions that pay even in a run of a few milliseconds, and a cheap test of whether they will.

They do on weighted graphs with hubs, such as airline networks. Most arcs there are dominated, and removing
them leaves hanging trees. On R-MAT graphs of 400 to 750 vertices with widely spread weights, the two steps
take a quarter to two thirds off a call. On graphs without hubs they lose about as often as they gain.
"""

import numpy as np

from mfbc.engines.lanes.prepare import is_small_run
from mfbc.graph.problem import Problem
from mfbc.reductions.dominated_arcs import MIN_SOURCES_SAVED, is_dense_enough

# The steps take about 1 ms. With this many sources · arcs, the run without them takes about 3 ms.
MIN_SOURCE_ARCS = 1_500_000
# A hub has at least this many times the mean degree.
MIN_HUB_RATIO = 4
# Enough memory for the steps on the graph of any small run with `MIN_SOURCES_SAVED` sources.
MIN_SPARE_BYTES = 32 << 20


def for_small_run(problem: Problem, spare_bytes: int) -> tuple[str, ...] | None:
    """Return the keys of the reductions to apply, or None if the run is not small or would repay none."""
    arcs, sources = problem.arcs, np.count_nonzero(problem.source_weights)
    if arcs.length is None or problem.cutoff is not None or spare_bytes < MIN_SPARE_BYTES:
        return None
    if sources < MIN_SOURCES_SAVED or sources * len(arcs.head) < MIN_SOURCE_ARCS:
        return None
    if not (is_small_run(problem) and is_dense_enough(arcs)):
        return None
    has_hubs = arcs.degrees().max() * arcs.num_vertices >= MIN_HUB_RATIO * len(arcs.head)
    # A detour has at least two arcs, so only an arc of more than twice the least length can be dominated.
    if not (has_hubs and arcs.length.real.max() / 2 > arcs.length.real.min()):
        return None
    return ("detours", "trees") if problem.symmetric else ("detours",)
