"""GeoPackage: an SQLite database of layers. Python's SQLite checks it before GDAL opens it."""

import os
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from mfbc.formats.contents import Format, Request
from mfbc.formats.errors import FormatError, quoted
from mfbc.formats.layers.files import LAYER_OPTIONS, FileLayer
from mfbc.formats.stream.source import Source

MAGIC = b"SQLite format 3\0"
APPLICATION_ID = slice(68, 70)  # Where the header has the start of "GPKG", "GP10" or "GP11".


def read(source: Source, request: Request) -> FileLayer:
    import shutil
    import sqlite3

    from mfbc.formats.layers import gdal

    if not source.magic.startswith(MAGIC):
        raise FormatError("it does not begin as a GeoPackage does")
    with gdal.private_folder("a GeoPackage") as folder:
        path = gdal.copy(source.bytes_blocks(), folder / "layers.gpkg")
        # While a program such as QGIS has the file open, the latest saved edits are in the write-ahead log.
        if source.path and os.path.isfile(log := f"{os.path.realpath(source.path)}-wal"):
            shutil.copyfile(log, f"{path}-wal")
        with closing(sqlite3.connect(path)) as database:
            _check(database)
            return _read_layer(database, path, request)


def _check(database: Any) -> None:
    """Refuse a damaged database, and one that needs more than plain SQLite.

    GDAL adds modules and functions that open other files. A table or a view that uses one fails here.
    """
    import sqlite3

    try:
        tables = database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')").fetchall()
    except sqlite3.DatabaseError as error:
        raise FormatError(f"it is damaged or cut short ({error})") from None
    if "gpkg_geometry_columns" not in {name.lower() for (name,) in tables}:
        raise FormatError("it is an SQLite database, but no GeoPackage with a layer of geometries")
    # A recursive view may never end.
    database.set_authorizer(lambda action, *_: sqlite3.SQLITE_DENY * (action == sqlite3.SQLITE_RECURSIVE))
    for (name,) in tables:
        try:
            database.execute(f"EXPLAIN SELECT * FROM {_identifier(name)}").close()
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_CORRUPT:
                raise FormatError(f"it is damaged or cut short ({error})") from None
            # A view of a table that is gone cannot run in GDAL either.
            if str(error) != "no such module: rtree" and not str(error).startswith("no such table: main."):
                raise FormatError(
                    f"its table or view {quoted(name)} is more than plain data ({quoted(str(error))}), and "
                    "could open other files; export the layer to a new file"
                ) from None
    if database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
        raise FormatError("it is damaged: it fails SQLite's check of integrity")


def _read_layer(database: Any, path: Path, request: Request) -> FileLayer:
    import pyogrio

    from mfbc.formats.layers import gdal

    declared = {name: kind for name, kind in pyogrio.list_layers(path) if kind}
    name = request.wanted.choose(
        {one: partial(gdal.layer_kind, path, one, declared[one]) for one in declared}
    )
    info = pyogrio.read_info(path, layer=name)
    layer = gdal.read_layer(path, "GPKG", name, return_fids=bool(info["fid_column"]))
    column = info["geometry_name"]
    counts = database.execute(f"SELECT count(*), count({_identifier(column)}) FROM {_identifier(name)}")
    gdal.check_complete(layer.frame, *counts.fetchone())
    layer.frame.attrs = {"geometry_column": column} | ({"feature_ids": "gpkg"} if info["fid_column"] else {})
    return layer._replace(notes=(f"layer {quoted(name)}",) * (len(declared) > 1) + layer.notes)


def _identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


FORMAT = Format(
    "gpkg",
    read,
    lambda source: source.magic.startswith(MAGIC) and source.magic[APPLICATION_ID] == b"GP",
    (".gpkg",),
    aliases=("geopackage",),
    options=LAYER_OPTIONS,
)
