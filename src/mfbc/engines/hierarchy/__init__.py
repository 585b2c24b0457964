"""The hierarchy engine: exact betweenness on road networks in less than quadratic time.

Sources that lie close together see the distant network alike. The engine turns the graph into one acyclic
search graph, and for each cell of sources folds away what they all see alike. It then splits the cell and
folds again, so that the smallest cells are swept on a small fraction of the graph.
docs/explanation/hierarchy.md has a drawing, and the argument for why this is exact.

- `engine`: `HierarchyEngine`.
- `choice`: which problems suit it.
- `ties`: the comparison of the lengths of parts of paths.
- `contraction`: vertex elimination with shortcuts that count paths.
- `hierarchy`: the finished hierarchy, and the unpacking of flow from its shortcuts.
- `partition`: the nested cells of sources.
- `dag`: the stack of acyclic search graphs, and the first of them.
- `distances`: the pass that finds the tight arcs of a batch.
- `folding`: the search graph of a cell, made from that of its parent, and the way back.
- `sweep`: the dependencies of the sources of a smallest cell.
- `measures`: distance measures, folded and swept in place of the dependencies.
- `traversal`: the kernel that walks the tree of cells.
- `workspace`: one thread's buffers.
"""
