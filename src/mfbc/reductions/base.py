"""The contract of a reduction, the notation that all of them use, and the steps that they share.

A reduction returns a cheaper `Problem` and a function `lift`, which turns the sums of that problem into
the sums of the original. The sums are linear in the weights of the pairs, so most reductions sort the pairs,
or the pieces of their paths, into those that the cheaper problem counts and those that have a closed form.

Notation
--------
    S(v), T(v)     the weight of v as a source and as a target; for a set of vertices, the total
    σ(s, t)        the number of shortest paths from s to t
    σ(s, t | x)    the number of those that use the arc x, or have the vertex x in their interior
    B(x)           Σ S(s) · T(t) · σ(s, t | x) / σ(s, t), over the ordered pairs s ≠ t where s reaches t
    reach(v)       T(the vertices other than v that v reaches)
    sent(v)        the weight of the pairs that start at v: S(v) · reach(v)
    received(v)    the weight of the pairs that end at v: T(v) · S(the other vertices that reach v)
    u→v            the arc from u to v
    [P]            1 if P holds, and 0 if not

A prime marks the reduced problem: `lift` is given B′ and returns B. A cutoff or a demand matrix breaks the
product form S(s) · T(t), so the reductions that rely on that form do not apply with either.

A problem's *sums* are one array. It holds B for each vertex, or with `Problem.edges` for each arc. With
`Problem.endpoints`, a vertex's entry is B(v) + sent(v) + received(v). With `Problem.with_sent_received`, n
values of sent and n values of received follow. A lift that needs reach(v) sets `with_sent_received`, and
divides sent′(v) by S′(v).
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mfbc.graph.arcs import Arcs
from mfbc.graph.problem import Problem
from mfbc.graph.traversal import relabel_arcs, select_vertices
from mfbc.runtime.arrays import Flags, Floats, Ids, Offsets

# Weights that add and subtract without rounding; see `to_exact`.
ExactWeights = NDArray[np.complex128]

# The share of the work that a reduction must save. A smaller saving does not repay copying the graph.
MIN_SAVING = 0.02


class Reduced(NamedTuple):
    """A reduced problem, and the function that lifts its sums to those of the original problem."""

    problem: Problem
    lift: Callable[[Floats], Floats]


# A reduction takes a problem and `min_saving`. It returns None if it does not apply with the problem's
# options, or would save less than that share of the work. `min_saving` may decide only whether it applies,
# never what it returns: a run that resumes from a checkpoint passes 0, and must get the same problem.
Reduction = Callable[[Problem, float], Reduced | None]


class Pipeline(NamedTuple):
    """A reduced problem, and the reductions that led to it."""

    problem: Problem
    steps: dict[str, Reduced]  # By key in `pipeline.REDUCTIONS`, in the order applied.

    def lift(self, sums: Floats) -> Floats:
        """Lift the sums of the reduced problem to those of the original, undoing the last step first."""
        for step in reversed(self.steps.values()):
            sums = step.lift(sums)
        return sums

    @property
    def nbytes(self) -> int:
        """A bound on the memory of the steps: each holds a graph, its index map and tables by vertex."""
        problems = [step.problem for step in self.steps.values()]
        return sum(p.arcs.nbytes + 8 * p.size + 128 * p.arcs.num_vertices for p in problems)


class Subproblem(NamedTuple):
    """A problem on copies of another's vertices and arcs, with the map back to the originals."""

    problem: Problem
    original_size: int  # The number of vertices in the original problem, or with `edges` of arcs.
    original: Ids | Offsets  # For each vertex, or with `edges` each arc, its index in the original problem.

    def scatter(self, sums: Floats) -> Floats:
        """Add B′ of each copy to its original's entry in a new array. Sent and received are left out."""
        return scatter_add(self.original, sums[: len(self.original)], self.original_size)


def subproblem(problem: Problem, vertices: Ids, tails: Ids, heads: Ids, **changes: object) -> Subproblem:
    """Build the problem in which vertex i is a copy of `vertices[i]`, and arc j is tails[j]→heads[j].

    An arc with an end of -1 is dropped. `changes` replace fields of the problem.
    """
    return _with_arcs(problem, vertices, *relabel_arcs(problem.arcs, len(vertices), tails, heads), **changes)


def _with_arcs(
    problem: Problem, vertices: Ids, arcs: Arcs, original_arcs: Offsets, /, **changes: object
) -> Subproblem:
    relabelled = replace(problem, arcs=arcs, **changes)  # type: ignore[arg-type]
    if problem.edges:
        return Subproblem(relabelled, len(problem.arcs.head), original_arcs)
    return Subproblem(relabelled, problem.arcs.num_vertices, vertices)


def induced(problem: Problem, kept: Flags, sources: Floats, targets: Floats, **changes: object) -> Subproblem:
    """Build the problem on the subgraph that `kept` induces. The weights are indexed as in `problem`."""
    vertices = np.flatnonzero(kept).astype(np.int32)
    selected = select_vertices(problem.arcs, vertices, problem.edges)
    return _with_arcs(
        problem, vertices, *selected, source_weights=sources[kept], target_weights=targets[kept], **changes
    )


def scatter_add(indices: Ids | Offsets, values: Floats, size: int) -> Floats:
    """Return an array of `size` whose entry i is the total of the values with the index i."""
    return np.bincount(indices, values, size).astype(np.float64, copy=False)


def has_product_weights(problem: Problem) -> bool:
    """Tell whether each pair weighs S(s) · T(t) at any distance, and no vertex stands for several twins."""
    return problem.cutoff is None and problem.demand is None and problem.copies is None


def is_plain_symmetric(problem: Problem) -> bool:
    """Tell whether a problem is symmetric, has product weights, and asks for B without sent or received."""
    return (
        problem.symmetric
        and has_product_weights(problem)
        and not (problem.with_sent_received or problem.endpoints)
    )


def to_exact(weights: Floats) -> ExactWeights:
    """Split each weight into a high and a low part, so that totals and their differences are exact.

    Lifts often take a total less some of its terms. In doubles, that cancels if the terms are large.
    The high part is a multiple of a power of two so large that any total has under 53 bits, and never
    rounds. The low part is the remainder, rounded to a finer power of two in the same way. They are held as
    the real and the imaginary part of a complex number only so that NumPy and Numba add both at once.
    """
    parts = np.zeros((len(weights), 2))
    for part in parts.T:
        # unit = 2^(e - 51), where Σ |weight| < 2^e, but no less than the smallest double
        unit = np.ldexp(1.0, max(int(np.frexp(np.abs(weights).sum())[1]) - 51, -1074))
        part[:] = np.rint(weights / unit) * unit
        weights = weights - part
    return parts.view(np.complex128).ravel()


def rounded(weights: ExactWeights) -> Floats:
    """Round exact weights to doubles."""
    return weights.real + weights.imag


def component_totals(weights: ExactWeights, component: Ids) -> ExactWeights:
    """Return, for each vertex, the total weight of its component."""
    return (np.bincount(component, weights.real) + 1j * np.bincount(component, weights.imag))[component]
