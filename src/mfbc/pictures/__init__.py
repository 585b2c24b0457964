"""Pictures of scores. Matplotlib is an optional dependency, and is loaded only to draw.

- `figure`: the figure of one measure, and saving a figure.
- `panels`: the figure of several measures or radii, with a panel for each; the maps of a layer.
- `colours`: the colour scale that suits each measure.
- `network`: the drawing of the graph, coloured by score.
- `streets`: the drawing of a layer of lines, with its real geometry and a scale bar.
- `strokes`: many lines as a few of Matplotlib's objects.
- `captions`: the ranks and names beside the highest scores, placed where they fit.
- `layout`: vertex positions by stress majorisation, for a small graph without coordinates.
- `charts`: the bar chart of the highest scores, and the histogram of all.
- `removal`: the figures of communities and of a dismantling.
"""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any, cast

from mfbc.errors import InputError
from mfbc.graph.scored import Scored
from mfbc.runtime.extras import require
from mfbc.runtime.files import AnyPath, check_writable

PICTURE_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def check_picture(path: AnyPath | None) -> None:
    """Refuse, before the run, a picture that could not be drawn or saved."""
    require("matplotlib", "a picture")
    if path is not None:
        if PurePath(path).suffix.lower() not in PICTURE_SUFFIXES:
            raise InputError(f"{path}: a picture's name must end in one of {', '.join(PICTURE_SUFFIXES)}")
        check_writable(path)


def picture(scores: Scored, path: AnyPath | None, top: int) -> Any:
    """Return the Matplotlib figure of one column of scores or of a table of them, and save it to any path."""
    check_picture(path)
    from mfbc.pictures.figure import FILE_DPI, draw_figure, save_figure
    from mfbc.pictures.panels import PRINT_DPI, draw_maps, draw_panels

    # A column has a name. A table has none, and maps names to columns.
    columns = [scores] if hasattr(scores, "name") else list(cast(Mapping[str, Scored], scores).values())
    origin, dpi = scores.graph.origin, FILE_DPI
    if origin and origin.layer:
        figure, dpi = draw_maps(columns, to_show=path is None), PRINT_DPI
    elif len(columns) > 1:
        figure = draw_panels(columns, top, to_show=path is None)
    else:
        figure = draw_figure(columns[0], top, to_show=path is None)
    if path is not None:
        save_figure(figure, path, dpi)
    return figure
