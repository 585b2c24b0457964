"""`estimate_betweenness`: check the arguments, and choose between sampling sources and sampling paths."""

import secrets
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import partial
from numbers import Integral, Real
from typing import Any

from mfbc.centrality.driver import explain_memory_errors
from mfbc.centrality.estimates.context import EstimatorContext
from mfbc.centrality.estimates.paths.adaptive import sample_paths
from mfbc.centrality.estimates.results import Estimate
from mfbc.centrality.estimates.source_sampling import sample_sources
from mfbc.centrality.query import Query, Vertices
from mfbc.centrality.run.plan import HIERARCHY
from mfbc.centrality.run.progress import Progress
from mfbc.centrality.run.settings import Settings
from mfbc.errors import InputError
from mfbc.graph.graph import Graph
from mfbc.mpi.communicator import Communicator
from mfbc.mpi.partitioned_graph import PartitionedGraph
from mfbc.runtime.files import AnyPath
from mfbc.runtime.resources import positive_count

DEFAULT_EPSILON, DEFAULT_DELTA = 0.01, 0.1


def estimate_betweenness(
    g: Any,
    *,
    epsilon: float | None = None,
    delta: float = DEFAULT_DELTA,
    samples: int | None = None,
    top: int | None = None,
    seed: int | None = None,
    edges: bool = False,
    weight: Any = None,
    normalized: bool = False,
    endpoints: bool = False,
    sources: Vertices | None = None,
    targets: Vertices | None = None,
    cutoff: float | None = None,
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
) -> Estimate:
    """Estimate the betweenness of every vertex or edge, on a graph too large for the exact run.

    There are three ways to say how much to sample. With none of them, `epsilon` is 0.01.

    - `epsilon` samples shortest paths until every normalised score is within that error.
    - `top` samples shortest paths until the order of the highest scores is settled.
    - `samples` searches from a fixed number of random sources, and gives standard errors.

    With `epsilon` or `top`, the exact scores are computed instead where that is cheaper.
    The result's `guarantee` says in words what was sampled and what follows from it.

    Parameters
    ----------
    g : Graph or graph-like
        An `mfbc.Graph`, or any object that `Graph.from_object` takes: an adjacency matrix, a list of edges,
        a frame, or another library's graph.
    epsilon : float, optional
        The greatest absolute error of any normalised score, above 0 and below 1. It refers to
        normalised scores even if `normalized` is False.
    delta : float, default 0.1
        The probability with which the guarantee of `epsilon` or `top` may fail.
    samples : int, optional
        The number of sources to draw, without replacement. The scores are exact if there are no more
        sources than this. It cannot be combined with `epsilon`, `delta` or `top`.
    top : int, optional
        The number of highest scores to rank. None of them is more than `epsilon` below a score that
        is ranked after it; without `epsilon`, more than 5% of that score.
    seed : int, optional
        The same seed gives the same estimate, on any number of threads. By default one is drawn,
        and is kept as the result's `seed`.
    edges : bool, default False
        Score the edges, as `edge_betweenness` does.
    weight : str or bool, optional
        The attribute or column that holds the lengths, or True for the input's own weights.
        A `Graph` that has weights always uses them.
    normalized : bool, default False
        Divide by the number of ordered pairs, as NetworkX does.
    endpoints : bool, default False
        Let a path count for its two ends as well. It cannot be combined with `edges`.
    sources : iterable or mapping, optional
        Count only the paths from these vertices: labels, or a mapping from label to weight.
    targets : iterable or mapping, optional
        Count only the paths to these vertices, given in the same way.
    cutoff : float, optional
        Count only the pairs at a distance up to this.
    demand : sparse matrix, mapping, table or path, optional
        A weight for each pair: a sparse matrix in vertex order, a mapping by (origin, destination),
        a table of origins, destinations and weights, or a file.
    halve : bool, default True
        Halve the sum over ordered pairs on an undirected graph, with a `GuessWarning` if there is a
        `demand`. It has no effect on a directed graph or with `normalized`.
    strength : bool, default False
        The weights say how close, not how far: a length is 1 / weight. It implies `weight=True`.
    threads : int, optional
        The number of threads. The default is every core that the process may use.
    memory : int or str, optional
        A budget in bytes, or such as `"4G"`. The default is half of what the machine or its
        container has.
    engine : str, default "auto"
        One of `"auto"`, `"lanes"`, `"algebra"` and `"grid"`. The last two need `samples`.
    comm : mpi4py communicator, optional
        All of its ranks make this call, and all get the estimate.
    replication : int, optional
        The grid engine's number of copies of the graph. It needs `samples`.
    batch_size : int, optional
        The number of sources searched from at once; for `"lanes"` a power of two up to 64.
        It needs `samples`.
    progress : bool or callable, optional
        Whether to show a progress bar, or a function that is called with `(done, total)`.
        By default a bar is shown in a terminal or a notebook.
    checkpoint : str or path, optional
        A file to save the progress in, and to resume from if it exists. It needs `samples` and `seed`.

    Returns
    -------
    Estimate
        A read-only mapping from label to score, or with `edges` from (tail, head) to score.
        Its attributes say how far the scores can be trusted.

    Raises
    ------
    InputError
        If the graph or an argument cannot be used, or two arguments do not go together.
        It is a `ValueError`, and its message names the cause.

    See Also
    --------
    `betweenness` : The exact scores of vertices.

    `edge_betweenness` : The exact scores of edges.

    References
    ----------
    1. U. Brandes and C. Pich, "Centrality Estimation in Large Networks", International Journal of
       Bifurcation and Chaos 17(7), 2007. doi:10.1142/S0218127407018403
    2. M. Borassi and E. Natale, "KADABRA is an ADaptive Algorithm for Betweenness via Random
       Approximation", ACM Journal of Experimental Algorithmics 24(1), 2019. doi:10.1145/3284359

    Examples
    --------
    Search from 20 of a star's 101 vertices. The centre's exact score is 1.

    >>> import mfbc
    >>> star = mfbc.Graph.from_edges([0] * 100, range(1, 101))
    >>> estimate = mfbc.estimate_betweenness(star, samples=20, seed=1, normalized=True)
    >>> round(estimate[0], 1), estimate.samples, estimate.exact
    (1.0, 20, False)

    Ask for a bound on the error instead. On so small a graph the exact run is cheaper.

    >>> estimate = mfbc.estimate_betweenness(star, epsilon=0.01, normalized=True)
    >>> estimate.top(1)
    [(0, 1.0)]
    >>> estimate.guarantee
    'The scores are exact: that was cheaper than sampling.'
    """
    with Communicator.of(comm).together(), explain_memory_errors():
        query = Query(
            edges=edges,
            normalized=normalized,
            endpoints=endpoints,
            sources=sources,
            targets=targets,
            cutoff=cutoff,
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
        estimator: Callable[[EstimatorContext], Estimate]
        if settings.engine == HIERARCHY:
            raise InputError("the hierarchy engine gives exact scores only; estimates need the lanes engine")
        if samples is not None:
            _refuse_given(
                {"epsilon": epsilon, "top": top, "delta": None if delta == DEFAULT_DELTA else delta},
                "{} is for sampling paths, and samples for a fixed number of sources; give one",
            )
            estimator = partial(sample_sources, sample_size=positive_count("samples", samples))
        else:
            if top is None and epsilon is None:
                epsilon = DEFAULT_EPSILON
            estimator = partial(
                sample_paths,
                epsilon=None if epsilon is None else _checked_fraction("epsilon", epsilon),
                delta=_checked_fraction("delta", delta),
                top=None if top is None else positive_count("top", top),
            )
            settings = _path_sampling_settings(g, settings, replication)
        graph = Graph.from_object(g, weight=weight, strength=strength)
        return estimator(
            EstimatorContext(graph, query.fitted_to(graph), settings, _checked_seed(seed, settings))
        )


def _checked_fraction(name: str, value: Any) -> float:
    """Check that the argument called `name` is a number strictly between 0 and 1."""
    if not (isinstance(value, Real | Decimal) and 0 < float(value) < 1):
        raise InputError(f"{name} must be a number above 0 and below 1, not {value!r}")
    return float(value)


def _path_sampling_settings(g: Any, settings: Settings, replication: int | None) -> Settings:
    """Refuse the options that path sampling does not support, and fix the engine of its exact fallback."""
    unsupported = {
        "replication": replication,
        f"the {settings.engine} engine": None if settings.engine in ("auto", "lanes") else True,
        "a graph read in parts": isinstance(g, PartitionedGraph) or None,
        "batch_size": settings.batch_size,
        "a checkpoint": settings.checkpoint,
    }
    _refuse_given(
        unsupported, "{} does not go with sampling single paths, only with a fixed number of samples"
    )
    return replace(settings, engine="lanes")


def _refuse_given(options: dict[str, Any], message: str) -> None:
    """Raise `message`, filled in with the name of the first option that is not None."""
    for name, value in options.items():
        if value is not None:
            raise InputError(message.format(name))


def _checked_seed(seed: Any, settings: Settings) -> int:
    """Check the `seed` argument. Without one, every rank takes the seed that rank 0 draws."""
    if seed is None:
        if settings.checkpoint is not None:
            raise InputError("a checkpoint of an estimate needs a seed, to draw the same sample again")
        return settings.ranks.allgather_object(secrets.randbits(32))[0]
    if isinstance(seed, bool) or not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"seed must be a whole number of 0 or more, not {seed!r}")
    return int(seed)
