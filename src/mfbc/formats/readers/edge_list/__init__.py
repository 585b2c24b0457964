"""Edge lists: SNAP, KONECT, CSV, TSV, Gephi's tables, and any file that no other format claims.

- `dialect`: the columns, the direction and the weights, from the first lines.
- `rows`: parsing of chunks in that dialect, and checks of the counts that a file states.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from mfbc.formats.contents import Contents, Counts, EdgeBuffer, Format, Request
from mfbc.formats.readers.edge_list.dialect import Dialect, detect
from mfbc.formats.readers.edge_list.rows import are_counts, check_comment_counts, parse, with_isolated
from mfbc.formats.stream.source import Chunk, Source
from mfbc.formats.text.attributes import typed_texts
from mfbc.formats.text.label_review import review_labels
from mfbc.formats.text.labels import LabelEncoder
from mfbc.formats.text.tokenizer import Syntax
from mfbc.graph.origin import Attributes, counted

SIGNATURE = re.compile(rb"\s*%\s*(sym|asym|bip)\b")  # Only KONECT's files have one.
BIPARTITE_NOTE = "bipartite: the first column's vertices are L1, L2, ..., the second's R1, R2, ..."
# The summary's note on each kind of skipped input. The key is the noun that follows the count.
SKIPPED_NOTES = {
    "repeat": "skipped {} of the header",
    "row": "further numbers on {} unused",
    "line": "{} starting with # or % skipped as comments",
}
SYMMETRIC_REASON = "as every arc is listed both ways (--directed keeps the arcs)"


def read(source: Source, request: Request, syntax: Syntax | None = None) -> Contents:
    """Read an edge list, or the part of it that the request names. A given `syntax` is not sniffed."""
    dialect, file_part = detect(source, request, syntax), request.file_part
    if syntax is None:  # A sheet is divided between its rows.
        file_part.require_whole_rows(source, dialect.syntax)
    contents = _read_rows(source, dialect, request)
    rows, line = file_part.total(len(contents.tails)), dialect.first_line - 1
    if (counts := dialect.count_line) and are_counts(counts, contents, file_part):
        contents.notes.append(f"line {line} taken as the counts (--no-header makes it an edge)")
        contents.labels = with_isolated(contents.labels, counts.vertices or 0, rows, file_part)
    elif counts:
        # The first line does not match the rest as counts, so read the file again with it as an edge.
        doubtful = counts.edges >= rows or counts.vertices == len(contents.labels)
        del contents
        contents = _read_rows(source, dialect.without_count_line(), request)
        if doubtful:
            contents.notes.append(f"line {line} taken as an edge (--header skips it, if it holds counts)")
    elif dialect.stated:
        check_comment_counts(dialect.stated, contents, source.name, file_part)
    if dialect.edge_type is not None:
        contents.reason = "as its Type column says"
    undecided = dialect.unless_symmetric and request.directed is None
    if undecided and file_part.is_symmetric(contents.tails, contents.heads, contents.weights):
        contents.one_way, contents.reason = False, SYMMETRIC_REASON
    return contents


def count(source: Source, request: Request, syntax: Syntax | None = None) -> Counts:
    """Count the labels and the rows in one pass, which keeps only the labels."""
    dialect, encoder, vertices, rows = detect(source, request, syntax), LabelEncoder(), 1, 0
    for part in parse(source.chunks(), dialect):
        vertices = max(vertices, int(encoder.number(part.ends).max(initial=0)) + 1)
        rows += len(part.lines)
    return Counts(vertices, rows, bool(dialect.one_way))


def _read_rows(source: Source, dialect: Dialect, request: Request) -> Contents:
    """Parse this part's rows, and return its edges with the vertex numbers of the whole file."""
    file_part, empty = request.file_part, np.empty(0, np.int32)
    encoder, edges = file_part.label_encoder(), EdgeBuffer(file_part.keeps_order)
    skipped = dict.fromkeys(SKIPPED_NOTES, 0)
    flags = None if dialect.edge_type is None else empty.astype(np.bool_)
    # Create every column now, since a rank's part may have no rows.
    edges.add(empty, empty, empty if request.weighted else None, empty, one_way=flags)
    taken = (*dialect.ends, dialect.edge_type, dialect.weight)
    spare = [place for place, name in enumerate(dialect.names) if name and place not in taken]
    texts: dict[int, list[str]] = {place: [] for place in spare if request.attributes}
    chunks = _counting_comments(source.chunks(file_part.part, file_part.parts), dialect, skipped)
    with file_part.earliest_error():
        for part in parse(chunks, dialect):
            ends = encoder.number(part.ends)
            edges.add(ends[::2], ends[1::2], part.weights, part.lines, one_way=part.one_way)
            skipped["repeat"] += part.repeated_headers
            skipped["row"] += part.long_rows
            for place, column in texts.items():
                column += part.rows.column(place).texts()
    arrays: dict[str, Any] = {"one_way": dialect.one_way, **edges.arrays()}
    contents = Contents(file_part.encoded_labels(encoder, arrays["tails"], arrays["heads"]), **arrays)
    contents.weight_name = dialect.weight_name
    contents.notes, contents.doubts = [*dialect.notes], [*dialect.doubts]
    review_labels(contents, file_part)
    if dialect.bipartite:
        contents.notes.append(BIPARTITE_NOTE)
    for noun, note in SKIPPED_NOTES.items():
        if total := file_part.total(skipped[noun]):
            contents.notes.append(note.format(counted(total, noun)))
    if request.attributes:
        contents.attributes = Attributes(edges=_edge_attributes(texts, dialect, contents))
    return contents


def _counting_comments(chunks: Iterable[Chunk], dialect: Dialect, skipped: dict[str, int]) -> Iterator[Chunk]:
    """Pass the chunks on, and count in `skipped` the comments that could be edges, such as `#metoo blm`."""
    marks = [mark.encode() for mark in dialect.syntax.comments if mark not in dialect.syntax.tags]
    for chunk in chunks:
        for mark in (mark for mark in marks if mark in chunk.data):
            body = b"\n" + chunk.from_line(dialect.first_line).data
            skipped["line"] += len(re.findall(rb"\n[ \t]*%s[^\s#%%]" % re.escape(mark), body))
        yield chunk


def _edge_attributes(texts: dict[int, list[str]], dialect: Dialect, contents: Contents) -> dict[str, Any]:
    """Return the unused columns and the weights as named, typed attributes."""
    names = dialect.names if dialect.header else [f"column_{name}" for name in dialect.names]
    columns = {names[place]: typed_texts(column) for place, column in texts.items()}
    if contents.weights is not None:
        name = names[dialect.weight] if dialect.header and dialect.weight is not None else None
        columns[name or dialect.weight_key or "weight"] = contents.weights.tolist()
    return columns


FORMAT = Format(
    "edgelist",
    read,
    lambda source: SIGNATURE.match(source.head),
    aliases=("csv", "tsv", "snap", "konect", "gephi", "ncol", "txt"),
    options=("source", "target", "header"),
    in_parts=True,
    count=count,
)
