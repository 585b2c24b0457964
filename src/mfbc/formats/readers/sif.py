"""Cytoscape's simple interaction format (SIF): a line holds a source, a type of interaction, and its targets.

A line with one name is a vertex without edges. If the file has tabs, they part the cells and names may have
spaces; otherwise spaces do. The format states neither weights nor a direction.
"""

import re

import numpy as np

from mfbc.formats.contents import Contents, EdgeBuffer, Format, Request
from mfbc.formats.errors import FormatError, quoted
from mfbc.formats.readers import edge_list
from mfbc.formats.stream.source import Source
from mfbc.formats.text.label_review import label_notes
from mfbc.formats.text.labels import LabelEncoder
from mfbc.formats.text.tokenizer import Rows, Syntax, split
from mfbc.graph.columns import normalized_name
from mfbc.graph.origin import Attributes

# A line with a tab between two cells. Tabs that only pad a line, or stand in a comment, decide nothing.
TABBED_LINE = re.compile(rb"^[ \t]*+(?!#[\s#])\S[^\t\n]*+\t[ \t]*+\S", re.MULTILINE)
TYPE_HEADING = re.compile("(interaction|relation|relationship|edge)?(type)?")
FRACTION = re.compile(r"[-+]?\d*[.,]\d+([eE][-+]?\d+)?")
AS_TABLE = "--columns 1,3 reads the file as a table with an edge a line"


def read(source: Source, request: Request) -> Contents:
    if request.source is not None:
        return edge_list.read(source, request)
    request.wants_values(present=False)
    tabbed = any(b"\t" in chunk.data and TABBED_LINE.search(chunk.data) for chunk in source.chunks())
    syntax = Syntax("\t" if tabbed else None, quotes=True, comments="#", tags="#")
    sample = _sample(source, syntax)
    header = bool(sample) and (_has_header(sample) if request.header is None else request.header)
    if header and len(sample[0]) > 3:
        raise FormatError(f"its header names more columns than SIF's three; {AS_TABLE}")
    types = {row[1] for row in sample[header:] if len(row) > 2}
    encoder, edges, interactions, skipped = LabelEncoder(), EdgeBuffer(), list[str](), int(header)
    for rows in split(source.chunks(), syntax):
        if len(rows := rows.filled()):
            rows, skipped = rows[skipped:], 0
        if len(rows):
            _check(rows, types)
            cells, row, place = rows.flatten()
            named = (place != 1) & (cells.lengths > 0)
            vertices, row, is_target = encoder.number(cells[named]), row[named], place[named] > 0
            row = row[is_target]
            edges.add(vertices[~is_target][row], vertices[is_target], None, rows.lines[row])
            if request.attributes:
                interactions += rows.column(1)[row].texts()
    contents = Contents(encoder.labels(), **edges.arrays(), doubts=_doubts(sample[header:], types))
    contents.notes += label_notes(contents.labels, request.file_part)
    contents.attributes = Attributes(edges={"interaction": interactions})
    if header and request.header is None:
        contents.notes.append("the first line is a header (--no-header reads it as an edge)")
    return contents


def _sample(source: Source, syntax: Syntax) -> list[list[str]]:
    """Return the cells of the first lines."""
    chunk, whole = source.sample
    parts = (rows.filled() for rows in split([chunk], syntax, whole=whole))
    return [rows.texts(row) for rows in parts for row in range(len(rows))]


def _has_header(sample: list[list[str]]) -> bool:
    """Tell whether the first line names the columns, as some tools add: none of its cells comes again."""
    first, *rest = sample
    name = normalized_name(first[1]) if len(first) > 2 else ""
    return bool(name and rest and TYPE_HEADING.fullmatch(name)) and all(map(set(first).isdisjoint, rest))


def _check(rows: Rows, types: set[str]) -> None:
    """Refuse a line without a source, or with two cells of which the second is no known type."""
    rows.refuse(rows.column(0).lengths == 0, "the line has no source")
    if len(pairs := rows[rows.widths == 2]):
        pairs.refuse(
            np.array([text not in types for text in pairs.column(1).texts()]),
            "SIF has a source, a type and targets (--format edgelist reads pairs), but this has two cells",
        )


def _doubts(sample: list[list[str]], types: set[str]) -> list[str]:
    """Return a doubt for each sign that the file is a table of another layout, or mixes tabs and spaces."""
    doubts, sources = [], {row[0] for row in sample}
    extra = [cell for row in sample for cell in row[3:]]
    if (score := next(filter(FRACTION.fullmatch, extra), None)) and not any(map(FRACTION.fullmatch, sources)):
        doubts.append(f"{quoted(score)} is taken for a further target, as SIF has no weights; {AS_TABLE}")
    if 2 * len(types & sources) >= len(types) > 2:
        doubts.append(
            "the second column is taken for SIF's types of interaction, though it has names of vertices; "
            "--format edgelist or --format adjlist reads them as ends"
        )
    alone = (row[0] for row in sample if len(row) == 1)
    if line := next((name for name in alone if len(words := name.split()) > 2 and words[1] in types), None):
        doubts.append(
            f"{quoted(line)} is taken for one vertex, as other lines have tabs; give it tabs if it is an edge"
        )
    return doubts


FORMAT = Format("sif", read, suffixes=(".sif",), options=("source", "target", "header"))
