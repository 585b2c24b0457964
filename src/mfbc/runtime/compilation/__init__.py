"""From a kernel's Python source to a call of its machine code. `mfbc.runtime.jit` is the way in.

These modules serve every call, and do not import Numba:

- `options`: what Numba is told, and the debug mode.
- `frames`: a call's arguments as a key of their types and a block of 64-bit words.
- `machine_code`: loads an object file, and calls it.
- `code_cache`: the object files on disk, with their checksums and locks.
- `imports`: the mfbc modules that a module imports, which key that cache.

These are imported only to compile:

- `entry`: the function that unpacks a frame and calls the kernel.
- `compiler`: turns that function into an object file, by way of Numba's internals.
- `bounds`: the checked pointers of the debug mode.
"""
