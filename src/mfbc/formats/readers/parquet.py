"""Parquet tables, which pyarrow converts to CSV a batch of rows at a time.

Only the calling thread works, so Arrow's thread pools play no part in a forked child. No Python value is
converted to an Arrow one, since pyarrow imports pandas to do that.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np

from mfbc.formats import limits
from mfbc.formats.contents import Contents, Counts, Format, Request
from mfbc.formats.errors import FormatError, quoted
from mfbc.formats.readers._libraries import library_errors
from mfbc.formats.readers._sheets import Blocks, count_sheet, read_sheet
from mfbc.formats.stream.source import Source, seekable
from mfbc.runtime.budget import reserve

PARQUET_MAGIC = b"PAR1"
UNNAMED_INDEX = "__index_level_"  # How pandas begins the name of an index level that has none.
BATCH_BYTES = 1 << 20
# The rows decoded at once take at most `limits.FREE_EXPANSION` bytes plus this many times the file's size.
MAX_PIECE_EXPANSION = 100
MAX_UNSTREAMED_BYTES = 4 << 20  # The largest row group that each of several ranks may hold at once.


class Column(NamedTuple):
    """A column of the CSV: its heading, and the name of a stored column or the values of a `RangeIndex`."""

    heading: str
    values: str | range


def read(source: Source, request: Request) -> Contents:
    with _blocks(source, request) as csv:
        return read_sheet(csv, source, replace(request, header=True), first_row=0)


def count(source: Source, request: Request) -> Counts | None:
    with _blocks(source, request) as csv:
        return count_sheet(csv, source, replace(request, header=True), first_row=0)


@contextmanager
def _blocks(source: Source, request: Request) -> Iterator[Blocks]:
    if not source.magic.startswith(PARQUET_MAGIC):
        raise FormatError("it does not begin as a Parquet file does")
    with seekable(source, copy=False) as file:
        yield partial(_csv, file, source.size, request)


def _csv(file: IO[bytes], size: int, request: Request, part: int, parts: int) -> Iterator[bytes]:
    """Yield one of `parts` equal ranges of rows as blocks of CSV. The first begins with the header.

    `size` is the size of the input file.
    """
    import pyarrow as pa
    import pyarrow.csv

    with library_errors("Parquet"):
        table = _open(file, streamed=request.file_part.parts > 1)
        schema, claimed = table.schema_arrow, table.metadata.num_rows
        columns = _columns(schema, claimed, request)
        limits.check_expansion(claimed * len(columns), size)  # A cell takes at least one byte.
        headings = ('"' + column.heading.replace('"', '""') + '"' for column in columns)
        if part == 0:
            yield ",".join(headings).encode() + b"\n"
        # The last part has no end, so that it finds any rows beyond those claimed.
        found, stop = claimed * part // parts, claimed * (part + 1) // parts
        own, names = range(found, stop if part + 1 < parts else sys.maxsize), [""] * len(columns)
        for batch in _batches(table, [field.name for field in schema if _is_plain(field.type)], size, own):
            rows = slice(found, found := found + len(batch))
            cells = [_cells(batch, column.values, rows) for column in columns]
            text = pa.BufferOutputStream()
            pa.csv.write_csv(pa.record_batch(cells, names), text, pa.csv.WriteOptions(include_header=False))
            yield text.getvalue().to_pybytes()
        if found != stop:
            raise FormatError(f"it is damaged: its footer claims {claimed:,} rows, but it has {found:,}")


def _open(file: IO[bytes], streamed: bool) -> Any:
    """Open the table. If `streamed`, a large row group is read a page at a time, and not all at once."""
    import pyarrow.parquet as pq

    options = {"pre_buffer": False, "page_checksum_verification": True}
    # With a `buffer_size`, a damaged page header could make pyarrow allocate gigabytes.
    table = pq.ParquetFile(file, buffer_size=0, **options)
    groups = map(table.metadata.row_group, range(table.num_row_groups))
    if streamed and any(group.total_byte_size > MAX_UNSTREAMED_BYTES for group in groups):
        return pq.ParquetFile(file, metadata=table.metadata, buffer_size=BATCH_BYTES, **options)
    return table


def _columns(schema: Any, rows: int, request: Request) -> list[Column]:
    """Return the columns in order. pandas stores its index last; here it comes first, as in its CSV.

    If the user chose a column by its number, the stored columns keep their places.
    """
    if repeated := [name for name, count in Counter(schema.names).items() if count > 1]:
        raise FormatError(f"it has two columns named {quoted(repeated[0])}")
    stored = {name: Column(name, name) for name in schema.names}
    index, ranges = _pandas_index(schema, rows)
    keys = [
        key for key in (request.source, request.target, request.weight) if not isinstance(key, bool | None)
    ]
    if any(key not in stored and str(key).lstrip("-").isdigit() for key in keys):
        return [*stored.values(), *ranges]
    first = [
        Column("" if name.startswith(UNNAMED_INDEX) and name not in keys else name, name) for name in index
    ]
    return [*ranges, *first, *(column for name, column in stored.items() if name not in index)]


def _pandas_index(schema: Any, rows: int) -> tuple[list[str], list[Column]]:
    """Return the names of the columns that hold pandas' index, and the index if it is only a range.

    The default range, which numbers the rows from 0, is left out.
    """
    import json

    names = set(schema.names)
    try:
        levels = json.loads(schema.metadata[b"pandas"])["index_columns"]
        ranges = [
            Column(str(level["name"] or ""), range(level["start"], level["stop"], level["step"]))
            for level in levels
            if isinstance(level, dict)
        ]
        ranges = [one for one in ranges if len(one.values) == rows and one != Column("", range(rows))]
    except (KeyError, TypeError, ValueError, OverflowError):  # Another writer may have dropped the metadata.
        levels, ranges = [name for name in schema.names if name.startswith(UNNAMED_INDEX)], []
    index = [level for level in levels if isinstance(level, str) and level in names]
    return index, [one for one in ranges if one.heading not in names]


def _is_plain(kind: Any) -> bool:
    """Tell whether values of this Arrow type can be labels or weights. Other columns are never decoded."""
    import pyarrow as pa

    kinds = ("integer", "floating", "decimal", "boolean", "string", "large_string", "string_view")
    kinds_of_time = ("date", "time", "timestamp")
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return any(getattr(pa.types, f"is_{name}")(kind) for name in kinds + kinds_of_time)


def _batches(table: Any, names: list[str], size: int, own: range) -> Iterator[Any]:
    """Yield the named columns of the `own` rows in validated, plain batches of about `BATCH_BYTES`."""
    import pyarrow as pa

    waiting, waiting_bytes = [], 0
    for piece in _pieces(table, names, size, own):
        columns = [
            one.dictionary_decode() if pa.types.is_dictionary(one.type) else one for one in piece.columns
        ]
        waiting.append(piece := pa.RecordBatch.from_arrays(columns, piece.schema.names))
        piece.validate(full=True)
        waiting_bytes += piece.get_total_buffer_size()
        limits.check_expansion(waiting_bytes, size)
        if waiting_bytes >= BATCH_BYTES:
            reserve(3 * waiting_bytes)  # The batch, its text, and the copy of that in Python.
            yield pa.concat_batches(waiting)
            waiting, waiting_bytes = [], 0
    if waiting:
        yield pa.concat_batches(waiting)


def _pieces(table: Any, names: list[str], size: int, own: range) -> Iterator[Any]:
    """Decode the named columns of the `own` rows, so few rows at a time that they stay within the limit.

    Every row may repeat one long text, so a row is bounded only by the size of its whole row group. The sizes
    of the single columns are not looked up: pyarrow aborts the process if their metadata is damaged.
    """
    if not names:
        raise FormatError("it has no column of numbers or text")
    wanted = set(names)
    has_text = any(column.physical_type == "BYTE_ARRAY" and column.path in wanted for column in table.schema)
    end = 0
    for number in range(table.num_row_groups):
        group = table.metadata.row_group(number)
        first, end, group_bytes = end, end + group.num_rows, group.total_byte_size
        if (own.start and end <= own.start) or first >= own.stop:
            continue
        limits.check_expansion(group_bytes, size)
        rows = BATCH_BYTES // (8 * len(names))
        if has_text:
            rows = min(rows, (limits.FREE_EXPANSION + MAX_PIECE_EXPANSION * size) // max(group_bytes, 1))
        for piece in table.iter_batches(max(rows, 1), [number], names, use_threads=False):
            start, stop = max(own.start - first, 0), min(own.stop - first, len(piece))
            if start < stop:
                yield piece.slice(start, stop - start)
            if (first := first + len(piece)) >= own.stop:
                return


def _cells(batch: Any, values: str | range, rows: slice) -> Any:
    """Return one column of a batch, in a type that Arrow's CSV writer spells as the text readers expect."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if isinstance(values, range):
        numbers = np.fromiter(values[rows], np.int64, len(batch))
        return pa.Array.from_buffers(pa.int64(), len(batch), [None, pa.py_buffer(numbers)])
    if batch.schema.get_field_index(values) < 0 or not _is_plain(batch[values].type):
        return pa.nulls(len(batch), pa.string())
    column = batch[values]
    if pa.types.is_floating(column.type):
        return _float_cells(column.cast(pa.float32()) if pa.types.is_float16(column.type) else column)
    if pa.types.is_timestamp(column.type):  # In UTC, which needs no database of time zones.
        return pc.replace_substring(column.cast(pa.timestamp(column.type.unit)).cast(pa.string()), " ", "T")
    return column if pa.types.is_integer(column.type) else column.cast(pa.string())


def _float_cells(column: Any) -> Any:
    """Spell whole floats as integers and leave NaN empty: pandas makes floats of ids once one is missing."""
    import pyarrow as pa
    import pyarrow.compute as pc

    integers = column.cast(pa.int64(), safe=False)
    whole = pc.equal(integers.cast(column.type, safe=False), column)
    if not whole.false_count:
        return integers
    texts = pc.if_else(whole, integers.cast(pa.string()), column.cast(pa.string()))
    return pc.if_else(pc.is_nan(column), pa.nulls(len(column), pa.string()), texts)


FORMAT = Format(
    "parquet",
    read,
    lambda source: source.magic.startswith(PARQUET_MAGIC) and b"\0" in source.magic + source.head,
    (".parquet", ".pq"),
    options=("source", "target"),
    in_parts=True,
    count=count,
)
