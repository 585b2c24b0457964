"""Layers of points, such as homes or shops, as weights on the nearest junctions."""

from typing import Any

import numpy as np

from mfbc.errors import InputError
from mfbc.graph.columns import INDEX_NAMES, listed, name_words, normalized_name
from mfbc.graph.lines.building import as_frame
from mfbc.graph.lines.ground import Ground, on_arrays
from mfbc.graph.lines.layer import cells_at, field_names
from mfbc.graph.lines.polylines import check_places
from mfbc.graph.origin import Origin, counted, warn_of_guess
from mfbc.graph.weights import checked_weights
from mfbc.runtime.arrays import Floats, Offsets

# Usual names of a column of weights, the best first.
WEIGHT_NAMES = (
    *("weight", "weights", "w", "population", "pop", "residents", "inhabitants", "people", "households"),
    *("dwellings", "jobs", "employees", "trips", "count"),
)
# If half of the points move farther than this many metres, they probably belong to another place.
MAX_MEDIAN_METRES = 1000


def at_junctions(points: Any, origin: Origin | None, role: str) -> tuple[Floats, str]:
    """Return each vertex's weight from the points nearest to it, and a note on how far they moved.

    `role` is "sources" or "targets".
    """
    from scipy.spatial import KDTree

    if origin is None or origin.layer is None or origin.coordinates is None:
        raise InputError(
            f"{role} is a layer of points, but the graph is no layer of lines; give vertex labels"
        )
    frame, junctions = as_frame(points), np.flatnonzero(~np.isnan(origin.coordinates[:, 0]))
    ground = Ground(origin.layer.frame.crs, origin.coordinates[junctions])
    try:
        xy, row = _coordinates(frame)
        xy = _reprojected(xy, frame.crs, ground, role)
        weights, weight_note = _weights(frame, row, role)
    except InputError as error:
        raise InputError(f"{role}: {error}") from None
    nearest = junctions[KDTree(ground.to_plane(origin.coordinates[junctions])).query(ground.to_plane(xy))[1]]
    ways = np.stack([xy, origin.coordinates[nearest]], axis=1).reshape(-1, 2)
    moved, unit = ground.segment_lengths(ways, np.arange(0, len(ways), 2)), " m" * bool(ground.crs)
    if ground.crs and np.median(moved) > MAX_MEDIAN_METRES:
        warn_of_guess(
            f"{role}: half of the points are over {np.median(moved):,.0f} m from any junction; check that "
            "they lie in the layer's area, and that their coordinate system is right"
        )
    farthest = f"{moved.max():,.1f}" if ground.crs else f"{moved.max():.4g}"
    reached = counted(len(np.unique(nearest)), "junction")
    notes = [f"{counted(len(xy), 'point')} moved to {reached}, by at most {farthest}{unit}", weight_note]
    if without := len(frame) - len(np.unique(row)):
        notes.append(f"{counted(without, 'row')} without a point")
    by_vertex = np.bincount(nearest, weights, len(origin.coordinates)).astype(np.float64)
    return by_vertex, f"{role}: {'; '.join(notes)}"


def _coordinates(frame: Any) -> tuple[Floats, Offsets]:
    """Return the coordinates of each point, and its row."""
    import shapely

    geometries = np.asarray(frame.geometry.array, object)
    for row in np.flatnonzero((shapely.get_dimensions(geometries) > 0) & ~shapely.is_empty(geometries))[:1]:
        raise InputError(
            f"row {row + 1:,} is a {geometries[row].geom_type.lower()}, but points are needed; take the "
            "centroids first"
        )
    xy, rows = shapely.get_coordinates(geometries, return_index=True)
    if not len(xy):
        raise InputError("the layer has no points")
    check_places(xy, lambda point: rows[point])
    return xy, rows


def _reprojected(xy: Floats, crs: Any, ground: Ground, role: str) -> Floats:
    """Return points of the system `crs` in that of the lines."""
    import pyproj

    crs = Ground(crs, xy).crs
    if (crs is None) != (ground.crs is None):
        lacking = "points" if crs is None else "lines"
        warn_of_guess(
            f"{role}: the {lacking} have no coordinate system, so both layers are taken to have the same"
        )
    elif crs != ground.crs:
        try:
            transformer = pyproj.Transformer.from_crs(crs, ground.crs, always_xy=True)
            xy = np.column_stack(on_arrays(transformer.transform, *xy.T))
        except pyproj.exceptions.ProjError:
            raise InputError(f"there is no way from {crs.name} to the lines' system, {ground.name}") from None
        if not np.isfinite(xy).all():
            raise InputError(f"some points lie outside the lines' coordinate system, {ground.name}")
    ground.check(xy)
    return xy


def _weights(frame: Any, row: Offsets, role: str) -> tuple[Floats, str]:
    """Return each point's weight, and the note on where it comes from. A row's points share its weight.

    The column of weights has a usual name, or is the only one and holds numbers that are no ids.
    """
    names = field_names(frame)
    by_plain_name = {normalized_name(name): name for name in reversed(names)}
    numeric = [
        name
        for name in names
        if frame[name].dtype.kind in "iuf" and normalized_name(name) not in INDEX_NAMES and not _is_id(name)
    ]
    chosen = [by_plain_name[name] for name in WEIGHT_NAMES if name in by_plain_name]
    if not chosen and len(names) == len(numeric) == 1:
        chosen = numeric
        warn_of_guess(
            f"{role}: the only column, {names[0]!r}, is taken for the points' weights; name it weight "
            f"(--{role[:-1]}-weight COLUMN), or give the geometry alone (--{role[:-1]}-weight none)"
        )
    points = np.bincount(row)[row]
    if not chosen:
        unused = f", with {listed(numeric)} unused (a column named weight would count)" if numeric else ""
        return 1 / points, f"each weighs 1{unused}"
    column = frame[chosen[0]]
    cells, name_cell = cells_at(column, row)
    weights = checked_weights(cells, len(row), name_cell)
    return weights / points, f"weights from column {column.name!r}"


def _is_id(name: Any) -> bool:
    return any(word.endswith("id") or word in ("code", "ref", "number") for word in name_words(str(name)))
