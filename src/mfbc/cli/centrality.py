"""`mfbc centrality`: its flags, and the parsing of its lists of measures and radii."""

import re
from typing import Annotated

from mfbc.cli import options
from mfbc.cli.options import flag
from mfbc.cli.reading import ReadingFlags, given
from mfbc.cli.scoring import SCORES, MachineFlags, OutputFlags, QueryFlags
from mfbc.errors import InputError

MEASURES_HELP = "Any of betweenness, reach, farness, closeness, harmonic, eccentricity and gravity."


def centrality_command(
    file: options.File,
    *,
    outputs: OutputFlags,
    reading: ReadingFlags,
    measures: Annotated[
        str, flag(SCORES, MEASURES_HELP, metavar="M,M", show_default=True)
    ] = "betweenness,closeness",
    cutoff: Annotated[
        str | None, flag(SCORES, "Only pairs within each radius; inf is no limit.", metavar="D,D")
    ] = None,
    direction: Annotated[
        str | None, flag(SCORES, "Distances from each vertex (default), or to it.", metavar="out|in")
    ] = None,
    query: QueryFlags,
    machine: MachineFlags,
    no_mpi: options.NoMpi = False,
) -> None:
    """Compute closeness and other measures, at several radii.

    Each measure gets a column for each radius, such as closeness_800. The first column ranks the rows. A
    terminal shows the highest, and a pipe gets all of them as CSV.
    """
    from mfbc.cli.job import ScoringJob

    radii = None if cutoff is None else _radii(cutoff)
    own = given({"measures": _measures(measures), "cutoff": radii, "direction": direction})
    ScoringJob.of(reading, query, machine, outputs, own).run()


def _measures(text: str) -> list[str]:
    """Parse the value of `--measures`."""
    from difflib import get_close_matches

    from mfbc.centrality.measures.request import MEASURES

    names = [name.strip().lower() for name in text.split(",")]
    for name in names:
        if name not in MEASURES:
            hint = "".join(f" (did you mean {near}?)" for near in get_close_matches(name, MEASURES, 1))
            raise InputError(
                f"--measures: there is no measure {name!r}{hint}; choose from {', '.join(MEASURES)}"
            )
    return names


def _radii(text: str) -> float | list[float]:
    """Parse the value of `--cutoff`: one radius, which leaves the columns their bare names, or a list."""
    radii = []
    for word in map(str.strip, text.split(",")):
        try:
            radius = float("inf" if word.lower() == "none" else word)
        except ValueError:
            radius = -1
        if not radius >= 0 or re.match(r"0\d", word):  # "1,000" is not meant as 1 and 0.
            place = "" if word == text else f" in {text!r}"
            raise InputError(
                f"--cutoff takes distances of 0 or more, such as 400 or 400,1600,inf, not {word!r}{place}"
            )
        radii.append(radius)
    return radii if len(radii) > 1 else radii[0]
