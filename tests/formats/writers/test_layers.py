"""Scores as layers: what each format keeps, as GeoPandas and GDAL's ogrinfo read it."""

import datetime
import gzip
import json
import re
import shutil
import subprocess
import warnings

import geopandas
import networkx as nx
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely

import mfbc
from mfbc import Graph, InputError
from mfbc.centrality.scores import Report, Scores
from mfbc.formats.writers.layers.shapefile import short_names
from tests.graph.lines.layers import UTM, by_igraph, layer, town

pytestmark = pytest.mark.filterwarnings("ignore:a Shapefile's column names")

BY_GDAL = ["gpkg", "geojson", "shp", "shp.zip", "zip", "fgb"]
FORMATS = [*BY_GDAL, "parquet", "geoparquet"]
DISTINCT = ["gpkg", "geojson", "shp", "fgb", "parquet"]
PATH = [[(0, 0), (100, 0)], [(100, 0), (200, 0)], [(200, 0), (300, 0)]]


def read(path):
    return geopandas.read_parquet(path) if "parquet" in path.name else geopandas.read_file(path)


def column(kind):
    return "betweennes" if kind in ("shp", "shp.zip", "zip") else "betweenness"


def scored(frame, path):
    """Write the edge betweenness of a frame's lines, and return the text of the warnings."""
    with warnings.catch_warnings(record=True, action="ignore"):
        scores = mfbc.edge_betweenness(Graph.from_lines(frame))
    with warnings.catch_warnings(record=True, action="always") as caught:
        warnings.simplefilter("ignore", DeprecationWarning)  # An older pyarrow gets some from a newer pandas.
        scores.write(path)
    return "\n".join(str(each.message) for each in caught if "betweennes" not in str(each.message))


@pytest.fixture(scope="module")
def streets():
    frame = town().sample(frac=1, random_state=1).reset_index(drop=True)
    return frame.assign(name=[f"Rue d'été, {row}" for row in frame.index], lanes=frame.index % 3)


def test_to_geopandas_is_the_input_with_a_column_for_each_score(streets):
    given = streets.set_axis([f"s{row}" for row in streets.index]).rename_geometry("shape")
    table = mfbc.centralities(given, ["betweenness", "reach"], cutoff=[300, None], edges=True)
    frame = table.to_geopandas()
    assert list(frame) == [*given, *table]
    assert frame.crs == UTM
    pd.testing.assert_frame_equal(frame[list(given)], given)
    np.testing.assert_allclose(frame["betweenness"], by_igraph(given))
    np.testing.assert_allclose(frame["betweenness_300"], by_igraph(given, cutoff=300))
    frame["lanes"] = -1
    assert list(table["reach"].to_geopandas()["lanes"]) == list(given["lanes"])


def test_an_estimate_has_its_standard_error(streets):
    for edges in (False, True):
        estimate = mfbc.estimate_betweenness(streets, samples=20, seed=1, edges=edges)
        frame = estimate.to_geopandas()
        assert list(frame["betweenness"]) == list(estimate.values())
        assert list(frame["standard_error"]) == list(estimate.standard_error.values())


@pytest.mark.parametrize("kind", FORMATS)
def test_every_row_comes_back_in_order_to_the_last_bit(tmp_path, streets, kind):
    path = tmp_path / f"scored.{kind}"
    assert scored(streets, path) == ""
    back = read(path)
    assert list(back.drop(columns="geometry")) == ["name", "lanes", column(kind)]
    assert back.crs == UTM
    assert back.geometry.to_wkb().equals(streets.geometry.to_wkb())
    assert back[["name", "lanes"]].values.tolist() == streets[["name", "lanes"]].values.tolist()
    assert list(back[column(kind)]) == list(mfbc.edge_betweenness(streets).per_edge())
    np.testing.assert_allclose(back[column(kind)], by_igraph(streets))


