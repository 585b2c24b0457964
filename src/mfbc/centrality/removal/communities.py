"""Girvan and Newman's communities: the public function, and its result."""

import warnings
from typing import Any

import numpy as np

from mfbc.centrality.removal.loop import Removals, remove_repeatedly
from mfbc.centrality.removal.merging import Dendrogram
from mfbc.centrality.removal.table import Table, labelled_pairs
from mfbc.centrality.run.progress import Progress
from mfbc.centrality.run.settings import Settings
from mfbc.errors import InputError
from mfbc.graph.graph import Graph
from mfbc.graph.origin import counted
from mfbc.runtime.arrays import Offsets
from mfbc.runtime.files import AnyPath
from mfbc.runtime.resources import positive_count

MODULARITY_TOLERANCE = 1e-12  # Modularities that differ by less are equal but for rounding.


class Communities:
    """The partitions that `girvan_newman` went through, one for each number of communities.

    `girvan_newman` returns one; it is not meant to be constructed directly.

    Attributes
    ----------
    graph : Graph
        The graph before any removal.
    removed : list of tuple
        The edges in the order of their removal, each as the (tail, head) that was first given.
    scores : numpy.ndarray
        The betweenness of each of those edges at its removal.
    modularity : dict
        The modularity of each partition, by its number of communities. The first key is the number of the
        graph's own components.
    count : int
        The number of communities that `to_pandas`, `write` and `plot` show by default: the one at which the
        run was asked to stop, or else that of `best`.

    Examples
    --------
    >>> import mfbc
    >>> found = mfbc.girvan_newman([(1, 2), (2, 3), (3, 4)])
    >>> found
    <Communities of 4 vertices: 2, with modularity 0.1667>
    >>> found.removed
    [(2, 3), (1, 2), (3, 4)]
    >>> {k: round(q, 3) for k, q in found.modularity.items()}
    {1: 0.0, 2: 0.167, 3: -0.056, 4: -0.278}
    """

    def __init__(self, graph: Graph, removals: Removals, was_stopped: bool) -> None:
        n, edges = graph.num_vertices, removals.elements
        self.graph, self.scores = graph, removals.scores
        self.removed = labelled_pairs(graph, removals.tails[edges], removals.heads[edges])
        self._dendrogram = Dendrogram.of(n, removals)
        splits = int(np.count_nonzero(self._dendrogram.undoes < len(edges)))
        values = self._dendrogram.modularity(graph)[::-1][: splits + 1]
        self.modularity: dict[int, float] = dict(enumerate(values.tolist(), removals.components))
        self._best = removals.components + int(np.argmax(values >= values.max() - MODULARITY_TOLERANCE))
        self.count = removals.components + splits if was_stopped else self._best

    def partition(self, k: int) -> list[set[Any]]:
        """Give the components as they were when there were first `k` of them.

        Parameters
        ----------
        k : int
            The number of communities: one of the keys of `modularity`.

        Returns
        -------
        list of set
            The labels in each community. The largest comes first, and equal ones are in the order of their
            first vertices.

        Raises
        ------
        InputError
            If the graph has more than `k` components, or the run stopped with fewer.

        Examples
        --------
        >>> import mfbc
        >>> mfbc.girvan_newman([(1, 2), (2, 3), (3, 4)]).partition(3)
        [{3, 4}, {1}, {2}]
        """
        membership = self._membership(k)
        communities: list[set[Any]] = [set() for _ in range(k)]
        for label, community in zip(self.graph.labels, membership.tolist(), strict=True):
            communities[community].add(label)
        return communities

    def best(self) -> list[set[Any]]:
        """Give the partition with the highest modularity, of those that the run reached.

        Returns
        -------
        list of set
            The communities, as from `partition`. Of equally good partitions, it is the one with the fewest.

        Examples
        --------
        >>> import mfbc
        >>> mfbc.girvan_newman([(1, 2), (2, 3), (3, 4)]).best()
        [{1, 2}, {3, 4}]
        """
        return self.partition(self._best)

    def to_pandas(self, k: int | None = None) -> Any:
        """Give each vertex's community as a pandas Series. It needs pandas.

        Parameters
        ----------
        k : int, optional
            The number of communities. The default is `count`.

        Returns
        -------
        pandas.Series
            The Series "community", with the index "vertex" in vertex order. The communities are numbered
            from 1, in the order of `partition`.

        Examples
        --------
        >>> import mfbc
        >>> mfbc.girvan_newman([("a", "b"), ("b", "c"), ("c", "d")]).to_pandas().to_dict()
        {'a': 1, 'b': 1, 'c': 2, 'd': 2}
        """
        return self.table(k).to_pandas().set_index("vertex")["community"]

    def write(self, path: AnyPath, k: int | None = None, names: bool = False) -> None:
        """Write each vertex's community to a file, as a table or as an attribute of the graph.

        Parameters
        ----------
        path : str or path
            The file, in any format of `Scores.write`. A table lists the vertices community by community.
        k : int, optional
            The number of communities. The default is `count`.
        names : bool, default False
            Add the vertices' names to a table, as `Scores.write` does.

        Raises
        ------
        InputError
            If the format is unknown or the file cannot be written.

        Examples
        --------
        >>> import mfbc
        >>> mfbc.girvan_newman([("a", "b"), ("c", "d")]).write("communities.csv")
        >>> from pathlib import Path
        >>> Path("communities.csv").read_text().split()
        ['vertex,community', 'a,1', 'b,1', 'c,2', 'd,2']
        """
        from mfbc.formats.writers import write_scores

        write_scores(self.table(k), path, names=names)

    def plot(self, path: AnyPath | None = None, k: int | None = None) -> Any:
        """Draw the graph coloured by community, the communities' sizes, and the modularity of each partition.

        It needs Matplotlib. A large graph is drawn only if its vertices have coordinates.

        Parameters
        ----------
        path : str or path, optional
            A `.png`, `.svg` or `.pdf` file to save the picture in.
        k : int, optional
            The number of communities. The default is `count`.

        Returns
        -------
        matplotlib.figure.Figure
            The picture.

        Examples
        --------
        >>> import mfbc
        >>> figure = mfbc.girvan_newman([(1, 2), (2, 3), (3, 4)]).plot("communities.png")
        """
        from mfbc.pictures import check_picture

        check_picture(path)
        from mfbc.pictures.removal import communities_picture

        membership = self._membership(self.count if k is None else k)
        return communities_picture(self.graph, membership, self.modularity, path)

    def table(self, k: int | None = None) -> Table:
        """Return the partition into `k` or `count` communities, for the writers."""
        numbers = self._membership(self.count if k is None else k) + 1
        keys, values = {"vertex": np.arange(len(numbers), dtype=np.int32)}, {"community": numbers}
        return Table(self.graph, "vertices", keys, values, lambda: values, np.argsort(numbers, kind="stable"))

    def _membership(self, k: int) -> Offsets:
        if not isinstance(k, int | np.integer) or isinstance(k, bool) or k not in self.modularity:
            fewest, most = min(self.modularity), max(self.modularity)
            raise InputError(f"the partitions have from {fewest:,} to {most:,} communities, not {k!r}")
        return self._dendrogram.membership(k)

    def __repr__(self) -> str:
        vertices = counted(self.graph.num_vertices, "vertex", "vertices")
        return (
            f"<Communities of {vertices}: {self.count:,}, with modularity {self.modularity[self.count]:.4f}>"
        )


