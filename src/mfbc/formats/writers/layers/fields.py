"""A GeoDataFrame as flat Arrow columns with distinct names, and the warnings for what that changes."""

import json
import warnings
from collections.abc import Callable, Container, Iterable
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mfbc.errors import InputError
from mfbc.runtime.arrays import Array

# What pyarrow raises for a column whose values have no common type.
NO_COMMON_TYPE = (pa.ArrowException, OverflowError, TypeError, ValueError)


class Features(NamedTuple):
    """The rows of a layer. A field holds booleans, numbers, text, bytes, dates or timestamps."""

    fields: dict[str, Any]  # Arrow arrays, by name.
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


def features(frame: Any, keeps_lists: bool = False, ignore_case: bool = True) -> Features:
    """Convert a frame. Its index leads the fields if it has names, several levels, or other than integers."""
    index = frame.index
    levels = [
        (f"level_{level}" if name is None else name, index.get_level_values(level))
        for level, name in enumerate(index.names)
        if name is not None or index.nlevels > 1
    ] or [("index", index)] * (index.dtype.kind not in "iu")
    # An index that repeats a column, as after `set_index(drop=False)`, is written once.
    levels = [(name, level) for name, level in levels if not level.equals(pd.Index(frame.get(name, [])))]
    columns = [(name, column) for name, column in frame.items() if name != frame.active_geometry_name]
    fields: dict[str, Any] = {}
    renamed, as_text = [], []
    for label, column in [*levels, *columns]:
        name = str(label)
        if not name or (name.lower() in map(str.lower, fields) and (ignore_case or name in fields)):
            name = free_name(name or "field", {str(own).lower() for own in [*fields, *frame.columns]})
            renamed.append(f"{label!r} as {name!r}")
        if (array := arrow_array(column)) is None or not (_is_flat(array.type) or keeps_lists):
            array = text_array(column)
            as_text.append(repr(name))
        fields[name] = array
    warn_of_change("columns need distinct names, so these are renamed", renamed)
    warn_of_change("columns of lists, mixed values or other objects are written as text", as_text)
    return Features(fields, np.asarray(frame.geometry.array), frame.crs)


def arrow_array(column: Any) -> Any:
    """Convert a column to the plainest Arrow type that holds its values exactly, or else return None."""
    if column.dtype == "geometry":
        return None
    try:
        array = pa.array(column, from_pandas=True)
        if isinstance(array, pa.ChunkedArray):
            array = array.combine_chunks()
        if pa.types.is_dictionary(array.type):
            array = array.dictionary_decode()
        if array.type in (pa.null(), pa.large_string(), pa.string_view()):
            return array.cast(pa.string())
        return array.cast(pa.int64()) if array.type in (pa.uint32(), pa.uint64()) else array
    except NO_COMMON_TYPE:
        return None


def text_array(column: Any) -> Any:
    """Convert a column to text. A list or a mapping becomes JSON."""
    texts = [None if gap else _text(value) for value, gap in zip(column, pd.isna(column), strict=True)]
    try:
        return pa.array(texts, pa.string())
    except UnicodeError as error:
        raise InputError(f"{error.args[1]!r} is not valid Unicode, and cannot be written") from None


def recast(fields: dict[str, Any], is_lacking: Callable[[Any], bool], message: str) -> dict[str, Any]:
    """Turn the fields of a type that a format lacks into text, with a warning that lists them."""
    lacking = {name: array for name, array in fields.items() if is_lacking(array.type)}
    warn_of_change(message, map(repr, lacking))
    return fields | {name: text_array(np.array(array.to_pylist(), object)) for name, array in lacking.items()}


def is_finite(array: Any) -> bool:
    """Tell whether a field is free of infinities and NaN."""
    return not pa.types.is_floating(array.type) or pc.all(pc.is_finite(array), min_count=0).as_py()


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


def _is_flat(kind: Any) -> bool:
    types = pa.types
    tests = (types.is_boolean, types.is_integer, types.is_float32, types.is_float64, types.is_string)
    return any(test(kind) for test in (*tests, types.is_binary, types.is_date, types.is_timestamp))
