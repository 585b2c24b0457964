"""Draw town.png: edge betweenness in a generated town, where a river has three bridges."""

import io
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.spatial import Delaunay
from scipy.stats import qmc

import mfbc
from mfbc.graph.origin import Origin

JUNCTIONS = 6000
BRIDGES = (-0.55, 0.05, 0.7)


def river(x):
    return 0.16 * np.sin(3.2 * x + 0.6) - 0.12 * x


def town():
    random = np.random.default_rng(7)
    spread, turn = qmc.Halton(2, seed=7).random(JUNCTIONS).T
    angle = 2 * np.pi * turn
    radius = spread**0.7 * (1 + 0.1 * np.sin(3 * angle) + 0.06 * np.cos(5 * angle))
    places = np.c_[1.15 * radius * np.cos(angle), radius * np.sin(angle)]
    places = places[abs(places[:, 1] - river(places[:, 0])) > 0.035]
    corners = Delaunay(places).simplices
    sides = np.concatenate([corners[:, pair] for pair in ([0, 1], [1, 2], [2, 0])])
    ends = np.unique(np.sort(sides), axis=0)
    lengths = np.hypot(*(places[ends[:, 0]] - places[ends[:, 1]]).T)
    north = places[:, 1] > river(places[:, 0])
    crossing = north[ends[:, 0]] != north[ends[:, 1]]
    kept = ~crossing & (lengths < 0.065) & (random.random(len(ends)) < 0.72)
    for x in BRIDGES:
        kept[np.argmin(np.where(crossing, abs(places[ends, 0].mean(1) - x) + lengths, np.inf))] = True
    metres = np.rint(3000 * lengths[kept] * random.uniform(1, 1.6, kept.sum()))
    graph = mfbc.Graph.from_edges(*ends[kept].T, metres, vertices=range(len(places)))
    graph.origin = Origin("a generated town", coordinates=places)
    return graph


def save_small(figure, path, dpi):
    """Save a PNG file of 64 colours, which keeps the repository small."""
    drawn = io.BytesIO()
    figure.savefig(drawn, dpi=dpi)
    small = (
        Image.open(drawn)
        .convert("RGB")
        .quantize(64, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE)
    )
    small.save(path, optimize=True)


if __name__ == "__main__":
    save_small(mfbc.edge_betweenness(town()).plot(), Path(__file__).with_suffix(".png"), 110)