def girvan_newman(
    g: Any,
    *,
    weight: Any = None,
    strength: bool = False,
    communities: int | None = None,
    threads: int | None = None,
    memory: int | str | None = None,
    progress: Progress = None,
) -> Communities:
    """Find communities by removing the edge with the highest betweenness, again and again.

    After each removal the scores are those that `edge_betweenness` gives for the graph that remains. The
    communities are that graph's connected components, with directions ignored.

    Parameters
    ----------
    g : graph
        An `mfbc.Graph`, or any object that `Graph.from_object` takes. It is not changed.
    weight : str or bool, optional
        The attribute or column that holds the lengths, or True for the input's own weights. Lengths choose
        the shortest paths, and do not enter the modularity, in which every edge then counts 1.
    strength : bool
        If True, a larger weight means closer. An edge then has the length 1 / weight in the paths, and counts
        with its weight in the modularity. It implies `weight=True`.
    communities : int, optional
        Stop as soon as there are this many. The default is to remove every edge.
    threads : int, optional
        The number of threads. The default is every core that the process may use. The result does not depend
        on it.
    memory : int or str, optional
        The memory budget for scoring a large component, as for `betweenness`.
    progress : bool or callable, optional
        True or False to show or hide the progress, or a `function(done, total)` to receive it. The default
        shows a bar in a terminal or a notebook.

    Returns
    -------
    Communities
        The removed edges, the partitions and their modularity.

    Raises
    ------
    InputError
        If the graph or an option cannot be used, or `communities` is more than the number of vertices.

    Warns
    -----
    UserWarning
        If the graph has more components than `communities`. Those are then the communities.

    See Also
    --------
    dismantle : The same removals, or those of vertices, with the size of the largest component.

    Notes
    -----
    Scores within a relative 1e-9 of the highest tie with it, and of those the edge that was given first is
    removed. Parallel edges go together, as one. Loops and closed edges are never removed.

    The modularity is that of the graph as given: parallel edges add up and loops count, as in NetworkX and
    igraph, and closed edges count 0. A directed graph has Leicht and Newman's directed modularity.

    References
    ----------
    M. Girvan and M. E. J. Newman, "Community structure in social and biological networks", PNAS 99(12),
    7821–7826, 2002. doi:10.1073/pnas.122653799

    Examples
    --------
    >>> import mfbc
    >>> two_triangles = [(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 6), (6, 4)]
    >>> found = mfbc.girvan_newman(two_triangles)
    >>> found.removed[0], found.best()
    ((3, 4), [{1, 2, 3}, {4, 5, 6}])
    """
    settings = Settings.checked(threads=threads, memory=memory, progress=progress)
    wanted = None if communities is None else positive_count("communities", communities)
    graph = Graph.from_object(g, weight=weight, strength=strength)
    if wanted and wanted > graph.num_vertices:
        vertices = counted(graph.num_vertices, "vertex", "vertices")
        raise InputError(f"a graph of {vertices} cannot have {counted(wanted, 'community', 'communities')}")
    removals = remove_repeatedly(graph, settings, edges=True, components=wanted)
    if wanted and wanted < removals.components:
        message = (
            f"the graph has {removals.components:,} components already, more than the {wanted:,} asked for"
        )
        warnings.warn(message, stacklevel=2)
    return Communities(graph, removals, was_stopped=wanted is not None)
