import networkx as nx
import pytest

from mfbc import Graph
from mfbc.graph.statistics import component_numbers, estimated_diameter


def diameter(g):
    return max(max(lengths.values()) for _, lengths in nx.all_pairs_shortest_path_length(g))


@pytest.mark.parametrize(
    "g",
    [
        nx.random_labeled_tree(60, seed=1),
        nx.grid_2d_graph(4, 9),
        nx.path_graph(7, nx.DiGraph),
        nx.cycle_graph(7, nx.DiGraph),
        nx.disjoint_union(nx.star_graph(4), nx.path_graph(9)),
        nx.empty_graph(3),
    ],
)
def test_the_estimate_is_the_diameter_of_simple_shapes(g):
    assert estimated_diameter(Graph.from_object(g)) == diameter(g)


@pytest.mark.parametrize("seed", range(10))
def test_the_estimate_is_never_too_high(seed):
    g = nx.gnm_random_graph(30, 50, seed=seed, directed=seed % 2)
    assert 0 < estimated_diameter(Graph.from_object(g)) <= diameter(g)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("strong", [False, True])
def test_the_components_are_those_of_networkx(seed, strong):
    g = nx.gnm_random_graph(30, 35, seed=seed, directed=seed % 2)
    found = nx.strongly_connected_components if strong else nx.weakly_connected_components
    component = component_numbers(Graph.from_object(g), strong)
    groups = [(component == number).nonzero()[0].tolist() for number in range(component.max() + 1)]
    assert sorted(groups) == sorted(map(sorted, found(g.to_directed())))
