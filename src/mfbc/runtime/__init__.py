"""What mfbc needs from the machine and the interpreter.

- `jit`: the decorators that make kernels of functions.
- `compilation`: how kernels are compiled, cached and called.
- `processor`: the vector instructions that kernels are compiled for.
- `resources`: the cores and the memory that this process may use.
- `budget`: the memory budget while a file is read.
- `heap`: returning freed memory to the operating system.
- `files`: atomic writes.
- `screen`: terminals, notebooks, and text that is safe to show in them.
- `extras`: optional dependencies.
- `once`: a `cached_property` that is safe across a fork.
- `arrays`: type aliases for NumPy arrays.
"""