@pytest.mark.skipif(not shutil.which("ogrinfo"), reason="needs GDAL's ogrinfo")
@pytest.mark.parametrize("kind", ["gpkg", "geojson", "shp", "shp.zip", "fgb"])
def test_ogrinfo_opens_the_output(tmp_path, streets, kind):
    scored(streets, path := tmp_path / f"scored.{kind}")
    run = subprocess.run(["ogrinfo", "-ro", "-al", path], capture_output=True, encoding="utf-8", check=True)
    assert run.stderr == ""
    assert "Layer name: scored\n" in run.stdout
    assert 'ID["EPSG",32631]]' in run.stdout
    assert f"Feature Count: {len(streets)}\n" in run.stdout
    assert "Geometry: Line String" in run.stdout
    assert re.findall(r"  name \(String\) = (.*)", run.stdout) == list(streets["name"])
    values = re.findall(rf"  {column(kind)} \(Real\) = (.*)", run.stdout)
    np.testing.assert_allclose(np.array(values, float), by_igraph(streets))


@pytest.mark.parametrize("kind", DISTINCT)
def test_junctions_are_points_whose_scores_keep_every_digit(tmp_path, kind):
    values = np.array([1e-12 / 3, 1e15 + 0.125, 1 / 3e5, 1.7976931348623157e308])
    Scores(Graph.from_lines(layer(*PATH)), values, Report()).write(path := tmp_path / f"points.{kind}")
    back = read(path)
    assert list(back["vertex"]) == [0, 1, 2, 3]
    assert list(back.geometry.x) == [0, 100, 200, 300]
    assert list(back[column(kind)]) == list(values)
    assert back.crs == UTM


@pytest.mark.parametrize("kind", DISTINCT)
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:2263", "+proj=tmerc +lon_0=5.5 +lat_0=50 +ellps=GRS80"])
def test_the_coordinate_system_is_kept(tmp_path, streets, kind, crs):
    frame = streets.set_crs(crs, allow_override=True) if "2263" in crs else streets.to_crs(crs)
    said = scored(frame, path := tmp_path / f"scored.{kind}")
    back = read(path)
    assert back.geometry.to_wkb().equals(frame.geometry.to_wkb())
    assert ("has no code" in said) == (kind == "geojson" and "tmerc" in crs)
    point = frame.geometry[0].coords[0]
    moved = pyproj.Transformer.from_crs(frame.crs, back.crs, always_xy=True).transform(*point)
    assert moved == pytest.approx(point, abs=1e-7)
    assert "tmerc" in crs or back.crs == crs
    np.testing.assert_allclose(mfbc.read(path).weights, mfbc.Graph.from_lines(frame).weights)


@pytest.mark.parametrize("kind", DISTINCT)
def test_odd_geometries_survive_or_are_reported(tmp_path, kind):
    shapes = [
        "LINESTRING (0 0, 9 0)",
        None,
        "MULTILINESTRING ((9 0, 9 9), (20 20, 30 30))",
        "LINESTRING EMPTY",
    ]
    shapes += ["LINESTRING Z (9 9 1, 0 9 2)", "POINT (4 4)"]
    said = scored(layer(*shapes), path := tmp_path / f"odd.{kind}")
    expected = shapely.from_wkt(shapes)
    if kind in ("shp", "fgb"):
        expected[[3, 5]] = None
        if kind == "fgb":
            expected[[0, 4]] = shapely.multilinestrings(expected[[0, 4], None])
        expected = shapely.force_3d(expected)
        assert "no empty geometries" in said
        assert "Z = 0" in said
        assert "other shapes" in said
    else:
        assert said == ""
    assert list(shapely.to_wkt(np.array(read(path).geometry))) == list(shapely.to_wkt(expected))


@pytest.mark.parametrize("kind", DISTINCT)
def test_rings_become_lines_and_m_values_are_dropped(tmp_path, kind):
    frame = layer("LINEARRING (0 0, 9 0, 9 9, 0 0)", "LINESTRING M (0 0 1, 0 9 2)")
    assert "M values of 1 row" in scored(frame, path := tmp_path / f"odd.{kind}")
    assert list(read(path).geometry.to_wkt()) == ["LINESTRING (0 0, 9 0, 9 9, 0 0)", "LINESTRING (0 0, 0 9)"]


