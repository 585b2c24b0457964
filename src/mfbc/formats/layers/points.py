"""Files of points, such as homes or shops, given as sources or targets."""

from typing import Any, NamedTuple

from mfbc.formats.contents import Format, Request
from mfbc.formats.errors import FormatError, listed, quoted
from mfbc.formats.layers.files import FileLayer, prevailing_kind
from mfbc.formats.stream.source import Source
from mfbc.graph.columns import find_named
from mfbc.graph.lines.layer import field_names
from mfbc.graph.origin import counted

WEIGHT = "weight"  # The column that the library takes before any other.
NO_WEIGHT = "none"


class PointOptions(NamedTuple):
    """How to read a layer of points."""

    role: str = "source"  # Or "target". The flags in messages begin with it.
    layer: str | None = None
    weight: str | None = None  # A column or `NO_WEIGHT`. By default the library chooses.


class Points(NamedTuple):
    """A GeoDataFrame for `sources=` or `targets=`, and the line that tells how it was read."""

    frame: Any
    summary: str


def read_points(source: Source, format: Format, options: PointOptions) -> Points:
    """Read the layer of points from a file in a geographic format."""
    layer = format.read(source, Request(layer=options.layer, role=options.role))
    assert isinstance(layer, FileLayer)
    frame, notes = layer.frame, [counted(len(layer.frame), "row"), *layer.notes, *source.notes]
    if (kind := prevailing_kind(frame.geometry.to_numpy())) != "points":
        remedy = "; take their centroids first" * (kind == "polygons")
        raise FormatError(
            f"the layer holds {kind or 'no geometries'}, but --{options.role}s needs points{remedy}"
        )
    if options.weight is not None:
        names = field_names(frame)
        place = find_named(names, options.weight)
        if place is None and options.weight.lower() != NO_WEIGHT:
            raise FormatError(
                f"the layer has no column {quoted(options.weight)}; give --{options.role}-weight one of "
                f"{listed([*names, NO_WEIGHT])}"
            )
        frame = frame.geometry.to_frame("geometry")
        if place is not None:
            frame[WEIGHT] = layer.frame[names[place]].array
            notes += [f"column {quoted(names[place])} taken as {WEIGHT!r}"] * (names[place] != WEIGHT)
    return Points(frame, f"{source.name} ({format.name}): {'; '.join(notes)}")
