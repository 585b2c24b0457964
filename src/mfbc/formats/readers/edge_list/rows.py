"""Parsing the rows of an edge list, and checking the counts that the file states against them.

Given the `Dialect`, each chunk is parsed on its own, so MPI ranks can divide the chunks among them.
"""

import re
import warnings
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mfbc.formats import limits
from mfbc.formats.contents import Contents, FilePart
from mfbc.formats.errors import FormatError
from mfbc.formats.readers.edge_list.dialect import MIXED_ARROWS, Dialect, StatedCounts
from mfbc.formats.stream.source import Chunk
from mfbc.formats.text.numbers import real_numbers
from mfbc.formats.text.tokenizer import Cells, Rows, split
from mfbc.graph.columns import EDGE_TYPES
from mfbc.graph.labels import Labels
from mfbc.graph.origin import CountWarning, counted
from mfbc.runtime.arrays import Array, Flags, Offsets

# The first bytes of what may follow a row's columns: more numbers, a comment, or NetworkX's dictionary.
NUMBER_INITIALS = list(b"0123456789+-.")
COMMENT_INITIALS = list(b"#%{")
# With more rows than this, a first line that gives their number is hardly an edge by chance. It is then taken
# as counts even if it claims more vertices than the labels span.
FEW_ROWS = 100


class EdgeRows(NamedTuple):
    """The edges of one chunk, with their labels still as text."""

    ends: Cells  # Tail, head, tail, head, ...
    weights: Array | None  # Parsed, but not yet checked to be valid lengths.
    one_way: Flags | None  # Whether each edge is directed, if the file has a Type column.
    lines: Offsets  # The line of each edge.
    rows: Rows  # The row of each edge, for its other columns.
    repeated_headers: int  # The number of rows skipped because they repeat the header.
    long_rows: int  # The number of rows with unused numbers beyond the table's columns.


def parse(chunks: Iterable[Chunk], dialect: Dialect) -> Iterator[EdgeRows]:
    """Yield the edges of each chunk that has any rows."""
    for every_row in split(chunks, dialect.syntax, dialect.first_line):
        filled = every_row.filled()
        if len(filled):
            rows = _without_headers(filled, dialect)
            ends = rows.column(*dialect.ends)
            long_rows = _check_shape(rows, ends, dialect)
            weights, one_way = _weights(rows, ends, dialect), _one_way(rows, dialect)
            ends = _with_side_prefixes(ends) if dialect.bipartite else ends
            yield EdgeRows(ends, weights, one_way, rows.lines, rows, len(filled) - len(rows), long_rows)


def _without_headers(rows: Rows, dialect: Dialect) -> Rows:
    """Drop the rows that repeat the header, as in concatenated files."""
    tail, head = (dialect.names[place] for place in dialect.ends)
    if not dialect.header or len(tail) < 2 or tail.encode() not in rows.cells.buffer:
        return rows
    return rows[~(rows.column(dialect.ends[0]).equal(tail) & rows.column(dialect.ends[1]).equal(head))]


def _check_shape(rows: Rows, ends: Cells, dialect: Dialect) -> int:
    """Refuse short rows, and long ones that suggest a split label. Count the rows with extra numbers."""
    if (empty := ends.starts == ends.ends).any():
        rows.refuse(empty[::2] | empty[1::2], "an edge needs a tail and a head, but this row lacks one")
    if dialect.arrows:
        rows.refuse(~np.isin(rows.column(1).strings(), list(map(str.encode, dialect.arrows))), MIXED_ARROWS)
    width = len(dialect.names)
    long = rows[rows.widths > width]
    if not len(long):  # Beside the work, this spares the import of `numpy.ma` by `np.isin`.
        return 0
    initials = long.column(width).initials()
    lenient = dialect.syntax.delimiter in (None, "\t") or not (dialect.header or dialect.weight is not None)
    numbers, remarks = np.isin(initials, NUMBER_INITIALS), np.isin(initials, COMMENT_INITIALS)
    cause = f"this row has more than the table's {width} columns"
    long.refuse(~((numbers | remarks) & lenient), f"{cause} (a name that holds the separator needs quotes)")
    return int(numbers.sum())


