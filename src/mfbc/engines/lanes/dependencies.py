"""Dependency accumulation, and the arguments that both kernels take.

A *sweep* runs Brandes' algorithm for a batch of sources, one in each lane. Its forward phase (the paper's
MFBF) counts shortest paths, and its backward phase (MFBr) accumulates dependencies. For a source s, let σ(v)
be the number of shortest paths to v, and w(v) the weight of the pair (s, v). Then

    ζ(u) = Σ share(v), over the successors v of u in the shortest-path DAG
    share(v) = ζ(v) + w(v) / σ(v)

Vertex u gains Brandes' dependency δ(u) = σ(u) · ζ(u), and the arc (u, v) gains σ(u) · share(v). Propagating ζ
in place of δ leaves one addition per arc, and one division per vertex.

A vertex may stand for several twins. Its σ then counts the paths to all of them, and its share is
multiplied by their number.

References
----------
U. Brandes, "A Faster Algorithm for Betweenness Centrality", Journal of Mathematical Sociology 25(2), 2001.
doi:10.1080/0022250X.2001.9990249

E. Solomonik, M. Besta, F. Vella and T. Hoefler, "Scaling Betweenness Centrality using Communication-Efficient
Sparse Matrix Multiplication", SC17, 2017. doi:10.1145/3126908.3126971
"""

from typing import NamedTuple

from mfbc.runtime.jit import phase
from mfbc.simd.buffers import ScalarBuffer, VectorBuffer, prefetch
from mfbc.simd.vector import Lanes, Mask, as_float64, reduce_sum, where

# The status that a kernel returns. After COUNTS_TOO_LARGE, and after LOG_FULL (the BFS ran out of buffer),
# the current batch has added nothing to the sums and can be retried.
DONE, STOPPED, COUNTS_TOO_LARGE, LOG_FULL = range(4)

# The prefetch distance, in arcs or vertices. On a mesh of 62,000 vertices 12 saves a quarter of the time.
LOOKAHEAD = 12


class KernelGraph(NamedTuple):
    """A `Problem`'s graph in compressed sparse rows (CSR), and its vertex weights."""

    start: ScalarBuffer  # The arcs out of u are `start[u]:start[u + 1]`.
    head: ScalarBuffer  # By arc: the vertex that it enters.
    copies: ScalarBuffer  # By vertex: the number of twins that it stands for.
    source_weight: ScalarBuffer
    target_weight: ScalarBuffer
    override_root: ScalarBuffer  # `Problem.overrides.root`, or empty.
    override_weight: ScalarBuffer  # `Problem.overrides.weight`, or empty.
    has_overrides: bool


class Task(NamedTuple):
    """The work of one kernel call: sweep from `sources[first:end]`, `batch_size` at a time."""

    sources: ScalarBuffer
    first: int
    end: int
    batch_size: int
    max_paths: float  # A path count that reaches this is too large for its type.
    stop: ScalarBuffer  # A flag that another thread sets to cancel the call.
    lane_scalars: ScalarBuffer  # The memory of `lane_vectors`, for access to a single lane.
    # Vector 0 holds the weight of each lane's source, vector 1 its vertex number, and vector 2 is scratch.
    lane_vectors: VectorBuffer


class Sums(NamedTuple):
    """One thread's running sums, by vertex."""

    passing: ScalarBuffer  # The dependencies on the vertex.
    sent: ScalarBuffer  # The weight of the pairs that start at the vertex.
    received: ScalarBuffer  # The weight of the pairs that end at the vertex.
    with_sent_received: bool  # Whether `sent` and `received` are kept.


class ArcSums(NamedTuple):
    """One thread's running sums by arc, which edge scores and contracted chains need."""

    flow: ScalarBuffer  # By arc of the graph: the dependencies on it.
    graph_arc: ScalarBuffer  # By arc of the batch's shortest-path DAG: its index in the graph.
    # If false, the buffers are empty. It is tested as the kernel runs, so that one kernel serves both cases.
    wanted: bool


@phase
def load_sources(graph: KernelGraph, task: Task, first: int, num_lanes: int) -> None:
    """Fill `task.lane_vectors` for the batch that begins at `first`. Unused lanes get weight 0."""
    task.lane_vectors[0] = 0
    for lane in range(num_lanes):
        task.lane_scalars[lane] = graph.source_weight[task.sources[first + lane]]
        task.lane_scalars[task.lane_vectors.width + lane] = task.sources[first + lane]


@phase
def source_weights(graph: KernelGraph, task: Task, target: int) -> Lanes:
    """Return the weight of each lane's source, or its override for this target."""
    weights = task.lane_vectors[0]
    if graph.has_overrides:
        return where(
            task.lane_vectors[1] == graph.override_root[target], graph.override_weight[target], weights
        )
    return weights


@phase
def prefetch_vertex(graph: KernelGraph, sums: Sums, vertex: int) -> None:
    """Prefetch the scalars that the backward phase reads for a vertex."""
    prefetch(graph.copies, vertex)
    prefetch(graph.target_weight, vertex)
    prefetch(sums.passing, vertex)


@phase
def is_plain(graph: KernelGraph, sums: Sums) -> bool:
    """Tell whether the problem has neither overrides nor sums of the pairs' ends."""
    return not (graph.has_overrides or sums.with_sent_received)


@phase
def accumulate_dependency(
    sums: Sums, vertex: int, active: Mask, as_source: Mask, sigma: Lanes, zeta: Lanes, pair_weight: Lanes
) -> Lanes:
    """Add the active lanes' dependencies to the vertex's sums, and return the share of one of its twins.

    In the lanes of `as_source` the vertex is the source, and δ is the weight of all its pairs.
    """
    # δ(v) = σ(v) · ζ(v)
    delta = as_float64(sigma * zeta)
    sums.passing[vertex] += reduce_sum(where(active & ~as_source, delta, 0))
    if sums.with_sent_received:
        sums.received[vertex] += reduce_sum(where(active & ~as_source, pair_weight, 0))
        if active & as_source:
            sums.sent[vertex] += reduce_sum(where(active & as_source, delta, 0))
    # share(v) = ζ(v) + w(v) / σ(v)
    return zeta + pair_weight / sigma
