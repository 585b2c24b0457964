"""The public functions for exact vertex and edge betweenness."""

from typing import Any, cast

from mfbc.centrality.driver import score
from mfbc.centrality.query import Query, Vertices
from mfbc.centrality.run.progress import Progress
from mfbc.centrality.run.settings import Settings
from mfbc.centrality.scores import EdgeScores, Scores
from mfbc.graph.graph import Graph
from mfbc.mpi.communicator import Communicator
from mfbc.runtime.files import AnyPath


def betweenness(
    g: Any,
    *,
    weight: Any = None,
    normalized: bool = False,
    endpoints: bool = False,
    sources: Vertices | None = None,
    targets: Vertices | None = None,
    cutoff: float | None = None,
    decay: float | None = None,
    demand: Any = None,
    halve: bool = True,
    strength: bool = False,
    threads: int | None = None,
    memory: int | str | None = None,
    engine: str = "auto",
    comm: Any = None,
    replication: int | None = None,
    batch_size: int | None = None,
    progress: Progress = None,
    checkpoint: AnyPath | None = None,
) -> Scores:
    """Compute the exact betweenness centrality of every vertex.

    The betweenness of v is the sum of σ(s, t | v) / σ(s, t) over the pairs (s, t) of other vertices, where
    σ(s, t) is the number of shortest paths from s to t, and σ(s, t | v) the number of those that pass v.
    On an undirected graph the sum over ordered pairs is halved. No path passes through a zone of a TNTP
    network, unless it was read with `through_zones`.

    Parameters
    ----------
    g : graph
        An `mfbc.Graph`, or any object that `Graph.from_object` takes: an adjacency matrix, a list of edges,
        a frame, or another library's graph.
    weight : str or bool, optional
        The attribute or column that holds the lengths, or True for the input's own weights. By default
        every edge has length 1, except that a `Graph` with weights always uses them.
    normalized : bool
        If True, divide the sum over ordered pairs by their number, as NetworkX does: by (n − 1)(n − 2), or
        with `endpoints` by n(n − 1).
    endpoints : bool
        If True, a path counts for its two ends as well.
    sources : iterable or mapping, optional
        Count only the paths that start at these labels. A mapping from label to weight also weighs each
        path by its source. For a layer of lines it may be a GeoDataFrame of points, each of which goes to
        the nearest junction. The default is every vertex.
    targets : iterable or mapping, optional
        Count only the paths that end at these labels, given in the same way as `sources`.
    cutoff : float, optional
        Count only the pairs at a distance up to this.
    decay : float, optional
        Weigh a pair at the distance d by exp(−decay · d). It needs the lanes engine.
    demand : sparse matrix, mapping, table or path, optional
        A weight for each pair: a sparse matrix in vertex order, a mapping by (origin, destination), a table
        of origin, destination and weight, or a file. A pair that is not listed counts 0. It needs the lanes
        engine.
    halve : bool
        If False, do not halve the sum on an undirected graph, so that each trip of `demand` counts in full.
        Halving a demand gives a `GuessWarning`. It has no effect on a directed graph or with `normalized`.
    strength : bool
        If True, a larger weight means closer, and an edge's length is 1 / weight. It implies `weight=True`.
    threads : int, optional
        The number of threads. The default is every core that the process may use. The scores do not depend
        on it.
    memory : int or str, optional
        The memory budget of the process, in bytes or as text such as "4G". The default is half of what the
        machine or its container has.
    engine : str
        "lanes" (vector kernels), "hierarchy" (for road networks), "grid" (a graph partitioned over MPI
        ranks) or "algebra" (sparse matrix products). "auto" takes the hierarchy if the graph is like a road
        network and otherwise lanes, or on several ranks the grid if lanes would not fit in memory.
    comm : mpi4py communicator, optional
        Run on these MPI ranks. All of them make this call, and all get the scores.
    replication : int, optional
        The number of copies of the graph that the grid engine keeps. Giving it selects that engine.
    batch_size : int, optional
        The number of sources searched from at once. The lanes engine rounds it down to a power of two, up
        to 64.
    progress : bool or callable, optional
        True or False to show or hide the progress, or a `function(done, total)` to receive it. The default
        shows a bar in a terminal or a notebook.
    checkpoint : str or path, optional
        A file to save the progress in, and to resume from if it exists.

    Returns
    -------
    Scores
        A read-only mapping from each vertex's label to its score.

    Raises
    ------
    InputError
        If the graph or an option cannot be used, or the memory budget is too small. It is a `ValueError`
        whose message names the cause.

    See Also
    --------
    edge_betweenness : The scores of the edges.
    centralities : Several measures at several cutoffs, from shared searches.
    estimate_betweenness : An estimate, for graphs too large for the exact run.

    References
    ----------
    U. Brandes, "A Faster Algorithm for Betweenness Centrality", Journal of Mathematical Sociology 25(2),
    163–177, 2001. doi:10.1080/0022250X.2001.9990249

    E. Solomonik, M. Besta, F. Vella and T. Hoefler, "Scaling Betweenness Centrality using
    Communication-Efficient Sparse Matrix Multiplication", SC17, 2017. doi:10.1145/3126908.3126971

    Examples
    --------
    >>> import mfbc
    >>> path = mfbc.Graph.from_edges(["a", "b", "c"], ["b", "c", "d"])
    >>> dict(mfbc.betweenness(path))
    {'a': 0.0, 'b': 2.0, 'c': 2.0, 'd': 0.0}

    Count only the pairs that are at most two edges apart:

    >>> dict(mfbc.betweenness(path, cutoff=2))
    {'a': 0.0, 'b': 1.0, 'c': 1.0, 'd': 0.0}
    """
    with Communicator.of(comm).together():
        query = Query(
            edges=False,
            normalized=normalized,
            endpoints=endpoints,
            sources=sources,
            targets=targets,
            cutoff=cutoff,
            decay=decay,
            demand=demand,
            halve=halve,
        )
        settings = Settings.checked(
            threads=threads,
            memory=memory,
            engine=engine,
            comm=comm,
            replication=replication,
            batch_size=batch_size,
            progress=progress,
            checkpoint=checkpoint,
        )
        return score(Graph.from_object(g, weight=weight, strength=strength), query, settings)


