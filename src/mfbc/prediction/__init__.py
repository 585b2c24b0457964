"""Predictions of the time and memory that a run will take.

- `local`: a run in this process, extrapolated from a sample of its tasks, for `mfbc info`.
- `cluster`: a run on many ranks, from the cost model, for `mfbc plan`.
- `algebra`: a dry run of CTF-MFBC, which gives its traffic.
- `frontiers`: the sizes of the frontiers and products in that run, from a sample of searches.
- `calibration`: the fit of the cost model's constants to this machine, for `mfbc tune`.
"""
