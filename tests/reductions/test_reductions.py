"""Each reduction alone and all together, on graphs grown from trees, blocks, twins and chains.

Hypothesis draws tiny graphs, which are checked against the definition. Larger ones come from seeds and are
checked against Brandes' algorithm. Those tests also count the runs in which each reduction was applied,
since one that always declines keeps the scores too.
"""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from random import Random

import numpy as np
import pytest
from hypothesis import given, note, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array

import mfbc
from benchmarks.graphs import collaboration, complete, mesh
from mfbc.centrality.driver import plan_for, score
from mfbc.centrality.query import Query
from mfbc.centrality.run.settings import Settings
from mfbc.engines.lanes.engine import LanesEngine
from mfbc.graph.arcs import Arcs
from mfbc.graph.generators import rmat, uniform
from mfbc.reductions.base import rounded, to_exact
from mfbc.reductions.bfs_shells import MIN_SOURCES_FOR_SHELLS
from mfbc.reductions.dominated_arcs import _arc_lengths
from mfbc.reductions.pipeline import REDUCTIONS, WITH_DECAY, reduce, worth_trying
from tests.brandes import by_brandes
from tests.checkpoints import saved_reductions
from tests.definition import PALETTES, Case, assert_scores, by_definition, options_for

pytestmark = pytest.mark.filterwarnings("ignore::mfbc.ZeroCycleWarning", "ignore:.*demand is halved")


# The arcs that an edge becomes, to choose from: 0 is forward and 1 is backward.
UNDIRECTED, TWO_WAY, ONE_WAY, MIXED = None, [(0, 1)], [(0,)], [(0, 1), (0, 1), (0,), (1,)]
ANY_WAYS = [UNDIRECTED] * 3 + [TWO_WAY, ONE_WAY, MIXED]
USUAL_PALETTES = ["unweighted", "whole", "zeros", "thirds"]
LARGER = 10  # The `size` that gives graphs of some 25 to 120 vertices.


def weight_sampler(random, palette):
    weights = [None if text is None else Fraction(text) for text in PALETTES[palette]]
    return lambda: random.choice(weights)


def grown_case(random, palette, size=1, ways=ANY_WAYS):
    """Grow a random graph. Each move adds a leaf, a ring, a chain, a chord, a twin or a new component."""
    n, edges, weight = 1, [], weight_sampler(random, palette)
    for _ in range(random.randint(2 * size, 7 * size)):
        move, u, v = random.choice("llrrccettTTn"), random.randrange(n), random.randrange(n)
        own = [(b if a == u else a, w) for a, b, w in edges if u in (a, b) and a != b]
        if move in "tT":
            edges += [(n, other, w) for other, w in own]
            if move == "T":
                edges.append((n, u, min([w for _, w in own if w is not None], default=weight())))
            n += 1
            continue
        new = random.randint(1, 3) if move in "rc" else int(move in "ln")
        inner = [*range(n, n + new)]
        path = {"l": [u, n], "n": [n], "r": [u, *inner, u]}.get(move, [u, *inner, v])
        edges += [(a, b, weight()) for a, b in zip(path, path[1:], strict=False)]  # noqa: RUF007
        n += new
    ways = random.choice(ways)
    if ways:
        edges = [((a, b, w), (b, a, w))[way] for a, b, w in edges for way in random.choice(ways)]
    if ways and random.randrange(2):  # The two ways of a street need not be equally long.
        edges = [(a, b, weight()) for a, b, _ in edges]
    order = random.sample(range(n), n)
    return Case(n, [(order[a], order[b], w) for a, b, w in edges], ways is not None)


def one_way_streets(random, palette, size=1):
    """Make a directed ring with chords and dead ends, so that many vertices on cycles have out-degree 1."""
    ring, weight = random.randint(4 * size, 10 * size), weight_sampler(random, palette)
    n = ring + random.randint(0, 2 * size)
    arcs = [(v, (v + 1) % ring) for v in range(ring)]
    arcs += [(random.randrange(n), random.randrange(n)) for _ in range(random.randint(3 * size, 8 * size))]
    return Case(n, [(u, v, weight()) for u, v in arcs], True)


