from dataclasses import replace

import numpy as np
import pytest

from mfbc import Graph
from mfbc.centrality.query import Query
from mfbc.engines.lanes.prepare import (
    MAX_SMALL_ARCS,
    MAX_SMALL_VERTICES,
    SMALL_WORKSPACE_BYTES,
    KernelConfig,
    PreparedProblem,
)


@pytest.mark.parametrize(
    ("config", "length"),
    [
        (KernelConfig(True, 64), None),
        (KernelConfig(False, 64), None),
        (KernelConfig(False, 64), np.complex128),
        (KernelConfig(False, 64, use_dag=True), np.float64),
    ],
)
def test_the_widest_workspaces_of_the_largest_small_graph_keep_their_bound(config, length):
    n = MAX_SMALL_VERTICES
    ends = np.random.default_rng(0).integers(0, n, (2, MAX_SMALL_ARCS))
    graph = Graph.from_edges(ends.min(0), ends.max(0), directed=True, vertices=range(n))
    problem = replace(Query(edges=True).problem(graph), with_sent_received=True)
    if length:
        problem = replace(problem, arcs=problem.arcs._replace(length=np.ones(graph.num_edges, length)))
    stage = PreparedProblem(problem, config=config)
    assert stage.is_small
    assert stage.config == config
    assert stage.workspace_bytes <= SMALL_WORKSPACE_BYTES
