"""`read`: a graph from a file in any format.

The steps are the same for every format: open the file, recognise the format, call its reader, resolve the
direction, build the graph, and write the summary line.
"""

from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from mfbc.errors import EdgeError, InputError
from mfbc.formats import limits
from mfbc.formats.contents import Contents, FilePart, Format, Request
from mfbc.formats.errors import FormatError
from mfbc.formats.layers.files import FileLayer
from mfbc.formats.registry import FALLBACK, TABLES, format_named, formats, recognise
from mfbc.formats.stream.source import Source, open_source
from mfbc.graph.columns import ColumnKey
from mfbc.graph.graph import Graph
from mfbc.graph.origin import Attributes, Origin, counted, warn_of_guess
from mfbc.graph.summary import size_note
from mfbc.runtime.arrays import Flags
from mfbc.runtime.files import AnyPath

# The options that only some formats take, with their flags.
FORMAT_FLAGS = {
    "source": "--columns",
    "header": "--header or --no-header",
    "sheet": "--sheet",
    "through_zones": "--through-zones",
    "layer": "--layer",
    "snap": "--snap",
    "split": "--split",
    "oneway": "--oneway",
}


def read(
    path: AnyPath,
    *,
    format: str | None = None,
    directed: bool | None = None,
    weight: ColumnKey | bool | None = None,
    source: ColumnKey | None = None,
    target: ColumnKey | None = None,
    strength: bool = False,
    header: bool | None = None,
    attributes: bool = False,
    sheet: str | None = None,
    through_zones: bool = False,
    layer: str | None = None,
    snap: float = 0,
    split: bool = False,
    oneway: str | None = None,
) -> Graph:
    """Read a graph from a file.

    The format, the compression and the text encoding are recognised from the file.
    `graph.origin.summary` tells how it was read, with each guess that was made.

    Parameters
    ----------
    path : str or path-like
        The file, or `"-"` for standard input. It may be compressed with gzip, bzip2 or xz, or be the one
        graph in a zip or tar archive.
    format : str, optional
        Skips recognition. One of `"edgelist"`, `"adjacency"`, `"adjlist"`, `"sif"`, `"mtx"`, `"metis"`,
        `"dimacs"`, `"tntp"`, `"pajek"`, `"gml"`, `"graphml"`, `"gexf"`, `"json"`, `"excel"`, `"parquet"`,
        `"npz"`, `"npy"`, `"mat"`, and for layers of lines `"gpkg"`, `"geojson"`, `"shapefile"`,
        `"flatgeobuf"` and `"geoparquet"`. Those five need the `geo` extra.
    directed : bool, optional
        Overrides the file's direction. By default, a file that states none is undirected.
    weight : bool, str or int, optional
        The column or edge attribute that holds the lengths, or `True` for the file's own weights. By
        default the graph is unweighted, even if the file has weights. A layer of lines is weighted by
        their lengths in metres, unless this names a column or is `False`.
    source : str or int, optional
        The column of the edges' tails, in a table. A column is given by its name, by its number from 1 in
        a string (`"2"`), or by its index from 0 (`1`). Give both `source` and `target`, or neither.
        Without them, the geometry decides the ends in a layer of lines.
    target : str or int, optional
        The column of the edges' heads, given like `source`.
    strength : bool, default False
        Read the weights as strengths, so that an edge's length is 1/weight. Implies `weight=True` unless
        `weight` names a column or attribute.
    header : bool, optional
        Whether a table's first row is a header. By default this is detected.
    attributes : bool, default False
        Keep the file's other vertex and edge values, so that GraphML and GEXF output can include them.
    sheet : str, optional
        The sheet of a workbook, or the variable of a MATLAB file. By default the likeliest one is taken.
    through_zones : bool, default False
        Let paths pass through the zones of a TNTP network, as through any other vertex.
    layer : str, optional
        The layer of a GeoPackage, or the Shapefile in a zip file. By default the only one of lines is taken.
    snap : float, default 0
        In a layer, join the ends of lines that lie within this many metres of each other.
    split : bool, default False
        In a layer, also cut lines where they meet away from their ends. See `Graph.from_lines`.
    oneway : str, optional
        The column of a layer that marks one-way streets. It makes the graph directed.

    Returns
    -------
    Graph
        The graph, with the file's vertex labels. Loops are ignored, and of repeated edges the shortest
        counts.

    Raises
    ------
    InputError
        If the file is missing or malformed, or does not suit the options. The message names the file,
        the cause and, where there is one, the line.

    Warns
    -----
    GuessWarning
        If the file could mean another graph. The message names the option that settles it.

    See Also
    --------
    mfbc.Graph.from_lines : Make a graph of a layer of lines that is already in memory.
    mfbc.distributed.spread_reading.read_spread : Read a file in parts, one on each MPI rank.

    Examples
    --------
    >>> import mfbc
    >>> with open("roads.csv", "w") as file:
    ...     print("from,to,km", "Aston,Bray,4", "Bray,Cray,3", "Aston,Cray,9", sep="\\n", file=file)
    >>> graph = mfbc.read("roads.csv", weight="km", directed=True)
    >>> list(graph.labels)
    ['Aston', 'Bray', 'Cray']
    >>> print(graph.origin.summary)
    roads.csv (edgelist): 3 vertices, 3 edges; directed, as asked; weights from column 'km'
    """
    return read_part(
        FilePart(),
        path,
        format=format,
        directed=directed,
        weight=weight,
        source=source,
        target=target,
        strength=strength,
        header=header,
        attributes=attributes,
        sheet=sheet,
        through_zones=through_zones,
        layer=layer,
        snap=snap,
        split=split,
        oneway=oneway,
    )


