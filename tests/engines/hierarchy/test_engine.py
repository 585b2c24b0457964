"""The hierarchy engine against the exact oracles, igraph and the lanes engine."""

from dataclasses import replace
from fractions import Fraction

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mfbc
from mfbc.centrality.driver import score
from mfbc.centrality.query import Query
from mfbc.centrality.run.settings import Settings
from mfbc.engines.hierarchy import workspace
from mfbc.engines.hierarchy.engine import CellSizes, HierarchyEngine
from mfbc.errors import InputError, MemoryBudgetError
from mfbc.prediction.local import forecast
from mfbc.reductions.pipeline import GENERAL_REDUCTIONS
from tests.brandes import by_brandes
from tests.definition import PALETTES, Case, assert_scores, by_definition, cases, options_for
from tests.engines.hierarchy.streets import streets, town

pytestmark = pytest.mark.filterwarnings("ignore::mfbc.ZeroCycleWarning")


def folded(graph, smallest, largest, reductions=(), **options):
    """Score with cells so small that even a tiny graph is folded, on several levels."""
    how = replace(
        Settings.checked(engine="hierarchy"),
        reductions=reductions,
        hierarchy={"cell_sizes": CellSizes(smallest, largest)},
    )
    scores = score(graph, Query(**options), how)
    assert scores.report.engine.startswith("hierarchy")
    return scores


@pytest.fixture
def without_lanes(monkeypatch):
    monkeypatch.delattr(HierarchyEngine, "_run_on_lanes")


def assert_close(scores, expected):
    np.testing.assert_allclose(scores.to_numpy(), expected, rtol=1e-9, atol=0)


@pytest.mark.parametrize("palette", PALETTES)
@settings(max_examples=120)
@given(data=st.data())
def test_scores_are_those_of_the_definition(palette, data, without_lanes):
    case = data.draw(cases(palette))
    options = data.draw(options_for(case)) | {"cutoff": None}
    sizes = data.draw(st.sampled_from([(1, 1), (1, 4), (2, 2), (2, 8), (3, 6)]))
    reductions = data.draw(st.sampled_from([(), GENERAL_REDUCTIONS]))
    assert_scores(folded(case.graph(), *sizes, reductions, **options), by_definition(case, **options))


@pytest.mark.parametrize(
    "palette", [pytest.param(name, marks=[pytest.mark.bounds] * (name == "whole")) for name in PALETTES]
)
@pytest.mark.parametrize("one_way", [0, 0.3])
def test_streets_full_of_ties_have_the_scores_of_exact_path_counts(palette, one_way, without_lanes):
    random = np.random.default_rng(len(palette))
    tails, heads = streets(11, random, one_way=one_way)
    weights = [text and Fraction(text) for text in random.choice(PALETTES[palette], len(tails))]
    case = Case(121, list(zip(tails.tolist(), heads.tolist(), weights, strict=True)), one_way > 0)
    uneven = dict(enumerate(random.choice([0, 1, 1e-7, 3e9], 121).tolist()))
    for options in (
        {},
        {"edges": True},
        {"endpoints": True, "sources": uneven},
        {"edges": True, "targets": uneven},
    ):
        assert_scores(folded(case.graph(), 2, 64, **options), by_brandes(case, **options))


@pytest.mark.parametrize("lengths", ["none", "few", "doubles"])
@pytest.mark.parametrize("one_way", [0, 0.2])
def test_a_town_has_the_scores_of_igraph(lengths, one_way, without_lanes):
    """Its largest cells have more probes than there are lanes."""
    random = np.random.default_rng(1)
    tails, heads = streets(44, random, one_way=one_way)
    weights = {
        "none": None,
        "few": random.integers(1, 4, len(tails)),
        "doubles": 1 + random.random(len(tails)),
    }
    graph = mfbc.Graph.from_edges(tails, heads, weights[lengths], directed=one_way > 0, vertices=range(44**2))
    peer = igraph.Graph(44**2, np.column_stack([tails, heads]), directed=one_way > 0)
    assert_close(folded(graph, 16, 512), peer.betweenness(weights=weights[lengths]))
    by_edge = mfbc.edge_betweenness(graph, engine="hierarchy")
    assert_close(by_edge, peer.edge_betweenness(weights=weights[lengths]))