@pytest.mark.parametrize("kind", DISTINCT)
def test_columns_keep_their_values(tmp_path, kind):
    zone = datetime.timezone(datetime.timedelta(hours=2))
    frame = layer(
        *PATH,
        big=pd.array([2**53 + 1, None, -7], "Int64"),
        lit=pd.array([True, None, False], "boolean"),
        built=[datetime.date(1999, 12, 31), None, datetime.date(2020, 2, 29)],
        seen=pd.Series(["2020-01-02 03:04:05.678", None, "2021-01-01 00:00:00.000"], dtype="datetime64[ms]"),
        straße=["حلب", None, 'a, "b"'],
        kind=pd.Categorical(["x", "y", "x"]),
        fid=[7, 7, 3],
        geom=[0.1, np.nan, -1e-300],
    )
    frame["local"] = frame["seen"].dt.tz_localize(zone)
    said = scored(frame, path := tmp_path / f"typed.{kind}")
    assert said.rpartition(": ")[2] == {"shp": "'seen', 'local'", "fgb": "'built'"}.get(kind, "")
    back = mfbc.read(path).origin.layer.frame
    if kind == "fgb":
        back["built"] = back["built"].dt.date
    for name in frame.columns.drop("geometry"):
        is_text = {"geojson": ["built", "seen", "local"], "shp": ["seen", "local"]}.get(kind, [])
        expected = [value.isoformat() if name in is_text else value for value in frame[name].dropna()]
        assert back[name].dropna().tolist() == expected
        assert back[name].isna().equals(frame[name].isna().set_axis(back.index))
    assert kind == "geojson" or kind == "shp" or back["local"].iloc[0].utcoffset() == zone.utcoffset(None)


@pytest.mark.parametrize("kind", [*DISTINCT[:-1], "geoparquet"])
def test_the_edges_of_osmnx_keep_their_index_and_lists(tmp_path, kind):
    frame = layer(*PATH, osmid=[[1, 2], 3, 4], name=["High", ["Mill", "Öl"], np.nan], length=[100.0] * 3)
    frame.index = pd.MultiIndex.from_tuples([(10, 20, 0), (20, 30, 0), (30, 40, 0)], names=["u", "v", "key"])
    with warnings.catch_warnings(record=True, action="always") as caught:
        mfbc.edge_betweenness(frame, weight="length").write(path := tmp_path / f"osm.{kind}")
    assert any("as text: 'osmid', 'name'" in str(each.message) for each in caught) == (kind != "geojson")
    back = mfbc.read(path).origin.layer.frame.reset_index()
    assert back[["u", "v", "key"]].values.tolist() == list(map(list, frame.index))
    assert list(back["osmid"]) == ([[1, 2], 3, 4] if kind == "geojson" else ["[1, 2]", "3", "4"])
    assert back["name"][1] == (["Mill", "Öl"] if kind == "geojson" else '["Mill", "Öl"]')
    assert list(back[column(kind)]) == [3, 4, 3]


def test_feature_ids_are_kept(tmp_path):
    layer(*PATH, id=[5, 9, 40]).to_file(source := tmp_path / "in.gpkg", FID="id", GEOMETRY_NAME="shape")
    scores = mfbc.edge_betweenness(mfbc.read(source))
    for kind in ("gpkg", "fgb", "csv"):
        scores.write(tmp_path / f"out.{kind}")
    info = pyogrio.read_info(tmp_path / "out.gpkg")
    assert (info["fid_column"], info["geometry_name"], list(info["fields"])) == (
        "id",
        "shape",
        ["betweenness"],
    )
    assert list(geopandas.read_file(tmp_path / "out.gpkg", fid_as_index=True).index) == [5, 9, 40]
    assert list(read(tmp_path / "out.fgb")["id"]) == [5, 9, 40]
    assert (tmp_path / "out.csv").read_text().split()[:2] == ["row,betweenness,fid", "2,4.0,9"]

    scored(layer(*PATH).set_axis(pd.Index([9, 5, 7], name="fid")), tmp_path / "falling.gpkg")
    assert read(tmp_path / "falling.gpkg")[["fid", "betweenness"]].values.tolist() == [[9, 3], [5, 4], [7, 3]]

    data = json.loads(layer(*PATH).to_json())
    data["features"][0]["id"], data["features"][1]["id"], data["features"][2]["id"] = "way/1", 2, None
    (tmp_path / "in.geojson").write_text(json.dumps(data))
    scores = mfbc.edge_betweenness(mfbc.read(tmp_path / "in.geojson"))
    scores.write(tmp_path / "out.geojson.gz")
    back = json.loads(gzip.decompress((tmp_path / "out.geojson.gz").read_bytes()))
    assert back["name"] == "out"
    assert [each.get("id") for each in back["features"]] == ["way/1", 2, None]
    for kind in ("gpkg", "parquet"):
        with pytest.warns(UserWarning, match="written as text"):
            scores.write(tmp_path / f"ids.{kind}")
    assert list(read(tmp_path / "ids.gpkg")["id"][:2]) == list(read(tmp_path / "ids.parquet").index[:2])


