"""Draw many lines quickly.

Matplotlib makes an object of each line. So colours are rounded to a few shades, and the lines of one shade
are drawn as a few polylines, broken by NaN.
"""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from mfbc.pictures.colours import COLOUR_MAP, LIGHT_GREY
from mfbc.runtime.arrays import Array, Floats, Offsets

SHADES = 48
LINES_PER_POLYLINE = 2000


class Strokes(NamedTuple):
    """Lines to draw. Widths are in points."""

    points: Floats
    start: Offsets  # The points of line k are `points[start[k]:start[k + 1]]`.
    rasterized: bool  # Whether the lines become an image in an SVG or a PDF.

    def draw_grey(self, axes: Axes, width: float) -> None:
        polylines, _ = self._joined(np.zeros(len(self.start) - 1))
        self._add(axes, polylines, colors=LIGHT_GREY, linewidths=width)

    def draw_scores(self, axes: Axes, intensity: Floats, width: float, emphasis: float) -> None:
        """Draw lines darker, later, and up to `emphasis` wider, as `intensity` goes from 0 to 1."""
        polylines, levels = self._joined(np.round(intensity * SHADES) / SHADES)
        self._add(axes, polylines, colors=COLOUR_MAP(levels), linewidths=width + emphasis * levels**1.3)

    def draw_coloured(self, axes: Axes, colours: Floats, width: float, alpha: float = 1) -> None:
        """Draw each line in its row of `colours`, of which few differ."""
        palette, shade = np.unique(colours, axis=0, return_inverse=True)
        polylines, shades = self._joined(shade.ravel())
        self._add(axes, polylines, colors=palette[shades], linewidths=width, alpha=alpha)

    def _add(self, axes: Axes, polylines: list[Floats], **style: Any) -> None:
        axes.add_collection(
            LineCollection(
                polylines, capstyle="round", joinstyle="round", rasterized=self.rasterized, **style
            )
        )

    def _joined(self, shade: Array) -> tuple[list[Floats], Array]:
        """Join the lines of each shade into a few polylines. Return those by rising shade, and the shades."""
        order = np.argsort(shade, kind="stable")
        shade, sizes = shade[order], np.diff(self.start)[order] + 1  # Each line is followed by a NaN.
        offsets = np.cumsum(sizes) - sizes
        source = np.repeat(self.start[order] - offsets, sizes) + np.arange(sizes.sum())
        points = self.points.take(source, axis=0, mode="clip").astype(np.float64, copy=False)
        points[offsets + sizes - 1] = np.nan
        place_in_shade = np.arange(len(shade)) - np.searchsorted(shade, shade)
        firsts = np.flatnonzero(place_in_shade % LINES_PER_POLYLINE == 0)
        return np.split(points, offsets[firsts])[1:], shade[firsts]
