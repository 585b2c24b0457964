"""The options that change the scores, validated and turned into a `Problem`."""

import math
import os
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from mfbc.errors import InputError
from mfbc.graph.columns import find_ends
from mfbc.graph.graph import Graph
from mfbc.graph.labels import Labels
from mfbc.graph.lengths import Metric, to_metric
from mfbc.graph.origin import warn_of_guess
from mfbc.graph.problem import Measures, Posed, Problem
from mfbc.graph.weights import checked_weights
from mfbc.graph.zones import pose_with_zones, split_zones
from mfbc.runtime.arrays import Array, Floats

DEMAND_FORMS = (
    "a sparse matrix, a mapping from (origin, destination) to weight, a table of three columns or a file"
)

# Sources or targets as users give them: labels, a mapping from label to weight, or a layer of points.
Vertices = Iterable[Hashable] | Mapping[Any, float]


@dataclass(frozen=True)
class Query:
    """What to compute. Except for `edges` and `notes`, the fields are the arguments of `mfbc.betweenness`."""

    edges: bool = False
    normalized: bool = False
    endpoints: bool = False
    sources: Vertices | None = None
    targets: Vertices | None = None
    cutoff: Any = None
    demand: Any = None
    halve: bool = True
    decay: Any = None
    notes: tuple[str, ...] = ()  # For the report, from `fitted_to`.

    def __post_init__(self) -> None:
        if self.edges and self.endpoints:
            raise InputError("endpoints has no meaning for edge scores: an edge is never the end of a path")
        if self.cutoff is not None and not _as_double(self.cutoff) >= 0:
            raise InputError(f"cutoff must be a distance of 0 or more, not {self.cutoff!r}")
        if self.decay is not None and not 0 <= _as_double(self.decay) < math.inf:
            raise InputError(f"decay must be a finite number of 0 or more, not {self.decay!r}")

    @property
    def has_cutoff(self) -> bool:
        """Whether there is a cutoff, and it is finite."""
        return self.cutoff is not None and _as_double(self.cutoff) < math.inf

    def fitted_to(self, graph: Graph) -> "Query":
        """Return the query with sources and targets that can be read again, and that name vertices.

        A layer of points is moved to the nearest junctions.
        """
        layer = graph.origin and graph.origin.layer
        if layer and layer.lengths_unused and (self.has_cutoff or self.decay):
            warn_of_guess(
                "the frame names its ends, so it was read by those and without lengths: distances count "
                "edges, not metres; give weight=COLUMN or Graph.from_lines(frame), or weight=False for that"
            )
        changes: dict[str, Any] = {}
        for role, given in ("sources", self.sources), ("targets", self.targets):
            if isinstance(given, Iterator):
                changes[role] = list(given)
            elif hasattr(given, "geom_type") and hasattr(given, "crs"):
                from mfbc.graph.lines.points import at_junctions

                weights, note = at_junctions(given, graph.origin, role)
                changes[role] = dict(zip(graph.labels, weights.tolist(), strict=True))
                changes["notes"] = (*changes.get("notes", ()), note)
        return replace(self, **changes) if changes else self

    def limit(self, metric: Metric) -> int | float | None:
        """Return the cutoff in the unit of the metric's lengths, or None if it excludes no pair."""
        return metric.limit(self.cutoff) if self.has_cutoff else None

    def pose(self, graph: Graph, measures: Callable[[Metric], Measures] | None = None) -> Posed:
        """Build the problem for a graph that is whole in this process, and the lift of its dependencies.

        `measures` gives the problem's `Measures`, in place of any that the decay needs.
        """
        split = None if graph.zones is None else split_zones(graph, for_bypasses=self.demand is None)
        metric = split.metric if split else to_metric(graph.arcs, graph.strength, graph.name_pair)
        problem = self.problem_on(metric, graph.labels, graph.directed)
        if measures:
            problem = replace(problem, measures=measures(metric))
        return pose_with_zones(split, problem) if split else Posed(problem)

    def problem(self, graph: Graph) -> Problem:
        """Build the problem alone, for a caller that plans or times it but needs no scores."""
        return self.pose(graph).problem

    def problem_on(self, metric: Metric, labels: Labels, directed: bool, own: range | None = None) -> Problem:
        """Build the problem on the arcs of `metric`. A rank's share weighs only its `own` vertices."""
        sources = vertex_weights(self.sources, labels, "sources", own)
        targets = vertex_weights(self.targets, labels, "targets", own)
        demand = None if self.demand is None else demand_matrix(self.demand, labels)
        if demand is not None:
            # A vertex with no trips from it is no source, and one with no trips to it is no target.
            sources *= np.diff(demand.indptr) > 0
            targets *= np.bincount(demand.indices, minlength=len(labels)) > 0
        measures = None
        if self.decay:
            decay = metric.per_length(self.decay)
            measures = Measures(
                (self.limit(metric),), dependencies=True, decay=decay, resolution=metric.resolution
            )
        return Problem(
            arcs=metric.arcs,
            symmetric=not directed,
            source_weights=sources,
            target_weights=targets,
            demand=demand,
            cutoff=self.limit(metric),
            edges=self.edges,
            endpoints=bool(self.endpoints),
            measures=measures,
        )

    def divisor(self, n: int, directed: bool) -> int:
        """Return the number by which sums over ordered pairs are divided, on a graph of `n` vertices."""
        if self.normalized:
            return max(n * (n - 1) if self.edges or self.endpoints else (n - 1) * (n - 2), 1)
        return 2 if self.halves(directed) else 1

    def halves(self, directed: bool) -> bool:
        """Tell whether the sums over ordered pairs are halved."""
        return bool(self.halve) and not (directed or self.normalized)

    def warn_if_demand_is_halved(self, directed: bool) -> None:
        """Warn that the scores will be half of the loads, which the author of a demand seldom means."""
        if self.demand is not None and self.halves(directed):
            warn_of_guess(
                "the graph is undirected, so the demand is halved: 10 trips load each edge of their path "
                "with 5; --no-halve (halve=False) counts each trip in full"
            )


