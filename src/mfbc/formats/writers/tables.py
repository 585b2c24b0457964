"""Write CSV, TSV and JSON. Labels are written verbatim, and numbers read back to the same bits."""

import math
import re
from collections.abc import Iterable
from functools import partial
from typing import Any, BinaryIO

from mfbc.formats.writers.columns import OutputTable, TextChunks, join_rows

# Text that starts with =, +, - or @, other than a lone sign or a signed number.
SPREADSHEET_FORMULA = re.compile(r"(?![+-][\d.]+\Z)\s*[=+@-].")


def write_csv(pages: Iterable[OutputTable], file: BinaryIO, separator: str = ",") -> None:
    """Write a header, and a line for each row."""
    for number, table in enumerate(pages):
        if number == 0:
            file.write(f"{separator.join(table)}\n".encode())
        parts: list[str | TextChunks] = []
        for column in table.values():
            format_values = partial(_csv_fields, separator) if column.kind is str else _csv_numbers
            parts += [column.format_chunks(format_values), separator]
        file.writelines(join_rows([*parts[:-1], "\n"]))


def write_tsv(pages: Iterable[OutputTable], file: BinaryIO) -> None:
    write_csv(pages, file, "\t")


def write_json(pages: Iterable[OutputTable], file: BinaryIO) -> None:
    """Write a JSON array with an object for each row, one a line."""
    chunks = (chunk for table in pages for chunk in _json_rows(table))
    file.write(b"[" + next(chunks, b"").removeprefix(b","))
    file.writelines(chunks)
    file.write(b"\n]\n")


def _json_rows(table: OutputTable) -> Iterable[bytes]:
    """Format each row as a comma, a line end and an object."""
    parts: list[str | TextChunks] = []
    for name, column in table.items():
        parts += [f',"{name}":' if parts else f',\n{{"{name}":', column.format_chunks(_json_values)]
    return join_rows([*parts, "}"])


def first_formula(table: OutputTable) -> str | None:
    """Return the first text that a spreadsheet would evaluate as a formula if it read it from CSV."""
    texts = (text for column in table.values() if column.kind is str for text in column.values.tolist())
    return next(filter(SPREADSHEET_FORMULA.match, texts), None)


def _csv_numbers(values: list[Any]) -> list[str]:
    return list(map(repr, values))


def _csv_fields(separator: str, texts: list[str]) -> list[str]:
    """Quote the texts that are empty, or that hold a quote, a line end or the separator."""
    needs_quotes = re.compile(f'["\r\n{separator}]').search
    if all(texts) and not needs_quotes("".join(texts)):
        return texts
    return ['"' + text.replace('"', '""') + '"' if not text or needs_quotes(text) else text for text in texts]


def _json_values(values: list[Any]) -> list[str]:
    """Encode values as JSON, in which NaN and the infinities become null."""
    import json

    if isinstance(values[0], str):
        return list(map(json.JSONEncoder(ensure_ascii=False).encode, values))
    return [repr(value) if math.isfinite(value) else "null" for value in values]
