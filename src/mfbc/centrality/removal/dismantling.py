"""An attack on a graph by recomputed betweenness: the public function, and its result."""

from numbers import Integral
from typing import Any

import numpy as np

from mfbc.centrality.removal.loop import Removals, remove_repeatedly
from mfbc.centrality.removal.merging import Dendrogram
from mfbc.centrality.removal.table import Table, labelled_pairs
from mfbc.centrality.run.progress import Progress
from mfbc.centrality.run.settings import Settings
from mfbc.errors import InputError
from mfbc.graph.arcs import pair_keys
from mfbc.graph.graph import Graph
from mfbc.graph.origin import counted
from mfbc.runtime.arrays import Array, Ids
from mfbc.runtime.files import AnyPath


class Dismantling:
    """The removals that `dismantle` made, and what each left of the graph.

    `dismantle` returns one; it is not meant to be constructed directly.

    Attributes
    ----------
    graph : Graph
        The graph before any removal.
    removed : list
        The labels of the vertices in the order of their removal, or the (tail, head) of the edges.
    scores : numpy.ndarray
        The betweenness of each at its removal.
    largest_component : numpy.ndarray
        The number of vertices in the largest connected component after each removal. Directions are ignored.
    largest_at_start : int
        That number before the first removal.

    Examples
    --------
    >>> import mfbc
    >>> attack = mfbc.dismantle([("a", "b"), ("b", "c"), ("c", "d")], 2)
    >>> attack
    <Dismantling of 2 vertices: the largest component falls from 4 to 2>
    >>> attack.removed, attack.scores, attack.largest_component
    (['b', 'a'], array([2., 0.]), array([2, 2]))
    """

    def __init__(self, graph: Graph, removals: Removals, edges: bool) -> None:
        n, elements = graph.num_vertices, removals.elements
        self.graph, self.scores, self._edges = graph, removals.scores, edges
        self._keys: dict[str, Ids]
        self.removed: list[Any]
        if edges:
            self._keys = {"source": removals.tails[elements], "target": removals.heads[elements]}
            self.removed = labelled_pairs(graph, *self._keys.values())
        else:
            self._keys = {"vertex": elements.astype(np.int32)}
            self.removed = graph.labels.values[elements].tolist()
        largest = Dendrogram.of(n, removals).largest_component(len(elements))
        largest[-1] = min(largest[-1], n if edges else n - len(elements))  # No vertex may be left.
        self.largest_at_start, self.largest_component = int(largest[0]), largest[1:]

    def to_pandas(self) -> Any:
        """Give the removals as a pandas DataFrame. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            A row for each removal, with the index "step" from 1. The columns are "vertex", or "source" and
            "target", then "betweenness" and "largest_component".

        Examples
        --------
        >>> import mfbc
        >>> mfbc.dismantle([("a", "b"), ("b", "c")], 1).to_pandas().loc[1].to_dict()
        {'vertex': 'b', 'betweenness': 1.0, 'largest_component': 1}
        """
        return self.table().to_pandas().set_index("step")

    def write(self, path: AnyPath, names: bool = False) -> None:
        """Write the removals to a file, as a table or as attributes of the graph.

        Parameters
        ----------
        path : str or path
            The file, in any format of `Scores.write`. A table has a row for each removal, in order. A graph
            file has the whole graph, with the attribute `removal_step`: from 1, or 0 for what remains.
        names : bool, default False
            Add the vertices' names to a table, as `Scores.write` does.

        Raises
        ------
        InputError
            If the format is unknown or the file cannot be written.

        Examples
        --------
        >>> import mfbc
        >>> mfbc.dismantle([("a", "b"), ("b", "c")], 1).write("attack.csv")
        >>> from pathlib import Path
        >>> Path("attack.csv").read_text().split()
        ['vertex,step,betweenness,largest_component', 'b,1,1.0,1']
        """
        from mfbc.formats.writers import write_scores

        write_scores(self.table(), path, names=names)

    def plot(self, path: AnyPath | None = None) -> Any:
        """Draw the size of the largest component, and the removed scores, against the number of removals.

        It needs Matplotlib.

        Parameters
        ----------
        path : str or path, optional
            A `.png`, `.svg` or `.pdf` file to save the picture in.

        Returns
        -------
        matplotlib.figure.Figure
            The picture.

        Examples
        --------
        >>> import mfbc
        >>> figure = mfbc.dismantle([("a", "b"), ("b", "c")]).plot("attack.png")
        """
        from mfbc.pictures import check_picture

        check_picture(path)
        from mfbc.pictures.removal import dismantling_picture

        largest = np.concatenate([[self.largest_at_start], self.largest_component])
        return dismantling_picture(self.graph, self.table().noun, largest, self.scores, path)

    def table(self) -> Table:
        """Return the removals, for the writers."""
        rows = np.arange(len(self.scores))
        values = {"step": rows + 1, "betweenness": self.scores, "largest_component": self.largest_component}
        noun = "edges" if self._edges else "vertices"
        return Table(self.graph, noun, self._keys, values, self._removal_steps, rows)

    def _removal_steps(self) -> dict[str, Array]:
        """Return the step that removed each vertex, or each edge as given; 0 for one that remains."""
        graph, count = self.graph, len(self.scores)
        if not self._edges:
            steps = np.zeros(graph.num_vertices, np.int64)
            steps[self._keys["vertex"]] = np.arange(count) + 1
            return {"removal_step": steps}
        # The removed pairs go before the edges, so that a removed edge's pair first appears at its step.
        ends = np.concatenate([[*self._keys.values()], [graph.tails, graph.heads]], axis=1)
        pairs = pair_keys(*(ends if graph.directed else np.sort(ends, axis=0)))
        _, first, pair = np.unique(pairs, return_index=True, return_inverse=True)
        return {"removal_step": np.where(first < count, first + 1, 0)[pair[count:]]}

    def __repr__(self) -> str:
        nouns = ("edge", "edges") if self._edges else ("vertex", "vertices")
        last = [self.largest_at_start, *self.largest_component[-1:]][-1]
        change = f"falls from {self.largest_at_start:,} to" if last < self.largest_at_start else "stays at"
        return (
            f"<Dismantling of {counted(len(self.scores), *nouns)}: the largest component {change} {last:,}>"
        )


