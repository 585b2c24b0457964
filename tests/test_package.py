"""What holds for the package as a whole: its layers, its start-up and its docstrings."""

import ast
import doctest
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest

import mfbc

SOURCE = Path(mfbc.__file__).parent
MODULES = {
    ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted(SOURCE.rglob("*.py"))
}
WITH_EXAMPLES = [name for name, path in MODULES.items() if re.search(rb"(?m)^ *>>> ", path.read_bytes())]
# From the bottom up. A package imports only from the rows before its own.
LAYERS = [
    ["_version", "errors"],
    ["runtime"],
    ["simd"],
    ["graph"],
    ["pictures"],
    ["mpi"],
    ["algebra"],
    ["formats"],
    ["distributed"],
    ["engines"],
    ["reductions"],
    ["centrality"],
    ["prediction"],
    ["cli", "nx_backend"],
    ["__init__", "__main__"],
]


def imports(module):
    """The modules of mfbc that this one imports anywhere: inside functions and for type checking too."""
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
            names = [name if name in MODULES else node.module for name in names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name for name in names if name in MODULES)


def package(module):
    return [*module.split("."), "__init__"][1]


def test_imports_point_only_downward():
    layer = {name: height for height, names in enumerate(LAYERS) for name in names}
    upward = [
        f"{module} imports {other}"
        for module in MODULES
        for other in imports(module)
        if package(other) != package(module) and layer[package(other)] >= layer[package(module)]
    ]
    assert upward == []


def test_no_modules_import_each_other():
    TopologicalSorter({module: set(imports(module)) for module in MODULES}).prepare()  # Raises for a cycle.


@pytest.mark.parametrize(
    "code", ["import mfbc", "sys.argv[1:] = ['--help']; from mfbc.cli import main; main()"]
)
def test_importing_and_asking_for_help_load_nothing_heavy(code):
    script = f"import atexit, sys; atexit.register(lambda: print(*sys.modules)); {code}"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "mfbc" in loaded.split()
    assert not {"numba", "mpi4py", "polars", "scipy"} & set(loaded.split())


@pytest.mark.parametrize("flags", ["", "--edges", "--weighted", "--strength"])
def test_a_warm_run_on_a_small_file_loads_nothing_heavy(flags, tmp_path):
    (tmp_path / "tiny.csv").write_text("source,target,weight\na,b,1.5\nb,c,7\nc,d,3\nb,d,11\nd,e,1\n")
    script = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); import mfbc.__main__"
    line = [sys.executable, "-c", script, "betweenness", str(tmp_path / "tiny.csv"), *flags.split()]
    for _ in ("may compile", "warm"):
        loaded = set(subprocess.run(line, capture_output=True, text=True, check=True).stdout.split())
    assert "mfbc.engines.lanes.engine" in loaded
    libraries = {"numba", "scipy", "pandas", "polars", "matplotlib", "networkx", "mpi4py", "openpyxl", "rich"}
    assert not loaded & {*libraries, "numpy.ma", "numpy.random", "mfbc.reductions.pipeline", "mfbc.algebra"}


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_in_docstrings_hold(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # Examples may write files.
    outcome = doctest.testmod(import_module(module), optionflags=doctest.ELLIPSIS)
    assert outcome.attempted
    assert not outcome.failed
