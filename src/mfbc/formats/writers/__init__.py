"""Write scores and graphs to files, atomically, in the format that the extension names.

- `columns`: labels, scores and edges as typed columns, which every writer starts from.
- `tables`: CSV, TSV and JSON.
- `parquet`: Parquet.
- `excel`: Excel workbooks.
- `document`: a graph with its attributes, escaped for the two XML formats.
- `edge_keys`: the keys of a multigraph's edges, which NetworkX keeps in their ids.
- `graphml`: GraphML.
- `gexf`: GEXF.
- `layers`: geographic layers, in five formats.

To add a format, write a module with one function, and list that in `TABLES`, `GRAPHS` or `LAYERS`.
"""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from importlib import import_module
from pathlib import PurePath
from typing import Any, BinaryIO, Protocol

import numpy as np

from mfbc.errors import InputError
from mfbc.formats.writers import tables
from mfbc.formats.writers.columns import (
    OutputTable,
    edge_table,
    has_junctions,
    label_column,
    name_column,
    score_table,
)
from mfbc.formats.writers.layers.frames import check_geometry, scored_frame
from mfbc.formats.writers.layers.side_files import check_side_files, check_spares
from mfbc.graph.graph import Graph
from mfbc.graph.scored import Ranked
from mfbc.runtime.arrays import Array
from mfbc.runtime.extras import require
from mfbc.runtime.files import AnyPath, atomic_write, check_writable, is_stream, write_errors_explained


def _deferred(module: str, name: str) -> Callable[..., Any]:
    """Name a function of a module in this package, which is imported only when the function is called."""
    return lambda *arguments, **keywords: getattr(import_module(f"{__name__}.{module}"), name)(
        *arguments, **keywords
    )


_build_document = _deferred("document", "build_document")
_check_sheet_limits = _deferred("excel", "check_sheet_limits")
# The writers by extension: of tables, and of whole graphs with their attributes.
TABLES: dict[str, Callable[[Iterable[OutputTable], BinaryIO], None]] = {
    ".csv": tables.write_csv,
    ".tsv": tables.write_tsv,
    ".txt": tables.write_tsv,
    ".json": tables.write_json,
    ".parquet": _deferred("parquet", "write_parquet"),
    ".xlsx": _deferred("excel", "write_excel"),
}
GRAPHS: dict[str, Callable[[Any, BinaryIO], None]] = {
    ".graphml": _deferred("graphml", "write_graphml"),
    ".gexf": _deferred("gexf", "write_gexf"),
}
# The writers of a GeoDataFrame. Those of `BY_PATH` take the path, and the others an open file and a name.
LAYERS: dict[str, Callable[..., None]] = {
    ".gpkg": _deferred("layers.geopackage", "write_geopackage"),
    ".geojson": _deferred("layers.geojson", "write_geojson"),
    ".shp": _deferred("layers.shapefile", "write_shapefile"),
    ".zip": _deferred("layers.shapefile", "write_zipped"),
    ".fgb": _deferred("layers.flatgeobuf", "write_flatgeobuf"),
    ".geoparquet": _deferred("layers.geoparquet", "write_geoparquet"),
}
BY_PATH = (".gpkg", ".shp")
COMPRESSORS: dict[str, Callable[[BinaryIO], Any]] = {
    ".gz": lambda file: import_module("gzip").GzipFile("", "wb", 6, file, mtime=0),
    ".bz2": lambda file: import_module("bz2").BZ2File(file, "wb"),
    ".xz": lambda file: import_module("lzma").LZMAFile(file, "wb"),
}


class Writable(Ranked, Protocol):
    """A result that can be written as a table, or as attributes of its graph's vertices or edges."""

    @property
    def noun(self) -> str: ...

    @property
    def attribute_columns(self) -> Callable[[], dict[str, Array]]: ...

    def row_columns(self) -> dict[str, Array]: ...

    def listing(self) -> Ranked: ...


def output_format(path: AnyPath, graph: Graph | None = None) -> str:
    """Return the key in `TABLES`, `GRAPHS` or `LAYERS` for a path. A name without an extension means CSV.

    `.parquet` means GeoParquet if the `graph` was made from the geometry of a layer.
    """
    name, known = PurePath(os.fspath(path).lower()), [*TABLES, *GRAPHS, *LAYERS]
    inner = PurePath(name.stem).suffix
    suffix = inner if name.suffix in COMPRESSORS else name.suffix
    is_other_archive = suffix == ".zip" and inner in known and inner != ".shp"
    if is_other_archive or (suffix in BY_PATH and name.suffix in COMPRESSORS):
        suffix = inner + name.suffix
    if suffix == ".parquet" and graph is not None and has_junctions(graph):
        return ".geoparquet"
    if suffix in known:
        return suffix
    if not suffix or is_stream(path):
        return ".csv"
    raise InputError(f"{path}: cannot write the format {suffix}; use one of {', '.join(known)}")


def check_output(path: AnyPath, top: int | None = None, graph: Graph | None = None) -> None:
    """Refuse a path that scores could not be written to. The `graph` need not have been read yet."""
    suffix = output_format(path, graph)
    if suffix == ".xlsx":
        require("openpyxl", f"{path}: writing Excel")
    for library in ("geopandas", "pyogrio") if suffix in LAYERS else ():
        require(library, f"{path}: writing a layer")
    if suffix not in TABLES and top is not None:
        kind = "graph file" if suffix in GRAPHS else "layer"
        raise InputError(f"{path}: a {kind} holds every score, not the top {top}")
    check_writable(path)
    if suffix == ".shp":
        check_side_files(path)
    if suffix == ".gpkg":
        with _errors_prefixed(path):
            _deferred("layers.geopackage", "check_geopackage")(path)


