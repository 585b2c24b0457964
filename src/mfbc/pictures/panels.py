"""The figure of a table of measures: a grid with a panel for each column. A layer's are maps."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from mfbc.graph.scored import Scored
from mfbc.pictures.charts import draw_distribution, set_title
from mfbc.pictures.colours import GREY, describe, measure_and_radius
from mfbc.pictures.figure import add_legend, draw_map, new_figure
from mfbc.pictures.network import proportions, vertex_positions
from mfbc.pictures.streets import Streets

# In inches: the least width of the figure and of a panel, the height of a histogram, and the height that a
# heading or a legend takes.
MIN_FIGURE_WIDTH, MIN_PANEL_WIDTH, CHART_HEIGHT, TEXT_HEIGHT = 12, 4, 2.8, 0.6
FULL_SIZE = 7.5  # The side of a drawing whose marks have their full size, in inches.
MIN_PROPORTION, MAX_PROPORTION = 0.45, 1.3  # Of a drawing's height to its width.
MAX_CAPTIONS = 3
# Maps are made at the size at which they are printed. In inches: the width of a page's text, the least width
# of a map, the gap on either side of it, and the heights of the texts.
PAGE_WIDTH, MIN_MAP_WIDTH, GAP = 7.2, 2.4, 0.06
HEADING_HEIGHT, TITLE_HEIGHT, LEGEND_HEIGHT = 0.22, 0.26, 0.38
PRINT_DPI = 400


def draw_panels(columns: Sequence[Scored], top: int, to_show: bool) -> Figure:
    """Draw the graph once for each column, with its `top` scores marked; or else each one's histogram."""
    graph = columns[0].graph
    placement = vertex_positions(graph)
    rows, across = _grid_of(columns)
    width = max(MIN_FIGURE_WIDTH / across, MIN_PANEL_WIDTH)
    height = CHART_HEIGHT
    if placement:
        height = width * float(np.clip(proportions(*placement), MIN_PROPORTION, MAX_PROPORTION))
    size = across * width, rows * (height + TEXT_HEIGHT) + TEXT_HEIGHT
    figure = new_figure(f"Centrality of the {columns[0].noun}", graph, size, to_show)
    for number, scores in enumerate(columns, 1):
        axes = figure.add_subplot(rows, across, number)
        if placement:
            zoom = math.sqrt(width * height) / FULL_SIZE
            draw_map(axes, scores, placement, scores.ranking(min(top, MAX_CAPTIONS)), zoom)
        else:
            draw_distribution(axes, scores)
        set_title(axes, describe(scores).capitalize())
    return figure


def draw_maps(columns: Sequence[Scored], to_show: bool) -> Figure:
    """Draw a layer once for each column, with a title above each map, and a legend and a scale bar below."""
    graph = columns[0].graph
    streets = Streets(graph, len(columns))
    rows, across = _grid_of(columns)
    cell_width = max(PAGE_WIDTH / across, MIN_MAP_WIDTH)
    width = cell_width - 2 * GAP
    height = width * float(np.clip(streets.proportions, MIN_PROPORTION, MAX_PROPORTION))
    cell_height = TITLE_HEIGHT + height + LEGEND_HEIGHT
    size = across * cell_width, rows * cell_height + HEADING_HEIGHT
    font, title_font = (6.5, 7.5) if across > 2 else (8, 10)
    subject = "Centrality of the " + ("lines" if columns[0].noun == "edges" else "junctions")
    place = {"x": GAP / size[0], "y": 1 - GAP / size[1]}
    figure = new_figure(subject, graph, size, to_show, color=GREY, fontsize=font, **place)
    figure.set_layout_engine("none")  # The widths of the lines depend on the maps' sizes, so those are fixed.
    for number, scores in enumerate(columns):
        row, column = divmod(number, across)
        corner = column * cell_width + GAP, (rows - 1 - row) * cell_height + LEGEND_HEIGHT
        axes = figure.add_axes(tuple(np.divide([corner, (width, height)], size).ravel()))
        scale = streets.draw_scores(axes, scores, (width, height))
        legend = add_legend(
            axes, scale, (0.15 / width, -0.12 / height, min(2.4 / width, 0.57), 0.07 / height)
        )
        legend.tick_params(labelsize=font, length=2, width=0.5, color=GREY, pad=1)
        streets.add_scale_bar(axes, (width, height), font)
        set_title(axes, describe(scores, streets.length_unit).capitalize(), title_font)
    return figure


def _grid_of(columns: Sequence[Scored]) -> tuple[int, int]:
    return grid_shape(len(columns), len({measure_and_radius(scores)[1] for scores in columns}))


def grid_shape(panels: int, radii: int) -> tuple[int, int]:
    """Return the rows and columns of a grid, a little wider than high, that keeps a measure in one row.

    The panels go by measure and then by radius. Those of a single measure may take several rows.
    """
    group = radii if radii < panels else 1
    groups = panels // group
    rows = math.ceil(groups / max(math.ceil(math.sqrt(1.5 * panels)) // group, 1))
    return rows, group * math.ceil(groups / rows)
