"""Comparison of two routes between the same ends, as parts of shortest paths from any source.

Whole lengths compare exactly. Doubles tie within a relative tolerance of the distance from the source, which
is not known while shortcuts are made or nodes are folded. Two routes whose lengths differ by δ therefore

- *tie* for every source, if δ is within the tolerance of their own length, and are merged;
- differ for every source, if δ is beyond the tolerance of any distance: the shorter *beats* the other;
- or else stay as parallel arcs, for the sweep to decide for each source.

The imaginary part of a length counts infinitesimal arcs, and decides between equal real parts. For real
types it is the constant 0.
"""

from typing import Any, NamedTuple

import numpy as np

from mfbc.graph.arcs import Arcs
from mfbc.graph.lengths import TOLERANCE, ArcQueries, infinity
from mfbc.runtime.jit import phase


class TieRule(NamedTuple):
    """Each field has the type of the lengths' real part, so whole lengths never pass through a double."""

    infinity: Any  # A length beyond every shortest path.
    tolerance: Any  # Relative to a length.
    window: Any  # No two routes that differ by more than this tie for any source.


def tie_rule(arcs: Arcs) -> TieRule:
    """Return the rule for arcs that have lengths."""
    assert arcs.length is not None
    if arcs.length.dtype.kind == "i":
        return TieRule(infinity(arcs.length.dtype), 0, 0)
    # A path leaves each vertex at most once, so no distance exceeds the sum of each vertex's longest arc.
    longest = ArcQueries().heaviest(arcs._replace(length=arcs.length.real))[0]
    return TieRule(np.inf, TOLERANCE, 2 * TOLERANCE * longest)


@phase
def _real_parts_tie(rule: TieRule, a: Any, b: Any) -> bool:
    return abs(a.real - b.real) <= rule.tolerance * min(a.real, b.real)


@phase
def ties(rule: TieRule, a: Any, b: Any) -> bool:
    """Return whether the two lengths are equal for every source."""
    return _real_parts_tie(rule, a, b) and a.imag == b.imag


@phase
def beats(rule: TieRule, a: Any, b: Any) -> bool:
    """Return whether `a` is shorter than `b` for every source."""
    return a.real + rule.window < b.real or (a.imag < b.imag and _real_parts_tie(rule, a, b))
