"""Seeded graphs of the kinds that people have, and the real ones in a folder."""

import warnings
from collections.abc import Callable, Iterator
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, KDTree

import mfbc
from mfbc.graph.generators import rmat, uniform
from mfbc.graph.graph import Graph


def social(n: int, seed: int) -> Graph:
    """Preferential attachment with closed triangles; people join with few friends or many."""
    random, ends = np.random.default_rng(seed), [0, 1]
    friends: list[list[int]] = [[1], [0]]
    for new, count in enumerate(np.minimum(random.zipf(1.7, n - 2), 40), 2):
        friends.append([])
        for _ in range(count):
            pool = friends[friends[new][-1]] if friends[new] and random.random() < 0.6 else ends
            other = pool[random.integers(len(pool))]
            ends += [new, other]
            friends[new].append(other)
            friends[other].append(new)
    return Graph.from_edges(ends[::2], ends[1::2])


def collaboration(papers: int, seed: int) -> Graph:
    """A clique for each paper, whose authors are new or have written before."""
    random, credits, edges = np.random.default_rng(seed), [0], []
    for size in 1 + random.geometric(0.45, papers):
        team = [
            len(credits) + i if random.random() < 0.4 else credits[random.integers(len(credits))]
            for i in range(size)
        ]
        credits += team
        edges += combinations(team, 2)
    return Graph.from_edges(*zip(*edges, strict=True))