def read_part(
    file_part: FilePart, path: AnyPath, *, format: str | None = None, strength: bool = False, **options: Any
) -> Graph:
    """Read the whole file, or one rank's part of it. The options are those of `read`."""
    request = Request(**options, file_part=file_part)
    if (request.source is None) != (request.target is None):
        raise InputError("give both source and target, or neither")
    if strength and request.weight is False:
        raise InputError("strength needs weights")
    if strength and request.weight is None:
        request = replace(request, weight=True)
    chosen = None if format is None else format_named(format)
    with open_source(path) as file:
        chosen, guessed = (chosen, False) if chosen else recognise(file, request)
        request = replace(request, guess_layout=guessed)
        contents = _read_contents(file, chosen, guessed and chosen.name != FALLBACK, request)
        if isinstance(contents, FileLayer):
            from mfbc.formats.layers.graphs import layer_graph

            return layer_graph(contents, request, strength, Origin(file.name, format=chosen.name))
        is_directed, direction = _resolve_direction(contents, request)
        graph = _build_graph(contents, is_directed, strength, file_part)
    for doubt in contents.doubts:
        warn_of_guess(f"{file.name}: {doubt}")
    graph.zones = contents.zones
    graph.origin = Origin(
        name=file.name,
        notes=_summary_notes(graph, contents, direction, file_part),
        format=chosen.name,
        coordinates=contents.coordinates,
        geographic=contents.geographic,
        titles=contents.titles,
        osmnx=contents.osmnx,
        attributes=(contents.attributes or Attributes()) if request.attributes else None,
    )
    if contents.mirrored is not None:
        graph.origin = graph.origin.with_reverse_arcs(contents.mirrored)
    return graph


def format_names() -> list[str]:
    """Return the names that `read` accepts as `format`, without their aliases."""
    return sorted(format.name for format in formats())


