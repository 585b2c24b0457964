"""The NetworkX backend. Every `import networkx` loads this module, so it imports nothing.

- `interface`: the entry point, with all that NetworkX looks up by name.
- `choice`: which calls the backend takes, and which it leaves to NetworkX.
- `betweenness`, `distances`: the functions that NetworkX dispatches to, with its signatures.
- `scaling`: the factors that each version of NetworkX puts on the sums of betweenness.
- `converted`: the backend's graph object, which NetworkX caches.
- `structure`: a NetworkX graph's adjacency as arrays, and its unscaled betweenness.
- `distance_graph`: the weights on which distances agree with NetworkX's, and the measures on them.
"""

# The functions of each kind, with their parameters up to the last that decides who takes a call.
BETWEENNESS = {
    "betweenness_centrality": ("G", "k"),
    "betweenness_centrality_subset": ("G", "sources"),
    "edge_betweenness_centrality": ("G", "k"),
    "edge_betweenness_centrality_subset": ("G", "sources"),
}
DISTANCES = {
    "average_shortest_path_length": ("G", "weight"),
    "closeness_centrality": ("G", "u", "distance"),
    "eccentricity": ("G", "v", "sp", "weight"),
    "global_efficiency": ("G",),
    "harmonic_centrality": ("G", "nbunch", "distance", "sources"),
}


def backend_info() -> dict[str, object]:
    """Describe the backend to NetworkX, which adds this to the documentation of its functions."""
    threads = {"additional_parameters": {"threads : int, optional": "The default is every core on offer."}}
    ties = "Weights tie as the decimals that they print as; an infinite one closes its edge."
    limits = "Searches from every node. Any weights must be attributes that are finite and not negative."
    return {
        "backend_name": "mfbc",
        "project": "mfbc",
        "package": "mfbc",
        "short_summary": "Exact betweenness, closeness and path lengths on vector lanes and threads.",
        "functions": dict.fromkeys(BETWEENNESS, threads | {"additional_docs": ties})
        | dict.fromkeys(DISTANCES, threads | {"additional_docs": limits}),
    }
