"""A user's measures and cutoffs as a `Request`, with the names of its columns."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from mfbc.centrality.measures.request import MEASURES, Request
from mfbc.centrality.query import Query
from mfbc.errors import InputError


class Selection(NamedTuple):
    """A request without repeats, and what each of its cutoffs adds to a measure's name: "_400", or ""."""

    request: Request
    suffixes: tuple[str, ...]

    @classmethod
    def checked(cls, measures: Any, cutoff: Any, direction: str, query: Query) -> "Selection":
        """Validate the arguments of `mfbc.centralities`. `query` has the others, and no cutoff."""
        listed = _as_list(cutoff)
        cutoffs = [cutoff[()] if isinstance(cutoff, np.ndarray) else cutoff] if listed is None else listed
        by_suffix: dict[str, Any] = {}
        for each in cutoffs:
            by_suffix.setdefault("" if listed is None else _suffix(each), each)
        names = _as_list(measures)
        names = [measures] if names is None else names
        for name in names:
            if not isinstance(name, str):
                raise InputError(f"a measure is one of the names {', '.join(MEASURES)}, not {name!r}")
        request = Request(tuple(dict.fromkeys(map(str, names))), tuple(by_suffix.values()), direction, query)
        _refuse_unused_options(request)
        return cls(request, tuple(by_suffix))


def _as_list(given: Any) -> list[Any] | None:
    """Return the items of a collection, or None if `given` is a single value."""
    is_single = isinstance(given, str | bytes | Mapping) or getattr(given, "ndim", 1) == 0
    return list(given) if isinstance(given, Iterable) and not is_single else None


def _suffix(cutoff: Any) -> str:
    """Validate a cutoff, and spell it as the decimal that it prints as, without spare zeros."""
    if not Query(cutoff=cutoff).has_cutoff:
        return ""
    printed = Decimal(str(float(cutoff) if isinstance(cutoff, Fraction) else cutoff))
    return f"_{abs(printed).normalize():f}"


def _refuse_unused_options(request: Request) -> None:
    """Refuse an option that would change none of the measures asked for."""
    query, betweenness = request.query, ("betweenness",)
    options = [
        ("sources", query.sources is not None, betweenness),
        ("demand", query.demand is not None, betweenness),
        ("normalized", query.normalized, betweenness),
        ("endpoints", query.endpoints, betweenness),
        ("halve", not query.halve, betweenness),
        ("decay", query.decay is not None, ("betweenness", "gravity")),
        ("direction", request.direction != "out", tuple(name for name in MEASURES if name != "betweenness")),
    ]
    for option, is_given, users in options:
        if is_given and set(users).isdisjoint(request.measures):
            raise InputError(f"{option} applies only to {_listed(users)}, not to {_listed(request.measures)}")


def _listed(names: tuple[str, ...]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
