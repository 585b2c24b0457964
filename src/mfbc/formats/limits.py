"""Bounds on what a file may hold or claim, far above real use. docs/reference/formats.md states them."""

from mfbc.formats.errors import FormatError
from mfbc.runtime import budget

MAX_VERTICES = 2_000_000_000  # Vertex numbers have 32 bits.
MAX_EDGES = 100_000_000_000
# A header of a few bytes must not cost gigabytes, so a file may claim at most FREE_VERTICES +
# MAX_VERTICES_PER_EDGE * (edges found) vertices.
FREE_VERTICES = 20_000_000
MAX_VERTICES_PER_EDGE = 16
MAX_LINE_BYTES = 64 << 20  # A METIS line for a hub with 6 million neighbours fits.
MAX_COLUMNS = 1_000_000
MAX_NESTING = 200
# Against decompression bombs: a file may expand to FREE_EXPANSION bytes or MAX_EXPANSION times its size,
# whichever is more. Real edge lists compress up to 10 to 1, and GraphML up to 30 to 1.
FREE_EXPANSION = 256 << 20
MAX_EXPANSION = 500
# The peak of `simple_arcs`, in bytes: for a vertex, and for an arc without and with a weight.
BUILD_VERTEX_BYTES, BUILD_ARC_BYTES, BUILD_WEIGHTED_ARC_BYTES = 16, 13, 12
LABEL_BYTES, EDGE_BYTES = 8, 8  # The least that a reader holds for a vertex, and for an edge's two ends.


def check_claim(vertices: int, edges: int, line: int | None = None, parts: int = 1) -> None:
    """Refuse the counts in a header, or those so far, before anything is allocated for them.

    `parts` is the number of processes that divide the graph among them.
    """
    for count, limit, noun in ((vertices, MAX_VERTICES, "vertices"), (edges, MAX_EDGES, "edges")):
        if count < 0:
            raise FormatError(f"the number of {noun} is negative ({count})", line)
        if count > limit:
            raise FormatError(f"the file claims {count:,} {noun}; the limit is {limit:,}", line)
    # More vertices than that are a fault of the file on any machine, which `check_backing` reports.
    backed = vertices if vertices <= FREE_VERTICES + MAX_VERTICES_PER_EDGE * edges else 0
    _check_memory(backed // parts, edges // parts)


def check_backing(vertices: int, edges: int, line: int | None = None, parts: int = 1) -> None:
    """Refuse a number of vertices out of all proportion to the edges that were found."""
    if vertices > (limit := FREE_VERTICES + MAX_VERTICES_PER_EDGE * edges):
        raise FormatError(
            f"the file claims {vertices:,} vertices; with its edges the limit is {limit:,}", line
        )
    _check_memory(vertices // parts, 0)


def check_building(vertices: int, edges: int, directed: bool, weighted: bool) -> None:
    """Refuse to build the graph of the edges that were read, if it would pass the memory budget."""
    _check_memory(vertices, edges)
    arc_bytes = BUILD_WEIGHTED_ARC_BYTES if weighted else BUILD_ARC_BYTES
    budget.reserve(BUILD_VERTEX_BYTES * vertices + arc_bytes * edges * (1 if directed else 2))


def _check_memory(vertices: int, edges: int) -> None:
    """Refuse counts that pass the memory budget even as the cheapest graph: directed and unweighted."""
    least = (LABEL_BYTES + BUILD_VERTEX_BYTES) * vertices + (EDGE_BYTES + BUILD_ARC_BYTES) * edges
    budget.require(least, vertices)


def check_expansion(unpacked: int, packed: int) -> None:
    """Refuse a decompression bomb, given the sizes in bytes after and before decompression."""
    if unpacked > max(FREE_EXPANSION, MAX_EXPANSION * packed):
        raise FormatError(
            f"it unpacks to more than {MAX_EXPANSION} times its size, which is past the limit; "
            "if you trust it, unpack it first"
        )


def check_nesting(depth: int, line: int | None = None) -> None:
    """Refuse elements or lists that are nested too deeply."""
    if depth > MAX_NESTING:
        raise FormatError(f"the nesting is deeper than the limit of {MAX_NESTING} levels", line)


def check_line(length: int, line: int) -> None:
    """Refuse a line, or a single value, of too many bytes."""
    if length > MAX_LINE_BYTES:
        raise FormatError(f"the line or value is longer than the limit of {MAX_LINE_BYTES >> 20} MiB", line)
