"""Seeded graphs and options for the grid engine, the same on every rank."""

import random
from dataclasses import replace
from fractions import Fraction

import numpy as np

from mfbc.graph.arcs import Arcs
from mfbc.graph.problem import Share
from mfbc.mpi.partitioned_array import own_range
from tests.definition import PALETTES, Case


def random_case(seed, palette):
    """A small graph with ties, loops, parallel edges and isolated vertices."""
    draw = random.Random(f"{seed} {palette}")
    n = draw.randint(1, 11)
    weights = [None if text is None else Fraction(text) for text in PALETTES[palette]]
    edges = [
        (draw.randrange(n), draw.randrange(n), draw.choice(weights)) for _ in range(draw.randint(n, 2 * n))
    ]
    return Case(n, edges, seed % 2 == 1)


def random_options(seed, case):
    draw = random.Random(seed)

    def weights():
        return {v: draw.choice([0, 1, 1, 2.5]) for v in range(case.n)} if draw.random() < 0.5 else None

    edges = draw.random() < 0.35
    return {
        "edges": edges,
        "endpoints": not edges and draw.random() < 0.4,
        "sources": weights(),
        "targets": weights(),
        "cutoff": draw.choice([None, None, None, 0, 0.4, 1, 2]),
    }


def share_of(problem, ranks):
    """Return this rank's share of a whole problem. The ranks get consecutive runs of its arcs."""
    arcs, n = problem.arcs, problem.num_vertices
    first, end = (len(arcs.head) * k // ranks.size for k in (ranks.rank, ranks.rank + 1))
    length, own = None if arcs.length is None else arcs.length[first:end], own_range(ranks, n)
    return replace(
        problem,
        arcs=Arcs(np.clip(arcs.start, first, end) - first, arcs.head[first:end], length),
        source_weights=problem.source_weights[own.start : own.stop],
        target_weights=problem.target_weights[own.start : own.stop],
        share=Share(n, len(arcs.head), np.arange(n, dtype=np.int32), own, problem.sources(), "{}-{}".format),
    )
