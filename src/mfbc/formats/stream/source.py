"""`Source`: the open file that a reader is given, decompressed and decoded on the fly."""

import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import PurePosixPath
from typing import IO, NamedTuple

from mfbc.errors import InputError, MemoryBudgetError
from mfbc.formats import limits
from mfbc.formats.errors import FormatError, named
from mfbc.formats.stream.compression import Unpacked, damage_reported, unpack
from mfbc.formats.stream.encoding import Decoder, count_lines, preview, stated_encoding
from mfbc.runtime.budget import reading_budget, reserve
from mfbc.runtime.files import AnyPath
from mfbc.runtime.once import cached_property

# The size of a read, and so of a chunk. A chunk's temporary arrays, some ten times its size, stay in cache.
BLOCK_BYTES = 1 << 19
SAMPLE_BYTES = 1 << 16  # How much of a file's start is used to recognise its format and dialect.
MAGIC_BYTES = 512
MAX_SPOOL_MEMORY = 1 << 24  # A pipe that gives more bytes is copied to disk.
# Past this many bytes, a stream that expands suspiciously fast is first decompressed to its end without
# parsing, so that a decompression bomb is refused before its edges fill the memory.
EXPANSION_CHECK_BYTES = 1 << 23
DATA_LINE = re.compile(rb"^[ \t]*+[^#%\s]", re.MULTILINE)  # Neither blank nor a comment.


class Chunk(NamedTuple):
    """Whole lines of UTF-8, each ending in a line feed. `line` is the number of the first."""

    data: bytes
    line: int

    def from_line(self, line: int) -> "Chunk":
        """Return the chunk without its lines before `line`."""
        if line <= self.line:
            return self
        pieces = self.data.split(b"\n", line - self.line)
        return Chunk(pieces[-1], self.line + len(pieces) - 1)


