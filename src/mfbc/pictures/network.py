"""Draw the graph, on a map or in a computed layout, with its vertices or edges coloured by score."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from mfbc.graph.graph import Graph
from mfbc.graph.scored import Scored, short_name
from mfbc.pictures.captions import Captions
from mfbc.pictures.colours import COLOUR_MAP, LIGHT_GREY, TEXT_COLOUR, ColourScale
from mfbc.pictures.layout import stress_layout
from mfbc.runtime.arrays import Array, Floats, Offsets

# Matplotlib makes an object of each line. So edge colours are rounded to this many shades, and the edges
# of one shade are drawn as a few polylines, broken by NaN.
SHADES = 48
EDGES_PER_POLYLINE = 2000
MAX_VECTOR_EDGES = 30_000  # More edges or vertices than this are rasterised in an SVG or a PDF.
# What the highest score adds to the width of a line, in points, on a heavy-tailed scale and on another.
HEAVY_EMPHASIS, EVEN_EMPHASIS = 2.6, 0.5


def vertex_positions(graph: Graph, group: Offsets | None = None) -> tuple[Floats, float] | None:
    """Return the vertices' positions and the aspect ratio (a unit of y over one of x), or None.

    The input's coordinates are used if most vertices have them, and otherwise a layout if the graph is small.
    The layout keeps the vertices of each `group` together.
    """
    given = graph.origin.coordinates if graph.origin else None
    if graph.origin and given is not None:
        known = given[np.isfinite(given).all(1)]
        if 2 * len(known) > len(given) and np.ptp(known, axis=0).any():
            latitude = np.clip(known[:, 1].mean(), -80, 80) if graph.origin.geographic else 0
            return given, 1 / np.cos(np.radians(latitude))
    positions = stress_layout(graph, group)
    return None if positions is None else (positions, 1.0)


def proportions(positions: Floats, aspect: float) -> float:
    """Return the height of the drawing over its width."""
    width, height = np.ptp(positions[np.isfinite(positions).all(1)], axis=0)
    return float(aspect * height / width) if width else 1.0


def draw_network(
    axes: Axes,
    scores: Scored,
    scale: ColourScale,
    placement: tuple[Floats, float],
    highest: Offsets,
    zoom: float,
) -> None:
    """Draw the edges and vertices, and write a caption beside the scores at the indices `highest`.

    `placement` is the result of `vertex_positions`. `zoom` scales the marks, for a smaller drawing.
    """
    graph, (positions, aspect) = scores.graph, placement
    intensity = scale.intensity(scores.to_numpy())
    line_width = zoom * _line_width(graph, positions)
    ends = list(scores.key_columns().values())
    if scores.noun == "edges":
        emphasis = line_width + zoom * (HEAVY_EMPHASIS if scale.is_heavy_tailed else EVEN_EMPHASIS)
        _draw_edges(axes, positions[ends[0]], positions[ends[1]], intensity, line_width, emphasis)
        if graph.num_vertices <= 300:
            axes.scatter(positions[:, 0], positions[:, 1], 9 * zoom**2, TEXT_COLOUR, linewidths=0, zorder=3)
    else:
        _draw_edges(axes, positions[graph.tails], positions[graph.heads], None, line_width)
        order = np.argsort(intensity, kind="stable")
        area = zoom**2 * float(np.clip(9000 / graph.num_vertices, 0.3, 36))
        growth = 5 * area + 30 * zoom * line_width if scale.is_heavy_tailed else area
        axes.scatter(
            positions[order, 0],
            positions[order, 1],
            s=(area if scale.is_heavy_tailed else 2 * area) + growth * intensity[order] ** 2,
            c=COLOUR_MAP(intensity[order]),
            edgecolors="white",
            linewidths=0.6 * zoom if area > 10 * zoom**2 else 0,
            zorder=3,
            rasterized=graph.num_vertices > MAX_VECTOR_EDGES,
        )
    _frame(axes, aspect)
    anchors = np.mean([positions[end[highest]] for end in ends], axis=0)
    names = [short_name(graph, vertex) if scores.noun == "vertices" else "" for vertex in ends[0][highest]]
    axes.add_artist(Captions(axes, anchors, names, TEXT_COLOUR))


def draw_groups(
    axes: Axes, graph: Graph, positions: Floats, aspect: float, group: Offsets, colours: Floats
) -> None:
    """Draw each vertex, and each edge within a group, in the colour of its group; other edges in grey."""
    line_width = _line_width(graph, positions)
    starts, stops = positions[graph.tails], positions[graph.heads]
    within = group[graph.tails] == group[graph.heads]
    _draw_edges(axes, starts[~within], stops[~within], None, line_width)
    palette, shade = np.unique(colours[group[graph.tails[within]]], axis=0, return_inverse=True)
    polylines, shades = _polylines(starts[within], stops[within], shade.ravel())
    rasterized = max(len(starts), graph.num_vertices) > MAX_VECTOR_EDGES
    axes.add_collection(
        LineCollection(
            polylines, colors=palette[shades], linewidths=line_width, alpha=0.6, rasterized=rasterized
        )
    )
    area = float(np.clip(16_000 / graph.num_vertices, 0.5, 90))
    axes.scatter(
        positions[:, 0],
        positions[:, 1],
        s=area,
        c=colours[group],
        edgecolors="white",
        linewidths=0.6 if area > 10 else 0,
        zorder=3,
        rasterized=rasterized,
    )
    _frame(axes, aspect)


def _frame(axes: Axes, aspect: float) -> None:
    """Fit the axes around the drawing, and hide them."""
    axes.autoscale_view()
    axes.margins(0.04)
    axes.set_aspect(aspect, adjustable="datalim")
    axes.set_axis_off()


def _line_width(graph: Graph, positions: Floats) -> float:
    """Return the base width of an edge in points. More edges, and longer ones, get finer lines."""
    total_length = np.nansum(np.hypot(*(positions[graph.tails] - positions[graph.heads]).T)) / _extent(
        positions
    )
    return float(np.clip(min(40 / np.sqrt(graph.num_edges + 1), 90 / (total_length + 1)), 0.12, 1.2))


def _extent(positions: Floats) -> float:
    """Return the longer side of the positions' bounding box, or 1 if that is 0."""
    return float(np.ptp(positions[np.isfinite(positions).all(1)], axis=0).max()) or 1


