"""The flags that several commands share."""

from typing import Annotated, Any

import typer

MACHINE = "Using the machine"  # A heading of the help.


def flag(section: str | None, text: str, *names: str, **more: Any) -> Any:
    """Declare an option with the help `text`, listed under the heading `section`."""
    return typer.Option(*names, help=text, rich_help_panel=section, show_default=False, **more)


File = Annotated[str, typer.Argument(metavar="FILE", help="A graph, or - for standard input.")]

Threads = Annotated[int | None, flag(MACHINE, "Threads a process. Default: every core.", metavar="N")]
# `mfbc.cli.app` acts on this flag before the command line is parsed.
NO_MPI = "--no-mpi"
NoMpi = Annotated[bool, flag(MACHINE, "Under mpiexec or srun, run alone in each process.", NO_MPI)]
Memory = Annotated[
    str | None, flag(MACHINE, "Budget of a process, such as 4G. Default: half of all.", metavar="SIZE")
]