@pytest.mark.parametrize("seed", range(4))
def test_a_near_tie_counts_for_far_sources_only(seed, without_lanes):
    """The two ways from 0 to 3 differ by 1e-11: a tie after the long arcs, and none from nearby."""
    edges = [(0, 1, 2**0.5), (1, 3, 1), (0, 2, 1), (2, 3, 2**0.5 + 1e-11), (3, 4, 1), (5, 0, 1), (6, 5, 900)]
    edges += [(7, 6, 900), (4, 8, 1), (9, 7, 1)]
    order = np.random.default_rng(seed).permutation(10).tolist()
    graph = mfbc.Graph.from_edges(*zip(*edges, strict=True), directed=True, vertices=order)
    scores = folded(graph, 1, 4)
    assert scores[2] == pytest.approx(3 * 3 / 2)  # Half of the pairs from 6, 7 and 9 to 3, 4 and 8.
    assert dict(scores) == pytest.approx(dict(mfbc.betweenness(graph, engine="lanes")))


def diamonds(count):
    edges = [edge for i in range(count) for side in "ab" for edge in [(i, (i, side)), ((i, side), i + 1)]]
    return nx.Graph(edges)


@pytest.mark.parametrize("count", [700, 900, 1100, 2500])
def test_path_counts_never_overflow(count):
    """There are 2^count paths from end to end. They overflow in a sweep, in a fold or in a shortcut."""
    scores = mfbc.betweenness(diamonds(count), engine="hierarchy")
    for i in 0, 1, count // 2, count - 1:
        assert scores[i, "a"] == pytest.approx((3 * i + 1) * (3 * (count - i - 1) + 1) / 2, rel=1e-9)


@pytest.mark.parametrize("function", [mfbc.betweenness, mfbc.edge_betweenness])
def test_a_task_that_overfills_its_buffers_runs_on_lanes(function, monkeypatch):
    expected = function(town(), engine="lanes").to_numpy()
    monkeypatch.setattr(workspace, "SPARE", 0)
    monkeypatch.setattr(workspace, "ROW_SHARE", 0.12)
    tasks, on_lanes = [], HierarchyEngine._run_on_lanes
    monkeypatch.setattr(HierarchyEngine, "_run_on_lanes", lambda *given: tasks.append(1) or on_lanes(*given))
    total = []
    assert_close(
        function(town(), engine="hierarchy", progress=lambda _, count: total.append(count)), expected
    )
    assert 0 < len(tasks) < total[0]


def test_the_bits_do_not_depend_on_the_threads():
    runs = [mfbc.betweenness(town(), threads=threads) for threads in (1, 2, 5)]
    assert {run.report.engine.split(",")[0] for run in runs} == {"hierarchy"}
    assert len({run.to_numpy().tobytes() for run in runs}) == 1


@pytest.mark.parametrize(
    ("graph", "options", "engine"),
    [
        (town, {}, "hierarchy"),
        (lambda: town(one_way=0.2), {"endpoints": True}, "hierarchy"),
        (town, {"cutoff": 500}, "lanes"),
        (town, {"batch_size": 8}, "lanes"),
        (town, {"sources": range(100, 110)}, "lanes"),
        (town, {"memory": "5M"}, "lanes"),
        (lambda: town(48), {}, "lanes"),
        (lambda: nx.hexagonal_lattice_graph(56, 56), {}, "lanes"),
        (lambda: nx.random_regular_graph(3, 6500, seed=1), {}, "lanes"),
        (lambda: nx.barabasi_albert_graph(5000, 4, seed=1), {}, "lanes"),
    ],
)
def test_auto_takes_the_hierarchy_on_roads_only(graph, options, engine):
    assert mfbc.betweenness(graph(), **options).report.engine.startswith(engine)


def test_the_forecast_is_for_the_engine_that_would_run():
    assert forecast(town()).engine.startswith("hierarchy")


@pytest.mark.parametrize(
    "option", [{"cutoff": 3}, {"demand": {(0, 1): 1}, "halve": False}, {"batch_size": 8}]
)
def test_an_option_that_does_not_suit_is_refused(option):
    with pytest.raises(InputError, match=f"{next(iter(option))} needs the lanes engine"):
        mfbc.betweenness(nx.path_graph(3), engine="hierarchy", **option)


def test_estimates_and_a_small_budget_are_refused():
    with pytest.raises(InputError, match="exact scores only"):
        mfbc.estimate_betweenness(town(), samples=10, engine="hierarchy")
    with pytest.raises(MemoryBudgetError, match="the hierarchy engine needs at least"):
        mfbc.betweenness(town(), engine="hierarchy", memory="1M")


def test_a_graph_that_fills_in_goes_to_lanes_with_a_note(monkeypatch):
    monkeypatch.setattr("mfbc.engines.hierarchy.choice.REQUESTED_SCANS", 0)
    report = mfbc.betweenness(nx.random_regular_graph(4, 200, seed=1), engine="hierarchy").report
    assert report.engine.startswith("lanes")
    assert "fills in" in report.notes[0]