@pytest.mark.parametrize("kind", DISTINCT)
def test_an_output_can_be_scored_again(tmp_path, streets, kind):
    def score(graph, name):
        mfbc.centralities(graph, "betweenness", cutoff=[400, 1600, None], edges=True).write(tmp_path / name)
        return read(tmp_path / name)

    first = score(streets, f"first.{kind}")
    with pytest.warns(UserWarning, match="the new scores replace the input's column 'betw"):
        pd.testing.assert_frame_equal(score(mfbc.read(tmp_path / f"first.{kind}"), f"second.{kind}"), first)


@pytest.mark.parametrize("kind", DISTINCT)
def test_names_clash_in_any_case_where_the_format_ignores_it(tmp_path, kind):
    frame = layer(*PATH, Betweenness=["old"] * 3, Name=list("abc"), NAME=list("xyz"))
    said = scored(frame, path := tmp_path / f"out.{kind}")
    back = mfbc.read(path).origin.layer.frame.drop(columns="geometry")
    if kind in ("geojson", "parquet"):
        assert (list(back), said) == (["Betweenness", "Name", "NAME", "betweenness"], "")
    else:
        assert list(back) == ["Name", "NAME_2", column(kind)]
        assert list(back["NAME_2"]) == list("xyz")
        assert "replace the input's column 'Betweenness'" in said
        assert "'NAME' is 'NAME_2'" in said


def test_short_names_keep_the_radius_and_never_clash():
    expected = {
        "betweenness_400": "betw_400",
        "betweenness_1600": "betw_1600",
        "betweenness_160000": "bet_160000",
        "closeness_2.5": "clos_2_5",
        "reach_400": "reach_400",
        "closeness": "closeness",
        "standard_error": "std_error",
        "street_name_en": "street_n_2",
        "STREET_NAM": "STREET_NAM",
        "street_name_fr": "street_n_3",
        "größenklasse": "größenkl",
        "улица_имя": "улица",
    }
    with pytest.warns(UserWarning, match="betweenness_400 is betw_400, betweenness_1600 is betw_1600"):
        assert short_names(expected) == expected


def test_what_a_format_cannot_hold_is_reported(tmp_path):
    seen = pd.to_datetime(["2020-01-01 00:00:00.000001"] * 3)
    frame = layer(
        *PATH, note=["é" * 200, "", "x"], cost=[np.inf, 1, 2], id=[2**62, 1, 2], seen=seen, crs=None
    )
    said = scored(frame, tmp_path / "out.shp")
    assert "in 'note' are cut" in said
    assert "left empty in 'cost'" in said
    assert "'id' is written as text" in said
    back = read(tmp_path / "out.shp")
    assert (back["note"][0], back["id"][0], back.crs) == ("é" * 127, str(2**62), None)
    said = scored(frame, tmp_path / "out.geojson")
    assert "null in: 'cost'" in said
    assert "will assume WGS 84" in said
    assert json.loads((tmp_path / "out.geojson").read_text())["features"][0]["properties"]["cost"] is None
    assert "milliseconds in: 'seen'" in scored(frame, tmp_path / "out.gpkg")
    for kind in DISTINCT:
        with pytest.raises(InputError, match="not valid Unicode"):
            scored(
                layer(*PATH).assign(name=pd.Series(["a", "\ud800", "c"], dtype=object)),
                tmp_path / f"bad.{kind}",
            )
    assert not list(tmp_path.glob("*bad*"))


