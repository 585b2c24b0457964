"""Writing a layer over files that exist: all or nothing, and nothing else is lost."""

import os
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import geopandas
import pyogrio
import pytest

import mfbc
from mfbc import InputError
from mfbc.formats.writers.layers import gdal, geopackage
from tests.graph.lines.layers import layer, town

pytestmark = pytest.mark.filterwarnings("ignore:a Shapefile's column names")

# A pyramid of raster tiles, and the tables that describe it.
RASTER = """
CREATE TABLE relief (id INTEGER PRIMARY KEY, zoom_level INT, tile_column INT, tile_row INT, tile_data BLOB);
INSERT INTO relief VALUES (1, 0, 0, 0, x'89504e47');
INSERT INTO gpkg_contents (table_name, data_type, srs_id) VALUES ('relief', 'tiles', 4326);
INSERT INTO gpkg_tile_matrix_set VALUES ('relief', 4326, 0, 0, 1, 1);
INSERT INTO gpkg_tile_matrix VALUES ('relief', 0, 1, 1, 256, 256, 0.00390625, 0.00390625);
CREATE TABLE layer_styles (f_table_name TEXT, styleQML TEXT);
INSERT INTO layer_styles VALUES ('city', '<qgis/>');
"""


@pytest.fixture(scope="module")
def edges():
    return mfbc.edge_betweenness(town(4))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def rows(path, table):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(f"SELECT * FROM {table}").fetchall()


def test_a_geopackage_keeps_all_but_an_earlier_layer_of_the_same_scores(tmp_path, edges):
    path = tmp_path / "city.gpkg"
    town(3).to_file(path, layer="roads")
    with closing(sqlite3.connect(path)) as database:
        database.executescript(RASTER)
    path.chmod(0o640)
    before = {table: rows(path, table) for table in ("roads", "relief", "gpkg_tile_matrix", "layer_styles")}
    (earlier := town(3)).attrs["geometry_column"] = "shape"
    mfbc.edge_betweenness(earlier).write(path)
    edges.write(path)
    for _ in range(2):
        with pytest.warns(UserWarning, match="'city', which is kept; the scores are in 'city_vertices'"):
            mfbc.betweenness(edges.graph).write(path)
    assert {table: rows(path, table) for table in before} == before
    assert {row[0] for row in rows(path, "gpkg_contents")} == {"roads", "relief", "city", "city_vertices"}
    assert list(geopandas.read_file(path, layer="city")["betweenness"]) == list(edges.per_edge())
    assert path.stat().st_mode & 0o777 == 0o640
    assert os.listdir(tmp_path) == [path.name]


def test_the_source_layer_of_the_same_name_is_kept(tmp_path, edges):
    for name in ("CITY", "city_edges"):
        town(3).to_file(path := tmp_path / "city.gpkg", layer=name)
    before = rows(path, "city")
    with pytest.warns(UserWarning, match="the scores are in 'city_edges_2'"):
        edges.write(path)
    assert rows(path, "city") == rows(path, "city_edges") == before
    assert len(rows(path, "city_edges_2")) == len(edges)


def test_a_geopackage_that_is_open_keeps_the_edits_in_its_log(tmp_path, edges):
    town(3).to_file(path := tmp_path / "city.gpkg", layer="roads")
    with closing(sqlite3.connect(path)) as editor:
        editor.executescript(
            "PRAGMA journal_mode=WAL; CREATE TABLE notes (text); INSERT INTO notes VALUES (1)"
        )
        assert Path(f"{path}-wal").stat().st_size
        edges.write(path)
        assert editor.execute("SELECT count(*) FROM city").fetchone() == (len(edges),)
        editor.executescript("INSERT INTO notes VALUES (2)")
    assert rows(path, "notes") == [(1,), (2,)]
    assert rows(path, "pragma_integrity_check") == [("ok",)]


def test_a_change_by_another_program_meanwhile_is_kept(tmp_path, edges, monkeypatch):
    town(3).to_file(path := tmp_path / "city.gpkg", layer="roads")
    write = gdal.GdalLayer.write

    def meanwhile(*arguments, **options):
        with closing(sqlite3.connect(path)) as editor:
            editor.executescript("CREATE TABLE IF NOT EXISTS notes AS SELECT 1")
        write(*arguments, **options)

    monkeypatch.setattr(gdal.GdalLayer, "write", meanwhile)
    edges.write(path)
    assert rows(path, "notes") == [(1,)]
    assert len(rows(path, "city")) == len(edges)


