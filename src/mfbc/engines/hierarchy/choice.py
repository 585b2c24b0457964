"""Which problems the hierarchy engine can solve, and on which it is likely to beat the lanes engine.

The hierarchy pays on large graphs that are sparse and deep, as roads are. Degrees rule out most others at no
cost, and one breadth-first search rules out the sparse small worlds. What still fills in with shortcuts is
given up during the contraction.
"""

import numpy as np

from mfbc.graph.problem import Problem
from mfbc.graph.traversal import breadth_first_search

# With fewer sources the lanes engine takes about 10 ms, of which the hierarchy saves little.
MIN_SOURCES = 1500
# Where fewer of the vertices are sources, too few share each fold.
MIN_SOURCE_SHARE = 1 / 8
# Roads have 2 to 3.4 arcs per vertex. A full grid has 4, and gains only if its lengths leave few ties.
MAX_MEAN_DEGREE, MAX_UNWEIGHTED_MEAN_DEGREE = 4.05, 3.5
# The mean depth of a search is about n^0.4 to n^0.5 on roads, and below n^0.3 on sparse random graphs.
MIN_DEPTH_EXPONENT = 0.35
# A scan in the contraction takes about as long as the lanes engine spends on a pair of vertices, on two
# threads. With a share r of the vertices left, roads have made up to 0.007 / r scans per pair. Graphs that
# fill in pass that early, for a loss of a few percent. The lanes engine is quicker without weights, so the
# limit is lower there.
SCANS_PER_PAIR, UNWEIGHTED_SCANS_PER_PAIR = 0.0075, 0.003
# Beyond this many scans per pair, the contraction alone would take half as long as the lanes engine.
MAX_SCANS_PER_PAIR = 0.5
# If the engine was asked for by name, the contraction goes on for some seconds whatever the lanes would take.
REQUESTED_SCANS = 2e9


def unsupported_option(problem: Problem, batch_size: int | None) -> str | None:
    """Return the name of an option that the hierarchy engine cannot serve, if one was given."""
    given: dict[str, object] = {"cutoff": problem.cutoff, "demand": problem.demand, "batch_size": batch_size}
    if measures := problem.measures:
        given["decay"] = measures.decay or None
        given["harmonic"] = "harmonic" in measures.names or None
        given["a distance measure on a graph with zones"] = problem.overrides
    return next((name for name, value in given.items() if value is not None), None)


def is_road_like(problem: Problem) -> bool:
    """Return whether the graph is sparse and deep, and has enough sources to repay its hierarchy."""
    arcs, sources = problem.arcs, np.count_nonzero(problem.source_weights)
    if sources < max(MIN_SOURCES, MIN_SOURCE_SHARE * arcs.num_vertices):
        return False
    max_degree = MAX_UNWEIGHTED_MEAN_DEGREE if arcs.length is None else MAX_MEAN_DEGREE
    if len(arcs.head) > max_degree * np.count_nonzero(arcs.degrees()):
        return False
    _, depth, search = breadth_first_search(arcs)
    reach = np.bincount(search)[search]
    return bool(np.average(depth, weights=reach) >= reach.max() ** MIN_DEPTH_EXPONENT)


def max_contraction_work(problem: Problem, is_requested: bool, remaining: float) -> float:
    """Return the scans of an arc that the contraction may make while this share of the vertices remains."""
    pairs = float(problem.arcs.num_vertices * np.count_nonzero(problem.source_weights))
    if is_requested:
        return max(REQUESTED_SCANS, MAX_SCANS_PER_PAIR * pairs)
    scans = UNWEIGHTED_SCANS_PER_PAIR if problem.arcs.length is None else SCANS_PER_PAIR
    return pairs * min(scans / remaining, MAX_SCANS_PER_PAIR)
