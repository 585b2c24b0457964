"""Adapters for layers of lines: the choice between their geometry and their columns as the edges' ends."""

from dataclasses import replace
from typing import Any

import numpy as np

from mfbc.errors import InputError
from mfbc.graph.adapters.conversion import Converted, Request
from mfbc.graph.adapters.frames import from_pandas
from mfbc.graph.lines.building import LineOptions, as_frame, from_lines, measured_lines, set_weights
from mfbc.graph.lines.end_columns import add_layer, names_its_ends
from mfbc.graph.lines.junctions import components
from mfbc.graph.lines.review import component_note


def from_geopandas(obj: Any, request: Request) -> Converted:
    """Convert a GeoDataFrame or a GeoSeries. One that names its ends is read as any other frame is."""
    frame = as_frame(obj)
    if request.source is None and not names_its_ends(frame):
        return from_lines(frame, request, LineOptions())
    edges = from_pandas(frame, request)
    add_layer(edges, frame)
    if "layer" in edges.details:
        edges.details["layer"] = replace(edges.details["layer"], lengths_unused=request.weight is None)
        edges.notes.append("geometry unused (Graph.from_lines takes the ends and the lengths from it)")
    return edges


def from_layer(frame: Any, request: Request, options: LineOptions, name: str | None = None) -> Converted:
    """Convert a layer whose lines give the lengths, and also the ends unless the request names columns."""
    if request.source is None:
        return from_lines(frame, request, options, name)
    if options != LineOptions():
        raise InputError(
            "--snap, --split and --oneway work on the geometry, and cannot be used with --columns"
        )
    lines, ground, _ = measured_lines(frame)
    edges = from_pandas(frame, replace(request, weight=None))
    add_layer(edges, frame, name)
    lengths: Any = np.bincount(lines.row, ground.line_lengths(lines), len(frame))
    lengths[np.bincount(lines.row, minlength=len(frame)) == 0] = np.inf  # A row without a line is closed.
    set_weights(edges, edges.details["layer"], lengths, ground, request)
    if edges.one_way is None and request.directed is None:
        edges.one_way, edges.reason = False, "as the file does not say (--directed changes that)"
    edges.notes.append(
        component_note(components(len(edges.labels), np.column_stack([edges.tails, edges.heads])))
    )
    return edges
