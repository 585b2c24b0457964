"""The flags that say how to read a graph file, which several commands share."""

import csv
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from mfbc.cli.options import flag
from mfbc.cli.terminal import say
from mfbc.errors import InputError

if TYPE_CHECKING:
    from mfbc.graph.graph import Graph

_flag = partial(flag, "Reading the file")
_lines = partial(flag, "Reading a layer of lines")


@dataclass(frozen=True)
class ReadingFlags:
    """A file and the flags that say how to read it. Flags that contradict each other are refused."""

    file: str
    directed: Annotated[bool, _flag("Edges are one-way, whatever the file says.", "--directed")] = False
    undirected: Annotated[bool, _flag("Edges are two-way, whatever the file says.", "--undirected")] = False
    weighted: Annotated[bool, _flag("Use the file's own weights as lengths.", "--weighted")] = False
    weight: Annotated[str | None, _flag("Use this column or attribute as lengths.", metavar="NAME")] = None
    strength: Annotated[bool, _flag("More weight means closer: a length is 1/w.", "--strength")] = False
    format: Annotated[str | None, _flag("The format, if name and content mislead.", metavar="F")] = None
    columns: Annotated[
        str | None, _flag("The columns of an edge's ends, by name or from 1.", metavar="TAIL,HEAD")
    ] = None
    header: Annotated[bool, _flag("The first row names the columns.", "--header")] = False
    no_header: Annotated[bool, _flag("The first row is an edge.", "--no-header")] = False
    sheet: Annotated[str | None, _flag("A workbook's sheet, or a MATLAB variable.", metavar="NAME")] = None
    through_zones: Annotated[bool, _flag("Paths may pass through TNTP's zones.", "--through-zones")] = False
    layer: Annotated[str | None, _lines("The layer, if several hold lines.", metavar="NAME")] = None
    snap: Annotated[float | None, _lines("Join ends that lie this close.", metavar="METRES")] = None
    split: Annotated[bool, _lines("Cut lines where they meet, even at bridges.", "--split")] = False
    oneway: Annotated[str | None, _lines("The column that marks one-way streets.", metavar="COLUMN")] = None

    def __post_init__(self) -> None:
        at_most_one({"--directed": self.directed, "--undirected": self.undirected})
        at_most_one({"--weighted": self.weighted, "--weight": self.weight})
        at_most_one({"--header": self.header, "--no-header": self.no_header})

    def options(self) -> dict[str, Any]:
        """Return the keywords for `mfbc.read`."""
        source, target = (None, None) if self.columns is None else _two_names(self.columns)
        return {
            "format": self.format,
            "directed": self.directed if self.directed or self.undirected else None,
            "weight": True if self.weighted else self.weight,
            "source": source,
            "target": target,
            "strength": self.strength,
            "header": self.header if self.header or self.no_header else None,
            "sheet": self.sheet,
            "through_zones": self.through_zones,
            "layer": self.layer,
            "snap": self.snap or 0,
            "split": self.split,
            "oneway": self.oneway,
        }

    def graph(self, attributes: bool = False, reader: Callable[..., "Graph"] | None = None) -> "Graph":
        """Read the file with `mfbc.read` or a `reader` like it; print a summary on standard error."""
        from mfbc.formats.reading import read
        from mfbc.graph.origin import CountWarning

        with warnings.catch_warnings(action="ignore", category=CountWarning):  # The summary repeats it.
            graph = (reader or read)(self.file, attributes=attributes, **self.options())
        if graph.origin:
            say(graph.origin.summary)
        return graph


def given(flags: dict[str, Any]) -> dict[str, Any]:
    """Keep only the flags that were given on the command line: those that are neither None nor False."""
    return {name: value for name, value in flags.items() if value is not None and value is not False}


def at_most_one(flags: dict[str, object]) -> None:
    """Refuse mutually exclusive flags if more than one was given."""
    if len(names := list(given(flags))) > 1:
        raise InputError(f"{names[0]} and {names[1]} cannot be used together")


def _two_names(columns: str) -> list[str]:
    """Parse the value of `--columns`, a CSV row of two names or numbers."""
    names = [name.strip() for row in csv.reader(columns.splitlines(), skipinitialspace=True) for name in row]
    if len(names) != 2 or not all(names):
        raise InputError(f"--columns takes two names or numbers, such as from,to or 2,3, not {columns!r}")
    return names
