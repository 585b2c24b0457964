"""Seeded random graphs: R-MAT, uniform, and lattices with gaps.

R-MAT places each edge by choosing a quadrant of the adjacency matrix, then a quadrant of that, and so on,
with unequal probabilities, which gives skewed degrees. Edges are drawn in chunks, each from a random stream
of its own, so a rank can make its part of the edges without the rest. Loops and repeated edges are kept as
drawn; `Graph` drops the loops and merges the repeats.

References
----------
D. Chakrabarti, Y. Zhan and C. Faloutsos, "R-MAT: A Recursive Model for Graph Mining", SIAM International
Conference on Data Mining, 442–446, 2004. doi:10.1137/1.9781611972740.43
"""

from collections.abc import Callable
from numbers import Integral
from typing import NamedTuple

import numpy as np

from mfbc.errors import InputError
from mfbc.graph.graph import Graph
from mfbc.graph.labels import Labels
from mfbc.runtime.arrays import Array, Ids
from mfbc.runtime.resources import format_bytes, positive_count, usable_memory

GRAPH500_PROBABILITIES = (0.57, 0.19, 0.19)  # Of the quadrants a, b and c; d has the rest.
MAX_RANDOM_WEIGHT = 100  # Weights are integers, drawn uniformly from 1 to this.
MAX_SCALE = 30  # Vertex numbers are 32-bit.
CHUNK = 1 << 16  # The edges in a random stream. With another size, each seed would give another graph.

DrawChunk = Callable[["np.random.Generator"], Array]  # Returns a chunk's tails and heads, as two rows.


class Edges(NamedTuple):
    """Some or all of the edges of a graph whose vertices are `range(num_vertices)`."""

    num_vertices: int
    tails: Ids
    heads: Ids
    weights: Array | None

    def graph(self, directed: bool = False) -> Graph:
        """Build the `Graph` of these edges, with the vertex numbers as labels."""
        labels = Labels(np.arange(self.num_vertices))
        return Graph(labels, self.tails, self.heads, self.weights, directed=directed)


def rmat(scale: int, degree: int, *, seed: int, weighted: bool = False, directed: bool = False) -> Graph:
    """Generate an R-MAT graph with the Graph500 parameters: 2**scale vertices, `degree` edges for each."""
    return rmat_edges(scale, degree, seed=seed, weighted=weighted).graph(directed)


def uniform(n: int, degree: int, *, seed: int, weighted: bool = False, directed: bool = False) -> Graph:
    """Generate a graph of `n` vertices and `n * degree` edges, whose ends are drawn uniformly."""
    return uniform_edges(n, degree, seed=seed, weighted=weighted).graph(directed)


def rmat_edges(
    scale: int, degree: int, *, seed: int, weighted: bool = False, part: int = 0, parts: int = 1
) -> Edges:
    """Generate one of `parts` equal slices of `rmat`'s edges. In order, the slices are the whole list."""
    if positive_count("scale", scale) > MAX_SCALE:
        raise InputError(f"scale must be at most {MAX_SCALE}, not {scale}")
    a, ab, abc = np.cumsum(GRAPH500_PROBABILITIES, dtype=np.float32)

    def draw(random: np.random.Generator) -> Array:
        ends = np.zeros((2, CHUNK), np.uint32)
        for _ in range(scale):
            chance = random.random(CHUNK, np.float32)
            bottom = chance >= ab
            ends <<= 1
            # The tail's next bit is 1 in the quadrants c and d, and the head's in b and d.
            ends[0] |= bottom
            ends[1] |= (chance >= a) ^ bottom ^ (chance >= abc)
        return _scramble(ends, int(scale), seed)

    return _draw_edges(draw, 1 << int(scale), degree, seed, weighted, part, parts)


def uniform_edges(
    n: int, degree: int, *, seed: int, weighted: bool = False, part: int = 0, parts: int = 1
) -> Edges:
    """Generate one of `parts` equal slices of `uniform`'s edges. In order, they are the whole list."""
    if positive_count("the number of vertices", n) > 1 << MAX_SCALE:
        raise InputError(f"the number of vertices must be at most {1 << MAX_SCALE:,}, not {n:,}")

    def draw(random: np.random.Generator) -> Array:
        return random.integers(n, size=(2, CHUNK), dtype=np.int32)

    return _draw_edges(draw, int(n), degree, seed, weighted, part, parts)


def lattice_edges(side: int, share: float, *, seed: int) -> Edges:
    """Generate a square lattice that keeps about this share of its edges. With 2/3 it resembles streets."""
    vertex = np.arange(side * side, dtype=np.int32).reshape(side, side)
    tails, heads = np.append(vertex[:, :-1], vertex[:-1]), np.append(vertex[:, 1:], vertex[1:])
    kept = np.random.default_rng(seed).random(len(tails)) < share
    return Edges(side * side, tails[kept], heads[kept], None)


def _draw_edges(
    draw: DrawChunk, n: int, degree: int, seed: int, weighted: bool, part: int, parts: int
) -> Edges:
    """Draw the chunks that overlap one slice of the edge list, and keep the edges of that slice."""
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed must be a whole number of 0 or more, not {seed!r}")
    if not 0 <= part < parts:
        raise InputError(f"there is no part {part} of {parts}")
    total = n * positive_count("degree", degree)
    first, stop = total * part // parts, total * (part + 1) // parts
    count = stop - first
    if (size := count * (16 if weighted else 8)) > usable_memory():
        raise InputError(f"{count:,} edges take {format_bytes(size)}, more memory than there is")
    ends = np.empty((2, count), np.int32)
    weights = np.empty(count, np.int64) if weighted else None
    for start in range(first - first % CHUNK, stop, CHUNK):
        random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(start // CHUNK,)))
        low, high = max(start, first), min(start + CHUNK, stop)
        kept, destination = slice(low - start, high - start), slice(low - first, high - first)
        ends[:, destination] = draw(random)[:, kept]
        if weights is not None:
            weights[destination] = random.integers(1, MAX_RANDOM_WEIGHT + 1, CHUNK)[kept]
    return Edges(n, ends[0], ends[1], weights)


def _scramble(vertices: Array, bits: int, seed: int) -> Array:
    """Permute the numbers below 2**bits without a table, so that a vertex's number hides its degree.

    Each round is an affine map with an odd factor and then a xorshift. Both are bijections modulo 2**bits.
    """
    for factor, offset in np.random.SeedSequence(seed).generate_state(6).reshape(3, 2):
        vertices = (vertices * (factor | 1) + offset) & ((1 << bits) - 1)
        vertices ^= vertices >> (bits + 1) // 2
    return vertices
