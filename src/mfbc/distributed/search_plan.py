"""The layouts of an adjacency matrix and of its transpose for a whole run of MFBC, chosen before it starts.

The tuner sees one product at a time. Left alone, it sends frontiers until that has cost about as much as
replicating the graph, and then replicates it, however little of the run is left. But a run's volume is known
in advance: every pair of a source and a vertex that it reaches is in a frontier of MFBF at least once, and in
two of MFBr, one to count successors and one to report. So the graph moves once, before the first product.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mfbc.algebra.algorithms.multpaths import CENTPATH, MULTPATH
from mfbc.algebra.monoids import Monoid
from mfbc.distributed.cost_model import Operand, ProductSpec, predict
from mfbc.distributed.layout_cache import Placement
from mfbc.distributed.layouts import Layout
from mfbc.distributed.matrix import DistributedMatrix
from mfbc.distributed.variants import Variant, allowed
from mfbc.mpi.machine import Machine

# In a small world nearly every vertex lies on one of a few levels; the other frontiers are next to empty.
FULL_LEVELS = 3
# The frontiers of MFBr that a pair is in: all of T to count the successors, and then its own level.
BACKWARD_PASSES = 2
# The frontiers of MFBF that a pair is in on a weighted graph, from counts with weights from 1 to 100.
WEIGHTED_FORWARD_PASSES = 3


class Searches(NamedTuple):
    """The searches of a run of MFBC."""

    sources: int
    batch_size: int
    lengths: np.dtype[Any]  # The type of the adjacency matrix's entries.
    weighted: bool
    max_copies: int  # How many ranks may hold one block of the graph.


def lay_out_graph(A: DistributedMatrix, searches: Searches) -> None:
    """Move an adjacency matrix and its transpose to the best layouts for these searches, on all ranks."""
    world = A.world
    with world.together(), world.ranks.phase("layout"):
        plan_layouts(A._cache, searches, world.machine, world.memory)


def plan_layouts(A: Placement[Any], searches: Searches, machine: Machine, memory: float) -> Layout:
    """Cache A and its transpose in the layouts of the variants with the least predicted time for the run.

    Return the layout of A.
    """
    shape, AT = (searches.batch_size, A.shape[0]), A.transpose()
    candidates = allowed(A.home.ranks, searches.max_copies)

    def times(graph: Operand, passes: int, monoid: Monoid, reads_mask: bool) -> dict[Layout, _Time]:
        """Map each layout of the graph to the time of one phase's products in its best variant."""
        products = max(math.ceil(passes * FULL_LEVELS * searches.sources / searches.batch_size), 1)
        full = Operand(shape, math.prod(shape), monoid.dtype.itemsize)
        best: dict[Layout, _Time] = {}
        for variant in candidates:
            time = _phase_time(variant, full, graph._replace(uses=products), reads_mask, machine, memory)
            best[variant.layout("B")] = min(time, best.get(variant.layout("B"), time))
        return best

    forward_passes = WEIGHTED_FORWARD_PASSES if searches.weighted else 1
    forward = times(A.operand(), forward_passes, MULTPATH[searches.lengths], False)
    mfbr = BACKWARD_PASSES, CENTPATH[searches.lengths], searches.lengths.kind != "i"
    # The transpose either takes A's layout, transposed, which sends nothing, or moves to one of its own.
    inheriting = times(AT.operand()._replace(layouts=(AT.home, *(each.T for each in forward))), *mfbr)
    moving = min((time, layout) for layout, time in times(AT.operand(), *mfbr).items())

    def backward(layout: Layout) -> tuple[_Time, Layout]:
        return min((inheriting[layout.T], layout.T), moving) if layout.T in inheriting else moving

    layout = min(forward, key=lambda layout: forward[layout].plus(backward(layout)[0]))
    A.block_in(layout)
    A.transpose().block_in(backward(layout)[1])
    A.planned_copies = AT.planned_copies = searches.max_copies
    return layout


class _Time(NamedTuple):
    """A predicted time. Any plan that fits in memory comes before those that do not."""

    excess_memory: float
    seconds: float

    def plus(self, other: "_Time") -> "_Time":
        return _Time(max(self.excess_memory, other.excess_memory), self.seconds + other.seconds)


def _phase_time(
    variant: Variant, full: Operand, graph: Operand, reads_mask: bool, machine: Machine, memory: float
) -> _Time:
    """Predict `graph.uses` products of a full level and the graph, with the move of the graph."""
    # A frontier is the result of the product before it, and the mask T has been merged with those.
    full = full._replace(layouts=(variant.result_layout(full.shape),))
    mask = full._replace(uses=BACKWARD_PASSES * FULL_LEVELS) if reads_mask else None
    level = ProductSpec(full._replace(nnz=full.nnz / FULL_LEVELS), graph, full.itemsize, mask, reads_mask)
    peak = predict(variant, level._replace(A=full, mask=full).with_full_result(), machine, memory).memory
    return _Time(max(peak - memory, 0), graph.uses * predict(variant, level, machine, memory).seconds)
