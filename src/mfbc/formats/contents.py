"""The interface of a reader, and helpers to implement it.

A reader is a function from a `Source` and a `Request` to `Contents`, registered by a `Format`. It reports
what the file says. `mfbc.formats.reading` then applies the user's options and builds the graph.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mfbc.errors import EdgeError
from mfbc.formats import limits
from mfbc.formats.errors import FormatError, listed, quoted
from mfbc.formats.layers.files import FileLayer, Wanted
from mfbc.formats.parts import Part
from mfbc.formats.stream.source import Source
from mfbc.graph.arcs import pair_keys
from mfbc.graph.columns import ColumnKey, find_named, find_weight
from mfbc.graph.graph import Graph
from mfbc.graph.labels import Labels
from mfbc.graph.origin import Attributes
from mfbc.graph.summary import dropped_edge_notes
from mfbc.runtime.arrays import Array, Flags, Floats, Ids, Offsets


class FilePart(Part):
    """A `Part` with the operations on the edges of all parts."""

    def is_symmetric(self, tails: Ids, heads: Ids, values: Array | None = None) -> bool:
        """Test whether the arcs of all parts together are symmetric."""
        return is_symmetric(tails, heads, values)

    def build_graph(self, contents: "Contents", directed: bool, strength: bool) -> Graph:
        """Build the graph of this part's edges. A bad weight raises `EdgeError` or `FormatError`."""
        labels, tails, heads, weights = contents.labels, contents.tails, contents.heads, contents.weights
        return Graph(labels, tails, heads, weights, directed=directed, strength=strength)

    def dropped_edge_notes(self, graph: Graph) -> list[str]:
        """Return the summary's notes on the loops, closed edges and repeats of what `build_graph` made."""
        return dropped_edge_notes(graph)


@dataclass(frozen=True)
class Request:
    """The options of `mfbc.read` that a reader may need.

    Attributes
    ----------
    directed : bool or None
        The direction that the user asked for. Most readers ignore it: they report the file's own
        direction, and `mfbc.read` overrides that.
    weight : str, int, bool or None
        The weights that the user asked for. Resolve it with `choose_weight` or `wants_values`.
    source, target : str, int or None
        The columns of the tails and the heads. Set only if `Format.options` lists them.
    header : bool or None
        Whether the first row is a header. Set only if `Format.options` lists it.
    attributes : bool
        Whether to fill `Contents.attributes`.
    sheet : str or None
        The part of the file that holds the graph. Set only if `Format.options` lists it.
    through_zones : bool
        Whether to leave `Contents.zones` unset. Set only if `Format.options` lists it.
    layer, snap, split, oneway
        The options for a layer of lines. Set only if `Format.options` lists them.
    role : str or None
        "source" or "target" if a layer of such points is wanted, and not one of lines.
    guess_layout : bool
        Whether the format was chosen by the shape of a table, so that the summary should say so.
    file_part : FilePart
        The part of the file to read. It is the whole file unless `Format.in_parts` is set.
    """

    directed: bool | None = None
    weight: ColumnKey | bool | None = None
    source: ColumnKey | None = None
    target: ColumnKey | None = None
    header: bool | None = None
    attributes: bool = False
    sheet: str | None = None
    through_zones: bool = False
    layer: str | None = None
    snap: float = 0
    split: bool = False
    oneway: str | None = None
    role: str | None = None
    guess_layout: bool = False
    file_part: FilePart = field(default_factory=FilePart)

    @property
    def weighted(self) -> bool:
        """Whether the user asked for weights."""
        return self.weight is not None and self.weight is not False

    @property
    def wanted(self) -> Wanted:
        """The layer to read from a geographic format."""
        return Wanted(self.layer, "points", f"--{self.role}-layer") if self.role else Wanted(self.layer)

    def choose_weight(self, names: Sequence[str]) -> int | None:
        """Return the index of the requested weight among the names of the edges' values.

        Return None if no weights were requested. Raise `FormatError` if the file lacks the requested ones.
        """
        if not self.weighted:
            return None
        if not names:
            raise FormatError("weights were asked for, but the file has none")
        chosen = find_weight(names) if self.weight is True else find_named(names, self.weight)
        if chosen is None:
            wanted = "with a usual name for weights" if self.weight is True else quoted(self.weight)
            raise FormatError(f"its edges have no value {wanted}; pass --weight with one of {listed(names)}")
        return chosen

    def wants_values(self, present: bool) -> bool:
        """Return whether to read weights, in a format whose edges have at most one, unnamed value.

        `present` says whether this file has such values. Raise `FormatError` if weights were requested and
        it has none, so a format that never has weights calls `wants_values(present=False)`.
        """
        usual = self.weighted and self.weight is not True and find_weight([self.weight]) is not None
        return self.choose_weight([str(self.weight) if usual else "weight"] if present else []) is not None


