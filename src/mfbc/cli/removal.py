"""`mfbc communities` and `mfbc dismantle`: their flags."""

from typing import Annotated

from mfbc.cli import options
from mfbc.cli.options import flag
from mfbc.cli.reading import ReadingFlags, given

REMOVED = "What is removed"  # A heading of the help.


def communities_command(
    file: options.File,
    *,
    communities: Annotated[
        int | None, flag(REMOVED, "Stop at K communities. Default: the best by modularity.", metavar="K")
    ] = None,
    output: options.Output = None,
    plot: options.Plot = None,
    names: options.Names = False,
    reading: ReadingFlags,
    threads: options.Threads = None,
    memory: options.Memory = None,
    progress: options.Progress = False,
    no_mpi: options.NoMpi = False,
) -> None:
    """Find communities by Girvan and Newman's method.

    It removes the edge with the highest betweenness, again and again. A terminal shows the largest
    communities. A pipe gets the community of every vertex as CSV.

    Lengths choose the shortest paths only. With --strength, the weights also count in the modularity.
    """
    from mfbc.cli.removal_job import RemovalJob

    machine = given({"threads": threads, "memory": memory, "progress": progress})
    RemovalJob(reading, machine, output, plot, names).communities(communities)


def dismantle_command(
    file: options.File,
    *,
    count: Annotated[int | None, flag(REMOVED, "Stop after N removals. Default: all.", metavar="N")] = None,
    edges: Annotated[bool, flag(REMOVED, "Remove edges, not vertices.", "--edges")] = False,
    output: options.Output = None,
    plot: options.Plot = None,
    names: options.Names = False,
    reading: ReadingFlags,
    threads: options.Threads = None,
    memory: options.Memory = None,
    progress: options.Progress = False,
    no_mpi: options.NoMpi = False,
) -> None:
    """Remove the highest scorers, and see the graph break.

    The scores are computed again after each removal. A terminal shows the first removals, with the size of
    the largest component after each. A pipe gets all of them as CSV.
    """
    from mfbc.cli.removal_job import RemovalJob

    machine = given({"threads": threads, "memory": memory, "progress": progress})
    RemovalJob(reading, machine, output, plot, names).dismantle(count, edges)
