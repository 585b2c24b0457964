"""Detection of a file's text encoding, and its conversion to UTF-8 with line feeds."""

import codecs
import re

import numpy as np

from mfbc.formats.errors import FormatError, quoted

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
LEGACY_ENCODING = "cp1252"
XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.:-]+)""")


def stated_encoding(start: bytes) -> str | None:
    """Return the encoding shown by a byte-order mark, by zero bytes or by an XML declaration.

    None means that there is no such evidence, and `Decoder` decides at the first non-ASCII byte.
    """
    if marked := next((name for mark, name in BYTE_ORDER_MARKS.items() if start.startswith(mark)), None):
        return marked
    # In UTF-16 without a mark, ASCII characters put a zero in every second byte.
    even, odd = start[0:256:2].count(0), start[1:256:2].count(0)
    if max(even, odd) > len(start[:256]) // 8 + 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if not (declared := XML_DECLARATION.match(start)):
        return None
    name = declared[1].decode()
    if re.match("utf|ucs|unicode|(us-)?ascii", name, re.IGNORECASE):
        return None  # Editors convert between Unicode encodings without updating the declaration.
    try:
        if b"<?xml".decode(name) == "<?xml" and not re.search("escape|idna", codecs.lookup(name).name):
            return name
    except (LookupError, UnicodeError):
        pass
    raise FormatError(f"the declared encoding {quoted(name)} is unknown", 1)


def preview(start: bytes) -> bytes:
    """Convert a file's first bytes to UTF-8 for format recognition, tolerating invalid characters."""
    if encoding := stated_encoding(start):
        start = start.decode(encoding, "replace").encode()
    return _normalize_newlines(start.replace(codecs.BOM_UTF8, b""))


def count_lines(text: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))  # Far faster than bytes.count.


def count_line_ends(text: bytes) -> int:
    """Count the lines of text that is not yet decoded, where CR and CR LF end a line too."""
    return count_lines(_normalize_newlines(text))


class Decoder:
    """An incremental converter to UTF-8 with line feeds, which takes a file's blocks in order.

    With `encoding=None`, the first non-ASCII block decides between UTF-8 and Windows-1252. `line` is the
    number of the line in which the next block begins.
    """

    def __init__(self, encoding: str | None, line: int = 1) -> None:
        self.encoding, self.line = encoding, line
        self.guessed_legacy = False
        self._pending = b""  # The first bytes of a character that the last block's end split.
        self._after_return = False  # Whether the last block ended in CR, perhaps half of a CR LF.

    def decode(self, block: bytes) -> bytes:
        """Convert the next block. Pass an empty block at the end of the file."""
        text = self._as_utf8(self._pending + block, final=not block)
        if self._after_return and text:
            text, self._after_return = text.removeprefix(b"\n"), False
        self._after_return |= text.endswith(b"\r")
        text = _normalize_newlines(text)
        if b"\0" in text:
            line = self.line + text.count(b"\n", 0, text.index(b"\0"))
            raise FormatError(
                "it holds a zero byte: the file is damaged, or in no format that mfbc reads", line
            )
        self.line += count_lines(text)
        # Ctrl-Z is the end-of-file mark of DOS.
        return text.replace(b"\x1a", b"") if b"\x1a" in text else text

    def _as_utf8(self, data: bytes, final: bool) -> bytes:
        self._pending = b""
        if self.encoding in (None, "utf-8", LEGACY_ENCODING) and data.isascii():
            return data
        decoder = codecs.getincrementaldecoder(self.encoding or "utf-8")()
        try:
            text = decoder.decode(data, final)
        except UnicodeError as error:
            before = data[: getattr(error, "start", 0)].decode(self.encoding or "utf-8", "replace")
            if self.encoding is None and not _mostly_utf8(data):
                self.encoding, self.guessed_legacy = LEGACY_ENCODING, True
                return self._as_utf8(data, final)
            line = self.line + count_lines(_normalize_newlines(before.encode()))
            cause = f"the text is not valid {(self.encoding or 'utf-8').upper()} here; save the file as UTF-8"
            if self.guessed_legacy:
                cause = "the text is neither UTF-8 nor Windows-1252; if it is text, save it as UTF-8"
            raise FormatError(cause, line) from None
        self._pending = decoder.getstate()[0]
        if self.encoding is None and not text.isascii():
            self.encoding = "utf-8"
        return text.replace("\ufeff", "").encode()  # Concatenated files have byte-order marks inside.


def _mostly_utf8(data: bytes) -> bool:
    """Test whether invalid UTF-8 has so many valid multi-byte characters that it must mix encodings.

    Windows-1252 text forms such a character only by rare chance.
    """
    text = data.decode("utf-8", "replace")
    invalid = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", "ignore")) - invalid
    return 4 * valid >= invalid


def _normalize_newlines(text: bytes) -> bytes:
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text
