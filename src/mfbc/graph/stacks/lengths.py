"""The lengths of the arcs of a chunk of matrices: the rules of `mfbc.graph.lengths`, compiled.

Each matrix is decided by itself. If all its weights are short decimals, they are scaled to whole numbers,
whose sums tie exactly; otherwise they stay doubles. A dense matrix has no arcs of length 0.
"""

import math

import numpy as np

from mfbc.graph.lengths import (
    MAX_DECIMAL_DIGITS,
    MAX_DIGITS_OF_INVERSE,
    MAX_EXACT_PLACES,
    MAX_WHOLE,
    MIN_RELATIVE_WEIGHT,
    TOLERANCE,
)
from mfbc.graph.stacks.entries import IRREGULAR, Chunk, Rules, nearest_whole
from mfbc.graph.weights import MAX_EXACT_DOUBLE
from mfbc.runtime.jit import kernel, phase
from mfbc.simd.buffers import ScalarBuffer

POWERS_OF_TEN = np.array([10.0**place for place in range(MAX_EXACT_PLACES + 1)])
# Whole numbers below this differ by more than the tolerance, so the search in doubles compares them exactly.
MAX_WHOLE_IN_DOUBLES = 0.5 / TOLERANCE
# A matrix is irregular within this factor of a limit, so that the rounding of a bound decides nothing.
MARGIN = 1.001
# A float32 prints with 6 to 9 digits, trailing zeros included. In this range they are 0 to 22 places.
MIN_SINGLE_DIGITS, MAX_SINGLE_DIGITS = 6, 9
MIN_SINGLE, MAX_SINGLE = 1e-14, 2.0**24
# What `_find_places` returns if a weight is no short decimal, and if that takes printing a weight to tell.
NOT_DECIMAL, UNDECIDED = -1, -2


@kernel
def set_lengths(chunk: Chunk, rules: Rules, count: int, powers: ScalarBuffer) -> None:
    """Turn the arcs' entries into lengths, or flag their matrix as irregular. `powers` is POWERS_OF_TEN."""
    for matrix in range(count):
        chunk.places[matrix] = chunk.needs_int64[matrix] = 0
        if not rules.weighted:
            for arc in range(chunk.start[matrix * rules.n], chunk.start[(matrix + 1) * rules.n]):
                chunk.length[arc] = 1
        elif not _set_weighted_lengths(chunk, rules, matrix, powers):
            chunk.form[matrix] = IRREGULAR


@phase
def _set_weighted_lengths(chunk: Chunk, rules: Rules, matrix: int, powers: ScalarBuffer) -> bool:
    """Set the lengths of one matrix, and return whether they are regular."""
    length, first, end = chunk.length, chunk.start[matrix * rules.n], chunk.start[(matrix + 1) * rules.n]
    if rules.single:
        for arc in range(first, end):
            if not MIN_SINGLE <= length[arc] < MAX_SINGLE:
                return False
            length[arc] = as_printed(length[arc], powers)
    if rules.strength:
        for arc in range(first, end):
            length[arc] = 1 / length[arc]
    max_digits = MAX_DIGITS_OF_INVERSE if rules.strength else MAX_DECIMAL_DIGITS
    places = _find_places(length, first, end, max_digits, powers)
    if places == UNDECIDED:
        return False
    if places != NOT_DECIMAL and not _scale(chunk, first, end, places, max_digits, powers):
        return False
    # The heaviest arcs out of all vertices bound any path plus one more arc.
    bound, shortest = 0.0, math.inf
    for row in range(matrix * rules.n, (matrix + 1) * rules.n):
        heaviest = 0.0
        for arc in range(chunk.start[row], chunk.start[row + 1]):
            heaviest, shortest = max(heaviest, length[arc]), min(shortest, length[arc])
        bound += heaviest * MARGIN
    chunk.places[matrix] = places
    if places == NOT_DECIMAL:
        return shortest > bound * MIN_RELATIVE_WEIGHT
    chunk.needs_int64[matrix] = bound >= MAX_WHOLE_IN_DOUBLES
    return bound < MAX_WHOLE


@phase
def as_printed(single: float, powers: ScalarBuffer) -> float:
    """Return the shortest decimal that rounds to this float32, as a double: float32(0.1) means 0.1."""
    places = 0
    for power in range(MAX_EXACT_PLACES + 1):  # Branch-free, as is the next loop.
        places += single * powers[power] < 10.0 ** (MIN_SINGLE_DIGITS - 1)
    printed = single
    for place in range(places + MAX_SINGLE_DIGITS - MIN_SINGLE_DIGITS, places - 1, -1):
        rounded = nearest_whole(single * powers[place]) / powers[place]
        printed = rounded if np.float32(rounded) == single else printed
    return printed


@phase
def _find_places(length: ScalarBuffer, first: int, end: int, max_digits: int, powers: ScalarBuffer) -> int:
    """Return the number of decimal places that all the weights need, or NOT_DECIMAL, or UNDECIDED."""
    places, has_extremes = 0, False
    for arc in range(first, end):
        if not 1 / powers[MAX_EXACT_PLACES - max_digits] * MARGIN < length[arc] < MAX_EXACT_DOUBLE:
            has_extremes = True
            continue
        own = _places_of(length[arc], places, max_digits, powers)
        if own == NOT_DECIMAL:
            return NOT_DECIMAL
        places = max(places, own)
    return UNDECIDED if has_extremes else places


@phase
def _places_of(weight: float, guess: int, max_digits: int, powers: ScalarBuffer) -> int:
    """Return `guess` if the weight has at most that many places, and else the fewest, or NOT_DECIMAL."""
    digits = nearest_whole(weight * powers[guess])
    if digits < powers[max_digits] and digits / powers[guess] == weight:
        return guess
    for place in range(MAX_EXACT_PLACES + 1):
        digits = nearest_whole(weight * powers[place])
        if place and digits >= powers[max_digits]:
            break
        if digits / powers[place] == weight:
            return place
    return NOT_DECIMAL


@phase
def _scale(chunk: Chunk, first: int, end: int, places: int, max_digits: int, powers: ScalarBuffer) -> bool:
    """Write the decimals as whole numbers of 10**-places, and return whether all of them fit."""
    for arc in range(first, end):
        weight = chunk.length[arc]
        if weight * powers[places] * MARGIN >= MAX_WHOLE:
            return False
        own = _places_of(weight, places, max_digits, powers)
        whole = int(nearest_whole(weight * powers[own])) * int(powers[places - own])
        chunk.whole[arc] = chunk.length[arc] = whole
    return True
