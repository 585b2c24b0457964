"""Comparison of lengths and arithmetic on path counts, for each type that a length or a count can have.

Lengths compare as `mfbc.graph.lengths` specifies. A count is a double, or a `Wide` if doubles would overflow.
These functions are Numba overloads, for compiled code only: each body receives the *types* of the arguments
and returns the implementation, and each docstring describes that implementation.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from numba import types
from numba.extending import overload

from mfbc.graph.lengths import TOLERANCE
from mfbc.runtime.compilation.options import INLINED


class Wide(NamedTuple):
    """The number fraction × 2^exponent: a double's precision with a 64-bit exponent."""

    fraction: float
    exponent: int


def _overloaded(select: Callable[..., Any]) -> Callable[..., Any]:
    """Register `select`, which maps argument types to an implementation, as its own Numba overload."""
    overload(select, jit_options=INLINED, strict=False)(select)
    # Tells `functions` that this has an implementation for Numba, and must not be compiled as it stands.
    select.overloaded = True  # type: ignore[attr-defined]
    return select


@_overloaded
def shorter(x: Any, y: Any) -> Any:
    """Return whether length x is less than length y, and does not tie with it."""
    if isinstance(x, types.Integer) and isinstance(y, types.Integer):
        return lambda x, y: x < y
    if isinstance(x, types.Complex):
        return lambda x, y: shorter(x.real, y.real) or (x.imag < y.imag and not shorter(y.real, x.real))
    # Branch-free on purpose: `&`, not `and`.
    return lambda x, y: (x < y) & (y - x >= TOLERANCE * abs(x))


@_overloaded
def min_length(x: Any, y: Any) -> Any:
    """Return the lesser length. Of two complex lengths that tie, it is the one of lesser real part."""
    if not isinstance(x, types.Complex):
        return lambda x, y: min(x, y)
    return lambda x, y: y if shorter(y, x) or (y.real < x.real and not shorter(x, y)) else x


@_overloaded
def max_length(x: Any, y: Any) -> Any:
    """Return the greater length. Of two complex lengths that tie, it is the one of greater real part."""
    if not isinstance(x, types.Complex):
        return lambda x, y: max(x, y)
    return lambda x, y: y if shorter(x, y) or (y.real > x.real and not shorter(y, x)) else x


@_overloaded
def zero_unless(flag: Any, x: Any) -> Any:
    """Return x if the flag is set, and otherwise 0."""
    if isinstance(x, types.Number):
        return lambda flag, x: x if flag else type(x)(0)
    return lambda flag, x: Wide(x.fraction if flag else 0.0, x.exponent)


@_overloaded
def add_counts(x: Any, y: Any) -> Any:
    """Return x + y for two path counts, or two partial centrality factors."""
    return (lambda x, y: x + y) if isinstance(x, types.Number) else _add_wide


@_overloaded
def divide_by_count(weight: Any, count: Any) -> Any:
    """Return a double divided by a path count, in the count's type."""
    return (lambda weight, count: weight / count) if isinstance(count, types.Float) else _divide_by_wide


@_overloaded
def count_times_factor(count: Any, factor: Any) -> Any:
    """Return a path count times a partial centrality factor, as a double."""
    if isinstance(count, types.Float):
        return lambda count, factor: count * factor
    return lambda count, factor: math.ldexp(
        count.fraction * factor.fraction, count.exponent + factor.exponent
    )


def _add_wide(x: Wide, y: Wide) -> Wide:
    if x.fraction == 0 or y.fraction == 0:
        return x if y.fraction == 0 else y
    exponent = max(x.exponent, y.exponent)
    fraction, carry = math.frexp(
        math.ldexp(x.fraction, x.exponent - exponent) + math.ldexp(y.fraction, y.exponent - exponent)
    )
    return Wide(fraction, exponent + carry)


def _divide_by_wide(weight: float, count: Wide) -> Wide:
    fraction, exponent = math.frexp(weight)
    return Wide(fraction / count.fraction, exponent - count.exponent)
