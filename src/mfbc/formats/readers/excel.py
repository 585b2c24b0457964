"""Excel workbooks (.xlsx): a sheet with a list of edges or an adjacency matrix."""

import re
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import IO, Any

from mfbc.errors import InputError
from mfbc.formats.contents import Contents, Format, Request
from mfbc.formats.errors import FormatError, listed, quoted
from mfbc.formats.readers._libraries import library_errors
from mfbc.formats.readers._sheets import read_sheet
from mfbc.formats.readers._xml import NO_ENTITIES, PROLOG
from mfbc.formats.stream.encoding import preview
from mfbc.formats.stream.source import BLOCK_BYTES, SAMPLE_BYTES, Source, seekable
from mfbc.graph.columns import find_ends, find_named
from mfbc.graph.tables.ends import SHARED, sharing
from mfbc.graph.tables.header import MAX_TITLE_ROWS
from mfbc.graph.tables.interpreter import interpret
from mfbc.graph.tables.profiles import profile
from mfbc.graph.tables.readings import EdgeList
from mfbc.graph.tables.sample import Options, Table
from mfbc.runtime.budget import reserve
from mfbc.runtime.extras import require

MAX_ROWS = 1 << 20  # Excel's own limit.
# XML whose root element follows the prolog directly, so that it has no DOCTYPE to declare entities.
PLAIN_XML = re.compile(PROLOG + rb"<\w", re.DOTALL)
# A formula without a saved value, as libraries write it. The type "str" marks a result that is empty text.
BARE_FORMULA = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>')
# Excel's escape for a control character, or for an underscore that would begin such an escape.
ESCAPED_CHARACTER = re.compile("_x(00[01][0-9A-F]|005F)_")
EDGES_TITLE = re.compile("(?i:(?<![a-z])(edge|link))|Edge|Link")  # "MyEdges", but not "Ledger".
VERTICES_TITLE = re.compile("node|vert(ex|ices)|attribute", re.IGNORECASE)
SCORED_ROWS = 200  # A sheet is judged by these first rows.
UNSAVED_NOTE = "formulas without saved values are read as empty cells (open the workbook and save it again)"


def read(source: Source, request: Request) -> Contents:
    require("openpyxl", f"reading {source.name}")
    import openpyxl

    with seekable(source) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions.
        with library_errors("an Excel workbook"):
            _refuse_entities(file)
            unsaved = _has_formulas_without_values(file)
            reserve(3 * source.members.get("xl/sharedStrings.xml", 0))  # openpyxl holds these whole.
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False).worksheets
            for sheet in sheets:
                sheet.reset_dimensions()  # Some writers state them wrongly.
            sheet, rivals = (
                _likeliest(sheets, request) if request.sheet is None else (_named(sheets, request.sheet), [])
            )
        try:
            contents = read_sheet(lambda part, parts: _csv(sheet), source, request)
        except FormatError as error:
            hints = [UNSAVED_NOTE] * unsaved + _choice_note(sheet, sheets, request)
            raise FormatError("; ".join([error.cause, *hints]), error.line, error.unit) from None
    contents.notes += [UNSAVED_NOTE] * unsaved + _choice_note(sheet, sheets, request)
    if rivals:
        contents.doubts.append(
            f"took the sheet {quoted(sheet.title)}, but {listed(rival.title for rival in rivals)} could hold "
            "the graph as well; --sheet NAME chooses"
        )
    return contents


def _choice_note(sheet: Any, sheets: list[Any], request: Request) -> list[str]:
    """Return the note that names the sheet that was read, if the workbook has several."""
    remedy = " (--sheet takes another)" if request.sheet is None else ""
    return [f"took the sheet {quoted(sheet.title)} of {len(sheets)}{remedy}"] if len(sheets) > 1 else []


def _named(sheets: list[Any], wanted: str | int) -> Any:
    """Return the sheet of this name in any case, else of this number from 1. An int counts from 0."""
    titles = [sheet.title for sheet in sheets]
    if isinstance(wanted, str):
        numbers = [str(number) for number in range(1, len(sheets) + 1)]
        choices = (titles, [title.strip() for title in titles], numbers)
        places = [find_named(names, wanted) for names in choices]
    else:
        places = [wanted if wanted in range(len(sheets)) else None]
    for place in places:
        if place is not None:
            return sheets[place]
    raise FormatError(f"it has no sheet {quoted(wanted)}; its sheets are {', '.join(map(quoted, titles))}")


