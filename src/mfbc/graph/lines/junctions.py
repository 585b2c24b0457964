"""The vertices of a layer: which ends of lines are one junction."""

from collections import defaultdict
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from mfbc.errors import InputError
from mfbc.graph.arcs import pair_keys
from mfbc.graph.labels import KeyTable
from mfbc.graph.lines.polylines import Polylines
from mfbc.runtime.arrays import Floats, Ids, Offsets

# Ends that are closer than this share of the layer's extent differ only by rounding: 1 µm in 10 km.
ROUNDING_SHARE = 1e-10
# A snap is refused if the junctions have more than this many others in reach, on average and beyond a floor.
MAX_PAIRS_PER_JUNCTION, FREE_PAIRS = 20, 100_000


class Junctions(NamedTuple):
    """The junctions are numbered in the order in which the lines first name them."""

    ends: Ids  # By line: the junctions of its first and its last point, in a row of two.
    point: Offsets  # By junction: a point of the lines that stands for it.

    def dead_ends(self) -> Offsets:
        """Return the junctions that have only one neighbour."""
        low, high = np.sort(self.ends[self.ends[:, 0] != self.ends[:, 1]], axis=1).astype(np.int64).T
        pairs = np.unique(pair_keys(low, high))
        return np.flatnonzero(np.bincount(np.append(pairs >> 32, pairs & 0xFFFFFFFF)) == 1)

    def merged(self, pairs: Offsets) -> "Junctions":
        """Make one junction of each pair. It lies where most of its lines end."""
        if not len(pairs):
            return self
        group = components(len(self.point), pairs)
        order = np.lexsort((-np.bincount(self.ends.ravel()), group))
        return Junctions(group[self.ends], self.point[order[np.diff(group[order], prepend=-1) > 0]])


def components(count: int, pairs: Ids | Offsets) -> Ids:
    """Return the connected component of each of `count` items, numbered in the order of their first items.

    In each round every tree hooks onto its lowest neighbour, and is flattened. SciPy would be quicker, but
    importing it takes a fifth of a whole run on a city.
    """
    root, (low, high) = np.arange(count, dtype=np.int32), pairs.T
    while len(low):
        low, high = np.minimum(root[low], root[high]), np.maximum(root[low], root[high])
        low, high = low[low < high], high[low < high]
        np.minimum.at(root, high, low)
        while not np.array_equal(above := root[root], root):
            root = above
    return (np.cumsum(root == np.arange(count), dtype=np.int32) - 1)[root]


def equal_points(xy: Floats) -> Ids:
    """Number the distinct points in the order of their first appearance."""
    return KeyTable().number(np.ascontiguousarray(xy).view(np.uint64))


def join(lines: Polylines, snap: float = 0) -> Junctions:
    """Join the ends that are equal but for rounding, and then those that are within `snap` metres."""
    ends = lines.ends.ravel()
    number = equal_points(lines.xy[ends])
    point = np.empty(number.max() + 1, np.int64)
    point[number] = ends
    junctions = Junctions(number.reshape(-1, 2), point)
    rounding = ROUNDING_SHARE * float(np.hypot(*np.ptp(lines.plane[point], axis=0)))
    junctions = junctions.merged(_nearly_equal(lines.plane[point], rounding))
    return junctions.merged(_gaps(lines, junctions, snap)) if snap > rounding else junctions


def _nearly_equal(places: Floats, radius: float) -> Offsets:
    """Return the pairs of distinct places within a tiny radius. Along any direction they lie as close."""
    along = places @ (np.cos(1), np.sin(1))  # No grid of streets is likely to have this angle.
    order = np.argsort(along)
    along, first, pairs = along[order], np.arange(len(order)), []
    for lag in range(1, len(order) + 1):
        first = first[first + lag < len(order)]
        first = first[along[first + lag] - along[first] <= 2 * radius]
        pairs.append(order[np.column_stack([first, first + lag])])
        if not len(first):
            break
    near = np.concatenate(pairs)
    return near[np.hypot(*(places[near[:, 0]] - places[near[:, 1]]).T) <= radius]


def _pairs_within(places: Floats, radius: float) -> Offsets:
    from scipy.spatial import KDTree

    tree = KDTree(places, balanced_tree=False, compact_nodes=False)
    sample = places[:: len(places) // 1000 + 1]
    others = tree.query_ball_point(sample, radius, return_length=True).mean() - 1
    if others * len(places) > FREE_PAIRS + MAX_PAIRS_PER_JUNCTION * len(places):
        raise InputError(
            f"a snap of {radius:g} would join each junction to {others:,.0f} others; it is in metres, "
            "and should be just above the gaps between the lines"
        )
    return tree.query_pairs(radius, output_type="ndarray")


def _gaps(lines: Polylines, junctions: Junctions, snap: float) -> Offsets:
    """Return the pairs of junctions within `snap` of each other, but for those that short lines already join.

    Without that exception, a street that is drawn in short pieces would shrink to a point.
    """
    places = lines.plane[junctions.point]
    pairs, lengths = _pairs_within(places, snap), lines.plane_lengths()
    is_short = lengths <= 2 * snap
    group = components(len(places), np.concatenate([pairs, junctions.ends[is_short]]))
    # Only the groups that have a short line need their gaps closed one by one, the narrowest first.
    needs_care = np.isin(group[pairs[:, 0]], group[junctions.ends[is_short, 0]])
    careful = pairs[needs_care]
    careful = careful[np.argsort(np.hypot(*(places[careful[:, 0]] - places[careful[:, 1]]).T), kind="stable")]
    links: defaultdict[int, list[tuple[int, float]]] = defaultdict(list)

    def link(a: int, b: int, length: float) -> None:
        links[a].append((b, length))
        links[b].append((a, length))

    for (a, b), length in zip(junctions.ends[is_short].tolist(), lengths[is_short].tolist(), strict=True):
        link(a, b, length)
    closed = []
    for a, b in careful.tolist():
        if not _is_within(links, a, b, 2 * snap):
            link(a, b, 0)
            closed.append((a, b))
    return np.concatenate([pairs[~needs_care], np.array(closed, np.int64).reshape(-1, 2)])


def _is_within(links: dict[int, list[tuple[int, float]]], source: int, goal: int, limit: float) -> bool:
    """Tell by Dijkstra's search whether the links join two junctions by a way of at most `limit`."""
    queue, done = [(0.0, source)], set()
    while queue:
        distance, junction = heappop(queue)
        if junction == goal:
            return True
        if junction not in done:
            done.add(junction)
            for other, length in links[junction]:
                if distance + length <= limit:
                    heappush(queue, (distance + length, other))
    return False
