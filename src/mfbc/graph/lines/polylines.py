"""The lines of a layer as one array of points, without their Z and M values."""

from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mfbc.errors import InputError
from mfbc.runtime.arrays import Floats, Offsets

# Shapely's numbers for the types of geometry. From MULTIPOINT on, they have parts.
LINESTRING, LINEARRING, MULTIPOINT = 1, 2, 4


class Polylines(NamedTuple):
    """Lines of two or more points. *Segment* i goes from point i to point i + 1 of the same line."""

    xy: Floats  # By point: its coordinates, as the layer has them.
    plane: Floats  # By point: its place in metres, as `Ground.to_plane` gives it.
    start: Offsets  # The points of line k are `start[k]:start[k + 1]`.
    row: Offsets  # By line: the position of its row in the frame.

    @property
    def ends(self) -> Offsets:
        """The first and the last point of each line, in a row of two."""
        return np.column_stack([self.start[:-1], self.start[1:] - 1])

    def line_of(self, points: Offsets) -> Offsets:
        return np.searchsorted(self.start, points, side="right") - 1

    def segments(self) -> Offsets:
        return np.delete(np.arange(len(self.xy)), self.start[1:] - 1)

    def totals(self, by_segment: Floats) -> Floats:
        """Add up a value for each of `segments()` by line."""
        return np.add.reduceat(by_segment, self.start[:-1] - np.arange(len(self.row)))

    def plane_lengths(self) -> Floats:
        """Return the length in the plane of each line."""
        return self.totals(self._segment_lengths(self.segments()))

    def _segment_lengths(self, segments: Offsets) -> Floats:
        return np.hypot(*(self.plane[segments + 1] - self.plane[segments]).T)

    def typical_length(self) -> float:
        """Return the median length in the plane of the lines that have one."""
        lengths = self.plane_lengths()
        return float(np.median(lengths[lengths > 0])) if lengths.any() else 1.0

    def geometries(self) -> Any:
        """Return the lines in the plane, for Shapely."""
        import shapely

        return shapely.linestrings(
            self.plane, indices=np.repeat(np.arange(len(self.row)), np.diff(self.start))
        )

    def cut(self, segment: Offsets, fraction: Floats, tolerance: float) -> "Polylines":
        """Cut the lines at these fractions of these segments.

        A cut within `tolerance` of an end of its segment moves there, and one that close to the cut before it
        is dropped.
        """
        length = self._segment_lengths(segment)
        at_point = np.minimum(fraction, 1 - fraction) * length <= tolerance
        points = np.setdiff1d((segment + (fraction > 0.5))[at_point], self.ends)
        inner = np.flatnonzero(~at_point)
        inner = inner[np.lexsort((fraction[inner], segment[inner]))]
        segment, fraction, length = segment[inner], fraction[inner], length[inner]
        is_new = (np.diff(segment, prepend=-1) > 0) | (np.diff(fraction, prepend=0) * length > tolerance)
        segment, fraction = segment[is_new], fraction[is_new]
        # A cut at a point repeats that point, and one inside a segment adds two. The last begins a line.
        after = np.concatenate([np.arange(len(self.xy)), points, segment, segment])
        along = np.concatenate([np.zeros(len(self.xy) + len(points)), fraction, fraction])
        begins = np.zeros(len(after), np.bool_)
        begins[self.start[:-1]] = True
        begins[len(self.xy) : len(self.xy) + len(points)] = True
        begins[len(after) - len(segment) :] = True
        order = np.lexsort((np.arange(len(after)), along, after))
        after, along, firsts = after[order], along[order, None], np.flatnonzero(begins[order])
        following = np.minimum(after + 1, len(self.xy) - 1)
        xy, plane = (each[after] + along * (each[following] - each[after]) for each in (self.xy, self.plane))
        return Polylines(xy, plane, np.append(firsts, len(after)), self.row[self.line_of(after[firsts])])


def line_parts(geometries: Any) -> tuple[Any, Offsets, Counter[str]]:
    """Return each line among the geometries and their parts, its row, and the counts of the other types."""
    import shapely

    parts = np.asarray(geometries, object)
    row = np.arange(len(parts))
    while (shapely.get_type_id(parts) >= MULTIPOINT).any():
        parts, index = shapely.get_parts(parts, return_index=True)
        row = row[index]
    is_there = ~(shapely.is_missing(parts) | shapely.is_empty(parts))
    is_line = np.isin(shapely.get_type_id(parts), (LINESTRING, LINEARRING))
    others = Counter(part.geom_type for part in parts[is_there & ~is_line])
    return parts[is_there & is_line], row[is_there & is_line], others


def points_of(lines: Any) -> tuple[Floats, Offsets]:
    """Return the `xy` and the `start` of Shapely's lines."""
    import shapely

    xy = shapely.get_coordinates(lines) + 0.0  # This makes -0.0 equal to 0.0 in its bits too.
    return xy, np.append(0, np.cumsum(shapely.get_num_coordinates(lines)))


def check_places(xy: Floats, row_of: Callable[[int], int]) -> None:
    """Refuse a coordinate that is no number. `row_of` gives the position of a point's row."""
    for point in np.flatnonzero(~np.isfinite(xy).all(axis=1))[:1]:
        row = row_of(point) + 1
        raise InputError(f"row {row:,} has the coordinates {tuple(xy[point].tolist())}, which are no place")
