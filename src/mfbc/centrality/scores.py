"""The results: read-only mappings from a vertex or an edge to its score, each backed by one array."""

from collections.abc import Hashable, ItemsView, Iterator, Mapping, ValuesView
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from mfbc.centrality.views import data_frame, geo_frame, highest, listing, notebook_table
from mfbc.graph.graph import Graph
from mfbc.graph.pairs import Pairs, count_own_edges, end_means, values_by_pair
from mfbc.graph.scored import Ranked
from mfbc.runtime.arrays import Floats, Ids, Offsets
from mfbc.runtime.files import AnyPath
from mfbc.runtime.once import cached_property

# How many of the highest scores `repr` shows.
SHOWN_IN_TEXT = 3


@dataclass(frozen=True)
class Report:
    """How a result was computed. It is a result's `report`, and what `--stats` prints.

    Attributes
    ----------
    engine : str
        A description of the engine and its settings, such as "lanes, 32 wide on 2 threads".
    seconds : dict
        The wall time of each phase, in the order of the phases.
    sources : int
        The number of sources searched from, or of paths sampled.
    counted : str
        What `sources` is the number of: "sources" or "paths".
    traversed_edges : float
        The number of edge traversals from which the speed is computed. For an exact run it is the number
        of sources times the number of edges.
    notes : tuple of str
        Remarks for the user, such as that the run resumed from a checkpoint.
    traffic : dict or None
        For each phase of a run on several MPI ranks, the `words`, `messages` and `seconds` of communication
        on the critical path. It is None for a run in one process.
    cutoff : float or None
        The cutoff of the scores, unless their name has its own.

    Examples
    --------
    >>> import mfbc
    >>> scores = mfbc.betweenness(mfbc.Graph.from_edges(["a", "b"], ["b", "c"]))
    >>> scores.report.sources, scores.report.traffic
    (3, None)
    """

    engine: str = ""
    seconds: dict[str, float] = field(default_factory=dict)
    sources: int = 0
    counted: str = "sources"
    traversed_edges: float = 0.0
    notes: tuple[str, ...] = ()
    traffic: Any = None
    cutoff: Any = None


