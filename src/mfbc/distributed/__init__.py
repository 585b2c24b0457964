"""Sparse matrices that are distributed over MPI ranks, and their communication-avoiding products.

world           the public names: `World`, `DistributedMatrix`, `Layout`, `forcing` and `squarest_grid`
matrix          `DistributedMatrix`, with the interface of `mfbc.algebra.Matrix`
operations      how its operations run on the blocks
context         the state that the matrices on one communicator share
layouts         block distributions: which rank holds which block of a matrix
layout_cache    a rank's blocks of one matrix, in each layout that was needed lately
shuffle         the computed permutation of rows and columns that balances the blocks
partitioned_row a broadcast operand of which each rank holds only its block's columns
in_parts        building a matrix in rounds, and column sums that stay partitioned
exchange        redistribution and sparse reduction of blocks, by one all-to-all
variants        the fifteen 1D, 2D and 3D variants of the product, and their layouts
summa           the SUMMA-style algorithm that runs any variant
cost_model      the α-β model of a product, and the tuner that picks its variant
search_plan     the layouts of an adjacency matrix and its transpose for a whole run of MFBC
spread_reading  the public name `read_spread`
"""
