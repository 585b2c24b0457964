"""The step from a text file to the interpreter of tables, which every reader of tables shares."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import takewhile
from typing import Any
from weakref import WeakKeyDictionary

from mfbc.errors import InputError
from mfbc.formats.contents import Request
from mfbc.formats.errors import FormatError
from mfbc.formats.stream.source import Source
from mfbc.formats.text.sniffer import TableLayout, sniff
from mfbc.formats.text.tokenizer import Syntax
from mfbc.graph.columns import COLUMN_WORDS, are_paired, find_ends, find_named, name_words
from mfbc.graph.tables.cells import is_number
from mfbc.graph.tables.interpreter import interpret
from mfbc.graph.tables.readings import AnyReading
from mfbc.graph.tables.sample import Layout, Options, Table

ARROWS = {"->": True, "-->": True, "=>": True, "--": False, "<->": False}  # Whether each is directed.
KONECT_HEADER = re.compile(r"%\s*(sym|asym|bip)\b")
# Recognition and then a reader ask about the same file, so the answers are kept while it is open.
_ANSWERS: WeakKeyDictionary[Source, dict[Any, Any]] = WeakKeyDictionary()


def interpret_text(
    source: Source, request: Request, layout: Layout | None, syntax: Syntax | None = None
) -> tuple[TableLayout, AnyReading]:
    """Return a table's sample without its title and header, and its reading.

    `layout` is what the caller reads; it is guessed if it is None or the request says so. `syntax` is given
    for a sheet, and is otherwise sniffed.
    """
    options = Options(
        layout=None if request.guess_layout else layout,
        header=request.header,
        ends=None if request.source is None or request.target is None else (request.source, request.target),
        weight=None if isinstance(request.weight, bool) else request.weight,
        sheet=syntax is not None,
    )
    answers = _ANSWERS.setdefault(source, {})
    if options not in answers:
        answers[options] = _interpret(sniff(source, syntax), options)
    sample, reading = answers[options]
    return sample, replace(reading, notes=[*reading.notes], doubts=[*reading.doubts])


def _as_table(sample: TableLayout, options: Options) -> Table:
    """Return the interpreter's view of a sample: without remarks and NetworkX's dictionaries after a row."""
    rows = [row.cells for row in sample.rows]
    if sample.syntax.delimiter is None or any(cell[:1] == "{" for cells in rows[:1] for cell in cells[2:3]):
        marks = {"#", "%", "{"} - set(sample.syntax.tags) | {"{"}
        rows = [
            cells[:2] + list(takewhile(lambda cell: cell[:1] not in marks and cell != "#", cells[2:]))
            for cells in rows
        ]
    return Table(
        rows,
        len(rows) if sample.whole else None,
        lines=[row.line for row in sample.rows],
        comment=_comment_names(sample, options),
        delimited=sample.syntax.delimiter is not None,
    )


@contextmanager
def in_file() -> Iterator[None]:
    """Turn an `InputError` raised in the block into a `FormatError`, which gets the file's name."""
    try:
        yield
    except FormatError:
        raise
    except InputError as error:
        raise FormatError(str(error)) from None


def _interpret(sample: TableLayout, options: Options) -> tuple[TableLayout, AnyReading]:
    if not sample.rows:
        raise FormatError("the file has no edges")
    if options.ends is None and options.layout in (None, "edgelist"):
        # Two notations say themselves where the ends are.
        if sample.comments and KONECT_HEADER.match(sample.comments[0]):
            options = replace(options, ends=(0, 1))
        elif sample.width > 2 and set(sample.column(1)) <= {*ARROWS, "<-", "<--"} and sample.column(1):
            options = replace(options, ends=(0, 2))
    with in_file():
        reading = interpret(_as_table(sample, options), options)
    first_line = sample.first_line
    if reading.start:
        line, cells = sample.rows[reading.start - 1]
        first_line = line + 1 + sum(cell.count("\n") for cell in cells)
    elif reading.names:  # The last comment is the header.
        first_line = sample.rows[0].line
    return replace(sample, rows=sample.rows[reading.start :], first_line=first_line), reading


def _comment_names(sample: TableLayout, options: Options) -> list[str] | None:
    """Return the cells of the last comment above the rows, if they name the columns and are not prose."""
    text, delimiter = sample.comments[-1].lstrip("#% \t") if sample.comments else "", sample.syntax.delimiter
    names = [name.strip(' "') for name in text.split(delimiter)]
    longest = max(len(row.cells) for row in sample.rows)
    if len(names) < 2 or len(names) not in (sample.width, longest) or any(map(is_number, names)):
        return None
    asked = options.ends and all(
        isinstance(key, str) and find_named(names, key) is not None for key in options.ends
    )
    parted = delimiter is not None and f"{delimiter} " not in text
    words = sum(not COLUMN_WORDS.isdisjoint(name_words(name)) for name in names)
    usual = 2 * words > len(names) or (words > 0 and sample.comments[-1][1:] == text)
    return names if asked or parted or usual or find_ends(names) or are_paired(*names[:2]) else None
