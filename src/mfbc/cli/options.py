"""The flags that several commands share."""

from typing import Annotated, NamedTuple

# Headings of the help.
MACHINE = "Using the machine"
OUTPUT = "Output"


class Flag(NamedTuple):
    """The annotation from which `mfbc.cli.commands` makes an option or an argument."""

    section: str | None  # Its heading in the help.
    text: str
    names: tuple[str, ...] = ()  # By default the parameter's name, with hyphens.
    metavar: str | None = None
    show_default: bool = False
    is_argument: bool = False


def flag(
    section: str | None, text: str, *names: str, metavar: str | None = None, show_default: bool = False
) -> Flag:
    """Declare an option with the help `text`, listed under the heading `section`."""
    return Flag(section, text, names, metavar, show_default)


def file_argument(text: str) -> Flag:
    """Declare the argument FILE, with the help `text`."""
    return Flag(None, text, metavar="FILE", is_argument=True)


File = Annotated[str, file_argument("A graph, or - for standard input.")]

_FORMATS = ".csv .tsv .json .parquet .xlsx .graphml .gexf; a layer also as .gpkg .geojson .shp .fgb"
Output = Annotated[str | None, flag(OUTPUT, f"Write {_FORMATS}", "-o", "--output", metavar="OUT")]
Plot = Annotated[str | None, flag(OUTPUT, "Draw a picture: .png .svg .pdf", metavar="PNG")]
Names = Annotated[bool, flag(OUTPUT, "Add the vertices' names to a table of ids.", "--names")]

Progress = Annotated[bool, flag(MACHINE, "Report progress in a log too.", "--progress")]
Threads = Annotated[int | None, flag(MACHINE, "Threads a process. Default: every core.", metavar="N")]
# `mfbc.cli.app` acts on this flag before the command line is parsed.
NO_MPI = "--no-mpi"
NoMpi = Annotated[bool, flag(MACHINE, "Under mpiexec or srun, run alone in each process.", NO_MPI)]
Memory = Annotated[
    str | None, flag(MACHINE, "Budget of a process, such as 4G. Default: half of all.", metavar="SIZE")
]