def test_a_locked_geopackage_is_refused(tmp_path, edges, monkeypatch):
    town(3).to_file(path := tmp_path / "city.gpkg", layer="roads")
    monkeypatch.setattr(geopackage, "LOCK_SECONDS", 0.01)
    with closing(sqlite3.connect(path)) as editor:
        editor.execute("BEGIN IMMEDIATE")
        with pytest.raises(InputError, match="locked; close it in the program"):
            edges.write(path)
    assert pyogrio.list_layers(path)[:, 0].tolist() == ["roads"]


def test_a_file_that_is_no_geopackage_is_left_alone(tmp_path, edges):
    (tmp_path / "text.gpkg").write_text("a thesis " * 100)
    with closing(sqlite3.connect(tmp_path / "plain.gpkg")) as database:
        database.execute("CREATE TABLE notes (text)")
    before = contents(tmp_path)
    for name in before:
        with pytest.raises(InputError, match=f"{name}: exists and is no sound GeoPackage"):
            edges.write(tmp_path / name)
    assert contents(tmp_path) == before


def test_a_new_geopackage_drops_the_log_of_a_deleted_one(tmp_path, edges):
    (tmp_path / "gpkg.gpkg-wal").write_text("stale")
    edges.write(tmp_path / "gpkg.gpkg")
    assert os.listdir(tmp_path) == ["gpkg.gpkg"]
    assert len(rows(tmp_path / "gpkg.gpkg", "layer_gpkg")) == len(edges)


@pytest.mark.filterwarnings("ignore:.*no coordinate system", "ignore:'crs' was not provided")
def test_a_replaced_shapefile_has_no_stale_side_files(tmp_path, edges):
    edges.write(tmp_path / "a.shp")
    for name in ("a.qix", "a.SBN", "a.qml", "a.b.prj"):
        (tmp_path / name).write_text("old")
    (tmp_path / "link.shp").symlink_to("a.shp")
    mfbc.edge_betweenness(layer([(0, 0), (1, 1)], crs=None)).write(tmp_path / "link.shp")
    assert set(contents(tmp_path)) == {"a.shp", "a.shx", "a.dbf", "a.cpg", "a.qml", "a.b.prj", "link.shp"}
    assert len(geopandas.read_file(tmp_path / "a.shp")) == 1


@pytest.mark.parametrize("after", [False, True])
def test_an_interrupt_at_any_rename_leaves_the_old_shapefile(tmp_path, edges, monkeypatch, after):
    town(3).to_file(tmp_path / "a.shp")
    (tmp_path / "a.cpg").rename(tmp_path / "a.qix")
    before, replace = contents(tmp_path), Path.replace

    def interrupted(source, target):
        if (stop := next(stops, False)) and not after:
            raise KeyboardInterrupt
        try:
            replace(source, target)
        finally:
            if stop:
                raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", interrupted)
    for renames in range(11):  # Six files go aside, and five take their places.
        stops = iter([False] * renames + [True])
        with pytest.raises(KeyboardInterrupt):
            edges.write(tmp_path / "a.shp")
        assert contents(tmp_path) == before


@pytest.mark.parametrize("kind", ["gpkg", "shp", "zip", "fgb", "geojson", "parquet"])
def test_a_full_disk_leaves_the_old_files(tmp_path, edges, monkeypatch, kind):
    resource = pytest.importorskip("resource")
    (out := tmp_path / "out").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(out))
    edges.write(path := out / f"a.{kind}")
    larger, before, limits = (
        mfbc.edge_betweenness(town(25)),
        contents(out),
        resource.getrlimit(resource.RLIMIT_FSIZE),
    )
    larger.write(tmp_path / path.name)
    size = (tmp_path / path.name).stat().st_size
    for limit in (size // 2, size - 20):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limits[1]))
        try:
            with pytest.raises(InputError, match=f"a.{kind}: cannot be written"):
                larger.write(path)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert contents(out) == before


@pytest.mark.parametrize("kind", ["gpkg", "shp", "fgb"])
def test_a_path_is_only_a_local_path(tmp_path, edges, kind):
    (folder := tmp_path / "a.zip!b?c#d%41").mkdir()
    for _ in range(2):
        edges.write(path := folder / f"été '1'.{kind}")
    assert len(mfbc.read(path).origin.layer.frame) == len(edges)
    assert os.listdir(tmp_path) == [folder.name]
    with pytest.raises(InputError, match="there is no folder /vsimem"):
        edges.write(f"/vsimem/a.{kind}")
