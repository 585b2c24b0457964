"""Matrix Market (NIST): a matrix, sparse or dense, whose rows are vertices numbered from 1."""

import re
from collections.abc import Iterator

import numpy as np

from mfbc.formats import limits
from mfbc.formats.contents import Contents, Counts, EdgeBuffer, Format, Request, check_count
from mfbc.formats.errors import FormatError, quoted
from mfbc.formats.matrices import check_shape, contents_of_matrix
from mfbc.formats.stream.source import Source
from mfbc.formats.text.numbers import real_numbers, vertex_numbers, whole_numbers
from mfbc.formats.text.tokenizer import Rows, Syntax, first_row, split
from mfbc.graph.matrices import Matrix
from mfbc.graph.origin import counted
from mfbc.runtime.arrays import Array

BANNER = re.compile(rb"\s*%+\s*MatrixMarket\b([^\n]*)", re.IGNORECASE)
NUMBERS_PER_VALUE = {"pattern": 0, "integer": 1, "unsigned-integer": 1, "real": 1, "double": 1, "complex": 2}
SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")
SYNTAX = Syntax(comments="%")
UNUSED_NOTE = "further numbers unused, as the banner says pattern"


def read(source: Source, request: Request) -> Contents:
    dense, width, symmetry = _banner(source)
    weighted = request.wants_values(width > 0)
    if weighted and (width == 2 or symmetry == "skew-symmetric"):
        raise FormatError(
            f"the entries of a {'complex' if width == 2 else symmetry} matrix cannot be lengths"
        )
    part, empty = request.file_part, np.empty(0, np.int32)
    if dense:
        part.require_whole("the matrix is dense")
    shape, claimed, line = _size(source, dense, symmetry, request)
    edges, found, surplus = EdgeBuffer(part.keeps_order), 0, False
    # Create every column now, since a rank's part may have no entries.
    edges.add(empty, empty, empty if weighted else None, empty, kinds=None if weighted else _kinds(empty))
    with part.earliest_error():
        for rows in _entries(split(source.chunks(part.part, part.parts), SYNTAX, line + 1), dense, width):
            values, lines = _values(rows, 0 if dense else 2, width), rows.lines
            if dense:
                if found + len(rows) > claimed:
                    cause = f"there are more than the matrix's {claimed:,} entries"
                    raise FormatError(cause, int(lines[-1]))
                filled = np.flatnonzero(values)
                tails, heads = _dense_indices(found + filled, shape, symmetry)
                values, lines = values[filled], lines[filled]
            else:
                tails, heads = (vertex_numbers(rows.column(place), shape[place]) for place in (0, 1))
            edges.add(
                tails, heads, values if weighted else None, lines, kinds=None if weighted else _kinds(values)
            )
            found += len(rows)
            surplus |= not width and bool((rows.widths > 2).any())
    check_count(part.total(found), claimed, "entries", line)
    limits.check_backing(max(shape), part.total(edges.count), line, part.parts)
    arrays = edges.arrays()
    values = arrays["weights" if weighted else "kinds"]
    matrix = Matrix(shape, arrays["tails"], arrays["heads"], values, not dense, first=1, declared=symmetry)
    contents = contents_of_matrix(matrix, request, arrays.get("lines"))
    contents.weight_name = "the entries" if width == 1 else None
    if part.total(surplus):
        contents.notes.append(UNUSED_NOTE)
    return contents


def count(source: Source, request: Request) -> Counts:
    """Take the counts from the header. Each cell of a dense matrix counts as an edge."""
    dense, _, symmetry = _banner(source)
    (height, width), entries, _ = _size(source, dense, symmetry, request)
    if height != width:
        return Counts(height + width, entries, False)
    mirrored = request.directed and symmetry != "general"
    return Counts(height, entries * (2 if mirrored else 1), symmetry == "general")


