"""The Numba types and intrinsics behind `mfbc.simd.vector` and `mfbc.simd.buffers`.

- `vector`: the vector type and its operations.
- `buffers`: the buffer type, with its loads and stores.
- `llvm_ir`: the LLVM instructions behind the vector operations, and extended-exponent ("wide") floats.
"""