def citation(papers: int, seed: int) -> Graph:
    """Each paper cites about ten earlier ones: recent papers, and those that they cite.

    A few papers that appear together cite each other in a ring, so the graph is acyclic but for small strong
    components.
    """
    random, cites = np.random.default_rng(seed), [[]]
    for new, count in enumerate(random.geometric(0.1, papers - 1), 1):
        cited: list[int] = []
        ages = random.exponential(0.15 * new, count).astype(int) % new
        for age, copy, first, second in zip(ages.tolist(), *random.random((3, count)).tolist(), strict=True):
            pool = cites[cited[int(first * len(cited))]] if cited and copy < 0.5 else []
            cited.append(pool[int(second * len(pool))] if pool else new - 1 - age)
        cites.append(cited)
    for first in random.integers(papers - 4, size=papers // 500).tolist():
        ring = range(first, first + random.integers(2, 5))
        for paper, other in zip(ring, np.roll(ring, 1).tolist(), strict=True):
            cites[paper].append(other)
    tails = np.repeat(np.arange(papers), [len(cited) for cited in cites])
    return Graph.from_edges(tails, [other for cited in cites for other in cited], directed=True)


def mesh(n: int, seed: int) -> Graph:
    """The sides of the triangles among random points, but for the long ones on the hull."""
    points = np.random.default_rng(seed).random((n, 2))
    sides = np.unique(np.sort(Delaunay(points).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
    lengths = np.hypot(*(points[sides[:, 0]] - points[sides[:, 1]]).T)
    return Graph.from_edges(*sides[lengths < 4 * np.median(lengths)].T)


def _grid_edges(side: int) -> tuple[np.ndarray, np.ndarray]:
    at = np.arange(side * side).reshape(side, side)
    return np.r_[at[:, :-1].ravel(), at[:-1].ravel()], np.r_[at[:, 1:].ravel(), at[1:].ravel()]


def grid(side: int) -> Graph:
    """A full square grid, unweighted."""
    return Graph.from_edges(*_grid_edges(side))


def road(n: int, seed: int) -> Graph:
    """A connected street network of about `n` vertices, with lengths in metres that are full doubles.

    It is a grid of displaced junctions. Round holes stand for parks and lakes, and a quarter of the other
    local streets are missing. Every twelfth street is an arterial, which is nearly straight and bridges the
    holes. A third of the streets have a bend, which is a vertex of degree 2.
    """
    random, side = np.random.default_rng(seed), max(3, round((n / 1.3) ** 0.5))
    places = np.column_stack(np.divmod(np.arange(side * side), side))
    on_arterial = places % 12 == 0
    points = places + random.uniform(-1, 1, places.shape) * np.where(on_arterial, 0.03, 0.35)
    radii = np.minimum(1.5 * (1 + random.pareto(2.5, side * side // 200)), side / 8)
    in_hole = np.zeros(len(points), bool)
    for inside in KDTree(points).query_ball_point(random.uniform(0, side, (len(radii), 2)), radii):
        in_hole[inside] = True

    tails, heads = _grid_edges(side)
    local = ~in_hole[tails] & ~in_hole[heads] & (random.random(len(tails)) < 0.75)
    kept = local | (on_arterial[tails] & on_arterial[heads]).any(axis=1)
    tails, heads = tails[kept], heads[kept]
    # Junction 0 lies on the arterials, which are connected. Streets cut off from them are left out.
    component = connected_components(coo_array((np.ones(len(tails)), (tails, heads)), (len(points),) * 2))[1]
    kept = component[tails] == component[0]
    tails, heads = tails[kept], heads[kept]

    bent = random.random(len(tails)) < 1 / 3
    bends = len(points) + np.arange(bent.sum())
    middles = (points[tails[bent]] + points[heads[bent]]) / 2
    points = np.r_[points, middles + random.normal(0, 0.05, middles.shape)]
    tails, heads = np.r_[tails[~bent], tails[bent], bends], np.r_[heads[~bent], bends, heads[bent]]
    return Graph.from_edges(tails, heads, 100 * np.hypot(*(points[tails] - points[heads]).T))


def with_whole_lengths(graph: Graph, seed: int) -> Graph:
    """The same edges with whole lengths drawn from 100 to 2,000, for a road network that has none."""
    lengths = np.random.default_rng(seed).integers(100, 2000, len(graph.tails), endpoint=True)
    return Graph(graph.labels, graph.tails, graph.heads, lengths, directed=graph.directed)


def complete(n: int, seed: int, euclidean: bool = False) -> Graph:
    """An edge between every pair, as from a matrix: of random lengths, or of distances among points."""
    random, (tails, heads) = np.random.default_rng(seed), np.triu_indices(n, 1)
    points = random.random((n, 2))
    lengths = (
        np.hypot(*(points[tails] - points[heads]).T) if euclidean else random.uniform(0.01, 1, len(tails))
    )
    return Graph.from_edges(tails, heads, lengths)


GENERATED: dict[str, Callable[[int], Graph]] = {
    "social": lambda seed: social(7000, seed),
    "collaboration": lambda seed: collaboration(6000, seed),
    "mesh": lambda seed: mesh(8000, seed),
    "road, weighted": lambda seed: road(8000, seed),
    "citation": lambda seed: citation(20_000, seed),
    "directed R-MAT": lambda seed: rmat(13, 8, seed=seed, directed=True),
    "R-MAT": lambda seed: rmat(13, 8, seed=seed),
    "R-MAT, weighted": lambda seed: rmat(12, 16, seed=seed, weighted=True),
    "uniform": lambda seed: uniform(6000, 4, seed=seed),
}


def real(paths: list[Path]) -> Iterator[tuple[str, Graph]]:
    """The graphs in these files and folders, with their own weights if they have any."""
    for path in (
        file for given in paths for file in (sorted(given.iterdir()) if given.is_dir() else [given])
    ):
        try:
            yield path.name.partition(".")[0], read(path)
        except mfbc.InputError as error:
            print(f"left out: {error}")


def read(path: Path) -> Graph:
    """The graph in a file, with its own weights if it has any."""
    # A cedge file's columns are the edge's number, its ends and its length.
    columns = {"source": 1, "target": 2} if ".cedge" in path.suffixes else {}
    with warnings.catch_warnings(action="ignore"):
        try:
            return read_for_peers(path, weight=3 if columns else True, **columns)
        except mfbc.InputError:
            return read_for_peers(path, **columns)


def read_for_peers(path: Path, **options: Any) -> Graph:
    """Read the graph that other libraries score too. They know no zones, so paths pass through TNTP's."""
    graph = mfbc.read(path, **options)
    return graph if graph.zones is None else mfbc.read(path, through_zones=True, **options)
