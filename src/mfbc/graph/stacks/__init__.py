"""Stacks of small dense adjacency matrices, read by compiled code a *chunk* of matrices at a time.

`mfbc.graph.matrices` and `mfbc.graph.lengths` define what a matrix means. The kernels here reach the same
decisions for all usual matrices. They only flag the others, among them all with an error, as *irregular*, and
leave them to that code. So no message is written twice, and no rare case.

- `chunk`: the buffers of a chunk, and the steps of reading one.
- `entries`: which entries are arcs, and what is doubtful about that.
- `lengths`: the lengths of the arcs, and how their sums compare.
"""
