"""Write a Shapefile's table of attributes, a dBASE file in UTF-8.

GDAL writes a real number with 15 decimals in 24 characters, which loses small scores and overflows with large
ones. Here each has its shortest exact form, with an exponent where it needs one, which GDAL reads.
"""

import struct
from datetime import date
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mfbc.errors import InputError
from mfbc.formats.writers.columns import CHUNK_ROWS
from mfbc.formats.writers.layers.fields import flat_arrays, holds_times, text_array, warn_of_change

VERSION = 3  # dBASE III.
MAX_TEXT_BYTES = 254
MAX_RECORD_BYTES = 65_535
MAX_FIELDS = 2_046  # The header's length has 16 bits too.
# GDAL tells the type of a number from its width: up to 9 is a 32-bit integer, and up to 18 a 64-bit one.
INT32_WIDTH, INT64_WIDTH, REAL_WIDTH, REAL_DECIMALS = 9, 18, 24, 15


class Field(NamedTuple):
    """A column as text."""

    code: bytes  # Its type: Character, Numeric, Logical or Date.
    texts: Any  # An Arrow array without nulls.
    width: int
    decimals: int = 0


def write_dbase(values: dict[str, Any], file: BinaryIO) -> None:
    """Write columns, whose names have at most 10 bytes."""
    fields = flat_arrays(values)
    binary = [name for name, array in fields.items() if array.type == pa.binary()]
    fields |= {name: text_array(values[name]) for name in binary}
    lacking = [*binary, *(name for name, column in values.items() if holds_times(column))]
    warn_of_change("a Shapefile has no times or bytes, so these are written as text", map(repr, lacking))
    columns = {name: _field(name, array) for name, array in fields.items()}
    rows, record = len(next(iter(fields.values()))), 1 + sum(field.width for field in columns.values())
    if record > MAX_RECORD_BYTES or len(columns) > MAX_FIELDS:
        raise InputError(f"a Shapefile cannot hold these {len(columns):,} columns; write .gpkg")
    today = date.today()
    stamp, header = (today.year - 1900, today.month, today.day), 33 + 32 * len(columns)
    file.write(struct.pack("<4BI2H20x", VERSION, *stamp, rows, header, record))
    for name, field in columns.items():
        file.write(struct.pack("<11sc4x2B14x", name.encode(), field.code, field.width, field.decimals))
    file.write(b"\r")
    for start in range(0, rows, CHUNK_ROWS):
        cells = [_padded(field, slice(start, start + CHUNK_ROWS)) for field in columns.values()]
        file.write(np.hstack([np.full((len(cells[0]), 1), ord(" "), np.uint8), *cells]).tobytes())
    file.write(b"\x1a")


def _field(name: str, array: Any) -> Field:
    if pa.types.is_boolean(array.type):
        return Field(b"L", pc.if_else(array, "T", "F").fill_null("?"), 1)
    if pa.types.is_date(array.type):
        return Field(b"D", pc.strftime(array, "%Y%m%d").fill_null("0" * 8), 8)
    if pa.types.is_floating(array.type) and pc.any(pc.is_inf(array)).as_py():
        warn_of_change(f"a Shapefile has no infinity, so it is left empty in {name!r}")
        array = pc.if_else(pc.is_finite(array), array, None)
    texts = array.cast(pa.string()).fill_null("")
    width = pc.max(pc.binary_length(texts)).as_py() or 1
    if pa.types.is_floating(array.type):
        return Field(b"N", texts, max(width, REAL_WIDTH), REAL_DECIMALS)
    if pa.types.is_integer(array.type):
        if width <= INT64_WIDTH:
            is_narrow = array.type.bit_width <= 32 and width <= INT32_WIDTH
            return Field(b"N", texts, INT32_WIDTH if is_narrow else INT64_WIDTH)
        warn_of_change(f"a Shapefile's integers have {INT64_WIDTH} digits, so {name!r} is written as text")
    if width > MAX_TEXT_BYTES:
        warn_of_change(f"a Shapefile's texts have {MAX_TEXT_BYTES} bytes, so longer ones in {name!r} are cut")
        texts = pa.array([clipped(text, MAX_TEXT_BYTES) for text in texts.to_pylist()], pa.string())
    return Field(b"C", texts, min(width, MAX_TEXT_BYTES))


def clipped(text: str, size: int) -> str:
    """Return the longest start of a text that has at most `size` bytes."""
    return text.encode()[:size].decode(errors="ignore")


def _padded(field: Field, rows: slice) -> Any:
    """Return the bytes of some rows as a matrix. Numbers stand on the right, and all else on the left."""
    pad = pc.ascii_lpad if field.code == b"N" else pc.ascii_rpad  # These count bytes.
    texts = pad(field.texts[rows], field.width)
    return np.frombuffer(texts.buffers()[2], np.uint8, len(texts) * field.width).reshape(-1, field.width)
