"""Scalar Python functions, compiled and inlined into the kernels that call them.

A function reaches a kernel as an argument whose Numba *type* names it, so Numba specialises the kernel for
each function. The type name of one of mfbc's own ("built-in") functions includes a hash of its source, so
those kernels can be cached on disk. A user's function is compiled anew in each process.
"""

import inspect
import itertools
import operator
import re
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cache
from types import CellType, CodeType
from typing import Any

import numpy as np
from numba import njit, types
from numba.extending import models, register_model

from mfbc.algebra.compiled.elements import LOCAL, RecordType, is_storable
from mfbc.errors import InputError
from mfbc.runtime.compilation.code_cache import source_fingerprint
from mfbc.runtime.compilation.options import INLINED, JIT_OPTIONS


def add(x: Any, y: Any) -> Any:
    return x + y


def times(x: Any, y: Any) -> Any:
    return x * y


def lesser(x: Any, y: Any) -> Any:
    return y if y < x else x


def greater(x: Any, y: Any) -> Any:
    return y if y > x else x


def either(x: Any, y: Any) -> Any:
    return x | y


def first(x: Any, y: Any) -> Any:
    return x


# Standard operators are replaced by mfbc's own functions, so that their kernels can be cached on disk.
SYNONYMS: dict[Any, Callable[..., Any]] = {
    operator.add: add,
    operator.mul: times,
    operator.or_: either,
    min: lesser,
    max: greater,
}


class FunctionType(types.Dummy):
    """The Numba type of one `ScalarFunction`. It holds only a name, as part of the disk cache's key."""


register_model(FunctionType)(models.OpaqueModel)

# Every `ScalarFunction` by the name of its Numba type, which is all that an intrinsic knows of it.
FUNCTIONS_BY_NAME: dict[str, "ScalarFunction"] = {}
_BY_CACHE_KEY: dict[Hashable, "ScalarFunction"] = {}
_serial = itertools.count()


class ScalarFunction:
    """A Python function in the form that kernels take as an argument. Get one from `as_function`."""

    def __init__(self, python: Any, label: str, builtin: bool) -> None:
        self.python, self.label, self.builtin = python, label, builtin
        # What Numba compiles. A user's function is copied, with the values that its globals have now.
        self.frozen = python if builtin else _with_compiled_helpers(python, {})
        self.arity: int = python.__code__.co_argcount - len(python.__defaults__ or ())
        module = python.__module__
        name = f"{module}.{label}.{source_fingerprint(module)}" if builtin else f"{LOCAL}{next(_serial)}"
        self._numba_type_, self.kernel_type, self.kernel_words = FunctionType(name), name, ()
        self._compiled: dict[Hashable, Any] = {}
        FUNCTIONS_BY_NAME[name] = self

    def compiled(self, arguments: tuple[Any, ...], result: Any) -> Any:
        """Compile for these argument types, once, and return Numba's compile result.

        The compiled function returns None or a value that can be stored as the type `result`.
        """
        if (arguments, result) not in self._compiled:
            self._compiled[arguments, result] = self._compile(arguments, result)
        return self._compiled[arguments, result]

    def _compile(self, arguments: tuple[Any, ...], result: Any) -> Any:
        call = f"{self.label}({', '.join(map(str, arguments))})".replace(LOCAL, "")
        try:
            bound = inspect.signature(self.python).bind(*arguments)
        except TypeError:
            raise InputError(f"{self.label} takes {self.arity} arguments, but is called as {call}") from None
        if len(bound.arguments) < len(bound.signature.parameters):
            raise InputError(f"{self.label} is called as {call}; its other parameters cannot have defaults")
        if self.python.__code__.co_flags & inspect.CO_VARARGS:
            arguments = (types.StarArgTuple.from_types(arguments),)
        # With a declared return type, each `return` converts separately, so their types may differ.
        # If that fails, the attempt below finds the cause.
        if isinstance(result, RecordType):
            with suppress(Exception):
                return _numba_compile(self.frozen, types.Optional(result)(*arguments))
        try:
            found = _numba_compile(self.frozen, arguments)
        except Exception as error:  # Numba refuses code with many kinds of exception.
            raise InputError(f"{call} cannot be compiled: {_failure_reason(error)}") from None
        returned = getattr(found.signature.return_type, "type", found.signature.return_type)
        if returned == types.none or not is_storable(returned, result):
            message = f"{call} returns {types.unliteral(returned)}, but {result} is needed"
            raise InputError(message.replace(LOCAL, ""))
        return found


