"""A rank's share of the peak memory, for the whole command: python -m benchmarks.memory [NUMBER ...]

The share is the largest rank's peak over that of a single rank, each less its peak on a tiny file.
The numbers choose among `RUNS`, from 1.
"""

import io
import sys
import tempfile
from contextlib import redirect_stderr
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.harness import check, peak_bytes, print_table, random_sources
from benchmarks.launch import on_ranks
from mfbc.cli.app import run
from mfbc.formats.writers import write_graph
from mfbc.graph.generators import rmat
from mfbc.mpi.communicator import Communicator

SEED, SOURCES = 1, 8
GRID, ALGEBRA = "--replication 1", "--engine algebra"
# The middle graph only compiles the narrow kernels, so that no measured run holds the compiler.
TINY, MIDDLE = (5, 4), (16, 1)
MIB = 1 << 20


class Run(NamedTuple):
    flags: str
    ranks: int
    size: tuple[int, int]  # Of the R-MAT graph.
    suffix: str
    target: float | None


RUNS = [
    Run(GRID, 4, (18, 64), "csv", 0.35),
    Run(ALGEBRA, 4, (18, 64), "csv", 0.4),
    Run(GRID, 16, (21, 4), "csv", 0.2),
    Run(GRID, 4, (18, 64), "parquet", 0.35),
    Run(f"{GRID} --edges", 4, (18, 16), "csv", None),
]


def peak_of_command(ranks: Communicator, line: str) -> int:
    with redirect_stderr(io.StringIO()) as said:
        if run(line.split()):
            raise RuntimeError(said.getvalue())
    return max(ranks.allgather_object(peak_bytes()))


@cache
def input_files(folder: Path, size: tuple[int, int], suffix: str) -> str:
    """Write a graph and its sources, and return the arguments that name them."""
    graph, stem = rmat(*size, seed=SEED), folder / "{}-{}".format(*size)
    write_graph(graph, f"{stem}.{suffix}")
    stem.with_suffix(".txt").write_text("\n".join(map(str, random_sources(graph, SOURCES))))
    return f"{stem}.{suffix} --sources {stem}.txt"


def peaks(folder: Path, case: Run, ranks: int) -> tuple[float, float, np.ndarray]:
    """Return the peak MiB on the tiny graph and on the large one, and the latter's rows by their labels."""
    *_, tiny, large = (
        on_ranks(
            ranks,
            peak_of_command,
            f"betweenness {input_files(folder, size, case.suffix)} {case.flags} -o {folder}/scores.csv",
        )
        for size in (MIDDLE, TINY, TINY, case.size)
    )
    table = np.loadtxt(folder / "scores.csv", delimiter=",", skiprows=1)
    return tiny / MIB, large / MIB, table[np.lexsort(table[:, :-1].T)]


def main(numbers: list[int]) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for case in [RUNS[number - 1] for number in numbers] or RUNS:
            (tiny_one, one, expected), (tiny, many, scores) = (
                peaks(Path(folder), case, ranks) for ranks in (1, case.ranks)
            )
            check(scores, expected, f"{case.ranks} ranks")
            net = one - tiny_one, many - tiny
            figures = *(f"{mib:.0f}" for mib in net), f"{net[1] / net[0]:.2f}", case.target or ""
            rows.append((case.flags, f"R-MAT {case.size}, {case.suffix}", case.ranks, *figures))
    print(f"Peak MiB of the largest rank, less that on a tiny file; {SOURCES} sources")
    print_table(["flags", "file", "ranks", "one rank", "largest rank", "share", "target"], rows)


if __name__ == "__main__":
    main([int(argument) for argument in sys.argv[1:]])
