"""Street-like grids for the tests of the hierarchy engine."""

import numpy as np

import mfbc


def streets(side, random, holes=0.25, one_way=0):
    """Return the tails and heads of a grid with holes.

    With `one_way`, they are arcs, and that share of the streets has only one.
    """
    grid = np.arange(side * side).reshape(side, side)
    ends = np.array([np.append(grid[:-1], grid[:, :-1]), np.append(grid[1:], grid[:, 1:])])
    ends = random.permuted(ends[:, random.random(ends.shape[1]) >= holes], axis=0)
    return np.hstack([ends, ends[::-1, random.random(ends.shape[1]) >= one_way]]) if one_way else ends


def town(side=82, **options):
    """Return a grid with holes and whole lengths, on which the default engine is the hierarchy."""
    random = np.random.default_rng(2)
    tails, heads = streets(side, random, **options)
    lengths = random.integers(50, 200, len(tails))
    return mfbc.Graph.from_edges(tails, heads, lengths, directed=bool(options.get("one_way")))
