"""Draw streets.png: the maps of a generated layer of streets, at three radii."""

from pathlib import Path

import geopandas
import numpy as np
import shapely
from town import BRIDGES, river, save_small

import mfbc

SIDE = 71  # Junctions along a side of the grid.
METRES = 2200  # The town's radius.


def warped(places):
    """Bend a square grid, and make its blocks smaller towards the centre."""
    x, y = np.moveaxis(places, -1, 0)
    bent = np.stack([x + 0.07 * np.sin(4 * y + 1) + 0.15 * y, y + 0.06 * np.sin(5 * x) - 0.15 * x], axis=-1)
    return bent * (0.55 + 0.5 * np.hypot(x, y))[..., None] * (1.15, 1)


def streets():
    random = np.random.default_rng(3)
    cells = np.column_stack(np.divmod(np.arange(SIDE**2), SIDE))
    places = (cells + random.uniform(-0.17, 0.17, cells.shape)) / (SIDE // 2) - 1
    at = np.arange(SIDE**2).reshape(SIDE, SIDE)
    ends = np.c_[np.r_[at[:, :-1].ravel(), at[:-1].ravel()], np.r_[at[:, 1:].ravel(), at[1:].ravel()]]
    first, last = places[ends[:, 0]], places[ends[:, 1]]
    lines = warped(np.stack([first, (first + last) / 2, last], axis=1))
    x, y = lines[:, 1].T
    angle = np.arctan2(y, x)
    radius = np.hypot(*(first + last).T / 2) / (0.9 + 0.06 * np.sin(3 * angle) + 0.04 * np.cos(5 * angle))
    is_main = (cells[ends] % 7 == 0).all(axis=1).any(axis=1)
    kept = (radius < 1) & (is_main | (random.random(len(ends)) < 0.9 - 0.25 * radius))
    north = lines[..., 1] > river(lines[..., 0])
    crossing = north[:, 0] != north[:, 2]
    dry = ~crossing & (abs(y - river(x)) > 0.025)
    for bridge in BRIDGES:
        column = cells[ends[np.argmin(np.where(crossing & is_main, abs(x - bridge), np.inf)), 0], 0]
        dry |= (cells[ends, 0] == column).all(axis=1)
    shapes = shapely.linestrings(METRES * lines[kept & dry] + (500_000, 5_500_000))
    return geopandas.GeoDataFrame(geometry=shapes, crs="EPSG:32631")


if __name__ == "__main__":
    table = mfbc.centralities(streets(), ["betweenness", "harmonic"], cutoff=[400, 800, 1600], edges=True)
    save_small(table.plot(), Path(__file__).with_suffix(".png"), 220)
