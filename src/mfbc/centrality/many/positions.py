"""Errors and warnings that name the position of their graph, as in "graphs[3]"."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy

from mfbc.errors import InputError
from mfbc.graph.graph import Graph
from mfbc.graph.origin import warn_of_guess

# A warning lists this many positions, and counts the others.
MAX_LISTED = 8


@contextmanager
def naming_errors(position: int) -> Iterator[None]:
    """Put the position before the message of an `InputError` in the block, which keeps its class."""
    try:
        yield
    except InputError as error:
        if f"graphs[{position}]" not in str(error):
            error.args = (f"graphs[{position}]: {error}",)
        raise


def naming_edges(graph: Graph, position: int) -> Graph:
    """Return a shallow copy of the graph that names its position wherever it names an edge."""
    placed = copy(graph)
    vars(placed)["name_pair"] = lambda tail, head: f"{graph.name_pair(tail, head)} of graphs[{position}]"
    return placed


class Doubts:
    """Collects the doubts about how graphs were read, so that each gives one warning, not one a graph."""

    def __init__(self) -> None:
        self._positions: defaultdict[str, list[int]] = defaultdict(list)

    def add(self, doubts: Sequence[str], positions: Sequence[int]) -> None:
        for doubt in doubts:
            self._positions[doubt] += positions

    def warn(self) -> None:
        """Issue a `GuessWarning` for each doubt that was collected, and forget them."""
        collected, self._positions = self._positions, defaultdict(list)
        for doubt, positions in collected.items():
            listed = ", ".join(f"graphs[{position}]" for position in sorted(positions)[:MAX_LISTED])
            others = f" and {len(positions) - MAX_LISTED:,} more" if len(positions) > MAX_LISTED else ""
            warn_of_guess(f"{listed}{others}: {doubt}")
