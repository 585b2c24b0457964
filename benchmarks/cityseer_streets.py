"""cityseer's side of `benchmarks.streets`: from a GeoParquet file to another, in a process of its own.

    python benchmarks/cityseer_streets.py segments|junctions IN OUT RADIUS...

It imports nothing of mfbc, and prints the seconds of its phases as JSON. It asks cityseer for no more than
betweenness and the two sums whose quotient is closeness. There are two routes:

- "segments" is the one that cityseer recommends. `CityNetwork` cleans the layer and makes a node of each
  street, so its graph and its scores are not mfbc's.
- "junctions" fills cityseer's Rust structure directly with the graph that mfbc scores, without NetworkX.
"""

import json
import os
import sys
from time import perf_counter
from typing import Any

import numpy as np

MEASURES = {
    "closeness": {"density": "1", "farness": "c"},
    "betweenness": {"betweenness": "1"},
    "cycles": False,
    "postprocess": {},
}


def junction_graph(frame: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct ends of a frame's lines, and for each line the numbers of its first and its last."""
    import shapely

    lines = frame.geometry.to_numpy()
    ends = np.concatenate([shapely.get_coordinates(shapely.get_point(lines, end)) for end in (0, -1)])
    points, number = np.unique(ends, axis=0, return_inverse=True)
    return points, *number.reshape(2, -1)


def junction_structure(frame: Any) -> tuple[Any, Any]:
    """cityseer's structure with a node for each junction, and the frame of those nodes."""
    import geopandas
    import shapely
    from cityseer import rustalgos

    points, tails, heads = junction_graph(frame)
    structure, lines = rustalgos.graph.NetworkStructure(), frame.geometry.to_numpy()
    for node, (x, y) in enumerate(points.tolist()):
        structure.add_street_node(node, x, y, True, 1.0)
    there, back = (shapely.to_wkt(each) for each in (lines, shapely.reverse(lines)))
    for row, (tail, head) in enumerate(zip(tails.tolist(), heads.tolist(), strict=True)):
        if tail != head:
            structure.add_street_edge(tail, head, row, tail, head, there[row])
            structure.add_street_edge(head, tail, row, head, tail, back[row])
    return structure, geopandas.GeoDataFrame(geometry=shapely.points(points), crs=frame.crs)


def main(route: str, source: str, output: str, *radii: str) -> None:
    os.environ["CITYSEER_QUIET_MODE"] = "true"
    marks = [perf_counter()]
    import geopandas
    from cityseer.metrics.networks import centrality_shortest

    if route == "segments":
        from cityseer.network import CityNetwork
    distances = [int(radius) for radius in radii]
    marks.append(perf_counter())
    frame = geopandas.read_parquet(source).reset_index(drop=True)
    marks.append(perf_counter())
    network = CityNetwork.from_geopandas(frame) if route == "segments" else junction_structure(frame)
    marks.append(perf_counter())
    if route == "segments":
        network.centrality_shortest(distances=distances, **MEASURES)
    else:
        scored = centrality_shortest(*network, distances=distances, **MEASURES)
    marks.append(perf_counter())
    (network.to_geopandas() if route == "segments" else scored).to_parquet(output)
    marks.append(perf_counter())
    phases = "imports", "reading", "preparation", "computation", "writing"
    print(json.dumps(dict(zip(phases, np.diff(marks).tolist(), strict=True))))


if __name__ == "__main__":
    main(*sys.argv[1:])
