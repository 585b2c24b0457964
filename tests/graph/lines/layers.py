"""Small layers of lines, and an oracle that builds their graph by itself."""

import geopandas
import igraph
import numpy as np
import shapely

UTM = "EPSG:32631"
EAST, NORTH = 680_000, 5_610_000  # A place in that zone.


def layer(*lines, crs=UTM, **columns):
    """A frame of lines, each given as WKT, as a list of points or as None."""
    geometries = [shapely.LineString(x) if isinstance(x, list) else shapely.from_wkt(x) for x in lines]
    return geopandas.GeoDataFrame(columns, geometry=geometries, crs=crs)


def town(side=7, seed=1):
    """A grid of bent streets with displaced junctions, so that no two routes tie."""
    random = np.random.default_rng(seed)
    at = (
        100.0 * np.moveaxis(np.mgrid[:side, :side], 0, -1)
        + random.uniform(-20, 20, (side, side, 2))
        + (EAST, NORTH)
    )
    pairs = [*zip(at[:-1].reshape(-1, 2), at[1:].reshape(-1, 2), strict=True)]
    pairs += zip(at[:, :-1].reshape(-1, 2), at[:, 1:].reshape(-1, 2), strict=True)
    return layer(
        *([a, (a + b) / 2 + random.uniform(-9, 9, 2), b] for a, b in pairs if random.random() < 0.85)
    )


def by_igraph(frame, lengths=None, ways=None, cutoff=None):
    """Return each row's edge betweenness. A way is 1, -1 or 0 for both."""
    number, edges, rows = {}, [], []
    for row, line in enumerate(frame.geometry):
        a, b = (number.setdefault(line.coords[end][:2], len(number)) for end in (0, -1))
        own = [(a, b)] if ways is None else {1: [(a, b)], -1: [(b, a)], 0: [(a, b), (b, a)]}[ways[row]]
        edges += own
        rows += [row] * len(own)
    lengths = np.asarray(frame.length if lengths is None else lengths)[rows]
    peer = igraph.Graph(len(number), edges, directed=ways is not None)
    return np.bincount(rows, peer.edge_betweenness(weights=lengths.tolist(), cutoff=cutoff))


def row_lengths(graph):
    """The total weight of each row's edges."""
    own = graph.origin.layer
    return np.bincount(own.row, graph.weights[: len(own.row)], len(own.frame))
