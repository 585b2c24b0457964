"""The `mfbc` command.

- `app`: the table of commands, the exit status and signal handling.
- `commands`: the making of a command from a function's signature.
- `betweenness`, `centrality`: the flags of these two commands. `scoring` has those that they share.
- `job`: the run of either, from checking its files to writing the scores.
- `agreement`: the check that all ranks were given one job, and the choice of those that write.
- `results`: the output of scores and of `--stats`.
- `removal`, `removal_job`: the flags and the runs of `mfbc communities` and `mfbc dismantle`.
- `info`, `plan`, `tune`, `generate`, `compile`: the other commands.
- `exercises`: the calls by which `mfbc compile` meets each kernel.
- `reading`: the flags that say how to read a graph file.
- `options`: the other flags that several commands share.
- `terminal`: messages and tables.

A command imports slow libraries inside its body, so that `--help` is prompt. The docstring of a command's
function is its help text.
"""

import gc
import os
import sys
from typing import NoReturn

# At Python's default of 700, garbage collections during the imports take a tenth of a run on a small file.
OBJECTS_BETWEEN_COLLECTIONS = 100_000


def main() -> NoReturn:
    """Run the command line in `sys.argv`, and exit with its status."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    # Starting OpenBLAS's threads takes a tenth of NumPy's import, and only a picture has work for them.
    if not any(argument.startswith("--plot") for argument in sys.argv):
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        from mfbc.cli.app import run
    except KeyboardInterrupt:
        sys.exit(130)
    status = run(sys.argv[1:])
    gc.freeze()  # Skip the collection at exit, which would traverse all of Numba's objects.
    sys.exit(status)
