"""Damaged layers, and files that point to other files, are refused with the file's name."""

import gzip
import json
import re
import sys
import tempfile

import pandas as pd
import pyogrio
import pytest

import mfbc
from mfbc.errors import MemoryBudgetError
from mfbc.runtime import budget
from tests.formats.layers.samples import SUFFIXES, edit, feature, geojson, homes, save, streets, zipped

pytestmark = pytest.mark.filterwarnings("error")


def refusal(path, **options):
    """Return the cause in the error for a file, which must be named, and no temporary one."""
    with pytest.raises(mfbc.InputError) as caught:
        mfbc.read(path, **options)
    assert str(caught.value).startswith(str(path))
    cause = str(caught.value).removeprefix(str(path))
    assert "mfbc-" not in cause
    return cause


@pytest.fixture
def without_gdal(monkeypatch):
    """Return a function after whose call any use of GDAL fails the test."""

    def forbid():
        for name in ("list_layers", "read_info", "open_arrow"):
            monkeypatch.setattr(pyogrio, name, lambda *args, **options: pytest.fail("GDAL was called"))

    return forbid


@pytest.mark.parametrize(
    ("suffix", "cut", "options"),
    [
        *((suffix, suffix, {}) for suffix in SUFFIXES),
        (".fgb", ".fgb", {"spatial_index": True}),
        (".shp", ".shx", {}),
        (".shp", ".dbf", {}),
        (".shp", ".prj", {}),
    ],
)
def test_a_file_that_is_cut_short_is_refused(tmp_path, capfd, suffix, cut, options):
    path = save(streets(), tmp_path / f"streets{suffix}", **options)
    data = path.with_suffix(cut).read_bytes().rstrip(b"\n\x1a")
    for kept in (*range(1, len(data), len(data) // 20), len(data) - 1):
        path.with_suffix(cut).write_bytes(data[:kept])
        refusal(path)
    assert capfd.readouterr() == ("", "")


def test_a_flatgeobuf_file_that_ends_between_features_is_refused(tmp_path):
    size = save(streets()[:3], tmp_path / "streets.fgb").stat().st_size
    path = save(streets(), tmp_path / "streets.fgb")
    path.write_bytes(path.read_bytes()[:size])
    assert "claims 4 rows, but 3 were read" in refusal(path)


def test_a_flatgeobuf_file_without_a_count_is_checked_by_its_sizes(tmp_path):
    path = save(pd.concat([streets()] * 61, ignore_index=True), tmp_path / "streets.fgb")
    data = path.read_bytes().replace((244).to_bytes(8, "little"), bytes(8), 1)
    path.write_bytes(data)
    assert pyogrio.read_info(path)["features"] <= 0
    assert len(mfbc.read(path).tails) == 244
    path.write_bytes(data[:-9])
    assert re.search("cut short|cannot be read", refusal(path))


def test_a_shape_that_was_overwritten_with_zeros_is_refused(tmp_path):
    path = save(streets(), tmp_path / "streets.shp")
    path.write_bytes(path.read_bytes()[:-88] + bytes(88))
    assert "shape 4 is not of the file's type" in refusal(path)


def test_a_geometry_that_cannot_be_read_is_not_taken_for_a_missing_one(tmp_path):
    for blob in ("x'4750'", "substr(geom, 1, 60)"):
        path = save(streets(), tmp_path / "streets.gpkg")
        edit(path, f"UPDATE streets SET geom = {blob} WHERE fid = 2")
        assert re.search("damaged|cannot be read", refusal(path))
    path = save(streets(), tmp_path / "streets.shp")
    data = bytearray(path.read_bytes())
    data[148] = 200  # The first line's number of points.
    path.write_bytes(data)
    assert re.search("damaged|cannot be read", refusal(path))


@pytest.mark.parametrize("suffix", [".dbf", ".shx"])
def test_a_side_file_of_another_shapefile_is_refused(tmp_path, suffix):
    path = save(streets(), tmp_path / "streets.shp")
    save(streets()[:3], tmp_path / "old.shp").with_suffix(suffix).replace(path.with_suffix(suffix))
    assert re.search("shapes, but its .dbf file has", refusal(path))


def test_a_shapefile_must_be_named_by_its_plain_shp_file(tmp_path):
    path = save(streets(), tmp_path / "streets.shp")
    (tmp_path / "streets.shp.gz").write_bytes(gzip.compress(path.read_bytes()))
    assert "a Shapefile is several files" in refusal(tmp_path / "streets.shp.gz")
    for suffix in (".dbf", ".shx"):
        assert "name the .shp file" in refusal(path.with_suffix(suffix))


@pytest.mark.parametrize(
    "coordinates",
    [[[14, 50]], [[14, 50], [14]], [[14, 50], ["14", "51"]], [[14, 50], [None, 1]], [14, 50], "x", None],
)
def test_a_malformed_geojson_geometry_is_named(tmp_path, coordinates):
    path = geojson(tmp_path / "a.geojson", [feature(), feature(coordinates)])
    assert refusal(path) == ", feature 2: its geometry is malformed"


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_layer_that_is_no_network_is_refused(tmp_path, suffix):
    assert "the layer is empty" in refusal(save(streets()[:0], tmp_path / f"empty{suffix}"))
    assert "2 points, and no lines" in refusal(save(homes(), tmp_path / f"homes{suffix}"))
    mislabelled = streets().set_crs(4326, allow_override=True)
    assert "WGS 84" in refusal(save(mislabelled, tmp_path / f"metres{suffix}"))
    assert "layer" in refusal(save(streets(), tmp_path / f"streets{suffix}"), layer="rails")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_without_the_extra_the_error_says_what_to_install(tmp_path, monkeypatch, suffix):
    path = save(streets(), tmp_path / f"streets{suffix}")
    monkeypatch.setitem(sys.modules, "geopandas", None)
    with pytest.raises(mfbc.InputError, match=r'pip install "mfbc\[geo\]"'):
        mfbc.read(path)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_layer_past_the_memory_budget_is_refused(tmp_path, monkeypatch, suffix):
    path = save(streets(), tmp_path / f"streets{suffix}")
    monkeypatch.setattr("mfbc.formats.layers.gdal.ROW_BYTES", 1 << 30)
    monkeypatch.setattr("mfbc.formats.readers.geojson.POSITION_BYTES", 1 << 30)
    with budget.reading_budget(1 << 30), pytest.raises(MemoryBudgetError, match=f"streets{suffix}"):
        mfbc.read(path)


@pytest.mark.parametrize(
    "name", ["/vsizip/{}.zip/a.gpkg", "zip://{}.zip", "{}.zip!a.gpkg", "file://{}", "GPKG:{}"]
)
def test_a_name_is_only_ever_a_path(tmp_path, without_gdal, name):
    path = save(streets(), tmp_path / "a.gpkg")
    zipped(tmp_path / "a.gpkg.zip", {"a.gpkg": path.read_bytes()})
    without_gdal()
    assert refusal(name.format(path)) == ": there is no such file"


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_file_that_points_to_another_is_never_given_to_gdal(tmp_path, without_gdal, suffix):
    other = save(streets(), tmp_path / "other.gpkg")
    without_gdal()
    layer = f'<OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    pipeline = {"type": "gdal_streamed_alg", "command_line": f"gdal vector pipeline ! read {other}"}
    for text in (f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>", json.dumps(pipeline)):
        (path := tmp_path / f"streets{suffix}").write_text(text)
        refusal(path)
        refusal(path, format=SUFFIXES[suffix])


@pytest.mark.parametrize("kind", ["link", "url", "name"])
def test_a_geojson_crs_that_points_to_a_file_is_refused(tmp_path, kind):
    (other := tmp_path / "crs.wkt").write_text(streets().crs.to_wkt())
    crs = {"type": kind, "properties": dict.fromkeys(("href", "url", "name"), str(other))}
    assert "a link is never followed" in refusal(geojson(tmp_path / "a.geojson", [feature()], crs=crs))


@pytest.mark.parametrize(
    "script",
    [
        "CREATE VIEW extra AS SELECT ogr_datasource_load_layers('other.gpkg')",
        "CREATE VIEW extra AS WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT i + 1 FROM n) SELECT i FROM n",
        """PRAGMA writable_schema = ON; INSERT INTO sqlite_master VALUES
        ('table', 'extra', 'extra', 0, 'CREATE VIRTUAL TABLE extra USING VirtualOGR(''other.gpkg'')')""",
    ],
)
def test_a_geopackage_that_is_more_than_data_is_never_given_to_gdal(tmp_path, without_gdal, script):
    edit(path := save(streets(), tmp_path / "streets.gpkg"), script)
    without_gdal()
    assert "its table or view 'extra' is more than plain data" in refusal(path)


def test_no_temporary_copy_is_left(tmp_path, monkeypatch):
    (folder := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    mfbc.read(path := save(streets(), tmp_path / "streets.gpkg"))
    refusal(path, layer="rails")
    assert not list(folder.iterdir())
