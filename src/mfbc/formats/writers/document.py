"""A graph with its attributes and scores as XML-escaped columns, which GraphML and GEXF are written from."""

import re
import warnings
from collections import Counter
from collections.abc import Container
from typing import Any, NamedTuple

import numpy as np

from mfbc.errors import InputError
from mfbc.formats.writers.columns import (
    OutputColumn,
    OutputTable,
    TextChunks,
    label_column,
    number_column,
    value_column,
)
from mfbc.formats.writers.edge_keys import Key, edge_keys, ids_are_keys, parallel_numbers
from mfbc.graph.graph import Graph
from mfbc.graph.origin import Attributes, Origin
from mfbc.runtime.arrays import Floats

NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# Tabs and line ends are escaped too, because a parser would turn them into spaces in an attribute's value.
XML_ESCAPES = {
    "&": "&amp;",
    "<": "&lt;",
    ">": "&gt;",
    '"': "&quot;",
    "\t": "&#9;",
    "\n": "&#10;",
    "\r": "&#13;",
}
XML_TYPES = {bool: "boolean", int: "long", float: "double", str: "string"}
# The values that Java, and so Gephi, writes differently from Python. It cannot read XML Schema's INF.
JAVA_LITERALS = {"True": "true", "False": "false", "inf": "Infinity", "-inf": "-Infinity", "nan": "NaN"}


class XmlElements(NamedTuple):
    """The columns of one kind of element: the graph, its vertices or its edges. All text is escaped."""

    in_tag: OutputTable  # The XML attributes of the element's start tag, such as `id`.
    attributes: OutputTable  # The data attributes, which become child elements.

    def find(self, name: str, *kinds: type) -> OutputColumn | None:
        """Return the attribute that has this name, in any letter case, and one of these types."""
        named = (column for key, column in self.attributes.items() if key.lower() == name)
        return next((column for column in named if column.kind in kinds), None)

    def format_tag(self) -> list[TextChunks]:
        """Return the `name="value"` parts of each element's start tag."""
        return [wrap_values(f' {name}="', column, '"') for name, column in self.in_tag.items()]


class XmlDocument(NamedTuple):
    """Everything that a graph file holds."""

    directed: bool
    graph: XmlElements
    vertices: XmlElements  # Their tags have an id.
    edges: XmlElements  # Their tags have a source and a target, and the input's ids if those are unique.
    positions: Floats | None  # The input's coordinates: a row (x, y) for each vertex.
    keys: list[Key] | None  # The key of each edge, if the input's ids are the keys of a multigraph.
    keys_are_implied: bool  # Whether each key is the number of earlier edges between the same vertices.
    osmnx: bool  # Whether OSMnx saved the input.


def build_document(
    graph: Graph, vertices: dict[str, Floats] | None = None, edges: dict[str, Floats] | None = None
) -> XmlDocument:
    """Collect the graph as given, the attributes of its input, and further vertex or edge attributes."""
    origin = graph.origin or Origin("")
    original = origin.attributes or Attributes()
    ids = escaped(label_column(graph.labels))
    if ids.kind is str and len(set(ids.values)) < len(ids):
        raise InputError(
            f"two vertices have labels that are both written {Counter(ids.values).most_common(1)[0][0]}"
        )
    edge_ids = original.edge_ids or [str(key) for key in origin.edge_keys or ()]
    edge_tag, keys = {}, None
    if ids_are_keys(edge_ids) if edge_ids else origin.osmnx:
        keys = edge_keys(graph, edge_ids, original.edges.get("key"))
    elif edge_ids:
        edge_tag["id"] = escaped(value_column(edge_ids))
    edge_tag |= {"source": ids.take(graph.tails), "target": ids.take(graph.heads)}
    return XmlDocument(
        graph.directed,
        _build_elements({}, {name: value_column([value]) for name, value in original.graph.items()}, {}),
        _build_elements({"id": ids}, _vertex_columns(origin, original), vertices or {}),
        _build_elements(edge_tag, _edge_columns(graph, original, edges or {}), edges or {}),
        origin.coordinates,
        keys,
        keys is not None and keys == parallel_numbers(graph),
        origin.osmnx,
    )


def wrap_values(before: str, column: OutputColumn, after: str) -> TextChunks:
    """Format each value between `before` and `after`. A missing value gives an empty string."""

    def format_values(values: list[Any]) -> list[str]:
        texts = values
        if column.kind in (bool, float):
            texts = [
                None if value is None else JAVA_LITERALS.get(text := str(value), text) for value in values
            ]
        return ["" if text is None else f"{before}{text}{after}" for text in texts]

    return column.format_chunks(format_values)


def coordinate_columns(positions: Floats) -> list[OutputColumn]:
    """Return the columns x and y, in which NaN is a missing value."""
    return [OutputColumn(np.where(np.isnan(values), np.array(None), values), float) for values in positions.T]


def _vertex_columns(origin: Origin, original: Attributes) -> OutputTable:
    """Return the input's vertex attributes, and its titles and coordinates unless they are among those."""
    columns = {name: value_column(values) for name, values in original.vertices.items()}
    if origin.titles and origin.titles not in original.vertices.values():
        columns.setdefault("label", value_column(origin.titles))
    if origin.coordinates is not None and not {"x", "y"} & columns.keys():
        columns["x"], columns["y"] = coordinate_columns(origin.coordinates)
    return columns


def _edge_columns(graph: Graph, original: Attributes, replaced: Container[str]) -> OutputTable:
    """Return the input's edge attributes, and the weights unless they are one that is not `replaced`."""
    columns = {name: value_column(values) for name, values in original.edges.items()}
    if graph.weights is not None and not any(
        _equals_weights(column, graph.weights) for name, column in columns.items() if name not in replaced
    ):
        columns.setdefault("weight", number_column(graph.weights))
    return columns


def _equals_weights(column: OutputColumn, weights: Floats) -> bool:
    try:
        return np.array_equal(column.values.astype(np.float64), weights, equal_nan=True)
    except ValueError:
        return False


def _build_elements(in_tag: OutputTable, attributes: OutputTable, added: dict[str, Floats]) -> XmlElements:
    """Add the `added` columns to the attributes, and escape all attribute names and values."""
    for name, values in added.items():
        if name in attributes:
            warnings.warn(f"the new scores replace the input's attribute {name!r}", stacklevel=2)
        attributes[name] = number_column(values)
    names = escaped(value_column(list(attributes))).values
    return XmlElements(in_tag, dict(zip(names, map(escaped, attributes.values()), strict=True)))


def escaped(column: OutputColumn) -> OutputColumn:
    """Escape a text column for XML, and refuse the control characters that XML cannot hold."""
    texts = column.values.tolist() if column.kind is str else []
    joined = "".join(filter(None, texts))
    if NOT_IN_XML.search(joined):
        refused = next(filter(NOT_IN_XML.search, filter(None, texts)))
        raise InputError(f"XML cannot hold the control character in {refused[:60]!r}; write a table instead")
    if not any(special in joined for special in XML_ESCAPES):
        return column
    escapes = str.maketrans(XML_ESCAPES)
    return OutputColumn(np.array([text and text.translate(escapes) for text in texts], object), str)
