"""The choice of an adapter by the type of an object."""

import os
import sys
from collections.abc import Callable, Iterable
from typing import Any

from mfbc.errors import InputError
from mfbc.graph.adapters import arrays, frames, libraries
from mfbc.graph.adapters.conversion import Converted, Request

Adapter = Callable[[Any, Request], Converted]
# The module, its types, what the summary calls such an object, and the adapter.
WITHOUT_COLUMNS: tuple[tuple[str, str, str, Adapter], ...] = (
    ("networkx", "Graph", "a NetworkX graph", libraries.from_networkx),
    ("igraph", "Graph", "an igraph graph", libraries.from_igraph),
    ("networkit", "Graph", "a NetworKit graph", libraries.from_networkit),
    ("rustworkx", "PyGraph PyDiGraph", "a rustworkx graph", libraries.from_rustworkx),
    ("scipy.sparse", "sparray spmatrix", "a sparse matrix", arrays.from_sparse),
)
WITH_COLUMNS: tuple[tuple[str, str, str, Adapter], ...] = (
    ("pandas", "DataFrame", "a pandas frame", frames.from_pandas),
    ("pandas", "Series", "a pandas series", frames.from_series),
    ("polars", "DataFrame LazyFrame", "a Polars frame", frames.from_polars),
    ("pyarrow", "Table RecordBatch", "an Arrow table", frames.from_arrow),
)


def convert(obj: Any, request: Request) -> tuple[str, Converted]:
    """Return what the summary calls an object, and its edges."""
    if "geopandas" in sys.modules:
        from mfbc.graph.adapters.layers import from_geopandas
        from mfbc.graph.lines.building import has_geometry

        if has_geometry(obj):
            return f"a {type(obj).__name__}", from_geopandas(obj, request)
    for row in WITHOUT_COLUMNS + WITH_COLUMNS:
        module, types, name, adapter = row
        loaded = sys.modules.get(module)
        if loaded and any(isinstance(obj, getattr(loaded, kind, ())) for kind in types.split()):
            if row in WITHOUT_COLUMNS:
                request.check_no_columns(name)
            return name, adapter(obj, request)
    if isinstance(obj, str | bytes | os.PathLike) or hasattr(obj, "readline"):
        shown = repr(os.fspath(obj)[:200]) if not hasattr(obj, "readline") else "an open file"
        raise InputError(f"{shown} is not a graph; read a file with mfbc.read(path)")
    if hasattr(obj, "__array__"):
        return "an array", arrays.from_array(obj, request)
    if isinstance(obj, Iterable):
        return "a list", arrays.from_iterable(obj, request)
    raise InputError(
        f"a {type(obj).__name__} is not a graph; give an mfbc.Graph, a list of edges, an adjacency matrix, "
        "a pandas, Polars or GeoPandas frame, or a graph of NetworkX, igraph, NetworKit or rustworkx"
    )
