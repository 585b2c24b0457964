"""Every measure, radius and decay against the definition in exact fractions, on every kernel."""

from dataclasses import replace

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mfbc
from mfbc.centrality.measures.driver import measure
from mfbc.centrality.measures.request import MEASURES, Request
from mfbc.centrality.query import Query
from mfbc.centrality.run.settings import Settings
from mfbc.engines.hierarchy import workspace
from mfbc.engines.hierarchy.engine import CellSizes, HierarchyEngine
from mfbc.errors import InputError
from mfbc.graph.generators import rmat
from tests.definition import PALETTES, by_definition, cases, distance_measures, options_for
from tests.engines.hierarchy.streets import town
from tests.mpi.launch import cases as mpi_cases
from tests.mpi.launch import check, scratch

pytestmark = pytest.mark.filterwarnings("ignore::mfbc.ZeroCycleWarning", "ignore:.*demand is halved")

FOLDED = ("reach", "farness", "closeness", "eccentricity", "gravity")
WITH_BOUNDS = [
    pytest.param(name, marks=[pytest.mark.bounds] * (name in ("unweighted", "zeros"))) for name in PALETTES
]


def columns(graph, measures, cutoffs=(None,), direction="out", query=None, **how):
    request = Request(tuple(measures), tuple(cutoffs), direction, query or Query())
    return measure(graph, request, Settings.checked(**how))[0]


def assert_close(values, expected):
    np.testing.assert_allclose(values, expected, rtol=1e-9, atol=0)


def assert_same_columns(found, expected):
    assert list(found) == list(expected)
    for key, values in found.items():
        assert_close(values, expected[key])


@pytest.mark.parametrize("palette", WITH_BOUNDS)
@settings(max_examples=150)
@given(data=st.data())
def test_columns_are_those_of_the_definition(palette, data):
    case = data.draw(cases(palette))
    if data.draw(st.integers(0, 3)) == 0:
        case = case._replace(zones=data.draw(st.frozensets(st.integers(0, case.n - 1))))
    options = data.draw(options_for(case, demand=palette in ("unweighted", "zeros")))
    del options["cutoff"]
    options["sources"] = data.draw(st.sampled_from([None, options["sources"]]))
    options["decay"] = data.draw(st.sampled_from([0, 0, 0.7, 30]))
    cutoffs = data.draw(st.lists(st.sampled_from([None, 0, 0.3, 1, 2, 2.5, 4]), min_size=1, max_size=3))
    measures = data.draw(
        st.sampled_from([MEASURES, MEASURES[1:], ("harmonic", "betweenness"), ("closeness",)])
    )
    direction, graph = data.draw(st.sampled_from(["out", "in"])), case.graph()
    for (name, index), values in columns(graph, measures, cutoffs, direction, Query(**options)).items():
        if name == "betweenness":
            expected = list(by_definition(case, cutoff=cutoffs[index], **options).values())
            values = mfbc.EdgeScores.from_arcs(graph, values, None).to_numpy() if options["edges"] else values
        else:
            expected = distance_measures(
                case,
                cutoff=cutoffs[index],
                targets=options["targets"],
                direction=direction,
                decay=options["decay"],
            )[name]
        assert_close(values, expected)


def folded(graph, sizes, direction="out", **options):
    """Measure with cells so small that even a tiny graph is folded, on several levels."""
    how = replace(Settings.checked(engine="hierarchy"), hierarchy={"cell_sizes": CellSizes(*sizes)})
    found, report = measure(graph, Request(FOLDED, (None,), direction, Query(**options)), how)
    assert report.engine.startswith("hierarchy")
    return found


