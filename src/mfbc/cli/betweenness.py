"""`mfbc betweenness`: its flags, and which of them go together."""

import warnings
from typing import Annotated

from mfbc.cli import options
from mfbc.cli.options import MACHINE, OUTPUT, flag
from mfbc.cli.reading import ReadingFlags, at_most_one, given, with_reading_flags
from mfbc.errors import InputError

# The headings of the help.
SCORES = "What is scored"
ESTIMATE = "Estimating instead"

DEFAULT_ROWS_SHOWN = 10


@with_reading_flags
def betweenness_command(
    file: options.File,
    *,
    top: Annotated[int | None, flag(OUTPUT, "Only the N highest. A terminal shows 10.", metavar="N")] = None,
    output: options.Output = None,
    plot: options.Plot = None,
    names: options.Names = False,
    stats: Annotated[bool, flag(OUTPUT, "Report times, speed and traffic.", "--stats")] = False,
    reading: ReadingFlags,
    edges: Annotated[bool, flag(SCORES, "Score edges, not vertices.", "--edges")] = False,
    normalized: Annotated[bool, flag(SCORES, "Divide by the number of pairs.", "--normalized")] = False,
    endpoints: Annotated[bool, flag(SCORES, "A path counts for its two ends too.", "--endpoints")] = False,
    cutoff: Annotated[float | None, flag(SCORES, "Only pairs at a distance up to D.", metavar="D")] = None,
    sources: Annotated[
        str | None, flag(SCORES, "Only paths from these labels; weights may follow.", metavar="FILE")
    ] = None,
    targets: Annotated[
        str | None, flag(SCORES, "Only paths to these labels; weights may follow.", metavar="FILE")
    ] = None,
    demand: Annotated[
        str | None, flag(SCORES, "Weigh pairs: origin, destination, amount; or TNTP.", metavar="FILE")
    ] = None,
    no_halve: Annotated[bool, flag(SCORES, "Undirected: count each trip in full.", "--no-halve")] = False,
    samples: Annotated[int | None, flag(ESTIMATE, "Sample K sources.", metavar="K")] = None,
    epsilon: Annotated[
        float | None, flag(ESTIMATE, "Keep every normalised error below E.", metavar="E")
    ] = None,
    settle: Annotated[int | None, flag(ESTIMATE, "Sample until the top K is settled.", metavar="K")] = None,
    delta: Annotated[
        float | None, flag(ESTIMATE, "The chance that either fails. Default: 0.1.", metavar="P")
    ] = None,
    seed: Annotated[int | None, flag(ESTIMATE, "The same seed gives the same estimate.", metavar="N")] = None,
    threads: options.Threads = None,
    memory: options.Memory = None,
    engine: Annotated[
        str | None, flag(MACHINE, "auto (default), lanes, hierarchy, grid or algebra.", metavar="E")
    ] = None,
    replication: Annotated[int | None, flag(MACHINE, "Copies of the graph under MPI.", metavar="C")] = None,
    batch_size: Annotated[int | None, flag(MACHINE, "Sources in a batch.", metavar="N")] = None,
    checkpoint: Annotated[
        str | None, flag(MACHINE, "Save progress here, and resume.", metavar="PATH")
    ] = None,
    progress: options.Progress = False,
    no_mpi: options.NoMpi = False,
) -> None:
    """Score the vertices or edges of a graph.

    A terminal shows the highest scores. A pipe gets all of them as CSV, highest first.
    """
    at_most_one({"--edges": edges, "--endpoints": endpoints})
    at_most_one({"--samples": samples, "--epsilon": epsilon})
    at_most_one({"--samples": samples, "--settle": settle})
    if delta is not None and epsilon is None and settle is None:
        raise InputError("--delta goes with --epsilon or --settle")
    sampling = {"samples": samples, "epsilon": epsilon, "top": settle, "delta": delta, "seed": seed}
    if list(given(sampling)) == ["seed"]:
        raise InputError("--seed goes with --samples, --epsilon or --settle; exact scores are not random")
    scoring = {"normalized": normalized, "endpoints": endpoints, "cutoff": cutoff, "engine": engine}
    scoring |= {"threads": threads, "memory": memory, "replication": replication, "batch_size": batch_size}
    scoring |= {"checkpoint": checkpoint, "progress": progress}
    list_files = {"sources": sources, "targets": targets, "demand": demand}

    from mfbc.cli.job import BetweennessJob
    from mfbc.cli.results import Outputs
    from mfbc.mpi.binding import idle_cores_warning

    if warning := idle_cores_warning(threads):
        warnings.warn(warning, stacklevel=1)
    outputs = Outputs(
        output=output, plot=plot, top=top, stats=stats, names=names, shown=top or settle or DEFAULT_ROWS_SHOWN
    )
    BetweennessJob(
        reading=reading,
        edges=edges,
        scoring=given(scoring) | ({"halve": False} if no_halve else {}),
        sampling=given(sampling),
        list_files=given(list_files),
        outputs=outputs,
    ).run()
