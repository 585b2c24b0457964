"""Decorators that compile a function on its first call. Numba is imported only if there is no cached code.

A kernel is compiled once for each mix of argument types. It takes None, numbers, arrays, buffers and tuples
of these, and returns None, a number or a flat tuple of numbers. It releases the GIL and allocates nothing. So
no array is reference counted, and its machine code needs nothing from Numba to run.
"""

import logging
import os
import threading
import warnings
from collections.abc import Callable, Hashable
from types import ModuleType
from typing import Any, TypeVar, cast

from mfbc.runtime.arrays import Array
from mfbc.runtime.compilation import machine_code
from mfbc.runtime.compilation.code_cache import CacheEntry
from mfbc.runtime.compilation.frames import caller, describe, flatten
from mfbc.runtime.compilation.options import BOUNDSCHECK

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

# A record at INFO level says that a kernel is about to be compiled.
compilations = logging.getLogger("mfbc.compile")

# Held to load or compile. A fork waits for it, or the child could inherit it from a thread that it lacks.
_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


class Phase:
    """A function that compiled code can call."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.__name__, self.__doc__ = function, function.__name__, function.__doc__

    @property
    def _numba_type_(self) -> Any:
        from mfbc.runtime.compilation.entry import phase_type

        return phase_type.get()(self.function)


class Kernel(Phase):
    """A function that Python can call too. Without `cached` it is compiled anew in each process."""

    def __init__(self, function: Callable[..., Any], cached: bool = True) -> None:
        super().__init__(function)
        # The cache cannot see edits to code outside mfbc.
        self._cached = cached and function.__module__.startswith("mfbc.")
        self._variants: dict[tuple[Hashable, ...], Callable[..., Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        key: list[Hashable] = []
        words: list[Any] = []
        flatten(arguments, key, words)
        call = self._variants.get(variant := tuple(key))
        if call is None:
            with _lock:
                if variant not in self._variants:
                    run, results = self._prepare(variant, arguments)
                    self._variants[variant] = caller(run, words, results)
            call = self._variants[variant]
        return call(words)

    def _prepare(self, key: tuple[Hashable, ...], arguments: Any) -> tuple[Callable[[Any], None], str]:
        """Return the function that runs a frame of these arguments, and the codes of its results."""
        failure = None
        if self._cached:
            try:
                return self._load_or_compile(key, arguments)
            except Exception as error:  # If the fault is the kernel's own, Numba raises it again below.
                failure = error
        from mfbc.runtime.compilation.entry import through_numba

        prepared = through_numba(self, arguments)
        if failure is not None:
            compilations.debug("%s cannot be cached", self.__name__, exc_info=failure)
            warnings.warn(
                "mfbc cannot keep compiled code with this version of Numba or on this system, so every "
                "process compiles anew; a newer mfbc or an older Numba may help",
                RuntimeWarning,
                stacklevel=1,
            )
        return prepared

    def _load_or_compile(
        self, key: tuple[Hashable, ...], arguments: Any
    ) -> tuple[Callable[[Any], None], str]:
        entry = CacheEntry(self.function, f"{describe(key)} {BOUNDSCHECK}")
        if loaded := _load(entry):
            return loaded
        with entry.locked():
            if loaded := _load(entry):  # Another process has compiled it meanwhile.
                return loaded
            compilations.info("compiling %s", self.__name__)
            from mfbc.runtime.compilation.compiler import compile_kernel

            code = compile_kernel(self, arguments)
            run = machine_code.load(code)
            entry.write(code)
        return run, code.results


def _load(entry: CacheEntry) -> tuple[Callable[[Any], None], str] | None:
    """Load a cache entry. One that is intact but does not link is a miss too."""
    code = entry.read()
    try:
        return code and (machine_code.load(code), code.results)
    except RuntimeError:
        return None


class _Intrinsic:
    """Stands for a Numba intrinsic of the same name in a module that is not yet imported."""

    def __init__(self, module: Callable[[], ModuleType], name: str) -> None:
        self._module, self.__name__ = module, name

    @property
    def _numba_type_(self) -> Any:
        from mfbc.runtime.compilation.entry import function_type

        return function_type(getattr(self._module(), self.__name__))


def pointer_words(array: Array) -> tuple[int, ...]:
    """Return the words by which a kernel gets a bare pointer to an array. The debug mode adds its size."""
    return (id(array), array.nbytes) if BOUNDSCHECK else (id(array),)


def kernel(function: FunctionT) -> FunctionT:
    """Compile a function that Python calls, with positional arguments. Other kernels may call it too."""
    return cast(FunctionT, Kernel(function))


def phase(function: FunctionT) -> FunctionT:
    """Compile a helper of kernels. It is always inlined, and Python cannot call it."""
    return cast(FunctionT, Phase(function))


def deferred(module: Callable[[], ModuleType], name: str) -> Callable[..., Any]:
    """Name an intrinsic that only compiled code calls. `module` imports its module, once that is compiled."""
    return cast(Callable[..., Any], _Intrinsic(module, name))
