"""A vectorised tokenizer: lines of text split into rows of cells.

A cell is a range of bytes in its chunk's buffer, not a Python string. A few array operations find all the
separators of a chunk, and a separator is inside quotes exactly if an odd number of quotation marks precede
it. Whole columns are then compared and parsed in NumPy. Regular expressions run only on chunks that have
comments, no-break spaces or irregular quoting.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from mfbc.formats import limits
from mfbc.formats.errors import FormatError, quoted
from mfbc.formats.stream.encoding import count_lines
from mfbc.formats.stream.source import Chunk
from mfbc.runtime.arrays import Array, Flags, Offsets

WORD_BYTES = 8
# The array operations see this many bytes of a cell. Longer cells are rare, and are handled one at a time.
PREFIX_BYTES = 8 * WORD_BYTES
# BYTE_MASKS[k] keeps the first k bytes of a little-endian word.
BYTE_MASKS = np.array([(1 << 8 * size) - 1 for size in range(WORD_BYTES + 1)], np.uint64)


@dataclass(frozen=True, eq=False)
class Cells:
    """A sequence of cells of text: cell i is `buffer[starts[i]:ends[i]]`.

    Indexing with a slice, a mask or an array of indices selects cells without copying their text. The buffer
    begins with the line feed before line number `line`. It ends with `PREFIX_BYTES` spare bytes, so that
    `words` can read past the last cell.
    """

    buffer: bytearray
    starts: Offsets
    ends: Offsets
    line: int

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: Array | slice) -> "Cells":
        return Cells(self.buffer, self.starts[which], self.ends[which], self.line)

    @property
    def lengths(self) -> Offsets:
        return self.ends - self.starts

    def text(self, cell: int) -> str:
        """Return one cell as a string."""
        return self.buffer[self.starts[cell] : self.ends[cell]].decode()

    def texts(self) -> list[str]:
        """Return every cell as a string. This is slow beside `LabelEncoder` and the parsers of numbers."""
        pieces = map(self.buffer.__getitem__, map(slice, self.starts.tolist(), self.ends.tolist()))
        return list(map(bytearray.decode, pieces))

    def initials(self) -> Array:
        """Return the first byte of each cell, or 0 for an empty one."""
        return np.frombuffer(self.buffer, np.uint8)[self.starts] * (self.ends > self.starts)

    def words(self) -> Array:
        """Return a row of 64-bit words for each cell: its first `PREFIX_BYTES` bytes, padded with zeros."""
        lengths = self.lengths
        width = -(-min(int(lengths.max(initial=0)), PREFIX_BYTES) // WORD_BYTES) or 1
        # A view of overlapping words, one starting at each byte, so that one gather loads 8 bytes a cell.
        at_every_byte: Array = np.ndarray(len(self.buffer) - WORD_BYTES + 1, "<u8", self.buffer, strides=(1,))
        words = np.empty((len(self), width), "<u8")
        for k in range(width):
            kept = BYTE_MASKS.take(lengths - k * WORD_BYTES, mode="clip")
            np.bitwise_and(at_every_byte[k * WORD_BYTES :][self.starts], kept, out=words[:, k])
        return words

    def strings(self) -> Array:
        """Return the first `PREFIX_BYTES` bytes of each cell, as an array of byte strings."""
        words = self.words()
        return words.view(f"S{words.shape[1] * WORD_BYTES}")[:, 0]

    def equal(self, text: str) -> Flags:
        """Flag the cells that equal `text`, comparing their lengths and first `PREFIX_BYTES` bytes."""
        wanted = text.encode()
        same = self.lengths == len(wanted)
        same[same] = self[same].strings() == wanted[:PREFIX_BYTES]
        return same

    def fault(self, cell: int, cause: str) -> FormatError:
        """Return a `FormatError` with the line of this cell, for the caller to raise."""
        return FormatError(cause, self.line + self.buffer.count(b"\n", 1, self.starts[cell]))


TAB, NEWLINE, SPACE, QUOTE = b'\t\n "'
UNCLOSED = "a quotation mark opens a cell here and is never closed"


@dataclass(frozen=True)
class Syntax:
    """The rules by which `split` cuts a line into cells. By default it cuts at white space.

    Attributes
    ----------
    delimiter : str or None
        The ASCII character between cells, which are then stripped of white space. None means any run of
        spaces and tabs.
    quotes : bool
        Whether a cell may be enclosed in double quotes, as in CSV.
    comments : str
        The characters that make a line a comment if it begins with one of them.
    tags : str
        Those of `comments` that may also begin a label, as in #metoo. They begin a comment only if white
        space, # or % follows.
    """

    delimiter: str | None = None
    quotes: bool = False
    comments: str = ""
    tags: str = ""


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of one chunk: row i has the `widths[i]` cells from `cells[firsts[i]]` on.

    `lines[i]` is its line in the file. Empty cells at the end of a row do not count towards its width.
    Indexing with a slice, a mask or an array of indices selects rows.
    """

    cells: Cells
    firsts: Offsets
    widths: Offsets
    lines: Offsets

    def __len__(self) -> int:
        return len(self.firsts)

    def __getitem__(self, which: Array | slice) -> "Rows":
        return Rows(self.cells, self.firsts[which], self.widths[which], self.lines[which])

    def filled(self) -> "Rows":
        """Return the rows that have cells, which leaves out blank lines and comments."""
        return self if self.widths.all() else self[self.widths > 0]

    def column(self, *places: int) -> Cells:
        """Return the cells in these columns (from 0), row by row. A row that lacks one gives an empty cell.

        `column(0, 1)` of an edge list is tail, head, tail, head, ...
        """
        which = np.empty((len(self), len(places)), np.int64)
        for k, place in enumerate(places):
            np.add(self.firsts, place, out=which[:, k])
        if max(places) < self.widths.min(initial=max(places) + 1):
            return self.cells[which.ravel()]
        present = np.array(places) < self.widths[:, None]
        if not len(cells := self.cells):  # Only blank lines.
            cells = replace(cells, starts=np.ones(1, np.int64), ends=np.ones(1, np.int64))
        last = np.minimum(self.firsts + np.maximum(self.widths - 1, 0), len(cells) - 1)
        cells = cells[np.minimum(which, last[:, None]).ravel()]  # An empty cell stays on its row's line.
        np.copyto(cells.ends, cells.starts, where=~present.ravel())
        return cells

    def flatten(self) -> tuple[Cells, Offsets, Offsets]:
        """Return all cells in order, the row of each, and its column. This suits rows of varying width."""
        rows = np.repeat(np.arange(len(self)), self.widths)
        places = np.arange(len(rows)) - (np.cumsum(self.widths) - self.widths)[rows]
        return self.cells[self.firsts[rows] + places], rows, places

    def texts(self, row: int) -> list[str]:
        """Return the cells of one row as strings."""
        if self.widths[row] > limits.MAX_COLUMNS:
            cause = f"there are more columns than the limit of {limits.MAX_COLUMNS:,}"
            raise FormatError(cause, int(self.lines[row]))
        return self.cells[self.firsts[row] : self.firsts[row] + self.widths[row]].texts()

    def refuse(self, bad: Flags, cause: str) -> None:
        """Raise `FormatError` for the first row that `bad` flags, if any, quoting its line after `cause`."""
        if bad.any():
            row = int(bad.argmax())
            if not self.widths[row]:
                raise FormatError(f"{cause}: the line is blank", int(self.lines[row]))
            start = self.cells.starts[self.firsts[row]]
            start = self.cells.buffer.rfind(b"\n", 0, start) + 1
            text = self.cells.buffer[start : self.cells.buffer.find(b"\n", start)].decode(errors="replace")
            raise FormatError(f"{cause}: {quoted(text.strip())}", int(self.lines[row]))


