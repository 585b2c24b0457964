"""The α-β cost model of a CA-MFBC run, which picks the grid, the replication c and the batch size.

The model follows the calls that the engine makes, constant factors included, and is minimised by trying every
c that divides the number of ranks p. Take a graph with n vertices, m arcs and diameter d. For n_b sources, a
layer's sweeps move about n·n_b/√(p/c) words in O(d log p) messages, and a rank holds c·m/p arcs. Those are
the words and the memory of the theorem in section 5.3 of the paper below.

References
----------
E. Solomonik, M. Besta, F. Vella and T. Hoefler, "Scaling Betweenness Centrality using
Communication-Efficient Sparse Matrix Multiplication", SC17, 2017. doi:10.1145/3126908.3126971
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from mfbc.errors import InputError, MemoryBudgetError
from mfbc.mpi.machine import Machine
from mfbc.mpi.process_grid import divisors, squarest_grid
from mfbc.mpi.traffic import BYTES_PER_WORD, Cost, broadcast_cost, gather_cost
from mfbc.runtime.resources import format_bytes

# The numbers of lanes that a group may have. Each is even, since a wide count takes the room of two lanes.
WIDTHS = (32, 8, 2)
# Threads take whole groups, so this is also the most threads that a rank can use without `batch_size`.
DEFAULT_GROUPS = 8
# Groups that run in lockstep share their messages. Once their buffers pass this size, that saves less time
# than the cache misses cost.
MAX_LOCKSTEP_BYTES = 1 << 25
# A narrower kernel takes seconds to compile, which pays only where a group's vectors are larger than this.
SMALL_GROUP_BYTES = 1 << 22
# From counts on R-MAT and uniform graphs with weights from 1 to 100: Bellman-Ford takes twice the levels of
# a breadth-first search, and improves a distance about three times.
WEIGHTED_STEP_RATIO, DISTANCE_UPDATES = 2, 3
# A vertex costs as much as this many arcs, by the times on R-MAT graphs of degree 8 and 128.
VERTEX_COST_IN_ARCS = 24
# What a rank holds for each vertex of its own range: a label, two weights and three arrays of sums.
VERTEX_BYTES = 50
# What it holds for each vertex that is an end of its part's arcs: its number and its first arc.
PART_VERTEX_BYTES = 12


class GridShape(NamedTuple):
    """The shape of the process grid. Each of the `layers` holds one copy of the graph."""

    layers: int
    rows: int
    columns: int

    @classmethod
    def of(cls, ranks: int, replication: int) -> "GridShape":
        """Make the grid with `replication` layers, each as near to square as its number of ranks allows."""
        if replication not in divisors(ranks):
            choices = ", ".join(map(str, divisors(ranks)))
            raise InputError(f"replication must divide the number of ranks ({choices}), not {replication!r}")
        return cls(replication, *squarest_grid(ranks // replication))

    def chunk(self, n: int) -> int:
        """Return how many of n vertices a rank owns, rounded up."""
        return max(1, -(-n // (self.rows * self.columns)))

    def __str__(self) -> str:
        return f"{self.rows} × {self.columns} × {self.layers}"


@dataclass(frozen=True)
class Workload:
    """What the cost of a run depends on. An undirected edge is two arcs."""

    vertices: int
    arcs: int
    sources: int
    length_bytes: int = 0  # The size of an arc's length; 0 for an unweighted graph.
    edges: bool = False  # Whether the scores are those of edges.
    diameter: float | None = None  # Counted in arcs. None assumes that of a random graph.
    whole: bool = False  # Whether every rank has the whole graph and gets all sums, and not just a share.

    @property
    def degree(self) -> float:
        return self.arcs / max(self.vertices, 1)

    @property
    def levels(self) -> float:
        """The expected number of frontiers in one sweep."""
        guess = 2 * math.log(self.vertices + 1) / math.log(self.degree + 2)
        return (1 + (guess if self.diameter is None else self.diameter)) * (
            WEIGHTED_STEP_RATIO if self.length_bytes else 1
        )

    def visits(self, width: int) -> float:
        """Estimate how many frontiers of a sweep a vertex is in, for at least one of `width` lanes."""
        return min(width, 1 + self.levels / 5)


@dataclass(frozen=True)
class GridPlan:
    """A run in which a layer takes `batch_size / layers` sources at once, in groups of `width` lanes."""

    work: Workload
    shape: GridShape
    block_arcs: int  # The arcs in the largest block.
    width: int
    batch_size: int

    @property
    def groups(self) -> int:
        return math.ceil(self.batch_size / (self.shape.layers * self.width))

    @property
    def batches(self) -> int:
        return math.ceil(self.work.sources / self.batch_size)

    def trimmed(self, threads: int) -> "GridPlan":
        """Reduce the batch to the groups that are needed to keep the threads busy and the messages long."""
        groups = max(threads, MAX_LOCKSTEP_BYTES // self.group_bytes())
        return replace(self, batch_size=min(self.batch_size, groups * self.width * self.shape.layers))

    def memory(self) -> int:
        """Return a rank's peak bytes: its block, its part of the input, arrays by vertex, and the groups."""
        work, rows = self.work, self.shape.columns * self.shape.chunk(self.work.vertices)
        block = self.block_arcs * (4 + work.length_bytes + 24 * work.edges) + 8 * rows
        ranks = math.prod(self.shape)
        part = work.arcs * (8 + 2 * work.length_bytes) // ranks
        if not work.whole:
            part += PART_VERTEX_BYTES * min(work.vertices, work.arcs // ranks)
        scores = (VERTEX_BYTES * work.vertices + 24 * work.edges * work.arcs) // (1 if work.whole else ranks)
        return block + part + scores + self.groups * self.group_bytes()

    def group_bytes(self) -> int:
        """Return the size of the buffers of one `LaneGroup`."""
        chunk, (_, grid_rows, grid_columns) = self.shape.chunk(self.work.vertices), self.shape
        rows, columns, side = grid_columns * chunk, grid_rows * chunk, max(grid_rows, grid_columns)
        vectors_and_log = BYTES_PER_WORD * self.width * (2 * rows + columns)
        message_buffers = BYTES_PER_WORD * (self.width + 1) * chunk * (4 * side - 2 if side > 1 else 0)
        tight = 4 * self.width * columns + 8 * rows + 16 * self.block_arcs if self.work.length_bytes else 0
        return (
            vectors_and_log
            + message_buffers
            + tight
            + 24 * columns
            + 8 * (self.block_arcs if self.work.edges else chunk)
        )

    def traffic(self) -> dict[str, Cost]:
        """Predict the traffic of each phase, as the ranks would count it for a partitioned graph."""
        work, (layers, rows, columns) = self.work, self.shape
        layer, block = rows * columns, self.block_arcs * (8 + work.length_bytes) / BYTES_PER_WORD
        own_sums = self.block_arcs if work.edges else self.shape.chunk(work.vertices)
        # Three collectives send each sum, with its index of half a word, to the rank that keeps it.
        ranks = layers * layer
        sums = gather_cost(own_sums * 1.5 * (1 - 1 / ranks), ranks).plus(gather_cost(0, ranks).times(2))
        return {
            "layout": gather_cost((block + self.block_arcs / 2) / layers * (1 - 1 / layer), layer),
            "replication": gather_cost(block, layers).plus(broadcast_cost(work.vertices / rows, layers)),
            "batches": self._sweep_traffic(),
            "sums": sums.times(self.batches),
        }

    def seconds(self, machine: Machine, threads: int = 1) -> float:
        """Predict the time of the whole run: the kernels, the Python calls around them, and the traffic."""
        calls = machine.alpha * 2 * self.work.levels * self.groups
        local = self.batches * (self.group_seconds(machine) * math.ceil(self.groups / threads) + calls)
        return local + sum(map(machine.seconds, self.traffic().values()))

    def group_seconds(self, machine: Machine) -> float:
        """Predict the time that the kernels take for one group.

        `machine.lane` is calibrated for three visits to a vertex. However narrow a group is, it takes at
        least half the time of the widest.
        """
        work, chunk = self.work, self.shape.chunk(self.work.vertices)
        items = self.block_arcs + VERTEX_COST_IN_ARCS * chunk * (self.shape.rows + self.shape.columns) / 2
        sweeps = DISTANCE_UPDATES if work.length_bytes else 1
        return machine.lane * items * sweeps * work.visits(self.width) / 3 * (WIDTHS[0] + self.width) / 2

    def _sweep_traffic(self) -> Cost:
        """Predict the traffic of all sweeps.

        A rank sends a lane of a vertex only if its block has an arc, or a tight arc, that ends there.
        """
        work, (layers, rows, columns) = self.work, self.shape
        lanes = self.shape.chunk(work.vertices) * math.ceil(work.sources / layers)
        # The words of entry headers for each lane of a vertex: it takes one header for each visit.
        header = work.visits(self.width) / min(self.width, math.ceil(self.batch_size / layers))
        tight_arcs = 1.0 if work.length_bytes else max(1.0, math.sqrt(work.degree))

        def step(words: float, gathered: int, reduced: int, arcs: float) -> Cost:
            # P(a rank has one of a vertex's arcs), if those fall at random on the `reduced` ranks
            present = 1 - math.exp(-arcs / reduced)
            gather = gather_cost(lanes * words * gathered, gathered)
            both = gather.plus(gather_cost(lanes * words * (reduced - 1) * present, reduced))
            return Cost(both.words, both.messages * work.levels * self.batches)

        # The backward phase, the path counts, and for a weighted graph Bellman-Ford.
        words = 1 + min(header, 1)
        cost = step(words, rows, columns, tight_arcs)
        cost = cost.plus(step(words, columns, rows, tight_arcs if work.length_bytes else work.degree))
        if work.length_bytes:
            words = (words - 1 + work.length_bytes / BYTES_PER_WORD) * DISTANCE_UPDATES
            cost = cost.plus(step(words, columns, rows, work.degree))
        return cost


def fit_plan(
    work: Workload, shape: GridShape, memory: int, batch_size: int | None, block_arcs: int | None = None
) -> GridPlan:
    """Plan the largest batch up to `batch_size` that fits in `memory`, or else the smallest of all."""
    if block_arcs is None:
        block_arcs = math.ceil(work.arcs / (shape.rows * shape.columns))
    wanted = max(1, min(work.sources, batch_size or DEFAULT_GROUPS * WIDTHS[0] * shape.layers))
    for width, narrower in zip(WIDTHS, (*WIDTHS[1:], 0), strict=True):
        plan = GridPlan(work, shape, block_arcs, width, min(wanted, width * shape.layers))
        if wanted <= narrower * shape.layers and plan.group_bytes() > SMALL_GROUP_BYTES:
            continue
        if (spare := memory - plan.memory()) >= 0:
            groups = 1 + spare // plan.group_bytes()
            return replace(plan, batch_size=min(wanted, groups * width * shape.layers))
    return plan


def best_plan(
    work: Workload, ranks: int, memory: int, replication: int | None, batch_size: int | None, machine: Machine
) -> GridPlan:
    """Return the quickest plan that fits. It ignores threads, so that no bit of a score depends on them."""
    shapes = [GridShape.of(ranks, c) for c in (divisors(ranks) if replication is None else [replication])]
    plans = [fit_plan(work, shape, memory, batch_size) for shape in shapes]
    check_fits(min(plans, key=GridPlan.memory), memory)
    return min((plan for plan in plans if plan.memory() <= memory), key=lambda plan: plan.seconds(machine))


def check_fits(plan: GridPlan, memory: int) -> None:
    """Raise MemoryBudgetError if the plan needs more than `memory` bytes on a rank."""
    if plan.memory() > memory:
        raise MemoryBudgetError(
            f"a {plan.shape} grid needs {format_bytes(plan.memory())} on each rank, and the memory budget is "
            f"{format_bytes(memory)}; raise the budget, or spread the graph over more ranks"
        )