@pytest.mark.parametrize("palette", WITH_BOUNDS)
@settings(max_examples=100)
@given(data=st.data())
def test_the_hierarchy_gives_the_definition(palette, data):
    case = data.draw(cases(palette))
    options = {"targets": data.draw(options_for(case))["targets"], "decay": 0.7}
    options["direction"] = data.draw(st.sampled_from(["out", "in"]))
    sizes = data.draw(st.sampled_from([(1, 1), (1, 4), (2, 2), (2, 8), (3, 6)]))
    expected = distance_measures(case, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(HierarchyEngine, "_run_on_lanes")
        assert_same_columns(folded(case.graph(), sizes, **options), {(x, 0): expected[x] for x in FOLDED})


def by_igraph(graph, weights, cutoff, decay):
    """Return the measures from igraph's matrix of distances."""
    peer = igraph.Graph(
        graph.num_vertices, np.column_stack([graph.tails, graph.heads]), directed=graph.directed
    )
    distance = np.array(peer.distances(weights=graph.weights), float)
    weight = np.where(np.isfinite(distance) & (distance <= (cutoff or np.inf)), weights, 0)
    np.fill_diagonal(weight, 0)
    distance[weight == 0] = 0
    return {
        "reach": weight.sum(1),
        "farness": (weight * distance).sum(1),
        "harmonic": np.divide(weight, distance, out=np.zeros_like(weight), where=distance > 0).sum(1),
        "eccentricity": distance.max(1),
        "gravity": (weight * np.exp(-decay * distance)).sum(1),
    }


def with_lengths(graph, kind):
    random, count = np.random.default_rng(3), len(graph.tails)
    lengths = {"none": None, "whole": random.integers(0, 4, count), "doubles": random.random(count)}[kind]
    return mfbc.Graph.from_edges(
        graph.tails, graph.heads, lengths, directed=graph.directed, vertices=range(graph.num_vertices)
    )


@pytest.mark.parametrize("lengths", [pytest.param("none", marks=pytest.mark.bounds), "whole", "doubles"])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("kind", ["social", "streets"])
def test_graphs_of_many_batches_have_the_distances_of_igraph(kind, directed, lengths):
    shape = rmat(10, 6, seed=1, directed=directed) if kind == "social" else town(36, one_way=0.2 * directed)
    graph = with_lengths(shape, lengths)
    mixed = np.random.default_rng(1).choice([0, 1, 1, 1, 2.5], graph.num_vertices)
    for weights in np.ones(graph.num_vertices), mixed:
        options = {"targets": dict(enumerate(weights)), "decay": 0.3}
        expected = {cutoff: by_igraph(graph, weights, cutoff, 0.3) for cutoff in (2, None, 5)}
        for (name, index), values in columns(graph, expected[2], expected, query=Query(**options)).items():
            assert_close(values, [*expected.values()][index][name])
        for (name, _), values in folded(graph, (16, 256), **options).items() if kind == "streets" else ():
            assert_close(values, expected[None].get(name, values))


@pytest.mark.parametrize("edges", [False, True])
def test_each_radius_has_the_betweenness_of_its_own_run(edges):
    graph, cutoffs = town(40, one_way=0.2), [400, 1600, 800]
    found = columns(graph, ["betweenness", "harmonic"], cutoffs, query=Query(edges=edges))
    for index, cutoff in enumerate(cutoffs):
        values = found["betweenness", index]
        values = mfbc.EdgeScores.from_arcs(graph, values, None).to_numpy() if edges else values
        assert_close(
            values, (mfbc.edge_betweenness if edges else mfbc.betweenness)(graph, cutoff=cutoff).to_numpy()
        )
        assert_close(found["harmonic", index], columns(graph, ["harmonic"], [cutoff])["harmonic", 0])


def test_path_counts_never_overflow_at_several_radii():
    graph = nx.Graph(
        [edge for i in range(900) for side in "ab" for edge in [(i, (i, side)), ((i, side), i + 1)]]
    )
    found = columns(mfbc.Graph.from_object(graph), ["betweenness", "reach"], [1750, 10])
    assert_close(found["betweenness", 0], mfbc.betweenness(graph, cutoff=1750).to_numpy())
    assert_close(found["betweenness", 1], mfbc.betweenness(graph, cutoff=10).to_numpy())
    assert_close(
        found["reach", 1], [len(nx.single_source_shortest_path_length(graph, v, 10)) - 1 for v in graph]
    )


def test_gravity_takes_its_decay_from_each_radius():
    found = columns(mfbc.Graph.from_edges([0, 1], [1, 2], [100, 300]), ["gravity"], [200, 400, 0])
    assert [found["gravity", index][0] for index in range(3)] == pytest.approx(
        [np.exp(-2), np.exp(-1) + np.exp(-4), 0]
    )


def test_decay_keeps_its_precision_down_to_the_least_doubles():
    lengths = np.append(np.geomspace(1e-9, 708, 300), [710, 1e6])
    pairs = mfbc.Graph.from_edges(range(0, 604, 2), range(1, 604, 2), lengths)
    gravity = columns(pairs, ["gravity"], query=Query(decay=1))["gravity", 0][::2]
    np.testing.assert_allclose(gravity, np.exp(-lengths), rtol=1e-15, atol=3e-308 * 1e-15 + np.exp(-710))
    assert gravity[-1] == 0


@pytest.mark.parametrize("lengths", ["none", "doubles"])
def test_the_bits_depend_on_no_thread_and_the_values_on_no_width(lengths):
    graph = with_lengths(town(50), lengths)
    runs = [
        columns(graph, MEASURES, [6, None, 3], query=Query(decay=0.1), threads=threads) for threads in (1, 3)
    ]
    assert all(np.array_equal(values, runs[1][key]) for key, values in runs[0].items())
    narrow = columns(graph, MEASURES[1:], [6, None, 3], query=Query(decay=0.1), batch_size=8)
    assert_same_columns(narrow, {key: runs[0][key] for key in narrow})


def test_a_small_budget_narrows_the_bit_parallel_search():
    graph, request = with_lengths(town(), "none"), Request(("harmonic",))
    found, report = measure(graph, request, Settings.checked(memory="3M"))
    assert int(report.engine.split()[1]) < 512
    assert_same_columns(found, columns(graph, ["harmonic"]))


def test_a_task_that_overfills_the_hierarchy_runs_on_lanes(monkeypatch):
    monkeypatch.setattr(workspace, "SPARE", 0)
    monkeypatch.setattr(workspace, "ROW_SHARE", 0.001)
    graph = town(30)
    assert_same_columns(folded(graph, (16, 256), decay=0.01), columns(graph, FOLDED, query=Query(decay=0.01)))


@pytest.mark.parametrize(
    ("measures", "options", "message"),
    [
        (["closness"], {}, "there is no measure 'closness'"),
        ([], {}, "at least one"),
        (["reach"], {"cutoffs": [400, -1]}, "cutoff must be a distance of 0 or more, not -1"),
        (["reach"], {"cutoffs": []}, "list of cutoffs is empty"),
        (["reach"], {"direction": "all"}, "direction must be"),
        (["gravity"], {"cutoffs": [3, None]}, "gravity needs a decay"),
        (["betweenness", "reach"], {"engine": "grid"}, "a distance measure needs the lanes engine, not grid"),
        (
            ["betweenness"],
            {"engine": "algebra", "cutoffs": [1, 2]},
            "a list of cutoffs needs the lanes engine",
        ),
        (["betweenness", "harmonic"], {"engine": "hierarchy"}, "harmonic needs the lanes engine"),
        (["betweenness"], {"engine": "hierarchy", "query": Query(decay=1)}, "decay needs the lanes engine"),
    ],
)
def test_a_bad_request_is_refused_before_any_work(measures, options, message):
    with pytest.raises(InputError, match=message):
        columns(town(5), measures, progress=lambda *_: pytest.fail("the work began"), **options)


def run_until(share, path, **how):
    """Run three problems, and interrupt them once this share of the progress is made."""

    def interrupt(done, total):
        if done > share * total:
            raise KeyboardInterrupt

    found = {}
    try:
        found = columns(
            town(), ["betweenness", "harmonic"], [None, 900, 400], checkpoint=path, progress=interrupt, **how
        )
    except KeyboardInterrupt:
        assert share < 1
    return found


@pytest.mark.parametrize("share", [0.01, 0.34, 0.7, 1])
def test_a_run_of_several_problems_resumes_from_one_file(share, tmp_path):
    run_until(share, tmp_path / "run", threads=1)
    request, updates = Request(("betweenness", "harmonic"), (None, 900, 400)), []
    how = Settings.checked(
        checkpoint=tmp_path / "run", progress=lambda done, total: updates.append(done / total)
    )
    found, report = measure(town(), request, how)
    assert "resumed" in report.notes[0]
    assert updates == sorted(updates)
    assert share <= updates[0] <= updates[-1] == 1
    expected = columns(town(), request.measures, request.cutoffs)
    assert all(np.array_equal(values, found[key]) for key, values in expected.items())
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


@pytest.mark.parametrize(
    "other",
    [
        {"measures": ["betweenness", "farness"]},
        {"measures": ["betweenness"]},
        {"cutoffs": [900, 300]},
        {"direction": "in"},
        {"query": Query(decay=0.1)},
    ],
)
def test_a_checkpoint_of_other_measures_is_refused(other, tmp_path):
    graph, options = town(8, one_way=0.2), {"measures": ["betweenness", "reach"], "cutoffs": [900, 400]}
    columns(graph, **options, checkpoint=tmp_path / "run")
    with pytest.raises(InputError, match="other options"):
        columns(graph, **options | other, checkpoint=tmp_path / "run")


def case_ranks_share_the_sources_and_resume_a_single_process(ranks):
    expected = columns(town(), ["betweenness", "harmonic"], [None, 900, 400])
    if ranks.rank == 0:
        run_until(0.4, scratch() / "run", threads=1)
    ranks.barrier()
    for path in None, scratch() / "run":
        assert_same_columns(run_until(1, path, comm=ranks), expected)


@pytest.mark.parametrize("case", mpi_cases(globals()))
def test_on_ranks(case):
    check(__file__, case, 2)
