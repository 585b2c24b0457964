"""Write Parquet with pyarrow, on the calling thread."""

from collections.abc import Iterable
from itertools import chain
from typing import Any, BinaryIO

import numpy as np

from mfbc.formats.writers.columns import OutputColumn, OutputTable
from mfbc.runtime.arrays import Array


def write_parquet(pages: Iterable[OutputTable], file: BinaryIO) -> None:
    """Write the columns in their order, each with its own type."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    tables = (pa.table(list(map(_arrow_column, page.values())), names=list(page)) for page in pages)
    first = next(tables)
    with pq.ParquetWriter(file, first.schema, compression="zstd") as writer:
        for table in chain([first], tables):
            writer.write_table(table)


def _arrow_column(column: OutputColumn) -> Any:
    """Convert a column to an Arrow array. It is built from buffers, since `pyarrow.array` imports pandas."""
    values = column.values
    if column.kind is str:
        array = _arrow_texts(values.tolist())
    else:
        array = _arrow_numbers(values.astype(column.kind) if values.dtype == object else values)
    return array if column.rows is None else array.take(_arrow_numbers(column.rows))


def _arrow_numbers(values: Array) -> Any:
    import pyarrow as pa

    data = np.packbits(values, bitorder="little") if values.dtype == bool else np.ascontiguousarray(values)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(data)])


def _arrow_texts(texts: list[str | None]) -> Any:
    import pyarrow as pa

    encoded = [(text or "").encode() for text in texts]
    present = np.packbits(np.array([text is not None for text in texts], bool), bitorder="little")
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    buffers = [pa.py_buffer(buffer) for buffer in (present, offsets, b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(texts), buffers)
