"""Which entries of a chunk of matrices are arcs: the rules of `mfbc.graph.matrices`, compiled.

The entries are doubles, one matrix after another and row by row. The diagonal never matters.
"""

import math
from typing import NamedTuple

from mfbc.graph.matrices import MAX_TAIL_SHARE
from mfbc.graph.symmetry import MIN_DIGITS
from mfbc.graph.weights import MAX_EXACT_DOUBLE
from mfbc.runtime.jit import kernel, phase
from mfbc.simd.buffers import ScalarBuffer

# The forms of a matrix. Each entry of a DIRECTED one is an arc, and each of a ONE_WAY_EDGES one an undirected
# edge. A ROUNDED matrix is symmetric but for rounding, and its upper triangle counts.
IRREGULAR, DIRECTED, SYMMETRIC, ONE_WAY_EDGES, ROUNDED = range(5)
# A bit for each doubt. Matrices with the same bits get the same warnings, but for the counts in them.
GAPS_AND_ZEROS, ONE_TRIANGLE, NEGATIVE_EDGES, FULL = 1, 2, 4, 8
# Numbers that were printed with MIN_DIGITS or more are parted by less than this share of the largest.
MAX_PRINTING_ERROR = 1.02 * 10.0 ** (1 - MIN_DIGITS)
# Smaller weights are irregular, so that no inverse overflows.
MIN_WEIGHT = 1e-100


class Rules(NamedTuple):
    """The options of the reading, which are the same for all matrices."""

    n: int
    weighted: bool
    strength: bool
    directed: bool  # The user asked for directed graphs.
    undirected: bool  # The user asked for undirected graphs.
    single: bool  # The entries were float32.
    rounding: float  # The relative difference up to which two mirrored entries are equal but for rounding.


class Chunk(NamedTuple):
    """The matrices of a chunk, and their arcs in one set of compressed sparse rows."""

    entries: ScalarBuffer
    form: ScalarBuffer  # By matrix.
    doubts: ScalarBuffer  # By matrix.
    start: ScalarBuffer  # The arcs out of vertex u of matrix i are `start[i * n + u]:start[i * n + u + 1]`.
    head: ScalarBuffer  # By arc: its head, numbered within its matrix.
    length: ScalarBuffer  # By arc: its entry, and later its length as a double.
    whole: ScalarBuffer  # By arc: its length as an integer, in a matrix whose lengths are decimals.
    places: ScalarBuffer  # By matrix: its lengths are in units of 10**-places. -1 if they are no decimals.
    needs_int64: ScalarBuffer  # By matrix: whether doubles cannot compare the sums of `whole` exactly.


@kernel
def find_forms(chunk: Chunk, rules: Rules, count: int) -> int:
    """Set the form of each matrix, and the entries that are no edges to 0. Count the ROUNDED matrices."""
    rounded = 0
    for matrix in range(count):
        chunk.doubts[matrix] = 0
        chunk.form[matrix] = _find_form(chunk, rules, matrix)
        rounded += chunk.form[matrix] == ROUNDED
    return rounded


@phase
def _find_form(chunk: Chunk, rules: Rules, matrix: int) -> int:
    n, entries, first = rules.n, chunk.entries, matrix * rules.n**2
    for u in range(n):
        entries[first + u * n + u] = 0
    # This loop and the inner one of `_is_symmetric` are branch-free, since most matrices need no others.
    zeros = unusual = 0
    for cell in range(first, first + n * n):
        zeros += entries[cell] == 0
        unusual += _is_unusual(entries[cell], rules)
    half_missing = False
    if unusual:
        regular, half_missing = _drop_gaps(chunk, rules, matrix, zeros > n)
        if not regular:
            return IRREGULAR
    if rules.directed:
        return DIRECTED
    if _is_symmetric(entries, first, n):
        return SYMMETRIC
    form = _compare_halves(entries, first, rules)
    if form != DIRECTED:
        return form
    if rules.undirected:
        return ONE_WAY_EDGES
    above = below = False
    for u in range(n):
        for v in range(u):
            above |= entries[first + v * n + u] != 0
            below |= entries[first + u * n + v] != 0
    if above == below:
        return DIRECTED
    chunk.doubts[matrix] |= 0 if half_missing else ONE_TRIANGLE
    return ONE_WAY_EDGES


@phase
def nearest_whole(value: float) -> float:
    """Do what `numpy.rint` does, which kernels cannot call."""
    return float(round(value)) if abs(value) < MAX_EXACT_DOUBLE else value


@phase
def _is_unusual(entry: float, rules: Rules) -> bool:
    """Tell whether an entry is missing, may be an integer that a double has rounded, or a bad weight."""
    return (not abs(entry) < MAX_EXACT_DOUBLE) | (rules.weighted & (entry != 0) & (entry < MIN_WEIGHT))


