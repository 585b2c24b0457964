"""A GeoDataFrame as named columns and plain geometries, and the warnings for what a format changes."""

import json
import warnings
from collections.abc import Container, Iterable
from datetime import datetime
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from mfbc.errors import InputError
from mfbc.formats.layers.columns import cells
from mfbc.graph.origin import counted
from mfbc.runtime.arrays import Array

# What pyarrow raises for a column whose values have no common type.
NO_COMMON_TYPE = (pa.ArrowException, OverflowError, TypeError, ValueError)
# The kinds of object columns, in pandas' words, that pyarrow converts without changing a value.
UNMIXED = ("empty", "string", "bytes", "boolean", "integer", "floating", "mixed-integer-float", "date")
# A column for the feature ids of each format, where another format has no place for them.
ID_COLUMNS = {"gpkg": "fid", "geojson": "id"}


class Features(NamedTuple):
    """The rows of a layer."""

    columns: dict[str, Any]  # A pandas Series or Index for each name.
    geometry: Array
    crs: Any


def warn_of_change(message: str, names: Iterable[object] | None = None) -> None:
    """Warn that a format changes something, and list the `names` that it concerns, unless there are none."""
    if names is None:
        warnings.warn(message, stacklevel=2)
    elif listed := ", ".join(map(str, names)):
        warnings.warn(f"{message}: {listed}", stacklevel=2)


def free_name(name: str, taken: Container[str]) -> str:
    """Return the first of `name`, `name`_2, `name`_3, ... whose lower case is not `taken`."""
    names = (f"{name}_{number}" if number > 1 else name for number in count(1))
    return next(each for each in names if each.lower() not in taken)


def distinct_names(labels: list[Any], any_case: bool) -> list[str]:
    """Return the labels as names. One that is empty or repeats an earlier one is numbered, with a warning."""
    names: list[str] = []
    taken, seen = {str(label).lower() for label in labels}, {""}
    for name in map(str, labels):
        if (key := name.lower() if any_case else name) in seen:
            name = free_name(name or "field", taken)
            taken.add(name.lower())
        seen.add(key)
        names.append(name)
    changed = (f"{old!r} is {new!r}" for old, new in zip(labels, names, strict=True) if str(old) != new)
    warn_of_change("the columns need distinct names", changed)
    return names


def id_format(frame: Any) -> str | None:
    """Return "gpkg" or "geojson" if the index holds the feature ids of that format."""
    index, stated = frame.index, frame.attrs.get("feature_ids")
    if index.nlevels == 1 and index.name is None:
        return "geojson" if stated == "geojson" and not isinstance(index, pd.RangeIndex) else None
    is_own = index.nlevels == 1 and (stated == "gpkg" or index.name == "fid")
    return "gpkg" if is_own and index.dtype.kind in "iu" else None


def features(frame: Any, with_index: bool = True, any_case: bool = True) -> Features:
    """Take a frame apart. Its index leads the columns, unless it only numbers the rows."""
    columns = [(name, column) for name, column in frame.items() if name != frame.active_geometry_name]
    levels = _index_columns(frame) if with_index else []
    labels, values = zip(*columns, *levels, strict=True)  # In a clash, the column keeps its name.
    named = list(zip(distinct_names(list(labels), any_case), values, strict=True))
    return Features(dict(named[len(columns) :] + named[: len(columns)]), plain_geometry(frame), frame.crs)


def _index_columns(frame: Any) -> list[tuple[Any, Any]]:
    index, ids = frame.index, id_format(frame)
    if ids == "gpkg" and np.array_equal(index, np.arange(len(index)) + 1):
        return []
    if index.names == [None]:
        return [(ID_COLUMNS[ids] if ids else "index", index)] if ids or index.dtype.kind not in "iu" else []
    levels = [
        (f"level_{level}" if name is None else name, index.get_level_values(level))
        for level, name in enumerate(index.names)
    ]
    # A level that repeats a column, as after `set_index(drop=False)`, is written once.
    return [(name, level) for name, level in levels if level.tolist() != list(frame.get(name, ()))]


