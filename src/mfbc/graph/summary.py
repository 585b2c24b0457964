"""The clauses of the summary line that files and objects share: what the graph holds, and what it dropped."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from mfbc.graph.origin import counted
from mfbc.runtime.arrays import Flags, Ids


class Summarised(Protocol):
    """The members of `Graph` that the summary describes."""

    tails: Ids
    heads: Ids
    strength: bool

    @property
    def num_vertices(self) -> int: ...

    @property
    def num_edges(self) -> int: ...

    @property
    def weighted(self) -> bool: ...

    def closed_edges(self) -> Flags: ...


def size_note(graph: Summarised) -> str:
    """Return the numbers of vertices and edges."""
    return f"{counted(graph.num_vertices, 'vertex', 'vertices')}, {counted(graph.num_edges, 'edge')}"


def dropped_edge_notes(graph: Summarised, total: Callable[[int], int] = int) -> list[str]:
    """Return the notes on loops, closed edges and repeated edges. `total` sums a count over all ranks."""
    loops = total(int(np.count_nonzero(graph.tails == graph.heads)))
    notes = [f"{counted(loops, 'loop')} ignored"] if loops else []
    if closed := total(int(np.count_nonzero(graph.closed_edges()))):
        cause = "a strength of 0" if graph.strength else "an infinite length"
        notes.append(f"{counted(closed, 'edge')} closed by {cause}")
    if repeats := total(len(graph.tails)) - loops - closed - total(graph.num_edges):
        kept = f" (the {'strongest' if graph.strength else 'lightest'} counts)" if graph.weighted else ""
        notes.append(f"{counted(repeats, 'repeated edge')} merged{kept}")
    return notes