class Scores(Mapping[Any, float]):
    """A read-only mapping from each vertex's label to its score, in vertex order.

    `betweenness` and `closeness` return one; it is not meant to be constructed directly.

    Attributes
    ----------
    graph : Graph
        The graph that was scored.
    name : str
        The name of the measure, such as "betweenness" or "harmonic_800". It heads the scores in a table.
    report : Report
        How the scores were computed: the engine, the times and any MPI traffic.

    Examples
    --------
    >>> import mfbc
    >>> scores = mfbc.betweenness(mfbc.Graph.from_edges(["a", "b"], ["b", "c"]))
    >>> scores
    <Scores of 3 vertices: {'b': 1, 'a': 0, 'c': 0}>
    >>> dict(scores)
    {'a': 0.0, 'b': 1.0, 'c': 0.0}
    """

    noun: ClassVar[str] = "vertices"

    def __init__(self, graph: Graph, values: Floats, report: Report, name: str = "betweenness") -> None:
        self.graph, self.report, self.name = graph, report, name
        self._values = np.asarray(values, np.float64)

    def __getitem__(self, key: Any) -> float:
        """Look up the score of a vertex.

        Parameters
        ----------
        key : hashable
            The vertex's label.

        Returns
        -------
        float
            Its score.

        Examples
        --------
        >>> import mfbc
        >>> scores = mfbc.betweenness(mfbc.Graph.from_edges(["a", "b"], ["b", "c"]))
        >>> scores["b"]
        1.0
        """
        return self._values.item(self.graph.labels.vertex_of[key])

    def __iter__(self) -> Iterator[Any]:
        """Iterate over the labels.

        Returns
        -------
        iterator
            The labels in vertex order.

        Examples
        --------
        >>> import mfbc
        >>> scores = mfbc.betweenness(mfbc.Graph.from_edges(["a", "b"], ["b", "c"]))
        >>> list(scores)
        ['a', 'b', 'c']
        """
        return iter(self.graph.labels)

    def __len__(self) -> int:
        """Count the scores.

        Returns
        -------
        int
            The number of keys.

        Examples
        --------
        >>> import mfbc
        >>> scores = mfbc.betweenness(mfbc.Graph.from_edges(["a", "b"], ["b", "c"]))
        >>> len(scores)
        3
        """
        return len(self._values)

    def values(self) -> ValuesView[float]:
        return _Values(self)

    def items(self) -> ItemsView[Any, float]:
        return _Items(self)

    def top(self, k: int = 10) -> list[tuple[Any, float]]:
        """List the highest scores.

        Parameters
        ----------
        k : int
            How many to list, at most.

        Returns
        -------
        list of tuple
            (key, score) pairs, highest first. Equal scores keep the mapping's order.

        Examples
        --------
        >>> import mfbc
        >>> scores = mfbc.betweenness(mfbc.Graph.from_edges(["a", "b"], ["b", "c"]))
        >>> scores.top(2)
        [('b', 1.0), ('a', 0.0)]
        """
        positions = self.ranking(k)
        return list(zip(self._keys(positions), self._values[positions].tolist(), strict=True))

    def ranking(self, k: int | None = None) -> Offsets:
        """Return the positions in `to_numpy()` of the `k` highest scores, or of all, highest first."""
        return highest(self._values, k)

    def to_numpy(self) -> Floats:
        """Copy the scores into an array.

        Returns
        -------
        numpy.ndarray
            A new array of doubles, in the mapping's order.

        Examples
        --------
        >>> import mfbc
        >>> scores = mfbc.betweenness(mfbc.Graph.from_edges(["a", "b"], ["b", "c"]))
        >>> scores.to_numpy()
        array([0., 1., 0.])
        """
        return self._values.copy()

    def to_pandas(self) -> Any:
        """Copy the scores into a pandas Series. It needs pandas.

        Returns
        -------
        pandas.Series
            A Series with the scores' `name`, in the mapping's order. Its index is "vertex", or for edge
            scores has the two levels "source" and "target".

        Examples
        --------
        >>> import mfbc
        >>> scores = mfbc.betweenness(mfbc.Graph.from_edges(["a", "b"], ["b", "c"]))
        >>> scores.to_pandas().idxmax()
        'b'
        """
        return data_frame(self, {self.name: self._values})[self.name]

    def to_geopandas(self) -> Any:
        """Copy the scores into a GeoDataFrame, with their geometry. It needs `pip install "mfbc[geo]"`.

        Returns
        -------
        geopandas.GeoDataFrame
            For edges, every row of the input, with its order, index, columns, geometry and coordinate
            system, and a column with the scores' `name` and the values of `EdgeScores.per_edge`. That
            replaces a column of the same name, with a warning. For vertices, a point for each, with the
            columns `vertex` and the scores' `name`. An estimate's `standard_error` is a further column.

        Raises
        ------
        InputError
            If the graph has no geometry.

        Examples
        --------
        >>> import geopandas, mfbc
        >>> lines = geopandas.GeoSeries.from_wkt(["LINESTRING (0 0, 90 0)", "LINESTRING (90 0, 90 50)"])
        >>> streets = geopandas.GeoDataFrame({"name": ["High", "Mill"]}, geometry=lines, crs="EPSG:32631")
        >>> mfbc.edge_betweenness(streets).to_geopandas()
           name                  geometry  betweenness
        0  High    LINESTRING (0 0, 90 0)          2.0
        1  Mill  LINESTRING (90 0, 90 50)          2.0
        """
        return geo_frame(self)

    def write(self, path: AnyPath, top: int | None = None, names: bool = False) -> None:
        """Write the scores to a file, as a table, as an attribute of the graph, or as a layer.

        Parameters
        ----------
        path : str or path
            The file, whose extension names the format. `.csv`, `.tsv`, `.json`, `.parquet` and `.xlsx` give
            a table, highest first. `.graphml` and `.gexf` give the graph with its scores. `.gpkg`,
            `.geojson`, `.shp`, `.shp.zip`, `.fgb` and `.geoparquet` give the layer of `to_geopandas`, and so
            does `.parquet` if a layer's geometry made the graph. Add `.gz`, `.bz2` or `.xz` to compress.
        top : int, optional
            Write only this many rows of a table. The default is all.
        names : bool, default False
            If the graph's file gave its vertices names beside their ids, add those to a table as its last
            columns: `name`, or `source_name` and `target_name`. The rows of a layer get their `name`.

        Raises
        ------
        InputError
            If the format is unknown or the file cannot be written.

        Examples
        --------
        >>> import mfbc
        >>> scores = mfbc.betweenness(mfbc.Graph.from_edges(["a", "b"], ["b", "c"]))
        >>> scores.write("scores.csv", top=2)
        >>> from pathlib import Path
        >>> print(Path("scores.csv").read_text(), end="")
        vertex,betweenness
        b,1.0
        a,0.0
        """
        from mfbc.formats.writers import write_scores

        write_scores(self, path, top, names)

    def plot(self, path: AnyPath | None = None, top: int = 10) -> Any:
        """Draw the highest scores, their distribution, and a map or layout of the graph if there is one.

        It needs Matplotlib.

        Parameters
        ----------
        path : str or path, optional
            A `.png`, `.svg` or `.pdf` file to save the picture in.
        top : int
            How many of the highest scores get a bar. The map of a layer has none.

        Returns
        -------
        matplotlib.figure.Figure
            The picture.

        Examples
        --------
        >>> import mfbc
        >>> scores = mfbc.betweenness(mfbc.Graph.from_edges(["a", "b"], ["b", "c"]))
        >>> figure = scores.plot("scores.png")
        """
        from mfbc.pictures import picture

        return picture(self, path, top)

    def key_columns(self) -> dict[str, Ids]:
        """Return the key columns of a table of the scores: vertex numbers, by heading."""
        return {"vertex": np.arange(len(self), dtype=np.int32)}

    def value_columns(self) -> dict[str, Floats]:
        """Return the value columns of a table of the scores, by heading."""
        return {self.name: self._values}

    def attribute_columns(self) -> dict[str, Floats]:
        """Return `value_columns` with an entry for each vertex, or for each edge as given."""
        return self.value_columns()

    def row_columns(self) -> dict[str, Floats]:
        """Return `value_columns` with an entry for each vertex, or for each entry of `per_edge`."""
        return {self.name: self._values}

    def listing(self) -> Ranked:
        """Return the rows of a written table."""
        return listing(self)

    def _keys(self, positions: Offsets) -> list[Any]:
        return self.graph.labels.values[positions].tolist()

    def __repr__(self) -> str:
        highest = [f"{key!r}: {score:.6g}" for key, score in self.top(SHOWN_IN_TEXT)]
        if len(self) > SHOWN_IN_TEXT:
            highest.append("...")
        shown = ", ".join(highest)
        return f"<{type(self).__name__} of {len(self):,} {self.noun}: {{{shown}}}>"

    def _repr_html_(self) -> str:
        """Render the highest scores for a notebook.

        Returns
        -------
        str
            An HTML table.

        Examples
        --------
        >>> import mfbc
        >>> scores = mfbc.betweenness(mfbc.Graph.from_edges(["a", "b"], ["b", "c"]))
        >>> scores._repr_html_()
        '<table ...<p>The top 3 of 3 vertices</p>'
        """
        return notebook_table(self)


