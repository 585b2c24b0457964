"""Scores that say how they were estimated, and how far they can be trusted."""

from dataclasses import dataclass, replace
from typing import Any

from mfbc.centrality.scores import EdgeScores, Report, Scores
from mfbc.graph.graph import Graph
from mfbc.runtime.arrays import Floats


@dataclass(frozen=True)
class SamplingInfo:
    """The sample and the guarantee behind an estimate. The fields become attributes of `Estimate`."""

    guarantee: str
    samples: int
    seed: int
    exact: bool = False
    epsilon: float | None = None
    delta: float | None = None


class Estimate(Scores):
    """Estimated betweenness scores, with what was sampled and how far they can be trusted.

    `estimate_betweenness` returns one. It is a read-only mapping with every method of `Scores`.
    With `edges=True` it is also an `EdgeScores`, keyed by (tail, head).

    Attributes
    ----------
    guarantee : str
        What was sampled and what follows from it, in a sentence.
    samples : int
        The number of sources, or of shortest paths, that the scores are made of.
    seed : int
        The seed of the sample. Pass it again to get the same estimate.
    exact : bool
        Whether every source was searched from after all, so that the scores are exact.
    epsilon : float or None
        With probability 1 − `delta`, every normalised score is within this of its exact value.
        It is 0 for exact scores, and None for a sample of sources.
    delta : float or None
        The probability with which the guarantee may fail. It is 0 for exact scores, and None for a
        sample of sources.
    standard_error : Scores or None
        With `samples`, the standard error of each score, under the same keys; otherwise None.
        The errors are NaN if the sample is one source, or fits one batch of a given `batch_size`.
        `write` adds them as a column.

    See Also
    --------
    `Scores` : The methods that rank, convert, write and plot the scores.

    Examples
    --------
    >>> import mfbc
    >>> path = mfbc.Graph.from_edges(range(100), range(1, 101))
    >>> estimate = mfbc.estimate_betweenness(path, samples=20, seed=1)
    >>> estimate.guarantee
    'Unbiased estimates from 20 of 101 sources (seed 1), with standard errors from 20 groups of them.'
    >>> estimate.samples, estimate.exact, estimate.epsilon
    (20, False, None)

    Vertex 25 lies between 25 × 75 pairs. Its estimate is within two standard errors of that.

    >>> abs(estimate[25] - 25 * 75) < 2 * estimate.standard_error[25]
    True

    The seed repeats the estimate.

    >>> mfbc.estimate_betweenness(path, samples=20, seed=estimate.seed) == estimate
    True
    """

    guarantee: str
    samples: int
    seed: int
    exact: bool
    epsilon: float | None
    delta: float | None
    standard_error: Scores | None = None

    def value_columns(self) -> dict[str, Floats]:
        """Return the columns of a table: the scores, and their standard errors if there are any."""
        errors = {} if self.standard_error is None else {"standard_error": self.standard_error.to_numpy()}
        return super().value_columns() | errors

    def row_columns(self) -> dict[str, Floats]:
        """Return the columns of a layer. A row of several edges has an upper bound on its standard error."""
        errors = {} if self.standard_error is None else self.standard_error.row_columns()
        return super().row_columns() | dict(zip(["standard_error"], errors.values(), strict=False))


class EdgeEstimate(Estimate, EdgeScores):
    """Estimated scores of edges."""


def new_estimate(
    graph: Graph,
    values: Floats,
    errors: Floats | None = None,
    *,
    edges: bool,
    info: SamplingInfo,
    report: Report,
) -> Estimate:
    """Wrap scaled scores and their standard errors, and add the guarantee to the report's notes.

    The arrays are indexed by vertex. With `edges` they are indexed by arc, and each arc has the whole
    score of its edge.
    """
    report = replace(report, notes=(*report.notes, info.guarantee))
    construct: Any = EdgeEstimate.from_arcs if edges else Estimate
    estimate: Estimate = construct(graph, values, report)
    vars(estimate).update(vars(info))
    if errors is not None:
        estimate.standard_error = (EdgeScores.from_arcs if edges else Scores)(graph, errors, report)
    return estimate
