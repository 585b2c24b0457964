"""`Graph`: the vertex labels, the edges as given, and the simple graph that they mean."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from mfbc.errors import InputError
from mfbc.graph.adapters.conversion import Converted, Request
from mfbc.graph.arcs import simple_arcs
from mfbc.graph.labels import Labels, number_vertices
from mfbc.graph.origin import Origin, warn_of_guess
from mfbc.graph.summary import dropped_edge_notes, size_note
from mfbc.graph.weights import closes, edge_weights
from mfbc.runtime.arrays import Array, Flags, Ids


class Graph:
    """An immutable graph with labelled vertices: directed or undirected, weighted or unweighted.

    Make one with `Graph.from_edges`, `Graph.from_object` or `mfbc.read`; the constructor is internal.
    Shortest paths ignore loops and closed edges, and of parallel edges they use only the shortest.

    Attributes
    ----------
    num_vertices : int
        The number of vertices.
    num_edges : int
        The number of edges, with parallel edges counted once, and without loops and closed edges.
    directed : bool
        Whether each edge leads only from its tail to its head.
    weighted : bool
        Whether the edges have weights.
    origin : Origin or None
        Where the graph came from. `origin.summary` says how the file or the object was read. It is None for
        a graph from `Graph.from_edges`.

    See Also
    --------
    mfbc.read : Read a graph from a file.

    Examples
    --------
    >>> import mfbc
    >>> graph = mfbc.Graph.from_edges(["a", "b"], ["b", "c"], directed=True)
    >>> graph
    <Graph: 3 vertices, 2 edges, directed, unweighted>
    >>> graph.directed
    True
    >>> print(mfbc.betweenness(graph)["b"])
    1.0
    """

    zones: Flags | None = None  # By vertex: whether paths may only start or end there. Set by readers.

    def __init__(
        self,
        labels: Labels,
        tails: Ids,
        heads: Ids,
        weights: Any = None,
        *,
        directed: bool,
        strength: bool = False,
        origin: Origin | None = None,
    ) -> None:
        # The edges as given, by vertex number, with their loops and parallel edges.
        self.labels, self.tails, self.heads = labels, tails, heads
        self.directed = bool(directed)
        self.strength = strength  # The weights are strengths: a length is 1 / weight.
        self.origin = origin
        self.weights: Array | None = None
        if weights is not None:
            self.weights = edge_weights(weights, tails, heads, strength, self.name_edge)
        weights = self.weights
        if weights is not None and closes(weights, strength).any():
            kept = ~closes(weights, strength)
            tails, heads, weights = tails[kept], heads[kept], weights[kept]
        # Here `arcs.length` still holds weights as given; `mfbc.graph.lengths` makes lengths of them.
        shortest = np.maximum if strength else np.minimum
        self.arcs = simple_arcs(len(labels), tails, heads, weights, self.directed, shortest)

    @classmethod
    def from_edges(
        cls,
        tails: Iterable[Hashable],
        heads: Iterable[Hashable],
        weights: Iterable[Any] | None = None,
        *,
        directed: bool = False,
        vertices: Iterable[Hashable] | None = None,
    ) -> "Graph":
        """Make a graph with an edge from each tail to the head at the same position.

        Parameters
        ----------
        tails : iterable of hashable
            The label of each edge's first end, as a list, a NumPy array, a pandas or Polars series, or any
            other iterable. A label is any hashable value but a missing one, such as None or NaN.
        heads : iterable of hashable
            The label of each edge's second end.
        weights : iterable of numbers, optional
            The length of each edge, 0 or more. By default every edge has length 1. Weights are taken as the
            decimals that they print as, so a path of 0.1 and 0.2 ties with an edge of 0.3. An infinite
            length closes the edge: no path uses it. A loop's weight is ignored.
        directed : bool, default False
            Whether each edge leads only from its tail to its head.
        vertices : iterable of hashable, optional
            The label of every vertex, isolated ones too, in the order that results will have. By default
            the vertices are the ends of the edges, in order of first appearance.

        Returns
        -------
        Graph
            The graph, ready for `mfbc.betweenness`.

        Raises
        ------
        EdgeError
            If an end is missing or not in `vertices`, or a weight is negative, missing or not a number.
        InputError
            If `tails`, `heads` and `weights` differ in length, or `vertices` lists a label twice.

        Examples
        --------
        >>> import mfbc
        >>> mfbc.Graph.from_edges(["a", "b"], ["b", "c"])
        <Graph: 3 vertices, 2 edges, undirected, unweighted>

        With weights, and an isolated vertex:

        >>> mfbc.Graph.from_edges([0, 1], [1, 2], [2.5, 4], directed=True, vertices=range(4))
        <Graph: 4 vertices, 2 edges, directed, weighted>

        From a list of pairs:

        >>> pairs = [("a", "b"), ("b", "c"), ("c", "a")]
        >>> mfbc.Graph.from_edges(*zip(*pairs))
        <Graph: 3 vertices, 3 edges, undirected, unweighted>
        """
        graph = cls(*number_vertices(tails, heads, vertices), weights, directed=directed)
        if graph.weights is not None and hasattr(weights, "dtype"):
            graph.weights = graph.weights.copy()  # The caller may go on to change an array or a series.
        return graph

    @classmethod
    def from_object(
        cls,
        obj: Any,
        *,
        directed: bool | None = None,
        weight: Any = None,
        source: Any = None,
        target: Any = None,
        strength: bool = False,
    ) -> "Graph":
        """Make a graph from a matrix, a list of edges, a frame, or another library's graph.

        Every function that takes a graph calls this. Call it yourself to state the direction or the columns,
        or to see in `origin.summary` how the object was read.

        Parameters
        ----------
        obj : object
            A graph of mfbc, NetworkX, igraph, NetworKit or rustworkx; a dense or sparse adjacency matrix; a
            list or array of pairs or triples; a pandas or Polars frame of edges or of a matrix; or a
            GeoDataFrame of lines, which is read as by `from_lines` unless it names its ends in two complete
            columns or in its index.
        directed : bool, optional
            Overrides the object's direction. By default a matrix is undirected if it is symmetric, and edges
            that state no direction are undirected. True makes two arcs of each edge that is stated to be
            undirected.
        weight : str, int or bool, optional
            The attribute or column that holds the lengths, or True for the object's own weights. By default
            every edge has length 1, except that a `Graph` with weights always uses them.
        source : str or int, optional
            The column or index level of the edges' tails, by its name or else by a column's position from 0.
            Give both `source` and `target`, or neither.
        target : str or int, optional
            The column of the edges' heads, given like `source`.
        strength : bool, default False
            Take the weights as strengths, so that an edge's length is 1 / weight. Implies `weight=True`
            unless `weight` names an attribute or column.

        Returns
        -------
        Graph
            The graph, which does not change if the object does.

        Raises
        ------
        InputError
            If the object is no graph, or does not suit the options.

        Warns
        -----
        GuessWarning
            If the object could well be read in another way.

        Examples
        --------
        >>> import mfbc
        >>> import pandas as pd
        >>> calls = pd.DataFrame({"callee": ["Bo", "Cy"], "caller": ["Ada", "Bo"], "minutes": [3, 12]})
        >>> mfbc.Graph.from_object(calls, source="caller", target="callee", directed=True)
        <Graph: 3 vertices, 2 edges, directed, unweighted>
        >>> graph = mfbc.Graph.from_object([[0, 2, 0], [2, 0, 5], [0, 5, 0]], weight=True)
        >>> print(graph.origin.summary)
        a list: 3 vertices, 2 edges; undirected, as the matrix is symmetric; weights from the entries
        """
        request = Request.checked(directed, weight, source, target, strength)
        if isinstance(obj, Graph):
            return obj._reread(request)
        from mfbc.graph.adapters.dispatch import convert

        name, edges = convert(obj, request)
        return converted_graph(edges, request, Origin(name))

    @classmethod
    def from_lines(
        cls, lines: Any, *, weight: Any = None, snap: float = 0, split: bool = False, oneway: Any = None
    ) -> "Graph":
        """Make a graph from a layer of lines, such as streets. It needs the `geo` extra.

        A vertex is a point where lines end, and an edge is a line. The vertices are labelled 0, 1, 2 and so
        on. Lengths are in metres, whatever the coordinate system, and so are cutoffs. `origin.summary` says
        how they were measured, and how many components the graph has.

        Parameters
        ----------
        lines : geopandas.GeoDataFrame or GeoSeries
            The lines. Their geometry decides the ends, whatever columns they have. Z values are ignored.
        weight : str or bool, optional
            A column to use in place of the lengths, such as a travel time. A row that becomes several edges
            divides its value among them by length. False gives every edge the length 1.
        snap : float, default 0
            Join ends that are at most this many metres apart. With `split`, also join a dead end to a line
            that it misses by no more.
        split : bool, default False
            Also cut lines where they cross or touch away from their ends. That makes a junction of a bridge.
        oneway : str, optional
            A column that says which lines are one-way: yes, true or 1 for the direction in which the line is
            drawn, and -1 for the other. The graph is then directed.

        Returns
        -------
        Graph
            The graph. Its scores have `to_geopandas()`, and can be written to a layer.

        Raises
        ------
        InputError
            If the layer has no lines, its coordinates cannot be in its coordinate system, or a column is
            missing or has a bad value.

        Warns
        -----
        GuessWarning
            If the layer has no coordinate system, or seems badly joined. The message names the remedy.

        Examples
        --------
        >>> import geopandas, mfbc
        >>> cross = ["LINESTRING (0 50, 100 50)", "LINESTRING (50 0, 50 100)"]
        >>> streets = geopandas.GeoSeries.from_wkt(cross, crs="EPSG:32631")
        >>> mfbc.Graph.from_lines(streets, split=True)
        <Graph: 5 vertices, 4 edges, undirected, weighted>
        """
        from mfbc.graph.lines.building import LineOptions, as_frame, from_lines

        request = Request.checked(None, weight, None, None, False)
        edges = from_lines(as_frame(lines), request, LineOptions(snap, bool(split), oneway))
        return converted_graph(edges, request, Origin(f"a {type(lines).__name__}"))

    def _reread(self, request: Request) -> "Graph":
        """Return this graph, or a copy if another direction or strengths are newly asked for."""
        request.check_no_columns("a Graph")
        if request.weighted and not self.weighted:
            asked = "strength=True" if request.strength else f"weight={request.weight!r}"
            raise InputError(
                f"{asked}, but this Graph has no weights; give them to mfbc.read or Graph.from_edges"
            )
        if request.directed in (None, self.directed) and (self.strength or not request.strength):
            return self
        edges = Converted(self.labels, self.tails, self.heads, self.directed, "as before", self.weights)
        edges.weight_name = "the graph" if self.weighted else None
        request = replace(request, strength=request.strength or self.strength)
        graph = _from_converted(edges, request, self.origin or Origin("a Graph"))
        graph.zones = self.zones
        return graph

    @property
    def num_vertices(self) -> int:
        """The number of vertices, isolated ones included.

        Returns
        -------
        int
            The number of distinct labels.

        Examples
        --------
        >>> import mfbc
        >>> mfbc.Graph.from_edges(["a"], ["b"], vertices=["a", "b", "alone"]).num_vertices
        3
        """
        return len(self.labels)

    @property
    def num_edges(self) -> int:
        """The number of edges, with parallel edges counted once, and without loops and closed edges.

        Returns
        -------
        int
            The number of pairs of distinct vertices that an edge joins. In a directed graph the pairs are
            ordered.

        Examples
        --------
        >>> import mfbc
        >>> tails, heads = ["a", "b", "a"], ["b", "a", "a"]
        >>> mfbc.Graph.from_edges(tails, heads).num_edges
        1
        >>> mfbc.Graph.from_edges(tails, heads, directed=True).num_edges
        2
        """
        return len(self.arcs.head) // (1 if self.directed else 2)

    @property
    def weighted(self) -> bool:
        """Whether the edges have weights.

        Returns
        -------
        bool
            True if the graph was made or read with weights. Every computation then uses them.

        Examples
        --------
        >>> import mfbc
        >>> mfbc.Graph.from_edges(["a"], ["b"]).weighted
        False
        >>> mfbc.Graph.from_edges(["a"], ["b"], [2.5]).weighted
        True
        """
        return self.weights is not None

    def closed_edges(self) -> Flags:
        """Flag the edges as given, loops aside, that no path may use because their length is infinite."""
        if self.weights is None:
            return np.zeros(len(self.tails), np.bool_)
        return closes(self.weights, self.strength) & (self.tails != self.heads)

    def name_edge(self, edge: int) -> str:
        """Name an edge for an error message, by its position in the input."""
        return self.name_pair(self.tails[edge], self.heads[edge])

    def name_pair(self, tail: int, head: int) -> str:
        """Name an edge for an error message, by the vertex numbers of its ends."""
        return f"the edge {self.labels[tail]}-{self.labels[head]}"

    def __repr__(self) -> str:
        kind = f"{'' if self.directed else 'un'}directed, {'' if self.weighted else 'un'}weighted"
        return f"<Graph: {self.num_vertices:,} vertices, {self.num_edges:,} edges, {kind}>"


def converted_graph(edges: Converted, request: Request, origin: Origin) -> Graph:
    """Build the graph of an adapter's edges, and warn of its doubts. `origin` names the input."""
    graph = _from_converted(edges, request, origin)
    for doubt in edges.doubts:
        warn_of_guess(f"{origin.name}: {doubt}")
    return graph


def _from_converted(edges: Converted, request: Request, origin: Origin) -> Graph:
    """Build the graph of an object's edges. Its origin is `origin`, with what the conversion found."""
    directed, direction = edges.resolve_direction(request.directed)
    strength = request.strength
    graph = Graph(edges.labels, edges.tails, edges.heads, edges.weights, directed=directed, strength=strength)
    if graph.weighted:
        weights = f"{'strengths' if strength else 'weights'} from {edges.weight_name}"
    elif edges.weight_name:
        weights = f"unweighted, with {edges.weight_name} unused (weight=True changes that)"
    else:
        weights = "unweighted"
    notes = size_note(graph), direction, weights, *dropped_edge_notes(graph), *edges.notes
    if edges.mirrored is not None:
        origin = origin.with_reverse_arcs(edges.mirrored)
    graph.origin = replace(origin, notes=notes, **edges.details)
    return graph
