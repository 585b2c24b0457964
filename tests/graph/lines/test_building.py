"""Layers as graphs: lengths, rows of every kind, one-way streets, and frames that name their ends."""

import geopandas
import networkx as nx
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import mfbc
from mfbc import Graph, GuessWarning, InputError
from tests.graph.lines.layers import by_igraph, layer, row_lengths, town

pytestmark = pytest.mark.filterwarnings("error::mfbc.GuessWarning")


def scores(graph, **options):
    return mfbc.edge_betweenness(graph, **options).per_edge()


@pytest.mark.parametrize("cutoff", [None, 350])
def test_a_frame_has_the_scores_of_igraph_by_its_lengths(cutoff):
    np.testing.assert_allclose(scores(town(), cutoff=cutoff), by_igraph(town(), cutoff=cutoff), rtol=1e-9)


@pytest.mark.parametrize("name", ["auckland", "aleppo", "liege"])
def test_real_streets_have_the_scores_of_igraph_and_seem_well_joined(name, shared):
    frame = geopandas.read_parquet(shared / f"data/streets/{name}.parquet")
    frame = frame if name == "auckland" else frame.iloc[frame.distance(frame.geometry[5000]).argsort()[:6000]]
    np.testing.assert_allclose(
        scores(Graph.from_lines(frame), cutoff=800), by_igraph(frame, cutoff=800), rtol=1e-9
    )


@pytest.mark.parametrize(
    ("crs", "said"),
    [
        ("EPSG:32631", "lengths in metres, as drawn in WGS 84 / UTM zone 31N"),
        ("EPSG:31370", "lengths in metres, as drawn"),
        ("EPSG:4326", "geodesic lengths in metres, from degrees"),
        ("EPSG:4979", "geodesic"),  # With heights.
        ("EPSG:4807", "geodesic"),  # In grads, from the meridian of Paris.
        ("EPSG:27571", "lengths in metres, as drawn"),  # A projection of that.
        ("EPSG:3857", "geodesic lengths in metres, as WGS 84 / Pseudo-Mercator is off by 57"),
        ("EPSG:32636", "geodesic"),  # A zone far to the east.
        ("ESRI:54009", "geodesic"),  # Mollweide, which shears.
        ("EPSG:3035", "lengths in metres, as drawn"),  # Its northing comes first.
        ("EPSG:32631+5773", "lengths in metres, as drawn"),
        ("+proj=utm +zone=31 +units=us-ft", "converted from US survey foot"),
        ("+proj=merc +units=ft", "geodesic"),
    ],
)
def test_lengths_are_metres_in_every_coordinate_system(crs, said):
    true = [pyproj.Geod(ellps="WGS84").geometry_length(line) for line in town().to_crs(4326).geometry]
    graph = Graph.from_lines(town().to_crs(crs))
    assert said in graph.origin.summary
    np.testing.assert_allclose(graph.weights, true, rtol=2e-3)
    np.testing.assert_allclose(scores(graph), scores(town()), rtol=0.01)


def test_web_mercator_is_geodesic_on_the_equator_and_degrees_across_the_date_line():
    assert Graph.from_lines(layer([(0, 0), (0, 1000)], crs=3857)).weights == pytest.approx([993.306])
    across = layer([(179.999, 0), (180, 0)], [(-180, 0), (-179.999, 0)], crs=4326)
    graph = Graph.from_lines(across)
    assert graph.num_vertices == 3
    assert graph.weights == pytest.approx([111.3195] * 2)


