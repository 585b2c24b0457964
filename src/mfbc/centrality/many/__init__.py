"""Betweenness of many graphs in one call, with the graphs shared among the threads.

- `betweenness`: `betweenness_many`, and the test of what it was given.
- `stack`: a (k, n, n) array, scored in chunks by compiled code.
- `separate`: any graphs, each scored by the code of a single call.
- `positions`: errors and warnings that name a graph's position.
- `pool`: runs groups of positions on the thread pool.
"""