def split(chunks: Iterable[Chunk], syntax: Syntax, first_line: int = 0, whole: bool = True) -> Iterator[Rows]:
    """Tokenize chunks of text, and yield a `Rows` for each.

    Parameters
    ----------
    chunks : iterable of Chunk
        The text, usually `source.chunks()`.
    syntax : Syntax
        The delimiter, the quoting and the comment characters.
    first_line : int
        Lines with a lower number are skipped.
    whole : bool
        Whether the chunks reach the end of the file. If not, an unclosed last quoted cell is no error.

    Yields
    ------
    Rows
        A row for each line, or for several lines if a quoted cell spans them. A blank line or a comment
        gives a row without cells, which `Rows.filled` removes.

    Examples
    --------
    >>> (rows,) = split([Chunk(b"# roads\\na b 4\\nb c 3\\n", 1)], Syntax(comments="#"))
    >>> rows.widths.tolist()
    [0, 3, 3]
    >>> rows.filled().column(0, 1).texts()
    ['a', 'b', 'b', 'c']
    """
    unfinished = Chunk(b"", 0)
    for chunk in chunks:
        if unfinished.data and chunk.line != unfinished.line + count_lines(unfinished.data):
            break  # The cell goes on in another process's chunk.
        chunk = (
            Chunk(unfinished.data + chunk.data, unfinished.line)
            if unfinished.data
            else chunk.from_line(first_line)
        )
        if chunk.data:
            rows, unfinished = _split_chunk(chunk, syntax)
            if len(unfinished.data) > limits.MAX_LINE_BYTES // 4:
                break
            if len(rows):
                yield rows
    if unfinished.data and whole:
        raise FormatError(UNCLOSED, unfinished.line)


