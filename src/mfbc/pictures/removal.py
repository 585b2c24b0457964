"""The figures of communities and of a dismantling."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from mfbc.graph.graph import Graph
from mfbc.graph.origin import counted
from mfbc.graph.scored import short_name
from mfbc.pictures.captions import Captions
from mfbc.pictures.charts import count_ticks, format_tick, style_chart
from mfbc.pictures.colours import COLOUR_MAP, GREY, TEXT_COLOUR
from mfbc.pictures.figure import new_figure, save_figure
from mfbc.pictures.network import draw_groups, vertex_positions
from mfbc.pictures.streets import Streets
from mfbc.runtime.arrays import Floats, Offsets
from mfbc.runtime.files import AnyPath

# The colours of the largest communities: Matplotlib's dark ones and then its light ones, without the greys.
PALETTE = colormaps["tab20"]([*range(0, 14, 2), 16, 18, *range(1, 14, 2), 17, 19])[:, :3]
SMALL_COMMUNITY_COLOUR = to_rgb("#9aa0aa")
LINE_COLOUR = COLOUR_MAP(0.62)
MAX_CAPTIONS, MAX_SIZE_BARS = 10, 40
MAP_INCHES = 7.5, 6.0  # The width and the height of the map of a layer's communities.
MAX_MARKED_POINTS = 60  # A curve of up to this many points has a dot at each.


def communities_picture(
    graph: Graph, membership: Offsets, modularity: dict[int, float], path: AnyPath | None
) -> Figure:
    """Draw a partition, numbered from 0 by falling size, and save it if there is a path."""
    streets = Streets(graph) if graph.origin and graph.origin.layer else None
    sizes = np.bincount(membership)
    placement = (streets.junctions, 1.0) if streets else vertex_positions(graph, membership)
    subject = counted(len(sizes), "community", "communities")
    figure = new_figure(subject, graph, (12, 7 if placement else 4.2), to_show=path is None)
    colours = np.tile(SMALL_COMMUNITY_COLOUR, (len(sizes), 1))
    colours[: len(PALETTE)] = PALETTE[: len(sizes)]
    if placement:
        grid = figure.add_gridspec(2, 2, width_ratios=(2.1, 1))
        network, bars, curve = (figure.add_subplot(cell) for cell in (grid[:, 0], grid[0, 1], grid[1, 1]))
        if streets:
            streets.draw_groups(network, membership, colours, MAP_INCHES)
            streets.add_scale_bar(network, MAP_INCHES, 9)
        else:
            draw_groups(network, graph, *placement, membership, colours)
        # Each of the largest communities is captioned at its vertex of the highest degree.
        by_degree = np.argsort(-graph.arcs.degrees(), kind="stable")
        hubs = by_degree[np.unique(membership[by_degree], return_index=True)[1][:MAX_CAPTIONS]]
        names = ["" if streets else short_name(graph, hub) for hub in hubs]
        network.add_artist(Captions(network, placement[0][hubs], names, TEXT_COLOUR))
    else:
        bars, curve = figure.subplots(1, 2)
    shown = sizes[:MAX_SIZE_BARS]
    bars.bar(np.arange(len(shown)) + 1, shown, color=colours[: len(shown)])
    left_out = f" (the largest {len(shown)})" if len(shown) < len(sizes) else ""
    style_chart(bars, "Sizes", f"community{left_out}", "vertices")
    bars.set(xlim=(0.3, len(shown) + 0.7), ylim=(0, 1.05 * sizes.max(initial=1)))
    count_ticks(bars.xaxis)
    count_ticks(bars.yaxis)
    _draw_modularity(curve, modularity, len(sizes))
    if path is not None:
        save_figure(figure, path)
    return figure


def dismantling_picture(
    graph: Graph, noun: str, largest: Offsets, scores: Floats, path: AnyPath | None
) -> Figure:
    """Draw the largest component before any removal and after each, and save it if there is a path."""
    figure = new_figure(f"Removing the {noun} of highest betweenness", graph, (12, 4.8), to_show=path is None)
    curve, removed = figure.subplots(1, 2, width_ratios=(2.1, 1), sharex=True)
    steps, marker = np.arange(len(largest)), "o" if len(largest) <= MAX_MARKED_POINTS else ""
    style_chart(curve, "Largest component", f"{noun} removed", "vertices")
    curve.fill_between(steps, largest, color=LINE_COLOUR, alpha=0.08, linewidth=0)
    curve.plot(steps, largest, color=LINE_COLOUR, marker=marker, markersize=4, clip_on=False)
    curve.set(xlim=(0, max(len(scores), 1)), ylim=(0, 1.04 * max(largest[0], 1)))
    count_ticks(curve.xaxis)
    count_ticks(curve.yaxis)
    style_chart(removed, "Betweenness at removal", f"{noun} removed", "")
    removed.plot(steps[1:], scores, color=GREY, linewidth=1, marker=marker, markersize=3, clip_on=False)
    removed.set_ylim(bottom=0)
    removed.yaxis.set_major_formatter(FuncFormatter(format_tick))
    if path is not None:
        save_figure(figure, path)
    return figure


def _draw_modularity(axes: Axes, modularity: dict[int, float], count: int) -> None:
    """Draw the modularity by the number of communities, and mark that of `count`."""
    style_chart(axes, f"Modularity {modularity[count]:.3f}", "communities", "")
    axes.plot(list(modularity), list(modularity.values()), color=GREY, linewidth=1.2)
    axes.plot(count, modularity[count], "o", color=LINE_COLOUR, clip_on=False)
    if max(modularity) > 100 * max(min(modularity), 1):
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.xaxis.set_major_formatter(FuncFormatter(format_tick))
    else:
        count_ticks(axes.xaxis)
