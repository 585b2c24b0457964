"""Which calls the backend takes, and which it leaves to NetworkX."""

from collections.abc import Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from mfbc.nx_backend import BETWEENNESS, DISTANCES
from mfbc.nx_backend.converted import Converted

# From this many sources · (vertices + arcs) on, where NetworkX takes 2 to 4 ms, the backend is as quick from
# one source and several times as quick from all. See `benchmarks/small_calls.py`.
MIN_WORK = 10_000
# For a distance measure the backend searches from every vertex, and NetworkX only from those asked for.
# All of ours cost as much as 3 to 25 of NetworkX's on grids and random graphs of 60 to 5,000 vertices, and as
# n/30 on an unweighted path. So a call must ask for this many vertices, and for this share of them.
MIN_SEARCHES = 32
MIN_SHARE = 1 / 20

# The `id` of the graph of the call that `should_run` has just accepted. NetworkX has no other way to tell a
# function that it was chosen by priority, and checking the weights in `can_run` would read them twice.
_chosen_for: ContextVar[int | None] = ContextVar("chosen_for", default=None)


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """Return True if the backend serves these arguments, or else the reason why not."""
    if name in DISTANCES:
        given = _by_name(name, args, kwargs)
        if callable(given.get("weight")) or callable(given.get("distance")):
            return "the weight is a function"
        if given.get("sp") is not None:
            return "the distances are given"
    return True


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """Return True if the call is large enough for this backend, or else the reason why not.

    NetworkX asks only when it chooses a backend itself.
    """
    given = _by_name(name, args, kwargs)
    graph = given["G"]
    if name in DISTANCES:
        searches = min(_count(graph, given.get(key)) for key in ("u", "v", "nbunch", "sources"))
        if searches < min(len(graph), max(MIN_SEARCHES, MIN_SHARE * len(graph))):
            return "NetworkX is quicker for so few of the nodes"
    else:
        chosen = given.get("sources", given.get("k"))
        searches = (
            len(chosen) if isinstance(chosen, Sized) else chosen if isinstance(chosen, int) else len(graph)
        )
    size = len(graph) + sum(len(row) for _, row in graph.adjacency())
    if searches * size < MIN_WORK:
        return "NetworkX is quicker on so small a graph"
    _chosen_for.set(id(graph))
    return True


@contextmanager
def reading_weights(graph: Converted) -> Iterator[None]:
    """Send a call that was chosen by priority back to NetworkX, if the block refuses its weights.

    Every function starts with this, so that NetworkX finds the random generator and any iterator unused.
    """
    by_priority = _chosen_for.get() == id(graph.original)
    _chosen_for.set(None)
    try:
        yield
    except (TypeError, ValueError) as error:
        if by_priority:
            raise NotImplementedError(str(error)) from error
        raise


def _by_name(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> dict[str, Any]:
    return dict(zip((BETWEENNESS | DISTANCES)[name], args, strict=False)) | kwargs


def _count(graph: Any, nbunch: Any) -> int:
    """Count the vertices that NetworkX takes `nbunch` for. An iterator stays unread and counts as 1."""
    if nbunch is None:
        return len(graph)
    return len(nbunch) if isinstance(nbunch, Sized) and nbunch not in graph else 1
