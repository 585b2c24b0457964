"""The step from a matrix in a file to `Contents`, which every reader of matrices shares."""

from collections.abc import Sequence
from dataclasses import replace

from mfbc.formats import limits
from mfbc.formats.contents import Contents, Request
from mfbc.formats.errors import FormatError
from mfbc.formats.text.labels import labels_from
from mfbc.graph.matrices import Matrix, MatrixError, check_unlabelled, interpret
from mfbc.runtime.arrays import Array
from mfbc.runtime.budget import reserve

SYMMETRY_TEST_BYTES = 32  # For each entry: its mirror's index, and the keys and orders that find it.


def check_shape(
    shape: tuple[int, int], directed: bool | None, line: int | None = None, parts: int = 1
) -> None:
    """Refuse the claimed shape of a matrix without labels, before its entries are read."""
    for side in shape:
        limits.check_claim(side, 0, line, parts)
    try:
        check_unlabelled(shape, directed)
    except MatrixError as error:
        raise FormatError(str(error), line) from None


def contents_of_matrix(
    matrix: Matrix, request: Request, lines: Array | None = None, row_lines: Sequence[int] | None = None
) -> Contents:
    """Interpret a matrix whose labels, if any, are text.

    `lines` has the line of each entry, and `row_lines` that of each row, for error messages.
    """
    weighted, part = request.wants_values(True), request.file_part
    reserve(0 if matrix.declared else SYMMETRY_TEST_BYTES * len(matrix.rows))
    try:
        matrix = replace(matrix, in_file=True, numbered=part.numbered_labels, total=part.total)
        graph = interpret(matrix, request.directed, weighted, labels_from)
    except MatrixError as error:
        line = None if row_lines is None or error.row is None else row_lines[error.row]
        raise FormatError(str(error), line) from None
    return Contents(
        graph.labels,
        graph.tails,
        graph.heads,
        one_way=graph.directed,
        reason=graph.reason,
        halved=matrix.declared not in (None, "general"),
        weights=graph.weights,
        weight_name=graph.weight_name,
        lines=lines[graph.entries] if (weighted or part.keeps_order) and lines is not None else None,
        notes=graph.notes,
        doubts=graph.doubts,
    )
