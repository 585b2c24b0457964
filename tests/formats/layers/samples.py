"""A small layer of streets, and its files in the five geographic formats."""

import json
import sqlite3
import warnings
import zipfile
from contextlib import closing

import geopandas
import pyogrio
from shapely import LineString, Point

import mfbc

X, Y = 500_000, 5_500_000  # In UTM zone 33N, where lengths are true.
SUFFIXES = {".gpkg": "gpkg", ".geojson": "geojson", ".shp": "shapefile", ".fgb": "flatgeobuf"}
SUFFIXES[".parquet"] = "geoparquet"
LENGTHS = [300, 400, 500, 100]


def line(*points):
    return LineString([(X + x, Y + y, *z) for x, y, *z in points])


def streets(**columns):
    """A right triangle with a spur, whose lines have the `LENGTHS`."""
    lines = [line((0, 0), (300, 0)), line((300, 0), (300, 400)), line((300, 400), (0, 0))]
    lines.append(line((0, 0), (-100, 0)))
    columns = columns or {"name": ["Große", "Rue", "Way", "Spur"]}
    return geopandas.GeoDataFrame(columns, geometry=lines, crs=32633)


def homes(**columns):
    """Points near the spur's end and the triangle's top, in degrees."""
    points = [Point(X - 103, Y + 4), Point(X + 300, Y + 401)]
    return geopandas.GeoDataFrame(columns, geometry=points, crs=32633).to_crs(4326)


def save(frame, path, **options):
    with warnings.catch_warnings(action="ignore"):
        if path.suffix == ".parquet":
            frame.to_parquet(path, **options)
        else:  # FlatGeobuf's spatial index would reorder the rows.
            options = ({"spatial_index": False} if path.suffix == ".fgb" else {}) | options
            pyogrio.write_dataframe(frame, path, **options)
    return path


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


def shapefile_members(frame, folder, stem):
    save(frame, folder / "member.shp")
    return {stem + path.suffix: path.read_bytes() for path in folder.glob("member.*")}


def geojson(path, features, **members):
    path.write_text(json.dumps({"type": "FeatureCollection", **members, "features": features}))
    return path


def feature(coordinates=((14, 50), (14.001, 50)), kind="LineString", **members):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": {}, "geometry": geometry} | members


def edit(path, script):
    """Run SQL on a GeoPackage, without the triggers that need GDAL's functions."""
    with closing(sqlite3.connect(path)) as database:
        for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            database.execute(f'DROP TRIGGER "{name}"')
        database.executescript(script)


def frame_of(path, **options):
    return mfbc.read(path, **options).origin.layer.frame


def assert_is_the_sample(graph):
    assert (graph.num_vertices, graph.weights.tolist()) == (4, LENGTHS)