@dataclass(eq=False)
class Contents:
    """What a reader returns: the graph as the file states it, with its loops and repeated edges.

    Only the first three fields are required.

    Attributes
    ----------
    labels : Labels
        The label of each vertex, from `LabelEncoder.labels` or `numbered_labels`.
    tails, heads : int32 arrays
        The ends of each edge, as indices into `labels`.
    one_way : bool, bool array or None
        Whether the edges are directed: one flag for all, or one for each. None if the file does not say.
    reason : str
        The summary's reason for the direction, which follows "directed, " or "undirected, ".
    halved : bool
        Whether each edge stands for two entries of a symmetric matrix, which `directed=True` restores.
    weights : array or None
        The weight of each edge, only if `Request.weighted`. The graph checks that they are valid lengths.
    weight_name : str or None
        The summary's name for the weights, such as "column 3". Set it also for weights left unread.
    lines : array or None
        The line of each edge, for the message about a bad weight, and for `Part.keeps_order`.
    unit : str
        What `lines` counts: "line", "row" or "edge".
    notes : list of str
        Phrases for the summary line: each guess, and whatever was skipped.
    doubts : list of str
        The guesses that rest on weak evidence. Each becomes a `GuessWarning`, so it names the other reading
        and the flag that chooses it.
    zones : bool array or None
        For each vertex, whether paths may only start or end there.
    coordinates : float array or None
        A row (x, y) for each vertex, with y pointing up.
    geographic : bool
        Whether the coordinates are longitude and latitude.
    titles : list or None
        A display name for each vertex, where the labels are only identifiers.
    attributes : Attributes or None
        The file's other values. They are dropped unless `Request.attributes` is set.
    osmnx : bool
        Whether OSMnx saved the file, so that GraphML output must keep every attribute as text.
    mirrored : array or None
        The edges whose reverse arcs `mfbc.read` has appended. Readers leave it unset.
    """

    labels: Labels
    tails: Ids
    heads: Ids
    one_way: bool | Flags | None = None
    reason: str = "as the file says"
    halved: bool = False
    weights: Array | None = None
    weight_name: str | None = None
    lines: Array | None = None
    unit: str = "line"
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    zones: Flags | None = None
    coordinates: Floats | None = None
    geographic: bool = False
    titles: list[str | None] | None = None
    attributes: Attributes | None = None
    osmnx: bool = False
    mirrored: Offsets | None = None

    def fault(self, error: EdgeError) -> FormatError:
        """Give an edge's error its line in the file."""
        return FormatError(
            str(error), None if self.lines is None else int(self.lines[error.index]), self.unit
        )


class Counts(NamedTuple):
    """The size of a graph that was not loaded. `edges` includes loops and repeats."""

    vertices: int
    edges: int
    directed: bool


