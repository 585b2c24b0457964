"""The bar chart of the highest scores, and the histogram of all scores."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from mfbc.graph.origin import counted
from mfbc.graph.scored import Scored, readable, vertex_name
from mfbc.pictures.captions import truncated
from mfbc.pictures.colours import GREY, LIGHT_GREY, TEXT_COLOUR, ColourScale, describe
from mfbc.runtime.arrays import Offsets

MAX_NAME_LENGTH = 34
MIN_BINS, MAX_BINS = 10, 36


def draw_top_scores(axes: Axes, scores: Scored, highest: Offsets) -> None:
    """Draw a labelled bar for each of the scores at the indices `highest`."""
    graph, values = scores.graph, scores.to_numpy()
    ends = list(scores.key_columns().values())
    separator = " → " if graph.directed else " – "
    names = [
        separator.join(
            truncated(vertex_name(graph, end[index]), MAX_NAME_LENGTH // len(ends)) for end in ends
        )
        for index in highest
    ]
    rows, shown = np.arange(len(highest)), values[highest]
    bars = axes.barh(rows, shown, height=0.7, color=ColourScale(scores).to_rgba(shown))
    axes.bar_label(bars, readable(shown), padding=4, color=GREY, fontsize=8.5)
    axes.set_yticks(rows, names, parse_math=False)
    for row in rows:
        axes.annotate(
            f"#{row + 1}",
            (0, row),
            (-4, 0),
            ha="right",
            va="center",
            color=GREY,
            size=8,
            textcoords="offset points",
        )
    axes.set(xticks=[], xlim=(0, 1.3 * (shown.max(initial=0) or 1)), ylim=(max(len(rows), 5) - 0.5, -0.6))
    axes.tick_params(length=0, pad=28, labelcolor=TEXT_COLOUR, labelsize=9)
    axes.spines[:].set_visible(False)
    set_title(axes, f"Top {len(rows)} {scores.noun}")


def draw_distribution(axes: Axes, scores: Scored) -> None:
    """Draw a histogram of the scores above 0. Its label counts the zeros and any outliers left out."""
    values, scale = scores.to_numpy(), ColourScale(scores)
    shown = positive = values[values > 0]
    if not scale.is_heavy_tailed:
        margin = scale.high - scale.low
        shown = positive[(positive >= scale.low - margin) & (positive <= scale.high + margin)]
    zeros, outliers = len(values) - len(positive), len(positive) - len(shown)
    hidden = [f"{counted(zeros, 'score')} of 0"] * bool(zeros) + [counted(outliers, "outlier")] * bool(
        outliers
    )
    note = f"\n({' and '.join(hidden)} not shown)" if hidden else ""
    style_chart(axes, "Distribution", describe(scores) + note, scores.noun)
    count_ticks(axes.yaxis)
    if not len(shown):
        axes.set(xticks=[], yticks=[])
        return
    low, high = shown.min(), shown.max()
    bins = int(np.clip(2 * np.sqrt(len(shown)), MIN_BINS, MAX_BINS))
    if scale.is_heavy_tailed and high > 100 * low:
        bin_edges = np.geomspace(low, high, bins + 1)
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
    elif not scale.is_heavy_tailed and high < 1e15 and (shown == shown.round()).all():
        step = np.ceil((high - low + 1) / bins)  # Each bin holds equally many whole numbers.
        bin_edges = np.arange(low - 0.5, high + step, step)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    else:
        bin_edges = np.linspace(low if scale.low else 0, high, bins + 1)
        axes.xaxis.set_major_locator(MaxNLocator(5 if scale.is_heavy_tailed else 4))
    axes.xaxis.set_major_formatter(FuncFormatter(format_tick))
    colours = scale.to_rgba((bin_edges[1:] + bin_edges[:-1]) / 2)
    counts = np.histogram(shown, bin_edges)[0]
    axes.bar(bin_edges[:-1], counts, np.diff(bin_edges), align="edge", color=colours, ec="white", lw=0.5)


def style_chart(axes: Axes, title: str, x_label: str, y_label: str) -> None:
    """Give a chart its title and labels, and light axes on the left and at the bottom."""
    set_title(axes, title)
    axes.set_xlabel(x_label, color=GREY, fontsize=9)
    axes.set_ylabel(y_label, color=GREY, fontsize=9)
    axes.tick_params(which="both", color=LIGHT_GREY, labelcolor=GREY, labelsize=8.5)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(LIGHT_GREY)


def count_ticks(axis: Axis) -> None:
    """Put a few ticks at round whole numbers."""
    axis.set_major_locator(MaxNLocator(5, integer=True, steps=(1, 2, 5, 10), min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(format_tick))


def round_down(length: float) -> float:
    """Return the greatest length of 1, 2 or 5 times a power of ten that is no greater than this one."""
    power = 10.0 ** math.floor(math.log10(length))
    return power * (5 if length >= 5 * power else 2 if length >= 2 * power else 1)


def format_tick(value: float, position: object = None) -> str:
    """Format a tick with an SI suffix, as in 2.5M. Matplotlib passes a `position`, which is not needed."""
    for size, suffix in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if size <= value < 1000 * size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"


def set_title(axes: Axes, text: str, size: float = 11) -> None:
    """Write a title above the left corner of a chart or a drawing."""
    axes.set_title(text, loc="left", color=TEXT_COLOUR, fontsize=size, fontweight="bold")
