"""Loads a kernel's object file with LLVM's linker, and calls it. Nothing here imports Numba."""

import ctypes
import itertools
import pickle
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

ENTRY_SYMBOL = "mfbc_entry"

# Numba's convention: status = f(place for a result, place for an exception, arguments). It releases the GIL.
_Entry = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)
_SUCCESS = 0, -2  # The second means that the function returned None.

_serial = itertools.count()


class MachineCode(NamedTuple):
    """A kernel, compiled for one mix of argument types."""

    results: str  # As `frames.caller` takes it.
    object_file: bytes


class _Raised(ctypes.Structure):
    """The start of Numba's record of an exception: a pickle of its class, its arguments and its place."""

    _fields_ = (("pickle", ctypes.c_void_p), ("size", ctypes.c_int))


@cache
def _linker() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.create_lljit_compiler(suppress_errors=True)


def load(code: MachineCode) -> Callable[[Any], None]:
    """Return the function that runs the kernel on a frame. Raise RuntimeError if a symbol is missing."""
    from llvmlite.binding import JITLibraryBuilder

    builder = JITLibraryBuilder().add_object_img(code.object_file).add_current_process()
    library = builder.export_symbol(ENTRY_SYMBOL).link(_linker(), f"kernel{next(_serial)}")
    entry = _Entry(library[ENTRY_SYMBOL])
    library.detach()  # Never unloaded: a daemon thread may still be in the kernel when Python exits.

    def run(frame: Any) -> None:
        result, raised = ctypes.c_void_p(), ctypes.c_void_p()
        if entry(ctypes.byref(result), ctypes.byref(raised), frame) not in _SUCCESS:
            raise _exception(raised.value)

    return run


def _exception(address: int | None) -> BaseException:
    if not address:
        return SystemError("a kernel failed without giving a reason")
    record = _Raised.from_address(address)
    kind, arguments, _ = pickle.loads(ctypes.string_at(record.pickle, record.size))
    return kind(*arguments or ())