def _kinds(values: Array) -> Array:
    """Keep only what matters of values that are not weights, in two bytes: 0, 1, NaN or an infinity."""
    return np.where(np.isfinite(values), values != 0, values).astype(np.float16)


def _banner(source: Source) -> tuple[bool, int, str]:
    """Parse the first line. Return whether the matrix is dense, the numbers per value, and the symmetry."""
    if not (banner := BANNER.match(source.head)):
        raise FormatError(
            "a Matrix Market file begins with %%MatrixMarket (--format names another format)", 1
        )
    match banner[1].decode(errors="replace").lower().split():
        case ["matrix", "coordinate" | "array" as form, field, symmetry, *_] if field in NUMBERS_PER_VALUE:
            if symmetry in SYMMETRIES and (form, field) != ("array", "pattern"):
                return form == "array", NUMBERS_PER_VALUE[field], symmetry
    written = quoted(banner[1].decode(errors="replace").strip())
    raise FormatError(f"the banner {written} is not of the form 'matrix coordinate real general'", 1)


def _size(source: Source, dense: bool, symmetry: str, request: Request) -> tuple[tuple[int, int], int, int]:
    """Parse the size line. Return the shape, the number of entries that must follow, and the line."""
    row, parts = first_row(split(source.chunks(), SYNTAX), "the matrix's size")[0], request.file_part.parts
    wanted = "rows and columns" if dense else "rows, columns and entries"
    row.refuse(row.widths != (2 if dense else 3), f"expected the numbers of {wanted}")
    n, columns, *stated = whole_numbers(row.flatten()[0], "size").tolist()
    line = int(row.lines[0])
    check_shape((n, columns), request.directed if symmetry == "general" else None, line, parts)
    triangle = n * (n - 1) // 2 if symmetry == "skew-symmetric" else n * (n + 1) // 2
    entries = stated[0] if stated else n * columns if symmetry == "general" else triangle
    limits.check_claim(n if n == columns else n + columns, 0 if dense else entries, line, parts)
    if dense:  # Its listing is indexed by column, before any edge has backed the claim.
        limits.check_backing(max(n, columns), 0, line)
    return (n, columns), entries, line


def _entries(body: Iterator[Rows], dense: bool, width: int) -> Iterator[Rows]:
    """Yield the rows of entries, after checking how many numbers each has."""
    needed = width + (0 if dense else 2)
    for rows in map(Rows.filled, body):
        # Some collections give values to a matrix that they call a pattern.
        wrong = rows.widths != needed if width else rows.widths < needed
        rows.refuse(wrong, f"an entry of this matrix has {counted(needed, 'number')}")
        yield rows


def _values(rows: Rows, first: int, width: int) -> Array:
    """Return each entry's value: 1 in a pattern matrix, and the modulus in a complex one."""
    parts = [real_numbers(rows.column(first + place), "entry") for place in range(width)]
    return np.ones(len(rows)) if not parts else parts[0] if width == 1 else np.hypot(*parts)


def _dense_indices(entries: Array, shape: tuple[int, int], symmetry: str) -> tuple[Array, Array]:
    """Return the row and the column of the entries at these positions in a dense matrix's listing.

    The listing is column-major. In a symmetric matrix each column starts at the diagonal, and in a
    skew-symmetric one just below it.
    """
    n = shape[0]
    if symmetry == "general":
        return (entries % max(n, 1)).astype(np.int32), (entries // max(n, 1)).astype(np.int32)
    tops = np.arange(n) + (symmetry == "skew-symmetric")
    ends = np.cumsum(n - tops)
    columns = np.searchsorted(ends, entries, side="right")
    return (entries - ends[columns] + n).astype(np.int32), columns.astype(np.int32)


FORMAT = Format(
    "mtx",
    read,
    lambda source: BANNER.match(source.head),
    (".mtx",),
    aliases=("matrixmarket", "mm"),
    in_parts=True,
    count=count,
)