def test_a_layer_without_a_system_warns_and_keeps_its_units():
    with pytest.warns(GuessWarning, match="no coordinate system"):
        assert Graph.from_lines(layer([(0, 0), (3, 4)], crs=None)).weights.tolist() == [5]


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (lambda: town().set_crs(4326, allow_override=True), {}, "are no longitude and latitude"),
        (lambda: town().to_crs(4326).set_crs(32631, allow_override=True), {}, "look like degrees"),
        (lambda: layer([(9e7, 0), (9e7, 10)]), {}, "lie outside it"),
        (lambda: layer([(0, 0), (1, 1)], crs=4978), {}, "no system for a map"),
        (
            lambda: layer([(0, 0), (5, 5)], [(0, 0), (np.inf, 1)]),
            {},
            r"row 2 has the coordinates \(inf, 1.0\)",
        ),
        (lambda: town().buffer(3), {}, "polygons, and no lines; a network needs a layer of lines"),
        (lambda: town().centroid, {}, "points, and no lines"),
        (lambda: town()[:0], {}, "has no lines"),
        (lambda: "streets.gpkg", {}, r"mfbc.read\(path\)"),
        (lambda: pd.DataFrame({"a": [1]}), {}, "no layer of lines"),
        (town, {"snap": -1}, "snap must be a distance"),
        (town, {"weight": "time"}, "no column named 'time'"),
        (
            lambda: layer([(0, 0), (1, 1)], [(1, 1), (2, 2)], t=[1, None]),
            {"weight": "t"},
            "row 2, in column 't', has a missing",
        ),
        (
            lambda: layer([(0, 0), (1, 1)], way=["maybe"]),
            {"oneway": "way"},
            "row 1 has 'maybe' in column 'way'",
        ),
    ],
)
def test_a_bad_layer_gets_a_clear_error(frame, options, message):
    with pytest.raises(InputError, match=message):
        Graph.from_lines(frame(), **options)


def test_every_kind_of_row_keeps_its_place():
    frame = layer(
        "LINESTRING Z (0 0 5, 100 0 900)",
        None,
        "MULTILINESTRING ((100 0, 200 0), (200 0, 500 0))",
        "LINESTRING EMPTY",
        "LINESTRING (500 0, 520 20, 540 0, 500 0)",  # A ring.
        "LINESTRING (100 0, 100 0)",
        "LINESTRING (0 0, 50 50, 100 0)",  # Longer than the first, which it is parallel to.
        "POINT (7 7)",
        "GEOMETRYCOLLECTION (POINT (1 1), MULTILINESTRING ((500 0, 600 0)))",
        "LINESTRING (600 0, 550 0, 500 0)",  # As long as the one before.
    )
    graph = Graph.from_lines(frame)
    assert row_lengths(graph)[:4].tolist() == [100, 0, 400, 0]
    assert scores(graph).tolist() == [4, 0, 6, 0, 0, 0, 0, 0, 2, 2]
    assert scores(graph, cutoff=100).tolist() == [1, 0, 0.25, 0, 0, 0, 0, 0, 0.5, 0.5]
    reach = mfbc.centralities(graph, "reach", edges=True)["reach"].per_edge()
    assert reach.tolist() == [4, 0, 4, 0, 4, 4, 4, 0, 4, 4]
    assert (
        "2 points ignored; 3 rows without a line; 1 component, the largest with 100%" in graph.origin.summary
    )


def test_a_line_and_its_reverse_share_their_score_and_a_sliver_is_a_loop():
    points = np.random.default_rng(0).uniform(0, 90, (40, 30, 2)) + np.arange(40)[:, None, None] * 100
    frame = layer(*map(list, points), *map(list, points[:, ::-1]))
    assert set(scores(frame).tolist()) == {0.5}
    sliver = layer([(0, 0), (9000, 0)], [(9000, 0), (9000, 1e-10)], [(9000, 1e-10), (9000, 3001**0.5)])
    assert scores(sliver).tolist() == [2, 0, 2]


@pytest.mark.parametrize("spacing", [100, 100 * 2**0.5])
def test_a_planned_grid_keeps_its_ties_when_it_is_turned_or_in_feet(spacing):
    ends = np.array(nx.grid_2d_graph(8, 8).edges)
    hops = mfbc.edge_betweenness([(tuple(a), tuple(b)) for a, b in ends], cutoff=4).per_edge()
    grid = layer(*map(list, spacing * ends + np.array([500_000, 5_600_000])))
    for frame in (
        grid,
        grid.to_crs("+proj=utm +zone=31 +units=ft"),
        grid.rotate(30, origin=(500_000, 5_600_000)),
    ):
        np.testing.assert_allclose(scores(frame, cutoff=400 if spacing == 100 else 600), hops)


