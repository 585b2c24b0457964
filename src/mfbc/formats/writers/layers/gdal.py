"""Write features with GDAL, through pyogrio's Arrow interface; and FlatGeobuf, which needs little more.

GDAL takes some paths for archives or addresses, and deletes a file that it cannot open. So it never sees the
user's path: it writes in a private folder, from which the result is copied.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyogrio.errors
import pyogrio.raw
import shapely

from mfbc.errors import InputError
from mfbc.formats.writers.layers.fields import Features, features, free_name, warn_of_change
from mfbc.graph.origin import counted
from mfbc.runtime.arrays import Array

# GDAL's names of the geometry types, by Shapely's numbers.
TYPE_NAMES = {0: "Point", 1: "LineString", 4: "MultiPoint", 5: "MultiLineString"}


@contextmanager
def private_folder() -> Iterator[Path]:
    """Yield an empty folder, and remove it afterwards."""
    with TemporaryDirectory(prefix="mfbc-") as folder:
        yield Path(folder)


def copy_file(path: Path, file: BinaryIO) -> None:
    with path.open("rb") as source:
        shutil.copyfileobj(source, file, 1 << 20)


def crs_name(crs: Any) -> str | None:
    """Return a code such as "EPSG:32631" if it stands for exactly this coordinate system."""
    authority = crs.to_authority(min_confidence=100)
    return authority and ":".join(authority)


def geometry_type(geometry: Array) -> str:
    """Return GDAL's name of the type that all the geometries have, or "Unknown"."""
    kinds = np.unique(shapely.get_type_id(geometry[~shapely.is_missing(geometry)])).tolist()
    if len(kinds) != 1 or kinds[0] not in TYPE_NAMES:
        return "Unknown"
    return TYPE_NAMES[kinds[0]] + " Z" * bool(shapely.has_z(geometry).any())


def write_features(layer: Features, path: Path, driver: str, kind: str, /, **options: Any) -> None:
    """Write a layer whose geometries are of this `kind`. The `options` are those of `pyogrio.write_arrow`."""
    column = free_name("geom", set(map(str.lower, layer.fields)))
    wkb = pa.array(shapely.to_wkb(layer.geometry, flavor="iso"), pa.large_binary())
    # GDAL keeps a time's offset from UTC, but knows no zone by name.
    fields = {name: _in_utc(array) for name, array in layer.fields.items()}
    crs = layer.crs and (crs_name(layer.crs) or layer.crs.to_wkt())
    if driver == "GPKG":
        options["GEOMETRY_NAME"] = column
    try:
        pyogrio.raw.write_arrow(
            pa.table(fields | {column: wkb}),
            str(path),
            driver=driver,
            geometry_name=column,
            geometry_type=kind,
            crs=crs,
            **options,
        )
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise InputError(f"cannot be written: {error}") from None


def _in_utc(array: Any) -> Any:
    has_zone = pa.types.is_timestamp(array.type) and array.type.tz
    return array.cast(pa.timestamp(array.type.unit, "UTC")) if has_zone else array


def without_empty(geometry: Array, format_name: str) -> Array:
    """Replace the empty geometries, which the format lacks, by missing ones."""
    if (empty := shapely.is_empty(geometry)).any():
        rows = counted(int(empty.sum()), "row")
        warn_of_change(f"{format_name} has no empty geometries, so {rows} will have none at all")
    return np.where(empty, np.array(None), geometry)


def same_dimensions(geometry: Array, format_name: str) -> Array:
    """Give every geometry a Z value if any has one."""
    has_z = shapely.has_z(geometry)
    if not has_z.any() or not (flat := int((~has_z & ~shapely.is_missing(geometry)).sum())):
        return geometry
    warn_of_change(
        f"{format_name} has Z values in all rows or in none, so {counted(flat, 'row')} will have Z = 0"
    )
    return np.asarray(shapely.force_3d(geometry))


def write_flatgeobuf(frame: Any, file: BinaryIO, name: str) -> None:
    """Write FlatGeobuf without its spatial index, which reorders the rows and needs a geometry in each."""
    layer = features(frame)
    geometry = same_dimensions(without_empty(layer.geometry, "FlatGeobuf"), "FlatGeobuf")
    with private_folder() as folder:
        path, kind = folder / "layer.fgb", geometry_type(geometry)
        write_features(
            layer._replace(geometry=geometry), path, "FlatGeobuf", kind, SPATIAL_INDEX="NO", layer=name
        )
        copy_file(path, file)
