"""Validation of edge weights, and their conversion to int64 or float64 without changing how they print."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from mfbc.errors import EdgeError, InputError
from mfbc.graph.masks import is_masked
from mfbc.runtime.arrays import Array, Flags, Ids

# A double holds every integer up to this.
MAX_EXACT_DOUBLE = 2**53


def checked_weights(weights: Any, count: int, name_edge: Callable[[int], str]) -> Array:
    """Return `count` finite weights of 0 or more, or raise an error that names the first bad one."""
    values = _as_numbers(weights, count, name_edge)
    _refuse_first(~((values >= 0) & (values < np.inf)), values, name_edge)
    return values


def edge_weights(
    weights: Any, tails: Ids, heads: Ids, strength: bool, name_edge: Callable[[int], str]
) -> Array:
    """Return a weight for each edge, or raise an error that names the first edge with a bad one.

    A weight may close its edge: see `closes`. A loop may have any weight; one that is no number becomes NaN.
    """
    if _has_one_type(weights) and getattr(weights.dtype, "kind", "") not in list("UST"):
        values = _as_numbers(weights, len(tails), name_edge)
    else:
        values = _apart_from_loops(weights, tails == heads, name_edge)
    usable = values >= 0
    if strength:  # The inverse must be a length above 0 that does not overflow.
        usable = (values == 0) | ((values >= np.finfo(np.float64).tiny) & (values < np.inf))
    if not usable.all():
        _refuse_first(~usable & (tails != heads), values, name_edge)
    return values


def closes(weights: Array, strength: bool) -> Flags:
    """Flag the weights that stand for an infinite length, so that no path uses their edges."""
    return weights == (0 if strength else np.inf)


def _apart_from_loops(weights: Any, is_loop: Flags, name_edge: Callable[[int], str]) -> Array:
    """Convert weights of any types to numbers, with the loops' weights having no say in the common type."""
    values, loops = _as_list(weights), np.flatnonzero(is_loop)
    if len(values) != len(is_loop) or not len(loops):
        return _as_numbers(values, len(is_loop), name_edge)
    own = np.array([values[loop] if _is_number(values[loop]) else None for loop in loops], np.float64)
    for loop in loops:
        values[loop] = 0
    numbers = _as_numbers(values, len(values), name_edge)
    # Put the loops' weights back for the writers, unless that would round the others.
    whole = (np.abs(own) <= MAX_EXACT_DOUBLE) & (own == np.rint(own))
    if numbers.dtype.kind == "f" or whole.all():
        numbers[loops] = own
    elif numbers.max() <= MAX_EXACT_DOUBLE:
        numbers = numbers.astype(np.float64)
        numbers[loops] = own
    return numbers


def _as_numbers(weights: Any, count: int, name_edge: Callable[[int], str]) -> Array:
    """Convert `count` weights to int64 if they are integers that fit, and else to float64."""
    values = _as_array(weights)
    if values.shape != (count,):
        raise InputError(f"there are {count} edges but the weights have shape {values.shape}")
    if values.dtype.kind in "biu" and values.max(initial=0) <= np.iinfo(np.int64).max:
        return values.astype(np.int64, copy=False)
    if values.dtype.kind == "f" and values.dtype.itemsize < 8:
        distinct, inverse = np.unique(values, return_inverse=True)
        return distinct.astype(str).astype(np.float64)[inverse]  # float32(0.1) means 0.1.
    return _as_doubles(values, name_edge)


def _has_one_type(weights: Any) -> bool:
    return hasattr(weights, "dtype") and getattr(weights.dtype, "kind", "") != "O"


def _as_list(weights: Any) -> list[Any]:
    if not isinstance(weights, Iterable):
        raise InputError(f"weights must be a list or array with a number for each edge, not {weights!r}")
    return weights.tolist() if isinstance(weights, np.ndarray) and weights.ndim else list(weights)


def _as_array(weights: Any) -> Array:
    """Convert any iterable of weights to an array. A masked weight becomes NaN."""
    if is_masked(weights):
        return np.where(weights.mask, np.nan, weights.data)
    if _has_one_type(weights):
        return np.asarray(weights)
    values = _as_list(weights)
    if {np.float16, np.float32} & set(map(type, values)):  # Widening would add digits to these.
        values = [float(str(value)) if isinstance(value, np.floating) else value for value in values]
    try:
        return np.asarray(values)
    except ValueError:  # Some are sequences; `_as_doubles` names the first.
        return np.fromiter(values, object, len(values))


def _as_doubles(values: Array, name_edge: Callable[[int], str]) -> Array:
    """Convert the weights to float64, or raise an error that names the first that is not a number."""
    if values.dtype.kind not in "fuOUST":
        raise InputError(f"weights must be real numbers, not {values.dtype}")
    try:
        return values.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        edge, value = next((i, v) for i, v in enumerate(values.tolist()) if not _is_number(v))
    raise EdgeError(f"{name_edge(edge)} has the weight {value!r}, which is not a number", edge)


def _is_number(value: Any) -> bool:
    """Tell whether NumPy converts a value to a float. It turns None into NaN, which is reported later."""
    try:
        float(value)
    except (TypeError, ValueError, OverflowError):
        return value is None
    return True


def _refuse_first(bad: Flags, weights: Array, name_edge: Callable[[int], str]) -> None:
    if bad.any():
        edge = int(bad.argmax())
        raise EdgeError(f"{name_edge(edge)} has {_describe_fault(weights[edge])}", edge)


def _describe_fault(weight: float) -> str:
    if np.isnan(weight):
        return "a missing weight (NaN)"
    if weight < 0:
        return f"the negative weight {weight}"
    return "an infinite weight" if np.isinf(weight) else f"the strength {weight}, whose inverse overflows"
