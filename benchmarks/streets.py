"""Street layers from file to file, beside cityseer; and how reading, joining and writing grow.

The layers are GeoParquet files of single lines in a projection in metres.
"""

import argparse
import json
import re
import subprocess
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import shapely

import mfbc
from benchmarks import cityseer_streets
from benchmarks.cityseer_streets import junction_graph
from benchmarks.harness import check, print_table, processor, timed

RADII = 400, 800, 1600
TARGET = 10  # cityseer's time over mfbc's.
COPIES = 10
MAX_GROWTH = 1.5  # The time for a line among all the copies, over that in one.
SNAP_METRES = 1
# For each of cityseer's routes, mfbc's flags that score the same kind of thing.
ROUTES = {"segments": ["--edges"], "junctions": []}
PHASES = "reading", "prepare", "sweep", "writing"

Row = list[object]


def run(*arguments: object) -> subprocess.CompletedProcess[str]:
    job = subprocess.run(
        [sys.executable, "-P", *map(str, arguments)], capture_output=True, text=True, check=False
    )
    if job.returncode:
        sys.exit(job.stderr)
    return job


def time_mfbc(source: Path, output: Path, flags: list[str]) -> tuple[float, dict[str, float]]:
    """The seconds of the whole process, the median of three, and those of its phases."""
    measures = "--measures", "betweenness,closeness", "--cutoff", ",".join(map(str, RADII))
    command = partial(run, "-m", "mfbc", "centrality", source, *flags, *measures, "-o", output, "--stats")
    command()  # This fills the cache of compiled kernels.
    seconds, job = sorted((timed(command, runs=1) for _ in range(3)), key=lambda pair: pair[0])[1]
    return seconds, {
        name: float(value) for name, value in re.findall(r"^  (\w+) +(\S+) s$", job.stderr, re.M)
    }


def time_cityseer(source: Path, output: Path, route: str) -> tuple[float, dict[str, float]]:
    """The seconds of one whole process, and those of its phases."""
    seconds, job = timed(partial(run, cityseer_streets.__file__, route, source, output, *RADII), runs=1)
    return seconds, json.loads(job.stdout)


def by_igraph(source: Path, measure: str, radius: int) -> np.ndarray:
    """A measure on a graph that is built here, without mfbc. Junctions are in the order of their places."""
    import igraph

    frame = geopandas.read_parquet(source)
    points, *ends = junction_graph(frame)
    graph = igraph.Graph(len(points), np.column_stack(ends))
    return np.nan_to_num(getattr(graph, measure)(weights=frame.length.tolist(), cutoff=radius))


def check_by_igraph(source: Path, lines: Any, junctions: Any) -> None:
    """End the benchmark unless all columns of mfbc's two files are igraph's."""
    _, tails, heads = junction_graph(lines)
    with ProcessPoolExecutor() as pool:
        jobs = {
            (measure, radius): pool.submit(by_igraph, source, measure, radius)
            for radius in reversed(RADII)
            for measure in ("betweenness", "edge_betweenness", "closeness")
        }
    for radius in RADII:
        closeness = jobs["closeness", radius].result()
        for frame, measure, expected in (
            (junctions, "betweenness", jobs["betweenness", radius].result()),
            (junctions, "closeness", closeness),
            (lines, "betweenness", jobs["edge_betweenness", radius].result()),
            (lines, "closeness", (closeness[tails] + closeness[heads]) / 2),
        ):
            check(frame[f"{measure}_{radius}"].to_numpy(), expected, f"{source.stem}, {measure} at {radius}")


def agreement(ours: dict[str, Any], theirs: dict[str, Any], radius: int) -> list[str]:
    """How far cityseer's scores are from mfbc's: on the same junctions, and by rank on its own segments."""
    peer, cells = theirs["junctions"], []
    for measure, values in (
        ("closeness", (peer[f"cc_density_{radius}"] / peer[f"cc_farness_{radius}"]).fillna(0)),
        ("betweenness", peer[f"cc_betweenness_{radius}"]),
    ):
        exact = ours["junctions"][f"{measure}_{radius}"].to_numpy()
        cells.append(f"{np.abs(values.to_numpy() - exact).sum() / exact.sum():.1e}")
        cells.append(f"{np.isclose(values, exact, rtol=0.01, atol=0).mean():.1%}")
    lines = ours["segments"][f"betweenness_{radius}"]  # cityseer's rows keep the numbers of the input's.
    return [*cells, f"{lines.corr(theirs['segments'][f'cc_betweenness_{radius}'], method='spearman'):.2f}"]