class EdgeScores(Scores):
    """A read-only mapping from each edge's (tail, head), as first given, to its score.

    `edge_betweenness` returns one, and it has all the methods of `Scores`. Parallel edges have one key
    between them, with the pair's whole score; `per_edge` and `scores[tail, head, key]` give each its share.
    A loop and a closed edge have the score 0. That holds for betweenness. A distance measure from
    `centralities` is not shared: every edge has the mean of its two ends.

    Attributes
    ----------
    graph : Graph
        The graph that was scored.
    name : str
        The name of the measure, such as "betweenness" or "harmonic_800". It heads the scores in a table.
    report : Report
        How the scores were computed: the engine, the times and any MPI traffic.

    Examples
    --------
    >>> import mfbc
    >>> scores = mfbc.edge_betweenness(mfbc.Graph.from_edges(["a", "b"], ["b", "c"]))
    >>> dict(scores)
    {('a', 'b'): 2.0, ('b', 'c'): 2.0}
    """

    noun = "edges"

    def __init__(
        self, graph: Graph, values: Floats, report: Report, first: Offsets, name: str = "betweenness"
    ) -> None:
        super().__init__(graph, values, report, name)
        self._first = first  # For each key, the index of the first edge as given that joins its pair.
        self._by_vertex: Floats | None = None  # If given, each edge has the mean of these at its ends.

    @classmethod
    def from_arcs(
        cls, graph: Graph, arc_values: Floats, report: Report, name: str = "betweenness"
    ) -> "EdgeScores":
        """Build the mapping from `arc_values`: for each of `graph.arcs`, its pair's final score."""
        first, values = values_by_pair(graph, arc_values)
        return cls(graph, values, report, first, name)

    @classmethod
    def from_ends(
        cls, graph: Graph, by_vertex: Floats, report: Report, first: Offsets, name: str
    ) -> "EdgeScores":
        """Build the mapping of the mean of `by_vertex` at each edge's ends. `first` is `first_edges`."""
        scores = cls(graph, end_means(graph, by_vertex)[first], report, first, name)
        scores._by_vertex = by_vertex
        return scores

    def __getitem__(self, key: Any) -> float:
        """Look up the score of an edge.

        Parameters
        ----------
        key : tuple
            The labels of its tail and its head. On an undirected graph either order finds it. In a
            multigraph, the edge's key may follow: NetworkX's or OSMnx's key, rustworkx's edge index, or the
            edge's id in a file that was read with `attributes=True`. Parallel edges without keys are numbered
            from 0.

        Returns
        -------
        float
            The whole score of the pair, or with a key that edge's share of it, as in `per_edge`.

        Examples
        --------
        >>> import mfbc
        >>> scores = mfbc.edge_betweenness(mfbc.Graph.from_edges(["a", "b"], ["b", "c"]))
        >>> scores["a", "b"], scores["b", "a"]
        (2.0, 2.0)
        >>> import networkx as nx
        >>> scores = mfbc.edge_betweenness(nx.MultiGraph([("a", "b"), ("a", "b")]))
        >>> scores["a", "b"], scores["a", "b", 0], scores["a", "b", 1]
        (1.0, 0.5, 0.5)
        """
        vertex_of = self.graph.labels.vertex_of
        if isinstance(key, tuple) and len(key) in (2, 3) and key[0] in vertex_of and key[1] in vertex_of:
            tail, head = vertex_of[key[0]], vertex_of[key[1]]
            if len(key) == 2 and (pair := self._pairs.find_pair(tail, head)) is not None:
                return self._values.item(pair)
            if len(key) == 3 and (edge := self._pairs.find_edge(tail, head, key[2])) is not None:
                return self._per_edge.item(edge)
        raise KeyError(key)

    def __iter__(self) -> Iterator[tuple[Hashable, Hashable]]:
        """Iterate over the edges.

        Returns
        -------
        iterator of tuple
            Each (tail, head), in the order of first appearance.

        Examples
        --------
        >>> import mfbc
        >>> scores = mfbc.edge_betweenness(mfbc.Graph.from_edges(["a", "b"], ["b", "c"]))
        >>> list(scores)
        [('a', 'b'), ('b', 'c')]
        """
        return iter(self._keys(np.arange(len(self))))

    def per_edge(self) -> Floats:
        """Give a score to each edge of the input, parallel ones included.

        The shortest of parallel edges share their pair's score equally, and the others get 0. An undirected
        edge in a directed graph has the sum of its two directions. So the total is that of the mapping.
        Of a distance measure, each edge has the whole value. A row of a layer that became several edges has
        their mean, weighted by length, and one without a line has 0.

        Returns
        -------
        numpy.ndarray
            A new array in the input's order: that of a frame's rows, of `G.edges` or of igraph's `g.es`.
            A matrix's edges go row by row, and are those of its upper triangle if it is symmetric.

        Examples
        --------
        >>> import mfbc
        >>> graph = mfbc.Graph.from_edges(["a", "a", "a", "b"], ["b", "b", "b", "c"], [1, 1, 5, 1])
        >>> mfbc.edge_betweenness(graph).per_edge()
        array([1., 1., 0., 2.])
        """
        layer = self.graph.origin and self.graph.origin.layer
        return layer.by_row(self._per_edge) if layer else self._per_edge.copy()

    def key_columns(self) -> dict[str, Ids]:
        return {"source": self.graph.tails[self._first], "target": self.graph.heads[self._first]}

    def attribute_columns(self) -> dict[str, Floats]:
        if self._by_vertex is not None:
            return {self.name: end_means(self.graph, self._by_vertex)}
        return {name: self._pairs.shares(values) for name, values in self.value_columns().items()}

    def row_columns(self) -> dict[str, Floats]:
        return {self.name: self.per_edge()}

    @cached_property
    def _pairs(self) -> Pairs:
        return Pairs(self.graph, self._first)

    @cached_property
    def _per_edge(self) -> Floats:
        """The value of each of the input's own edges. A row of a layer may be several of those, or none."""
        if self._by_vertex is not None:
            return end_means(self.graph, self._by_vertex)[: count_own_edges(self.graph)]
        return self._pairs.per_edge(self._values)

    def _keys(self, positions: Offsets) -> list[Any]:
        labels, edges = self.graph.labels.values, self._first[positions]
        tails, heads = labels[self.graph.tails[edges]], labels[self.graph.heads[edges]]
        return list(zip(tails.tolist(), heads.tolist(), strict=True))


class _Values(ValuesView[float]):
    """A view that iterates over the array, where the default view would look up every key."""

    _mapping: Scores

    def __iter__(self) -> Iterator[float]:
        return iter(self._mapping.to_numpy().tolist())


class _Items(ItemsView[Any, float]):
    """A view that pairs the keys with the array, where the default view would look up every key."""

    _mapping: Scores

    def __iter__(self) -> Iterator[tuple[Any, float]]:
        return zip(self._mapping, self._mapping.values(), strict=True)
