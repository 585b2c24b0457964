"""The interface of an adapter: a function from an object and a `Request` to `Converted`."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np

from mfbc.errors import InputError
from mfbc.graph.columns import find_named, find_weight
from mfbc.graph.labels import Labels
from mfbc.graph.matrices import Matrix, interpret
from mfbc.runtime.arrays import Flags, Ids, Offsets


@dataclass(frozen=True)
class Request:
    """The options of `Graph.from_object`. Each is None where the user did not say."""

    directed: bool | None
    weight: Any
    source: Any
    target: Any
    strength: bool = False

    @classmethod
    def checked(cls, directed: Any, weight: Any, source: Any, target: Any, strength: bool) -> "Request":
        """Refuse options that suit no object. `strength` alone asks for the object's own weights."""
        if callable(weight) or not isinstance(weight, Hashable):
            raise InputError(
                f"weight must be True or the name of an attribute or a column, not a {type(weight).__name__}"
                "; Graph.from_edges takes the weights themselves"
            )
        if not isinstance(source, Hashable) or not isinstance(target, Hashable):
            raise InputError(
                "source and target must name columns; Graph.from_edges takes the ends themselves"
            )
        if (source is None) != (target is None):
            raise InputError("give both source and target, or neither")
        if directed is not None and directed not in (True, False):
            raise InputError(f"directed must be True, False or None, not {directed!r}")
        weight = bool(weight) if isinstance(weight, np.bool_) else weight
        if strength and weight is False:
            raise InputError("strength needs weights, but weight is False")
        weight = True if strength and weight is None else weight
        return cls(None if directed is None else bool(directed), weight, source, target, bool(strength))

    @property
    def weighted(self) -> bool:
        return self.weight is not None and self.weight is not False

    def choose_weight(self, names: Sequence[Any], kind: str) -> int:
        """Return the position of the requested weight among `names`, which an error calls by `kind`."""
        position = find_weight(names) if self.weight is True else find_named(names, self.weight)
        if position is None:
            wanted = "with a usual name for weights" if self.weight is True else f"named {self.weight!r}"
            raise InputError(f"there is no {kind} {wanted}; there are: {listed(names)}")
        return position

    def check_unnamed_weight(self, owner: str) -> None:
        """Refuse a name for the weights of an object whose edges have only one, unnamed value."""
        if self.weighted and self.weight is not True and self.weight != "weight":
            raise InputError(f"{owner} has no weight named {self.weight!r}; weight=True takes its values")

    def check_no_columns(self, owner: str) -> None:
        """Refuse `source` and `target` for an object that is no table."""
        if self.source is not None:
            raise InputError(f"source and target name the columns of a table, and do not apply to {owner}")


@dataclass(eq=False)
class Converted:
    """The edges of an object, in its own order, with its loops and parallel edges."""

    labels: Labels
    tails: Ids
    heads: Ids
    one_way: bool | Flags | None = None  # For all edges or for each; None if the object does not say.
    reason: str = "as the object says"  # In the summary it follows "directed, " or "undirected, ".
    weights: Any = None  # A list or an array that the caller does not hold; only if they were requested.
    weight_name: str | None = None  # For the summary. It is set for weights that are left unread too.
    details: dict[str, Any] = field(default_factory=dict)  # Fields of `Origin`, such as `edge_keys`.
    always_directed: bool = False  # The graph is directed even if no edge is one-way.
    mirrored: Offsets | None = None  # See `Origin.mirrored`.
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def take_attribute(self, attributes: Sequence[Mapping[Any, Any]], request: Request) -> None:
        """Take the requested weights from a mapping of attributes for each edge."""
        if not attributes:
            self.weights, self.weight_name = ([], "no edges") if request.weighted else (None, None)
        elif request.weighted:
            names = list(dict.fromkeys(chain.from_iterable(attributes)))
            name = names[request.choose_weight(names, "edge attribute")]
            self.weights, self.weight_name = [own.get(name) for own in attributes], f"attribute {name!r}"
        elif (position := find_weight(names := list(attributes[0]))) is not None:
            self.weight_name = f"attribute {names[position]!r}"

    def resolve_direction(self, asked: bool | None) -> tuple[bool, str]:
        """Decide whether the graph is directed, and give the summary's phrase for it.

        In a directed graph, each edge that the object calls undirected gets a reverse arc.
        """
        if self.one_way is None and asked is None:
            return False, "undirected, as the object does not say (directed=True changes that)"
        one_way = np.asarray(self.one_way)
        directed = bool(self.always_directed or np.count_nonzero(one_way)) if asked is None else asked
        phrase = f"{'' if directed else 'un'}directed, {self.reason if asked is None else 'as asked'}"
        if directed and self.one_way is not None and not one_way.all():
            self._add_reverse_arcs(np.flatnonzero(np.logical_not(self.one_way) & (self.tails != self.heads)))
            phrase += ", with each undirected edge as two arcs"
        return directed, phrase

    def _add_reverse_arcs(self, edges: Offsets) -> None:
        tails, heads, self.mirrored = self.tails, self.heads, edges
        self.tails, self.heads = np.append(tails, heads[edges]), np.append(heads, tails[edges])
        if isinstance(self.weights, list):
            self.weights += [self.weights[edge] for edge in edges]
        elif self.weights is not None:
            self.weights = np.append(self.weights, self.weights[edges])


def from_matrix(matrix: Matrix, request: Request) -> Converted:
    """Convert the entries of a matrix, as `mfbc.graph.matrices` interprets them."""
    request.check_unnamed_weight("a matrix")
    graph = interpret(matrix, request.directed, request.weighted)
    # The arcs of a directed graph keep the order of their entries.
    order = (
        np.argsort(graph.entries) if graph.directed and isinstance(graph.entries, np.ndarray) else slice(None)
    )
    return Converted(
        graph.labels,
        graph.tails[order],
        graph.heads[order],
        graph.directed,
        graph.reason,
        weights=None if graph.weights is None else graph.weights[order],
        weight_name=graph.weight_name,
        notes=graph.notes,
        doubts=graph.doubts,
    )


def listed(names: Sequence[Any], limit: int = 20) -> str:
    """List the first names for an error message."""
    return (", ".join(map(repr, names[:limit])) or "none") + (", ..." if len(names) > limit else "")
