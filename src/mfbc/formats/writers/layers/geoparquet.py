"""Write GeoParquet, which holds a GeoDataFrame as it is, but for columns of mixed types."""

import io
from typing import Any, BinaryIO

import geopandas
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from mfbc.formats.layers.columns import cells
from mfbc.formats.writers.layers.fields import (
    NO_COMMON_TYPE,
    distinct_names,
    flat_array,
    holds_times,
    plain_geometry,
    text_array,
    warn_of_change,
)


def write_geoparquet(frame: Any, file: BinaryIO, name: str) -> None:
    """Write the frame with its index. The format has no place for the layer's name."""
    geometry = geopandas.array.from_shapely(plain_geometry(frame), frame.crs)
    place, frame = list(frame).index(frame.active_geometry_name), frame.copy(deep=False)
    frame.columns = distinct_names(list(frame), any_case=False)
    frame[frame.columns[place]] = geometry
    frame = frame.set_geometry(frame.columns[place])
    levels = list(map(frame.index.get_level_values, range(frame.index.nlevels)))
    mixed = [key for key, column in frame.items() if not _fits(column)]
    for key in mixed:
        frame[key] = _texts(frame[key])
    if not all(map(_fits, levels)):
        mixed.append("the index")
        levels = [level if _fits(level) else pd.Index(_texts(level), name=level.name) for level in levels]
        frame = frame.set_index(levels)
    warn_of_change("columns of mixed values or other objects are written as text", map(repr, mixed))
    frame.to_parquet(file, compression="zstd")


def _texts(column: Any) -> Any:
    return text_array(column).to_numpy(zero_copy_only=False)


def _fits(column: Any) -> bool:
    """Tell whether a column's values have one type that Parquet holds. Its times have one offset."""
    if column.dtype != object or flat_array(column) is not None:
        return True
    if holds_times(column):
        return len({(type(value), getattr(value, "tzinfo", None)) for value in column.dropna()}) == 1
    if len(set(map(type, column.dropna()))) > 1:
        return False
    try:
        pq.write_table(pa.table({"column": pa.array(cells(column))}), io.BytesIO())
    except NO_COMMON_TYPE:
        return False
    return True
