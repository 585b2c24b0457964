"""`mfbc generate`: seeded random graphs."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Annotated

from mfbc.cli.options import NoMpi, flag
from mfbc.cli.terminal import say, standard_output, unsilence_messages
from mfbc.mpi.launcher import launch

if TYPE_CHECKING:
    from mfbc.graph.graph import Graph

_flag = partial(flag, None, show_default=True)

Degree = Annotated[int, _flag("Edges drawn for each vertex; repeats are merged.", metavar="K")]
Seed = Annotated[int, _flag("The same seed gives the same graph.", metavar="N")]
Weighted = Annotated[bool, _flag("Add whole weights from 1 to 100.")]
Directed = Annotated[bool, _flag("Make the edges one-way.")]
Output = Annotated[
    str, _flag("A table or a graph file; - is standard output.", "-o", "--output", metavar="OUT")
]


def rmat_command(
    scale: Annotated[int, _flag("There are 2^S vertices.", metavar="S")],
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


def uniform_command(
    vertices: Annotated[int, _flag("The number of vertices.", "-n", "--vertices", metavar="N")],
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