class Source:
    """An input file, which can be read from its start any number of times.

    A reader of lines iterates over `chunks()`, a streaming parser over `blocks()`, and a binary format uses
    `seekable(source)`. Each iteration keeps its own offset, so several may be under way at once.
    `open_source` makes a `Source` from a path; the constructor needs a seekable `file`.

    Attributes
    ----------
    name : str
        The file's name, for messages.
    path : str or None
        The file's path, for finding its side files. None for a pipe.
    head : bytes
        The first 64 KiB, decompressed and with text converted to UTF-8, for `Format.signature`.
    magic : bytes
        The first 512 bytes, decompressed but not decoded, for the signature of a binary format.
    suffix : str
        The suffix of the innermost file in lower case: ".csv" for "Roads.CSV.gz".
    size : int
        The size in bytes, before decompression.
    packed : bool
        Whether the file is compressed or in an archive.
    members : dict
        The size of each member, if the format is itself a zip file (.xlsx, .npz, Shapefiles).
    encoding : str or None
        The text encoding, if the first bytes show it.
    first_line : int
        The number that messages give the first line.
    notes : list of str
        Phrases for the summary line, which `mfbc.read` adds to those of the reader.
    """

    def __init__(self, file: IO[bytes], name: str, first_line: int = 1) -> None:
        self.name, self.first_line = name, first_line
        self._file = file
        self.path: str | None = None
        self.size = file.seek(0, os.SEEK_END)
        with self.unpacked() as unpacked:
            start = unpacked.stream.read(SAMPLE_BYTES)
        limits.check_expansion(sum(unpacked.members.values()), self.size)
        self.packed, self.members, self.notes = unpacked.packed, unpacked.members, list(unpacked.notes)
        self.suffix = PurePosixPath(unpacked.name).suffix.lower()
        self.encoding = stated_encoding(start)
        self.head, self.magic = preview(start), start[:MAGIC_BYTES]
        if not self.head.strip() and len(start) < SAMPLE_BYTES:
            raise FormatError("the file is empty")

    @contextmanager
    def unpacked(self) -> Iterator[Unpacked]:
        """Open the innermost file at its start."""
        with ExitStack() as stack, damage_reported():
            self._file.seek(0)
            yield unpack(self._file, self.name, stack)

    def bytes_blocks(self, measuring: bool = False) -> Iterator[bytes]:
        """Yield the decompressed bytes in blocks, and refuse a decompression bomb.

        `measuring` marks the inner pass that only checks the expansion of the whole stream.
        """
        with self.unpacked() as unpacked:
            size, measured = 0, measuring
            while block := unpacked.stream.read(BLOCK_BYTES):
                size, offset = size + len(block), self._file.tell()
                limits.check_expansion(size, offset)
                if not measured and size > max(EXPANSION_CHECK_BYTES, limits.MAX_EXPANSION * offset):
                    measured = all(self.bytes_blocks(measuring=True))
                reserve()
                yield block
                self._file.seek(offset)

    def blocks(self) -> Iterator[bytes]:
        """Yield the text as UTF-8 with line feeds, in blocks that may end within a line."""
        return self._decoded(self.bytes_blocks(), Decoder(self.encoding, self.first_line))

    def chunks(self, part: int = 0, parts: int = 1) -> Iterator[Chunk]:
        """Yield the text in chunks of whole lines, ready for `split`.

        With `parts` > 1, yield only the part with index `part`; the parts together hold each line once. A
        part of a plain UTF-8 file is a range of its bytes. Other files must be decoded from the start, so
        there a part is every `parts`-th chunk.
        """
        if (
            parts == 1
            or self.packed
            or self.encoding not in (None, "utf-8")
            or b"\n" not in self._raw_start()
        ):
            return islice(_whole_lines(self.blocks(), self.first_line), part, None, parts)
        start, stop = (self._line_start(self.size * k // parts) for k in (part, part + 1))
        # The text before the part decides its encoding and its first line, since a lone CR also ends a line.
        decoder = Decoder(self.encoding, self.first_line)
        for block in self._range(0, start):
            decoder.decode(block)
        return _whole_lines(self._decoded(self._range(start, stop), decoder), decoder.line)

    @cached_property
    def sample(self) -> tuple[Chunk, bool]:
        """The start of the text, for `Format.fits` and the sniffer, and whether it is the whole file.

        It has the opening comments, then `SAMPLE_BYTES` or three lines of data, whichever is longer.
        """
        comments, body = bytearray(), b""
        for chunk in self.chunks():
            if not body:
                found = DATA_LINE.search(chunk.data)
                comments += chunk.data[: found.start()] if found else chunk.data
                body = chunk.data[found.start() :] if found else b""
            else:
                body += chunk.data
            lines = body.split(b"\n", 3)
            end = body.find(b"\n", max(SAMPLE_BYTES, len(body) - len(lines[-1]) - 1)) + 1
            if (len(lines) > 3 and 0 < end < len(body)) or len(comments) > limits.MAX_LINE_BYTES:
                return Chunk(bytes(comments) + body[:end], self.first_line), False
        return Chunk(bytes(comments) + body, self.first_line), True

    def _decoded(self, blocks: Iterable[bytes], decoder: Decoder) -> Iterator[bytes]:
        yield from map(decoder.decode, blocks)
        yield decoder.decode(b"")
        note = "not UTF-8, so read as Windows-1252"
        if decoder.guessed_legacy and note not in self.notes:
            self.notes.append(note)

    def _raw_start(self) -> bytes:
        return next(self._range(0, self.size))

    def _range(self, start: int, stop: int) -> Iterator[bytes]:
        """Yield the raw bytes from `start` to `stop` in blocks."""
        for offset in range(start, stop, BLOCK_BYTES):
            with damage_reported():
                self._file.seek(offset)
                block = self._file.read(min(BLOCK_BYTES, stop - offset))
            reserve()
            yield block

    def _line_start(self, offset: int) -> int:
        """Return the offset of the first line that begins after `offset`, or 0 if `offset` is 0."""
        for block in self._range(offset, self.size) if offset else ():
            if b"\n" in block:
                return offset + block.index(b"\n") + 1
            offset += len(block)
        return offset


class SourcePart(Source):
    """A text in UTF-8 of which this process has only the start, for `sample`, and its own part.

    The part is the file `own`, which begins at `own_line` of the text.
    """

    def __init__(self, start: IO[bytes], name: str, first_line: int, own: IO[bytes], own_line: int) -> None:
        super().__init__(start, name, first_line)
        self._own, self._own_line = own, own_line

    def chunks(self, part: int = 0, parts: int = 1) -> Iterator[Chunk]:
        if parts == 1:
            return super().chunks()
        self._own.seek(0)
        blocks = iter(lambda: self._own.read(BLOCK_BYTES), b"")
        return _whole_lines(self._decoded(blocks, Decoder("utf-8", self._own_line)), self._own_line)


def _whole_lines(blocks: Iterable[bytes], line: int) -> Iterator[Chunk]:
    """Regroup blocks into chunks of whole lines, numbered from `line`."""
    partial_line = bytearray()
    for block in blocks:
        if end := block.rfind(b"\n") + 1:
            yield Chunk(b"".join((partial_line, block[:end])), line)
            line, partial_line = line + count_lines(block), bytearray()
        partial_line += block[end:]
        limits.check_line(len(partial_line), line)
    if partial_line:
        yield Chunk(bytes(partial_line) + b"\n", line)


@contextmanager
def open_source(path: AnyPath) -> Iterator[Source]:
    """Open a file, or standard input for "-". A pipe is copied first, so that it can be read again.

    A `FormatError` raised in the block becomes an `InputError` with the file's name.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file must be given by its path, not as {type(path).__name__}")
    piped = os.fspath(path) == "-"
    name = "standard input" if piped else os.fsdecode(path)
    with named(name), _within_memory(name), ExitStack() as stack:
        try:
            file: IO[bytes] = sys.stdin.buffer if piped else stack.enter_context(open(path, "rb"))
            is_regular = not piped and stat.S_ISREG(os.fstat(file.fileno()).st_mode)
            if not is_regular:
                import shutil
                import tempfile

                pipe, file = file, stack.enter_context(tempfile.SpooledTemporaryFile(MAX_SPOOL_MEMORY))
                shutil.copyfileobj(pipe, file)
        except FileNotFoundError:
            raise FormatError("there is no such file") from None
        except IsADirectoryError:
            raise FormatError("it is a folder, not a file") from None
        except (OSError, ValueError) as error:
            raise FormatError(f"it cannot be read ({getattr(error, 'strerror', None) or error})") from None
        source = Source(file, name)
        source.path = name if is_regular else None
        yield source


@contextmanager
def _within_memory(name: str) -> Iterator[None]:
    """Apply the budget for reading in the block, and name the file if memory runs short."""
    try:
        with reading_budget():
            yield
    except MemoryBudgetError as error:
        raise MemoryBudgetError(f"{name}: {error}") from None
    except MemoryError:
        raise MemoryBudgetError(f"{name}: the machine ran out of memory while reading it") from None


@contextmanager
def seekable(source: Source, *, copy: bool = True) -> Iterator[IO[bytes]]:
    """Copy the decompressed bytes to a temporary file, for a library that reads a binary format.

    Without `copy`, a file that is not packed is given as it is, and `source` may not be read meanwhile.
    """
    if not (copy or source.packed):
        yield source._file
        return
    import tempfile

    with tempfile.TemporaryFile() as file:
        file.writelines(source.bytes_blocks())
        file.seek(0)
        yield file
