"""The processor that kernels are compiled for, which `NUMBA_CPU_NAME` and `NUMBA_CPU_FEATURES` can change."""

import os
import platform
from contextlib import suppress
from functools import cache
from typing import NamedTuple


class Target(NamedTuple):
    """A processor in LLVM's terms."""

    triple: str
    name: str
    features: str  # Such as "+avx2,-avx512f".


@cache
def target() -> Target:
    """Return the processor, reading the two variables as Numba does."""
    import llvmlite.binding as llvm

    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None and (name or "").lower() != "generic":
        with suppress(RuntimeError):  # LLVM cannot list them on every system.
            features = llvm.get_host_cpu_features().flatten()
    return Target(llvm.get_process_triple(), name or llvm.get_host_cpu_name(), features or "")


@cache
def vector_unit() -> str:
    """Return "AVX-512" or "AVX2" if kernels may use it, or else the name of the architecture."""
    features = target().features.split(",")
    return "AVX-512" if "+avx512f" in features else "AVX2" if "+avx2" in features else platform.machine()
