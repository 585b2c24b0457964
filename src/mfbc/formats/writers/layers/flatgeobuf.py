"""Write FlatGeobuf without its spatial index, which reorders the rows and needs a geometry in each."""

from io import BytesIO
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import shapely

from mfbc.formats.writers.layers.fields import (
    features,
    only_lines,
    same_dimensions,
    warn_of_change,
    without_empty,
)
from mfbc.formats.writers.layers.gdal import GdalLayer, common_type
from mfbc.runtime.arrays import Array


def write_flatgeobuf(frame: Any, file: BinaryIO, name: str) -> None:
    layer = features(frame)
    geometry = same_dimensions(without_empty(layer.geometry, "FlatGeobuf"), "FlatGeobuf")
    if common_type(geometry) == "Unknown" and shapely.has_z(geometry).any():
        geometry = _one_type(geometry)
    converted = GdalLayer.of(layer._replace(geometry=geometry))
    dates = [repr(field.name) for field in converted.table.schema if field.type == pa.date32()]
    warn_of_change("FlatGeobuf has no plain dates, so they become times at midnight in", dates)
    converted.write(buffer := BytesIO(), "FlatGeobuf", name, layer_options={"SPATIAL_INDEX": "NO"})
    file.write(buffer.getbuffer())


def _one_type(geometry: Array) -> Array:
    """Give lines one type. pyogrio cannot declare Z values for a mixed layer, and they would be lost."""
    geometry = only_lines(geometry, "FlatGeobuf with Z values")
    if common_type(geometry) == "Unknown":
        warn_of_change("FlatGeobuf with Z values has one type of geometry, so all lines become multi-part")
        single = shapely.get_type_id(geometry) == shapely.GeometryType.LINESTRING
        geometry[single] = shapely.multilinestrings(geometry[single, np.newaxis])
    return geometry
