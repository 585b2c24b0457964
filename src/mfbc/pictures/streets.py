"""Draw a layer of lines with its real geometry, in a plane of true metres, with a scale bar."""

import math
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from mfbc.graph.graph import Graph
from mfbc.graph.lines.building import measured_lines
from mfbc.graph.scored import Scored
from mfbc.pictures.charts import round_down
from mfbc.pictures.colours import COLOUR_MAP, GREY, LIGHT_GREY, TEXT_COLOUR, ColourScale
from mfbc.pictures.strokes import Strokes
from mfbc.runtime.arrays import Floats, Offsets

Inches = tuple[float, float]  # The width and the height of a map.

POINTS_PER_INCH = 72
MAX_VECTOR_POINTS = 200_000  # Maps with more points in all are rasterised in an SVG or a PDF.
# A plain line is this share of a typical line's length wide, within these limits in points. The lower one is
# for a map of one inch, and grows with the square root of the map's size.
WIDTH_SHARE, MIN_WIDTH, MAX_WIDTH = 0.16, 0.1, 1.3
MARGIN = 0.06  # Around the layer, in inches, for the width of its marks.
MAX_BAR_SHARE = 0.25  # Of the map's width.
# Weights are metres if they are this close to the lengths in the plane, which has a slight distortion.
METRES_TOLERANCE = 0.01


class Streets:
    """The layer of a graph, ready to be drawn on a number of `maps`."""

    def __init__(self, graph: Graph, maps: int = 1) -> None:
        origin = graph.origin
        assert origin is not None
        assert origin.layer is not None
        assert origin.coordinates is not None
        lines, ground, _ = measured_lines(origin.layer.frame)
        self._graph, self._layer, self._row = graph, origin.layer, lines.row
        self._strokes = Strokes(lines.plane, lines.start, maps * len(lines.plane) > MAX_VECTOR_POINTS)
        self._has_metres = ground.crs is not None
        self._lengths = lines.plane_lengths()
        low, high = lines.plane.min(axis=0), lines.plane.max(axis=0)
        self._centre, self._extent = (low + high) / 2, high - low
        self.junctions = ground.to_plane(origin.coordinates)
        self.length_unit = "m" if self._has_metres and self._weights_are_lengths() else ""

    @property
    def proportions(self) -> float:
        """The height of the layer over its width."""
        width, height = self._extent.tolist()
        return height / width if width else 1.0

    def draw_scores(self, axes: Axes, scores: Scored, inches: Inches) -> ColourScale:
        """Colour the rows by their scores, or the junctions over grey lines, with the highest on top."""
        on_lines, width = scores.noun == "edges", self._line_width(inches)
        values = cast(Any, scores).per_edge()[self._row] if on_lines else scores.to_numpy()
        scale = ColourScale(scores, values)
        intensity = scale.intensity(values)
        # How much wider than a plain line the highest score is, in points.
        emphasis = 1.5 * width + 0.2 * max(inches) if scale.is_heavy_tailed else 0.6 * width
        if on_lines:
            self._strokes.draw_scores(axes, intensity, width, emphasis)
        else:
            self._strokes.draw_grey(axes, width)
            order = np.argsort(intensity, kind="stable")
            diameters = (2.2 if scale.is_heavy_tailed else 2.8) * width + 1.4 * emphasis * intensity[order]
            self._draw_junctions(axes, order, diameters, COLOUR_MAP(intensity[order]))
        self._frame(axes, inches)
        return scale

    def draw_groups(self, axes: Axes, group: Offsets, colours: Floats, inches: Inches) -> None:
        """Draw each junction, and each row within one group, in the group's colour; other rows in grey."""
        graph, row, width = self._graph, self._layer.row, self._line_width(inches)
        ends = group[graph.tails[: len(row)]], group[graph.heads[: len(row)]]
        of_row = np.zeros(len(self._layer.frame), group.dtype)
        of_row[row] = ends[0]
        by_row = colours[of_row]
        by_row[row[(ends[0] != of_row[row]) | (ends[1] != of_row[row])]] = to_rgb(LIGHT_GREY)
        self._strokes.draw_coloured(axes, by_row[self._row], 1.3 * width)
        self._draw_junctions(axes, np.arange(len(group)), 3.4 * width, colours[group])
        self._frame(axes, inches)

    def add_scale_bar(self, axes: Axes, inches: Inches, font_size: float) -> None:
        """Put a bar of a round length below the map's right corner, unless the layer's unit is unknown."""
        if not self._has_metres or not self._extent.any():
            return
        metres = round_down(MAX_BAR_SHARE * inches[0] * self._units_per_inch(inches))
        bar = AnchoredSizeBar(
            axes.transData,
            metres,
            f"{metres / 1000:,g} km" if metres >= 1000 else f"{metres:g} m",
            "upper right",
            pad=0,
            borderpad=0,
            sep=5,
            frameon=False,
            color=TEXT_COLOUR,
            fontproperties={"size": font_size},
            bbox_to_anchor=(0.98, -0.085 / inches[1]),
            bbox_transform=axes.transAxes,
        )
        bar.txt_label.get_children()[0].set_color(GREY)
        bar.size_bar.get_children()[0].set_linewidth(1.5)
        axes.add_artist(bar).set_clip_on(False)

    def _draw_junctions(self, axes: Axes, order: Offsets, diameters: Floats | float, colours: Floats) -> None:
        x, y = self.junctions[order].T
        rasterized = self._strokes.rasterized
        axes.scatter(x, y, np.square(diameters), colours, linewidths=0, zorder=3, rasterized=rasterized)

    def _frame(self, axes: Axes, inches: Inches) -> None:
        """Centre the layer in axes of these proportions, with one scale for x and y, and hide the axes."""
        x, y = (self._centre + np.outer((-0.5, 0.5), inches) * self._units_per_inch(inches)).T
        axes.set(xticks=[], yticks=[], xlim=x, ylim=y, aspect=1)  # Hidden ticks would still move the title.
        axes.set_axis_off()

    def _units_per_inch(self, inches: Inches) -> float:
        return float((self._extent / np.subtract(inches, 2 * MARGIN)).max()) or 1.0

    def _line_width(self, inches: Inches) -> float:
        """Return the width of a plain line in points, at which the blocks between the lines stay open."""
        typical = float(np.median(self._lengths)) / self._units_per_inch(inches) * POINTS_PER_INCH
        return float(np.clip(WIDTH_SHARE * typical, MIN_WIDTH * math.sqrt(max(inches)), MAX_WIDTH))

    def _weights_are_lengths(self) -> bool:
        """Tell whether each row weighs what its geometry measures, so that a cutoff is in the same unit."""
        graph, row, rows = self._graph, self._layer.row, len(self._layer.frame)
        if graph.weights is None or graph.strength:
            return False
        weights = np.bincount(row, graph.weights[: len(row)].astype(np.float64), rows)
        return np.allclose(weights, np.bincount(self._row, self._lengths, rows), METRES_TOLERANCE, 0.01)
