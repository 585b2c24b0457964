"""The five geographic formats give the graph, the rows and the columns that were written."""

import gzip
import io
import json
import sqlite3
import struct
import subprocess
import sys
import warnings
from contextlib import closing
from datetime import date, datetime

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio.raw
import pytest
import shapely

import mfbc
from tests.formats.layers.samples import (
    SUFFIXES,
    X,
    Y,
    assert_is_the_sample,
    edit,
    feature,
    frame_of,
    geojson,
    homes,
    line,
    save,
    shapefile_members,
    streets,
    zipped,
)

pytestmark = pytest.mark.filterwarnings("error")
SINGLE_FILES = [suffix for suffix in SUFFIXES if suffix != ".shp"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_each_format_gives_the_lines_and_their_columns(tmp_path, suffix):
    graph = mfbc.read(save(streets(), tmp_path / f"streets{suffix}"), attributes=True)
    assert_is_the_sample(graph)
    assert graph.origin.format == SUFFIXES[suffix]
    assert graph.origin.layer.frame.crs == 32633
    assert graph.origin.attributes.edges["name"] == ["Große", "Rue", "Way", "Spur"]


@pytest.mark.parametrize("suffix", SINGLE_FILES)
def test_a_single_file_is_known_by_its_content_however_it_is_packed(tmp_path, monkeypatch, suffix):
    data = save(streets(), tmp_path / f"streets{suffix}").read_bytes()
    (tmp_path / "a!b?.json").write_bytes(data)
    (tmp_path / "packed.gz").write_bytes(gzip.compress(data))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    archive = zipped(tmp_path / "a.zip", {f"in/streets{suffix}": data, "README.txt": "Streets"})
    for path in (tmp_path / "a!b?.json", tmp_path / "packed.gz", archive, "-"):
        assert_is_the_sample(mfbc.read(path))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_nulls_large_integers_and_heights_are_kept(tmp_path, suffix):
    written = streets(
        osmid=pd.array([2**53 + 1, None, 3, 4], "Int64"),
        lit=pd.array([True, None, False, True], "boolean"),
        lanes=[1, 2, 3, 4],
        width=[1.5, None, 2.0, 3.0],
        ref=["007", None, "2020-01-02", "x"],
    )
    written.geometry = written.force_3d(7)
    frame = frame_of(save(written, tmp_path / f"streets{suffix}"))
    assert frame.to_wkt().reset_index(drop=True).equals(written.to_wkt())


@pytest.mark.parametrize("suffix", [".gpkg", ".fgb"])
def test_dates_and_the_zones_of_times_are_kept(tmp_path, suffix):
    def times(*ends):
        return [datetime.fromisoformat(f"2020-01-02T03:04:05.678{end}") for end in ends] + [None]

    columns = {
        "naive": times("", "", ""),
        "east": times(*["+02:00"] * 3),
        "mixed": times("Z", "+02:00", "-05:00"),
    }
    written = streets(**columns, day=[date(1066, 10, 14), date(2020, 1, 2), date(9999, 12, 31), None])
    path = save(written, tmp_path / f"streets{suffix}", use_arrow=True)
    attributes = mfbc.read(path, attributes=True).origin.attributes.edges
    has_dates = suffix == ".gpkg"  # FlatGeobuf has only times.
    for name, values in (columns | ({"day": written.day} if has_dates else {})).items():
        assert attributes[name] == [value and value.isoformat() for value in values]
    assert [frame_of(path)[name].dtype.kind for name in columns] == ["M", "M", "O"]


def test_attributes_follow_the_pieces_and_the_reverse_arcs_of_a_row(tmp_path):
    crossing = [line((0, 0), (100, 0), (200, 0)), line((100, -100), (100, 0), (100, 100))]
    frame = geopandas.GeoDataFrame({"name": ["a", "b"], "way": ["yes", "no"]}, geometry=crossing, crs=32633)
    graph = mfbc.read(save(frame, tmp_path / "x.fgb"), split=True, oneway="way", attributes=True)
    assert graph.origin.attributes.edges["name"] == list("aabbbb")
    mfbc.edge_betweenness(graph).write(tmp_path / "x.graphml")
    assert mfbc.read(tmp_path / "x.graphml", attributes=True).origin.attributes.edges["name"] == list(
        "aabbbb"
    )


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_row_without_a_line_is_kept(tmp_path, suffix):
    written = streets()
    written.loc[[1, 3], "geometry"] = [None, shapely.LineString()]
    graph = mfbc.read(save(written, tmp_path / f"streets{suffix}"))
    assert graph.weights.tolist() == [300, 500]
    assert graph.origin.layer.frame["name"].tolist()[:3] == ["Große", "Rue", "Way"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_columns_can_give_the_ends_and_the_weights(tmp_path, suffix):
    path = save(streets(u=[7, 8, 9, 7], v=[8, 9, 7, 5], time=[1, 2, 3, 4]), tmp_path / f"streets{suffix}")
    for ends in (("u", "v"), ("1", "2")):
        graph = mfbc.read(path, source=ends[0], target=ends[1], weight="time")
        assert [graph.labels[vertex] for vertex in graph.heads] == [8, 9, 7, 5]
        assert graph.weights.tolist() == [1, 2, 3, 4]


def test_a_geopackage_keeps_its_feature_ids_and_a_column_named_geometry(tmp_path):
    path = save(streets(fid=[5, 9, 20, 21], kind=list("abcd")), tmp_path / "streets.gpkg")
    edit(path, "ALTER TABLE streets RENAME COLUMN kind TO geometry")
    frame = frame_of(path)
    assert (frame.index.name, frame["geometry"].to_dict()) == ("fid", {5: "a", 9: "b", 20: "c", 21: "d"})
    assert frame.attrs == {"feature_ids": "gpkg", "geometry_column": "geom"}


def test_the_one_layer_of_lines_needs_no_name(tmp_path):
    path = tmp_path / "town.gpkg"
    save(homes(), path, layer="homes", geometry_type="Unknown")
    save(streets().set_geometry(streets().buffer(5)), path, layer="verges")
    save(pd.DataFrame({"a": [1]}), path, layer="styles")
    with pytest.raises(
        mfbc.InputError, match=r"town.gpkg: none of its layers \('homes', 'verges'\) holds lines"
    ):
        mfbc.read(path)
    save(streets(), path, layer="streets", geometry_type="Unknown")
    assert "layer 'streets'" in mfbc.read(path).origin.summary
    save(streets()[:2], path, layer="rails")
    assert mfbc.read(path, layer="Rails").num_edges == 2
    for layer, cause in [
        (None, r"2 layers of lines \('streets', 'rails'\); choose with --layer"),
        ("roads", "no layer 'roads'; its layers are 'homes', 'verges', 'streets', 'rails'"),
        ("verges", "the layer 'verges' has 4 polygons, and no lines"),
    ]:
        with pytest.raises(mfbc.InputError, match=f"town.gpkg: .*{cause}"):
            mfbc.read(path, layer=layer)


def test_a_plain_view_is_a_layer(tmp_path):
    edit(
        path := save(streets(), tmp_path / "streets.gpkg"),
        """CREATE VIEW first AS SELECT geom, name FROM streets WHERE fid < 3;
        INSERT INTO gpkg_contents (table_name, data_type, srs_id) VALUES ('first', 'features', 32633);
        INSERT INTO gpkg_geometry_columns VALUES ('first', 'geom', 'LINESTRING', 32633, 0, 0)""",
    )
    assert frame_of(path, layer="first")["name"].tolist() == ["Große", "Rue"]


def test_edits_in_the_log_of_an_open_geopackage_are_read(tmp_path):
    edit(path := save(streets(), tmp_path / "streets.gpkg"), "PRAGMA journal_mode = WAL")
    with closing(sqlite3.connect(path)) as database:
        database.executescript("DELETE FROM streets WHERE fid = 4")
        assert mfbc.read(path).weights.tolist() == [300, 400, 500]


@pytest.mark.parametrize("suffix", [".gpkg", ".fgb"])
def test_curves_are_linearised_and_measures_dropped(tmp_path, suffix):
    half_circle = struct.pack("<BII6d", 1, 8, 3, X, Y, X + 100, Y + 100, X + 200, Y)
    measured = struct.pack("<BII6d", 1, 2002, 2, X, Y, 1, X - 50, Y, 2)
    path = tmp_path / f"arcs{suffix}"
    options = {"geometry_type": "Unknown", "crs": "EPSG:32633", "spatial_index": False}
    with warnings.catch_warnings(action="ignore"):
        pyogrio.raw.write(path, np.array([half_circle, measured], object), [], [], **options)
    graph = mfbc.read(path)
    assert graph.weights == pytest.approx([100 * np.pi, 50], rel=1e-3)
    assert "curves replaced" in graph.origin.summary
    assert not shapely.has_m(graph.origin.layer.frame.geometry.array).any()


def test_geojson_keeps_ids_and_values_of_any_type(tmp_path):
    properties = [
        {"a": 1, "b": [1, 2], "c": 2**70, "d": 2**53 + 1},
        {"a": "x", "b": {"k": None}, "d": 0.5},
        None,
    ]
    features = [
        feature(properties=one, id=id) for one, id in zip(properties, ["way/1", 7, None], strict=True)
    ]
    graph = mfbc.read(geojson(tmp_path / "a.json", features, name="ways"), attributes=True)
    frame = graph.origin.layer.frame
    assert (frame.index.tolist(), frame.attrs) == (["way/1", 7, None], {"feature_ids": "geojson"})
    assert frame[list("abcd")].to_numpy().tolist()[:2] == [
        [1, [1, 2], 2**70, 2**53 + 1],
        ["x", {"k": None}, None, 0.5],
    ]
    assert graph.origin.attributes.edges["b"] == ["[1, 2]", '{"k": null}', None]
    assert (frame.crs, graph.origin.layer.name) == (4326, "ways")


def test_geojson_gives_the_geometries_that_gdal_reads(tmp_path):
    a, b, c = [14, 50], [14.001, 50], [14.001, 50.001]
    collection = {"type": "GeometryCollection", "geometries": [feature([a, c])["geometry"]]}
    features = [
        feature([a, b]),
        feature([[*b, 5, 99], [*c, 6, 99]]),
        feature([[a, c], [c, b]], "MultiLineString"),
    ]
    features += [feature(a, "Point"), feature(geometry=None), feature(geometry=collection), feature([])]
    path = geojson(tmp_path / "a.geojson", features)
    with warnings.catch_warnings(action="ignore"):
        expected = geopandas.read_file(path)
    assert frame_of(path).geometry.to_wkt().equals(expected.geometry.to_wkt())


@pytest.mark.parametrize(
    "name", ["EPSG:27700", "urn:ogc:def:crs:EPSG::27700", "urn:ogc:def:crs:EPSG:6.6:27700", "epsg:27700"]
)
def test_geojson_may_name_its_coordinate_system(tmp_path, name):
    crs = {"type": "name", "properties": {"name": name}}
    assert frame_of(geojson(tmp_path / "a.json", [feature([[4e5, 3e5], [4e5, 4e5]])], crs=crs)).crs == 27700


def test_geojson_and_node_link_json_are_told_apart(tmp_path):
    layer = {"type": "FeatureCollection", "features": [feature()]}
    network = {"graph": {"area": layer, "note": '"{'}, "nodes": [{"id": 1}, {"id": 2}], "edges": []}
    cases = [(layer, "geojson"), (feature(), "geojson"), (network, "json")]
    cases.append((network | {"features": [{"type": "real"}]}, "json"))
    for data, format in cases:
        for sort_keys in (False, True):
            (tmp_path / "a.json").write_text(json.dumps(data, sort_keys=sort_keys), "utf-16")
            assert mfbc.read(tmp_path / "a.json").origin.format == format


def test_geoparquet_keeps_its_index_and_can_still_be_read_as_a_table(tmp_path):
    written = streets(u=[7, 8, 9, 7], v=[8, 9, 7, 5], key=[0] * 4).set_index(["u", "v", "key"])
    path = save(written, tmp_path / "streets.parquet")
    pd.testing.assert_frame_equal(frame_of(path), written)
    table = mfbc.read(path, format="parquet")
    assert (sorted(table.labels), table.weighted) == ([5, 7, 8, 9], False)


def test_geoparquet_from_another_writer_keeps_its_integers(tmp_path):
    geo = pq.read_schema(save(streets(), tmp_path / "a.parquet")).metadata[b"geo"]
    ids = pa.array([2**64 - 1, None, 1, 2], pa.uint64())
    table = pa.table({"id": ids, "geometry": streets().geometry.to_wkb()}, metadata={"geo": geo})
    pq.write_table(table, tmp_path / "a.parquet")
    assert frame_of(tmp_path / "a.parquet")["id"].tolist() == [2**64 - 1, pd.NA, 1, 2]


def test_a_column_named_geo_does_not_make_geoparquet(tmp_path):
    pd.DataFrame({"source": [1], "target": [2], "geo": ["{"]}).to_parquet(tmp_path / "a.parquet")
    assert mfbc.read(tmp_path / "a.parquet").origin.format == "parquet"


def test_shapefiles_in_upper_case_in_a_zip_file_and_behind_a_link(tmp_path):
    members = shapefile_members(streets(), tmp_path, "Streets")
    for name, data in members.items():
        (tmp_path / name.upper()).write_bytes(data)
    (tmp_path / "link.shp").symlink_to(tmp_path / "STREETS.SHP")
    nested = {f"town/{name[:-3]}{name[-3:].upper()}": data for name, data in members.items()}
    nested |= shapefile_members(homes(), tmp_path, "town/homes") | {"__MACOSX/town/._Streets.shp": "x"}
    for path in (tmp_path / "STREETS.SHP", tmp_path / "link.shp", zipped(tmp_path / "a.zip", nested)):
        assert_is_the_sample(graph := mfbc.read(path))
        assert graph.origin.layer.frame["name"][0] == "Große"


def test_the_shapefiles_in_a_zip_file_are_its_layers(tmp_path):
    members = shapefile_members(streets(), tmp_path, "new/edges")
    members |= shapefile_members(streets()[:2], tmp_path, "old/edges")
    with pytest.raises(mfbc.InputError, match=r"2 layers of lines \('new/edges', 'old/edges'\)"):
        mfbc.read(zipped(tmp_path / "a.zip", members))
    assert mfbc.read(tmp_path / "a.zip", layer="old/edges").num_edges == 2


def test_a_table_of_edges_wins_over_the_shapefile_beside_it(tmp_path):
    members = shapefile_members(homes(), tmp_path, "stops") | {"edges.csv": "source,target\na,b\n"}
    assert list(mfbc.read(zipped(tmp_path / "a.zip", members)).labels) == ["a", "b"]


@pytest.mark.parametrize(
    ("encoding", "name", "has_cpg"),
    [("cp1251", "Улица", True), ("utf-8", "Улица", False), ("cp1252", "Cœur", False)],
)
def test_a_shapefiles_encoding(tmp_path, encoding, name, has_cpg):
    path = save(streets(**{name: [name] * 4}), tmp_path / "streets.shp", encoding=encoding)
    if not has_cpg:
        path.with_suffix(".cpg").unlink()
    assert frame_of(path)[name][0] == name


def test_a_text_that_was_cut_within_a_letter_is_mended(tmp_path):
    dbf = save(streets(), tmp_path / "streets.shp").with_suffix(".dbf")
    dbf.write_bytes(dbf.read_bytes().replace(b"Spur ", b"Spur\xc3"))
    origin = mfbc.read(tmp_path / "streets.shp").origin
    assert origin.layer.frame["name"].tolist() == ["Große", "Rue", "Way", "Spur\ufffd"]
    assert "replaced in column 'name'" in origin.summary


def test_a_shapefile_without_its_side_files(tmp_path):
    path = save(streets(), tmp_path / "streets.shp")
    path.with_suffix(".shx").unlink()
    assert frame_of(path)["name"][3] == "Spur"
    path.with_suffix(".dbf").unlink()
    assert "no .dbf file" in mfbc.read(path).origin.summary
    path.with_suffix(".prj").unlink()
    with pytest.warns(mfbc.GuessWarning, match="no coordinate system"):
        assert_is_the_sample(mfbc.read(path))
    assert sorted(one.suffix for one in tmp_path.iterdir()) == [".cpg", ".shp"]


def test_a_shapefiles_deleted_rows_are_left_out(tmp_path):
    dbf = save(streets(), tmp_path / "streets.shp").with_suffix(".dbf")
    dbf.write_bytes(dbf.read_bytes().replace(b" Spur", b"*Spur"))
    assert mfbc.read(tmp_path / "streets.shp").weights.tolist() == [300, 400, 500]


@pytest.mark.parametrize("option", [{"layer": "a"}, {"snap": 1}, {"split": True}, {"oneway": "a"}])
def test_the_options_of_layers_do_not_apply_to_other_formats(tmp_path, option):
    (tmp_path / "a.csv").write_text("a,b\nb,c\n")
    with pytest.raises(
        mfbc.InputError, match=f"--{next(iter(option))} does not apply to the format edgelist"
    ):
        mfbc.read(tmp_path / "a.csv", **option)


def test_other_formats_import_no_geographic_library(tmp_path):
    pd.DataFrame({"source": [1], "target": [2]}).to_parquet(tmp_path / "a.parquet")
    (tmp_path / "a.json").write_text('{"nodes": [{"id": 1}], "edges": []}')
    program = "import sys, mfbc; mfbc.read('a.parquet'); mfbc.read('a.json'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True).split()
    assert not {"geopandas", "pyogrio", "pyproj", "shapely", "pandas", "sqlite3"} & set(modules)


@pytest.mark.filterwarnings("ignore::mfbc.GuessWarning")
@pytest.mark.parametrize("name", ["bubenec.gpkg", "sidewalks.geojson", "auckland.parquet"])
def test_real_layers_are_read_as_geopandas_reads_them(shared, name):
    path = shared / "data" / "streets" / name
    layer = {"layer": "streets"} if name.endswith(".gpkg") else {}
    expected = (
        geopandas.read_parquet(path) if name.endswith(".parquet") else geopandas.read_file(path, **layer)
    )
    frame = frame_of(path)
    assert (frame.crs, list(frame.columns)) == (expected.crs, list(expected.columns))
    assert frame.geometry.to_wkb().tolist() == expected.geometry.to_wkb().tolist()
