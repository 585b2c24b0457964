"""The kernels for a problem with `Measures`: sums over distances, several radii, and decay.

- `totals`: each lane's running sums of the distance measures, which all kernels and the hierarchy share.
- `bit_parallel`: BFS from up to 512 sources at once, for distance measures without lengths.
- `sweeps`: the label-correcting search, once for all radii, with or without the dependencies.
- `workspace`: one thread's buffers for each of the three kernels.
"""