@dataclass(frozen=True, eq=False)
class Format:
    """A file format: its reader, and how to recognise it. Each module of `readers` has one as `FORMAT`.

    Recognition tries the `signature` of every format, then their `suffixes`, then `fits`. A file that matches
    none is a table, whose layout `mfbc.graph.tables` finds.

    Attributes
    ----------
    name : str
        The value of `format=` and `--format`, in lower case.
    read : callable
        The reader. It raises `FormatError` for bad input. That of a geographic format returns a `FileLayer`.
    signature : callable
        Returns a true value if the start of the file, usually `Source.head`, proves this format.
    suffixes : tuple of str
        File name suffixes, in lower case and with the dot.
    fits : callable
        Returns whether the first rows look like this format. The summary reports a match as a guess.
    aliases : tuple of str
        Other accepted values of `format=`.
    options : tuple of str
        Which of `reading.FORMAT_FLAGS`, and "target", the reader accepts. `mfbc.read` refuses the others.
    in_parts : bool
        Whether the reader follows `Request.file_part`, so that MPI ranks can divide the file.
    count : callable
        Returns the `Counts` without keeping the edges, or None if it cannot.
    """

    name: str
    read: Callable[[Source, Request], Contents | FileLayer]
    signature: Callable[[Source], object] = lambda source: False
    suffixes: tuple[str, ...] = ()
    fits: Callable[[Source], bool] = lambda source: False
    aliases: tuple[str, ...] = ()
    options: tuple[str, ...] = ()
    in_parts: bool = False
    count: Callable[[Source, Request], Counts | None] = lambda source, request: None


class EdgeBuffer:
    """Growing arrays of edges, appended a chunk at a time. `count` is the number of edges so far.

    Each column grows in one buffer, because concatenating the chunks at the end would double the heap.
    """

    def __init__(self, keep_lines: bool = False) -> None:
        self.count, self._keep_lines = 0, keep_lines
        self._columns: dict[str, tuple[bytearray, np.dtype[Any]]] = {}
        self.add(np.empty(0, np.int32), np.empty(0, np.int32), None, np.empty(0))

    def add(
        self, tails: Array, heads: Array, weights: Array | None, lines: Array, **more: Array | None
    ) -> None:
        """Append edges: their ends, their weights or None, and the line of each.

        `more` holds other per-edge fields of `Contents`, such as `one_way`. Give the same columns in every
        call. A column's dtype widens as needed. Without `keep_lines`, lines are kept only with weights,
        since only a weight can be found wrong later.
        """
        self.count += len(tails)
        limits.check_claim(0, self.count)
        more |= {"tails": tails, "heads": heads, "weights": weights}
        if weights is not None or self._keep_lines:
            more["lines"] = lines.astype(np.min_scalar_type(int(lines.max(initial=0))))
        for name, part in more.items():
            if part is not None:
                buffer, dtype = self._columns.get(name) or (bytearray(), part.dtype)
                if (common := np.promote_types(dtype, part.dtype)) != dtype:
                    buffer = bytearray(np.frombuffer(buffer, dtype).astype(common).data)
                buffer += np.ascontiguousarray(part, common).data
                self._columns[name] = buffer, common

    def arrays(self) -> dict[str, Any]:
        """Return the columns by name, for `Contents(labels, **edges.arrays())`. Add no edges after this."""
        return {name: np.frombuffer(*column) for name, column in self._columns.items()}


def numbered_labels(count: int, edges: int, line: int | None = None, first: int = 1) -> Labels:
    """Return the labels `first`, `first` + 1, ... of the `count` vertices that a header claims.

    `edges` is the number of edges found, which bounds a credible `count`. `line` is the header's line.
    """
    limits.check_backing(count, edges, line)
    return Labels.numbered(first, count)


def check_count(found: int, claimed: int, noun: str, line: int) -> None:
    """Raise `FormatError` unless as many items were found as the header on `line` claims."""
    if found != claimed:
        hint = ": it may be cut short" if found < claimed else ""
        raise FormatError(f"the header claims {claimed:,} {noun}, but the file has {found:,}{hint}", line)


def is_symmetric(tails: Ids, heads: Ids, values: Array | None = None) -> bool:
    """Test whether each arc has a reverse arc with the same value. Repeated arcs count once."""
    forward, backward = (
        _sorted_distinct(pair_keys(tails, heads), values),
        _sorted_distinct(pair_keys(heads, tails), values),
    )
    return all(np.array_equal(a, b, equal_nan=True) for a, b in zip(forward, backward, strict=True))


def _sorted_distinct(keys: Array, values: Array | None) -> list[Array]:
    """Sort the (key, value) pairs and drop duplicates. Without values, `keys` is sorted in place."""
    if values is None:
        keys.sort()
        columns = [keys]
    else:
        order = np.lexsort((values, keys))
        columns = [keys[order], values[order]]
    new = np.ones(len(keys), np.bool_)
    new[1:] = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    return columns if new.all() else [column[new] for column in columns]
