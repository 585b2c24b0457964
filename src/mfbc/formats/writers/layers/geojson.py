"""Write GeoJSON, one feature a line. GDAL's writer rounds coordinates and numbers, so it is not used."""

import json
from typing import Any, BinaryIO

import numpy as np
import shapely

from mfbc.errors import InputError
from mfbc.formats.layers.columns import cells
from mfbc.formats.writers.columns import CHUNK_ROWS, TextChunks, join_rows
from mfbc.formats.writers.layers.fields import features, id_format, plain_value, warn_of_change
from mfbc.runtime.arrays import Array

# The standard knows only this coordinate system, which needs no mention.
WGS_84 = (("EPSG", "4326"), ("OGC", "CRS84"))

_dumps = json.JSONEncoder(
    ensure_ascii=False, allow_nan=False, skipkeys=True, separators=(",", ":"), default=plain_value
).encode


def write_geojson(frame: Any, file: BinaryIO, name: str) -> None:
    """Write a collection of features in their own coordinate system."""
    has_ids = id_format(frame) == "geojson"
    columns, geometry, crs = features(frame, with_index=not has_ids, any_case=False)
    parts: list[str | TextChunks] = [',\n{"type":"Feature",', *([_ids(frame.index)] if has_ids else [])]
    infinite: dict[str, None] = {}
    for number, (key, column) in enumerate(columns.items()):
        parts += [("," if number else '"properties":{') + f"{_dumps(key)}:", _values(column, key, infinite)]
    chunks = join_rows([*parts, '},"geometry":', _geometries(geometry), "}"])
    head = f'{{"type":"FeatureCollection","name":{_dumps(name)},{_crs_member(crs)}"features":['
    try:
        file.write(head.encode() + next(chunks, b"").removeprefix(b","))
        file.writelines(chunks)
    except UnicodeEncodeError as error:
        text = error.object[error.start : error.end]
        raise InputError(f"{text!r} is not valid Unicode, and cannot be written") from None
    file.write(b"\n]}\n")
    warn_of_change("JSON has no infinity, so it is written as null in", map(repr, infinite))


def _crs_member(crs: Any) -> str:
    """Name a coordinate system as the GeoJSON of 2008 did, which GDAL reads. One without a code is in WKT."""
    if crs is None:
        warn_of_change("the layer has no coordinate system, but most readers of GeoJSON will assume WGS 84")
        return '"crs":null,'
    # At 70, PROJ finds a system that differs only in its name, but also guesses at an unknown datum.
    is_vague = crs.is_bound or crs.datum is None or "unknown" in crs.datum.name.lower()
    if (code := crs.to_authority(min_confidence=100 if is_vague else 70)) in WGS_84:
        return ""
    if code is None:
        warn_of_change(
            "the coordinate system has no code, so GeoJSON gets its WKT, which not all readers take"
        )
    name = f"urn:ogc:def:crs:{'::'.join(code)}" if code else crs.to_wkt()
    return f'"crs":{_dumps({"type": "name", "properties": {"name": name}})},'


def _values(column: Any, name: str, infinite: dict[str, None]) -> TextChunks:
    """Format a column's values. If one is infinite, it becomes null and the `name` is noted."""
    for start in range(0, len(column), CHUNK_ROWS):
        values = cells(column.take(np.arange(start, min(start + CHUNK_ROWS, len(column)))))
        try:
            text = _dumps(values)
        except ValueError:
            infinite[name] = None
            text = json.dumps(values, default=plain_value, skipkeys=True)
            text = _dumps(values := json.loads(text, parse_constant=lambda _: None))
        # One call encodes a whole list far faster, and it can be cut up again if no value has a comma.
        texts = text[1:-1].split(",")
        yield texts if len(texts) == len(values) else list(map(_dumps, values))


def _ids(index: Any) -> TextChunks:
    for texts in _values(index, "id", {}):
        yield ["" if text == "null" else f'"id":{text},' for text in texts]


def _geometries(geometry: Array) -> TextChunks:
    for start in range(0, len(geometry), CHUNK_ROWS):
        chunk = geometry[start : start + CHUNK_ROWS]
        yield np.where(shapely.is_missing(chunk), "null", shapely.to_geojson(chunk)).tolist()
