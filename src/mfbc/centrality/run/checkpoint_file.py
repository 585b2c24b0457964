"""The checkpoint file. It is written and read a page at a time, so that no rank needs to hold all the sums.

Version 1 has these parts, in order:

1. The line "mfbc checkpoint".
2. A line of JSON with the version and the fields of `Identity`. Under "tally" are the two arrays' lengths.
3. One bit for each vertex, set if that source is done, padded to a whole byte.
4. The sums, as little-endian doubles.
5. The SHA-256 of all the above.

Vertices and sums are those of the problem after the split of any zones and after the named reductions, before
the engine permutes it. In a run of several problems, the option "finished" counts those that are done, and
their final sums come before those of the problem at hand.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import BinaryIO, NamedTuple

import numpy as np

from mfbc.errors import InputError
from mfbc.runtime.arrays import Flags, Floats

MAGIC = b"mfbc checkpoint\n"
VERSION = 1
DIGEST_BYTES = hashlib.sha256().digest_size
READ_BYTES = 1 << 20  # The size of a read, and the longest header.


class Identity(NamedTuple):
    """What must match for a file's sums to belong to a run. The names are JSON keys: do not rename them."""

    graph: str  # The fingerprint of the graph.
    options: dict[str, str]  # A fingerprint of each option that changes the sums.
    reductions: list[str]  # The names of the reductions that were applied, in order.
    reduced: str  # The fingerprint of the reduced problem.


class Header(NamedTuple):
    identity: Identity
    vertices: int
    sums: int


def encoded(header: Header, done: Iterable[Flags], sums: Iterable[Floats]) -> Iterator[bytes]:
    """Yield the bytes of a file. The length of each page of `done` but the last is a multiple of 8."""
    tally = {"vertices": header.vertices, "sums": header.sums}
    line = json.dumps({"version": VERSION, **header.identity._asdict(), "tally": tally})
    digest = hashlib.sha256()
    for part in chain(
        [MAGIC, line.encode(), b"\n"],
        (np.packbits(page).tobytes() for page in done),
        (page.astype("<f8").tobytes() for page in sums),
    ):
        digest.update(part)
        yield part
    yield digest.digest()


def read_header(file: BinaryIO) -> Header:
    """Verify a file, and leave it at its flags. Raise an `InputError` with the cause but no file name."""
    if (start := file.read(len(MAGIC))) != MAGIC:
        raise InputError("it is not a checkpoint, or its first line is damaged" if start else "it is empty")
    line = file.readline(READ_BYTES)
    try:
        fields = json.loads(line)
        version = fields.pop("version")
        if version == VERSION and (body_bytes := _verified_bytes(file)) is not None:
            tally = fields.pop("tally")
            header, first = Header(Identity(**fields), tally["vertices"], tally["sums"]), len(start + line)
            if first + -(-header.vertices // 8) + 8 * header.sums == body_bytes:
                file.seek(first)
                return header
        newer = version > VERSION
    except (ValueError, TypeError, KeyError, AttributeError):
        newer = False
    if newer:
        raise InputError(f"it has format version {version}, and this mfbc reads up to {VERSION}")
    raise InputError("it is damaged: its contents do not match its checksum")


def read_flags(file: BinaryIO, count: int) -> Flags:
    """Read the next flags. Unless they are the last, `count` is a multiple of 8."""
    return np.unpackbits(np.frombuffer(file.read(-(-count // 8)), np.uint8), count=count).view(np.bool_)


def read_sums(file: BinaryIO, count: int) -> Floats:
    return np.frombuffer(file.read(8 * count), "<f8").astype(np.float64)


def _verified_bytes(file: BinaryIO) -> int | None:
    """Return the length of all that precedes the checksum, or None if that does not match it."""
    length, digest = file.seek(0, os.SEEK_END) - DIGEST_BYTES, hashlib.sha256()
    file.seek(0)
    for first in range(0, length, READ_BYTES):
        digest.update(file.read(min(READ_BYTES, length - first)))
    return length if file.read() == digest.digest() else None
