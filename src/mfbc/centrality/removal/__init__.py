"""Removing the vertex or the edge with the highest betweenness, again and again.

- `communities`: `girvan_newman` and its result.
- `dismantling`: `dismantle` and its result.
- `loop`: the loop of both, which removes one element and rescores what that can have changed.
- `step`: the loop's compiled part, from one sweep to the next.
- `tournament`: the scores in a tournament tree, and the rule for ties.
- `remaining`: the graph that remains, and the search for the components and blocks that a removal touched.
- `region`: those blocks as a small problem, in buffers that last for the whole loop.
- `sweeps`: the lanes engine's sweeps on those buffers.
- `merging`: the removals undone in reverse, for the components' sizes and their modularity.
- `table`: a result in the form that the writers take.
"""