def _likeliest(sheets: list[Any], request: Request) -> tuple[Any, list[Any]]:
    """Return the sheet that is likeliest to hold the graph, and the others that may hold it as well."""
    scores = [_sheet_score(sheet, request) for sheet in sheets]
    best = scores.index(max(scores))
    # A usual header breaks a tie between sheets that each hold a graph, but does not settle it.
    tied = [place for place, score in enumerate(scores) if score[:-1] == scores[best][:-1]]
    return sheets[best], [sheets[place] for place in tied if place != best]


def _refuse_entities(file: IO[bytes]) -> None:
    """Refuse a workbook with anything but a plain prolog in an XML member: openpyxl would expand entities."""
    import zipfile

    with zipfile.ZipFile(file) as archive:
        for name in archive.namelist():
            with archive.open(name) as part:
                head = preview(part.read(SAMPLE_BYTES)).lstrip()
            if head.startswith(b"<") and not PLAIN_XML.match(head) and not name.endswith(".svg"):
                raise FormatError(NO_ENTITIES)


def _has_formulas_without_values(file: IO[bytes]) -> bool:
    import zipfile

    with zipfile.ZipFile(file) as archive:
        for name in (name for name in archive.namelist() if "worksheets/" in name):
            with archive.open(name) as part:
                blocks = iter(partial(part.read, BLOCK_BYTES), b"")
                if any(b"</f>" in block and BARE_FORMULA.search(block) for block in blocks):
                    return True
    return False


def _sheet_score(sheet: Any, request: Request) -> tuple[bool, ...]:
    """Score a sheet by how likely it is to hold the graph, with the most important criterion first."""
    rows = [[_text(cell) for cell in row] for row in islice(sheet.values, SCORED_ROWS)]
    for row in rows:
        while row and not row[-1]:
            row.pop()
    rows = list(filter(None, rows))
    top = rows[: MAX_TITLE_ROWS + 1]
    wanted = [key for key in (request.source, request.target, request.weight) if isinstance(key, str)]
    has_wanted = any(all(find_named(row, key) is not None for key in wanted) for row in top)
    usual_header = any(map(find_ends, top))
    is_table = sum(sum(map(bool, row)) > 1 for row in rows) > 1
    return (
        bool(rows),
        sheet.sheet_state == "visible",
        has_wanted,
        bool(EDGES_TITLE.search(sheet.title)),
        usual_header or (is_table and _values_show_a_graph(rows)),
        not VERTICES_TITLE.search(sheet.title),
        is_table,
        usual_header,
    )


def _values_show_a_graph(rows: list[list[str]]) -> bool:
    """Tell whether the first rows of a sheet are a matrix, or have two columns with one set of labels."""
    try:
        reading = interpret(Table(rows, length=len(rows) if len(rows) < SCORED_ROWS else None), Options())
    except InputError:
        return False
    if not isinstance(reading, EdgeList):
        return not reading.doubts
    ends = [[row[end] if end < len(row) else "" for end in reading.ends] for row in rows[reading.start :]]
    return sharing(*profile(ends, None, 2)) >= SHARED / 2


def _csv(sheet: Any) -> Iterator[bytes]:
    """Yield the rows of a sheet as lines of CSV, with every cell quoted."""
    with library_errors("an Excel workbook"):
        width = 0
        for count, row in enumerate(sheet.values):
            if count >= MAX_ROWS:
                raise FormatError(f"the sheet has more than Excel's limit of {MAX_ROWS:,} rows")
            width = max(width, len(row))
            cells = ",".join('"' + _text(cell).replace('"', '""') + '"' for cell in row)
            yield f"{cells}{',' * (width - len(row))}\n".encode()


def _text(value: Any) -> str:
    """Return a cell's value as text. A whole float loses its ".0", so that it can be an integer label."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    text = "" if value is None else str(value)
    return (ESCAPED_CHARACTER.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text).strip()


FORMAT = Format(
    "excel",
    read,
    lambda source: "[Content_Types].xml" in source.members,
    (".xlsx", ".xlsm"),
    aliases=("xlsx",),
    options=("source", "target", "header", "sheet"),
)
