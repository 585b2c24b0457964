"""The *kind* of a vector is the type of its lanes: a NumPy type's name, or `WIDE`."""

WIDE = "wide"  # A float with an extended exponent; see `mfbc.simd.lowering.llvm_ir`.
