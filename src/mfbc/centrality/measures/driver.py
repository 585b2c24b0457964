"""The steps from a graph and a `Request` to an array for each measure and cutoff."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mfbc.centrality.driver import Job, explain_memory_errors, plan_for, scaled, solve
from mfbc.centrality.measures.problems import Part, pose
from mfbc.centrality.measures.request import Request
from mfbc.centrality.run.plan import check_engine
from mfbc.centrality.run.scheduler import checked_finite
from mfbc.centrality.run.settings import Settings
from mfbc.centrality.scores import Report
from mfbc.errors import InputError
from mfbc.graph.graph import Graph
from mfbc.graph.lengths import in_user_unit
from mfbc.mpi.partitioned_graph import PartitionedGraph
from mfbc.runtime.arrays import Floats

# A measure's name, and the index of a cutoff in the request.
Column = tuple[str, int]


def measure(graph: Graph, request: Request, settings: Settings) -> tuple[dict[Column, Floats], Report]:
    """Compute each measure at each cutoff, and return the columns, by measure and then by cutoff.

    A column has a value for each vertex. With `edges`, one of betweenness has a value for each of
    `graph.arcs`, as `EdgeScores.from_arcs` takes them.
    """
    if isinstance(graph, PartitionedGraph):
        raise InputError("the graph was read in parts, but these measures need every edge on each rank")
    began = time.perf_counter()
    local = [cutoff for cutoff in request.cutoffs if request.at(cutoff).has_cutoff]
    query = request.at(next(iter(local), None)).fitted_to(graph)
    request = replace(request, query=query)
    with explain_memory_errors():
        parts = pose(graph, request)
        problems = [part.posed.problem for part in parts]
        for problem in problems:
            check_engine(problem, settings)
        if "betweenness" in request.measures:
            query.warn_if_demand_is_halved(graph.directed)
        jobs = []
        for problem in problems:
            held = sum(other.arcs.nbytes + 8 * other.size for other in problems if other is not problem)
            jobs.append(Job(problem, partial(plan_for, graph, problem, settings, held=held)))
        first = request.at(request.cutoffs[parts[0].cutoffs[0]])
        direction = {"direction": "in"} if request.direction == "in" and graph.directed else {}
        all_sums, report = solve(graph, first, jobs, settings, began, direction)
        columns: dict[Column, Floats] = {}
        for part, sums in zip(parts, all_sums, strict=True):
            columns.update(_columns(graph, request, part, sums))
    wanted = [(name, index) for name in request.measures for index in range(len(request.cutoffs))]
    return {column: columns[column] for column in wanted}, report


def _columns(graph: Graph, request: Request, part: Part, sums: Floats) -> Iterator[tuple[Column, Floats]]:
    """Yield the columns that a part's sums give, in the user's unit of distance."""
    (problem, lift), n = part.posed, graph.num_vertices
    for radius, index in enumerate(part.cutoffs):
        if problem.dependency_blocks:
            block = sums[radius * problem.num_scored :][: problem.num_scored]
            yield ("betweenness", index), scaled(graph, request.query, lift(block))
        if problem.measures is None:
            continue
        values = {name: sums[problem.distance_sums(name, radius)][:n] for name in problem.measures.names}
        with np.errstate(over="ignore"):
            for name, power in ("farness", 1), ("eccentricity", 1), ("harmonic", -1):
                if name in values:
                    values[name] = in_user_unit(values[name], problem.measures.unit**power)
            if "closeness" in request.measures and values:
                reach, farness = values["reach"], values["farness"]
                values["closeness"] = np.divide(reach, farness, out=np.zeros(n), where=farness > 0)
        yield from (((name, index), checked_finite(column)) for name, column in values.items())