def _draw_edges(
    axes: Axes,
    starts: Floats,
    stops: Floats,
    intensity: Floats | None,
    line_width: float,
    emphasis: float = 0,
) -> None:
    """Draw edges darker, and up to `emphasis` wider, as `intensity` goes from 0 to 1; without one, grey."""
    shade = np.zeros(len(starts)) if intensity is None else np.round(intensity * SHADES) / SHADES
    polylines, levels = _polylines(starts, stops, shade)
    lines = LineCollection(
        polylines,
        colors=LIGHT_GREY if intensity is None else COLOUR_MAP(levels),
        linewidths=line_width + emphasis * levels**1.3,
        capstyle="round",
        rasterized=len(starts) > MAX_VECTOR_EDGES,
    )
    axes.add_collection(lines)


def _polylines(starts: Floats, stops: Floats, shade: Array) -> tuple[list[Floats], Array]:
    """Join the edges of each shade into a few polylines. Return those, and the shade of each."""
    segments = np.stack([starts, stops, np.full_like(starts, np.nan)], axis=1)
    polylines, shades = [], []
    for level in np.unique(shade):
        chosen = segments[shade == level]
        for first in range(0, len(chosen), EDGES_PER_POLYLINE):
            polylines.append(chosen[first : first + EDGES_PER_POLYLINE].reshape(-1, 2))
            shades.append(level)
    return polylines, np.array(shades, shade.dtype)
