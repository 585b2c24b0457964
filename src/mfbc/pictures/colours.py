"""The colours of the pictures, and the scale that suits each measure."""

from typing import Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, PowerNorm

from mfbc.graph.scored import Scored
from mfbc.runtime.arrays import Floats

COLOUR_MAP = ListedColormap(colormaps["magma_r"](np.linspace(0.1, 0.88, 256)))
GREY, LIGHT_GREY, TEXT_COLOUR = "#6b7280", "#c3c8d0", "#22252b"
# The scale of a distance measure leaves out values that lie this many interquartile ranges beyond a quartile.
FENCE = 3
# Of the rest, if they are many, it also leaves out this percentage at either end.
TRIMMED_PERCENT, MIN_TRIMMED_VALUES = 2, 300


def measure_and_radius(scores: Scored) -> tuple[str, str]:
    """Split the name of the scores, such as "harmonic_800". The radius is "" if the name has none."""
    measure, _, radius = next(iter(scores.value_columns())).partition("_")
    return measure, radius


def describe(scores: Scored, unit: str = "") -> str:
    """Name the scores in words, such as "harmonic centrality within 800 m"."""
    measure, radius = measure_and_radius(scores)
    name = "harmonic centrality" if measure == "harmonic" else measure
    if not radius and (cutoff := getattr(getattr(scores, "report", None), "cutoff", None)) is not None:
        radius = f"{float(cutoff):.12g}"
    radius = f"{int(radius):,}" if radius.isdecimal() else radius
    estimated = "" if getattr(scores, "exact", True) else "estimated "
    return estimated + name + (radius and f" within {radius} {unit}".rstrip())


class ColourScale(ScalarMappable):
    """The map from one column's scores to colours.

    A few scores of betweenness dwarf the rest, so its scale goes from 0 by the square root. A distance
    measure has a narrow range far from 0, with outliers in small components. Its scale is linear from `low`
    to `high`, which span the bulk of the values, and the others take the colour of the nearer end.
    `values` are the numbers that are drawn, if those are not the scores' own.
    """

    def __init__(self, scores: Scored, values: Floats | None = None) -> None:
        values = scores.to_numpy() if values is None else values
        self.is_heavy_tailed = measure_and_radius(scores)[0] == "betweenness"
        self.low, self.high = 0.0, float(values.max(initial=0)) or 1.0
        if not self.is_heavy_tailed:
            self.low, self.high = _bulk(values[values > 0]) or (self.low, self.high)
        self._has_lower, self._has_higher = (values < self.low).any(), (values > self.high).any()
        power = 0.5 if self.is_heavy_tailed else 1
        super().__init__(PowerNorm(power, self.low, self.high), COLOUR_MAP)

    def intensity(self, values: Floats) -> Floats:
        """Return the place of each value on the scale, from 0 to 1."""
        return np.asarray(self.norm(np.clip(values, self.low, self.high)))

    def draw_legend(self, axes: Axes) -> None:
        """Fill `axes` with a horizontal colour bar. It has a point at an end that some values pass."""
        ends: tuple[Literal["neither", "min", "max", "both"], ...] = "neither", "min", "max", "both"
        extend = ends[int(self._has_lower) + 2 * int(self._has_higher)]
        axes.figure.colorbar(self, axes, orientation="horizontal", extend=extend)
        axes.tick_params(length=0, labelcolor=GREY, labelsize=8.5)
        axes.spines[:].set_visible(False)


def _bulk(values: Floats) -> tuple[float, float] | None:
    """Return the range of the values without their outliers, or None if they are equal but for rounding."""
    if not len(values):
        return None
    first, third = np.percentile(values, [25, 75], method="nearest")
    fenced = values[(values >= first - FENCE * (third - first)) & (values <= third + FENCE * (third - first))]
    trimmed = TRIMMED_PERCENT if len(fenced) >= MIN_TRIMMED_VALUES else 0
    ranges = (
        np.percentile(fenced, [trimmed, 100 - trimmed]).tolist(),
        np.percentile(values, [0, 100]).tolist(),
    )
    return next(((start, stop) for start, stop in ranges if stop - start > 1e-9 * stop), None)
