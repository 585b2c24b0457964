"""Write scores and graphs to files, atomically, in the format that the extension names.

- `columns`: labels, scores and edges as typed columns, which every writer starts from.
- `tables`: CSV, TSV and JSON.
- `parquet`: Parquet.
- `excel`: Excel workbooks.
- `document`: a graph with its attributes, escaped for the two XML formats.
- `edge_keys`: the keys of a multigraph's edges, which NetworkX keeps in their ids.
- `graphml`: GraphML.
- `gexf`: GEXF.

To add a format, write a module with one function, and list that in `TABLES` or `GRAPHS`.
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
from mfbc.formats.writers.columns import OutputTable, edge_table, label_column, name_column, score_table
from mfbc.graph.graph import Graph
from mfbc.graph.scored import Ranked
from mfbc.runtime.arrays import Array
from mfbc.runtime.extras import require
from mfbc.runtime.files import AnyPath, atomic_write, check_writable, is_stream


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


def output_format(path: AnyPath) -> str:
    """Return the key in `TABLES` or `GRAPHS` for a path. A name without an extension means CSV."""
    name = PurePath(os.fspath(path).lower())
    suffix = name.with_suffix("").suffix if name.suffix in COMPRESSORS else name.suffix
    if suffix in TABLES or suffix in GRAPHS:
        return suffix
    if not suffix or is_stream(path):
        return ".csv"
    raise InputError(f"{path}: cannot write the format {suffix}; use one of {', '.join([*TABLES, *GRAPHS])}")


def check_output(path: AnyPath, top: int | None = None) -> None:
    """Refuse, before anything is read, a path that scores could not be written to."""
    suffix = output_format(path)
    if suffix == ".xlsx":
        require("openpyxl", f"{path}: writing Excel")
    if suffix in GRAPHS and top is not None:
        raise InputError(f"{path}: a graph file holds every score, not the top {top}")
    check_writable(path)


def check_contents(path: AnyPath, graph: Graph, rows: int, names: bool = False) -> None:
    """Refuse, before the scores are computed, a graph whose `rows` scores the format cannot hold."""
    with _errors_prefixed(path):
        if (suffix := output_format(path)) in GRAPHS:
            _build_document(graph)
            return
        for column in [label_column(graph.labels), *([name_column(graph)] if names else [])]:
            if suffix == ".xlsx":
                _check_sheet_limits(rows, column)


def write_scores(scores: Writable, path: AnyPath, top: int | None = None, names: bool = False) -> None:
    """Write a table of the `top` scores or of all, highest first; or the graph with its scores.

    `names` adds the vertices' names to a table as its last columns. A graph file always has them.
    """
    check_output(path, top)
    if (suffix := output_format(path)) in TABLES:
        write_ranking([scores], path, top, names)
        return
    with _open_output(path) as file:
        GRAPHS[suffix](_build_document(scores.graph, **{scores.noun: scores.attribute_columns()}), file)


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
    """Put the path in front of the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
