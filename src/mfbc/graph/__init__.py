"""Graphs as users give them, and the problem that an engine solves.

- `graph`: `Graph`, which holds the labels, the edges as given and the simple graph that they mean.
- `arcs`: adjacency in compressed sparse rows, and its construction from an edge list.
- `labels`: vertex labels, and the vectorised hash table that numbers them.
- `weights`: validation of edge weights, and which of them close an edge.
- `masks`: recognition of NumPy's masked arrays.
- `pairs`: the edges as given, grouped by the pair of vertices that they join.
- `lengths`: conversion of weights to lengths whose sums tie exactly.
- `problem`: `Problem` and `Engine`, the contract between the reductions, the engines and the driver.
- `zones`: the split of vertices that paths may start or end at, but not pass through.
- `traversal`: relabelling, transposition, breadth-first and depth-first search, strong components.
- `statistics`: connected components and an estimate of the diameter.
- `generators`: seeded R-MAT and uniform random graphs.
- `adapters`: conversion of arrays, lists, frames and other libraries' graphs.
- `lines`: layers of lines, such as streets, as graphs.
- `tables`: the interpreter that finds a table's ends, header and layout, for files and frames alike.
- `matrices`: what the entries of a matrix mean.
- `stacks`: compiled reading of many small dense matrices.
- `matrix_labels`: the matching of the labels on a matrix's two sides.
- `symmetry`: whether a matrix is symmetric, exactly or but for rounding.
- `columns`: recognition of the usual names of an edge table's columns.
- `coordinates`: recognition of vertex coordinates among attributes.
- `origin`: where a graph came from, and the summary of how it was read.
- `summary`: the clauses of the summary line that files and objects share.
- `scored`: the interface through which writers and pictures see a result.
"""