def test_a_graph_of_osmnx_has_points_and_lines(tmp_path):
    graph = nx.MultiDiGraph(
        [(7, 8), (8, 9, {"geometry": "LINESTRING (5.1 50, 5 51, 5.2 50)"})], crs="epsg:4326"
    )
    nx.set_node_attributes(graph, {7 + step: {"x": 5 + step / 10, "y": 50.0} for step in range(3)})
    points = mfbc.betweenness(graph).to_geopandas()
    assert points[["vertex", "betweenness"]].values.tolist() == [[7, 0], [8, 1], [9, 0]]
    assert list(points.geometry.x) == [5, 5.1, 5.2]
    assert points.crs == "EPSG:4326"
    assert list(mfbc.edge_betweenness(graph).to_geopandas()) == [
        "source",
        "target",
        "key",
        "geometry",
        "betweenness",
    ]
    graph.graph["crs"] = "{'init': 'epsg:4326'}"  # As early releases of OSMnx saved it.
    nx.write_graphml(graph, tmp_path / "old.graphml")
    assert mfbc.betweenness(mfbc.read(tmp_path / "old.graphml", attributes=True)).to_geopandas().crs == 4326
    graph.graph["crs"] = "EPSG:3857"
    with pytest.raises(InputError, match="no known coordinate system"):
        mfbc.betweenness(graph).to_geopandas()
    nx.write_graphml(graph, tmp_path / "city.graphml")
    mfbc.edge_betweenness(mfbc.read(tmp_path / "city.graphml", attributes=True)).write(tmp_path / "city.fgb")
    lines = read(tmp_path / "city.fgb")
    assert list(lines.count_coordinates()) == [2, 3]
    assert lines.crs == "EPSG:3857"


def test_removals_are_written_with_their_geometry(tmp_path):
    graph = Graph.from_lines(layer([(0, 0), (300, 0)], None, [(100, -50), (100, 0), (100, 50)]), split=True)
    mfbc.dismantle(graph, 3, edges=True).write(tmp_path / "attack.gpkg")
    assert list(read(tmp_path / "attack.gpkg")["removal_step"]) == [1, 0, 3]
    mfbc.dismantle(graph, 1, edges=True).write(tmp_path / "attack.csv")
    first = pd.read_csv(tmp_path / "attack.csv").iloc[0]
    assert first[["source_x", "source_y", "target_x", "target_y"]].tolist() == [0, 0, 100, 0]
    mfbc.girvan_newman(layer(*PATH)).write(tmp_path / "groups.shp")
    groups = read(tmp_path / "groups.shp")
    assert dict(zip(groups.geometry.x, groups["community"], strict=True)) == {0: 1, 100: 1, 200: 2, 300: 2}


def test_a_frame_that_names_its_ends_keeps_its_plain_tables(tmp_path):
    frame = layer(*PATH, u=[0, 1, 2], v=[1, 2, 3])
    mfbc.edge_betweenness(frame).write(tmp_path / "edges.parquet", top=1)
    assert pd.read_parquet(tmp_path / "edges.parquet").to_dict("list") == {
        "source": [1],
        "target": [2],
        "betweenness": [4],
    }
    mfbc.betweenness(frame).write(tmp_path / "vertices.csv", top=1)
    assert (tmp_path / "vertices.csv").read_text() == "vertex,betweenness\n1,2.0\n"


def test_a_notebook_shows_rows_and_their_names():
    html = mfbc.edge_betweenness(layer(*PATH, Name=["a", "<b>", None]))._repr_html_()
    assert "<th>1</th><td>2</td><td>&lt;b&gt;</td>" in html
    assert "3 of 3 rows" in html