def beside_cityseer(sources: list[Path], folder: Path) -> None:
    totals: list[Row] = []
    phases: list[Row] = []
    scores: list[Row] = []
    output = folder / "scored.parquet"
    for source in sources:
        ours, theirs = {}, {}
        for route, flags in ROUTES.items():
            seconds, own = time_mfbc(source, output, flags)
            ours[route] = geopandas.read_parquet(output).reset_index(drop=True)
            peer_seconds, peer = time_cityseer(source, output, route)
            theirs[route] = geopandas.read_parquet(output)
            ratio, name = peer_seconds / seconds, f"{source.stem}, {route}"
            parts = peer["preparation"], peer["computation"]
            times = (f"{each:.1f}" for each in (peer_seconds, *parts, peer_seconds - sum(parts)))
            verdict = "met" if ratio >= TARGET else "missed"
            totals.append(
                [name, f"{len(theirs[route]):,}", *times, f"{seconds:.2f}", f"{ratio:.1f}x", verdict]
            )
            parts = [own[phase] for phase in PHASES]
            phases.append([name, *(f"{each:.2f}" for each in (*parts, seconds - sum(parts)))])
        places = ours["junctions"].get_coordinates()
        ours["junctions"] = ours["junctions"].iloc[np.lexsort((places.y, places.x))]
        check_by_igraph(source, ours["segments"], ours["junctions"])
        scores += [[f"{source.stem}, {radius} m", *agreement(ours, theirs, radius)] for radius in RADII]
    peer_header = "cityseer's nodes", "cityseer, s", "preparation", "computation", "the rest"
    print_table(["layer", *peer_header, "mfbc, s", "ratio", "target"], totals)
    print_table(["mfbc's phases, s", *PHASES, "the rest"], phases)
    differences = "closeness, difference", "within 1%", "betweenness, difference", "within 1%"
    print_table(["beside cityseer", *differences, "segments, rank correlation"], scores)


def tiled(frame: Any, copies: int) -> Any:
    """Copies of a layer, one above the other, so that they stay within the projection's zone."""
    step = 1.01 * (frame.total_bounds[3] - frame.total_bounds[1])
    moved = (
        shapely.transform(frame.geometry.array, partial(np.add, (0, copy * step))) for copy in range(copies)
    )
    return pd.concat([frame.set_geometry(lines, crs=frame.crs) for lines in moved], ignore_index=True)


def step_seconds(frame: Any, folder: Path, runs: int) -> tuple[dict[str, float], list[int]]:
    """The seconds of each step on a layer, and the numbers of vertices of the graphs that the steps made."""
    scores = mfbc.centralities(
        mfbc.Graph.from_lines(frame), ["betweenness", "closeness"], cutoff=100, edges=True
    )
    steps = {
        "join": partial(mfbc.Graph.from_lines, frame),
        f"join, --snap {SNAP_METRES}": partial(mfbc.Graph.from_lines, frame, snap=SNAP_METRES),
        "join, --split": partial(mfbc.Graph.from_lines, frame, split=True),
    }
    seconds, vertices = {}, []
    for name, suffix in ("GeoParquet", "parquet"), ("GeoPackage", "gpkg"):
        path = folder / f"tiled.{suffix}"
        steps[f"write {name}"] = partial(_write_anew, scores, path)
        steps[f"read {name} and join"] = partial(mfbc.read, path)
    for name, step in steps.items():
        seconds[name], graph = timed(step, runs, enough=5)
        vertices += [graph.num_vertices] if graph else []
    return seconds, vertices


def _write_anew(scores: mfbc.Centralities, path: Path) -> None:
    path.unlink(missing_ok=True)
    scores.write(path)


def growth(source: Path, folder: Path) -> None:
    frame = geopandas.read_parquet(source)
    (one, few), (all_copies, many) = (step_seconds(tiled(frame, count), folder, 3) for count in (1, COPIES))
    if not np.allclose(many, np.multiply(few, COPIES), rtol=1e-4):
        sys.exit(f"the copies were joined differently: {few} vertices, and {many}")
    rows = []
    for step, seconds in all_copies.items():
        verdict = "met" if seconds <= MAX_GROWTH * COPIES * one[step] else "missed"
        rows.append([step, f"{one[step]:.2f}", f"{seconds:.2f}", f"{seconds / one[step]:.1f}x", verdict])
    sizes = (f"{count * len(frame):,} lines, s" for count in (1, COPIES))
    print_table([source.stem, *sizes, "growth", "target"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("layers", type=Path, nargs="*", help="score these beside cityseer")
    parser.add_argument("--growth", type=Path, metavar="LAYER", help=f"time this and {COPIES} copies of it")
    arguments = parser.parse_args()
    if not arguments.layers and not arguments.growth:
        parser.error("name a layer")
    print(processor())
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore", category=mfbc.GuessWarning):
        if arguments.layers:
            beside_cityseer(arguments.layers, Path(folder))
        if arguments.growth:
            growth(arguments.growth, Path(folder))


if __name__ == "__main__":
    main()
