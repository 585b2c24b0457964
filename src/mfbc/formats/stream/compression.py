"""Compressed files and archives, recognised by their magic bytes and opened as streams."""

import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import PurePosixPath
from typing import IO, NamedTuple

from mfbc.errors import InputError
from mfbc.formats.errors import FormatError, listed, quoted

MAX_LAYERS = 4  # Of compression and archiving; a .tar.gz file has two.
# A regular expression for the magic bytes, and the module whose `open` decompresses such a file.
DECOMPRESSORS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": "bz2", rb"\xfd7zXZ\x00": "lzma"}
# The magic bytes of files that cannot be read, with the advice to give.
UNSUPPORTED_MAGIC = {
    b"\x28\xb5\x2f\xfd": "it is packed with Zstandard; pipe it in: zstdcat FILE | mfbc betweenness -",
    b"7z\xbc\xaf\x27\x1c": "it is a 7z archive; unpack it first",
    b"Rar!\x1a\x07": "it is a RAR archive; unpack it first",
    b"\xd0\xcf\x11\xe0": "it is an old or encrypted Office file; save it as .xlsx or CSV",
    b"\x80\x04\x95": "it is a Python pickle, and mfbc never unpickles",
    b"\x80\x05\x95": "it is a Python pickle, and mfbc never unpickles",
}
# zipfile raises RuntimeError for a password or an unknown method, and ValueError for a bad name or offset.
READ_ERRORS = (OSError, EOFError, RuntimeError, ValueError, OverflowError)
COMPRESSION_SUFFIXES = re.compile(r"(\.(gz|bz2|xz|zip|tar|tgz))+$", re.IGNORECASE)
# Patterns that rank the names in an archive. KONECT calls its graph out.*, beside meta.* and ent.* files.
IGNORED_MEMBER = re.compile(r"(^|/)(__MACOSX/|\.[^./]|(readme|licen[cs]e|meta\.|ent\.)[^/]*$)", re.IGNORECASE)
LIKELY_MEMBER = re.compile(r"(^|/)out\.[^/]*$|(edge|link|_net\.)[^/]*$", re.IGNORECASE)
UNLIKELY_MEMBER = re.compile(r"\.(txt|md|html?|pdf|docx?|png|jpe?g)$", re.IGNORECASE)


class Unpacked(NamedTuple):
    """The innermost file, after every layer of compression and archiving has been opened."""

    stream: IO[bytes]
    packed: bool  # Whether there was any such layer.
    name: str  # The file's name, without suffixes such as .gz.
    members: dict[str, int]  # The size of each member, if the format is itself a zip file (.xlsx, .npz).
    notes: tuple[str, ...]  # For the summary line: which member of an archive was taken.


def read_errors() -> tuple[type[Exception], ...]:
    """Return the errors of damaged data. Call it in an `except` clause, which runs only after an error."""
    import lzma
    import tarfile
    import zipfile
    import zlib

    return *READ_ERRORS, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError


@contextmanager
def damage_reported() -> Iterator[None]:
    """Turn the errors that reading or decompressing raises in the block into `FormatError`."""
    try:
        yield
    except InputError:
        raise
    except EOFError:
        raise FormatError("the compressed data ends too soon: the file is cut short") from None
    except read_errors() as error:
        raise FormatError(f"it is damaged or cut short, and cannot be read ({error})") from None


def unpack(stream: IO[bytes], name: str, stack: ExitStack) -> Unpacked:
    """Open each layer of compression and archiving. `stream` must be seekable; `stack` closes the layers."""
    notes: list[str] = []
    members: dict[str, int] = {}
    for layer in range(MAX_LAYERS + 1):
        start = stream.read(512)
        stream.seek(0)
        if cause := next(
            (cause for magic, cause in UNSUPPORTED_MAGIC.items() if start.startswith(magic)), None
        ):
            raise FormatError(cause)
        if module := next((name for magic, name in DECOMPRESSORS.items() if re.match(magic, start)), None):
            stream = stack.enter_context(import_module(module).open(stream))
            continue
        if start[257:263] in (b"ustar\0", b"ustar ") and b"\0" in start[:257]:
            import tarfile

            tar = stack.enter_context(tarfile.TarFile(fileobj=stream))
            files = {member.name: member for member in tar if member.isfile()}
            name = _choose_member(list(files), notes)
            stream = tar.extractfile(files[name]) or stream
            continue
        if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            import zipfile

            archive = stack.enter_context(zipfile.ZipFile(stream))
            parts = (part for part in archive.infolist() if part.filename and not part.is_dir())
            members = {part.filename: part.file_size for part in parts}
            if not _is_document(members):
                name, members = _choose_member(list(members), notes), {}
                stream = stack.enter_context(archive.open(name))
                continue
            stream.seek(0)
        plain_name = COMPRESSION_SUFFIXES.sub("", PurePosixPath(name).name)
        return Unpacked(stream, layer > 0, plain_name, members, tuple(notes))
    raise FormatError(f"it is packed more than {MAX_LAYERS} times over, which is past the limit")


def _is_document(members: dict[str, int]) -> bool:
    """Test whether a zip file is an Office document, a NumPy file or Shapefiles, to be taken whole."""
    if "content.xml" in members and "mimetype" in members:
        raise FormatError("it is an OpenDocument file; save it as .xlsx or CSV")
    if stems := tuple(name[: -len("shp")].lower() for name in shapefiles(members)):
        # A table of edges wins over the Shapefiles that come with it.
        others = [name for name in members if not name.lower().startswith(stems)]
        if not any(LIKELY_MEMBER.search(name) and not IGNORED_MEMBER.search(name) for name in others):
            return True
    return "[Content_Types].xml" in members or any(name.endswith(".npy") for name in members)


def shapefiles(names: Iterable[str]) -> list[str]:
    """Return the .shp files among the members of an archive."""
    return [name for name in names if name.lower().endswith(".shp") and not IGNORED_MEMBER.search(name)]


def _choose_member(names: list[str], notes: list[str]) -> str:
    """Return the one member of an archive that can be the graph, and add the choice to `notes`."""
    files = [name for name in names if not IGNORED_MEMBER.search(name)] or names
    if not files:
        raise FormatError("the archive is empty")
    best = (
        [*filter(LIKELY_MEMBER.search, files)]
        or [name for name in files if not UNLIKELY_MEMBER.search(name)]
        or files
    )
    if len(best) > 1:
        raise FormatError(f"the archive holds several files ({listed(files)}); unpack the one with the graph")
    if len(files) > 1:
        notes.append(f"took {quoted(best[0])} of the archive's {len(files)} files")
    return best[0]
