"""GML (Himsolt): nested lists of keys and values. Vertices go by their labels, as in NetworkX."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from mfbc.formats import limits
from mfbc.formats.contents import Contents, Format, Request
from mfbc.formats.errors import FormatError, quoted
from mfbc.formats.readers._records import Records
from mfbc.formats.stream.source import Source
from mfbc.runtime.arrays import Flags

GAP = r"(?:\s++|#[^\n]*+)*+"  # White space and comments.
KEY = r'[^\W\d][^\s\[\]"]*+'
# One token. The groups are a closing bracket, a key, its value, and a character that fits none of these.
PAIR = re.compile(rf'{GAP}(?:(\])|({KEY}){GAP}(\[|"[^"]*+"|[^\s\[\]"]++)|(.)|\Z)', re.DOTALL)
UNFINISHED = re.compile(rf'{KEY}{GAP}("[^"]*+)?\Z')  # A pair that the chunk's end cut off.
SIGNATURE = re.compile(
    rf'({GAP}(?!graph\b){KEY}[ \t]++("[^"]*+"|[\d.]++)){{0,9}}{GAP}graph{GAP}\['.encode(), re.I
)
ENTITY = re.compile(r"&(#[0-9]{1,7}|#x[0-9a-fA-F]{1,6}|\w+);")
DIRECTIONS = {"0": False, "1": True, "false": False, "true": True}
# The keys of a record that hold vertex ids, not attributes.
ID_KEYS = {"node": ("id",), "edge": ("source", "target")}


def read(source: Source, request: Request) -> Contents:
    records, graphs, line = Records(request), 0, 1
    path: list[str] = []
    values: dict[str, Any] = {}
    own_directions: list[bool | None] = []  # Gephi gives one to each edge of a mixed graph.
    for key, value, line in _pairs(source):
        if value == "[":
            path.append(key.lower())
            limits.check_nesting(len(path), line)
            graphs += path == ["graph"]
            if len(path) == 2:
                values, opened = {}, line
        elif not key:
            if not path:
                raise FormatError("a ] closes nothing", line)
            if graphs == 1 and len(path) == 2 and path[0] == "graph" and path[1] in ID_KEYS:
                _add_record(records, path[1], values, opened)
                if path[1] == "edge":
                    own_directions.append(DIRECTIONS.get(values.get("directed", [""])[0].lower()))
            path.pop()
        elif len(path) > 1:
            # Nested keys are joined by underscores, except for the coordinates in `graphics`.
            name = (
                key
                if len(path) == 2 or (path[2:] == ["graphics"] and key in ("x", "y", "z"))
                else "_".join([*path[2:], key])
            )
            values.setdefault(name, []).append(value)
        elif graphs == 1 and path == ["graph"]:
            records.graph[key] = _parse_value(value)
    if path:
        raise FormatError(f"the file ends inside {quoted(path[-1])}: it is cut short", line)
    if not graphs:
        raise FormatError("there is no 'graph [' in the file")
    directed = records.graph.pop("directed", None)
    contents = records.contents(strict=True, labelled_by="label")
    contents.one_way = _one_way(directed, own_directions)
    if graphs > 1:
        contents.notes.append(f"only the first of its {graphs} graphs is read")
    return contents


def _one_way(directed: object, own: list[bool | None]) -> bool | Flags | None:
    """Combine the graph's `directed` value with the edges' own, for `Contents.one_way`."""
    default = DIRECTIONS.get(str(directed).lower())
    if default is None and directed is not None:
        raise FormatError(f"'directed' is {quoted(directed)}, not 0 or 1")
    if own.count(None) == len(own):
        return default
    return np.array([bool(default) if one is None else one for one in own])


def _pairs(source: Source) -> Iterator[tuple[str, str, int]]:
    """Yield (key, value as written, line). A list opens with the value "[" and closes with the key ""."""
    rest, line = "", source.first_line
    for chunk in source.chunks():
        text, rest, scanned = rest + chunk.data.decode(), "", 0
        for match in PAIR.finditer(text):
            closing, key, value, stray = match.groups()
            offset = match.start(2 if key else match.lastindex) if match.lastindex else len(text)
            line, scanned = line + text.count("\n", scanned, offset), offset
            if stray:
                if not UNFINISHED.match(text, offset):
                    found = quoted(text[offset : text.find("\n", offset)])
                    raise FormatError(f"expected a key and its value, not {found}", line)
                rest = text[offset:]
                limits.check_line(4 * len(rest), line)
                break
            if key or closing:
                yield key or "", value, line
    if rest:
        raise FormatError("the file ends inside a value: it is cut short", line)


def _add_record(records: Records, kind: str, values: dict[str, list[str]], line: int) -> None:
    """Add a node or an edge to `records`. `values` has every value written for each of its keys."""
    names = []
    for key in ID_KEYS[kind]:
        written = values.pop(key, [])
        if len(written) > 1:
            raise FormatError(f"this {kind} has more than one {key}", line)
        names.append(written[0].strip('"') if written else None)
    if kind == "node":
        columns, record = records.vertices, records.add_vertex(names[0], line)
    else:
        columns, record = records.edges, records.add_edge(names[0], names[1], line, False)
    for name, written in values.items():
        if columns.keeps(name):
            parts = [_parse_value(text, as_text=name == "label") for text in written]
            columns.set(record, name, parts[0] if len(parts) == 1 else parts)


def _parse_value(written: str, as_text: bool = False) -> Any:
    """Convert a value to a string if it is quoted or `as_text` is set, and else to a number if possible."""
    import html

    if written.startswith('"'):
        return ENTITY.sub(lambda entity: html.unescape(entity[0]), written[1:-1])
    for kind in () if as_text else (int, float):
        try:
            return kind(written)
        except ValueError:
            continue
    return written


FORMAT = Format("gml", read, lambda source: SIGNATURE.match(source.head), (".gml",))
