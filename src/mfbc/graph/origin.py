"""What is known of where a graph came from, and the line that tells the user how it was read."""

import sys
import warnings
from dataclasses import dataclass, field, replace
from typing import Any

from mfbc.errors import GuessWarning
from mfbc.graph.lines.layer import Layer
from mfbc.runtime.arrays import Floats, Offsets


class CountWarning(UserWarning):
    """A file has fewer edges or trips than it states, so it may have been cut short."""


@dataclass(frozen=True)
class Attributes:
    """The attributes of the graph, its vertices and its edges, as the input held them.

    Each list has a value for each vertex, or for each edge as given. A value is None where the input has
    none; the others of a list are all bool, all int, all float or all str.
    """

    graph: dict[str, Any] = field(default_factory=dict)
    vertices: dict[str, list[Any]] = field(default_factory=dict)
    edges: dict[str, list[Any]] = field(default_factory=dict)
    edge_ids: list[str | None] | None = None  # The `id` in GraphML and GEXF; OSMnx's edge keys.


@dataclass(frozen=True, eq=False)
class Origin:
    r"""Where a graph came from, and what the input held beside its edges. This is `Graph.origin`.

    Attributes
    ----------
    summary : str
        One line that says how the input was read. The other attributes are internal.

    Examples
    --------
    >>> from pathlib import Path
    >>> import mfbc
    >>> _ = Path("friends.csv").write_text("source,target\nAda,Bo\nBo,Cy\n")
    >>> print(mfbc.read("friends.csv").origin.summary)
    friends.csv (edgelist): 3 vertices, 2 edges; undirected...
    """

    name: str
    notes: tuple[str, ...] = ()  # The clauses of the summary: what was taken, merged or left unused.
    format: str | None = None
    coordinates: Floats | None = None  # A row (x, y) for each vertex, NaN where it has none; y points up.
    geographic: bool = False  # The coordinates are longitude and latitude.
    titles: list[str | None] | None = None  # Names for display, where the labels are only identifiers.
    attributes: Attributes | None = None  # None unless the reader was asked for attributes.
    osmnx: bool = False  # The input is a file that OSMnx saved, in which every attribute is text.
    edge_keys: list[Any] | None = None  # For each edge of a multigraph, what tells it from parallel ones.
    # The input's undirected edges in a directed graph. Their reverse arcs end the graph's edges, in order.
    mirrored: Offsets | None = None
    layer: Layer | None = None  # The rows and the geometry, if the input is a layer of lines.

    @property
    def summary(self) -> str:
        r"""One line that says how the input was read, as the command line prints it.

        Read it to check what mfbc guessed about a file.

        Returns
        -------
        str
            The name and the format of the input, the numbers of vertices and edges, the direction, the
            source of the weights, and each guess with the command-line flag that changes it.

        Examples
        --------
        >>> from pathlib import Path
        >>> import mfbc
        >>> _ = Path("roads.csv").write_text("from,to,length\na,b,2\nb,c,3\n")
        >>> graph = mfbc.read("roads.csv", weight="length")
        >>> print(*graph.origin.summary.split("; "), sep="\n")
        roads.csv (edgelist): 3 vertices, 2 edges
        undirected, as the file does not say (--directed changes that)
        weights from column 'length'
        """
        name = f"{self.name} ({self.format})" if self.format else self.name
        return f"{name}: {'; '.join(self.notes)}" if self.notes else name

    def with_reverse_arcs(self, edges: Offsets) -> "Origin":
        """Return the origin of the graph that has the reverse arcs of these edges after its own."""
        kept = self.attributes
        if kept:
            values = {name: own + [own[edge] for edge in edges] for name, own in kept.edges.items()}
            kept = replace(kept, edges=values, edge_ids=kept.edge_ids and kept.edge_ids + [None] * len(edges))
        return replace(self, attributes=kept, mirrored=edges)


def warn_of_guess(message: str) -> None:
    """Issue a `GuessWarning` that points at the line of the user's program that called mfbc."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("mfbc."):
        level, frame = level + 1, frame.f_back
    warnings.warn(GuessWarning(message), stacklevel=level)


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Format a count with its noun, such as "1 loop" or "2,000 loops"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
