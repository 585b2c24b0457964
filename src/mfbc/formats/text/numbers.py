"""Vectorised parsing of cells as integers or doubles.

Horner's rule runs over the character positions, on all cells of a column at once. A decimal of at most 15
digits is then its digits divided by a power of ten. Both are exact doubles, so the one division is correctly
rounded (Clinger's fast path). Other cells go to NumPy's conversion or, failing that, to Python's `float`.

References
----------
W. D. Clinger, "How to Read Floating Point Numbers Accurately", PLDI 1990, 92–101. doi:10.1145/93542.93557
"""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from mfbc.formats.errors import quoted
from mfbc.formats.text.tokenizer import PREFIX_BYTES, Cells
from mfbc.graph.tables.cells import GROUPED, NUMBER, is_number
from mfbc.runtime.arrays import Array, Flags, Ids, Offsets

MAX_INTEGER_DIGITS = 18  # Any integer of this many digits fits in an int64.
# A double holds this many digits exactly, so one division rounds the decimal correctly.
EXACT_DIGITS = 15
WHOLE = re.compile(rf"[0-9]{{1,{MAX_INTEGER_DIGITS}}}")


def decimal_mark(texts: Iterable[str]) -> str | None:
    """Return the decimal mark that these numbers prove, or None. 1,234 and 1.234 prove nothing."""
    for text in texts:
        if grouped := GROUPED.fullmatch(text):
            if grouped[2] or text.count(grouped[1]) > 1:
                return grouped[2] or {".": ",", ",": "."}.get(grouped[1])
        elif NUMBER.fullmatch(text) and (mark := re.search("[.,]", text)):
            return mark[0]
    return None


def doubtful_points(texts: Sequence[str]) -> list[str]:
    """Return the numbers such as 1.234 whose point may be a decimal mark or a thousands separator.

    They matter only if no number proves the mark and some are short integers, such as 900. Otherwise the
    two readings differ only by a common factor.
    """
    bare = [text.lstrip("+-") for text in texts if WHOLE.fullmatch(text.lstrip("+-"))]
    if decimal_mark(texts) or not any(map(int, bare)) or max(map(len, bare)) > 3:
        return []
    return [text for text in texts if "." in text and GROUPED.fullmatch(text)]


def whole_numbers(cells: Cells, role: str) -> Offsets:
    """Parse cells as int64; 5.0 is accepted. `role` names the value in an error, such as "count"."""
    values, decimals, plain = _parse_digits(cells, ".")
    for cell in np.flatnonzero(~plain | (decimals >= 0)).tolist():
        text = cells.text(cell)
        if not re.fullmatch(r"[-+]?[0-9]+(\.0*)?", text):
            problem = f"{quoted(text)} is not a whole number" if text else "is missing"
            raise cells.fault(cell, f"the {role} {problem}")
        if len(digits := text.partition(".")[0]) > MAX_INTEGER_DIGITS:
            raise cells.fault(
                cell, f"the {role} {quoted(text)} is past the limit of {MAX_INTEGER_DIGITS} digits"
            )
        values[cell] = int(digits)
    return values


def vertex_numbers(cells: Cells, count: int, first: int = 1) -> Ids:
    """Parse the numbers of `count` vertices that the file counts from `first`, into indices from 0."""
    numbers = whole_numbers(cells, "vertex") - first
    if (outside := (numbers < 0) | (numbers >= count)).any():
        cell = int(outside.argmax())
        raise cells.fault(cell, f"the vertex {cells.text(cell)} is outside {first} to {first + count - 1}")
    return numbers.astype(np.int32)


def real_numbers(cells: Cells, role: str = "weight", mark: str = ".", empty: int | None = None) -> Array:
    """Parse cells as int64 if all are unsigned integers, and else as doubles.

    `role` names the value in an error, and `mark` is the decimal mark. An empty cell has the value `empty`,
    or is an error if that is None.
    """
    values, decimals, plain = _parse_digits(cells, mark)
    if empty is not None:
        blank = cells.lengths == 0
        values[blank], plain[blank] = empty, True
    if plain.all() and decimals.max(initial=-1) < 0:
        return values
    # value = digits / 10^decimals
    doubles = values / 10.0 ** np.maximum(decimals, 0)
    rest = np.flatnonzero(~plain | ((decimals >= 0) & (values >= 10**EXACT_DIGITS)))
    doubles[rest] = _parse_general(cells[rest], role, mark)
    return doubles


def _parse_digits(cells: Cells, mark: str) -> tuple[Offsets, Array, Flags]:
    """Parse cells of the form `digits[.digits]`, without a branch on any cell.

    Return each cell's digits as one integer, the number of digits after the mark (-1 without a mark), and
    whether the cell has this form. The first two are meaningless where it does not.
    """
    lengths = cells.lengths
    columns = cells.words().view(np.uint8)[:, : min(lengths.max(initial=0), MAX_INTEGER_DIGITS)].T.copy()
    values, decimals = np.zeros(len(cells), np.int64), np.full(len(cells), -1, np.int8)
    digits = np.zeros(len(cells), np.int8)
    for column in columns:
        digit = column - np.uint8(ord("0"))  # Bytes below "0" wrap round to more than 9.
        is_digit = digit < 10
        # value = 10 * value + digit where the byte is a digit; any other byte leaves it unchanged.
        values *= np.where(is_digit, np.uint8(10), np.uint8(1))
        values += digit * is_digit
        digits += is_digit
        decimals += np.where(decimals < 0, column == ord(mark), is_digit)
    return values, decimals, (digits > 0) & (digits + (decimals >= 0) == lengths)


def _parse_general(cells: Cells, role: str, mark: str) -> Array:
    """Parse the cells that the fast path leaves: signs, exponents, many digits, thousands separators."""
    strings = cells.strings()
    letters = strings[:, None].view(np.uint8)
    if (
        cells.lengths.max(initial=0) < PREFIX_BYTES
        and not ((letters == ord("_")) | (letters == ord(_other_mark(mark)))).any()
    ):
        letters[letters == ord(mark)] = ord(".")
        try:
            with np.errstate(over="ignore"):
                return strings.astype(np.float64)
        except ValueError:
            pass
    return np.array([_parse_one(cells, cell, role, mark) for cell in range(len(cells))])


def _parse_one(cells: Cells, cell: int, role: str, mark: str) -> float:
    """Parse one cell with Python's `float`, or raise the error that says why it is no number."""
    text = written = cells.text(cell)
    if (grouped := GROUPED.fullmatch(text)) and grouped[1] != mark and grouped[2] in (None, mark):
        if text.count(",") == 1 and mark == "." and mark not in text:
            cause = "may have a decimal comma or a separator of thousands; write it without the comma"
            raise cells.fault(cell, f"the {role} {quoted(text)} {cause}")
        text = text.replace(grouped[1], "")
    try:
        if "_" not in text and _other_mark(mark) not in text:
            return float(text.replace(mark, ".").replace("−", "-"))
    except ValueError:
        pass
    if not written:
        raise cells.fault(cell, f"the {role} is missing")
    hint = f" with the decimal mark {mark!r}" if is_number(written) else ""
    raise cells.fault(cell, f"the {role} {quoted(written)} is not a number{hint}")


def _other_mark(mark: str) -> str:
    return "," if mark == "." else "."