def plain_geometry(frame: Any) -> Array:
    """Return the geometries without M values, and with rings as closed lines."""
    geometry = np.array(frame.geometry.array)
    has_m = shapely.has_m(geometry) if shapely.geos_version >= (3, 12) else np.zeros(len(geometry), bool)
    if has_m.any():
        warn_of_change(f"the M values of {counted(int(has_m.sum()), 'row')} are not written")
        flat = has_m & ~shapely.has_z(geometry)
        geometry[flat] = shapely.force_2d(geometry[flat])
    other = has_m | (shapely.get_type_id(geometry) == shapely.GeometryType.LINEARRING)
    geometry[other] = shapely.from_wkb(shapely.to_wkb(geometry[other], output_dimension=3))
    return geometry


def without_empty(geometry: Array, format_name: str) -> Array:
    """Replace the empty geometries, which the format lacks, by missing ones."""
    if (empty := shapely.is_empty(geometry)).any():
        rows = counted(int(empty.sum()), "row")
        warn_of_change(f"{format_name} has no empty geometries, so {rows} will have none at all")
    return np.where(empty, np.array(None), geometry)


def only_lines(geometry: Array, format_name: str) -> Array:
    """Replace the stray points and polygons of a layer of lines by missing geometries."""
    kinds = shapely.get_type_id(geometry)
    is_line = np.isin(kinds, [shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING])
    if not is_line.any() or not (others := int((~is_line & (kinds >= 0)).sum())):
        return geometry
    warn_of_change(
        f"{format_name} holds no other shapes among lines, so {counted(others, 'row')} will have none"
    )
    return np.where(is_line, geometry, np.array(None))


def same_dimensions(geometry: Array, format_name: str) -> Array:
    """Give every geometry Z values if any has them."""
    has_z = shapely.has_z(geometry)
    if not has_z.any() or not (flat := ~has_z & ~shapely.is_missing(geometry)).any():
        return geometry
    rows = counted(int(flat.sum()), "row")
    warn_of_change(f"{format_name} has Z values in all rows or in none, so {rows} will have Z = 0")
    return np.asarray(shapely.force_3d(geometry))


def flat_arrays(columns: dict[str, Any]) -> dict[str, Any]:
    """Convert columns to Arrow's booleans, numbers, text, bytes or dates. Times become ISO 8601 text."""
    arrays = {name: flat_array(column) for name, column in columns.items()}
    others = [name for name, array in arrays.items() if array is None]
    lost = [repr(name) for name in others if not holds_times(columns[name])]
    warn_of_change("columns of lists, mixed values or other objects are written as text", lost)
    return arrays | {name: text_array(columns[name]) for name in others}


def flat_array(column: Any) -> Any:
    """Convert a column to the plainest Arrow type that holds its values exactly, or else return None."""
    if column.dtype == "geometry" or holds_times(column):
        return None
    if column.dtype == object and pd.api.types.infer_dtype(column.dropna()) not in UNMIXED:
        return None
    try:
        array = pa.array(column, from_pandas=True)
        if isinstance(array, pa.ChunkedArray):
            array = array.combine_chunks()
        if pa.types.is_dictionary(array.type):
            array = array.dictionary_decode()
        if array.type in (pa.null(), pa.large_string(), pa.string_view()):
            array = array.cast(pa.string())
        elif array.type in (pa.uint32(), pa.uint64()):
            array = array.cast(pa.int64())
    except NO_COMMON_TYPE:
        return None
    flat = (pa.bool_(), pa.float32(), pa.float64(), pa.string(), pa.binary(), pa.date32())
    return array if array.type in flat or pa.types.is_integer(array.type) else None


def holds_times(column: Any) -> bool:
    """Tell whether a column has times of day with their dates, and otherwise only plain dates."""
    if column.dtype != object:
        return bool(pd.api.types.infer_dtype(column) == "datetime64")
    present = column.dropna()
    is_dated = pd.api.types.infer_dtype(present) in ("date", "datetime")
    return is_dated and any(isinstance(value, datetime) for value in present)


def text_array(column: Any) -> Any:
    """Convert a column to text. A list or a mapping becomes JSON."""
    try:
        return pa.array([None if value is None else _text(value) for value in cells(column)], pa.string())
    except UnicodeEncodeError as error:
        raise InputError(f"{error.object!r} is not valid Unicode, and cannot be written") from None


def plain_value(value: Any) -> Any:
    """Return what stands in JSON for an object of a type that JSON lacks."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, bytes):
        return value.hex()
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


def _text(value: Any) -> str:
    if isinstance(value, list | tuple | dict | np.ndarray):
        return json.dumps(value, ensure_ascii=False, default=plain_value, skipkeys=True)
    return str(plain_value(value))
