"""The public functions, and everything between them and an engine.

- `betweenness`: `betweenness` and `edge_betweenness`.
- `measures`: closeness and its family, and several measures at several radii.
- `many`: `betweenness_many`, for a stack of matrices or an iterable of graphs.
- `shortest_paths`: distances and shortest-path counts from given sources.
- `query`: the options that change the scores, validated and turned into a `Problem`.
- `driver`: the steps from a graph to its scores.
- `partitioned`: the same steps for a graph that is partitioned over MPI ranks.
- `partitioned_scores`: the results of such a run, gathered or in pages.
- `scores`: the result mappings, and the report on a run.
- `views`: a result as a DataFrame, and as a table in a notebook.
- `run`: planning, scheduling, progress and checkpoints.
- `estimates`: betweenness estimated from sampled sources or paths.
- `removal`: `girvan_newman` and `dismantle`, which score again after each removal.
"""
