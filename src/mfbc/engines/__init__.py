"""The engines, which sum the dependencies of a `Problem`'s sources behind the `Engine` protocol.

- `lanes`: the default engine. Each process holds the whole graph and searches from one source per SIMD lane.
- `hierarchy`: the default on road networks. Nearby sources share their searches on a contraction hierarchy.
- `grid`: CA-MFBC. The graph is partitioned over a grid of MPI ranks, and only the frontiers move.
- `algebra`: the paper's Algorithms 1 to 3 as sparse matrix products, in one process or on many ranks.
  `algebra_parts` runs it on a partitioned graph, and `algebra_memory` is its memory model.
"""
