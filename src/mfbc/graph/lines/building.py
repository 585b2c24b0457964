"""The steps from a GeoDataFrame of lines to the edges of a graph."""

import math
import sys
from collections import Counter
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from mfbc.errors import InputError
from mfbc.graph.adapters.conversion import Converted, Request
from mfbc.graph.labels import Labels
from mfbc.graph.lines.ground import Ground
from mfbc.graph.lines.junctions import join
from mfbc.graph.lines.layer import Layer, cells_at, field_names
from mfbc.graph.lines.oneway import BACKWARD, BOTH, directions
from mfbc.graph.lines.polylines import Polylines, check_places, line_parts, points_of
from mfbc.graph.lines.review import review
from mfbc.graph.lines.splitting import TOUCH_METRES, split_lines
from mfbc.graph.origin import counted
from mfbc.graph.weights import edge_weights
from mfbc.runtime.arrays import Array, Floats, Offsets
from mfbc.runtime.extras import require

# Without a coordinate system the unit is unknown, and a typical line is taken to be this many metres long.
TYPICAL_LINE_METRES = 100


class LineOptions(NamedTuple):
    """The options of `Graph.from_lines` that no other input has."""

    snap: Any = 0
    split: bool = False
    oneway: Any = None


def as_frame(lines: Any) -> Any:
    """Return a copy of a GeoDataFrame, or a new one for a GeoSeries or a list of Shapely's geometries."""
    require("geopandas", "a layer of lines")
    import geopandas

    if not isinstance(lines, geopandas.GeoDataFrame):
        try:
            has_column = hasattr(lines, "columns") and "geometry" in lines.columns
            return (
                geopandas.GeoDataFrame(lines.copy()) if has_column else geopandas.GeoDataFrame(geometry=lines)
            )
        except (TypeError, ValueError, KeyError, AttributeError):
            remedy = (
                "; read a file with mfbc.read(path)"
                if isinstance(lines, str) or hasattr(lines, "parent")
                else ""
            )
            raise InputError(
                f"a {type(lines).__name__} is no layer of lines; give a GeoDataFrame{remedy}"
            ) from None
    return lines.copy()


def has_geometry(obj: Any) -> bool:
    """Tell whether an object is a GeoSeries, or a GeoDataFrame that still has its geometry."""
    if (geopandas := sys.modules.get("geopandas")) is None:
        return False
    if isinstance(obj, geopandas.GeoDataFrame):
        return obj.active_geometry_name in obj.columns
    return isinstance(obj, geopandas.GeoSeries)


def from_lines(frame: Any, request: Request, options: LineOptions, name: str | None = None) -> Converted:
    """Convert a GeoDataFrame, which the graph keeps. Its geometry decides the ends. `name` is the layer's."""
    snap: Any = options.snap
    if isinstance(snap, bool) or not isinstance(snap, Real) or not 0 <= float(snap) < math.inf:
        raise InputError(f"snap must be a distance of 0 or more in metres, not {snap!r}")
    snap = float(snap)
    if options.oneway is not None and request.directed is False:
        raise InputError(
            "a column of one-way streets makes the graph directed, but it was asked to be undirected"
        )
    ways = None if options.oneway is None else directions(_column(frame, request, options.oneway))
    lines, ground, others = measured_lines(frame)
    touch = TOUCH_METRES * (1 if ground.crs else lines.typical_length() / TYPICAL_LINE_METRES)
    notes, parts = [], len(lines.row)
    if options.split:
        lines, junctions = split_lines(lines, snap, touch)
        notes.append(f"{counted(parts, 'line')} split into {len(lines.row):,}")
    else:
        junctions = join(lines, snap)
    notes += [f"ends within {snap:g}{' m' * bool(ground.crs)} joined"] * bool(snap)
    tails, heads = junctions.ends.T.copy()
    edges = Converted(Labels.numbered(0, len(junctions.point)), tails, heads)
    edges.one_way, edges.reason = (
        (None, "") if request.directed else (False, "unless --oneway names a column")
    )
    if ways is not None:
        edges.tails, edges.heads = np.where(ways[lines.row] == BACKWARD, (heads, tails), (tails, heads))
        edges.one_way, edges.reason = ways[lines.row] != BOTH, f"by column {options.oneway!r}"
        edges.always_directed = True
    lengths = ground.line_lengths(lines)
    layer = Layer(frame, lines.row, _shares(lines.row, lengths), name, joined=True)
    set_weights(edges, layer, lengths, ground, request)
    edges.details = placed(layer, lines.xy[junctions.point])
    component_note, doubts = review(lines, junctions, touch, options.split)
    edges.notes += [*notes, *_unused_notes(len(frame), lines.row, others), component_note]
    edges.doubts += doubts
    return edges


