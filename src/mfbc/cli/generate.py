"""`mfbc generate`: seeded random graphs."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from mfbc.cli.options import NoMpi
from mfbc.cli.terminal import say, standard_output, unsilence_messages
from mfbc.mpi.launcher import launch

if TYPE_CHECKING:
    from mfbc.graph.graph import Graph

generate_app = typer.Typer(help="Write a seeded random graph.", no_args_is_help=True)

Degree = Annotated[int, typer.Option(metavar="K", help="Edges drawn for each vertex; repeats are merged.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same graph.")]
Weighted = Annotated[bool, typer.Option("--weighted", help="Add whole weights from 1 to 100.")]
Directed = Annotated[bool, typer.Option("--directed", help="Make the edges one-way.")]
Output = Annotated[
    str, typer.Option("-o", "--output", metavar="OUT", help="A table or a graph file; - is standard output.")
]


@generate_app.command("rmat")
def rmat_command(
    scale: Annotated[int, typer.Option(metavar="S", help="There are 2^S vertices.")],
    degree: Degree = 16,
    seed: Seed = 0,
    weighted: Weighted = False,
    directed: Directed = False,
    output: Output = "-",
    no_mpi: NoMpi = False,
) -> None:
    """A graph with skewed degrees: R-MAT with the Graph500 parameters."""
    from mfbc.graph import generators

    _write(lambda: generators.rmat(scale, degree, seed=seed, weighted=weighted, directed=directed), output)


@generate_app.command("uniform")
def uniform_command(
    vertices: Annotated[int, typer.Option("-n", "--vertices", metavar="N", help="The number of vertices.")],
    degree: Degree = 16,
    seed: Seed = 0,
    weighted: Weighted = False,
    directed: Directed = False,
    output: Output = "-",
    no_mpi: NoMpi = False,
) -> None:
    """A graph in which every edge is as likely as any other."""
    from mfbc.graph import generators

    _write(
        lambda: generators.uniform(vertices, degree, seed=seed, weighted=weighted, directed=directed), output
    )


def _write(make: Callable[[], "Graph"], output: str) -> None:
    """Generate the graph and write it. A bad path is refused before generating.

    Under a launcher only rank 0 prints the graph, but each rank writes the file that it was given. To agree
    on fewer writers they would need MPI, which a later command of the same launch could not start again.
    """
    from mfbc.formats import writers
    from mfbc.graph.origin import counted
    from mfbc.runtime.files import is_stream

    if output == "-":
        if not launch().rank:
            with standard_output() as stream:
                writers.stream_graph(make(), stream)
    elif not (launch().rank and is_stream(output)):
        unsilence_messages()  # This rank's path may be its own, and so may its error.
        writers.check_output(output)
        writers.write_graph(graph := make(), output)
        say(f"Wrote {counted(graph.num_edges, 'edge')} to {output}")
