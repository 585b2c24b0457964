"""The options with which Numba compiles every kernel and phase."""

import os

# The debug mode in which an index out of range in a kernel raises IndexError. It is read once, on import.
BOUNDSCHECK = os.environ.get("MFBC_BOUNDSCHECK", "") not in ("", "0")

# Compiled code releases the GIL, divides by zero as NumPy does, and has no runtime with which to allocate.
JIT_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
if BOUNDSCHECK:
    JIT_OPTIONS["boundscheck"] = True
# Numba's options for a function that is only ever called from a kernel, and inlined there.
INLINED = {**JIT_OPTIONS, "forceinline": True, "no_cpython_wrapper": True}
