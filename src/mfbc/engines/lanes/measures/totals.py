"""The running sums of the distance measures, with one source in each lane.

A kernel calls `add_targets` for whatever it has reached, and `store_totals` at the end of a batch. All
distances here are in the unit of `Measures`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mfbc.graph.problem import DISTANCE_SUMS, Problem
from mfbc.runtime.arrays import Floats
from mfbc.runtime.jit import phase
from mfbc.simd.buffers import ScalarBuffer, VectorBuffer
from mfbc.simd.vector import Lanes, exponential, maximum, where

REACH, FARNESS, HARMONIC, ECCENTRICITY, GRAVITY = range(NUM_SUMS := len(DISTANCE_SUMS))


class Totals(NamedTuple):
    """One thread's totals for the batch at hand, and the place of each in the task's sums."""

    # A row of `NUM_SUMS` vectors for each radius, or for each part of the lanes. Zero between batches.
    vectors: VectorBuffer
    scalars: ScalarBuffer  # The same memory, for access to a single lane.
    # By radius and kind of sum: where its entry for vertex 0 is in `sums`, or -1 if it is not asked for.
    first_sum: ScalarBuffer
    gravity_decay: ScalarBuffer  # By radius.
    sums: ScalarBuffer  # The task's result, as `Problem` lays it out.
    num_radii: int

    def writing_to(self, sums: Floats, width: int | None = None) -> "Totals":
        """Return the totals of a task with this result, seen as vectors of `width` lanes."""
        vectors = VectorBuffer(self.vectors.array, "float64", width or self.vectors.width)
        return self._replace(vectors=vectors, sums=ScalarBuffer(sums))


def new_totals(
    problem: Problem, scalars: Callable[[int, Any], ScalarBuffer], width: int, parts: int = 1
) -> Totals:
    """Allocate the totals for `parts` vectors of `width` lanes. `scalars` allocates a zeroed buffer."""
    measures = problem.measures
    assert measures
    radii = len(measures.radii)
    memory = scalars(radii * parts * NUM_SUMS * width, np.float64)
    first_sum = [
        problem.distance_sums(name, radius).start if name in measures.names else -1
        for radius in range(radii)
        for name in DISTANCE_SUMS
    ]
    return Totals(
        vectors=VectorBuffer(memory.array, "float64", width),
        scalars=memory,
        first_sum=ScalarBuffer(np.array(first_sum)),
        gravity_decay=ScalarBuffer(np.array(measures.gravity_decays or [0.0] * radii, np.float64)),
        sums=ScalarBuffer(np.zeros(0)),
        num_radii=radii,
    )


@phase
def is_wanted(totals: Totals, kind: int) -> bool:
    return totals.first_sum[kind] >= 0


@phase
def add_targets(totals: Totals, radius: int, row: int, weight: Lanes, distance: Lanes) -> None:
    """Add targets of this total weight, at this distance, to a row. A lane with none must have 0 in both."""
    vectors, first = totals.vectors, row * NUM_SUMS
    vectors[first + REACH] += weight
    vectors[first + FARNESS] += weight * distance
    if is_wanted(totals, HARMONIC):
        vectors[first + HARMONIC] += where(distance > 0, weight / distance, 0)
    if is_wanted(totals, ECCENTRICITY):
        vectors[first + ECCENTRICITY] = maximum(vectors[first + ECCENTRICITY], distance)
    if is_wanted(totals, GRAVITY):
        vectors[first + GRAVITY] += weight * decayed(totals.gravity_decay[radius], distance)


@phase
def decayed(decay: float, distance: Lanes) -> Lanes:
    """Return exp(-decay · distance)."""
    return exponential(distance * -decay)


@phase
def store_totals(totals: Totals, radius: int, row: int, sources: ScalarBuffer, first: int, end: int) -> None:
    """Move a row, whose lanes belong to `sources[first:end]`, to the sums of its radius."""
    for kind in range(NUM_SUMS):
        first_sum, vector = totals.first_sum[radius * NUM_SUMS + kind], row * NUM_SUMS + kind
        for lane in range(end - first if first_sum >= 0 else 0):
            totals.sums[first_sum + sources[first + lane]] = totals.scalars[
                vector * totals.vectors.width + lane
            ]
        totals.vectors[vector] = 0
