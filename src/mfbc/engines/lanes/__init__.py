"""The lanes engine: Brandes' algorithm on batches of up to 64 sources, one source in each SIMD lane.

- `engine`: fits the lanes and threads to the memory budget, and groups the batches into tasks.
- `prepare`: chooses the kernel and its width from the graph, and estimates the work of each batch.
- `ordering`: reorders the vertices so that the sources of a batch lie close together.
- `workspace`: one thread's buffers, and the retries that keep path counts from overflowing.
- `dependencies`: the dependency recurrence, and the arguments that all kernels take.
- `ranks`: a problem whose pairs the multi-source BFS counts from one end.
- `stacks`: the label-correcting search on each matrix of a stack, from one kernel.
- `bfs`: direction-optimizing multi-source BFS, for unweighted graphs of small diameter.
- `sssp`: batched label-correcting search, for weighted graphs and those of large diameter.
- `dag`: the sweep in topological order, for graphs that are acyclic but for small strong components.
- `measures`: distance measures, several radii and decay.
"""
