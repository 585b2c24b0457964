"""The types of a layer's columns, chosen so that no value changes, and the columns as attributes of edges."""

from datetime import datetime
from typing import Any

from mfbc.formats.errors import FormatError, quoted
from mfbc.graph.weights import MAX_EXACT_DOUBLE
from mfbc.runtime.arrays import Offsets


def nullable_type(arrow_type: Any) -> Any:
    """Return pandas' nullable type for Arrow's integers and booleans. This is pyarrow's `types_mapper`."""
    import pandas as pd
    import pyarrow as pa

    if pa.types.is_integer(arrow_type):
        return pd.api.types.pandas_dtype(str(arrow_type).replace("uint", "UInt").replace("int", "Int"))
    return pd.BooleanDtype() if pa.types.is_boolean(arrow_type) else None


def plain_where_full(frame: Any) -> Any:
    """Give NumPy's types back to the nullable columns and index levels that have no nulls."""
    import pandas as pd

    def plain(values: Any) -> Any:
        is_nullable = values.dtype.kind in "iub" and hasattr(values.dtype, "numpy_dtype")
        return values.astype(values.dtype.numpy_dtype) if is_nullable and not values.hasnans else values

    for name, column in list(frame.items()):
        if (values := plain(column)) is not column:
            frame[name] = values
    index = frame.index
    is_nested = isinstance(index, pd.MultiIndex)
    frame.index = index.set_levels(list(map(plain, index.levels))) if is_nested else plain(index)
    return frame


def times(texts: Any) -> Any:
    """Parse a column of ISO 8601 times, and keep each one's offset. It stays text if one is no time."""
    import pandas as pd

    try:
        values = [datetime.fromisoformat(text) if isinstance(text, str) else None for text in texts.tolist()]
    except ValueError:
        return texts
    zones = {value.tzinfo for value in values if value is not None}
    if len(zones) > 1:
        return pd.Series(values, texts.index, object)
    zone = zones.pop() if zones else None
    return pd.Series(values, texts.index, pd.DatetimeTZDtype("ms", zone) if zone else "datetime64[ms]")


def json_column(values: list[Any]) -> Any:
    """Return a Series of JSON's values, in the narrowest type that changes none. None stands for null."""
    import pandas as pd

    types = set(map(type, values)) - {type(None)}
    largest = max((abs(value) for value in values if type(value) is int), default=0) if int in types else 0
    if types == {bool}:
        return pd.Series(pd.array(values, "boolean"))
    if types == {int} and largest < 2**63:
        return pd.Series(pd.array(values, "Int64"))
    if float in types and types <= {int, float} and largest <= MAX_EXACT_DOUBLE:
        return pd.Series(values, dtype="float64")
    return pd.Series(values, dtype=None if types == {str} else object)


def with_geometry(table: Any, geometries: Any, crs: Any) -> Any:
    """Return the GeoDataFrame of a DataFrame and Shapely's geometries. No column is overwritten."""
    import geopandas

    if table.columns.has_duplicates:
        raise FormatError(f"it has two columns named {quoted(table.columns[table.columns.duplicated()][0])}")
    name = "geometry"
    while name in table.columns:
        name += "_"
    table = plain_where_full(table).copy()  # The copy joins the columns' blocks, of which pandas would warn.
    table[name] = geopandas.array.from_shapely(geometries, crs)
    return geopandas.GeoDataFrame(table, geometry=name)


def cells(column: Any) -> list[Any]:
    """Return a column's values as Python objects, with None for a missing one."""
    return [None if gap else value for value, gap in zip(column.tolist(), column.isna(), strict=True)]


def edge_attributes(frame: Any, row: Offsets) -> dict[str, list[Any]]:
    """Return `Attributes.edges` for edges that come from these rows: each column but the geometries."""
    index = frame.index
    columns = {name: index.get_level_values(name) for name in index.names if name is not None}
    columns |= {name: column for name, column in frame.items() if column.dtype.name != "geometry"}
    attributes, rows = {}, row.tolist()
    for name, column in columns.items():
        values = cells(column)
        if set(map(type, values)) - {type(None)} not in ({bool}, {int}, {float}, {str}):
            values = [None if value is None else _text(value) for value in values]
        attributes[str(name)] = [values[one] for one in rows]
    return attributes


def _text(value: Any) -> str:
    """Spell a time in ISO 8601, bytes in hexadecimal, and a list or an object as JSON."""
    import json

    if hasattr(value, "isoformat"):
        return str(value.isoformat())
    if isinstance(value, bytes):
        return value.hex()
    value = value.tolist() if hasattr(value, "tolist") else value
    return (
        json.dumps(value, ensure_ascii=False, default=_text) if isinstance(value, list | dict) else str(value)
    )
