"""The measures and the radii that a call asks for, validated before any work starts."""

from dataclasses import dataclass, field, replace
from typing import Any

from mfbc.centrality.query import Query
from mfbc.errors import InputError
from mfbc.graph.problem import DISTANCE_SUMS

MEASURES = ("betweenness", "reach", "farness", "closeness", "harmonic", "eccentricity", "gravity")
# Without a decay, gravity takes this over the radius, so that a target at the radius counts about 2%.
DECAY_PER_RADIUS = 4


@dataclass(frozen=True)
class Request:
    """Each of `measures` at each of `cutoffs`, where None or infinity stands for no cutoff.

    `query` has the other options, and its own cutoff is not used. Its `targets` apply to all measures, its
    `decay` to betweenness and gravity, and the rest to betweenness alone. `direction` applies to all others.
    """

    measures: tuple[str, ...]
    cutoffs: tuple[Any, ...] = (None,)
    direction: str = "out"
    query: Query = field(default_factory=Query)

    def __post_init__(self) -> None:
        for name in self.measures:
            if name not in MEASURES:
                raise InputError(f"there is no measure {name!r}; the measures are {', '.join(MEASURES)}")
        if not self.measures:
            raise InputError(f"name at least one of the measures {', '.join(MEASURES)}")
        if not self.cutoffs:
            raise InputError("the list of cutoffs is empty; give at least one, or None for no cutoff")
        if self.direction not in ("out", "in"):
            raise InputError(f"direction must be 'out' or 'in', not {self.direction!r}")
        is_local = [self.at(cutoff).has_cutoff for cutoff in self.cutoffs]
        if "gravity" in self.measures and self.query.decay is None and not all(is_local):
            raise InputError(
                f"gravity needs a decay, or a cutoff to take it from as {DECAY_PER_RADIUS} / cutoff"
            )

    def at(self, cutoff: Any) -> Query:
        """Return the query with this cutoff."""
        return replace(self.query, cutoff=cutoff)

    @property
    def distance_sums(self) -> tuple[str, ...]:
        """The sums from which the distance measures are made."""
        needed = {*self.measures, *(("reach", "farness") if "closeness" in self.measures else ())}
        return tuple(name for name in DISTANCE_SUMS if name in needed)

    def gravity_decay(self, cutoff: Any) -> float:
        """Return the decay of gravity at this cutoff."""
        if self.query.decay is not None:
            return float(self.query.decay)
        return DECAY_PER_RADIUS / float(cutoff) if float(cutoff) else 0.0