def test_a_column_of_weights_is_divided_among_the_pieces_of_its_row():
    frame = town().assign(time=lambda rows: np.random.default_rng(1).uniform(1, 9, len(rows)))
    np.testing.assert_allclose(
        scores(frame, weight="time", cutoff=12), by_igraph(frame, frame.time, cutoff=12)
    )
    np.testing.assert_allclose(scores(frame, weight="time", strength=True), by_igraph(frame, 1 / frame.time))
    assert not Graph.from_lines(frame, weight=False).weighted
    cross = layer([(0, 0), (40, 0)], [(10, -5), (10, 5)], time=[8, 1])
    assert Graph.from_lines(cross, weight="time", split=True).weights.tolist() == [2, 6, 0.5, 0.5]


@pytest.mark.parametrize(
    "values",
    [
        ["yes", "-1", "no"],
        [" True", "reverse", None],
        [1, -1, 0],
        [1.0, -1.0, np.nan],
        ["F", "T", "B"],
        ["FT", "TF", "alternating"],
    ],
    ids=str,
)
def test_one_way_streets_have_the_scores_of_igraph(values):
    kind = np.random.default_rng(1).choice(3, len(town()), p=[0.2, 0.2, 0.6])
    graph = Graph.from_lines(town().assign(way=[values[each] for each in kind]), oneway="way")
    np.testing.assert_allclose(scores(graph), by_igraph(town(), ways=np.array([1, -1, 0])[kind]))


@pytest.mark.parametrize("dtype", [bool, "boolean", object, "category"])
def test_booleans_say_one_way_and_the_graph_is_directed_even_if_none_does(dtype):
    frame = layer([(0, 0), (9, 0)], [(9, 0), (9, 9)])
    for ways, expected in ([True, False], [2, 3]), ([False, False], [4, 4]):
        graph = Graph.from_lines(frame.assign(way=pd.Series(ways, dtype=dtype)), oneway="way")
        assert scores(graph).tolist() == expected


def test_the_graph_does_not_change_with_its_frame():
    frame = town().assign(name="a")
    graph = Graph.from_lines(frame)
    frame.loc[0, "name"], frame.loc[0, "geometry"] = "b", shapely.Point(0, 0)
    assert graph.origin.layer.frame.equals(town().assign(name="a"))


def with_ends(frame):
    ends = [[hash(line.coords[end]) for line in frame.geometry] for end in (0, -1)]
    return frame.assign(u=ends[0], v=ends[1])


def test_a_frame_that_names_its_ends_is_read_by_them_as_any_frame_is():
    frame = with_ends(town()[:50])  # It has dead ends.
    frame.loc[::3, "geometry"] = frame.geometry[::3].reverse()
    for given in frame, frame.set_index(["u", "v"]), frame.set_index(["u", "v"]).rename_axis(["a", "b"]):
        graph = Graph.from_object(given)
        assert dict(mfbc.edge_betweenness(graph)) == dict(
            mfbc.edge_betweenness(pd.DataFrame(frame[["u", "v"]]))
        )
        assert [hash(tuple(xy)) for xy in graph.origin.coordinates.tolist()] == list(graph.labels)
    with pytest.warns(GuessWarning, match="distances count edges, not metres"):
        mfbc.closeness(frame, cutoff=400)
    np.testing.assert_allclose(
        scores(frame.assign(m=frame.length), weight="m", cutoff=400), scores(town()[:50], cutoff=400)
    )


def test_ends_that_contradict_the_geometry_warn():
    frame = with_ends(town())
    with pytest.warns(GuessWarning, match="lie at several places"):
        Graph.from_object(frame.assign(v=np.roll(frame.v, 1)))
    with pytest.warns(GuessWarning, match="or where another does"):
        Graph.from_object(frame.assign(u=range(len(frame)), v=range(len(frame), 2 * len(frame))))


def test_the_geometry_decides_in_any_other_frame():
    gaps = with_ends(town()).astype({"u": "Int64"})
    gaps.loc[3, "u"] = None
    features = town().assign(element="way", id=range(len(gaps))).set_index(["element", "id"])
    for frame in gaps, features, town().explode(index_parts=True), town().geometry, town().assign(a=1, b=2):
        np.testing.assert_allclose(scores(frame), by_igraph(town()))
    assert Graph.from_lines(with_ends(town())).weighted
