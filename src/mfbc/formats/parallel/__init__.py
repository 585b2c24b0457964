"""Reading a file in parts, one on each MPI rank.

- `reading`: `read_spread`, and the counting of a file that is too large to load.
- `rank_part`: the collective operations that the readers need.
- `labels`: those on the labels, above all their merging into one numbering.
"""