def _weights(rows: Rows, ends: Cells, dialect: Dialect) -> Array | None:
    """Parse the weights. A loop changes no score, so its weight need not be a number."""
    if dialect.weight_key is not None:
        cells = _dictionary_values(rows, dialect.weight_key)
    elif dialect.weight is not None:
        cells = rows.column(dialect.weight)
    else:
        return None
    try:
        return real_numbers(cells, mark=dialect.decimal_mark)
    except FormatError:
        edges = np.array([a != b for a, b in zip(ends[::2].texts(), ends[1::2].texts(), strict=True)])
    values = real_numbers(cells[edges], mark=dialect.decimal_mark)
    weights = np.zeros(len(rows), values.dtype)
    weights[edges] = values
    return weights


def _dictionary_values(rows: Rows, key: str) -> Cells:
    """Return the value of `key` in each row such as `a b {'weight': 2.5}`, or an empty cell without one."""
    firsts = rows.column(0)
    pattern = rb"'%s': *(?:np\.\w+\(|')?([^,})'\n]*)" % re.escape(key.encode())
    spans = np.array([match.span(1) for match in re.finditer(pattern, firsts.buffer)], np.int64).reshape(
        -1, 2
    )
    owners = np.searchsorted(firsts.starts, spans[:, 0], side="right") - 1
    starts, ends = firsts.starts.copy(), firsts.starts.copy()
    starts[owners], ends[owners] = spans.T
    return Cells(firsts.buffer, starts, ends, firsts.line)


def _one_way(rows: Rows, dialect: Dialect) -> Flags | None:
    """Return whether each edge is directed according to the Type column, or None without one."""
    if dialect.edge_type is None:
        return None
    types = rows.column(dialect.edge_type).strings()
    letters = types[:, None].view(np.uint8)
    letters |= (letters > 0) * np.uint8(0x20)  # Lower case.
    known = np.isin(types, [name.encode() for name in EDGE_TYPES])
    rows.refuse(~known, "the edge's Type is neither Directed nor Undirected (--undirected ignores it)")
    return types == b"directed"


def _with_side_prefixes(ends: Cells) -> Cells:
    """Prefix L to each tail and R to each head, by overwriting the separator in a copy of the buffer."""
    buffer, starts = ends.buffer.copy(), ends.starts - 1
    text = np.frombuffer(buffer, np.uint8)
    text[starts[::2]], text[starts[1::2]] = b"LR"
    return Cells(buffer, starts, ends.ends, ends.line)


def are_counts(counts: StatedCounts, contents: Contents, file_part: FilePart) -> bool:
    """Test whether a first line's counts both match the edges, which may be listed in both directions."""
    rows, n = file_part.total(len(contents.tails)), counts.vertices or 0
    span = _label_span(contents.labels, file_part)
    if not span or span[-1] > n:
        return False
    width = span.stop - span.start
    both_ways = rows == 2 * counts.edges and file_part.is_symmetric(contents.tails, contents.heads)
    return (rows == counts.edges or both_ways) and (width == n or (rows > FEW_ROWS and width < n))


def _label_span(labels: Labels, file_part: FilePart) -> range | None:
    """Return the range from 0 or 1 to the greatest label, or None unless all are integers of 0 or more."""
    own = file_part.own_labels(labels)
    if own.dtype == object:
        return None
    lows, highs = zip(*file_part.gather((int(own.min(initial=1)), int(own.max(initial=0)))), strict=True)
    return range(min(lows), max(highs) + 1) if min(lows) >= 0 else None


def check_comment_counts(stated: StatedCounts, contents: Contents, name: str, file_part: FilePart) -> None:
    """Compare a comment's edge count with the rows. If they agree, add the isolated vertices it implies.

    A comment may be out of date, as after `head`, so a shortfall is a warning and not an error.
    """
    rows = file_part.total(len(contents.tails))
    if rows in (stated.edges, 2 * stated.edges):
        contents.labels = with_isolated(contents.labels, stated.vertices or 0, rows, file_part)
        return
    note = f"a comment claims {counted(stated.edges, 'edge')}, but the file has {rows:,}"
    if rows < stated.edges:
        note += ": it may be cut short"
        warnings.warn(CountWarning(f"{name}: {note}"), stacklevel=5)
    contents.notes.append(note)


def with_isolated(labels: Labels, count: int, edges: int, file_part: FilePart) -> Labels:
    """Add the vertices that no edge names, if the labels run from 0 or 1 up to `count`."""
    span = _label_span(labels, file_part)
    if not span or len(labels) >= count or span.stop > span.start + count:
        return labels
    limits.check_claim(count, 0, parts=file_part.parts)
    limits.check_backing(count, edges, parts=file_part.parts)
    return file_part.completed_labels(labels, span.start, count)
