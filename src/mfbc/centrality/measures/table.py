"""The result of several measures: a table with a column of scores for each measure and cutoff."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from mfbc.centrality.measures.driver import measure
from mfbc.centrality.measures.selection import Selection
from mfbc.centrality.run.settings import Settings
from mfbc.centrality.scores import EdgeScores, Scores
from mfbc.centrality.views import data_frame, geo_frame, listing, notebook_table
from mfbc.graph.graph import Graph
from mfbc.graph.pairs import first_edges
from mfbc.graph.scored import Ranked
from mfbc.runtime.arrays import Floats, Ids, Offsets
from mfbc.runtime.files import AnyPath


class Centralities(Mapping[str, Scores]):
    """A read-only mapping from each column's name to its `Scores`, or to its `EdgeScores`.

    `centralities` returns one; it is not meant to be constructed directly. The columns go by measure and
    then by cutoff, each in the order given. Wherever rows are ranked, the first column ranks them.

    Attributes
    ----------
    graph : Graph
        The graph that was scored.
    report : Report
        How all the columns were computed: the engines, the times and any MPI traffic.

    Examples
    --------
    >>> import mfbc
    >>> table = mfbc.centralities([("a", "b"), ("b", "c")], ["reach", "farness"], cutoff=[1, None])
    >>> table
    <Centralities of 3 vertices: reach_1, reach, farness_1, farness>
    >>> table["farness"]["a"]
    3.0
    """

    def __init__(self, columns: Iterable[Scores]) -> None:
        self._columns = {scores.name: scores for scores in columns}
        self._leading = next(iter(self._columns.values()))
        self.graph, self.report, self.noun = self._leading.graph, self._leading.report, self._leading.noun

    def __getitem__(self, name: str) -> Scores:
        """Look up a column.

        Parameters
        ----------
        name : str
            The measure's name, which has its cutoff as a suffix if a list of cutoffs was given.

        Returns
        -------
        Scores or EdgeScores
            The column.

        Examples
        --------
        >>> import mfbc
        >>> mfbc.centralities([("a", "b"), ("b", "c")], "reach", cutoff=[1, 2])["reach_1"]
        <Scores of 3 vertices: {'b': 2, 'a': 1, 'c': 1}>
        """
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def to_pandas(self) -> Any:
        """Copy the table into a pandas DataFrame. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            The columns, with the rows and the index of `Scores.to_pandas`.

        Examples
        --------
        >>> import mfbc
        >>> mfbc.centralities([("a", "b"), ("b", "c")], ["reach", "farness"]).to_pandas().loc["b"].to_dict()
        {'reach': 2.0, 'farness': 2.0}
        """
        return data_frame(self, self.value_columns())

    def to_geopandas(self) -> Any:
        """Copy the table into a GeoDataFrame, with its geometry. It needs `pip install "mfbc[geo]"`.

        Returns
        -------
        geopandas.GeoDataFrame
            The frame of `Scores.to_geopandas`, with all the columns.

        Raises
        ------
        InputError
            If the graph has no geometry.

        Examples
        --------
        >>> import geopandas, mfbc
        >>> lines = geopandas.GeoSeries.from_wkt(["LINESTRING (0 0, 90 0)", "LINESTRING (90 0, 90 50)"])
        >>> streets = geopandas.GeoDataFrame({"name": ["High", "Mill"]}, geometry=lines, crs="EPSG:32631")
        >>> mfbc.centralities(streets, "reach", cutoff=[100, 200]).to_geopandas()
           vertex       geometry  reach_100  reach_200
        0       0    POINT (0 0)        1.0        2.0
        1       1   POINT (90 0)        2.0        2.0
        2       2  POINT (90 50)        1.0        2.0
        """
        return geo_frame(self)

    def write(self, path: AnyPath, top: int | None = None, names: bool = False) -> None:
        """Write all columns to one file, as a table, as attributes of the graph, or as a layer.

        Parameters
        ----------
        path : str or path
            The file, in any format of `Scores.write`. A table is sorted by its first column, highest first.
        top : int, optional
            Write only this many rows of a table. The default is all.
        names : bool, default False
            Add the vertices' names to a table, as in `Scores.write`.

        Raises
        ------
        InputError
            If the format is unknown or the file cannot be written.

        Examples
        --------
        >>> import mfbc
        >>> mfbc.centralities([("a", "b"), ("b", "c")], ["betweenness", "farness"]).write("table.csv", top=2)
        >>> from pathlib import Path
        >>> print(Path("table.csv").read_text(), end="")
        vertex,betweenness,farness
        b,1.0,2.0
        a,0.0,3.0
        """
        from mfbc.formats.writers import write_scores

        write_scores(self, path, top, names)

    def plot(self, path: AnyPath | None = None, top: int = 10) -> Any:
        """Draw a panel for each column. It needs Matplotlib.

        Parameters
        ----------
        path : str or path, optional
            A `.png`, `.svg` or `.pdf` file to save the picture in.
        top : int
            How many of each column's highest scores are picked out.

        Returns
        -------
        matplotlib.figure.Figure
            The picture.

        Examples
        --------
        >>> import mfbc
        >>> figure = mfbc.centralities([("a", "b"), ("b", "c")], ["closeness", "harmonic"]).plot("table.png")
        """
        from mfbc.pictures import picture

        return picture(self, path, top)

    def ranking(self, k: int | None = None) -> Offsets:
        """Return the positions of the `k` rows that are highest in the first column, or of all, in order."""
        return self._leading.ranking(k)

    def to_numpy(self) -> Floats:
        """Copy the first column, which ranks the rows, into an array."""
        return self._leading.to_numpy()

    def key_columns(self) -> dict[str, Ids]:
        """Return the vertex numbers that identify the rows, by heading."""
        return self._leading.key_columns()

    def value_columns(self) -> dict[str, Floats]:
        """Return the columns as arrays, by name."""
        return {name: scores.value_columns()[name] for name, scores in self.items()}

    def attribute_columns(self) -> dict[str, Floats]:
        """Return `value_columns` with an entry for each vertex, or for each edge as given."""
        return {name: scores.attribute_columns()[name] for name, scores in self.items()}

    def row_columns(self) -> dict[str, Floats]:
        """Return `value_columns` with an entry for each vertex, or for each entry of `per_edge`."""
        return {name: scores.row_columns()[name] for name, scores in self.items()}

    def listing(self) -> Ranked:
        """Return the rows of a written table."""
        return listing(self)

    def __repr__(self) -> str:
        return f"<Centralities of {len(self._leading):,} {self.noun}: {', '.join(self)}>"

    def _repr_html_(self) -> str:
        return notebook_table(self)


def tabulate(graph: Graph, selection: Selection, settings: Settings) -> Centralities:
    """Compute the columns that `selection` names."""
    request, suffixes = selection
    arrays, report = measure(graph, request, settings)
    first = first_edges(graph) if request.query.edges else None

    def column(kind: str, name: str, values: Floats) -> Scores:
        if first is None:
            return Scores(graph, values, report, name)
        if kind == "betweenness":
            return EdgeScores.from_arcs(graph, values, report, name)
        return EdgeScores.from_ends(graph, values, report, first, name)

    return Centralities(column(kind, kind + suffixes[index], each) for (kind, index), each in arrays.items())
