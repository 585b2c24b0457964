"""Reading sources or targets: a vertex label on each line and optionally a weight, or a layer of points."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from itertools import chain

import numpy as np

from mfbc.formats.errors import FormatError, quoted
from mfbc.formats.layers.points import PointOptions, Points, read_points
from mfbc.formats.registry import layer_format
from mfbc.formats.stream.source import Source, open_source
from mfbc.formats.text.labels import FLOAT_ID, PLAIN_INTEGER, LabelEncoder
from mfbc.formats.text.numbers import real_numbers
from mfbc.formats.text.sniffer import TableLayout, sniff
from mfbc.formats.text.tokenizer import Cells, Rows, Syntax, split
from mfbc.graph.columns import find_weight, normalized_name
from mfbc.graph.labels import Labels
from mfbc.graph.tables.cells import is_number
from mfbc.graph.tables.header import COMMENTS
from mfbc.runtime.arrays import Array
from mfbc.runtime.files import AnyPath

# Usual names for the column of labels, by which a header is recognised.
LABEL_NAMES = {
    "vertex",
    "node",
    "label",
    "name",
    "id",
    "nodeid",
    "osmid",
    "zone",
    "station",
    "vertices",
    "nodes",
}
LABEL_NAMES |= {"source", "sources", "target", "targets", "origin", "origins", "destination", "destinations"}


def read_vertices(
    path: AnyPath, labels: Labels, options: PointOptions | None = None
) -> list[Hashable] | dict[Hashable, float] | Points:
    """Read a list of the graph's labels, a dict from label to weight, or a layer of points."""
    options = options or PointOptions()
    with open_source(path) as source:
        if format := layer_format(source):
            return read_points(source, format, options)
        if options.layer is not None or options.weight is not None:
            flag = f"--{options.role}-{'weight' if options.layer is None else 'layer'}"
            raise FormatError(f"{flag} applies to a layer of points, and this is a list of labels")
        return _read_labels(source, labels)


def _read_labels(source: Source, labels: Labels) -> list[Hashable] | dict[Hashable, float]:
    layout = _without_header(_best_layout(source, labels), labels)
    if not layout.rows:
        raise FormatError("the file lists no vertices")
    place, weight_place, width = _columns(layout)
    found: dict[Hashable, float] = {}
    for rows in map(Rows.filled, split(source.chunks(), layout.syntax, layout.rows[0].line)):
        cells = rows.column(place)
        named = match_labels(cells, labels)
        rows.refuse(rows.widths > width, "expected a label and at most one weight")
        if weight_place is None:
            found |= dict.fromkeys(named, 1.0)
            continue
        weights = nonnegative_numbers(rows.column(weight_place), "weight", layout.decimal_mark(weight_place))
        for cell, (label, weight) in enumerate(zip(named, weights.tolist(), strict=True)):
            if label in found:
                raise cells.fault(cell, f"the vertex {quoted(label)} is listed twice")
            found[label] = weight
    return list(found) if weight_place is None else found


def match_labels(cells: Cells, labels: Labels) -> list[Hashable]:
    """Return the graph's label for each cell. Raise `FormatError` for a cell that names no vertex."""
    encoder = LabelEncoder()
    numbers = encoder.number(cells)
    texts = encoder.texts()
    distinct = list(map(_graph_labels(texts, labels).get, texts))
    if None in distinct:
        cell = int(np.argmax(numbers == distinct.index(None)))
        raise cells.fault(cell, f"{quoted(cells.text(cell))} is not a vertex of the graph")
    return list(map(distinct.__getitem__, numbers.tolist()))


def nonnegative_numbers(cells: Cells, role: str, mark: str = ".") -> Array:
    """Parse cells as finite, non-negative doubles. `role` and `mark` are as in `real_numbers`."""
    values = real_numbers(cells, role, mark).astype(np.float64)
    if not (usable := (values >= 0) & (values < np.inf)).all():
        cell = int(usable.argmin())
        raise cells.fault(cell, f"the {role} {quoted(cells.text(cell))} is negative or not finite")
    return values


def _graph_labels(texts: Iterable[str], labels: Labels) -> dict[str, Hashable]:
    """Return the graph's label for each text that spells one. The labels are looked up all at once."""
    meanings = {text: _meanings(text) for text in texts}
    known = labels.among(chain.from_iterable(meanings.values()))
    return {text: label for text, some in meanings.items() for label in reversed(some) if label in known}


def _meanings(text: str) -> list[Hashable]:
    """Return the labels that `text` may spell, as a string or an integer, the most literal first."""
    if whole := FLOAT_ID.fullmatch(text):
        return [text, *_meanings(whole[1])]
    return [text, int(text)] if PLAIN_INTEGER.fullmatch(text) else [text]


def _best_layout(source: Source, labels: Labels) -> TableLayout:
    """Try several syntaxes, and return the layout under which most rows name a vertex.

    The sniffer alone cannot tell, since a label may hold spaces or commas, or begin with #.
    """
    usual = sniff(source)
    tagged = replace(usual.syntax, tags=COMMENTS)
    layouts = [usual, sniff(source, Syntax("\t", True, COMMENTS)), sniff(source, tagged)]
    layouts.append(sniff(source, Syntax("\t", True, COMMENTS, COMMENTS)))
    layouts = [
        replace(one, rows=[row for row in one.rows if row.line >= usual.first_line]) for one in layouts
    ]

    def score(layout: TableLayout) -> int:
        spelled = _graph_labels((cell for _, cells in layout.rows for cell in cells[:2]), labels)
        known = [cells for _, cells in layout.rows if any(cell in spelled for cell in cells[:2])]
        return len(known) + sum(all(map(is_number, cells[1:])) for cells in known)

    return max(layouts, key=score)


def _without_header(layout: TableLayout, labels: Labels) -> TableLayout:
    """Take the first row as the header if it names no vertex and looks like column names."""
    if not layout.rows:
        return layout
    (_, cells), *below = layout.rows
    usual = not LABEL_NAMES.isdisjoint(map(normalized_name, cells))
    above_numbers = len(cells) > 1 and bool(below) and not any(map(is_number, cells))
    if not _graph_labels(cells[:1], labels) and (usual or above_numbers):
        return replace(layout, rows=below, names=cells)
    return layout


def _columns(layout: TableLayout) -> tuple[int, int | None, int]:
    """Return the index of the label column, that of the weight column or None, and the number of columns."""
    if not (names := layout.names):
        return 0, 1 if layout.column(1) else None, 2
    place = 1 if not names[0] else 0  # pandas writes its index first.
    if len(names) <= place + 2:
        return place, place + 1 if len(names) == place + 2 else None, len(names)
    if (weight_place := find_weight(names)) is None:
        raise FormatError("of several columns none is named 'weight'; keep the labels and at most one more")
    return place, weight_place, len(names)
