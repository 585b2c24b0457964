"""A problem whose pairs of sources may be counted from one end, as `mfbc.reductions.one_end` explains."""

from dataclasses import dataclass, field, replace

import numpy as np

from mfbc.graph.problem import Problem
from mfbc.runtime.arrays import Ids


@dataclass(frozen=True, eq=False)
class RankedProblem(Problem):
    """A problem whose sums stay the same if each pair of sources (s, t) weighs 1 + sign(rank(t) - rank(s)).

    The multi-source BFS multiplies by that factor, and other kernels do not. The sums of *some* of the
    sources do depend on it, so all sources of a stage must have the same kernel, in a resumed run too.
    """

    # By vertex: a positive rank for a source, and 0 for any other vertex.
    ranks: Ids = field(default_factory=lambda: np.zeros(0, np.int32))

    def split(self) -> list[Problem]:
        stages = zip(super().split(), np.split(self.ranks, self.stages), strict=True)
        return [replace(stage, ranks=ranks) for stage, ranks in stages]  # type: ignore[call-arg]
