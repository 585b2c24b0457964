"""The flags that `mfbc betweenness` and `mfbc centrality` share, in a group for each heading of the help."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

from mfbc.cli import options
from mfbc.cli.options import MACHINE, OUTPUT, flag
from mfbc.cli.reading import at_most_one, given
from mfbc.errors import InputError

SCORES, POINTS = "What is scored", "Layers of points"  # Headings of the help.


@dataclass(frozen=True)
class OutputFlags:
    """Where the scores go."""

    top: Annotated[int | None, flag(OUTPUT, "Only the N highest. A terminal shows 10.", metavar="N")] = None
    output: options.Output = None
    plot: options.Plot = None
    names: options.Names = False
    stats: Annotated[bool, flag(OUTPUT, "Report times, speed and traffic.", "--stats")] = False


@dataclass(frozen=True)
class QueryFlags:
    """What is scored, and which pairs count."""

    edges: Annotated[bool, flag(SCORES, "Score edges, not vertices.", "--edges")] = False
    normalized: Annotated[bool, flag(SCORES, "Divide betweenness by the number of pairs.")] = False
    endpoints: Annotated[bool, flag(SCORES, "A path counts for its two ends too.", "--endpoints")] = False
    decay: Annotated[
        float | None, flag(SCORES, "Weigh a pair at the distance d by exp(-B*d).", metavar="B")
    ] = None
    sources: Annotated[
        str | None, flag(SCORES, "Only paths from these labels or points.", metavar="FILE")
    ] = None
    targets: Annotated[str | None, flag(SCORES, "Only paths to these labels or points.", metavar="FILE")] = (
        None
    )
    demand: Annotated[
        str | None, flag(SCORES, "Weigh pairs: origin, destination, amount; or TNTP.", metavar="FILE")
    ] = None
    no_halve: Annotated[bool, flag(SCORES, "Undirected: count each trip in full.", "--no-halve")] = False
    source_layer: Annotated[str | None, flag(POINTS, "The layer in --sources.", metavar="NAME")] = None
    source_weight: Annotated[
        str | None, flag(POINTS, "Its column of weights, or none.", metavar="COLUMN")
    ] = None
    target_layer: Annotated[str | None, flag(POINTS, "The layer in --targets.", metavar="NAME")] = None
    target_weight: Annotated[
        str | None, flag(POINTS, "Its column of weights, or none.", metavar="COLUMN")
    ] = None

    def __post_init__(self) -> None:
        at_most_one({"--edges": self.edges, "--endpoints": self.endpoints})
        for keyword in self.point_flags():
            role, _, option = keyword.partition("_")
            if f"{role}s" not in self.files():
                raise InputError(f"--{role}-{option} needs --{role}s")

    def keywords(self) -> dict[str, Any]:
        """Return the library's keywords for the flags that were given, but for `edges` and the files."""
        keywords = given({"normalized": self.normalized, "endpoints": self.endpoints, "decay": self.decay})
        return keywords | ({"halve": False} if self.no_halve else {})

    def point_flags(self) -> dict[str, str]:
        """Return the flags that were given for layers of points, by the names of their fields."""
        return given(
            {name: value for name, value in asdict(self).items() if name.endswith(("_layer", "_weight"))}
        )

    def files(self) -> dict[str, str]:
        """Return the paths that were given, by the library's keywords for their contents."""
        return given({"sources": self.sources, "targets": self.targets, "demand": self.demand})


@dataclass(frozen=True)
class MachineFlags:
    """How the run is carried out."""

    threads: options.Threads = None
    memory: options.Memory = None
    engine: Annotated[
        str | None, flag(MACHINE, "auto (default), lanes, hierarchy, grid or algebra.", metavar="E")
    ] = None
    replication: Annotated[int | None, flag(MACHINE, "Copies of the graph under MPI.", metavar="C")] = None
    batch_size: Annotated[int | None, flag(MACHINE, "Sources in a batch.", metavar="N")] = None
    checkpoint: Annotated[str | None, flag(MACHINE, "Save progress here, and resume.", metavar="PATH")] = None
    progress: options.Progress = False

    def keywords(self) -> dict[str, Any]:
        """Return the library's keywords for the flags that were given."""
        return given(asdict(self))
