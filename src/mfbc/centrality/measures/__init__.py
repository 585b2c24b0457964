"""Closeness and its family, and several measures at several radii in one run.

- `request`: the measures and radii that are asked for, validated.
- `problems`: the few problems that answer a request, with as many searches shared as can be.
- `driver`: runs those problems as one job, and turns their sums into an array for each column.
"""
