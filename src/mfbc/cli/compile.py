"""`mfbc compile`: fill the cache of compiled kernels ahead of time."""

import time
from contextlib import suppress
from typing import Annotated

from mfbc.cli.options import NoMpi, flag
from mfbc.cli.terminal import print_facts


def compile_command(
    small: Annotated[
        bool, flag(None, "Only the general kernels, which score graphs of a few thousand vertices.")
    ] = False,
    no_mpi: NoMpi = False,
) -> None:
    """Compile the kernels now, so that no later run stops for it."""
    from mfbc.centrality.run.progress import format_seconds, show_progress
    from mfbc.cli.exercises import exercises
    from mfbc.runtime.compilation.code_cache import cache_folder
    from mfbc.runtime.files import check_writable
    from mfbc.runtime.processor import target

    began, folder = time.perf_counter(), cache_folder()
    with suppress(OSError):  # The check below then names the cause.
        folder.mkdir(parents=True, exist_ok=True)
    check_writable(folder / "kernels")
    before, calls = set(folder.glob("*/*.code")), exercises(small)
    with show_progress(True, "Compiling") as update:
        for done, call in enumerate(calls):
            update(done, len(calls))
            call()
    compiled = len(set(folder.glob("*/*.code")) - before)
    print_facts(
        [
            ("Compiled", f"{compiled} kernels in {format_seconds(time.perf_counter() - began)}"),
            ("For the processor", target().name),
            ("Stored in", folder),
        ]
    )
