"""Exact reductions: each turns a problem into a cheaper one, and lifts its sums back to the original's.

Read `base` first, for the notation. The quoted keys are the names under which checkpoints store them.

- `base`: the notation, the `Reduced` contract, subproblems and exact sums of weights.
- `pipeline`: the order of the reductions, and when they are worth their cost.
- `small_runs`: the two reductions that can pay in a run of a few milliseconds.
- `normalize`: symmetry detection, idle sources and targets, transposition ("symmetry", "idle", "reversal").
- `dominated_arcs`: removal of weighted arcs that no shortest path uses ("detours").
- `dense_arcs`: the same for the small dense matrices of a stack, outside the pipeline.
- `degree_one`: degree-1 peeling ("trees").
- `components`: closed forms on connected components ("components").
- `single_successor`: one search for many sources of out-degree 1 ("funnels", "circuits").
- `biconnected`: decomposition into biconnected components ("blocks").
- `twins`: merging of structurally equivalent vertices ("twins").
- `staged`: one search for each unordered pair, on a graph that shrinks; the next two build on it.
- `bfs_shells`: stages by distance from a peripheral vertex ("shells").
- `simplicial`: stages by simplicial-vertex elimination ("cliques").
- `one_end`: one search for each unordered pair, on a small-world graph that stays whole ("ranks").
"""
