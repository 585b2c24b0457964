"""Conversion of weights to lengths whose sums tie when, and only when, the user's numbers do.

Path counts depend on ties, and in doubles 0.1 + 0.2 does not tie with 0.3. So each weight is read as the
decimal that it prints as, and all are scaled to integers, whose sums are exact. Only weights with too many
digits or too wide a range stay doubles, and those tie within a tolerance.

The type of the lengths tells an engine how to compare their sums:

| Type | Holds | Compare |
|---|---|---|
| None | every arc has length 1 | exactly |
| int32, int64 | the decimals, scaled; a path plus one arc stays below `infinity(dtype)` | exactly |
| float64 | the weights themselves | a ties with a shorter b if a <= b * (1 + TOLERANCE) |
| complex128 | real part: as float64; imaginary part: 1 on an infinitesimal arc | real parts, then imaginary |

An arc of weight 0 that lies on a cycle of such arcs is *infinitesimal*: longer than 0, but so short that the
number of them only breaks ties. Other arcs of length 0 may remain, but no cycle of them does.
"""

import math
import sys
import warnings
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from mfbc.errors import InputError, ZeroCycleWarning
from mfbc.graph.arcs import Arcs
from mfbc.runtime.arrays import Array, Flags, Ids, Offsets

# With more significant digits a double is taken for a rounded result, not for a number someone wrote.
MAX_DECIMAL_DIGITS = 14
# 10**22 is the greatest power of ten that a double holds exactly.
MAX_EXACT_PLACES = 22
# Scaled weights stay below this, so that the sum of two fits in an int64.
MAX_WHOLE = 2**62

# The relative difference within which sums of doubles tie. It is about 450 rounding errors of a double, and
# a fifth of the gap between 2 and 2.000000000001.
TOLERANCE = 1e-13
# Arcs shorter than this share of a distance could tie all the way round a cycle.
MIN_RELATIVE_WEIGHT = 2 * TOLERANCE
# The inverse of a strength may print with 14 digits by chance; with 9 or fewer it is taken to be exact.
MAX_DIGITS_OF_INVERSE = 9

# A function that names an edge for a message, by the vertex numbers of its ends.
NamePair = Callable[[int, int], str]


