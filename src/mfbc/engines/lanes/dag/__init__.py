"""The sweep in topological order, for graphs that are acyclic but for small strong components.

- `ordering`: the topological order, the test whether the graph suits it, and the order of the sources.
- `direction`: whether to search the graph or its transpose.
- `work`: how much the searches reach, and the expected work of each batch.
- `state`: one thread's buffers, as the kernel takes them.
- `distances`: the distances of a batch, over a bitset frontier.
- `counts`: the shortest-path DAG and the path counts, and the order of the steps within a cycle.
- `sweep`: the kernel, and its backward phase.
- `workspace`: allocates the buffers, and chooses the types of the distances and counts.
"""
