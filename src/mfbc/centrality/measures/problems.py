"""The problems that answer a `Request`.

All finite radii share one search to the largest. An infinite radius is a problem of its own, as it may take
another engine and reductions that no cutoff allows. Within either, betweenness and the distance measures
share their search, unless their sources or directions differ or betweenness alone gets a faster kernel.
"""

from copy import copy
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mfbc.centrality.measures.request import Request
from mfbc.centrality.query import Query, vertex_weights
from mfbc.graph.graph import Graph
from mfbc.graph.lengths import DistanceQueries, Metric, to_metric
from mfbc.graph.problem import Measures, Posed, Problem
from mfbc.graph.traversal import transpose
from mfbc.graph.zones import distances_with_zones, split_zones


class Part(NamedTuple):
    """A problem, and the cutoff that each of its radii stands for, by its index in the request."""

    posed: Posed
    cutoffs: list[int]


def pose(graph: Graph, request: Request) -> list[Part]:
    """Return the problems, of which the first has the betweenness if that is asked for."""
    is_local = [request.at(cutoff).has_cutoff for cutoff in request.cutoffs]
    local = sorted(np.flatnonzero(is_local).tolist(), key=lambda index: -float(request.cutoffs[index]))
    groups = [[index] for index, finite in enumerate(is_local) if not finite] + [local] * bool(local)
    return [Part(posed, group) for group in groups for posed in _pose_group(graph, request, group)]


def _pose_group(graph: Graph, request: Request, group: list[int]) -> list[Posed]:
    """Return the one or two problems for these cutoffs, of which the first is the largest."""
    cutoffs, names = [request.cutoffs[index] for index in group], request.distance_sums
    query, posed = request.at(cutoffs[0]), []
    if "betweenness" in request.measures:
        same_sources = query.sources is None and query.demand is None and graph.zones is None
        can_share = bool(names) and same_sources and (request.direction == "out" or not graph.directed)
        if len(cutoffs) > 1 or (can_share and query.has_cutoff and graph.weighted):
            radii = _Radii(request, cutoffs, names if can_share else (), dependencies=True)
            posed.append(query.pose(graph, radii.measures))
            names = () if can_share else names
        else:
            posed.append(query.pose(graph))
    if names:
        posed.append(Posed(_distance_problem(graph, _Radii(request, cutoffs, names, dependencies=False))))
    return posed


@dataclass(frozen=True)
class _Radii:
    """`Measures` in the user's unit of distance, before the lengths are known."""

    request: Request
    cutoffs: list[Any]
    names: tuple[str, ...]
    dependencies: bool

    def measures(self, metric: Metric) -> Measures:
        request = self.request
        decays = map(request.gravity_decay, self.cutoffs) if "gravity" in self.names else ()
        return Measures(
            radii=tuple(Query(cutoff=cutoff).limit(metric) for cutoff in self.cutoffs),
            names=self.names,
            dependencies=self.dependencies,
            decay=metric.per_length(request.query.decay or 0) if self.dependencies else 0.0,
            gravity_decays=tuple(map(metric.per_length, decays)),
            resolution=metric.resolution,
            unit=metric.unit,
        )


def _distance_problem(graph: Graph, radii: _Radii) -> Problem:
    """Return the problem of the distance measures alone. Its first vertices are the graph's."""
    if radii.request.direction == "in" and graph.directed:
        graph = copy(graph)
        graph.arcs = transpose(graph.arcs)[0]
    split = None if graph.zones is None else split_zones(graph, queries=DistanceQueries())
    metric = (
        split.metric if split else to_metric(graph.arcs, graph.strength, graph.name_pair, DistanceQueries())
    )
    measures = radii.measures(metric)
    problem = Problem(
        arcs=metric.arcs,
        symmetric=not graph.directed,
        source_weights=np.ones(graph.num_vertices),
        target_weights=vertex_weights(radii.request.query.targets, graph.labels, "targets"),
        cutoff=measures.radii[0],
        measures=measures,
    )
    return distances_with_zones(split, problem) if split else problem
