"""GeoJSON (RFC 7946), with the member "crs" of its 2008 version.

It is parsed as any other JSON. GDAL would follow a "crs" that is a link, turn texts into dates, and read a
malformed geometry as a missing one.
"""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any

import numpy as np

from mfbc.formats.contents import Format, Request
from mfbc.formats.errors import FormatError, quoted
from mfbc.formats.layers.files import LAYER_OPTIONS, FileLayer, require_libraries
from mfbc.formats.readers._json import STRING, Object, inner_object, load
from mfbc.formats.stream.source import Source
from mfbc.runtime.budget import reserve

SUFFIX = ".geojson"
# The type, or else the start of the features, since the type may come last.
FEATURES = re.compile(
    rb'"type"\s*:\s*"Feature(Collection)?"|"features"\s*:\s*\[\s*\{\s*"(geometry"|bbox"|type"\s*:\s*"Feature")'
)
DEFAULT_CRS = "EPSG:4326"
# An authority and a code: alone, in a URN, or in OGC's address for them, which is only a name.
CRS_NAME = (
    r"(?:urn:(?:x-)?ogc:def:crs:|https?://www\.opengis\.net/def/crs/)?([A-Z]\w*)[:/](?:[\d.]*[:/])?([\w.]+)"
)
POSITION_BYTES = 130  # A list of two floats.


def is_geojson(source: Source) -> bool:
    """Tell whether the outermost object has features. Those inside node-link data do not count."""
    head = source.head
    if not head.lstrip().startswith(b"{"):
        return False
    if source.suffix == SUFFIX and b'"nodes"' not in head:
        return True
    depth, start = 0, 0
    for found in FEATURES.finditer(head):
        between, start = STRING.sub(b"", head[start : found.start()]), found.start()
        depth += between.count(b"{") - between.count(b"}")
        if depth == 1:
            return True
    return False


@contextmanager
def _without_cycle_collection() -> Iterator[None]:
    """Pause the garbage collector. JSON has no cycles, and seeking them among its lists doubles the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_cycle_collection()
def read(source: Source, request: Request) -> FileLayer:
    require_libraries("GeoJSON")
    import pandas as pd

    from mfbc.formats.layers.columns import json_column, with_geometry

    reserve(POSITION_BYTES * sum(block.count(b"[") for block in source.bytes_blocks()))
    data = load(source)
    features = _features(data)
    rows = [inner_object(feature, "properties") for feature in features]
    names = dict.fromkeys(chain.from_iterable(rows))
    reserve(8 * len(names) * len(rows))
    columns = {name: json_column([row.get(name) for row in rows]) for name in names}
    table = pd.DataFrame(columns, pd.RangeIndex(len(rows)))
    frame = with_geometry(table, _geometries([one["geometry"] for one in features]), _crs(data))
    ids = [feature.get("id") for feature in features]
    if any(one is not None for one in ids):
        is_integer = all(type(one) is int and abs(one) < 2**63 for one in ids)
        frame.index = pd.Index(ids, np.int64 if is_integer else object, tupleize_cols=False)
        frame.attrs["feature_ids"] = "geojson"
    name = data.get("name")
    return request.wanted.only(FileLayer(frame, name if name and isinstance(name, str) else None))


def _features(data: Any) -> list[Object]:
    """Return the features of a collection, or the single one."""
    kind = data.get("type") if isinstance(data, dict) else None
    features = [data] if kind == "Feature" else data.get("features") if kind == "FeatureCollection" else None
    if not isinstance(features, list):
        raise FormatError('GeoJSON is an object of the type "FeatureCollection", with a list in "features"')
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, dict) or "geometry" not in feature:
            raise FormatError('it is not an object with a "geometry"', number, "feature")
        if not isinstance(feature.get("properties") or {}, dict):
            raise FormatError('its "properties" are not an object', number, "feature")
    return features


def _crs(data: Object) -> Any:
    """Return the coordinate system. A null "crs" says that it is unknown."""
    import pyproj

    if data.get("crs", DEFAULT_CRS) in (None, DEFAULT_CRS):
        return data.get("crs", DEFAULT_CRS)
    crs = inner_object(data, "crs")
    kind, properties = str(crs.get("type")).lower(), inner_object(crs, "properties")
    name = f"EPSG:{properties.get('code')}" if kind == "epsg" else str(properties.get("name"))
    found = re.fullmatch(CRS_NAME, name, re.IGNORECASE)
    if kind not in ("name", "epsg") or not (found or pyproj.crs.is_wkt(name)):
        raise FormatError(
            'its "crs" is neither a code, such as EPSG:27700, nor WKT, and a link is never followed'
        )
    try:
        if not found:
            return pyproj.CRS.from_wkt(name)
        return DEFAULT_CRS if found[2].upper() == "CRS84" else pyproj.CRS.from_authority(*found.groups())
    except pyproj.exceptions.CRSError:
        raise FormatError(f"its coordinate system {quoted(name)} is unknown") from None


def _geometries(objects: list[Any]) -> Any:
    """Return Shapely's geometries. Simple lines, which are most of a network, are made all at once."""
    import shapely

    geometries = np.full(len(objects), None, object)
    lines = [
        row for row, one in enumerate(objects) if isinstance(one, dict) and one.get("type") == "LineString"
    ]
    try:
        paths = [objects[row]["coordinates"] for row in lines]
        points = np.array(list(chain.from_iterable(paths)))
        if points.dtype.kind in "if" and np.isfinite(points).all():
            owners = np.repeat(lines, list(map(len, paths)))
            shapely.linestrings(points, indices=owners, out=geometries)
    except (KeyError, TypeError, ValueError, shapely.errors.ShapelyError):
        geometries[:] = None  # They differ in their dimensions, or the loop below finds the faulty one.
    for row in np.flatnonzero(shapely.is_missing(geometries)).tolist():
        if objects[row] is not None:
            try:
                geometries[row] = _geometry(objects[row])
            except (
                LookupError,
                TypeError,
                ValueError,
                OverflowError,
                AttributeError,
                shapely.errors.ShapelyError,
            ):
                raise FormatError("its geometry is malformed", row + 1, "feature") from None
    return geometries


def _geometry(geometry: Object) -> Any:
    import shapely.geometry

    if geometry["type"] == "GeometryCollection":
        return shapely.GeometryCollection(list(map(_geometry, geometry["geometries"])))
    coordinates = _positions(geometry["coordinates"])
    return shapely.geometry.shape({"type": geometry["type"], "coordinates": coordinates})


def _positions(nested: list[Any]) -> list[Any]:
    """Check that nested lists end in finite numbers, and cut each position to x, y and z."""
    if isinstance(nested, list) and all(isinstance(one, list) for one in nested):
        return list(map(_positions, nested))
    if not all(type(one) in (int, float) and abs(one) < np.inf for one in nested[:3]):
        raise ValueError
    return nested[:3]


FORMAT = Format("geojson", read, is_geojson, (SUFFIX,), options=LAYER_OPTIONS)
