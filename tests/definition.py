"""Betweenness by its definition, in exact fractions: every simple path is listed. For tiny graphs only.

It shares no code and no recurrence with the product.
"""

import math
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import strategies as st

import mfbc


class Case(NamedTuple):
    """A test graph on the vertices 0..n-1. An edge is (tail, head, weight), with a Fraction or None."""

    n: int
    edges: list
    directed: bool
    zones: frozenset = frozenset()  # The vertices that no path may pass through.

    def graph(self):
        tails, heads, weights = zip(*self.edges, strict=True) if self.edges else ((), (), ())
        floats = [float(w) for w in weights] if any(w is not None for w in weights) else None
        graph = mfbc.Graph.from_edges(tails, heads, floats, directed=self.directed, vertices=range(self.n))
        if self.zones:
            graph.zones = np.isin(range(self.n), list(self.zones))
        return graph


def arc_lengths(case):
    """Return {tail: {head: (length, infinitesimals)}}, with the shortest of parallel edges."""
    out = defaultdict(dict)
    for u, v, weight in case.edges:
        length = Fraction(1) if weight is None else weight
        for a, b in [(u, v)] if case.directed else [(u, v), (v, u)]:
            if a != b:
                out[a][b] = min(length, out[a].get(b, length))

    def reaches_by_zeros(start, goal):
        seen = [start]
        for a in seen:
            if a not in case.zones:
                seen += [b for b, length in out.get(a, {}).items() if length == 0 and b not in seen]
        return goal in seen and goal not in case.zones

    return {a: {b: (w, int(w == 0 and reaches_by_zeros(b, a))) for b, w in out[a].items()} for a in out}


def shortest_paths(case, source):
    """List the shortest paths as {target: (distance, [path, ...])}, without the source itself."""
    out, best, stack = arc_lengths(case), {source: ((0, 0), [])}, [((source,), (0, 0))]
    for path, length in stack:
        for head, step in out.get(path[-1], {}).items():
            longer = (length[0] + step[0], length[1] + step[1])
            if head not in path and (head not in best or longer <= best[head][0]):
                if head not in best or longer < best[head][0]:
                    best[head] = (longer, [])
                best[head][1].append((*path, head))
                if head not in case.zones:
                    stack.append(((*path, head), longer))
    return {target: (length[0], paths) for target, (length, paths) in best.items() if target != source}


def by_definition(
    case,
    *,
    edges=False,
    normalized=False,
    endpoints=False,
    sources=None,
    targets=None,
    cutoff=None,
    demand=None,
    decay=None,
):
    """Return the scores as a dict of floats. The options are those of `mfbc.betweenness`."""

    def weights(given):
        given = range(case.n) if given is None else given
        return given if isinstance(given, dict) else dict.fromkeys(given, 1)

    key = {}
    for u, v, _ in case.edges:
        first = key.setdefault((u, v), (u, v))
        if not case.directed:
            key[v, u] = first
    scores = dict.fromkeys(key.values() if edges else range(case.n), Fraction(0))
    for s, source_weight in weights(sources).items():
        for t, (distance, paths) in shortest_paths(case, s).items():
            if cutoff is not None and distance > Fraction(str(cutoff)):
                continue
            pair = Fraction(source_weight) * Fraction(weights(targets).get(t, 0))
            pair *= 1 if demand is None else Fraction(demand.get((s, t), 0))
            pair *= Fraction(math.exp(-(decay or 0) * distance))
            for path in paths:
                arcs = [key[path[i : i + 2]] for i in range(len(path) - 1)]
                for passed in arcs if edges else path if endpoints else path[1:-1]:
                    scores[passed] += pair / len(paths)
    n = case.n
    pairs = n * (n - 1) if edges or endpoints else (n - 1) * (n - 2)
    divisor = max(pairs, 1) if normalized else 1 if case.directed else 2
    return {passed: float(score / divisor) for passed, score in scores.items()}


def distance_measures(case, *, cutoff=None, targets=None, direction="out", decay=0):
    """Return {measure: [its value for each vertex]}."""
    targets = range(case.n) if targets is None else targets
    weights = targets if isinstance(targets, dict) else dict.fromkeys(targets, 1)
    found = [[] for _ in range(case.n)]
    for s in range(case.n):
        for t, (distance, _) in shortest_paths(case, s).items():
            v, other = (s, t) if direction == "out" else (t, s)
            if weights.get(other) and (cutoff is None or distance <= Fraction(str(cutoff))):
                found[v].append((Fraction(weights[other]), distance))
    formulas = {
        "reach": lambda pairs: sum(w for w, _ in pairs),
        "farness": lambda pairs: sum(w * d for w, d in pairs),
        "closeness": lambda pairs: sum(w for w, _ in pairs) / (sum(w * d for w, d in pairs) or math.inf),
        "harmonic": lambda pairs: sum(w / d for w, d in pairs if d),
        "eccentricity": lambda pairs: max((d for _, d in pairs), default=0),
        "gravity": lambda pairs: sum(w * math.exp(-decay * d) for w, d in pairs),
    }
    return {name: [float(formula(pairs)) for pairs in found] for name, formula in formulas.items()}


# Each palette is rich in ties, and leads to another type of length.
PALETTES = {
    "unweighted": [None],
    "whole": ["1", "1", "2", "3"],
    "decimal": ["0.1", "0.2", "0.3", "0.4"],
    "zeros": ["0", "0", "1", "2"],
    "large": ["1", "1.000000000001", "2", "2.000000000001"],
    "thirds": ["1/3", "2/3", "1", "4/3"],
    "thirds and zeros": ["0", "0", "1/3", "2/3", "1"],
}


def weights_of(palette):
    return st.sampled_from([None if text is None else Fraction(text) for text in PALETTES[palette]])


@st.composite
def cases(draw, palette, max_vertices=9):
    """Draw small graphs with ties, leaves, loops, parallel edges and isolated vertices."""
    n = draw(st.integers(1, max_vertices))
    vertex = st.integers(0, n - 1)
    edges = draw(st.lists(st.tuples(vertex, vertex, weights_of(palette)), min_size=n - 1, max_size=3 * n))
    return Case(n, edges, draw(st.booleans()))


@st.composite
def options_for(draw, case, demand=False):
    """Draw options of `mfbc.betweenness` in any combination, and `edges`."""
    vertex = st.integers(0, case.n - 1)
    weight = st.sampled_from([0, 1, 2, 0.1, 1e-7, 3e9])
    subset = (
        st.none()
        | st.lists(vertex, min_size=case.n // 2)
        | st.dictionaries(vertex, weight, min_size=case.n // 2)
    )
    edges, endpoints = draw(st.sampled_from([(False, False), (True, False), (False, True)]))
    options = {"edges": edges, "endpoints": endpoints, "normalized": draw(st.booleans())}
    options |= {"sources": draw(subset), "targets": draw(subset)}
    options["cutoff"] = draw(st.sampled_from([None] * 7 + [0, 0.3, 1, 2, 2.5, 4]))
    if demand and draw(st.integers(0, 3)) == 0:
        options["demand"] = draw(st.dictionaries(st.tuples(vertex, vertex), weight, min_size=case.n))
    return options


def assert_scores(scores, expected):
    """Assert the same keys in the same order, and values to a relative 1e-9: a zero must be zero."""
    assert list(scores) == list(expected)
    assert dict(scores) == pytest.approx(expected, rel=1e-9, abs=0)
