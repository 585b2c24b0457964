"""Write GeoJSON, one feature a line. GDAL's writer rounds coordinates and numbers, so it is not used."""

import json
from typing import Any, BinaryIO

import numpy as np
import pyarrow.compute as pc
import shapely

from mfbc.formats.writers.columns import CHUNK_ROWS, TextChunks, join_rows
from mfbc.formats.writers.layers.fields import features, is_finite, plain_value, warn_of_change
from mfbc.formats.writers.layers.gdal import crs_name
from mfbc.runtime.arrays import Array

# The standard knows only this coordinate system, which needs no mention.
WGS_84 = ("EPSG:4326", "OGC:CRS84")

_encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), default=plain_value).encode


def write_geojson(frame: Any, file: BinaryIO, name: str) -> None:
    """Write a collection of features in their own coordinate system."""
    fields, geometry, crs = features(frame, keeps_lists=True, ignore_case=False)
    infinite = {key: array for key, array in fields.items() if not is_finite(array)}
    warn_of_change("JSON has no infinity, so it is written as null in", map(repr, infinite))
    fields |= {key: pc.if_else(pc.is_finite(array), array, None) for key, array in infinite.items()}
    parts: list[str | TextChunks] = []
    for key, array in fields.items():
        parts += [
            ("," if parts else ',\n{"type":"Feature","properties":{') + f"{_encode(key)}:",
            _values(array),
        ]
    chunks = join_rows([*parts, '},"geometry":', _geometries(geometry), "}"])
    head = f'{{"type":"FeatureCollection","name":{json.dumps(name)},{_crs_member(crs)}"features":['
    file.write(head.encode() + next(chunks, b"").removeprefix(b","))
    file.writelines(chunks)
    file.write(b"\n]}\n")


def _crs_member(crs: Any) -> str:
    """Name a coordinate system as the GeoJSON of 2008 did, which GDAL reads. One without a code is in WKT."""
    if crs is None:
        warn_of_change("the layer has no coordinate system, but readers of GeoJSON will assume WGS 84")
        return ""
    if (code := crs_name(crs)) in WGS_84:
        return ""
    name = f"urn:ogc:def:crs:{code.replace(':', '::')}" if code else crs.to_wkt()
    return f'"crs":{_encode({"type": "name", "properties": {"name": name}})},'


def _values(array: Any) -> TextChunks:
    for start in range(0, len(array), CHUNK_ROWS):
        values = array[start : start + CHUNK_ROWS].to_pylist()
        # One call encodes a whole list far faster, and can be cut up again if no value has a comma.
        texts = _encode(values)[1:-1].split(",")
        yield texts if len(texts) == len(values) else list(map(_encode, values))


def _geometries(geometry: Array) -> TextChunks:
    for start in range(0, len(geometry), CHUNK_ROWS):
        chunk = geometry[start : start + CHUNK_ROWS]
        yield np.where(shapely.is_missing(chunk), "null", shapely.to_geojson(chunk)).tolist()
