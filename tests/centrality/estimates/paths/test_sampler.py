"""The path sampler's frequencies against the definition, on graphs far too small for it to be chosen."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mfbc
from mfbc.centrality.estimates.context import EstimatorContext
from mfbc.centrality.estimates.paths.sampler import PathSampler
from mfbc.centrality.estimates.results import SamplingInfo
from mfbc.centrality.query import Query
from mfbc.centrality.run.settings import Settings
from mfbc.centrality.scores import Report
from mfbc.reductions.base import Pipeline
from tests.definition import PALETTES, Case, by_definition, cases, options_for

pytestmark = pytest.mark.filterwarnings("ignore::mfbc.ZeroCycleWarning", "ignore:.*demand is halved")


def assert_frequencies(graph, expected, samples=20_000, **options):
    """Each count is within five standard deviations and a few hits, and what no path passes has none."""
    context = EstimatorContext(graph, Query(**options), Settings.checked(threads=1), 0)
    sampler = PathSampler(Pipeline(context.problem, {}), context.settings, 0, 7)
    if not sampler.total_weight:
        assert not any(expected.values())
        return
    with sampler.started() as draw:
        hits = context.lift(draw(samples, lambda _: None))
    counts = context.to_estimate(hits * context.divisor, None, SamplingInfo("", samples, 0), Report())
    for key, score in expected.items():
        mean = score * context.divisor / sampler.total_weight * samples
        allowed = 5 * math.sqrt(mean * max(1 - mean / samples, 0)) + 3 if mean else 0
        assert abs(counts[key] - mean) <= allowed, key


@pytest.mark.parametrize("palette", PALETTES)
@settings(max_examples=40)
@given(data=st.data())
def test_paths_pass_as_often_as_the_definition_says(palette, data):
    case = data.draw(cases(palette))
    options = data.draw(options_for(case, demand=True))
    assert_frequencies(case.graph(), by_definition(case, **options), 5000, **options)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("palette", PALETTES)
def test_searches_of_many_steps_agree_with_the_definition(palette, directed):
    random, side = np.random.default_rng(len(palette)), 5
    ends = [(v, v + 1) for v in range(side**2) if (v + 1) % side] + [
        (v, v + side) for v in range(side**2 - side)
    ]
    ends += [(v, u) for u, v in ends if directed and random.random() < 0.6]
    weights = [text and Fraction(text) for text in random.choice(PALETTES[palette], len(ends))]
    case = Case(side**2, [(*pair, weight) for pair, weight in zip(ends, weights, strict=True)], directed)
    assert_frequencies(case.graph(), by_definition(case, edges=True), 50_000, edges=True)


@pytest.mark.parametrize("weight", [None, 2, 1 / 3])
def test_counts_beyond_doubles_keep_their_ratios(weight):
    """Three routes of one length hold 2¹¹⁰⁰ paths, 2¹¹⁰¹ and one; a branch of the last has no rival."""
    edges = []
    for route, diamonds in ("a", 1100), ("b", 1101), ("c", 0):
        stops = ["s", *(f"{route}{i}" for i in range(1101)), "t"]
        for i in range(1102):
            for middle in range(1 + (i < diamonds)):
                edges += [(stops[i], f"{route}{i}.{middle}"), (f"{route}{i}.{middle}", stops[i + 1])]
    edges.append(("c1100", "u"))
    graph = mfbc.Graph.from_edges(
        *zip(*edges, strict=True), weight and [weight, 1] * (len(edges) // 2) + [1], directed=True
    )
    expected = {"a500": 1 / 3, "b500": 2 / 3, "b9.1": 1 / 3, "c500": 1, "c1101.0": 0}
    assert_frequencies(graph, expected, 1000, sources=["s"], targets=["t", "u"])


def test_a_tie_is_judged_from_the_source_as_in_the_exact_run():
    """Beside the rest of the way the two first steps are equal, but from the source one is half the other."""
    graph = mfbc.Graph.from_edges(
        [*"ssbac"], [*"abact"], [1e-20 / 3, 1e-20 / 3, 1e-20 / 3, 1, 1], directed=True
    )
    assert_frequencies(graph, {"a": 1, "b": 0, "c": 1}, 100, sources=["s"], targets=["t"])
