"""A disk cache of machine code that can be trusted.

Numba's own cache needs Numba, ignores edits to helpers in other files, raises where nothing is writable, has
no lock, and runs damaged machine code. This one is keyed by the processor and by the source of every mfbc
module that the kernel's module imports. It keeps a checksum in each file, lets one process compile while the
others wait, and is skipped where it cannot be used.
"""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mfbc.runtime.compilation.imports import module_source, with_dependencies
from mfbc.runtime.compilation.machine_code import MachineCode
from mfbc.runtime.processor import target

DIGEST_BYTES = hashlib.sha256().digest_size


def cache_folder() -> Path:
    """Return the folder in which compiled kernels are kept."""
    if chosen := os.environ.get("MFBC_CACHE_DIR"):
        return Path(chosen)
    shared = (os.environ.get(name) for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"))
    return Path(next(filter(None, shared), os.path.expanduser("~/.cache"))) / "mfbc"


@cache
def source_fingerprint(module: str) -> str:
    """Return a hash of the source of the module and of all that it imports from mfbc, directly or not."""
    return hashlib.sha256(b"".join(map(module_source, with_dependencies(module)))).hexdigest()[:16]


@cache
def _platform() -> str:
    """Describe all that machine code depends on, beside its source. It reads NumPy's and Python's structs."""
    import llvmlite

    layouts = sys.version_info[:2], object.__basicsize__, np.__version__.partition(".")[0]
    return repr((target(), llvmlite.__version__, layouts))


class CacheEntry:
    """The file for one kernel and one `variant`, which is a text that names its argument types and its mode.

    The file holds a SHA-256 digest, the results' codes, a newline and the object file. The digest also covers
    the entry's whole key, so a file that is stale or misplaced is a miss, as a damaged one is.
    """

    def __init__(self, function: Callable[..., Any], variant: str) -> None:
        folder = f"{function.__module__}-{source_fingerprint(function.__module__)}"
        self._key = hashlib.sha256(f"{folder} {function.__name__} {variant} {_platform()}".encode())
        self.path = cache_folder() / folder / f"{function.__name__}-{self._key.hexdigest()[:16]}.code"

    def read(self) -> MachineCode | None:
        """Return the code, or None if there is no intact file."""
        try:
            stored = self.path.read_bytes()
        except OSError:
            return None
        digest, payload = stored[:DIGEST_BYTES], stored[DIGEST_BYTES:]
        if digest != self._digest(payload):
            return None
        results, _, object_file = payload.partition(b"\n")
        return MachineCode(results.decode(), object_file)

    def write(self, code: MachineCode) -> None:
        """Save the code, if the folder allows it. A reader takes a half-written file for a miss."""
        payload = f"{code.results}\n".encode() + code.object_file
        with suppress(OSError):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self.path.write_bytes(self._digest(payload) + payload)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other processes from compiling this entry, where the system and the folder allow it."""
        with ExitStack() as stack:
            if sys.platform != "win32":
                import fcntl

                with suppress(OSError):
                    self.path.parent.mkdir(parents=True, exist_ok=True)
                    fcntl.flock(stack.enter_context(self.path.open("a")), fcntl.LOCK_EX)
            yield

    def _digest(self, payload: bytes) -> bytes:
        return hashlib.sha256(self._key.digest() + payload).digest()
