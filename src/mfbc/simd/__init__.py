"""Explicit SIMD for kernels.

- `kinds`: the types of lanes.
- `vector`: the operations on vectors: arithmetic, comparisons, masks and horizontal reductions.
- `buffers`: arrays of scalars or vectors as bare pointers, prefetching, and an arena allocator.
- `lowering`: what Numba makes of both. It is imported only when a kernel is compiled.
"""
