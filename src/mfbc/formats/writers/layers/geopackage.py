"""Write a layer into a GeoPackage, new or existing, and keep all else that it holds.

An existing GeoPackage is an SQLite database that others may have open, with changes that are still in its
write-ahead log. So it is not replaced by renaming. SQLite copies it, GDAL adds the layer to the copy, and
SQLite copies that back in one transaction. See https://www.sqlite.org/backup.html.
"""

import os
import re
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from mfbc.errors import InputError
from mfbc.formats.writers.layers.fields import features, free_name, id_format, warn_of_change
from mfbc.formats.writers.layers.gdal import GdalLayer, copy_file, incomplete, private_folder
from mfbc.runtime.files import AnyPath, atomic_writes, is_stream

# The description of a layer, by which a later run knows that it may replace it.
DESCRIPTION = "Scores of {noun}, written by mfbc"
# Files of SQLite's that would be applied to a new database of the same name.
JOURNALS = ("-wal", "-shm", "-journal")
RESERVED = re.compile(r"gpkg|sqlite_|rtree_|\W", re.IGNORECASE)  # What a layer's name may not begin with.
VERSION = "1.2"  # Of a new file. Older releases of GDAL warn of 1.4, its default.
# How long to wait for another program's lock, and how often to start again after its change.
LOCK_SECONDS = 5
ATTEMPTS = 5


def check_geopackage(path: AnyPath) -> None:
    """Refuse an existing file that is no GeoPackage, since what it holds could not be kept."""
    if _exists(path):
        with _opened(path) as database:
            _descriptions(database)


def write_geopackage(frame: Any, path: AnyPath, name: str, noun: str) -> None:
    """Write a layer of "vertices" or "edges". It replaces only an earlier layer of mfbc's of that kind."""
    name = f"layer_{name}" if RESERVED.match(name) else name
    add = _adder(frame, noun)
    if not _exists(path):
        journals = [os.path.realpath(path) + suffix for suffix in JOURNALS]
        with private_folder() as folder, atomic_writes([path], journals) as (file,):
            add(folder / "new.gpkg", name)
            copy_file(folder / "new.gpkg", file)
        return
    with _opened(path) as database:
        for _ in range(ATTEMPTS):
            if chosen := _update(database, add, name, noun):
                break
        else:
            raise InputError("cannot be written: another program keeps changing it")
    if chosen != name:
        warn_of_change(
            f"{path} has another layer named {name!r}, which is kept; the scores are in {chosen!r}"
        )


def _update(
    database: sqlite3.Connection, add: Callable[[Path, str], None], name: str, noun: str
) -> str | None:
    """Add the layer and return its name; or change nothing and return None if another program did."""
    version = database.execute("PRAGMA data_version").fetchone()
    held, own = _descriptions(database), DESCRIPTION.format(noun=noun)
    others = {table for table, description in held.items() if description != own}
    name = free_name(f"{name}_{noun}", others) if name.lower() in others else name
    with private_folder() as folder:
        with closing(sqlite3.connect(folder / "copy.gpkg")) as copy:
            database.backup(copy, progress=_refuse_lock)
        add(folder / "copy.gpkg", name)
        with closing(sqlite3.connect(folder / "copy.gpkg")) as copy:
            # If pyogrio cannot open a file, it starts a new one.
            if any(not RESERVED.match(table) for table in others - _descriptions(copy).keys()):
                raise InputError("GDAL cannot add a layer to this GeoPackage; write to another file")
            if database.execute("PRAGMA data_version").fetchone() != version:
                return None
            copy.backup(database, progress=_refuse_lock)
    return name


def _adder(frame: Any, noun: str) -> Callable[[Path, str], None]:
    """Convert a frame, and return the function that adds it to a GeoPackage under a name."""
    index = frame.index
    # Rows are read in the order of their ids, so ids that do not rise become an ordinary column.
    has_ids = (
        id_format(frame) == "gpkg" and index.is_monotonic_increasing and index.is_unique and index[0] >= 0
    )
    layer = features(frame, with_index=not has_ids)
    key = free_name(str(index.name) if has_ids else "fid", set(map(str.lower, layer.columns)))
    if has_ids:
        layer = layer._replace(columns={key: index.astype("int64")} | layer.columns)
    table = GdalLayer.of(layer, frame.attrs.get("geometry_column", "geom"))
    options = {"FID": key, "GEOMETRY_NAME": table.geometry_name, "DESCRIPTION": DESCRIPTION.format(noun=noun)}

    def add(path: Path, name: str) -> None:
        table.write(path, "GPKG", name, layer_options=options, dataset_options={"VERSION": VERSION})
        with closing(sqlite3.connect(path)) as database:  # GDAL writes the spatial index last.
            if f"rtree_{name}_{table.geometry_name}".lower() not in _descriptions(database):
                raise incomplete(path)

    return add


def _exists(path: AnyPath) -> bool:
    return not is_stream(path) and os.path.isfile(path) and os.path.getsize(path) > 0


def _descriptions(database: sqlite3.Connection) -> dict[str, str | None]:
    """Return the description of every table and view, by its name in lower case."""
    tables = database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
    held = {name.lower(): None for (name,) in tables}
    if "gpkg_contents" not in held:
        raise sqlite3.DatabaseError("it has no table gpkg_contents")
    contents = database.execute("SELECT table_name, description FROM gpkg_contents")
    return held | {name.lower(): description for name, description in contents}


def _refuse_lock(status: int, remaining: int, total: int) -> None:
    """End a backup that has waited for a lock in vain. Python would try again for ever."""
    if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        raise sqlite3.OperationalError("database is locked")


@contextmanager
def _opened(path: AnyPath) -> Iterator[sqlite3.Connection]:
    """Open an existing database, and explain SQLite's errors."""
    address = f"{Path(os.path.realpath(path)).as_uri()}?mode=rw"
    try:
        with closing(sqlite3.connect(address, LOCK_SECONDS, uri=True)) as database:
            yield database
    except sqlite3.OperationalError as error:
        remedy = "; close it in the program that has it open" * ("locked" in str(error))
        raise InputError(f"cannot be written: {error}{remedy}") from None
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"exists and is no sound GeoPackage ({error}); delete it, or name another file"
        ) from None
