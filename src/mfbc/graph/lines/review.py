"""The signs of a badly joined layer, which gives plausible but wrong scores."""

import numpy as np

from mfbc.graph.lines.junctions import Junctions, components
from mfbc.graph.lines.polylines import Polylines
from mfbc.graph.lines.splitting import nearest_segments
from mfbc.graph.origin import counted
from mfbc.runtime.arrays import Ids

# A dead end is suspect within this many times the tolerance of touching: 3 m.
NEAR_FACTOR = 100
# In well joined towns under 0.5% of the dead ends are suspect.
MAX_SUSPECT_SHARE = 0.03
# Fewer suspects than this may be chance, as under the ramps of one bridge, unless they are this share.
MIN_SUSPECTS, SURE_SHARE = 10, 0.15
# If the largest component has less than this share of the junctions, lines that cross others are suspect too.
MIN_LARGEST_SHARE = 0.9
SAMPLE = 2000  # At most about this many dead ends or lines are looked at.
BRIDGES = ", but also joins bridges to what they cross"


def review(lines: Polylines, junctions: Junctions, touch: float, was_split: bool) -> tuple[str, list[str]]:
    """Return the summary's clause on the components, and any warnings."""
    component = components(len(junctions.point), junctions.ends)
    share = np.bincount(component).max() / len(component)
    doubt = _near_misses(lines, junctions, touch, was_split)
    if doubt is None and share < MIN_LARGEST_SHARE and not was_split:
        doubt = _crossings(lines, component[junctions.ends[:, 0]])
    return component_note(component), [doubt] if doubt else []


def component_note(component: Ids) -> str:
    """Return the summary's clause on the components, given each junction's."""
    sizes = np.bincount(component)
    percent = 1000 * int(sizes.max()) // len(component) / 10
    return f"{counted(len(sizes), 'component')}, the largest with {percent:g}% of the junctions"


def _near_misses(lines: Polylines, junctions: Junctions, touch: float, was_split: bool) -> str | None:
    """Warn if many dead ends lie close to another line, and name the flags that would join them."""
    dead_ends = junctions.dead_ends()
    sample = dead_ends[:: len(dead_ends) // SAMPLE + 1]
    # In a drawing of a few units, everything would be near.
    radius = min(NEAR_FACTOR * touch, lines.typical_length() / 4)
    which, segment, fraction = nearest_segments(lines, junctions.point[sample], radius)
    # The end of a short stub is close to the lines that the stub leaves, and is joined to them already.
    neighbour = np.zeros(len(junctions.point), np.int64)
    neighbour[junctions.ends] = junctions.ends[:, ::-1]
    place, line = lines.plane[junctions.point[sample[which]]], lines.line_of(segment)
    is_stub = np.hypot(*(place - lines.plane[junctions.point[neighbour[sample[which]]]]).T) <= 2 * radius
    suspect = ~is_stub & (junctions.ends[line] != sample[which, None]).all(axis=1)
    if suspect.sum() <= max(MAX_SUSPECT_SHARE * len(sample), min(MIN_SUSPECTS - 1, SURE_SHARE * len(sample))):
        return None
    tail = lines.plane[segment]
    gap = np.hypot(*(tail + fraction[:, None] * (lines.plane[segment + 1] - tail) - place).T)[suspect]
    to_end = np.linalg.norm(lines.plane[lines.ends[line]] - place[:, None], axis=2).min(axis=1)[suspect]
    at_end = to_end <= 2 * radius
    gap = np.where(at_end, to_end, gap)
    flags = ["--split"] * bool(np.mean(~at_end) > MAX_SUSPECT_SHARE and not was_split)
    # A few real dead ends may be among the suspects, and should not decide the distance.
    if (needed := float(min(gap.max(), 1.5 * np.quantile(gap, 0.95)))) > touch or not flags:
        flags.append(f"--snap {_round_up(max(needed, touch)):g}")
    keywords = ", ".join(flag[2:].replace(" ", "=") + "=True" * (flag == "--split") for flag in flags)
    return (
        f"{suspect.sum() / len(sample):.0%} of the {len(dead_ends):,} dead ends lie close to another "
        f"line but are not joined to it, so the scores may be wrong; {' '.join(flags)} ({keywords}) would "
        f"join them{BRIDGES * ('--split' in flags)}"
    )


def _crossings(lines: Polylines, component: Ids) -> str | None:
    """Warn if many of the lines outside the largest component meet a line of another component."""
    import shapely

    geometries = lines.geometries()
    outside = np.flatnonzero(component != np.bincount(component).argmax())
    sample = outside[:: len(outside) // SAMPLE + 1]
    which, other = shapely.STRtree(geometries).query(geometries[sample], predicate="intersects")
    if len(np.unique(which[component[sample[which]] != component[other]])) <= MAX_SUSPECT_SHARE * len(sample):
        return None
    return (
        "the layer falls apart where lines cross away from their ends, so the scores may be wrong; "
        f"--split (split=True) would join them there{BRIDGES}"
    )


def _round_up(distance: float) -> float:
    """Return the next of 1, 2 or 5 times a power of ten that is above a distance."""
    power = 10.0 ** np.floor(np.log10(distance))
    return next(step * power for step in (2, 5, 10, 20) if step * power > 1.05 * distance)
