"""The public functions for closeness and its family, alone or together with betweenness."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from mfbc.centrality.measures.selection import Selection
from mfbc.centrality.measures.table import Centralities, tabulate
from mfbc.centrality.query import Query, Vertices
from mfbc.centrality.run.progress import Progress
from mfbc.centrality.run.settings import Settings
from mfbc.centrality.scores import Scores
from mfbc.graph.graph import Graph
from mfbc.mpi.communicator import Communicator
from mfbc.runtime.files import AnyPath


def centralities(
    g: Any,
    measures: str | Iterable[str],
    *,
    cutoff: float | Iterable[float | None] | None = None,
    decay: float | None = None,
    edges: bool = False,
    direction: str = "out",
    targets: Vertices | None = None,
    sources: Vertices | None = None,
    demand: Any = None,
    normalized: bool = False,
    endpoints: bool = False,
    halve: bool = True,
    weight: Any = None,
    strength: bool = False,
    threads: int | None = None,
    memory: int | str | None = None,
    engine: str = "auto",
    comm: Any = None,
    replication: int | None = None,
    batch_size: int | None = None,
    progress: Progress = None,
    checkpoint: AnyPath | None = None,
) -> Centralities:
    """Compute several measures, at one or more cutoffs, from shared searches.

    One search to the largest cutoff serves all measures and all smaller cutoffs. The *distance measures* of
    v run over the other vertices t that v reaches within the cutoff, where d is the distance and w is t's
    weight as a target:

    - "reach": Σ w.
    - "farness": Σ w·d.
    - "closeness": reach / farness, or 0 if the farness is 0.
    - "harmonic": Σ w / d, over d > 0.
    - "eccentricity": the largest d, or 0 if nothing is reached.
    - "gravity": Σ w·exp(−decay · d).

    An option that none of the measures uses is an error.

    Parameters
    ----------
    g : graph
        An `mfbc.Graph`, or any object that `Graph.from_object` takes.
    measures : str or list of str
        "betweenness", or any of the distance measures. A repeated one counts once.
    cutoff : float or list of float, optional
        Count only the pairs at a distance up to this. A list gives each measure a column for each cutoff,
        such as "harmonic_800". None or infinity in the list means no cutoff, and gives the bare name.
    decay : float, optional
        In betweenness and gravity, weigh a pair at the distance d by exp(−decay · d). Without it
        betweenness has no decay, and gravity takes 4 / cutoff.
    edges : bool
        If True, score the edges. Betweenness is then `edge_betweenness`, and a distance measure is the mean
        of the edge's two ends.
    direction : str
        For the distance measures: "out" takes the distances from each vertex, and "in" those to it.
    targets : iterable or mapping, optional
        Count only these labels as targets, in all measures. A mapping from label to weight gives w.
    sources, demand, normalized, endpoints, halve : optional
        As in `betweenness`. They change no other measure.
    weight, strength : optional
        Where the lengths come from, as in `betweenness`.
    threads, memory, engine, comm, replication, batch_size, progress, checkpoint : optional
        How the run is carried out, as in `betweenness`. The lanes engine serves every call.

    Returns
    -------
    Centralities
        A read-only mapping from each column's name to its `Scores`, by measure and then by cutoff.

    Raises
    ------
    InputError
        If the graph or an option cannot be used, or the memory budget is too small.

    See Also
    --------
    path_statistics : The distances of the whole graph, in five numbers.

    Examples
    --------
    >>> import mfbc
    >>> street = mfbc.Graph.from_edges(["a", "b", "c"], ["b", "c", "d"], [300, 100, 400])
    >>> table = mfbc.centralities(street, ["betweenness", "reach"], cutoff=[400, 800])
    >>> list(table)
    ['betweenness_400', 'betweenness_800', 'reach_400', 'reach_800']
    >>> dict(table["reach_400"])
    {'a': 2.0, 'b': 2.0, 'c': 3.0, 'd': 1.0}
    """
    with Communicator.of(comm).together():
        query = Query(
            edges=edges,
            normalized=normalized,
            endpoints=endpoints,
            sources=sources,
            targets=targets,
            demand=demand,
            halve=halve,
            decay=decay,
        )
        selection = Selection.checked(measures, cutoff, direction, query)
        run = _Run(threads, memory, engine, comm, batch_size, progress, checkpoint, replication)
        settings = Settings.checked(**run._asdict())
        return tabulate(Graph.from_object(g, weight=weight, strength=strength), selection, settings)


def closeness(
    g: Any,
    *,
    direction: str = "out",
    cutoff: float | None = None,
    targets: Vertices | None = None,
    weight: Any = None,
    strength: bool = False,
    threads: int | None = None,
    memory: int | str | None = None,
    engine: str = "auto",
    comm: Any = None,
    batch_size: int | None = None,
    progress: Progress = None,
    checkpoint: AnyPath | None = None,
) -> Scores:
    """Compute the closeness of every vertex: 1 over its mean distance to the other vertices that it reaches.

    It is 0 if that mean is 0, or if the vertex reaches no other. So a vertex of a small component can score
    highest; `harmonic` does not have that flaw. The value is igraph's normalised closeness, and with
    `direction="in"` NetworkX's with `wf_improved=False`.

    Parameters
    ----------
    g : graph
        An `mfbc.Graph`, or any object that `Graph.from_object` takes.
    direction : str
        "out" takes the distances from each vertex, and "in" those to it. It has no effect on an undirected
        graph.
    cutoff : float, optional
        Count only the vertices at a distance up to this.
    targets : iterable or mapping, optional
        Count only the distances to these labels, or with "in" from them. A mapping from label to weight
        makes the mean a weighted one. The default is every vertex.
    weight, strength : optional
        Where the lengths come from, as in `betweenness`.
    threads, memory, engine, comm, batch_size, progress, checkpoint : optional
        How the run is carried out, as in `betweenness`. The lanes engine serves every call.

    Returns
    -------
    Scores
        A read-only mapping from each vertex's label to its score.

    Raises
    ------
    InputError
        If the graph or an option cannot be used, or the memory budget is too small.

    See Also
    --------
    centralities : Several measures at several cutoffs, from shared searches.

    Examples
    --------
    >>> import mfbc
    >>> path = mfbc.Graph.from_edges(["a", "b", "c"], ["b", "c", "d"])
    >>> dict(mfbc.closeness(path))
    {'a': 0.5, 'b': 0.75, 'c': 0.75, 'd': 0.5}
    """
    run = _Run(threads, memory, engine, comm, batch_size, progress, checkpoint)
    return _one_measure("closeness", g, weight, strength, direction, cutoff, targets, run)


def harmonic(
    g: Any,
    *,
    direction: str = "out",
    cutoff: float | None = None,
    targets: Vertices | None = None,
    weight: Any = None,
    strength: bool = False,
    threads: int | None = None,
    memory: int | str | None = None,
    engine: str = "auto",
    comm: Any = None,
    batch_size: int | None = None,
    progress: Progress = None,
    checkpoint: AnyPath | None = None,
) -> Scores:
    """Compute the harmonic centrality of every vertex: the sum of 1 / d over its distances d to the others.

    A vertex that is not reached, or is at the distance 0, adds nothing. The sum is not normalised. The value
    is igraph's with `normalized=False`, and with `direction="in"` NetworkX's.

    Parameters
    ----------
    g : graph
        An `mfbc.Graph`, or any object that `Graph.from_object` takes.
    direction, cutoff, targets : optional
        Which distances count, as in `closeness`. A target of weight w adds w / d.
    weight, strength : optional
        Where the lengths come from, as in `betweenness`.
    threads, memory, engine, comm, batch_size, progress, checkpoint : optional
        How the run is carried out, as in `betweenness`. The lanes engine serves every call.

    Returns
    -------
    Scores
        A read-only mapping from each vertex's label to its score.

    Raises
    ------
    InputError
        If the graph or an option cannot be used, or the memory budget is too small.

    See Also
    --------
    centralities : Several measures at several cutoffs, from shared searches.

    Examples
    --------
    >>> import mfbc
    >>> roads = mfbc.Graph.from_edges(["a", "b"], ["b", "c"], directed=True)
    >>> dict(mfbc.harmonic(roads))
    {'a': 1.5, 'b': 1.0, 'c': 0.0}
    >>> dict(mfbc.harmonic(roads, direction="in"))
    {'a': 0.0, 'b': 1.0, 'c': 1.5}
    """
    run = _Run(threads, memory, engine, comm, batch_size, progress, checkpoint)
    return _one_measure("harmonic", g, weight, strength, direction, cutoff, targets, run)


def eccentricity(
    g: Any,
    *,
    direction: str = "out",
    cutoff: float | None = None,
    targets: Vertices | None = None,
    weight: Any = None,
    strength: bool = False,
    threads: int | None = None,
    memory: int | str | None = None,
    engine: str = "auto",
    comm: Any = None,
    batch_size: int | None = None,
    progress: Progress = None,
    checkpoint: AnyPath | None = None,
) -> Scores:
    """Compute the eccentricity of every vertex: its largest distance to a vertex that it reaches.

    It is 0 if the vertex reaches no other, as in igraph. A central vertex has a low eccentricity, so `top`
    lists the most remote ones.

    Parameters
    ----------
    g : graph
        An `mfbc.Graph`, or any object that `Graph.from_object` takes.
    direction, cutoff, targets : optional
        Which distances count, as in `closeness`. A target counts if its weight is above 0.
    weight, strength : optional
        Where the lengths come from, as in `betweenness`.
    threads, memory, engine, comm, batch_size, progress, checkpoint : optional
        How the run is carried out, as in `betweenness`. The lanes engine serves every call.

    Returns
    -------
    Scores
        A read-only mapping from each vertex's label to its score.

    Raises
    ------
    InputError
        If the graph or an option cannot be used, or the memory budget is too small.

    See Also
    --------
    centralities : Several measures at several cutoffs, from shared searches.

    Examples
    --------
    >>> import mfbc
    >>> path = mfbc.Graph.from_edges(["a", "b", "c"], ["b", "c", "d"])
    >>> dict(mfbc.eccentricity(path))
    {'a': 3.0, 'b': 2.0, 'c': 2.0, 'd': 3.0}
    """
    run = _Run(threads, memory, engine, comm, batch_size, progress, checkpoint)
    return _one_measure("eccentricity", g, weight, strength, direction, cutoff, targets, run)


class _Run(NamedTuple):
    """The run options as the user gave them, which are the keywords of `Settings.checked`."""

    threads: int | None
    memory: int | str | None
    engine: str
    comm: Any
    batch_size: int | None
    progress: Progress
    checkpoint: AnyPath | None
    replication: int | None = None


def _one_measure(
    name: str, g: Any, weight: Any, strength: bool, direction: str, cutoff: Any, targets: Any, run: _Run
) -> Scores:
    """Compute one distance measure at one cutoff."""
    with Communicator.of(run.comm).together():
        Query(cutoff=cutoff)  # It refuses a list, which `centralities` would take.
    options = {"direction": direction, "cutoff": cutoff, "targets": targets, **run._asdict()}
    return centralities(g, name, weight=weight, strength=strength, **options)[name]
