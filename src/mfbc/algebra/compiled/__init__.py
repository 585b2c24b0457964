"""The storage formats and the Numba kernels behind `Matrix`.

- `elements`: the type of an entry, as Python, NumPy and Numba each see it.
- `functions`: Python functions, compiled and inlined into the kernels.
- `lowering`: a store as kernels see it, and the intrinsics that they use.
- `blocks`: the intrinsics on SIMD blocks of entries, and the loop over their lanes.
- `store`: a matrix's entries, in compressed sparse rows (CSR) or as a full array.
- `recycling`: large arrays that reuse the memory of freed ones.
- `threads`: row-parallel execution, and its cancellation.
- `entrywise`: transform, sparsify, merge and reduce.
- `rearranging`: transpose, submatrices and look-ups.
- `rule`: the operators and the mask setting that define a product.
- `spgemm`: the sparse × sparse product, and the choice among the product's methods.
- `spmm`: the product of a well filled and a sparse matrix, in SIMD tiles.
- `bitset`: a hierarchical bitset, which lists the columns of a product's row in order.
"""
