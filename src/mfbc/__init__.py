"""Exact betweenness centrality by Maximal Frontier Betweenness Centrality (Solomonik et al., SC17).

The public names load on first use, so that `import mfbc` brings in neither Numba nor MPI.

The packages follow, from the top layer down. None imports from one that is listed before it.

- `cli`, `nx_backend`: the `mfbc` command, and the NetworkX backend.
- `prediction`: the time and memory that a run will take.
- `centrality`: the public functions, their results, and the scheduling of a run.
- `reductions`: exact transformations that leave a smaller graph to search.
- `engines`: the implementations of the searches, which sum the dependencies of sources.
- `distributed`: sparse matrices that are distributed over MPI ranks.
- `formats`: readers and writers of files.
- `algebra`: sparse matrices over monoids, and the paper's algorithms in terms of them.
- `mpi`: collectives, failure propagation, and graphs that are partitioned over ranks.
- `pictures`: plots of scores.
- `graph`: the graph types, the rules for lengths, and traversals.
- `simd`: vector types for the compiled kernels.
- `runtime`: compilation, machine resources and safe file output.
- `errors`: the exceptions and warnings.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mfbc._version import __version__ as __version__
    from mfbc.centrality.betweenness import betweenness as betweenness
    from mfbc.centrality.betweenness import edge_betweenness as edge_betweenness
    from mfbc.centrality.estimates.estimate import estimate_betweenness as estimate_betweenness
    from mfbc.centrality.estimates.results import Estimate as Estimate
    from mfbc.centrality.many.betweenness import betweenness_many as betweenness_many
    from mfbc.centrality.measures.functions import centralities as centralities
    from mfbc.centrality.measures.functions import closeness as closeness
    from mfbc.centrality.measures.functions import eccentricity as eccentricity
    from mfbc.centrality.measures.functions import harmonic as harmonic
    from mfbc.centrality.measures.statistics import PathStatistics as PathStatistics
    from mfbc.centrality.measures.statistics import path_statistics as path_statistics
    from mfbc.centrality.measures.table import Centralities as Centralities
    from mfbc.centrality.removal.communities import Communities as Communities
    from mfbc.centrality.removal.communities import girvan_newman as girvan_newman
    from mfbc.centrality.removal.dismantling import Dismantling as Dismantling
    from mfbc.centrality.removal.dismantling import dismantle as dismantle
    from mfbc.centrality.scores import EdgeScores as EdgeScores
    from mfbc.centrality.scores import Scores as Scores
    from mfbc.centrality.shortest_paths import ShortestPaths as ShortestPaths
    from mfbc.centrality.shortest_paths import shortest_paths as shortest_paths
    from mfbc.errors import GuessWarning as GuessWarning
    from mfbc.errors import InputError as InputError
    from mfbc.errors import ZeroCycleWarning as ZeroCycleWarning
    from mfbc.formats.reading import read as read
    from mfbc.graph.graph import Graph as Graph

_MODULE_OF = {
    "Centralities": "mfbc.centrality.measures.table",
    "Communities": "mfbc.centrality.removal.communities",
    "Dismantling": "mfbc.centrality.removal.dismantling",
    "EdgeScores": "mfbc.centrality.scores",
    "Estimate": "mfbc.centrality.estimates.results",
    "Graph": "mfbc.graph.graph",
    "GuessWarning": "mfbc.errors",
    "InputError": "mfbc.errors",
    "PathStatistics": "mfbc.centrality.measures.statistics",
    "Scores": "mfbc.centrality.scores",
    "ShortestPaths": "mfbc.centrality.shortest_paths",
    "ZeroCycleWarning": "mfbc.errors",
    "__version__": "mfbc._version",
    "betweenness": "mfbc.centrality.betweenness",
    "betweenness_many": "mfbc.centrality.many.betweenness",
    "centralities": "mfbc.centrality.measures.functions",
    "closeness": "mfbc.centrality.measures.functions",
    "dismantle": "mfbc.centrality.removal.dismantling",
    "eccentricity": "mfbc.centrality.measures.functions",
    "edge_betweenness": "mfbc.centrality.betweenness",
    "estimate_betweenness": "mfbc.centrality.estimates.estimate",
    "girvan_newman": "mfbc.centrality.removal.communities",
    "harmonic": "mfbc.centrality.measures.functions",
    "path_statistics": "mfbc.centrality.measures.statistics",
    "read": "mfbc.formats.reading",
    "shortest_paths": "mfbc.centrality.shortest_paths",
}

# A star import must not overwrite the importer's own version.
__all__ = sorted(_MODULE_OF.keys() - {"__version__"})


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'mfbc' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(_MODULE_OF[name]), name)
    return value


def __dir__() -> list[str]:
    return sorted(_MODULE_OF)
