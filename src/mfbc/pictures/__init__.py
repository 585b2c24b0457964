"""Pictures of scores. Matplotlib is an optional dependency, and is loaded only to draw.

- `figure`: the whole figure, and saving it.
- `network`: the drawing of the graph, coloured by score.
- `captions`: the ranks and names beside the highest scores, placed where they fit.
- `layout`: vertex positions by stress majorisation, for a small graph without coordinates.
- `charts`: the bar chart of the highest scores, and the histogram of all.
- `removal`: the figures of communities and of a dismantling.
"""

from pathlib import PurePath
from typing import Any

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
    """Return the Matplotlib figure of these scores, and save it if there is a path."""
    check_picture(path)
    from mfbc.pictures.figure import draw_figure, save_figure

    figure = draw_figure(scores, top, to_show=path is None)
    if path is not None:
        save_figure(figure, path)
    return figure
