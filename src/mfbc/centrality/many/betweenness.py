"""The public function for the betweenness of many graphs."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from mfbc.centrality.driver import explain_memory_errors
from mfbc.centrality.many.separate import score_iterable
from mfbc.centrality.query import Query, Vertices
from mfbc.centrality.run.progress import Progress, show_progress
from mfbc.centrality.run.settings import Settings
from mfbc.errors import InputError
from mfbc.graph.adapters.conversion import Request
from mfbc.graph.adapters.dispatch import WITHOUT_COLUMNS
from mfbc.graph.graph import Graph
from mfbc.graph.masks import is_masked
from mfbc.graph.origin import warn_of_guess
from mfbc.runtime.arrays import Array

MOVE_AXIS = "numpy.moveaxis(graphs, -1, 0)"


def betweenness_many(
    graphs: Any,
    *,
    weight: Any = None,
    normalized: bool = False,
    endpoints: bool = False,
    sources: Vertices | None = None,
    targets: Vertices | None = None,
    cutoff: float | None = None,
    halve: bool = True,
    strength: bool = False,
    directed: bool | None = None,
    threads: int | None = None,
    memory: int | str | None = None,
    progress: Progress = None,
) -> Any:
    """Compute the exact betweenness centrality of every vertex in each of many graphs.

    The graphs are shared among the threads. Each is read, and its lengths are compared, as by `betweenness`
    on that graph alone. A stack of matrices is the fastest form, as compiled code does all of its work.

    Parameters
    ----------
    graphs : array or iterable
        A *stack*: an array of the shape (k, n, n) that holds k adjacency matrices, and may be masked or
        mapped from a file. Or any iterable of objects that `betweenness` takes, of any sizes.
    weight : str or bool, optional
        The attribute or column that holds the lengths, or True for the input's own weights, such as a
        matrix's entries. By default every edge has length 1, except that a `Graph` with weights uses them.
    normalized : bool
        If True, divide each graph's sum over ordered pairs by their number, as NetworkX does.
    endpoints : bool
        If True, a path counts for its two ends as well.
    sources : iterable or mapping, optional
        Count only the paths that start at these labels, which every graph must have. A mapping from label
        to weight also weighs each path by its source. The labels of a matrix are its row numbers.
    targets : iterable or mapping, optional
        Count only the paths that end at these labels, given in the same way as `sources`.
    cutoff : float, optional
        Count only the pairs at a distance up to this.
    halve : bool
        If False, do not halve the sum on an undirected graph.
    strength : bool
        If True, a larger weight means closer, and an edge's length is 1 / weight. It implies `weight=True`.
    directed : bool, optional
        Overrides the direction of every graph, as in `Graph.from_object`. By default each graph has its
        own, and a matrix is undirected if it is symmetric.
    threads : int, optional
        The number of threads. The default is every core that the process may use. The scores do not depend
        on it.
    memory : int or str, optional
        The memory budget, in bytes or as text such as "4G", beside the input and the result. The default is
        half of what the machine or its container has.
    progress : bool or callable, optional
        True or False to show or hide the progress, or a `function(done, total)` to receive it, in graphs.
        The default shows a bar in a terminal or a notebook.

    Returns
    -------
    numpy.ndarray or list of Scores
        For a stack, an array of the shape (k, n) with a row of scores for each matrix. For an iterable, the
        `Scores` of each graph, in order.

    Raises
    ------
    InputError
        If a graph or an option cannot be used, or the memory budget is too small. The message names the
        graph's position, counted from 0, as in "graphs[3]".

    Warns
    -----
    GuessWarning
        If graphs could well be read in another way. One warning names the positions that share a doubt.

    See Also
    --------
    betweenness : The scores of one graph, and their definition.

    Notes
    -----
    The scores of an iterable have the same bits as those of single calls. Those of a stack come from the same
    shortest paths, but are added in another order, so their last digit or two may differ. A matrix's row does
    not depend on the other matrices. A matrix of a stack is never taken for a list of edges, as a lone array
    of two or three rows may be.

    Examples
    --------
    >>> import mfbc
    >>> import numpy as np
    >>> path = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    >>> triangle = [[0, 1, 1], [1, 0, 5], [1, 5, 0]]
    >>> mfbc.betweenness_many(np.array([path, triangle]), weight=True)
    array([[0., 1., 0.],
           [1., 0., 0.]])

    Graphs of different sizes:

    >>> import networkx as nx
    >>> [scores.top(1) for scores in mfbc.betweenness_many(nx.star_graph(n) for n in (3, 4))]
    [[(0, 3.0)], [(0, 6.0)]]
    """
    request = Request.checked(directed, weight, None, None, strength)
    query = Query(
        normalized=normalized,
        endpoints=endpoints,
        sources=list(sources) if isinstance(sources, Iterator) else sources,
        targets=list(targets) if isinstance(targets, Iterator) else targets,
        cutoff=cutoff,
        halve=halve,
    )
    settings = Settings.checked(threads=threads, memory=memory, progress=False)
    stack = _as_stack(graphs)
    with explain_memory_errors(), show_progress(progress, "Betweenness") as update:
        if stack is None:
            return score_iterable(graphs, request, query, settings, update)
        from mfbc.centrality.many.stack import StackRun

        if directed is None:
            _warn_if_last_axis_counts(stack)
        return StackRun(stack, request, query, settings, update).run()


def _as_stack(graphs: Any) -> Array | None:
    """Return the stack, or None for an iterable of graphs. Refuse anything else, a single graph above all."""
    shape = tuple(graphs.shape) if hasattr(graphs, "shape") else None
    if shape is not None and len(shape) > 2:
        if not hasattr(graphs, "__array__"):
            raise InputError("a stack must be a dense array; give sparse matrices as a list")
        if len(shape) == 3 and shape[1] == shape[2]:
            return graphs if is_masked(graphs) else np.asarray(graphs)
        remedy = "give matrices of other shapes, or arrays of edges, as a list"
        if len(shape) == 3 and shape[0] == shape[1]:
            remedy = f"if the last axis counts the matrices, as in MATLAB, give {MOVE_AXIS}"
        elif shape[-1] == shape[-2]:
            remedy = f"give graphs.reshape(-1, {shape[-1]}, {shape[-1]})"
        raise InputError(f"a stack must have the shape (k, n, n), not {shape}; {remedy}")
    if isinstance(graphs, Graph) or _is_graph_of_a_library(graphs) or len(shape or ()) == 2:
        raise InputError(
            f"this {type(graphs).__name__} is a single graph; use mfbc.betweenness, or give a list of graphs"
        )
    if isinstance(graphs, Mapping):
        raise InputError("graphs is a mapping; give its values(), and the scores will be in their order")
    if isinstance(graphs, str | bytes | os.PathLike) or not isinstance(graphs, Iterable) or shape == ():
        raise InputError(f"graphs must be a (k, n, n) array or an iterable of graphs, not {graphs!r:.60}")
    return None


def _is_graph_of_a_library(obj: Any) -> bool:
    return any(
        isinstance(obj, getattr(sys.modules.get(module), kind, ()))
        for module, kinds, *_ in WITHOUT_COLUMNS
        for kind in kinds.split()
    )


def _warn_if_last_axis_counts(stack: Array) -> None:
    """Doubt a cube whose first matrix is symmetric only if the last axis counts the matrices."""
    if len(stack) == stack.shape[1] > 3 and stack.dtype.kind in "biuf":
        first_axis, last_axis = (
            np.allclose(matrix, matrix.T, equal_nan=True)
            for matrix in map(np.asarray, (stack[0], stack[..., 0]))
        )
        if last_axis and not first_axis:
            warn_of_guess(
                "graphs[0] is not symmetric, but graphs[:, :, 0] is; the first axis was taken to count the "
                "matrices, which directed=True confirms, but if the last does, as in MATLAB, give "
                f"{MOVE_AXIS}"
            )
