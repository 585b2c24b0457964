"""Write an Excel workbook of one sheet. A label is a text cell, so `007` and `=1+1` stay what they are."""

import io
import math
import re
from collections.abc import Iterable
from typing import Any, BinaryIO

from mfbc.errors import InputError
from mfbc.formats.writers.columns import OutputColumn, OutputTable

MAX_DATA_ROWS = 1_048_575  # A sheet's rows, less one for the header.
MAX_CELL_LENGTH = 32_767
MAX_TITLE_LENGTH = 31
LABEL_COLUMNS = ("vertex", "source", "target")
# A sheet is named after its first column that is none of these. A graph's edges have no other.
NOT_SCORES = (*LABEL_COLUMNS, "row", "step", "weight", "type")
# The format escapes a character that XML lacks as _xHHHH_. An underscore that would be read as the start
# of such an escape is itself escaped.
NEEDS_OOXML_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


def check_sheet_limits(rows: int, labels: OutputColumn) -> None:
    """Refuse more rows than a sheet holds, or a label that is longer than a cell."""
    if rows > MAX_DATA_ROWS:
        raise InputError(
            f"a sheet holds {MAX_DATA_ROWS:,} rows, not {rows:,}; "
            "keep the top ones, or write .csv or .parquet"
        )
    for label in labels.values.tolist() if labels.kind is str else ():
        # An escape has 7 characters, so a short label need not be escaped to be measured.
        if len(label) > MAX_CELL_LENGTH // 7 and len(_ooxml_escaped(label)) > MAX_CELL_LENGTH:
            raise InputError(f"the label {label[:20]!r}... is longer than a cell can be")


def write_excel(pages: Iterable[OutputTable], file: BinaryIO) -> None:
    """Write a table as a sheet with a frozen header row."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    tables, rows = [], 0
    for table in pages:  # A sheet is small, so all its pages are checked before any is written.
        tables.append(table)
        rows += max(map(len, table.values()))
        for column in table.values():
            check_sheet_limits(rows, column)
    book = Workbook(write_only=True)
    title = next((name for name in table if name not in NOT_SCORES), "edges")
    sheet = book.create_sheet(title[:MAX_TITLE_LENGTH])
    sheet.freeze_panes = "A2"
    for number in range(1, len(table) + 1):
        sheet.column_dimensions[get_column_letter(number)].width = 22

    def make_cell(value: Any) -> Any:
        if isinstance(value, str):
            cell = WriteOnlyCell(sheet, _ooxml_escaped(value))
            cell.data_type, cell.number_format = "s", "@"
            return cell
        # Given a number, openpyxl would keep 16 of its 17 digits.
        cell = WriteOnlyCell(sheet, repr(value) if math.isfinite(value) else None)
        cell.data_type = "n"
        return cell

    sheet.append(list(table))
    for table in tables:
        columns = (
            map(str if name in LABEL_COLUMNS else column.kind, column.to_numpy())
            for name, column in table.items()
        )
        for row in zip(*columns, strict=True):
            sheet.append([make_cell(value) for value in row])
    buffer = io.BytesIO()
    book.save(buffer)
    file.write(buffer.getbuffer())


def _ooxml_escaped(text: str) -> str:
    return NEEDS_OOXML_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