def settings_with(reductions, chains):
    """Return settings that apply just these reductions, however little they save."""
    return replace(Settings.checked(), reductions=reductions, lanes={"chains": chains})


def check(data, palette, reductions, chains, graphs=grown_case):
    """Draw a tiny graph and options, and compare the scores with the definition."""
    case = graphs(data.draw(st.randoms(use_true_random=False)), palette)
    note(case)
    options = data.draw(options_for(case, demand=palette == "unweighted"))
    if data.draw(st.booleans()):  # Equal weights make more twins.
        options |= {"sources": None, "targets": None, "cutoff": None}
    elif data.draw(st.booleans()):  # Stages need each pair to weigh what its reverse does.
        options["targets"] = options["sources"]
    expected = by_definition(case, **options)
    assert_scores(by_brandes(case, **options), expected)  # The larger graphs rely on it.
    assert_scores(score(case.graph(), Query(**options), settings_with(reductions, chains)), expected)


@pytest.mark.parametrize("name", [*REDUCTIONS, "chains"])
@settings(max_examples=120)
@given(data=st.data(), palette=st.sampled_from(USUAL_PALETTES))
def test_one_reduction_keeps_the_scores(name, data, palette):
    check(data, palette, {name} - {"chains"}, name == "chains")


@pytest.mark.parametrize("palette", PALETTES)
@settings(max_examples=120)
@given(data=st.data())
def test_all_reductions_keep_the_scores(palette, data):
    check(data, palette, REDUCTIONS, palette != "large" and data.draw(st.booleans()))


@settings(max_examples=200)
@given(
    data=st.data(),
    palette=st.sampled_from(USUAL_PALETTES),
    others=st.sets(st.sampled_from(["trees", "funnels", "reversal"])),
)
def test_merging_sources_on_cycles_keeps_the_scores_of_one_way_streets(data, palette, others):
    check(data, palette, {"circuits", *others}, data.draw(st.booleans()), one_way_streets)


@settings(max_examples=100)
@given(data=st.data(), others=st.sets(st.sampled_from(["trees", "components", "blocks", "twins"])))
def test_simplicial_elimination_keeps_the_scores_after_other_reductions(data, others):
    check(data, "unweighted", {"cliques", *others}, data.draw(st.booleans()))


@pytest.mark.parametrize("name", [*sorted(WITH_DECAY), "all"])
@settings(max_examples=40)
@given(data=st.data(), palette=st.sampled_from(USUAL_PALETTES), edges=st.booleans())
def test_reductions_keep_the_scores_with_a_decay(name, data, palette, edges):
    ways = ANY_WAYS if name in ("symmetry", "idle", "reversal", "detours") else [UNDIRECTED]
    palette = "unweighted" if name in ("cliques", "ranks") else palette
    case = grown_case(data.draw(st.randoms(use_true_random=False)), palette, ways=ways)
    options = {"edges": edges, "decay": 0.7, "targets": [0, 1] if name == "reversal" else None}
    how = settings_with(REDUCTIONS if name == "all" else {name}, None)
    assert_scores(score(case.graph(), Query(**options), how), by_definition(case, **options))


