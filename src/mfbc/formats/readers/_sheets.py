"""Shared code of Excel and Parquet: their tables are read as CSV, so all rules for text tables apply."""

import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from mfbc.formats import limits
from mfbc.formats.contents import Contents, Counts, Request
from mfbc.formats.errors import FormatError
from mfbc.formats.parts import Part
from mfbc.formats.readers import adjacency, adjlist, edge_list
from mfbc.formats.stream.encoding import count_line_ends
from mfbc.formats.stream.source import SAMPLE_BYTES, Source, SourcePart
from mfbc.formats.text.tables import interpret_text
from mfbc.formats.text.tokenizer import Syntax

CSV = Syntax(",", quotes=True)
READERS = {"edgelist": edge_list.read, "adjacency": adjacency.read, "adjlist": adjlist.read}
# Yields the part with a given index, of so many parts, of a table as blocks of whole rows in UTF-8.
Blocks = Callable[[int, int], Iterable[bytes]]
SAMPLE_LINES = 6  # More than the lines that `Source.sample` takes at least.


def read_sheet(csv: Blocks, origin: Source, request: Request, first_row: int = 1) -> Contents:
    """Read a table, or the part of it that the request names, in the layout that it seems to have.

    `origin` is the binary file that `csv` came from, and `first_row` the number that messages give its first
    row.
    """
    request = replace(request, guess_layout=True)
    with _open_sheet(csv, origin, request.file_part, first_row) as table:
        if (layout := interpret_text(table, request, None, CSV)[1].layout) != "edgelist":
            request.file_part.require_whole("its table is not an edge list")
        contents = READERS[layout](table, request, CSV)
    contents.unit = "row"
    return contents


def count_sheet(csv: Blocks, origin: Source, request: Request, first_row: int = 1) -> Counts | None:
    """Count the vertices and the edges of a table, if it is an edge list."""
    request = replace(request, guess_layout=True)
    with _open_sheet(csv, origin, request.file_part, first_row) as table:
        is_edge_list = interpret_text(table, request, None, CSV)[1].layout == "edgelist"
        return edge_list.count(table, request, CSV) if is_edge_list else None


@contextmanager
def _open_sheet(csv: Blocks, origin: Source, part: Part, first_row: int) -> Iterator[Source]:
    """Write this part of the table to a temporary file, and open that. Errors in the block name a row."""
    import tempfile

    with tempfile.TemporaryFile() as file:
        lines = 0
        for block in csv(part.part, part.parts):
            file.write(block)
            lines += count_line_ends(block) if part.parts > 1 else 0
            limits.check_expansion(file.tell(), origin.size)
        limits.check_expansion(part.total(file.tell()), origin.size)
        start = _start(csv(0, 1)) if part.parts > 1 else None
        try:
            if start is None:
                yield Source(file, origin.name, first_row)
            else:
                line = first_row + sum(part.gather(lines)[: part.part])
                yield SourcePart(start, origin.name, first_row, file, line)
        except FormatError as error:
            raise FormatError(error.cause, error.line, "row") from None


def _start(blocks: Iterable[bytes]) -> io.BytesIO:
    """Return enough of a table's start to hold the sample that one process would take."""
    start, lines = io.BytesIO(), 0
    for block in blocks:
        start.write(block)
        lines += count_line_ends(block)
        if start.tell() > 2 * SAMPLE_BYTES and lines > SAMPLE_LINES:
            break
    return start