def edge_betweenness(
    g: Any,
    *,
    weight: Any = None,
    normalized: bool = False,
    endpoints: bool = False,
    sources: Vertices | None = None,
    targets: Vertices | None = None,
    cutoff: float | None = None,
    decay: float | None = None,
    demand: Any = None,
    halve: bool = True,
    strength: bool = False,
    threads: int | None = None,
    memory: int | str | None = None,
    engine: str = "auto",
    comm: Any = None,
    replication: int | None = None,
    batch_size: int | None = None,
    progress: Progress = None,
    checkpoint: AnyPath | None = None,
) -> EdgeScores:
    """Compute the exact betweenness centrality of every edge.

    The betweenness of e is the sum of σ(s, t | e) / σ(s, t) over the pairs (s, t) of vertices, where
    σ(s, t) is the number of shortest paths from s to t, and σ(s, t | e) the number of those that use e.
    On an undirected graph the sum over ordered pairs is halved. No path passes through a zone of a TNTP
    network, unless it was read with `through_zones`.

    Parameters
    ----------
    g : graph
        An `mfbc.Graph`, or any object that `Graph.from_object` takes: an adjacency matrix, a list of edges,
        a frame, or another library's graph.
    weight : str or bool, optional
        The attribute or column that holds the lengths, or True for the input's own weights. By default
        every edge has length 1, except that a `Graph` with weights always uses them.
    normalized : bool
        If True, divide the sum over ordered pairs by their number, n(n − 1), as NetworkX does.
    endpoints : bool
        Must be False, since an edge is never the end of a path.
    sources : iterable or mapping, optional
        Count only the paths that start at these labels. A mapping from label to weight also weighs each
        path by its source. For a layer of lines it may be a GeoDataFrame of points, each of which goes to
        the nearest junction. The default is every vertex.
    targets : iterable or mapping, optional
        Count only the paths that end at these labels, given in the same way as `sources`.
    cutoff : float, optional
        Count only the pairs at a distance up to this.
    decay : float, optional
        Weigh a pair at the distance d by exp(−decay · d). It needs the lanes engine.
    demand : sparse matrix, mapping, table or path, optional
        A weight for each pair: a sparse matrix in vertex order, a mapping by (origin, destination), a table
        of origin, destination and weight, or a file. A pair that is not listed counts 0. It needs the lanes
        engine.
    halve : bool
        If False, do not halve the sum on an undirected graph, so that each trip of `demand` counts in full.
        Halving a demand gives a `GuessWarning`. It has no effect on a directed graph or with `normalized`.
    strength : bool
        If True, a larger weight means closer, and an edge's length is 1 / weight. It implies `weight=True`.
    threads : int, optional
        The number of threads. The default is every core that the process may use. The scores do not depend
        on it.
    memory : int or str, optional
        The memory budget of the process, in bytes or as text such as "4G". The default is half of what the
        machine or its container has.
    engine : str
        "lanes" (vector kernels), "hierarchy" (for road networks), "grid" (a graph partitioned over MPI
        ranks) or "algebra" (sparse matrix products). "auto" takes the hierarchy if the graph is like a road
        network and otherwise lanes, or on several ranks the grid if lanes would not fit in memory.
    comm : mpi4py communicator, optional
        Run on these MPI ranks. All of them make this call, and all get the scores.
    replication : int, optional
        The number of copies of the graph that the grid engine keeps. Giving it selects that engine.
    batch_size : int, optional
        The number of sources searched from at once. The lanes engine rounds it down to a power of two, up
        to 64.
    progress : bool or callable, optional
        True or False to show or hide the progress, or a `function(done, total)` to receive it. The default
        shows a bar in a terminal or a notebook.
    checkpoint : str or path, optional
        A file to save the progress in, and to resume from if it exists.

    Returns
    -------
    EdgeScores
        A read-only mapping from each (tail, head), as first given, to its score.

    Raises
    ------
    InputError
        If the graph or an option cannot be used, or the memory budget is too small. It is a `ValueError`
        whose message names the cause.

    See Also
    --------
    betweenness : The scores of the vertices.

    References
    ----------
    U. Brandes, "On Variants of Shortest-Path Betweenness Centrality and their Generic Computation", Social
    Networks 30(2), 136–145, 2008. doi:10.1016/j.socnet.2007.11.001

    Examples
    --------
    >>> import mfbc
    >>> roads = mfbc.Graph.from_edges(["a", "b"], ["b", "c"], directed=True)
    >>> dict(mfbc.edge_betweenness(roads))
    {('a', 'b'): 2.0, ('b', 'c'): 2.0}

    With a number of trips for each pair, the scores are the loads on the roads:

    >>> dict(mfbc.edge_betweenness(roads, demand={("a", "c"): 30, ("b", "c"): 5}))
    {('a', 'b'): 30.0, ('b', 'c'): 35.0}
    """
    with Communicator.of(comm).together():
        query = Query(
            edges=True,
            normalized=normalized,
            endpoints=endpoints,
            sources=sources,
            targets=targets,
            cutoff=cutoff,
            decay=decay,
            demand=demand,
            halve=halve,
        )
        settings = Settings.checked(
            threads=threads,
            memory=memory,
            engine=engine,
            comm=comm,
            replication=replication,
            batch_size=batch_size,
            progress=progress,
            checkpoint=checkpoint,
        )
        graph = Graph.from_object(g, weight=weight, strength=strength)
        return cast(EdgeScores, score(graph, query, settings))
