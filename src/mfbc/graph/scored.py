"""The interface through which writers, pictures and tables see a result, and their shared formatting."""

from typing import Protocol

import numpy as np

from mfbc.graph.graph import Graph
from mfbc.runtime.arrays import Floats, Ids, Offsets
from mfbc.runtime.screen import printable


class Ranked(Protocol):
    """Scores as the rows of a table. `mfbc.centrality.scores.Scores` says what each member holds."""

    @property
    def graph(self) -> Graph: ...

    def ranking(self, k: int | None = None) -> Offsets: ...

    def key_columns(self) -> dict[str, Ids]: ...

    def value_columns(self) -> dict[str, Floats]: ...


class Scored(Ranked, Protocol):
    """A graph with all its scores."""

    @property
    def noun(self) -> str:
        """What is scored: "vertices" or "edges"."""

    def to_numpy(self) -> Floats: ...

    def attribute_columns(self) -> dict[str, Floats]: ...


def short_name(graph: Graph, vertex: int) -> str:
    """Return the title that the input gave a vertex, or else its label as text."""
    title = graph.origin.titles[vertex] if graph.origin and graph.origin.titles else None
    return title or str(graph.labels[vertex])


def vertex_name(graph: Graph, vertex: int) -> str:
    """Return the display name of a vertex: its label, after its title if the file gave it one."""
    label, name = str(graph.labels[vertex]), short_name(graph, vertex)
    return printable(label if name == label else f"{name} ({label})")


def readable(values: Floats) -> list[str]:
    """Format a column of numbers for people: the same decimals in each, and six digits in the largest."""
    largest = float(np.max(values, initial=0, where=np.isfinite(values)))
    if largest and not 1e-5 <= largest < 1e15:
        return [f"{value:.5e}" for value in values]
    decimals = max(1, 5 - int(np.floor(np.log10(largest or 1))))
    return [f"{value:,.{decimals}f}" for value in values]
