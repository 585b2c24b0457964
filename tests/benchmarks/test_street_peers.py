"""What the guide to streets says of OSMnx, momepy and cityseer, checked against those libraries."""

import geopandas
import networkx as nx
import numpy as np
import pytest
import shapely

import mfbc
from benchmarks.cityseer_streets import junction_structure
from tests.test_docs import ROOT, blocks

RADIUS = 250


@pytest.fixture(scope="module")
def streets():
    """A displaced grid with a bent street beside a straight one, and a street apart from the rest."""
    random = np.random.default_rng(5)
    grid = nx.grid_2d_graph(5, 5)
    place = {node: 100 * np.array(node) + random.uniform(-30, 30, 2) + 500_000 for node in grid}
    lines = [[place[tail], place[head]] for tail, head in grid.edges]
    lines += [[place[0, 0], place[0, 0] - 50, place[0, 1]], [place[4, 4] + 200, place[4, 4] + 300]]
    return geopandas.GeoDataFrame(geometry=[shapely.LineString(line) for line in lines], crs="EPSG:32631")


def by_place(scores):
    """The scores in the order of their junctions' coordinates."""
    return scores.to_numpy()[np.lexsort(scores.graph.origin.coordinates.T[::-1])]


def test_momepy_gives_what_the_table_says(streets):
    momepy = pytest.importorskip("momepy")
    peer = momepy.gdf_to_nx(streets)

    def theirs(measure, **options):
        scored = getattr(momepy, f"{measure}_centrality")(peer, verbose=False, **options)
        return pytest.approx([scored.nodes[node][measure] for node in sorted(scored)])

    assert by_place(mfbc.betweenness(streets, normalized=True, endpoints=True)) == theirs("betweenness")
    within = {"radius": RADIUS, "distance": "mm_len"}
    for cutoff, options in (None, {}), (RADIUS, within):
        table = mfbc.centralities(streets, ["closeness", "reach"], cutoff=cutoff)
        product = by_place(table["closeness"]) * by_place(table["reach"]) / (len(peer) - 1)
        assert product == theirs("closeness", **options)
    around = (nx.ego_graph(peer, node, **within) for node in sorted(peer))
    local = [
        mfbc.betweenness(part, weight="mm_len")[node] for part, node in zip(around, sorted(peer), strict=True)
    ]
    assert local == theirs("betweenness", **within)
    assert by_place(mfbc.betweenness(streets, cutoff=RADIUS)) != theirs("betweenness", **within)
    assert theirs("closeness", radius=RADIUS).expected == theirs("closeness")  # That many streets reach all.

    edges = mfbc.edge_betweenness(streets, normalized=True)
    number = {tuple(xy): vertex for vertex, xy in enumerate(edges.graph.origin.coordinates.tolist())}
    scored = momepy.betweenness_centrality(peer, mode="edges").edges(data="betweenness")
    assert [edges[number[u], number[v]] for u, v, _ in scored] == pytest.approx([row[2] for row in scored])


def test_cityseer_gives_what_the_table_says(streets, monkeypatch):
    monkeypatch.setenv("CITYSEER_QUIET_MODE", "true")
    networks = pytest.importorskip("cityseer.metrics.networks")
    theirs = networks.centrality_shortest(*junction_structure(streets), distances=[RADIUS])
    names = {"betweenness": "betweenness", "density": "reach", "farness": "farness", "harmonic": "harmonic"}
    table = mfbc.centralities(streets, [*names.values(), "gravity", "closeness"], cutoff=RADIUS)
    ours = {name: by_place(table[measure]) for name, measure in {**names, "decay": "gravity"}.items()}
    ours["hillier"] = ours["density"] * by_place(table["closeness"])
    ours["betweenness_decay"] = by_place(mfbc.betweenness(streets, cutoff=RADIUS, decay=4 / RADIUS))
    for name, values in ours.items():
        assert values == pytest.approx(theirs[f"cc_{name}_{RADIUS}"].to_numpy(), rel=1e-5), name


def test_the_osmnx_example_runs_on_a_graph_in_place_of_the_download(streets, tmp_path, monkeypatch):
    osmnx = pytest.importorskip("osmnx")
    graph = mfbc.Graph.from_lines(streets)
    town = nx.MultiDiGraph(crs=streets.crs)
    town.add_nodes_from((vertex, {"x": x, "y": y}) for vertex, (x, y) in enumerate(graph.origin.coordinates))
    for row, (tail, head, line) in enumerate(zip(graph.tails, graph.heads, streets.geometry, strict=True)):
        shared = {"osmid": [row, 1000] if row % 2 else row, "length": line.length}  # OSMnx mixes in lists.
        town.add_edge(int(tail), int(head), geometry=line, **shared)
        town.add_edge(int(head), int(tail), geometry=line.reverse(), **shared)
    monkeypatch.setattr(
        osmnx, "graph_from_place", lambda *_, **__: osmnx.project_graph(town, to_latlong=True)
    )
    monkeypatch.chdir(tmp_path)
    (example,) = (block.text for block in blocks(ROOT / "docs/how-to/streets.md") if block.language == "py")
    exec(example, {})
    written = geopandas.read_file("scored.gpkg").sort_values("length")
    expected = mfbc.edge_betweenness(graph, cutoff=400).per_edge()[np.argsort(streets.length)]
    assert written["betweenness_400"].to_numpy() == pytest.approx(expected)
    assert (tmp_path / "map.png").exists()