def as_function(given: Any) -> ScalarFunction:
    """Return the `ScalarFunction` for a callable: the same one for the same code and captured values."""
    if not callable(given):
        raise InputError(f"{given!r} is not a function")
    python = getattr(given, "py_func", given)
    if isinstance(python, Hashable) and python in SYNONYMS:
        python = SYNONYMS[python]
    if not inspect.isfunction(python) or _has_numba_implementation(python):
        python = _wrapped(python)
    elif (python.__module__ or "").startswith("mfbc."):
        return _builtin(python)
    key = _cache_key(python, ())
    if key not in _BY_CACHE_KEY:
        _BY_CACHE_KEY[key] = ScalarFunction(python, getattr(given, "__name__", repr(given)), builtin=False)
    return _BY_CACHE_KEY[key]


@cache
def _builtin(python: Any) -> ScalarFunction:
    assert "<" not in python.__qualname__, "only a module's own functions are named by its source"
    return ScalarFunction(python, python.__name__, builtin=True)


def _wrapped(target: Any) -> Callable[..., Any]:
    """Wrap a callable that `njit` cannot take, such as a ufunc, in a plain function that calls it."""
    return lambda *arguments: target(*arguments)


def _global_names(code: CodeType) -> list[str]:
    """Return the global and attribute names that code uses, those of its nested functions included."""
    inner = (name for part in code.co_consts if isinstance(part, CodeType) for name in _global_names(part))
    return [*code.co_names, *inner]


def _captured(python: Any) -> tuple[dict[str, Any], list[Any]]:
    """Return the values that Numba freezes into a function: those of its globals and of its closure."""
    used = {
        name: python.__globals__[name]
        for name in _global_names(python.__code__)
        if name in python.__globals__
    }
    return used, [cell.cell_contents for cell in python.__closure__ or ()]


def _cache_key(value: Any, callers: tuple[Any, ...]) -> Any:
    """Return a key that changes whenever the compiled code would, as after a global is reassigned.

    `callers` holds the functions on the way to this value, and ends the descent into recursive ones.
    """
    if inspect.isfunction(value) and value not in callers and not _has_numba_implementation(value):
        used, enclosed = _captured(value)
        parts = (*used.values(), *enclosed, *(value.__defaults__ or ()))
        parts += _module_members(parts, _global_names(value.__code__))
        return value.__code__, *(_cache_key(part, (*callers, value)) for part in parts)
    if isinstance(value, tuple):
        return type(value), *(_cache_key(part, callers) for part in value)
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    try:
        hash(value)
    except TypeError:
        return id(value)
    return type(value), value


def _module_members(values: tuple[Any, ...], names: list[str]) -> tuple[Any, ...]:
    """Return what code with these names may read from the modules among `values`, as in `settings.LIMIT`."""
    modules, found = list(filter(inspect.ismodule, values)), []
    for module in modules:
        members = [vars(module)[name] for name in names if name in vars(module)]
        modules += [member for member in filter(inspect.ismodule, members) if member not in modules]
        found += members
    return tuple(found)


def _has_numba_implementation(python: Any) -> bool:
    """Return whether Numba has its own implementation of a function, and must not compile its source."""
    return (python.__module__ or "").partition(".")[0] in ("numpy", "numba", "random") or hasattr(
        python, "overloaded"
    )


def _with_compiled_helpers(python: Any, compiled: dict[Any, Any]) -> Any:
    """Return a copy of a function in which the plain Python functions that it calls are compiled too.

    `compiled` maps each function met so far to its Numba dispatcher.
    """
    used, enclosed = _captured(python)
    namespace, cells = dict(python.__globals__), tuple(CellType() for _ in enclosed)
    copy = type(python)(python.__code__, namespace, python.__name__, python.__defaults__, cells)
    compiled[python] = njit(**JIT_OPTIONS)(copy)

    def replaced(value: Any) -> Any:
        if not inspect.isfunction(value) or _has_numba_implementation(value):
            return value
        if value not in compiled:
            _with_compiled_helpers(value, compiled)
        return compiled[value]

    namespace.update({name: replaced(value) for name, value in used.items()})
    for cell, value in zip(cells, enclosed, strict=True):
        cell.cell_contents = replaced(value)
    return copy


def _numba_compile(python: Any, signature: Any) -> Any:
    (found,) = njit(signature, **INLINED)(python).overloads.values()
    return found


def _failure_reason(error: Exception) -> str:
    """Condense Numba's error report to one line: the cause, and its place in the user's code."""
    text = re.sub(r"\x1b\[\d+m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip() and "Failed in" not in line]
    cause = lines[0] if lines else type(error).__name__
    if "NRT required" in text or "Only accept returning of array" in text:
        cause = "it creates a list, a string or an array"
    elif call := re.search(r">>> (.*)", text):
        cause = f"there is no operation {call[1]}"
    elif name := re.search(r"Untyped global name '(\w+)'", text):
        cause = f"compiled code cannot use {name[1]!r}"
    place = re.search(r'File "(?:.*[/\\])?(.*?)", line (\d+)', text)
    return cause.replace(LOCAL, "").rstrip(".:") + (f" ({place[1]}, line {place[2]})" if place else "")