def first_row(parts: Iterator[Rows], role: str) -> tuple[Rows, Iterator[Rows]]:
    """Return the first row that has cells, and an iterator over the rows after it.

    `role` names that row in the error for a file without one, such as "its header".
    """
    for rows in parts:
        if rows.widths.any():
            row = int(np.argmax(rows.widths > 0))
            return rows[row : row + 1], chain([rows[row + 1 :]], parts)
    raise FormatError(f"the file ends before {role}")


def _split_chunk(chunk: Chunk, syntax: Syntax) -> tuple[Rows, Chunk]:
    """Tokenize one chunk. Return its complete rows, and the lines of a last row with an open quoted cell."""
    buffer = bytearray(_without_comments(b"\n" + chunk.data, syntax))
    size = len(buffer)
    buffer += bytes(PREFIX_BYTES)
    text = np.frombuffer(buffer, np.uint8, size)
    if syntax.delimiter is None:
        separators = np.flatnonzero(_is_whitespace(text))
    else:
        separators = np.flatnonzero((text == ord(syntax.delimiter)) | (text == NEWLINE))
    marks = _quote_offsets(buffer, size, syntax, chunk.line) if syntax.quotes and QUOTE in buffer else None
    if marks is not None:
        # A separator counts only outside quotes: after an even number of quotation marks.
        separators = separators[np.searchsorted(marks, separators) % 2 == 0]
    row_ends = np.flatnonzero(text[separators] == NEWLINE)
    separators = separators[: row_ends[-1] + 1]
    cells = Cells(buffer, separators[:-1] + 1, separators[1:], chunk.line)
    lines = chunk.line + np.arange(len(row_ends))
    if marks is not None:
        lines = chunk.line + np.searchsorted(np.flatnonzero(text == NEWLINE), separators[row_ends])
    if syntax.delimiter is not None:
        cells = _trimmed(cells, text)
    elif not (filled := cells.ends > cells.starts).all():
        # A run of white space is one separator, so drop the empty cells within it.
        cells, row_ends = cells[filled], np.concatenate(([0], np.cumsum(filled)))[row_ends]
    if marks is not None:
        cells = _unquoted(cells, marks)
    firsts, widths = row_ends[:-1], np.diff(row_ends)
    if syntax.delimiter is not None and not (filled := cells.ends > cells.starts).all():
        # A row's width reaches to its last non-empty cell.
        widths = np.maximum(np.maximum.reduceat(filled * np.arange(1, len(cells) + 1), firsts) - firsts, 0)
    return Rows(cells, firsts, widths, lines[:-1]), Chunk(
        bytes(buffer[separators[-1] + 1 : size]), int(lines[-1])
    )


def _is_whitespace(text: Array) -> Flags:
    return (text == SPACE) | (text - np.uint8(TAB) < 5)  # Bytes 9 to 13: tab to carriage return.


def _patterns(syntax: Syntax) -> tuple[bytes, bytes]:
    """Return regular expressions for a byte that ends a cell, and for the padding around a cell."""
    if syntax.delimiter is None:
        return rb"\s", b""
    padding = rb"[ \v\f]*+" if syntax.delimiter == "\t" else rb"[ \t\v\f]*+"
    return b"[\n" + re.escape(syntax.delimiter.encode()) + b"]", padding


