"""Write features with GDAL, through pyogrio's Arrow interface.

GDAL takes some paths for archives or addresses, and deletes a file that it cannot open. So it never sees the
user's path: it writes in a private folder, from which the result is copied.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyogrio
import pyogrio.errors
import pyogrio.util
import shapely

from mfbc.errors import InputError
from mfbc.formats.writers.layers.fields import (
    Features,
    flat_arrays,
    free_name,
    holds_times,
    warn_of_change,
)
from mfbc.runtime.arrays import Array

# GDAL's names of the geometry types, by Shapely's numbers.
TYPE_NAMES = {0: "Point", 1: "LineString", 5: "MultiLineString"}
# The mark of a text column that GDAL is to take for times. Arrow's own times cannot each have an offset.
AS_TIMES = {"GDAL:OGR:type": "DateTime"}
FINER = r"\.\d{3}0*[1-9]"  # A fraction of a second that is no whole number of milliseconds.


class GdalLayer(NamedTuple):
    """Features as `pyogrio.write_arrow` takes them."""

    table: Any
    geometry_name: str
    geometry_type: str
    crs: str | None

    @classmethod
    def of(cls, layer: Features, geometry_name: str = "geom", kind: str | None = None) -> "GdalLayer":
        """Convert features. The `kind` of their geometries is by default the one that all have."""
        arrays = flat_arrays(layer.columns)
        times = [name for name, column in layer.columns.items() if holds_times(column)]
        finer = [name for name in times if pc.any(pc.match_substring_regex(arrays[name], FINER)).as_py()]
        warn_of_change("times are rounded to milliseconds in", map(repr, finer))
        geometry_name = free_name(geometry_name, set(map(str.lower, arrays)))
        arrays[geometry_name] = pa.array(shapely.to_wkb(layer.geometry, flavor="iso"), pa.large_binary())
        schema = pa.schema(
            pa.field(name, array.type, metadata=AS_TIMES if name in times else None)
            for name, array in arrays.items()
        )
        crs = None if layer.crs is None else layer.crs.to_wkt()
        return cls(pa.table(arrays, schema), geometry_name, kind or common_type(layer.geometry), crs)

    def write(self, target: Path | BytesIO, driver: str, layer: str = "layer", **options: Any) -> None:
        """Write the layer. GDAL may miss an error of the disk, so the caller must check what arrived."""
        described = self._asdict()
        try:
            pyogrio.write_arrow(described.pop("table"), target, layer, driver, **described, **options)
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise InputError(f"cannot be written: {error}") from None


@contextmanager
def private_folder() -> Iterator[Path]:
    """Yield an empty folder, and remove it afterwards."""
    with TemporaryDirectory(prefix="mfbc-") as folder:
        if pyogrio.util.vsi_path(folder) != folder:
            raise InputError(f"GDAL misreads the name of the temporary folder {folder}; set TMPDIR")
        yield Path(folder)


def incomplete(path: Path) -> InputError:
    """Return the error for a file in a private folder that GDAL did not finish."""
    return InputError(
        f"cannot be written: its draft in {path.parents[1]} is incomplete; that disk may be full"
    )


def copy_file(path: Path, file: BinaryIO) -> None:
    with path.open("rb") as source:
        shutil.copyfileobj(source, file, 1 << 20)


def common_type(geometry: Array) -> str:
    """Return GDAL's name of the type and the dimensions that all the geometries have, or "Unknown"."""
    kinds = np.unique(shapely.get_type_id(geometry[~shapely.is_missing(geometry)])).tolist()
    has_z = np.unique(shapely.has_z(geometry[shapely.get_num_coordinates(geometry) > 0])).tolist()
    if len(kinds) != 1 or kinds[0] not in TYPE_NAMES or len(has_z) != 1:
        return "Unknown"
    return TYPE_NAMES[kinds[0]] + " Z" * has_z[0]
