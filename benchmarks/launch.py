"""Calls a function on real MPI ranks, and brings back what the first returned."""

import os
import pickle
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from mfbc.mpi.startup import launched_ranks


def on_ranks(size: int, function: Callable[..., Any], *arguments: Any, launcher: str | None = None) -> Any:
    """`function(ranks, *arguments)`. `launcher` is a command with {} for the size, such as "srun -n {}"."""
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    start = shlex.split(launcher.replace("{}", str(size))) if launcher else [mpiexec, "-n", str(size)]
    module = sys.modules[function.__module__].__spec__.name
    # The call is left in the working folder, which the nodes of a cluster share.
    with tempfile.TemporaryDirectory(dir="." if launcher else None) as folder:
        note = Path(folder) / "call"
        note.write_bytes(pickle.dumps((module, function.__name__, arguments)))
        command = [*start, sys.executable, "-m", "benchmarks.launch", note]
        environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
        subprocess.run(command, check=True, stdin=subprocess.DEVNULL, env=environment)
        return pickle.loads(note.read_bytes())


def _serve(note: Path) -> None:
    module, name, arguments = pickle.loads(note.read_bytes())
    ranks = launched_ranks()
    with ranks.together():
        result = getattr(import_module(module), name)(ranks, *arguments)
    if ranks.rank == 0:
        note.write_bytes(pickle.dumps(result))


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