def measured_lines(frame: Any) -> tuple[Polylines, Ground, Counter[str]]:
    """Return a frame's lines, their ground, and the counts of its other geometries, unless those prevail."""
    if not has_geometry(frame):
        raise InputError("the layer has no column of geometries")
    parts, row, others = line_parts(frame.geometry.array)
    if others.total() > len(parts) or not len(parts):
        found = " and ".join(counted(count, kind.lower()) for kind, count in others.most_common(2))
        held = (
            f"has {found}, and {counted(len(parts), 'line') if len(parts) else 'no lines'}"
            if others
            else "has no lines"
        )
        raise InputError(
            f"the layer {held}; a network needs a layer of lines, such as the centre lines of streets"
        )
    xy, start = points_of(parts)
    check_places(xy, lambda point: row[np.searchsorted(start, point, side="right") - 1])
    ground = Ground(frame.crs, xy)
    return Polylines(xy, ground.to_plane(xy), start, row), ground, others


def placed(layer: Layer, junctions: Floats) -> dict[str, Any]:
    """Return the fields of `Origin` for a layer whose vertices lie at these points."""
    crs = layer.frame.crs
    return {"layer": layer, "coordinates": junctions, "geographic": crs is not None and crs.is_geographic}


def set_weights(edges: Converted, layer: Layer, lengths: Floats, ground: Ground, request: Request) -> None:
    """Weigh the edges by their lengths, unless a column or no weights are asked for."""
    strength = request.strength
    if request.weight is False:
        return
    if request.weight in (None, True) and not strength:
        edges.weights, edges.weight_name = lengths, "the geometry"
        edges.notes.append(ground.note)
        if ground.crs is None:
            edges.doubts.append(
                "the layer has no coordinate system, so lengths, cutoffs and snap are in its own units; "
                "if those are degrees, assign a system to the layer"
            )
        return
    column = _column(layer.frame, request, request.weight)
    cells, name_cell = cells_at(column, layer.row)
    values: Array = edge_weights(cells, edges.tails, edges.heads, strength, name_cell)
    if (layer.share < 1).any():  # The pieces of a row divide its length, or its time, among them.
        share = np.where(layer.share > 0, layer.share, 1)  # A piece without a length is a loop.
        values = values / share if strength else values * share
    edges.weights, edges.weight_name = values, f"column {column.name!r}"


def _column(frame: Any, request: Request, wanted: Any) -> Any:
    names = field_names(frame)
    return frame[names[replace(request, weight=wanted).choose_weight(names, "column")]]


def _shares(row: Offsets, lengths: Floats) -> Floats:
    """Return each line's share of its row's length. The lines of a row that has no length share alike."""
    total = np.bincount(row, lengths)[row]
    return np.divide(lengths, total, out=1 / np.bincount(row)[row], where=total > 0)


def _unused_notes(rows: int, row: Offsets, others: Counter[str]) -> list[str]:
    notes = [f"{counted(count, kind.lower())} ignored" for kind, count in others.items()]
    if without := rows - int(np.count_nonzero(np.bincount(row))):
        notes.append(f"{counted(without, 'row')} without a line")
    return notes
