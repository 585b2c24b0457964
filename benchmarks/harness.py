"""What every benchmark needs: a timer, a check of the scores, peak memory, the processor, and a table."""

import json
import math
import multiprocessing
import platform
import re
import resource
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, TypeVar
from unittest import mock

import numpy as np

from mfbc.graph.graph import Graph
from mfbc.runtime.processor import target, vector_unit
from mfbc.runtime.resources import usable_cores

Result = TypeVar("Result")


def timed(call: Callable[[], Result], runs: int = 3, enough: float = 2.0) -> tuple[float, Result]:
    """The best time of up to `runs` calls, and a result. It stops early once they took `enough` seconds."""
    times: list[float] = []
    while len(times) < runs and sum(times) < enough:
        began = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - began)
    return min(times), result


def agree(scores: Any, expected: Any) -> bool:
    return bool(np.allclose(scores, expected, rtol=1e-9, atol=1e-9))


def check(scores: Any, expected: Any, what: str) -> None:
    """End the benchmark unless the scores agree to 1e-9."""
    if np.shape(scores) != np.shape(expected) or not agree(scores, expected):
        sys.exit(f"{what}: the scores differ")


def in_own_process(function: Callable[..., Result], *arguments: Any) -> Result:
    """Call a module's function in a new interpreter, so that its peak memory and its threads are its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_bytes() -> int:
    """The most memory that this process has had."""
    if (status := Path("/proc/self/status")).exists():  # Unlike getrusage, this is not inherited.
        return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", status.read_text())[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def processor() -> str:
    details = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", details.read_text()) if details.exists() else []
    name = names[0] if names else platform.processor()
    return f"{name} ({target().name}), {usable_cores()} cores, {vector_unit()}"


def geometric_mean(values: Iterable[float]) -> float:
    return math.exp(np.mean([math.log(value) for value in values]))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table whose columns line up; all but the first are set to the right."""
    lines = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    for first, *rest in lines:
        print("|", " | ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]), "|", flush=True)


def save(path: Path | None, results: list[dict[str, Any]]) -> None:
    """Write the results so far as JSON, if a file was asked for."""
    if path:
        path.write_text(json.dumps({"processor": processor(), "results": results}, indent=1))


def random_sources(graph: Graph, count: int = 512) -> list[int]:
    """Vertices that have an edge."""
    return (
        np.random.default_rng(1).choice(np.flatnonzero(graph.arcs.degrees()), count, replace=False).tolist()
    )


def simple_edges(graph: Graph) -> tuple[Any, Any, Any]:
    """Each distinct pair once, with its weight or None: what a peer is given."""
    tails, heads, weights = graph.arcs.tails(), graph.arcs.head, graph.arcs.length
    once = slice(None) if graph.directed else tails < heads
    return tails[once], heads[once], None if weights is None else weights[once].astype(float)


def to_igraph(graph: Graph) -> tuple[Any, list[float] | None]:
    """The same graph in igraph, and its weights."""
    import igraph

    tails, heads, weights = simple_edges(graph)
    peer = igraph.Graph(graph.num_vertices, np.column_stack([tails, heads]), directed=graph.directed)
    return peer, None if weights is None else weights.tolist()


def to_networkit(graph: Graph) -> Any:
    import networkit

    networkit.setNumberOfThreads(usable_cores())
    tails, heads, weights = simple_edges(graph)
    peer = networkit.Graph(graph.num_vertices, weighted=graph.weighted, directed=graph.directed)
    ends = tails.astype(np.uint64), heads.astype(np.uint64)
    peer.addEdges(ends if weights is None else (weights, ends))
    return peer


def rustnx_betweenness(graph: Graph) -> Callable[..., list[float]]:
    """Return a function that scores the graph by rustnx, with NetworkX's options."""
    same = {"normalized": False, "weight": "weight" if graph.weighted else None}
    return rustnx_call(graph, "betweenness_centrality", same, {"k": 2})


def rustnx_call(
    graph: Graph, name: str, same: dict[str, Any], quick: dict[str, Any]
) -> Callable[..., list[float]]:
    """Convert the graph for rustnx, and return a function that calls NetworkX's `name` with `same`.

    NetworkX caches the conversion, which a first call with the `quick` options makes. The function fails if
    it converts again, so no time includes that.
    """
    import networkx as nx

    peer = nx.empty_graph(graph.num_vertices, nx.DiGraph if graph.directed else nx.Graph)
    tails, heads, weights = simple_edges(graph)
    if weights is None:
        peer.add_edges_from(zip(tails.tolist(), heads.tolist(), strict=True))
    else:
        peer.add_weighted_edges_from(zip(tails.tolist(), heads.tolist(), weights.tolist(), strict=True))
    function = partial(getattr(nx, name), peer, backend="rustnx", **same)
    function(**quick)
    refuse = mock.patch("rustnx.interface.convert_from_nx", side_effect=AssertionError("converted again"))

    def call(**options: Any) -> list[float]:
        with refuse, warnings.catch_warnings(action="ignore"):  # NetworkX warns that it uses its cache.
            return list(function(**options).values())

    return call
