"""Cutting lines where they meet away from their ends. Heights are not looked at, so a bridge is cut too."""

import numpy as np

from mfbc.graph.lines.junctions import Junctions, join
from mfbc.graph.lines.polylines import Polylines
from mfbc.runtime.arrays import Flags, Floats, Offsets

# Lines that pass within this many metres touch. Reprojecting moves a point that lay on a straight line of a
# kilometre about this far off it.
TOUCH_METRES = 0.03
# The two cuts of one meeting may each move by the tolerance, so their ends are joined across three times it.
JOIN_FACTOR = 3


def split_lines(lines: Polylines, snap: float, touch: float) -> tuple[Polylines, Junctions]:
    """Cut the lines where they cross or come within `touch`, and join the pieces.

    A dead end that stops within `snap` of another line, and of no junction, is joined to that line too.
    """
    lines = lines.cut(*_meetings(lines, touch), touch)
    reach = max(snap, JOIN_FACTOR * touch)
    junctions = join(lines, reach)
    if snap <= touch:
        return lines, junctions
    dead_ends = junctions.dead_ends()
    dead_ends = dead_ends[~near_a_junction(lines, junctions, dead_ends, reach)]
    _, segment, fraction = nearest_segments(lines, junctions.point[dead_ends], snap)
    lines = lines.cut(segment, fraction, touch)
    return lines, join(lines, reach + touch)


def near_a_junction(lines: Polylines, junctions: Junctions, dead_ends: Offsets, radius: float) -> Flags:
    """Flag the dead ends that have another junction within the radius."""
    from scipy.spatial import KDTree

    places = lines.plane[junctions.point]
    tree = KDTree(places, balanced_tree=False, compact_nodes=False)
    return tree.query_ball_point(places[dead_ends], radius, return_length=True) > 1


def nearest_segments(lines: Polylines, ends: Offsets, radius: float) -> tuple[Offsets, Offsets, Floats]:
    """Find the nearest place within the radius of each of these ends, other than on its own approach.

    Return the positions in `ends` of those that have one, and its segment and fraction.
    """
    import shapely

    tree = shapely.STRtree(lines.geometries())
    which, line = tree.query(shapely.box(*(lines.plane[ends] - radius).T, *(lines.plane[ends] + radius).T))
    counts = np.diff(lines.start)[line] - 1
    segment = np.arange(counts.sum()) + np.repeat(lines.start[line] - (np.cumsum(counts) - counts), counts)
    which = np.repeat(which, counts)
    fraction, distance = _project(lines, ends[which], segment)
    is_near = (distance <= radius) & _are_apart(lines, ends[which], segment, fraction, 2 * radius)
    order = np.flatnonzero(is_near)[np.lexsort((distance[is_near], which[is_near]))]
    nearest = order[np.diff(which[order], prepend=-1) > 0]
    return which[nearest], segment[nearest], fraction[nearest]


def _meetings(lines: Polylines, touch: float) -> tuple[Offsets, Floats]:
    """Return the segment and the fraction of each place at which a line meets another, or itself."""
    import shapely

    segments = lines.segments()
    tail, head = lines.plane[segments], lines.plane[segments + 1]
    boxes = shapely.box(*(np.minimum(tail, head) - touch / 2).T, *(np.maximum(tail, head) + touch / 2).T)
    one, other = segments[shapely.STRtree(boxes).query(boxes)]
    # Each pair comes in both orders, so it is enough to find what `other` does to `one`.
    one, other = one[one != other], other[one != other]
    cuts = []
    for point in other, other + 1:
        fraction, distance = _project(lines, point, one)
        touches = (distance <= touch) & _are_apart(lines, point, one, fraction, 2 * JOIN_FACTOR * touch)
        # The point's own line is cut at it as well: it is the start or the end of the segment `other`.
        cuts += [(one[touches], fraction[touches]), (other[touches], (point - other)[touches].astype(float))]
    step, other_step = (lines.plane[each + 1] - lines.plane[each] for each in (one, other))
    offset = lines.plane[other] - lines.plane[one]
    with np.errstate(divide="ignore", invalid="ignore"):
        # tail + fraction · step = other tail + other fraction · other step
        fraction, other_fraction = (
            _cross(offset, each) / _cross(step, other_step) for each in (other_step, step)
        )
    crosses = (fraction > 0) & (fraction < 1) & (other_fraction > 0) & (other_fraction < 1)
    cuts.append((one[crosses], fraction[crosses]))
    cut_segments, fractions = zip(*cuts, strict=True)
    return np.concatenate(cut_segments), np.concatenate(fractions)


def _cross(a: Floats, b: Floats) -> Floats:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


def _project(lines: Polylines, point: Offsets, segment: Offsets) -> tuple[Floats, Floats]:
    """Return the fraction of each segment that is nearest to its point, and the distance from there."""
    step, offset = (lines.plane[each] - lines.plane[segment] for each in (segment + 1, point))
    square = (step * step).sum(axis=1)
    fraction = np.clip((offset * step).sum(axis=1) / np.where(square > 0, square, 1), 0, 1)
    return fraction, np.hypot(*(offset - fraction[:, None] * step).T)


def _are_apart(lines: Polylines, point: Offsets, segment: Offsets, fraction: Floats, least: float) -> Flags:
    """Flag the places that are on another line than their point, or more than `least` along the same one."""
    along = np.append(0, np.cumsum(np.hypot(*np.diff(lines.plane, axis=0).T)))
    place = along[segment] + fraction * (along[segment + 1] - along[segment])
    return (lines.line_of(point) != lines.line_of(segment)) | (np.abs(place - along[point]) > least)
