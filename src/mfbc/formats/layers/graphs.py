"""The step from a file's layer of lines to a `Graph`."""

from dataclasses import replace
from typing import Any

from mfbc.errors import InputError, MemoryBudgetError
from mfbc.formats.contents import Request
from mfbc.formats.errors import FormatError, quoted
from mfbc.formats.layers.columns import edge_attributes
from mfbc.formats.layers.files import FileLayer
from mfbc.graph.adapters import conversion
from mfbc.graph.adapters.layers import from_layer
from mfbc.graph.columns import find_column
from mfbc.graph.graph import Graph, converted_graph
from mfbc.graph.lines.building import LineOptions
from mfbc.graph.lines.layer import field_names
from mfbc.graph.origin import Attributes, Origin


def layer_graph(layer: FileLayer, request: Request, strength: bool, origin: Origin) -> Graph:
    """Build the graph of a layer. `origin` names the file and its format."""
    try:
        if not len(layer.frame):
            raise InputError("the layer is empty")
        keys = request.weight, request.source, request.target, request.oneway
        weight, source, target, oneway = (_column_name(layer.frame, key) for key in keys)
        asked = conversion.Request.checked(request.directed, weight, source, target, strength)
        options = LineOptions(request.snap, request.split, oneway)
        edges = from_layer(layer.frame, asked, options, layer.name)
        edges.notes += layer.notes
        if request.attributes:
            kept = edges.details.get("layer")
            columns = edge_attributes(layer.frame, kept.row) if kept else {}
            origin = replace(origin, attributes=Attributes(edges=columns))
        return converted_graph(edges, asked, origin)
    except MemoryBudgetError:
        raise
    except InputError as error:
        cause = str(error)
        if layer.name:
            cause = cause.replace("the layer has", f"the layer {quoted(layer.name)} has", 1)
        if origin.format == "geoparquet" and "a network needs" in cause:
            cause += " (--format parquet reads the file as a table of edges)"
        raise FormatError(cause) from None


def _column_name(frame: Any, key: Any) -> Any:
    """Turn a column's number from 1 in a string, or its index, into its name. Other keys stay as they are."""
    names = field_names(frame)
    is_number = type(key) is int or (isinstance(key, str) and key.isdecimal())
    return names[find_column(names, key)] if is_number else key