def check_contents(path: AnyPath, graph: Graph, rows: int, names: bool = False) -> None:
    """Refuse, before the scores are computed, a graph whose `rows` scores the format cannot hold."""
    with _errors_prefixed(path):
        if (suffix := output_format(path, graph)) not in TABLES:
            (_build_document if suffix in GRAPHS else check_geometry)(graph)
            if suffix == ".shp" and graph.origin and graph.origin.format:
                check_spares(path, graph.origin.name)
            return
        for column in [label_column(graph.labels), *([name_column(graph)] if names else [])]:
            if suffix == ".xlsx":
                _check_sheet_limits(rows, column)


def write_scores(scores: Writable, path: AnyPath, top: int | None = None, names: bool = False) -> None:
    """Write a table of the `top` scores or of all, highest first; or the graph or the layer with its scores.

    `names` adds the vertices' names to a table as its last columns. A graph file always has them.
    """
    check_output(path, top, scores.graph)
    if (suffix := output_format(path, scores.graph)) in TABLES:
        write_ranking([scores.listing()], path, top, names)
    elif suffix in LAYERS:
        _write_layer(scores, path, suffix)
    else:
        with _open_output(path) as file:
            GRAPHS[suffix](_build_document(scores.graph, **{scores.noun: scores.attribute_columns()}), file)


def _write_layer(scores: Writable, path: AnyPath, suffix: str) -> None:
    """Write the scores with their geometry, as a layer that is named after the file."""
    name = PurePath(path).stem
    if PurePath(path).suffix.lower() in COMPRESSORS or name.lower().endswith(".shp"):
        name = PurePath(name).stem
    with _errors_prefixed(path), write_errors_explained(path):
        check_geometry(scores.graph)
        columns = scores.row_columns()
        short = _deferred("layers.shapefile", "short_names")(columns) if suffix in (".shp", ".zip") else {}
        frame = scored_frame(
            scores.graph, scores.noun, columns, short, suffix not in (".geojson", ".geoparquet")
        )
        if suffix == ".gpkg":
            LAYERS[suffix](frame, path, name, scores.noun)
        elif suffix == ".shp":
            LAYERS[suffix](frame, path)
        else:
            with _open_output(path) as file:
                LAYERS[suffix](frame, file, name)


def write_ranking(
    pages: Iterable[Ranked], path: AnyPath, top: int | None = None, names: bool = False
) -> None:
    """Write the `top` rows or all of each page, one page after another, as one table."""
    suffix, formula = output_format(path), None

    def page_tables() -> Iterator[OutputTable]:
        nonlocal formula
        for page in pages:
            yield (table := score_table(page, top, names))
            if suffix in (".csv", ".tsv"):
                formula = formula or tables.first_formula(table)

    with _open_output(path) as file:
        TABLES[suffix](page_tables(), file)
    if formula and not is_stream(path):
        message = f"{path}: a spreadsheet would take the label {formula!r} for a formula; .xlsx keeps it text"
        warnings.warn(message, stacklevel=4)


def write_graph(graph: Graph, path: AnyPath) -> None:
    """Write a graph's distinct edges. A table cannot hold isolated vertices."""
    if output_format(path) in LAYERS:
        raise InputError(
            f"{path}: a layer is written only with scores; write the graph as a table or as GraphML"
        )
    check_output(path)
    with _open_output(path) as file:
        if (suffix := output_format(path)) in GRAPHS:
            GRAPHS[suffix](_build_document(_simple_graph(graph)), file)
        else:
            TABLES[suffix]([edge_table(_simple_graph(graph))], file)


def stream_ranking(
    pages: Iterable[Ranked], stream: BinaryIO, top: int | None = None, names: bool = False
) -> None:
    """Write what `write_ranking` does, as CSV on an open stream."""
    tables.write_csv((score_table(page, top, names) for page in pages), stream)


def stream_graph(graph: Graph, stream: BinaryIO) -> None:
    """Write a graph's distinct edges as CSV on an open stream."""
    tables.write_csv([edge_table(_simple_graph(graph))], stream)


def _simple_graph(graph: Graph) -> Graph:
    """Return the graph without loops and parallel edges."""
    tails, (_, heads, weights) = graph.arcs.tails(), graph.arcs
    kept = slice(None) if graph.directed else np.flatnonzero(tails < heads)
    weights = None if weights is None else weights[kept]
    return Graph(graph.labels, tails[kept], heads[kept], weights, directed=graph.directed)


@contextmanager
def _open_output(path: AnyPath) -> Iterator[BinaryIO]:
    """Open a file for an atomic write, through a compressor if its last extension names one."""
    compressor = COMPRESSORS.get(PurePath(path).suffix.lower(), nullcontext)
    with atomic_write(path) as file, _errors_prefixed(path), compressor(file) as stream:
        yield stream


@contextmanager
def _errors_prefixed(path: AnyPath) -> Iterator[None]:
    """Put the path in front of the message of any `InputError`, unless it is there."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
