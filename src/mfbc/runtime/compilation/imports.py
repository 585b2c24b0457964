"""Find the source of an mfbc module and the mfbc modules that it imports, without importing any.

Every command does this for each kernel that it loads, so as little as possible is parsed.
"""

import ast
import re
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from itertools import accumulate
from pathlib import Path

SOURCE_ROOT = Path(__file__).parents[3]

_IMPORTED_AT = time.time()  # Every module with a kernel or a phase imports this one first.
# Every import from mfbc, absolute or relative, contains a match, even if its line is continued.
_OWN_IMPORT = re.compile(rb"from[\s\\]*(?:\.|mfbc)|import\b[^\n]*(?:mfbc|\\)")
_DEFINITION = re.compile(rb"\n(?:def |class |@)")
# The fields in which a compound statement holds other statements.
_BLOCKS = "body", "orelse", "finalbody", "handlers", "cases"


@cache
def _is_package(module: str) -> bool:
    return SOURCE_ROOT.joinpath(*module.split(".")).is_dir()


@cache
def module_source(module: str) -> bytes:
    """Return the text of a module, or of a package's `__init__.py`. It is empty if there is no such file.

    A file that changed while this process ran, as by an upgrade, may not be the text that was imported. It
    gets a comment that no other process has, so that code compiled from the old text is not kept for the new.
    """
    path = SOURCE_ROOT.joinpath(*module.split("."))
    file = path / "__init__.py" if _is_package(module) else path.with_suffix(".py")
    if not file.is_file():
        return b""
    source = file.read_bytes()
    changed = _IMPORTED_AT < file.stat().st_ctime <= time.time()
    return source + b"\n# %r" % _IMPORTED_AT if changed else source


def with_dependencies(module: str) -> list[str]:
    """Return the module and all that it imports from mfbc, directly or not, in alphabetical order."""
    modules = [module]
    for name in modules:
        modules += _direct_imports(name).difference(modules)
    return sorted(modules)


@cache
def _direct_imports(module: str) -> frozenset[str]:
    """Return the mfbc modules that a module's import statements name, whether or not the statements run."""
    package = module if _is_package(module) else module.rpartition(".")[0]
    names: list[str] = []
    for node in _statements(_parse_imports(module_source(module)).body):
        if isinstance(node, ast.Import):
            for alias in node.names:  # Without `as`, `import a.b` gives access to `a` too.
                names += [alias.name] if alias.asname else accumulate(alias.name.split("."), "{}.{}".format)
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            names.append(origin)
            if _is_ours(origin) and _is_package(origin):  # The imported names may be submodules.
                names += [f"{origin}.{alias.name}" for alias in node.names]
    return frozenset(name for name in names if _is_ours(name) and module_source(name))


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] == "mfbc"


def _parse_imports(source: bytes) -> ast.Module:
    """Parse the source up to the first top-level definition that follows the last import from mfbc."""
    last_import = max((word.end() for word in _OWN_IMPORT.finditer(source)), default=0)
    if definition := _DEFINITION.search(source, last_import):
        with suppress(SyntaxError):  # The cut may fall inside a string.
            return ast.parse(source[: definition.start()])
    return ast.parse(source)


def _statements(block: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """Yield the statements of a block at every depth. Unlike `ast.walk`, this skips expressions."""
    for node in block:
        yield node
        for field in _BLOCKS:
            if inner := getattr(node, field, None):
                yield from _statements(inner)
