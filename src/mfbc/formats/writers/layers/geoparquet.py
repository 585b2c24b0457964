"""Write GeoParquet, which holds a GeoDataFrame as it is, but for columns of mixed types."""

from typing import Any, BinaryIO

from mfbc.formats.writers.layers.fields import NO_COMMON_TYPE, text_array, warn_of_change


def write_geoparquet(frame: Any, file: BinaryIO, name: str) -> None:
    """Write the frame with its index. The format has no place for the layer's name."""
    frame = frame.rename(columns=str).set_geometry(str(frame.active_geometry_name))
    mixed = [key for key, column in frame.items() if column.dtype == object and not _has_one_type(column)]
    warn_of_change("columns of mixed values or other objects are written as text", map(repr, mixed))
    for key in mixed:
        frame[key] = text_array(frame[key]).to_numpy(zero_copy_only=False)
    frame.to_parquet(file, compression="zstd")


def _has_one_type(column: Any) -> bool:
    import pyarrow as pa

    try:
        pa.array(column, from_pandas=True)
    except NO_COMMON_TYPE:
        return False
    return True