def larger_options(random, case, name):
    """Draw options as `options_for` does, but mostly those with which the named reduction applies."""

    def subset():
        chosen = random.sample(range(case.n), random.randint(case.n // 2, case.n))
        return random.choice([chosen, {v: random.choice([0, 1, 2, 0.1, 1e-7, 3e9]) for v in chosen}])

    edges, endpoints = random.choice([(False, False), (False, False), (True, False), (False, True)])
    one, other, few = subset(), subset(), random.sample(range(case.n), case.n // 8)
    ends = [(None, None)] * 3 + [(one, one), (one, other), (None, other)]
    ends += {"reversal": [(one, few)], "components": [(few, other)]}.get(name, []) * 6
    sources, targets = random.choice(ends)
    options = {"edges": edges, "endpoints": endpoints, "sources": sources, "targets": targets}
    if random.random() < 0.1:
        options["cutoff"] = random.choice([1, 2.5, 4])
    if random.random() < 0.1 and all(weight is None for *_, weight in case.edges):
        options["demand"] = {(s, t): random.choice([1, 0.1]) for s in one for t in other if (s + t) % 3}
    return options


def check_larger(random, name, reductions, chains):
    """Check a run that suits the named reduction, and return the names of all that its plan applies."""
    case = larger_case_for(name, random)
    options = larger_options(random, case, name)
    graph, query, run_settings = case.graph(), Query(**options), settings_with(reductions, chains)
    assert_scores(score(graph, query, run_settings), by_brandes(case, **options))
    plan = plan_for(graph, query.problem(graph), run_settings, None)
    skips_chains = any(prepared.shared.chains is not None for prepared in plan.engine.stages)
    return [*plan.pipeline.steps, *(["chains"] if skips_chains else [])]


def larger_case_for(name, random):
    """Make a graph of the kind that the reduction is meant for, or one time in five of any kind."""
    if random.random() < 0.2:
        return grown_case(random, random.choice(USUAL_PALETTES), LARGER)
    palettes = {"cliques": ["unweighted"], "ranks": ["unweighted"], "detours": ["whole", "zeros", "thirds"]}
    palette = random.choice(palettes.get(name, USUAL_PALETTES))
    if name == "circuits":
        return one_way_streets(random, palette, LARGER)
    ways = {"symmetry": [TWO_WAY], "funnels": [ONE_WAY, MIXED]}
    ways |= dict.fromkeys(["blocks", "twins", "shells", "cliques", "ranks"], (UNDIRECTED,))
    return grown_case(random, palette, LARGER, ways.get(name, ANY_WAYS))


@pytest.mark.parametrize("name", [*REDUCTIONS, "chains"])
def test_one_reduction_is_applied_to_larger_graphs_and_keeps_the_scores(name):
    applied, examples = Counter(), 60
    for seed in range(examples):
        random = Random(f"{name} {seed}")
        applied.update(check_larger(random, name, {name} - {"chains"}, name == "chains"))
    assert set(applied) == {name}
    assert applied[name] >= examples / 4


def test_all_reductions_are_applied_to_larger_graphs_together_and_keep_the_scores():
    names, applied, examples = [*REDUCTIONS, "chains"], Counter(), 260
    for seed in range(examples):
        random, name = Random(seed), names[seed % len(names)]
        # A problem is cut into stages only once, and shells come first.
        reductions = set(REDUCTIONS) - {"shells"} if name == "cliques" or seed % 2 else REDUCTIONS
        applied.update(check_larger(random, name, reductions, random.random() < 0.5))
    assert [name for name in names if applied[name] < examples / 25] == [], applied


@pytest.mark.parametrize("edges", [False, True])
@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("shells", lambda: mesh(MIN_SOURCES_FOR_SHELLS, 1)),
        ("cliques", lambda: collaboration(6000, 1)),
        ("circuits", lambda: rmat(12, 4, seed=1, directed=True)),
        ("detours", lambda: complete(300, 1)),
    ],
)
def test_a_reduction_that_pays_is_chosen_and_resumed_alike(name, make, edges, tmp_path):
    graph, query = make(), Query(edges=edges)
    plain = score(graph, query, replace(Settings.checked(), reductions=())).to_numpy()
    run_settings = Settings.checked(checkpoint=tmp_path / "run")
    first, again = (score(graph, query, run_settings).to_numpy() for _ in range(2))
    assert name in saved_reductions(tmp_path / "run")
    np.testing.assert_allclose(first, plain, rtol=1e-9)
    assert first.tobytes() == again.tobytes()
    assert first.tobytes() == score(graph, query, Settings.checked(threads=1)).to_numpy().tobytes()


def problem_of(edges, directed=False, weights=None, **options):
    """Make a problem from edges written as pairs of letters, such as "ab bc"."""
    tails, heads = zip(*edges.split(), strict=True)
    return Query(**options).problem(mfbc.Graph.from_edges(tails, heads, weights, directed=directed))


@pytest.mark.parametrize(
    ("name", "problem", "vertices", "arcs", "sources"),
    [
        ("trees", problem_of("ab bc ca cd de df"), 3, 6, 3),
        ("trees", problem_of("ab bc ca da ed cf", directed=True), 3, 3, 3),
        ("blocks", problem_of("ab bc ca cd de ec"), 7, 12, 6),
        ("twins", problem_of("ax ay bx by cx cy"), 2, 2, 2),
        ("twins", problem_of("ab ax bx xy"), 3, 4, 3),
        ("detours", problem_of("ab bc ac", weights=[1, 1, 3]), 3, 4, 3),
        ("components", problem_of("ab bc de", sources=["a"]), 3, 4, 1),
        ("idle", problem_of("ab ac", directed=True), 3, 2, 1),
        ("funnels", problem_of("ab ac bc cd de ed", directed=True), 5, 6, 3),
        ("circuits", problem_of("ab bc cd ce de dc ea ec", directed=True, targets=list("bcde")), 5, 8, 3),
        ("cliques", problem_of("ab bc cd da ae be"), 9, 20, 5),
        ("shells", problem_of("ab bc cd de"), 15, 20, 5),
        ("reversal", problem_of("ab bc", directed=True, targets=["c"]), 3, 2, 1),
    ],
)
def test_a_reduction_leaves_less_to_do(name, problem, vertices, arcs, sources):
    smaller = reduce(problem, 0, [name]).problem
    assert (smaller.arcs.num_vertices, len(smaller.arcs.head), len(smaller.sources())) == (
        vertices,
        arcs,
        sources,
    )


def test_arcs_listed_both_ways_count_as_symmetric_only_with_equal_weights():
    assert reduce(problem_of("ab ba bc cb", True, [1, 1, 2, 2]), 0, ["symmetry"]).problem.symmetric
    assert not reduce(problem_of("ab ba bc cb", True, [1, 1, 2, 3]), 0, ["symmetry"]).problem.symmetric


def test_a_long_ring_is_cut_into_chains_and_scores_its_closed_form():
    n = 3001
    graph = mfbc.Graph.from_edges(np.arange(n), np.arange(1, n + 1) % n)
    engine = LanesEngine(Query().problem(graph), threads=1, memory=1 << 30)
    assert (engine.stages[0].shared.chains.chain_of >= 0).mean() > 0.95
    assert mfbc.betweenness(graph).to_numpy() == pytest.approx((n - 1) * (n - 3) / 8, rel=1e-12)


def test_a_run_from_few_sources_looks_for_no_reduction():
    graph = rmat(11, 4, seed=1)
    assert reduce(Query().problem(graph), 1 << 30).steps
    assert not reduce(Query(sources=range(100)).problem(graph), 1 << 30).steps


@pytest.mark.parametrize(
    ("make", "options", "pruned"),
    [
        (lambda: complete(300, 1), {}, True),
        (lambda: rmat(10, 16, seed=1, weighted=True, directed=True), {"sources": range(600)}, True),
        (lambda: complete(300, 1), {"sources": range(100)}, False),
        (lambda: complete(300, 1), {"cutoff": 0.05}, False),
        (lambda: complete(300, 1, euclidean=True), {}, False),
        (lambda: uniform(5000, 4, seed=1, weighted=True), {"sources": range(1000)}, False),
    ],
)
def test_a_run_from_few_sources_prunes_only_where_many_arcs_are_dominated(make, options, pruned):
    problem = Query(**options).problem(make())
    assert worth_trying(problem) == list(reduce(problem, 1 << 30).steps) == (["detours"] if pruned else [])


@given(st.dictionaries(st.tuples(st.integers(0, 9), st.integers(0, 9)), st.integers(1, 9), min_size=1))
def test_the_binary_search_finds_each_arc_and_no_other(weights):
    matrix = csr_array((list(weights.values()), tuple(zip(*weights, strict=True))), shape=(10, 10))
    found = _arc_lengths(
        Arcs(matrix.indptr, matrix.indices, matrix.data), np.arange(10)[:, None], np.arange(10)
    )
    assert found.tolist() == [[weights.get((u, v), np.inf) for v in range(10)] for u in range(10)]


def test_exact_weights_keep_a_small_one_beside_a_huge_one():
    weights = to_exact(np.array([1e15, 1e-3, 0.1]))
    assert rounded(weights.sum() - weights[:1] - weights[2]) == pytest.approx([1e-3], rel=1e-12)