def _without_comments(data: bytes, syntax: Syntax) -> bytes:
    """Blank the comment lines, and make spaces of the no-break spaces that pad cells from a web page."""
    boundary, padding = _patterns(syntax)
    if b"\xc2" in data and b"\xc2\xa0" in data:
        data = re.sub(b"(?<=%s)(?: |\xc2\xa0)++" % boundary, b" ", data)
        data = re.sub(b"(?<!\xc2\xa0)(?:\xc2\xa0)++(?= *+%s)" % boundary, b" ", data)
    openers = [
        re.escape(mark.encode()) + (rb"(?=[\s#%])" if mark in syntax.tags else b"")
        for mark in syntax.comments
        if ord(mark) in data
    ]
    if not openers:
        return data
    comment = rb"\n[ \t]*+(?:%s)[^\n]*" % b"|".join(openers)
    if syntax.quotes and QUOTE in data and re.search(comment, data):
        # Match quoted cells too and keep them, since a line inside one is no comment.
        quoted_cell = rb'((?<=%s)%s"(?:[^"]++|"")*+"?)' % (boundary, padding)
        return re.sub(comment + b"|" + quoted_cell, lambda match: match[1] or b"\n", data)
    return re.sub(comment, b"\n", data)


def _quote_offsets(buffer: bytearray, size: int, syntax: Syntax, line: int) -> Offsets:
    """Return the offsets of the quotation marks that open and close quoted text, alternately.

    A mark inside an unquoted cell, as in `5" disk`, is ordinary text and is left out.
    """
    text = np.frombuffer(buffer, np.uint8)
    marks = np.flatnonzero(text == QUOTE)
    boundary, padding = _patterns(syntax)
    allowed = np.array([bool(re.match(boundary + b'|"', bytes([byte]))) for byte in range(256)])
    # Fast path: every opening mark follows a separator or a mark, and every closing mark precedes one.
    if allowed[text[marks[::2] - 1]].all() and allowed[text[marks[1::2] + 1]].all():
        return marks
    found = []
    cell = rb'(?<=%s)%s("(?:[^"]++|"")*+)("(?=%s%s))?' % (boundary, padding, padding, boundary)
    for match in re.finditer(cell, bytes(buffer[:size])):
        if match[2]:
            found += [match.start(1) + mark.start() for mark in re.finditer(b'"', match[1] + match[2])]
        elif match.end() == size:
            found.append(match.start(1))
        elif b"\n" in match[1]:
            raise FormatError(UNCLOSED, line + buffer.count(b"\n", 1, match.start(1)))
    return np.array(found, np.int64)


def _trimmed(cells: Cells, text: Array) -> Cells:
    """Strip the white space from both ends of each cell."""
    padded = _is_whitespace(text[cells.starts]) | _is_whitespace(text[cells.ends - 1])
    which = np.flatnonzero(padded & (cells.ends > cells.starts))
    if not len(which):
        return cells
    non_blank = np.concatenate(([-1], np.flatnonzero(~_is_whitespace(text)), [len(text)]))
    starts, ends = cells.starts.copy(), cells.ends.copy()
    starts[which] = np.minimum(non_blank[np.searchsorted(non_blank, starts[which])], ends[which])
    ends[which] = np.maximum(non_blank[np.searchsorted(non_blank, ends[which]) - 1] + 1, starts[which])
    return Cells(cells.buffer, starts, ends, cells.line)


def _unquoted(cells: Cells, marks: Offsets) -> Cells:
    """Strip the enclosing quotation marks, and turn doubled ones into single ones within the buffer."""
    inside = np.searchsorted(marks, cells.ends) - np.searchsorted(marks, cells.starts)
    starts, ends = cells.starts + (inside > 0), cells.ends - (inside > 0)
    for cell in np.flatnonzero(inside > 2).tolist():
        written = cells.buffer[starts[cell] : ends[cell]]
        meant = written.replace(b'""', b'"')
        cells.buffer[starts[cell] : ends[cell]] = meant.ljust(len(written))
        ends[cell] -= len(written) - len(meant)
    return Cells(cells.buffer, starts, ends, cells.line)
