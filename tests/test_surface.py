"""The public surface: every name, argument and flag that a release or its docs teach.

`python -m tests.test_surface > tests/surface.txt` pins an addition. A line may be added or may grow, but
none may shrink: what is released must keep working.
"""

import inspect
import operator
import re
import tempfile
from importlib import import_module
from pathlib import Path

import mfbc
import mfbc.algebra
import mfbc.distributed.world
from mfbc.algebra import MIN, Matrix, Monoid
from mfbc.cli.app import app
from mfbc.distributed.world import Layout, World

MODULES = {
    "mfbc": [*mfbc.__all__, "__version__"],
    "mfbc.algebra": [*mfbc.algebra.__all__, "mfbc"],
    "mfbc.distributed.world": mfbc.distributed.world.__all__,
    "mfbc.distributed.spread_reading": ["read_spread"],
    "mfbc.errors": ["EdgeError", "InputError"],
}
# The classes that users call. The others are made by functions.
CONSTRUCTED = Matrix, Monoid, World, mfbc.algebra.Multpath, mfbc.algebra.Centpath
TABLE = "to_pandas to_geopandas write plot __getitem__ __iter__ __len__ _repr_html_"
RESULT = f"graph report top to_numpy {TABLE}"
ESTIMATE = "guarantee samples seed exact epsilon delta standard_error"


def described(name, value):
    """The name, with the arguments if it is something that users call."""
    if not inspect.isroutine(value) and not any(value is kind for kind in CONSTRUCTED):
        return name
    signature = inspect.signature(value)
    bare = [argument.replace(annotation=argument.empty) for argument in signature.parameters.values()]
    shown = signature.replace(parameters=bare, return_annotation=signature.empty)
    return name + re.sub(r"<[^<>]*>", "...", str(shown))


def objects():
    """(title, object, attribute names). Many attributes exist only on an instance, so these are real ones."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "edges.txt")).write_text("a b\nb c\n")
        graph = mfbc.read(path)
    scores = mfbc.betweenness(graph)
    yield "Graph", graph, "from_edges from_object from_lines num_vertices num_edges weighted directed origin"
    yield "Graph.origin", graph.origin, "summary"
    yield "Scores", scores, f"{RESULT} name"
    yield "Scores.report", scores.report, "traffic"
    yield "EdgeScores", mfbc.edge_betweenness(graph), f"{RESULT} per_edge"
    yield "Estimate", mfbc.estimate_betweenness(graph, samples=2, seed=1), f"{RESULT} {ESTIMATE}"
    table = mfbc.centralities(graph, ["reach"])
    yield "Centralities", table, f"graph report {TABLE}"
    statistics = "mean_distance global_efficiency diameter radius reachable_pairs"
    yield "PathStatistics", mfbc.path_statistics(graph), statistics
    paths = mfbc.shortest_paths(graph, ["a"])
    yield "ShortestPaths", paths, "sources vertices distances counts log10_counts __getitem__"
    removals = "graph removed scores to_pandas write plot"
    yield "Communities", mfbc.girvan_newman(graph), f"{removals} modularity count partition best"
    yield "Dismantling", mfbc.dismantle(graph), f"{removals} largest_component largest_at_start"

    A = Matrix.from_entries([0], [1], [1.0], (2, 2), MIN)
    matrix_names = " ".join(name for name in dir(Matrix) if name[0] != "_") + " shape monoid __getitem__"
    yield "Matrix", A, f"{matrix_names} __matmul__"
    yield "Matrix.entries", A.entries(), "rows columns values"
    yield "Monoid", MIN, "check __getitem__"
    yield "maximum_flow", mfbc.algebra.maximum_flow(A, 0, 1), "value flow source_side"

    world = World(None)
    distributed = world.spread(A)
    local_only = r"\b(from_\w+|is_dense)\b"
    yield "World", world, "matrix spread used"
    own_names = "own_entries layout redistribute choices made_by __matmul__"
    yield "DistributedMatrix", distributed, f"{re.sub(local_only, '', matrix_names)} {own_names}"
    yield "Layout", Layout.on_grid((1, 1)), "on_grid"
    choice = distributed.choices(distributed, MIN, operator.add)[0]
    yield "DistributedMatrix.choices", choice, "variant seconds words messages redistributed memory fits"


def surface():
    for module, names in MODULES.items():
        yield from (described(f"{module}.{name}", getattr(import_module(module), name)) for name in names)
    for title, instance, names in objects():
        for name in names.split():
            value = getattr(instance, name)
            yield described(f"{title}.{name}", getattr(type(instance), name, value))
    commands = [("mfbc", app)]
    for name, command in commands:
        yield " ".join([name, *sorted(flag for option in command.params for flag in option.opts)])
        commands += [(f"{name} {word}", inner) for word, inner in getattr(command, "commands", {}).items()]


def test_the_public_surface_is_the_pinned_one():
    pinned = Path(__file__).with_name("surface.txt").read_text(encoding="utf-8")
    assert list(surface()) == pinned.splitlines()


def test_results_are_instances_of_the_exported_classes():
    results = {title: instance for title, instance, _ in objects()}
    classes = "Scores EdgeScores Estimate Centralities PathStatistics ShortestPaths Communities Dismantling"
    for name in classes.split():
        assert type(results[name]) is getattr(mfbc, name)


if __name__ == "__main__":
    print(*surface(), sep="\n")
