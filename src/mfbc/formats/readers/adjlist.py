"""Adjacency lists: a row for each vertex, with its neighbours after it.

NetworkX's `write_adjlist` writes them, and so does a survey with a column for each nomination. A row without
neighbours still makes a vertex.
"""

from dataclasses import replace

import numpy as np

from mfbc.formats.contents import Contents, EdgeBuffer, Format, Request
from mfbc.formats.errors import FormatError
from mfbc.formats.stream.source import Source
from mfbc.formats.text.label_review import review_labels
from mfbc.formats.text.labels import LabelEncoder
from mfbc.formats.text.tables import interpret_text
from mfbc.formats.text.tokenizer import Cells, Rows, Syntax, split
from mfbc.graph.origin import counted
from mfbc.graph.tables.cells import is_missing
from mfbc.graph.tables.readings import AdjacencyList
from mfbc.runtime.arrays import Flags, Offsets


def read(source: Source, request: Request, syntax: Syntax | None = None) -> Contents:
    if request.header is None and source.suffix == ".adjlist":
        request = replace(request, header=False)
    table, lists = interpret_text(source, request, "adjlist", syntax)
    assert isinstance(lists, AdjacencyList)
    if request.weighted and request.guess_layout:
        raise FormatError(
            "weights were asked for, but the table looks like an adjacency list, which has none "
            "(--columns TAIL,HEAD reads it as a list of edges)"
        )
    request.wants_values(present=False)
    # In a table, NA fills the place of a nomination that was not made, unless a row is that of a vertex NA.
    blanks = {cell for row in table.rows for cell in row.cells if is_missing(cell)} | {
        "NA",
        "N/A",
        "nan",
        "NaN",
    }
    blanks = blanks - {"", *table.column(lists.vertex)} if lists.names or table.syntax.delimiter else set()
    encoder, edges, skipped = LabelEncoder(), EdgeBuffer(), 0
    for rows in map(Rows.filled, split(source.chunks(), table.syntax, table.first_line)):
        rows.refuse(rows.column(lists.vertex).lengths == 0, "this row does not name its vertex")
        if lists.names:
            rows.refuse(rows.widths > len(lists.names), "this row has more cells than the header")
        cells, owners, places = rows.flatten()
        is_vertex = places == lists.vertex
        named = places > lists.vertex if lists.neighbours is None else np.isin(places, lists.neighbours)
        named &= cells.lengths > 0
        if table.syntax.delimiter is None:
            named &= ~_in_remark(cells, owners)
            rows.refuse(
                np.bincount(owners[named & (cells.initials() == ord("{"))], minlength=len(rows)) > 0,
                "an adjacency list has no values on its edges",
            )
        for blank in blanks:
            empty = named & cells.equal(blank)
            named, skipped = named & ~empty, skipped + int(empty.sum())
        numbers = np.zeros(len(cells), np.int32)
        numbers[is_vertex | named] = encoder.number(cells[is_vertex | named])
        edges.add(numbers[is_vertex][owners[named]], numbers[named], None, rows.lines)
    contents = Contents(encoder.labels(), **edges.arrays(), notes=lists.notes, doubts=lists.doubts)
    if skipped:
        contents.notes.append(f"{counted(skipped, 'missing value')} taken as no neighbour")
    review_labels(contents, request.file_part)
    return contents


def _in_remark(cells: Cells, owners: Offsets) -> Flags:
    """Flag the cells from a lone # to the end of its row."""
    last_mark = np.maximum.accumulate(np.where(cells.equal("#"), owners, -1))
    return np.asarray(last_mark == owners)


FORMAT = Format("adjlist", read, suffixes=(".adjlist",), options=("header",))
