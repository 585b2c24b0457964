"""Statistics of all shortest distances in a graph, made from the distance measures of its vertices."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mfbc.centrality.measures.functions import centralities
from mfbc.centrality.run.progress import Progress
from mfbc.centrality.run.scheduler import checked_finite
from mfbc.runtime.files import AnyPath


@dataclass(frozen=True)
class PathStatistics:
    """The distances of a graph in five numbers. `path_statistics` returns one.

    A pair is an ordered pair of different vertices, so an undirected edge joins two pairs.

    Attributes
    ----------
    mean_distance : float
        The mean distance of the reachable pairs. It is NaN if there is none.
    global_efficiency : float
        The sum of 1 / d over the reachable pairs at a distance d > 0, divided by the number of all pairs,
        n(n − 1). It is 0 with fewer than two vertices.
    diameter : float
        The largest distance of a reachable pair, or 0 if there is none.
    radius : float
        The least `eccentricity`, as igraph's with `mode="out"`. On an undirected graph that is the least
        radius of any component. It is 0 if some vertex reaches no other, such as an isolated vertex or the
        end of a one-way street, and if there is no vertex.
    reachable_pairs : int
        The number of pairs (s, t) with a path from s to t.

    Examples
    --------
    >>> import mfbc
    >>> statistics = mfbc.path_statistics([("a", "b"), ("b", "c")])
    >>> statistics.diameter, statistics.radius, statistics.reachable_pairs
    (2.0, 1.0, 6)
    """

    mean_distance: float
    global_efficiency: float
    diameter: float
    radius: float
    reachable_pairs: int


def path_statistics(
    g: Any,
    *,
    weight: Any = None,
    strength: bool = False,
    threads: int | None = None,
    memory: int | str | None = None,
    engine: str = "auto",
    comm: Any = None,
    batch_size: int | None = None,
    progress: Progress = None,
    checkpoint: AnyPath | None = None,
) -> PathStatistics:
    """Compute the mean distance, global efficiency, diameter, radius and number of reachable pairs.

    All are exact, and come from one search from each vertex. None is infinite on a disconnected graph:
    `PathStatistics` says how each treats the pairs without a path.

    Parameters
    ----------
    g : graph
        An `mfbc.Graph`, or any object that `Graph.from_object` takes.
    weight, strength : optional
        Where the lengths come from, as in `betweenness`.
    threads, memory, engine, comm, batch_size, progress, checkpoint : optional
        How the run is carried out, as in `betweenness`. It needs the lanes engine.

    Returns
    -------
    PathStatistics
        The five numbers.

    Raises
    ------
    InputError
        If the graph or an option cannot be used, or the memory budget is too small.

    See Also
    --------
    centralities : The measures of each vertex, of which these are totals.

    Examples
    --------
    >>> import mfbc
    >>> square = mfbc.Graph.from_edges(["a", "b", "c", "d"], ["b", "c", "d", "a"])
    >>> statistics = mfbc.path_statistics(square)
    >>> round(statistics.mean_distance, 3), round(statistics.global_efficiency, 3)
    (1.333, 0.833)
    """
    table = centralities(
        g,
        ["reach", "farness", "harmonic", "eccentricity"],
        weight=weight,
        strength=strength,
        threads=threads,
        memory=memory,
        engine=engine,
        comm=comm,
        batch_size=batch_size,
        progress=progress,
        checkpoint=checkpoint,
    )
    reach, farness, harmonic, eccentricity = table.value_columns().values()
    n, pairs = len(reach), int(np.rint(reach).astype(np.int64).sum())
    with np.errstate(over="ignore"):
        distances, inverses = checked_finite(np.array([farness.sum(), harmonic.sum()])).tolist()
    return PathStatistics(
        mean_distance=distances / pairs if pairs else math.nan,
        global_efficiency=inverses / max(n * (n - 1), 1),
        diameter=float(eccentricity.max(initial=0)),
        radius=float(eccentricity.min()) if n else 0.0,
        reachable_pairs=pairs,
    )
