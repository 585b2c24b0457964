"""Draw the graph, on a map or in a computed layout, with its vertices or edges coloured by score."""

import numpy as np
from matplotlib.axes import Axes

from mfbc.graph.graph import Graph
from mfbc.graph.scored import Scored, short_name
from mfbc.pictures.captions import Captions
from mfbc.pictures.colours import COLOUR_MAP, TEXT_COLOUR, ColourScale
from mfbc.pictures.layout import stress_layout
from mfbc.pictures.strokes import Strokes
from mfbc.runtime.arrays import Array, Floats, Offsets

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
        _edges(positions, *ends).draw_scores(axes, intensity, line_width, emphasis)
        if graph.num_vertices <= 300:
            axes.scatter(positions[:, 0], positions[:, 1], 9 * zoom**2, TEXT_COLOUR, linewidths=0, zorder=3)
    else:
        _edges(positions, graph.tails, graph.heads).draw_grey(axes, line_width)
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
    tails, heads = graph.tails, graph.heads
    within = group[tails] == group[heads]
    _edges(positions, tails[~within], heads[~within]).draw_grey(axes, line_width)
    _edges(positions, tails[within], heads[within]).draw_coloured(
        axes, colours[group[tails[within]]], line_width, alpha=0.6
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
        rasterized=graph.num_vertices > MAX_VECTOR_EDGES,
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


def _edges(positions: Floats, tails: Array, heads: Array) -> Strokes:
    """Return the straight lines between these vertices."""
    points = positions[np.column_stack([tails, heads]).ravel()]
    return Strokes(points, 2 * np.arange(len(tails) + 1), len(tails) > MAX_VECTOR_EDGES)
