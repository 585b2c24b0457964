"""`mfbc betweenness`: its flags, and which of them go together."""

from typing import Annotated

from mfbc.cli import options
from mfbc.cli.options import flag
from mfbc.cli.reading import ReadingFlags, at_most_one, given
from mfbc.cli.scoring import SCORES, MachineFlags, OutputFlags, QueryFlags
from mfbc.errors import InputError

ESTIMATE = "Estimating instead"  # A heading of the help.


def betweenness_command(
    file: options.File,
    *,
    outputs: OutputFlags,
    reading: ReadingFlags,
    query: QueryFlags,
    cutoff: Annotated[float | None, flag(SCORES, "Only pairs at a distance up to D.", metavar="D")] = None,
    samples: Annotated[int | None, flag(ESTIMATE, "Sample K sources.", metavar="K")] = None,
    epsilon: Annotated[
        float | None, flag(ESTIMATE, "Keep every normalised error below E.", metavar="E")
    ] = None,
    settle: Annotated[int | None, flag(ESTIMATE, "Sample until the top K is settled.", metavar="K")] = None,
    delta: Annotated[
        float | None, flag(ESTIMATE, "The chance that either fails. Default: 0.1.", metavar="P")
    ] = None,
    seed: Annotated[int | None, flag(ESTIMATE, "The same seed gives the same estimate.", metavar="N")] = None,
    machine: MachineFlags,
    no_mpi: options.NoMpi = False,
) -> None:
    """Score the vertices or edges of a graph.

    A terminal shows the highest scores. A pipe gets all of them as CSV, highest first.
    """
    for name, value in {"--samples": samples, "--epsilon": epsilon, "--settle": settle}.items():
        at_most_one({"--decay": query.decay, name: value})
    at_most_one({"--samples": samples, "--epsilon": epsilon})
    at_most_one({"--samples": samples, "--settle": settle})
    if delta is not None and epsilon is None and settle is None:
        raise InputError("--delta goes with --epsilon or --settle")
    sampling = {"samples": samples, "epsilon": epsilon, "top": settle, "delta": delta, "seed": seed}
    if list(given(sampling)) == ["seed"]:
        raise InputError("--seed goes with --samples, --epsilon or --settle; exact scores are not random")

    from mfbc.cli.job import ScoringJob

    ScoringJob.of(reading, query, machine, outputs, given({"cutoff": cutoff}), given(sampling)).run()
