"""Closeness and its family, and several measures at several radii in one run.

- `functions`: the public functions `centralities`, `closeness`, `harmonic` and `eccentricity`.
- `statistics`: the public function `path_statistics`, and its result.
- `table`: `Centralities`, the result with a column for each measure and radius.
- `selection`: a user's measures and cutoffs as a request, with the names of its columns.
- `request`: the measures and radii that are asked for, validated.
- `problems`: the few problems that answer a request, with as many searches shared as can be.
- `driver`: runs those problems as one job, and turns their sums into an array for each column.
"""
