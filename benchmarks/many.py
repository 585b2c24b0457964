"""A stack of weighted connectomes beside a loop over igraph's graphs, which are already built.

python -m benchmarks.many [MATRIX.csv ...]
"""

import argparse
from pathlib import Path
from typing import Any

import igraph
import numpy as np

import mfbc
from benchmarks.harness import check, print_table, processor, timed

TARGET = 6
# Each subject's strengths are the matrix's times exp(SPREAD · z), for a standard normal z.
SPREAD = 0.3


def generated(n: int, density: float) -> Any:
    """Regions at random points of a cube. Strength falls with distance, and the weakest pairs are dropped."""
    rng = np.random.default_rng(1)
    points = rng.random((n, 3))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    upper = np.triu(np.exp(-3 * distances) * rng.lognormal(0, SPREAD, (n, n)), 1)
    upper[upper < np.quantile(upper[upper > 0], 1 - density)] = 0
    return upper + upper.T


def subjects(matrix: Any, count: int) -> Any:
    """A stack of symmetric variations of a matrix, without its negative entries."""
    noise = np.random.default_rng(2).lognormal(0, SPREAD, (count, *matrix.shape))
    upper = np.triu(matrix.clip(0) * noise, 1)
    return upper + upper.transpose(0, 2, 1)


def with_lengths(strengths: Any) -> igraph.Graph:
    tails, heads = np.nonzero(np.triu(strengths))
    lengths = (1 / strengths[tails, heads]).tolist()
    return igraph.Graph(len(strengths), np.column_stack([tails, heads]), edge_attrs={"length": lengths})


def measure(name: str, stack: Any) -> tuple[list[str], float]:
    """Return a row of the table, and the ratio that the target is about."""
    peers = [with_lengths(matrix) for matrix in stack]
    theirs, expected = timed(lambda: [peer.betweenness(weights="length") for peer in peers])
    calls = (
        lambda part: [mfbc.betweenness(matrix, strength=True, progress=False).to_numpy() for matrix in part],
        lambda part: mfbc.betweenness_many(part, strength=True, progress=False, threads=1),
        lambda part: mfbc.betweenness_many(part, strength=True, progress=False),
    )
    times = []
    for call in calls:
        call(stack[:1])  # Compiles.
        seconds, scores = timed(lambda call=call: call(stack))
        check(scores, expected, name)
        times.append(seconds)
    sizes = f"{stack.shape[1]:,}", f"{peers[0].ecount():,}"
    ratio = theirs / times[-1]
    return [name, *sizes, *(f"{seconds:.3g}" for seconds in (theirs, *times)), f"{ratio:.1f}×"], ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="*", type=Path, help="matrices of strengths; the default is generated")
    parser.add_argument("--count", type=int, default=200, help="the matrices in a stack")
    arguments = parser.parse_args()
    matrices = {file.name.partition(".")[0]: np.loadtxt(file, delimiter=",") for file in arguments.files}
    matrices = matrices or {"sparse": generated(100, 0.2), "full": generated(100, 1)}
    results = [measure(name, subjects(matrix, arguments.count)) for name, matrix in matrices.items()]
    print(f"{processor()}; igraph {igraph.__version__}; {arguments.count} matrices in a stack")
    header = ["Matrix", "Vertices", "Edges", "igraph, s", "Loop, s", "One thread, s", "Stack, s", "Ratio"]
    print_table(header, [row for row, _ in results])
    print(f"target of {TARGET}×: {'met' if min(ratio for _, ratio in results) >= TARGET else 'missed'}")


if __name__ == "__main__":
    main()
