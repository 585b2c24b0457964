"""The figure of a result: the graph on the left if it can be drawn, a bar chart and a histogram."""

import io
import warnings
from pathlib import PurePath
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mfbc.graph.graph import Graph
from mfbc.graph.origin import counted
from mfbc.graph.scored import Scored
from mfbc.pictures.charts import draw_distribution, draw_top_scores, format_tick, round_down
from mfbc.pictures.colours import TEXT_COLOUR, ColourScale, describe
from mfbc.pictures.network import draw_network, vertex_positions
from mfbc.runtime.arrays import Floats, Offsets
from mfbc.runtime.files import AnyPath, atomic_write
from mfbc.runtime.screen import in_notebook, printable

FILE_DPI = 150
NOTEBOOK_PIXELS = 1200  # The least width of a figure in a notebook.
MAX_BARS = 40
INCHES_PER_BAR = 0.2


class NotebookFigure(Figure):
    """A figure that a notebook can show even if pyplot was never loaded."""

    def _repr_png_(self) -> bytes:
        return _render(self, "png", max(100, round(NOTEBOOK_PIXELS / self.get_figwidth())))


def new_figure(
    subject: str, graph: Graph, inches: tuple[float, float], to_show: bool, **heading_style: Any
) -> Figure:
    """Return an empty figure, headed by its subject and by the graph's name and size.

    Outside a notebook, a figure `to_show` is registered with pyplot, so that `pyplot.show()` opens it.
    """
    if to_show and not in_notebook():
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=inches, facecolor="white")
    else:
        figure = NotebookFigure(figsize=inches, facecolor="white")
    figure.set_layout_engine("constrained", w_pad=0.15, h_pad=0.12)
    name = f" in {printable(PurePath(graph.origin.name).name)}" if graph.origin else ""
    size = f"{counted(graph.num_vertices, 'vertex', 'vertices')}, {counted(graph.num_edges, 'edge')}"
    heading = f"{subject}{name}  ({size})"
    style = {"x": 0.015, "color": TEXT_COLOUR, "fontsize": 13, **heading_style}
    figure.suptitle(heading, ha="left", parse_math=False, **style)
    return figure


def draw_figure(scores: Scored, top: int, to_show: bool) -> Figure:
    """Draw the figure, with bars for the `top` highest scores."""
    highest = scores.ranking(top)[:MAX_BARS]
    placement = vertex_positions(scores.graph)
    extra_height = INCHES_PER_BAR * max(len(highest) - 10, 0)
    measure = describe(scores).capitalize()
    size = 12, (7 if placement else 4.2) + extra_height
    figure = new_figure(f"{measure} of the {scores.noun}", scores.graph, size, to_show)
    if placement:
        grid = figure.add_gridspec(2, 2, width_ratios=(2.1, 1), height_ratios=(3 + extra_height, 2.2))
        network, bars, histogram = (figure.add_subplot(cell) for cell in (grid[:, 0], grid[0, 1], grid[1, 1]))
        draw_map(network, scores, placement, highest[:10])
    else:
        bars, histogram = figure.subplots(1, 2)
    draw_top_scores(bars, scores, highest)
    draw_distribution(histogram, scores)
    return figure


def draw_map(
    axes: Axes, scores: Scored, placement: tuple[Floats, float], highest: Offsets, zoom: float = 1
) -> None:
    """Draw the graph coloured by one column, as `draw_network` does, with the legend below it."""
    scale = ColourScale(scores)
    draw_network(axes, scores, scale, placement, highest, zoom)
    add_legend(axes, scale, (0.02, -0.02 / zoom, min(0.36 / zoom, 0.7), 0.016 / zoom))


def add_legend(axes: Axes, scale: ColourScale, bounds: tuple[float, float, float, float]) -> Axes:
    """Draw a colour bar with a few round ticks. `bounds` are in the axes' own coordinates."""
    legend = axes.inset_axes(bounds)
    scale.draw_legend(legend)
    if scale.is_heavy_tailed:  # By the square root, a quarter lies halfway.
        last = round_down(scale.high)
        legend.set_xticks([0, round_down(last / 4), last])
    else:
        legend.xaxis.set_major_locator(MaxNLocator(3, steps=(1, 2, 3, 4, 5, 10)))
    legend.xaxis.set_major_formatter(FuncFormatter(format_tick))
    return legend


def save_figure(figure: Figure, path: AnyPath, dpi: int = FILE_DPI) -> None:
    """Write the figure atomically, in the format that the extension names."""
    content = _render(figure, PurePath(path).suffix[1:].lower(), dpi)
    with atomic_write(path) as file:
        file.write(content)


def _render(figure: Figure, file_format: str, dpi: int) -> bytes:
    """Return the bytes of an image file, and pass each distinct warning on once."""
    buffer = io.BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(buffer, format=file_format, dpi=dpi)
    # Matplotlib warns once for every letter that the font lacks.
    missing_glyphs = "the picture's font lacks some letters of the labels; set font.family in matplotlibrc"
    for message in {
        missing_glyphs if "Glyph" in str(found.message) else str(found.message) for found in caught
    }:
        warnings.warn(message, stacklevel=2)
    return buffer.getvalue()
