"""Scores as a GeoDataFrame: the input's rows with a column for each score, or the vertices as points."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from mfbc.errors import InputError
from mfbc.graph.graph import Graph
from mfbc.graph.origin import Attributes, Origin
from mfbc.graph.pairs import count_own_edges
from mfbc.runtime.arrays import Array
from mfbc.runtime.extras import require


def check_geometry(graph: Graph) -> Origin:
    """Return the graph's origin, unless its vertices have no known place on the earth or in a layer."""
    origin = graph.origin
    if origin is None or origin.coordinates is None:
        raise InputError("the graph has no geometry, as it was not made from a layer of lines")
    require("geopandas", "a layer of scores")
    if origin.layer is None and _crs(origin) is None:
        raise InputError(
            "the graph has no geometry, as its vertices' coordinates are in no known coordinate system; "
            "make it from a layer of lines, such as the edges of osmnx.graph_to_gdfs"
        )
    return origin


def scored_frame(
    graph: Graph,
    noun: str,
    scores: dict[str, Array],
    short: dict[str, str] | None = None,
    any_case: bool = False,
) -> Any:
    """Return the "vertices" or the "edges" with a column for each score, under any `short` name of it.

    A score replaces the columns that have either of its names, with `any_case` in any letter case.
    """
    origin = check_geometry(graph)
    if noun == "vertices":
        frame = _points(graph, origin)
    else:
        frame = origin.layer.frame.copy() if origin.layer else _lines(graph, origin)
    for full_name, values in scores.items():
        name = (short or {}).get(full_name, full_name)
        if same := [own for own in frame if (str(own).lower() if any_case else own) in (name, full_name)]:
            warnings.warn(f"the new scores replace the input's column {same[0]!r}", stacklevel=2)
            if same != [name]:
                frame = frame.drop(columns=same)
        frame[name] = values.copy()
    return frame


def _crs(origin: Origin) -> Any:
    """Return a layer's coordinate system; or the graph's attribute `crs`, or WGS 84 for degrees; or None."""
    import pyproj

    if origin.layer:
        return origin.layer.frame.crs
    stated = None
    with suppress(pyproj.exceptions.CRSError):
        stated = pyproj.CRS((origin.attributes or Attributes()).graph.get("crs", ""))
    if not origin.geographic or (stated is not None and stated.is_geographic):
        return stated
    return None if stated or (np.abs(np.asarray(origin.coordinates)) > (360, 90)).any() else "EPSG:4326"


def _frame(origin: Origin, columns: dict[str, Array], geometry: Array) -> Any:
    import geopandas

    return geopandas.GeoDataFrame(columns, geometry=geometry, crs=_crs(origin), copy=True).infer_objects()


def _points(graph: Graph, origin: Origin) -> Any:
    """Return the vertices with their labels. One without a place has no geometry."""
    import shapely

    xy: Any = origin.coordinates
    points = np.where(np.isfinite(xy).all(axis=1), shapely.points(xy), np.array(None))
    return _frame(origin, {"vertex": graph.labels.values}, points)


def _lines(graph: Graph, origin: Origin) -> Any:
    """Return the edges of a graph that is no layer. One without OSMnx's `geometry` is a straight line."""
    import shapely

    count, places = count_own_edges(graph), np.asarray(origin.coordinates)
    tails, heads = graph.tails[:count], graph.heads[:count]
    xy = np.stack([places[tails], places[heads]], axis=1)
    placed, lines = np.isfinite(xy).all(axis=(1, 2)), np.full(count, None, object)
    lines[placed] = shapely.linestrings(xy[placed])
    columns = {"source": graph.labels.values[tails], "target": graph.labels.values[heads]}
    if origin.edge_keys is not None:
        columns["key"] = np.fromiter(origin.edge_keys[:count], object)
    for name, values in (origin.attributes or Attributes()).edges.items():
        if name == "geometry":
            texts = [text if isinstance(text, str) else None for text in values[:count]]
            drawn = shapely.from_wkt(np.array(texts, object), on_invalid="ignore")
            lines = np.where(shapely.is_missing(drawn), lines, drawn)
        else:
            columns.setdefault(name, np.array(values[:count], object))
    return _frame(origin, columns, lines)