def dismantle(
    g: Any,
    count: int | None = None,
    *,
    edges: bool = False,
    weight: Any = None,
    strength: bool = False,
    threads: int | None = None,
    memory: int | str | None = None,
    progress: Progress = None,
) -> Dismantling:
    """Remove the vertex or the edge with the highest betweenness, again and again, to test robustness.

    After each removal the scores are those that `betweenness` or `edge_betweenness` gives for the graph that
    remains. A removed vertex takes its edges with it.

    Parameters
    ----------
    g : graph
        An `mfbc.Graph`, or any object that `Graph.from_object` takes. It is not changed.
    count : int, optional
        Stop after this many removals, or when nothing is left. The default is to remove everything.
    edges : bool
        If True, remove edges and not vertices.
    weight : str or bool, optional
        The attribute or column that holds the lengths, or True for the input's own weights. By default
        every edge has length 1, except that a `Graph` with weights always uses them.
    strength : bool
        If True, a larger weight means closer, and an edge's length is 1 / weight. It implies `weight=True`.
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
    Dismantling
        What was removed, its scores, and the size of the largest component after each removal.

    Raises
    ------
    InputError
        If the graph or an option cannot be used.

    See Also
    --------
    girvan_newman : The same removals of edges, with the partitions that they give.

    Notes
    -----
    Scores within a relative 1e-9 of the highest tie with it. Of those, the first vertex in vertex order is
    removed, or the edge that was given first. Parallel edges go together, as one. Loops and closed edges
    connect nothing, and are never removed.

    References
    ----------
    P. Holme, B. J. Kim, C. N. Yoon and S. K. Han, "Attack vulnerability of complex networks", Physical Review
    E 65, 056109, 2002. doi:10.1103/PhysRevE.65.056109

    Examples
    --------
    >>> import mfbc
    >>> path = [(v, v + 1) for v in range(1, 7)]
    >>> attack = mfbc.dismantle(path, 3)
    >>> attack.removed, attack.largest_component.tolist()
    ([4, 2, 6], [3, 3, 1])
    """
    settings = Settings.checked(threads=threads, memory=memory, progress=progress)
    if count is not None and (isinstance(count, bool) or not isinstance(count, Integral) or count < 0):
        raise InputError(f"count must be a whole number of 0 or more, not {count!r}")
    graph = Graph.from_object(g, weight=weight, strength=strength)
    return Dismantling(graph, remove_repeatedly(graph, settings, edges=bool(edges), count=count), bool(edges))
