"""Reading the private copy of a Shapefile, after checking that its files are whole and belong together.

The offsets and lengths in a .shp or .shx file count 16-bit words.
"""

import struct
from pathlib import Path
from typing import Any

import numpy as np

from mfbc.formats.errors import FormatError
from mfbc.formats.layers import gdal
from mfbc.formats.layers.files import FileLayer
from mfbc.runtime.arrays import Array, Flags

FILE_CODE = b"\0\0\x27\x0a"
HEADER_BYTES, RECORD_HEADER_BYTES = 100, 8  # In the .shp and the .shx file.
DBF_HEADER_BYTES, DBF_NAME_BYTES = 32, 11
DBF_LANGUAGE = 29  # The byte of the header that gives the code page.
VAGUE_LANGUAGES = (0, 0x57)  # No code page, and "ANSI", which programs write whatever the text is.
TYPE_WORD = 16  # Where the header has the type of the shapes.
DELETED = ord("*")
EMPTY_LINE_WORDS = 22  # A line's record up to its numbers of parts and points.


def read_checked(shp: Path) -> FileLayer:
    """Read a .shp file with the side files that it has. A missing .shx file is made anew."""
    dbf, prj = shp.with_suffix(".dbf"), shp.with_suffix(".prj")
    has_shape = _has_shape(shp)
    notes: tuple[str, ...] = ()
    options: dict[str, Any] = {}
    if dbf.exists():
        header, records = _dbf_records(dbf, len(has_shape))
        has_shape = has_shape[records[:, 0] != DELETED]
        if not shp.with_suffix(".cpg").exists() and header[DBF_LANGUAGE] in VAGUE_LANGUAGES:
            starts = range(DBF_HEADER_BYTES, len(header), DBF_HEADER_BYTES)  # Of the columns' descriptions.
            names = b" ".join(header[start : start + DBF_NAME_BYTES].partition(b"\0")[0] for start in starts)
            is_utf8 = _is_utf8(names + records.tobytes())
            options["encoding"] = "UTF-8" if is_utf8 else "CP1252"
            notes += ("no .cpg file, and not UTF-8, so read as Windows-1252",) * (not is_utf8)
    else:
        notes += ("no .dbf file, so no columns",)
    layer = gdal.read_layer(shp, "ESRI Shapefile", **options)
    gdal.check_complete(layer.frame, len(has_shape), int(has_shape.sum()))
    if layer.frame.crs is None and prj.exists() and prj.read_bytes().strip():
        raise FormatError("its .prj file is damaged: it describes no coordinate system")
    return layer._replace(notes=notes + layer.notes)


def _has_shape(shp: Path) -> Flags:
    """Check the .shp file against its index, and tell for each record whether it has a geometry."""
    data, shx = shp.read_bytes(), shp.with_suffix(".shx")
    _check_length(data, ".shp")
    if not shx.exists():
        shx.write_bytes(_index_of(data))
    _check_length(index := shx.read_bytes(), ".shx")
    count = (stated_length(index) - HEADER_BYTES) // RECORD_HEADER_BYTES
    offsets, lengths = np.frombuffer(index, ">u4", 2 * count, HEADER_BYTES).astype(np.int64).reshape(-1, 2).T
    starts = offsets + RECORD_HEADER_BYTES // 2
    end = 2 * int((starts + lengths).max(initial=HEADER_BYTES // 2))
    # Without a .dbf file, only this shows that an index lacks the last records.
    is_short = end < stated_length(data) and not shp.with_suffix(".dbf").exists()
    if end > len(data) or is_short or (offsets < HEADER_BYTES // 2).any() or (lengths < 2).any():
        raise FormatError("it is damaged: its .shx file does not fit its .shp file")
    words = np.frombuffer(data, "<u2", len(data) // 2)
    # A record has the file's type or is null. One that was overwritten with zeros has no length either.
    is_null = (words[starts] == 0) & (words[starts - 1] != 0)
    for record in np.flatnonzero((words[starts] != words[TYPE_WORD]) & ~is_null)[:1]:
        raise FormatError(f"it is damaged: shape {record + 1:,} is not of the file's type")
    return np.asarray(~is_null & ~_is_empty(words, starts, lengths))


def _is_empty(words: Array, starts: Array, lengths: Array) -> Flags:
    """Flag the records of lines with 0 points, for which GDAL gives no geometry."""
    last = np.minimum(starts + EMPTY_LINE_WORDS, len(words)) - 1
    is_short = lengths <= EMPTY_LINE_WORDS + 16  # There may be ranges of Z and M.
    return np.asarray((words[starts] % 10 == 3) & is_short & (words[last] == 0) & (words[last - 1] == 0))


def stated_length(data: bytes) -> int:
    """Return the size in bytes that the header of a .shp or .shx file gives for it."""
    return 2 * int.from_bytes(data[24:28], "big")


def _check_length(data: bytes, suffix: str) -> None:
    if not data.startswith(FILE_CODE) or not HEADER_BYTES <= stated_length(data) <= len(data):
        raise FormatError(f"its {suffix} file is damaged or cut short")


def _index_of(data: bytes) -> bytes:
    """Return the .shx file for a .shp file, whose records each begin with their number and length."""
    entries, offset = bytearray(), HEADER_BYTES
    while offset + RECORD_HEADER_BYTES <= stated_length(data):
        (length,) = struct.unpack_from(">I", data, offset + 4)
        entries += struct.pack(">II", offset // 2, length)
        offset += RECORD_HEADER_BYTES + 2 * length
    if offset != stated_length(data):
        raise FormatError("its .shp file is damaged")
    return data[:24] + struct.pack(">I", (HEADER_BYTES + len(entries)) // 2) + data[28:HEADER_BYTES] + entries


def _dbf_records(dbf: Path, shapes: int) -> tuple[bytes, Array]:
    """Check a .dbf file, and return its header and a row of bytes for each record."""
    data = dbf.read_bytes()
    count, start, width = struct.unpack_from("<IHH", data.ljust(DBF_HEADER_BYTES), 4)
    if start < DBF_HEADER_BYTES or not width or start + count * width > len(data):
        raise FormatError("its .dbf file is damaged or cut short")
    if count != shapes:
        raise FormatError(f"it has {shapes:,} shapes, but its .dbf file has {count:,} rows")
    return data[:start], np.frombuffer(data, np.uint8, count * width, start).reshape(count, width)


def _is_utf8(text: bytes) -> bool:
    try:
        text.decode()
    except UnicodeError:
        return False
    return True