def _read_contents(file: Source, format: Format, guessed: bool, request: Request) -> Contents | FileLayer:
    """Call the format's reader. If the format was `guessed`, its errors and notes say how to override it."""
    for option, flag in FORMAT_FLAGS.items():
        if getattr(request, option) != getattr(Request, option) and option not in format.options:
            raise FormatError(f"{flag} does not apply to the format {format.name}")
    if not format.in_parts:
        request.file_part.require_whole(f"the format {format.name} cannot be read in parts")
    if request.attributes:
        request.file_part.require_whole("attributes were asked for")
    remedy = f"taken for {format.name} by its shape (--format {FALLBACK} reads it as a list of edges)"
    try:
        contents = format.read(file, request)
    except FormatError as error:
        raise FormatError(f"{error.cause}; {remedy}", error.line, error.unit) if guessed else error from None
    if isinstance(contents, FileLayer):
        return contents._replace(notes=(*contents.notes, *file.notes))
    if not len(contents.labels):
        raise FormatError("the graph in the file has no vertices")
    if request.weighted and contents.weights is None:  # The file has no edges.
        contents.weights, contents.weight_name = np.empty(0), "no edges"
    # A part that has only ASCII lacks the note on the encoding.
    contents.notes += dict.fromkeys(chain.from_iterable(request.file_part.gather(file.notes)))
    if guessed and format.name not in TABLES:  # The interpreter of tables has its own notes.
        contents.notes.append(remedy)
    return contents


def _resolve_direction(contents: Contents, request: Request) -> tuple[bool, str]:
    """Decide whether the graph is directed, and give the summary's phrase for it.

    Where a directed graph has undirected edges, their reverse arcs are added to `contents`.
    """
    one_way = contents.one_way
    if request.directed is not None and not request.directed:
        return False, "undirected, as asked"
    if isinstance(one_way, np.ndarray):
        arcs, edges = (request.file_part.total(int(np.count_nonzero(kind))) for kind in (one_way, ~one_way))
        if arcs and edges:
            _add_reverse_arcs(contents, ~one_way)
            return True, f"directed, with {counted(edges, 'undirected edge')} as two arcs each"
        one_way = arcs > 0
    if request.directed and contents.halved:
        _add_reverse_arcs(contents, np.ones(len(contents.tails), np.bool_))
        return True, "directed, as asked, with each edge as two arcs"
    if request.directed and one_way is False:
        return True, "directed, as asked, from each edge's first end to its second"
    if request.directed:
        return True, "directed, as asked"
    if one_way is None:
        return False, "undirected, as the file does not say (--directed changes that)"
    return one_way, f"{'' if one_way else 'un'}directed, {contents.reason}"


def _add_reverse_arcs(contents: Contents, two_way: Flags) -> None:
    """Append the reverse of each edge that `two_way` flags, with its weight and line."""
    tails, heads = contents.tails, contents.heads
    contents.mirrored = extra = np.flatnonzero(two_way & (tails != heads))
    contents.tails, contents.heads = np.append(tails, heads[extra]), np.append(heads, tails[extra])
    for name in ("weights", "lines"):
        if (values := getattr(contents, name)) is not None:
            setattr(contents, name, np.append(values, values[extra]))


def _build_graph(contents: Contents, directed: bool, strength: bool, file_part: FilePart) -> Graph:
    """Build the graph, and report a bad weight with its line in the file."""
    vertices = len(contents.labels) // file_part.parts
    limits.check_building(vertices, len(contents.tails), directed, contents.weights is not None)
    try:
        return file_part.build_graph(contents, directed, strength)
    except EdgeError as error:
        raise contents.fault(error) from None


def _summary_notes(graph: Graph, contents: Contents, direction: str, file_part: FilePart) -> tuple[str, ...]:
    """Return the phrases of the summary line: counts, direction, weights, merges and the reader's notes."""
    return (
        size_note(graph),
        direction,
        _weight_note(graph, contents),
        *file_part.dropped_edge_notes(graph),
        *contents.notes,
        *(["vertices go by their ids (--names adds their names to a table)"] if contents.titles else []),
    )


def _weight_note(graph: Graph, contents: Contents) -> str:
    if graph.weighted:
        return f"{'strengths' if graph.strength else 'weights'} from {contents.weight_name}"
    if contents.weight_name:
        return f"unweighted, with {contents.weight_name} unused (--weighted takes it as lengths)"
    return "unweighted"
