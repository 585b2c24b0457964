"""GeoDataFrames whose ends are in their columns or their index. The geometry only places the vertices."""

from typing import Any

import numpy as np

from mfbc.graph.adapters.conversion import Converted
from mfbc.graph.columns import end_candidates, name_strength
from mfbc.graph.lines.building import placed
from mfbc.graph.lines.junctions import equal_points
from mfbc.graph.lines.layer import Layer
from mfbc.graph.lines.polylines import line_parts, points_of
from mfbc.runtime.arrays import Floats, Ids, Offsets

# If more than this share of the vertices are misplaced, the columns do not describe the geometry.
MAX_MISPLACED_SHARE = 0.02


def names_its_ends(frame: Any) -> bool:
    """Tell whether a frame has its ends in its index, or in two columns with usual names and no gaps."""
    index = frame.index
    names = [*(name or "" for name in index.names), *frame.columns]
    columns = [*map(index.get_level_values, range(index.nlevels)), *(column for _, column in frame.items())]
    for ends in end_candidates(names)[:1]:
        # Roadworks have a start and an end too.
        is_weak = name_strength(*(names[end] for end in ends)) == "weak"
        return not any(columns[end].hasnans or (is_weak and columns[end].dtype.kind == "M") for end in ends)
    if index.nlevels < 2 or None in index.names[:2]:
        return False
    # Levels with other names are ends if they fit the geometry. Those of a feature's kind and id do not.
    tails, heads = np.split(index.get_level_values(0).append(index.get_level_values(1)).factorize()[0], 2)
    row, end_points = _end_points(frame)
    vertices = int(max(tails.max(initial=0), heads.max(initial=0))) + 1
    return not len(row) or _place(vertices, tails[row], heads[row], end_points)[1] <= MAX_MISPLACED_SHARE


def add_layer(edges: Converted, frame: Any, name: str | None = None) -> None:
    """Keep the frame with edges that were read from its rows, one each, and place their vertices."""
    row, end_points = _end_points(frame)
    if not len(row) or len(edges.tails) != len(frame):
        return
    places, misplaced = _place(len(edges.labels), edges.tails[row], edges.heads[row], end_points)
    edges.details |= placed(Layer(frame, np.arange(len(frame)), np.ones(len(frame)), name), places)
    if misplaced > MAX_MISPLACED_SHARE:
        edges.doubts.append(
            f"the ends are taken from columns, but {misplaced:.0%} of the vertices that they name lie at "
            "several places, or where another does; Graph.from_lines, or a file without --columns, takes the "
            "ends from the geometry"
        )


def _end_points(frame: Any) -> tuple[Offsets, Floats]:
    """Return the rows that have a line, and for each the coordinates of its first and its last point."""
    parts, row, _ = line_parts(frame.geometry.array)
    rows, first = np.unique(row, return_index=True)
    last = np.append(first[1:], len(row))[: len(rows)] - 1
    xy, start = points_of(parts)
    return rows, xy[np.column_stack([start[first], start[last + 1] - 1])]


def _place(vertices: int, tails: Ids, heads: Ids, end_points: Floats) -> tuple[Floats, float]:
    """Put each vertex where most of its lines have an end, since a line may be drawn from its head.

    Return the places, with NaN for a vertex without a line, and the share of misplaced vertices: the
    greater of those with a line that has no end there, and of those at the place of another.
    """
    point = equal_points(end_points.reshape(-1, 2)).reshape(-1, 2)
    ends = np.column_stack([tails, heads]).astype(np.int64)
    # Each end votes for both points of its line. The point in its own position breaks a tie.
    keys, vote = np.unique(np.append(ends << 32 | point, ends << 32 | point[:, ::-1]), return_inverse=True)
    votes = np.bincount(vote) + np.bincount(vote[: ends.size], minlength=len(keys)) / (ends.size + 1)
    order = np.lexsort((-votes, keys >> 32))
    best = order[np.diff(keys[order] >> 32, prepend=-1) > 0]
    vertex, lines = keys[best] >> 32, np.bincount(ends.ravel(), minlength=vertices)
    at = np.full(vertices, -1)
    at[vertex] = keys[best] & 0xFFFFFFFF
    # A dead end has only its line to go by, so it takes the point that the line's other vertex has not.
    for own, other in (0, 1), (1, 0):
        moves = (lines[ends[:, own]] == 1) & (at[ends[:, other]] == point[:, own])
        at[ends[moves, own]] = point[moves, other]
    xy = np.full((point.max() + 2, 2), np.nan)
    xy[point] = end_points
    scattered = int((votes[best] < lines[vertex]).sum()) / max(int((lines > 1).sum()), 1)
    return xy[at], max(scattered, 1 - len(np.unique(at[vertex])) / len(vertex))