def vertex_weights(given: Vertices | None, labels: Labels, role: str, own: range | None = None) -> Floats:
    """Return the weight as a source or a target of each vertex, or of the `own` ones.

    A label listed twice counts once. `role` is "sources" or "targets", for error messages.
    """
    own = range(len(labels)) if own is None else own
    if given is None:
        return np.ones(len(own))
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(f"{role} must be a list of labels or a mapping from label to weight, not {given!r}")
    if _might_be_weights(given):
        raise InputError(
            f"{role} is a Series of numbers: pass its .tolist() for labels or .to_dict() for weights"
        )
    vertices = labels.find(given.tolist() if isinstance(given, np.ndarray) else given, role)
    listed: Array = np.ones(len(vertices))
    if isinstance(given, Mapping):
        listed = checked_weights(
            list(given.values()), len(given), lambda i: f"{role}: {labels[vertices[i]]!r}"
        )
    weights, is_own = np.zeros(len(own)), (vertices >= own.start) & (vertices < own.stop)
    weights[vertices[is_own] - own.start] = listed[is_own]
    return weights


def demand_matrix(demand: Any, labels: Labels) -> Any:
    """Convert origin-destination demand, in any of `DEMAND_FORMS`, to a SciPy CSR array in vertex order.

    Repeated pairs add up. Trips from a vertex to itself are dropped.
    """
    from scipy import sparse

    n = len(labels)
    if isinstance(demand, str | os.PathLike):
        from mfbc.formats.demand import read_demand

        demand = read_demand(demand, labels)
    if sparse.issparse(demand):
        if demand.shape != (n, n):
            raise InputError(f"demand has shape {demand.shape}, but the graph has {n} vertices")
        entries = demand.tocoo()
        origins, destinations, values = entries.row, entries.col, entries.data
    else:
        *ends, values = _demand_columns(demand)
        origins, destinations = (labels.find(column, "demand") for column in ends)

    def name_pair(i: int) -> str:
        return f"demand: the pair {labels[origins[i]]}-{labels[destinations[i]]}"

    weights = checked_weights(values, len(origins), name_pair).astype(np.float64)
    matrix = sparse.csr_array((weights * (origins != destinations), (origins, destinations)), shape=(n, n))
    matrix.eliminate_zeros()
    return matrix


def _demand_columns(demand: Any) -> list[Any]:
    """Split a table or a mapping into origins, destinations and weights.

    A data frame's columns are recognised by their usual names, and failing that by their order.
    """
    if hasattr(demand, "columns"):
        if len(demand.columns) != 3:
            raise InputError(
                f"demand must have the columns origin, destination, weight; it has {len(demand.columns)}"
            )
        names = list(demand.columns)
        ends = find_ends([str(name) for name in names]) or (0, 1)
        weight_column = 3 - sum(ends)  # The one of 0, 1 and 2 that is not an end.
        return [demand[names[i]].to_list() for i in (*ends, weight_column)]
    try:
        if isinstance(demand, Mapping):
            rows = [(*pair, weight) for pair, weight in demand.items() if isinstance(pair, tuple)]
        else:
            rows = [row for row in demand if not isinstance(row, str)]
        if len(rows) == len(demand) and all(len(row) == 3 for row in rows):
            return [[row[column] for row in rows] for column in range(3)]
    except TypeError:
        pass
    raise InputError(f"demand must be {DEMAND_FORMS}")


def _as_double(number: Any) -> float:
    """Convert a number to a float, or to an infinity if it is out of range. Anything else gives NaN."""
    if isinstance(number, bool) or not isinstance(number, Real | Decimal):
        return math.nan
    try:
        return float(number)
    except OverflowError:
        return -math.inf if number < 0 else math.inf


def _might_be_weights(given: Any) -> bool:
    """Tell whether `given` is a pandas Series that could hold either labels or weights by label.

    A numeric Series iterates over its values, so weights would silently be taken for labels. It is
    ambiguous if its index has a name or is not made of integers.
    """
    if not (hasattr(given, "to_dict") and hasattr(given, "dtype") and hasattr(given, "index")):
        return False
    return given.dtype.kind in "iuf" and (given.index.name is not None or given.index.dtype.kind not in "iu")