@phase
def _drop_gaps(chunk: Chunk, rules: Rules, matrix: int, has_zeros: bool) -> tuple[bool, bool]:
    """Set the missing and infinite entries that only say that there is no edge to 0.

    Return whether the other entries are regular, and whether the missing ones fill exactly one triangle.
    """
    n, entries, first = rules.n, chunk.entries, matrix * rules.n**2
    missing, above, below = 0, False, False
    for u in range(n):
        for v in range(n):
            entry = entries[first + u * n + v]
            if entry != entry or (entry == math.inf and not (rules.weighted and has_zeros)):
                entries[first + u * n + v] = 0
                missing, above, below = missing + (entry != entry), above or u < v, below or u > v
            elif entry == math.inf:  # A closed edge, which counts for the symmetry.
                if rules.strength:
                    return False, False
            elif _is_unusual(entry, rules):
                return False, False
    half_missing = 2 * missing == n * (n - 1) and above != below
    if (above or below) and has_zeros and not half_missing:
        chunk.doubts[matrix] |= GAPS_AND_ZEROS
    return True, half_missing


@phase
def _is_symmetric(entries: ScalarBuffer, first: int, n: int) -> bool:
    differs = False
    for u in range(n):
        for v in range(u):
            differs |= entries[first + u * n + v] != entries[first + v * n + u]
        if differs:
            return False
    return True


@phase
def _compare_halves(entries: ScalarBuffer, first: int, rules: Rules) -> int:
    """Return ROUNDED, DIRECTED if the halves clearly differ, or IRREGULAR if printing may explain it."""
    n, pairs, differing, is_rounded, widest, largest = rules.n, 0, 0, True, 0.0, 0.0
    for u in range(n):
        for v in range(u):
            a, b = entries[first + u * n + v], entries[first + v * n + u]
            size, differs = max(abs(a), abs(b)), a != b
            gap = abs(a / 2 - b / 2) * 2 if differs else 0.0
            counts = (a == nearest_whole(a)) & (b == nearest_whole(b))
            if differs & ((a == 0) | (b == 0) | (size == math.inf) | counts):
                return DIRECTED
            pairs, differing = pairs + (size > 0), differing + differs
            is_rounded &= gap <= size * rules.rounding
            widest, largest = max(widest, gap), max(largest, size if size < math.inf else 0.0)
    if is_rounded:
        return ROUNDED
    return DIRECTED if 2 * differing > pairs or widest > MAX_PRINTING_ERROR * largest else IRREGULAR


@kernel
def list_arcs(chunk: Chunk, rules: Rules, count: int) -> None:
    """Fill the rows with the arcs and their entries. An irregular matrix gets no arcs."""
    n, entries, arcs = rules.n, chunk.entries, 0
    for matrix in range(count):
        first, form = matrix * n * n, chunk.form[matrix]
        if form == ROUNDED:
            for u in range(n):
                for v in range(u):
                    entries[first + u * n + v] = entries[first + v * n + u]
        if form != IRREGULAR and not rules.weighted:
            chunk.doubts[matrix] |= _review_unread_entries(entries, first, n, form == ONE_WAY_EDGES)
        if form == ONE_WAY_EDGES:
            _mirror(entries, first, rules)
        for u in range(n):
            chunk.start[matrix * n + u] = arcs
            # Branch-free: it writes every entry, and advances only past the arcs.
            for v in range(0 if form == IRREGULAR else n):
                entry = entries[first + u * n + v]
                chunk.head[arcs], chunk.length[arcs] = v, entry
                arcs += (entry != 0) & (entry != math.inf)
    chunk.start[count * n] = arcs


@phase
def _mirror(entries: ScalarBuffer, first: int, rules: Rules) -> None:
    """Give both entries of each pair of vertices the weight of the shorter edge between them."""
    n = rules.n
    for u in range(n):
        for v in range(u):
            a, b = entries[first + u * n + v], entries[first + v * n + u]
            shorter = a + b if a == 0 or b == 0 else max(a, b) if rules.strength else min(a, b)
            entries[first + u * n + v] = entries[first + v * n + u] = shorter


@phase
def _review_unread_entries(entries: ScalarBuffer, first: int, n: int, one_way_edges: bool) -> int:
    """Return the doubts about a reading that ignores the values of the entries."""
    filled = negative = fractions = 0
    for cell in range(first, first + n * n):
        entry = entries[cell]
        filled, negative = filled + (entry != 0), negative + (entry < 0)
        fractions += (entry < 0) & (entry != nearest_whole(entry))
    doubts = NEGATIVE_EDGES if negative and not (negative < MAX_TAIL_SHARE * filled and fractions) else 0
    if filled * (1 + one_way_edges) >= n * (n - 1) > 2:
        previous = 0.0
        for cell in range(first, first + n * n):
            if entries[cell] != 0:
                if previous != 0 and entries[cell] != previous:
                    return doubts | FULL
                previous = entries[cell]
    return doubts
