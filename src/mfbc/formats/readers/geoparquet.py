"""GeoParquet: a Parquet table whose footer describes its geometry under the key "geo"."""

import os
import re
import warnings

from mfbc.formats import limits
from mfbc.formats.contents import Format, Request
from mfbc.formats.errors import FormatError
from mfbc.formats.layers.files import LAYER_OPTIONS, FileLayer, require_libraries
from mfbc.formats.readers._libraries import library_errors
from mfbc.formats.readers.parquet import PARQUET_MAGIC
from mfbc.formats.stream.source import Source, seekable
from mfbc.runtime.budget import reserve

# In Thrift's compact encoding: the key "geo", then the length of its value, which is a JSON object.
GEO_KEY = re.compile(rb"\x18\x03geo\x18[\x80-\xff]{0,4}[\0-\x7f]\s*\{")
TRAILER_BYTES = 8  # The footer's length, and the magic bytes.


def has_geo_key(source: Source) -> bool:
    """Search a Parquet file's footer for the key, without parsing it."""
    if not source.magic.startswith(PARQUET_MAGIC) or b"\0" not in source.magic + source.head:
        return False
    with seekable(source, copy=False) as file:
        end = file.seek(max(file.seek(0, os.SEEK_END) - TRAILER_BYTES, 0))
        length = int.from_bytes(file.read(4), "little")
        if length > end or file.read() != PARQUET_MAGIC:
            return False
        file.seek(end - length)
        return bool(GEO_KEY.search(file.read(length)))


def read(source: Source, request: Request) -> FileLayer:
    from mfbc.formats.layers.columns import nullable_type, plain_where_full
    from mfbc.formats.layers.gdal import ROW_BYTES, TABLE_COPIES

    if not has_geo_key(source):
        raise FormatError("it is no GeoParquet file, or is cut short: it has no footer with the key 'geo'")
    require_libraries("a GeoParquet file")
    import geopandas
    import pyarrow.parquet as pq

    with (
        seekable(source, copy=False) as file,
        library_errors("GeoParquet"),
        warnings.catch_warnings(action="ignore"),
    ):
        footer = pq.read_metadata(file)
        size = sum(footer.row_group(group).total_byte_size for group in range(footer.num_row_groups))
        limits.check_expansion(max(size, footer.num_rows * footer.num_columns), source.size)
        reserve(ROW_BYTES * footer.num_rows + TABLE_COPIES * size)
        frame = geopandas.read_parquet(
            file,
            to_pandas_kwargs={"types_mapper": nullable_type, "use_threads": False},
            use_threads=False,
            pre_buffer=False,
            page_checksum_verification=True,
        )
        if len(frame) != footer.num_rows:
            raise FormatError(
                f"it is damaged: its footer claims {footer.num_rows:,} rows, but it has {len(frame):,}"
            )
        return request.wanted.only(FileLayer(plain_where_full(frame)))


FORMAT = Format("geoparquet", read, has_geo_key, (".geoparquet",), options=LAYER_OPTIONS)
