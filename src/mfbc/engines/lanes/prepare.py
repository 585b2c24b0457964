"""Prepares a problem for the kernels: chooses the kernel, its width, the vertex order and the chains.

The choices rest on the strong components, the depth of one breadth-first traversal and the number of sources.
Each threshold comes with its measurement, from one thread of a Zen 3 or Zen 4 core.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mfbc.engines.lanes.ordering import (
    BfsStatistics,
    Permutation,
    bfs_statistics,
    order_by_balls,
    order_by_hubs,
    permute,
)
from mfbc.engines.lanes.sssp.chains import find_chains, interior_candidates
from mfbc.engines.lanes.workspace import (
    BfsWorkspace,
    SharedData,
    SsspWorkspace,
    TaskRunner,
    with_unit_lengths,
)
from mfbc.graph.arcs import Arcs
from mfbc.graph.problem import Problem
from mfbc.runtime.arrays import Flags, Floats
from mfbc.runtime.once import cached_property
from mfbc.simd.buffers import Arena
from mfbc.simd.loose_arena import LooseArena

if TYPE_CHECKING:  # The modules of `dag` are imported only for a graph that may get that sweep.
    from mfbc.engines.lanes.dag.ordering import Condensation

DEFAULT_WIDTH = 32
# A BFS that counts no paths needs one bit for each source. This many fill a cache line.
BIT_PARALLEL_WIDTH = 512
# Multi-source BFS visits a vertex more often the deeper the graph is. On social graphs, of depth 2 to 4, it
# is 1.5 to 3 times as fast as the label-correcting search, and on sparse random graphs of depth 7 it still
# wins. At depth 11 it takes three times as long, and on meshes five.
MAX_BFS_DEPTH = 7.5
# In a directed graph the lanes share fewer levels than the depth suggests, so it is multiplied by this.
DIRECTED_DEPTH_FACTOR = 1.3
# Below these depths a BFS with 32 lanes takes a tenth less time than one with 16. Beyond them it overfills
# its log and takes twice as long.
MAX_WIDE_BFS_DEPTH, MAX_WIDE_BFS_DEPTH_DIRECTED = 5.0, 3.0
# Sources that are less than this share of the vertices lie too far apart to gain from more than 16 lanes.
MIN_WIDE_BFS_SOURCE_SHARE = 1 / 8
# With this many vertices and adjacent sources, 64 lanes save a quarter of the label-correcting search's
# time. With AVX2 they save nothing, as a vector no longer fits the registers.
MIN_DOUBLE_WIDTH_VERTICES = 4096
# Runs from fewer sources than a key get that key's width. On a road graph 128 scattered sources gain nothing
# from 8 lanes and lose with 32; 2,000 gain 2.5 times with either.
FEW_SOURCE_WIDTHS_SHALLOW, FEW_SOURCE_WIDTHS_DEEP = {4: 1, 64: 8}, {32: 1, 512: 8}

# The unit of work is one visit to a vertex by a batch, about 60 ns. Each arc adds a quarter of a unit.
WORK_PER_ARC = 0.25
# A visit by the sweep in topological order takes this share of the time of one by the other sweeps.
DAG_WORK_SHARE = 0.6
# A run with less work than this, some 10 ms, is not worth compiling the reductions or the samplers for.
SMALL_RUN_WORK = 150_000
# A graph on which all sources take less work than this, about 0.1 s, gets only the general kernels: the two
# sweeps at the default width, without chains or hops. Any other takes a second to compile, and saves little.
GENERAL_KERNELS_WORK = 2_000_000
# BFS statistics pay from this much work on: without them, a mesh of 800 vertices takes four times as long.
MIN_STATISTICS_WORK = 5_000
# Where the size of a search is unknown, a run of this many batches first measures it on a few pilot batches.
MIN_BATCHES_FOR_PILOT, PILOT_BATCHES = 256, 4
# Renumbering the graph takes as long as a batch or two, and pays from this many batches on.
MIN_BATCHES_TO_PERMUTE = 32
# The sweep in topological order must renumber the graph, which this many sources repay.
MIN_DAG_SOURCES = 256
# The following reaches are those of `probe_reach`. With less than this, as in a bipartite graph, the sweep in
# topological order waits on memory at every vertex, and takes 1.7 times as long as the BFS.
MIN_DAG_REACH = 12
# With less than this it loses up to a third to the BFS, if the graph outgrows the cache and has no hubs at
# which the searches meet. With hubs it is still twice as fast.
MIN_SPARSE_DAG_REACH, MAX_CACHED_VERTICES, MIN_HUB_DEGREE = 128, 50_000, 64
# With less than this the lanes are mostly empty, and 16 of them take a quarter less time than 32.
MIN_WIDE_DAG_REACH = 192
# Contracting chains pays where their interiors hold this share of the vertices.
MIN_CHAIN_SHARE = 0.15
# Up to these sizes no workspace of any kernel or width needs more than these bytes.
MAX_SMALL_VERTICES, MAX_SMALL_ARCS, SMALL_WORKSPACE_BYTES = 2048, 32_768, 16 << 20


class KernelConfig(NamedTuple):
    """Which kernel to run, and with how many lanes."""

    use_bfs: bool  # Multi-source BFS if true, otherwise the label-correcting search.
    width: int
    use_dag: bool = False  # The sweep in topological order, in place of either.


def choose_config(
    problem: Problem, statistics: BfsStatistics | None, avx512: bool, general: bool = False
) -> KernelConfig:
    """Choose the kernel and its width. A run without statistics is too short for the choice to matter."""
    length = problem.arcs.length
    bfs_applies = length is None and problem.demand is None and not _needs_labels(problem)
    if length is None and problem.dependency_blocks == 0 and problem.overrides is None:
        return KernelConfig(True, BIT_PARALLEL_WIDTH)
    if statistics is None:
        return KernelConfig(bfs_applies, DEFAULT_WIDTH)
    depth = statistics.depth * (1 if problem.symmetric else DIRECTED_DEPTH_FACTOR)
    if general:
        return KernelConfig(bfs_applies and depth < MAX_BFS_DEPTH, DEFAULT_WIDTH)
    sources, n = len(problem.sources()), problem.arcs.num_vertices
    few_source_widths = FEW_SOURCE_WIDTHS_SHALLOW if depth < MAX_BFS_DEPTH else FEW_SOURCE_WIDTHS_DEEP
    for fewer_than, width in few_source_widths.items():
        if sources < fewer_than:
            return KernelConfig(bfs_applies and (depth < MAX_BFS_DEPTH or width == 1), width)
    if bfs_applies and depth < MAX_BFS_DEPTH:
        max_depth = MAX_WIDE_BFS_DEPTH if problem.symmetric else MAX_WIDE_BFS_DEPTH_DIRECTED
        shares_levels = statistics.depth < max_depth and sources >= MIN_WIDE_BFS_SOURCE_SHARE * n
        return KernelConfig(True, DEFAULT_WIDTH if shares_levels else DEFAULT_WIDTH // 2)
    fits_registers = avx512 and (length is None or length.itemsize <= 4)
    large_searches = n >= MIN_DOUBLE_WIDTH_VERTICES and problem.cutoff is None
    double_width = fits_registers and large_searches and _sources_are_adjacent(problem)
    return KernelConfig(False, 2 * DEFAULT_WIDTH if double_width else DEFAULT_WIDTH)


def _needs_labels(problem: Problem) -> bool:
    """Return whether the problem has `Measures` that the BFS of betweenness cannot serve."""
    return problem.measures is not None and not problem.measures.only_decay


def _choose_dag(problem: Problem) -> KernelConfig | None:
    """Return the configuration of the sweep in topological order, if that would pay on an acyclic graph."""
    arcs, sources = problem.arcs, problem.sources()
    if problem.symmetric or len(sources) < MIN_DAG_SOURCES or is_small_run(problem):
        return None
    from mfbc.engines.lanes.dag.work import probe_reach
    from mfbc.engines.lanes.dag.workspace import is_supported

    if not is_supported(problem):
        return None
    reach = probe_reach(arcs, sources)
    if reach < MIN_DAG_REACH:
        return None
    suits_bfs = (
        reach < MIN_SPARSE_DAG_REACH and arcs.length is None and arcs.num_vertices > MAX_CACHED_VERTICES
    )
    if suits_bfs and np.bincount(arcs.head).max() < MIN_HUB_DEGREE:
        return None
    return KernelConfig(False, DEFAULT_WIDTH if reach >= MIN_WIDE_DAG_REACH else DEFAULT_WIDTH // 2, True)


def _condensed(problem: Problem) -> "Condensation | None":
    """Return the strong components in topological order, or None if that sweep does not apply."""
    from mfbc.engines.lanes.dag.ordering import condense
    from mfbc.engines.lanes.dag.workspace import is_supported

    return condense(problem.arcs) if is_supported(problem) else None


def _sources_are_adjacent(problem: Problem) -> bool:
    """Return whether at least half of the arcs out of sources lead to sources."""
    arcs, is_source = problem.arcs, problem.source_weights > 0
    neighbours = arcs.head[np.repeat(is_source, arcs.degrees())]
    return bool(2 * np.count_nonzero(is_source[neighbours]) >= len(neighbours))


class PreparedProblem:
    """One stage of a problem, ready for its kernel.

    `self.problem` is the given problem, renumbered by `self.permutation` if there is one. `self.sources`
    holds its sources, batch after batch. `self.nbytes` is the memory of the arrays made for it. The arguments
    `batch_size`, `chains` and `config` override the choices that are otherwise made from the graph. Where
    the sweep in topological order does not apply, `config.use_dag` is ignored. With `general`, the choices
    are limited to the kernels that serve all small graphs.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        batch_size: int | None = None,
        avx512: bool = False,
        chains: bool | None = None,
        config: KernelConfig | None = None,
        general: bool = False,
    ) -> None:
        self.permutation: Permutation | None = None
        self._arena_sizes: dict[KernelConfig, int] = {}
        self.sources = problem.sources()
        dag = config or (None if general else _choose_dag(problem))
        condensation = _condensed(problem) if dag and dag.use_dag and not chains else None
        config = dag if condensation else config
        skip_statistics = condensation or (config is None and _rough_work(problem) < MIN_STATISTICS_WORK)
        statistics = None if skip_statistics else bfs_statistics(problem)
        self.config = config or choose_config(problem, statistics, avx512, general)
        self.config = self.config._replace(use_dag=condensation is not None)
        if batch_size is not None:  # A width is a power of two, up to the bits of a mask.
            mask_bits = max(self.config.width, 64)
            self.config = self.config._replace(width=min(1 << batch_size.bit_length() - 1, mask_bits))
        self._component = statistics.component if statistics else None
        if condensation:
            self._prepare_dag(problem, condensation)
            return
        self.problem = self._reorder(problem, statistics) if statistics else problem
        interior = self._chain_interiors(chains, None if general else statistics)
        self.config = self.config._replace(use_bfs=self.config.use_bfs and interior is None)
        self.shared = self._shared_data(None if general else statistics, interior, general)
        self.nbytes = self.shared.problem.arcs.nbytes if self.shared.problem is not problem else 0
        self.nbytes += self.shared.chains.nbytes if self.shared.chains else 0
        if self.config.use_bfs and self.shared.in_arcs.tail.array is not self.problem.arcs.head:
            self.nbytes += sum(buffer.array.nbytes for buffer in self.shared.in_arcs)

    def _prepare_dag(self, problem: Problem, condensation: "Condensation") -> None:
        """Renumber the problem in topological order, and put `self.sources` in batch order."""
        from mfbc.engines.lanes.dag.ordering import order_sources
        from mfbc.engines.lanes.dag.workspace import DagData

        self.config = self.config._replace(use_bfs=False)
        self.problem, self.permutation = permute(problem, condensation.order)
        self.sources = order_sources(self.problem.arcs, self.problem.source_weights > 0)
        self.shared = DagData(self.problem, condensation=condensation)
        self.nbytes = self.problem.arcs.nbytes + sum(array.nbytes for array in condensation)

    def _reorder(self, problem: Problem, statistics: BfsStatistics) -> Problem:
        """Put `self.sources` in batch order, and return the problem, renumbered if that pays."""
        width = self.config.width
        if width == 1 and len(self.sources) < MIN_BATCHES_TO_PERMUTE:
            return problem
        # Only the bit-parallel BFS is also used on deep graphs.
        is_shallow = problem.dependency_blocks > 0 or statistics.depth < MAX_BFS_DEPTH
        small_world = self.config.use_bfs and width > 1 and is_shallow
        order = order_by_hubs(statistics) if small_world else order_by_balls(problem, statistics, width)
        if len(self.sources) < MIN_BATCHES_TO_PERMUTE * width:
            self.sources = order[problem.source_weights[order] > 0]
            return problem
        problem, self.permutation = permute(problem, order)
        self.sources = problem.sources()
        self._component = None if self._component is None else self._component[order]
        return problem

    def _chain_interiors(self, wanted: bool | None, statistics: BfsStatistics | None) -> Flags | None:
        """Return the vertices that may lie inside chains, or None if no chains are to be contracted."""
        enough_sources = len(self.sources) >= MIN_BATCHES_TO_PERMUTE
        may_pay = statistics is not None and not self.config.use_bfs and enough_sources
        if not (may_pay if wanted is None else wanted):
            return None
        interior = interior_candidates(self.problem)
        return interior if interior.sum() > (0 if wanted else MIN_CHAIN_SHARE * len(interior)) else None

    def _shared_data(
        self, statistics: BfsStatistics | None, interior: Flags | None, general: bool
    ) -> SharedData:
        problem = self.problem
        if not self.config.use_bfs:
            # Without statistics, a bound of at least 2**15 selects int32, as whole lengths mostly do.
            max_hops = statistics.max_hops if statistics else max(problem.arcs.num_vertices, 2**15)
            problem = replace(problem, arcs=with_unit_lengths(problem.arcs, max_hops))
        return SharedData(problem, None if interior is None else find_chains(problem.arcs, interior), general)

    def limit_width(self, width: int) -> None:
        """Use at most `width` lanes."""
        self.config = self.config._replace(width=min(self.config.width, width))

    @property
    def is_small(self) -> bool:
        """Whether a workspace is sure to fit in `SMALL_WORKSPACE_BYTES`."""
        arcs = self.problem.arcs
        return arcs.num_vertices <= MAX_SMALL_VERTICES and len(arcs.head) <= MAX_SMALL_ARCS

    @property
    def workspace_bytes(self) -> int:
        """The size of one thread's workspace at the current width."""
        if self.config not in self._arena_sizes:
            stop = np.zeros(1, np.bool_)
            self._arena_sizes[self.config] = Arena.size_for(lambda arena: self._workspace_in(arena, stop))
        return self._arena_sizes[self.config]

    def workspace(self, stop: Flags) -> TaskRunner:
        """Allocate one thread's workspace. Its kernel returns early once `stop[0]` is set."""
        return self._workspace_in(LooseArena() if self.is_small else Arena(self.workspace_bytes), stop)

    def _workspace_in(self, arena: Arena, stop: Flags) -> TaskRunner:
        if self.config.use_dag:
            from mfbc.engines.lanes.dag.workspace import DagData, DagWorkspace

            assert isinstance(self.shared, DagData)
            return DagWorkspace(self.shared, self.config.width, arena, stop)
        workspace_class: Callable[..., TaskRunner] = BfsWorkspace if self.config.use_bfs else SsspWorkspace
        measures = self.problem.measures
        if measures and not (measures.only_decay and self.config.use_bfs):
            from mfbc.engines.lanes.measures.workspace import BitWorkspace, LabelWorkspace, RadiiWorkspace

            for_distances = BitWorkspace if self.config.use_bfs else LabelWorkspace
            workspace_class = RadiiWorkspace if measures.dependencies else for_distances
        return workspace_class(self.shared, self.config.width, arena, stop)

    @cached_property
    def batch_work(self) -> Floats:
        """The expected work of each batch, from what it reaches, the components' sizes or pilot batches."""
        if not len(self.sources):
            return np.zeros(0)
        arcs, width = self.problem.arcs, self.config.width
        batches = np.arange(0, len(self.sources), width)
        if self.config.use_dag:
            from mfbc.engines.lanes.dag.work import reached_work

            return DAG_WORK_SHARE * reached_work(arcs, self.sources, width, _vertex_work(arcs)) + width
        if self._component is not None and self.problem.cutoff is None:
            source_work = np.bincount(self._component, _vertex_work(arcs))[self._component[self.sources]]
            return np.maximum.reduceat(source_work, batches) + width
        visits = float(arcs.num_vertices)
        if len(batches) >= MIN_BATCHES_FOR_PILOT:
            pilot = self.workspace(np.zeros(1, np.bool_))
            for first in batches[len(batches) // (2 * PILOT_BATCHES) :: len(batches) // PILOT_BATCHES]:
                pilot(self.sources[first : first + width])
            visits = pilot.visited / PILOT_BATCHES
        return np.full(len(batches), visits * (_graph_work(arcs) / arcs.num_vertices))


def _vertex_work(arcs: Arcs) -> Floats:
    """Return the work of a visit to each vertex."""
    return 1 + WORK_PER_ARC * arcs.degrees()


def _graph_work(arcs: Arcs) -> float:
    """Return the work of visiting every vertex once."""
    return arcs.num_vertices + WORK_PER_ARC * len(arcs.head)


def is_small_run(problem: Problem) -> bool:
    """Return whether the exact run is too short to repay compiling anything that would shorten it."""
    return _rough_work(problem) < SMALL_RUN_WORK


def suits_general_kernels(problem: Problem) -> bool:
    """Return whether the graph is too small for any run on it to repay compiling a specialised kernel."""
    return _graph_work(problem.arcs) * problem.arcs.num_vertices < GENERAL_KERNELS_WORK * DEFAULT_WIDTH


def _rough_work(problem: Problem) -> float:
    """Return the work of a run in which each batch of the default width visits every vertex once."""
    return _graph_work(problem.arcs) * -(-int(np.count_nonzero(problem.source_weights)) // DEFAULT_WIDTH)
