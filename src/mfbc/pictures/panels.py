"""The figure of a table of measures: a grid with a panel for each column."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from mfbc.graph.scored import Scored
from mfbc.pictures.charts import draw_distribution, set_title
from mfbc.pictures.colours import describe, measure_and_radius
from mfbc.pictures.figure import draw_map, new_figure
from mfbc.pictures.network import proportions, vertex_positions

# In inches: the least width of the figure and of a panel, the height of a histogram, and the height that a
# heading or a legend takes.
MIN_FIGURE_WIDTH, MIN_PANEL_WIDTH, CHART_HEIGHT, TEXT_HEIGHT = 12, 4, 2.8, 0.6
FULL_SIZE = 7.5  # The side of a drawing whose marks have their full size, in inches.
MIN_PROPORTION, MAX_PROPORTION = 0.45, 1.3  # Of a drawing's height to its width.
MAX_CAPTIONS = 3


def draw_panels(columns: Sequence[Scored], top: int, to_show: bool) -> Figure:
    """Draw the graph once for each column, with its `top` scores marked; or else each one's histogram."""
    graph = columns[0].graph
    placement = vertex_positions(graph)
    rows, across = grid_shape(len(columns), len({measure_and_radius(scores)[1] for scores in columns}))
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


def grid_shape(panels: int, radii: int) -> tuple[int, int]:
    """Return the rows and columns of a grid, a little wider than high, that keeps a measure in one row.

    The panels go by measure and then by radius. Those of a single measure may take several rows.
    """
    group = radii if radii < panels else 1
    groups = panels // group
    rows = math.ceil(groups / max(math.ceil(math.sqrt(1.5 * panels)) // group, 1))
    return rows, group * math.ceil(groups / rows)