class Metric(NamedTuple):
    """Arcs with lengths, and the scale that converts between those lengths and the user's weights."""

    arcs: Arcs
    unit: Fraction  # The weight that a length of `resolution` stands for.
    resolution: int = 1  # An integer length is resolution · weight / unit + the number of infinitesimal arcs.

    def limit(self, cutoff: Any) -> int | float:
        """Return the greatest length, or real part of one, that lies within a distance of `cutoff`."""
        if self.arcs.length is not None and self.arcs.length.dtype.kind != "i":
            return float(cutoff) * (1 + TOLERANCE)
        exact = cutoff if isinstance(cutoff, Fraction) else Fraction(Decimal(str(cutoff)))
        dtype = np.dtype(np.int32) if self.arcs.length is None else self.arcs.length.dtype
        # limit = (⌊cutoff / unit⌋ + 1) · resolution - 1, which admits any number of infinitesimal arcs
        return min((exact // self.unit + 1) * self.resolution - 1, int(infinity(dtype)) - 1)

    def distances(self, lengths: Array) -> Array:
        """Convert sums of lengths to doubles in the unit of the user's weights."""
        if lengths.dtype.kind != "i":
            return lengths.real
        # distance = ⌊length / resolution⌋ · unit
        return in_user_unit((lengths // self.resolution).astype(np.float64), self.unit)

    def per_length(self, rate: Any) -> float:
        """Convert a rate per unit of the user's weights, such as a decay, to one per `unit`."""
        return min(float(rate) * float(self.unit), sys.float_info.max)


def in_user_unit(multiples: Array, unit: Fraction) -> Array:
    """Multiply doubles by a unit. Where it can, this divides, so that 3 tenths give 0.3."""
    numerator, denominator = unit.as_integer_ratio()
    if max(numerator, denominator) < 10**300:
        return multiples * float(numerator) / float(denominator)
    return multiples * float(unit) if unit < 1 else multiples / float(1 / unit)


def infinity(dtype: np.dtype[Any]) -> int | float:
    """Return a length beyond every path, to which any arc can be added without overflow."""
    return 1 << (8 * dtype.itemsize - 2) if dtype.kind == "i" else math.inf


class ArcQueries:
    """The questions that `to_metric` asks about the whole graph, answered from the arcs at hand.

    `mfbc.mpi.partitioned_graph` overrides them with collectives, for arcs that are partitioned over ranks.
    """

    def num_vertices(self, arcs: Arcs) -> int:
        return arcs.num_vertices

    def count(self, flags: Flags) -> int:
        """Count the flagged arcs."""
        return int(np.count_nonzero(flags))

    def whole_multiples(self, weights: Array, max_digits: int) -> tuple[Offsets, Fraction] | None:
        """Scale the weights to integers, with one unit for the whole graph; see `whole_multiples`."""
        return whole_multiples(weights, max_digits)

    def heaviest(self, arcs: Arcs) -> tuple[float, Any]:
        """Take the heaviest arc out of each vertex, and return the sum and the maximum of their lengths.

        The sum bounds any path plus one more arc, which leaves each vertex at most once.
        """
        heaviest = self._heaviest_by_vertex(arcs)
        with np.errstate(over="ignore"):
            return float(heaviest.sum(dtype=np.float64)), heaviest.max(initial=0)

    def _heaviest_by_vertex(self, arcs: Arcs) -> Array:
        assert arcs.length is not None
        heaviest, leaving = np.zeros(arcs.num_vertices, arcs.length.dtype), arcs.degrees() > 0
        heaviest[leaving] = np.maximum.reduceat(arcs.length, arcs.start[:-1][leaving])
        return heaviest

    def zero_cycles(self, n: int, tails: Ids, heads: Ids, name_pair: NamePair) -> Flags:
        """Flag those of these arcs, all of length 0, that lie on a cycle of such arcs. Warn if any do."""
        from scipy.sparse import csgraph, csr_array

        only_zeros = csr_array((np.ones(len(tails)), (tails, heads)), shape=(n, n))
        _, component = csgraph.connected_components(only_zeros, connection="strong")
        cyclic = component[tails] == component[heads]
        if cyclic.any():
            first = cyclic.argmax()
            warn_of_zero_cycle(name_pair(tails[first], heads[first]))
        return cyclic

    def check_none_is_lost(self, arcs: Arcs, bound: float, name_pair: NamePair) -> None:
        """Refuse a weight that vanishes when it is added to the distance from some vertex to its tail.

        `bound` is an upper bound on all distances. Only weights that vanish beside it need a search.
        """
        assert arcs.length is not None
        weights = arcs.length
        suspects = np.flatnonzero((weights > 0) & (weights <= bound * MIN_RELATIVE_WEIGHT))
        if not len(suspects):
            return
        from scipy.sparse import csgraph, csr_array

        matrix = csr_array((weights, arcs.head, arcs.start), shape=(arcs.num_vertices,) * 2)
        transpose, tails = matrix.T.tocsr(), arcs.tails()
        while len(suspects):
            arc = suspects[weights[suspects].argmin()]
            inward, outward = (csgraph.dijkstra(way, indices=tails[arc]) for way in (transpose, matrix))
            farthest = inward[np.isfinite(inward)].max()
            if weights[arc] <= farthest * MIN_RELATIVE_WEIGHT:
                raise lost_weight(name_pair(tails[arc], arcs.head[arc]), weights[arc], farthest)
            # Whatever reaches a vertex v that is on a cycle with this tail also reaches the tail. So
            # d(s, v) ≤ farthest + d(tail, v) for every s, which clears other suspects without a search.
            bounds = np.where(np.isfinite(inward), farthest + outward, np.inf)
            suspects = suspects[weights[suspects] <= bounds[tails[suspects]] * MIN_RELATIVE_WEIGHT]


class DistanceQueries(ArcQueries):
    """For lengths that give distances alone. No tie matters, so weights may be 0 or vanish in a sum."""

    def zero_cycles(self, n: int, tails: Ids, heads: Ids, name_pair: NamePair) -> Flags:
        return np.zeros(len(tails), np.bool_)

    def check_none_is_lost(self, arcs: Arcs, bound: float, name_pair: NamePair) -> None:
        pass


def to_metric(
    arcs: Arcs,
    strength: bool,
    name_pair: NamePair,
    queries: ArcQueries | None = None,
    lengthened: Flags | None = None,
) -> Metric:
    """Turn the checked weights of `arcs` into lengths of the narrowest type that keeps their ties.

    With `strength`, an arc's length is the inverse of its weight. The arcs that `lengthened` flags get an
    infinitesimal on top of their length; they must lie on no cycle, and no path may have two of them.
    """
    queries = queries or ArcQueries()
    # No weight is negative, so the second test asks whether the whole graph has no arcs.
    if arcs.length is None or not queries.count(arcs.length >= 0):
        return Metric(arcs._replace(length=None), Fraction(1))
    weights = 1 / arcs.length if strength else arcs.length
    infinitesimal = np.asarray(arcs.length == 0)
    if queries.count(infinitesimal):
        ends = arcs.tails()[infinitesimal], arcs.head[infinitesimal]
        infinitesimal[infinitesimal] = queries.zero_cycles(arcs.num_vertices, *ends, name_pair)
    # No path has this many infinitesimal arcs, so together they stay shorter than one unit of weight.
    resolution = min(queries.count(infinitesimal), queries.num_vertices(arcs)) + 1
    if lengthened is not None and queries.count(lengthened):
        infinitesimal, resolution = infinitesimal | lengthened, resolution + 1
    if scaled := queries.whole_multiples(weights, MAX_DIGITS_OF_INVERSE if strength else MAX_DECIMAL_DIGITS):
        wholes, unit = scaled
        if not queries.count(wholes != 1):
            return Metric(arcs._replace(length=None), unit)
        bound = (queries.heaviest(arcs._replace(length=wholes))[0] + 1) * resolution * (1 + 1e-9)
        for dtype in map(np.dtype, (np.int32, np.int64)):
            if bound < infinity(dtype):
                # length = resolution · weight / unit + [the arc is infinitesimal]
                lengths: Array = wholes * resolution + infinitesimal if resolution > 1 else wholes
                return Metric(arcs._replace(length=lengths.astype(dtype)), unit, resolution)
    doubles = weights.astype(np.float64)
    _check_sums(arcs._replace(length=doubles), name_pair, queries)
    lengths = doubles + 1j * infinitesimal if resolution > 1 else doubles
    return Metric(arcs._replace(length=lengths), Fraction(1))


def has_infinitesimals(arcs: Arcs) -> bool:
    """Tell whether the lengths are complex. Integer lengths hold their infinitesimals as plain units."""
    return arcs.length is not None and arcs.length.dtype.kind == "c"


def warn_of_zero_cycle(edge: str) -> None:
    """Issue the `ZeroCycleWarning` that names this edge as an example."""
    message = f"edges of weight 0 form cycles, {edge} for one; each such edge counts as infinitesimally short"
    warnings.warn(ZeroCycleWarning(message), stacklevel=3)


def lost_weight(edge: str, weight: float, distance: float) -> InputError:
    """Return the error for a weight that vanishes when it is added to `distance`."""
    return InputError(
        f"{edge} has the weight {weight}, so small that it is lost in a distance of {distance:g}; "
        "make it 0, or round the weights"
    )


def _check_sums(arcs: Arcs, name_pair: NamePair, queries: ArcQueries) -> None:
    """Refuse doubles whose sums overflow, or lose a weight."""
    assert arcs.length is not None
    bound, heaviest = queries.heaviest(arcs)
    if bound > np.finfo(np.float64).max / 4:
        for arc in np.flatnonzero(arcs.length == heaviest)[:1]:
            edge = name_pair(arcs.tails()[arc], arcs.head[arc])
            raise InputError(
                f"{edge} has the weight {arcs.length[arc]}, so large that sums of weights overflow"
            )
    queries.check_none_is_lost(arcs, bound, name_pair)


def whole_multiples(weights: Array, max_digits: int = MAX_DECIMAL_DIGITS) -> tuple[Offsets, Fraction] | None:
    """Write the weights as integer multiples of the greatest possible unit, and return both.

    Return None if a weight has more than `max_digits` significant digits, or a multiple needs over 62 bits.
    """
    if weights.dtype.kind == "i":
        wholes, unit = weights, Fraction(1)
    else:
        if not (decimals := _to_decimals(weights, max_digits)):
            return None
        digits, places = decimals
        # Strip the trailing zeros if some weights are huge, so that the unit can be a power of ten above 1.
        while places.min() < 0 and (tens := (digits > 0) & (digits % 10 == 0)).any():
            digits, places = np.where(tens, digits // 10, digits), places - tens
        max_places = int(places[digits > 0].max(initial=places.min()))
        shifts = np.where(digits > 0, max_places - places, 0)
        if shifts.max() > 18 or (digits * 10.0**shifts).max() >= MAX_WHOLE:
            return None
        # digits / 10^places = (digits · 10^(max_places - places)) · 10^-max_places
        wholes, unit = digits * 10**shifts, Fraction(10) ** -max_places
    divisor = int(np.gcd.reduce(wholes[:64]))  # The first few weights usually show that it is 1.
    divisor = divisor if divisor == 1 else int(np.gcd.reduce(wholes)) or 1
    return (wholes, unit) if divisor == 1 else (wholes // divisor, unit * divisor)


def _to_decimals(weights: Array, max_digits: int) -> tuple[Offsets, Offsets] | None:
    """Write each weight as digits / 10**places; return None if one that is not whole has too many digits.

    A weight's places are the fewest with which rounding gives it back, and are found for all weights at once.
    Only weights too large or too small for that test to be exact are printed one by one.
    """
    if not all(float(f"{x:.{max_digits}g}") == x or x.is_integer() for x in weights[:8].tolist()):
        return None
    digits, places = np.zeros(len(weights), np.int64), np.zeros(len(weights), np.int64)
    extreme = (weights >= 2**53) | ((weights > 0) & (weights < 10.0 ** (max_digits - MAX_EXACT_PLACES)))
    pending = (~extreme).nonzero()[0]
    rest = weights[pending]
    for place in range(MAX_EXACT_PLACES + 1):
        if not len(pending):
            break
        scaled = np.rint(rest * 10.0**place)
        if place and scaled.max() >= 10**max_digits:
            return None
        digits[pending], places[pending] = scaled, place
        unsettled = scaled / 10.0**place != rest
        pending, rest = pending[unsettled], rest[unsettled]
    if len(pending):
        return None
    if not extreme.any():
        return digits, places
    distinct, which = np.unique(weights[extreme], return_inverse=True)
    printed = np.empty((len(distinct), 2), np.int64)
    for row, weight in zip(printed, distinct.tolist(), strict=True):
        if (parts := _printed_decimal(weight, max_digits)) is None:
            return None
        row[:] = parts
    digits[extreme], places[extreme] = printed[which].T
    return digits, places


def _printed_decimal(weight: float, max_digits: int) -> tuple[int, int] | None:
    """Return the digits and the places that a double prints with, or None for too long a fraction."""
    _, digits, exponent = Decimal(repr(weight)).normalize().as_tuple()
    if len(digits) > max_digits and not weight.is_integer():
        return None
    return int("".join(map(str, digits))), -int(exponent)
