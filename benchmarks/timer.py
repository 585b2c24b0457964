"""Times mfbc in a process of its own, which may import it from another checkout.

`Timer` runs this file as a script and sends it each graph as arrays, so that every checkout gets the same
problem however it reads files. The script therefore imports nothing from `benchmarks`, and uses only mfbc's
public interface.
"""

import os
import pickle
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import mfbc

THIS_CHECKOUT = Path(__file__).parents[1]
# A run that had to compile is repeated, unless it took longer than this. Then that time is subtracted.
MAX_SECONDS_TO_REPEAT = 20


class Run(NamedTuple):
    seconds: float
    scores: np.ndarray
    engine: str
    phases: dict[str, float]
    compiling: float  # The seconds of compilation, which `seconds` leaves out.
    peak: int | None  # The most bytes that the process has had, where the system tells.


class Timer:
    """A process that holds one graph at a time, and scores it on request. Use it in a `with` statement."""

    def __init__(self, checkout: Path = THIS_CHECKOUT) -> None:
        source = checkout.resolve() / "src"
        environment = {**os.environ, "PYTHONPATH": str(source)}
        self.process = subprocess.Popen(
            [sys.executable, "-P", __file__], stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment
        )
        if not Path(pickle.load(self.process.stdout)).is_relative_to(source):
            self.__exit__()
            sys.exit(f"{source} holds no mfbc")

    def __enter__(self) -> "Timer":
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.communicate()

    def load(self, graph: mfbc.Graph, part: np.ndarray, engine: str = "auto") -> None:
        """Hand over a graph, after a run on the subgraph of the vertices `part` to load the kernels."""
        number = np.full(graph.num_vertices, -1)
        number[part] = np.arange(len(part))
        tails, heads = number[graph.tails], number[graph.heads]
        kept = (tails >= 0) & (heads >= 0)
        weights = graph.weights[kept] if graph.weighted else None
        self._ask("load", len(part), tails[kept], heads[kept], weights, graph.directed)
        self._ask("run", engine)
        self._ask("load", graph.num_vertices, graph.tails, graph.heads, graph.weights, graph.directed)

    def run(self, engine: str = "auto") -> Run:
        """Time one call, from the built graph to its scores."""
        run = Run(*self._ask("run", engine))
        if run.compiling and run.seconds < MAX_SECONDS_TO_REPEAT:
            return Run(*self._ask("run", engine))
        return run

    def _ask(self, *request: Any) -> Any:
        pickle.dump(request, self.process.stdin)
        self.process.stdin.flush()
        return pickle.load(self.process.stdout)


def _run(graph: mfbc.Graph, engine: str) -> tuple[Any, ...]:
    from numba.core.event import install_timer

    compiling: list[float] = []
    with install_timer("numba:compiler_lock", compiling.append):
        began = time.perf_counter()
        scores = mfbc.betweenness(graph, engine=engine, progress=False)
        seconds = time.perf_counter() - began - sum(compiling)
    status = Path("/proc/self/status")
    peak = 1024 * int(status.read_text().split("VmHWM:")[1].split()[0]) if status.exists() else None
    return seconds, scores.to_numpy(), scores.report.engine, scores.report.seconds, sum(compiling), peak


def _serve() -> None:
    answer, graph = mfbc.__file__, None
    while True:
        pickle.dump(answer, sys.stdout.buffer)
        sys.stdout.flush()
        command, *arguments = pickle.load(sys.stdin.buffer)
        if command == "load":
            n, *edges, directed = arguments
            answer, graph = None, mfbc.Graph.from_edges(*edges, directed=directed, vertices=np.arange(n))
        else:
            answer = _run(graph, *arguments)


if __name__ == "__main__":
    _serve()
