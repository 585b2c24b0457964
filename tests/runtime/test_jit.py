"""The disk cache, on a small package of its own that borrows the real decorators."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mfbc.runtime
from mfbc.runtime.compilation.code_cache import CacheEntry
from mfbc.runtime.compilation.machine_code import MachineCode

MAIN = """
import sys
from mfbc.part import offset
from mfbc.runtime.jit import compilations, kernel

@kernel
def shifted(x):
    return x + offset()

compilations.info = lambda *_: print("compiling", end=" ")
print(shifted(1), *["with Numba"] * ("numba" in sys.modules and "--tell" in sys.argv), end="")
"""
PART = "from mfbc.runtime.jit import phase\n@phase\ndef offset():\n    return {}\n"


def copy_runtime(folder):
    shutil.copytree(Path(mfbc.runtime.__file__).parent, folder / "mfbc/runtime")
    (folder / "mfbc/__init__.py").touch()


@pytest.fixture
def run(tmp_path):
    copy_runtime(tmp_path)
    (tmp_path / "mfbc/main.py").write_text(MAIN)

    def run(offset, *arguments, cache=tmp_path / "cache", processes=1, first="", **variables):
        (tmp_path / "mfbc/part.py").write_text(PART.format(offset))
        command = [sys.executable, "-Bc", f"{first}\nimport mfbc.main", *arguments]
        environment = {**os.environ, "MFBC_CACHE_DIR": str(cache), "MFBC_BOUNDSCHECK": "0", **variables}
        started = [
            subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True)
            for _ in range(processes)
        ]
        return sorted(process.communicate(timeout=120)[0] for process in started)

    return run


def test_one_process_compiles_for_all_until_a_helper_changes_or_the_cache_is_damaged(run, tmp_path):
    assert run(1, processes=2) == ["2", "compiling 2"]
    assert run(2) == ["compiling 3"]
    for file in (tmp_path / "cache").rglob("*.code"):
        file.write_bytes(b"rubbish")
    assert run(2, processes=2) == ["3", "compiling 3"]


def test_code_from_before_an_upgrade_is_not_kept_for_the_new_source(run):
    upgrade = f"import mfbc.part, time; time.sleep(0.1); open('mfbc/part.py', 'w').write({PART.format(2)!r})"
    assert run(1, first=upgrade) == ["compiling 2"]
    assert run(2) == ["compiling 3"]


def test_kernels_run_where_nothing_is_writable(run):
    assert run(1, cache=Path(os.devnull) / "cache") == ["compiling 2"]


@pytest.mark.parametrize("variables", [{"MFBC_BOUNDSCHECK": "1"}, {"NUMBA_CPU_FEATURES": ""}])
def test_other_modes_and_processors_have_their_own_entries_and_a_hit_needs_no_numba(run, variables):
    assert run(1, "--tell") == ["compiling 2 with Numba"]
    assert run(1, **variables) == ["compiling 2"]
    assert run(1, "--tell") == ["2"]


@pytest.mark.parametrize(
    "fault",
    [
        "import numba.core.codegen as module; del module.JITCodeLibrary",
        "import llvmlite.binding as module; module.create_lljit_compiler = None",
    ],
    ids=["Numba's internals have changed", "the linker fails"],
)
def test_numba_runs_the_kernel_where_the_short_way_fails(run, fault):
    show = "import warnings; warnings.showwarning = lambda *_: print('warned', end=' ')"
    assert run(1, first=f"{fault}; {show}") == ["compiling warned 2"]


# Ways to import a helper into a module of `mfbc.users`. HELPER stands for the helper module's name.
SPELLINGS = {
    "plain": "from mfbc.parts.HELPER import offset",
    "dotted": "import mfbc.parts.HELPER\noffset = mfbc.parts.HELPER.offset",
    "renamed": "import os, mfbc.parts.HELPER as part\noffset = part.offset",
    "parenthesised": "from mfbc.parts import (\n    empty,  # (a)\n    HELPER,\n)\noffset = HELPER.offset",
    "continued": "from mfbc.parts \\\n    import HELPER as part\noffset = part.offset",
    "star": "from mfbc.parts.HELPER import *",
    "top": "from mfbc import HELPER\noffset = HELPER.offset",
    "sibling": "from . import HELPER\noffset = HELPER.offset",
    "relative": "from ..parts.HELPER import offset",
    "through_package": "from mfbc.front import offset",
    "in_if": "if True:\n    from mfbc.parts.HELPER import offset",
    "in_else": "if False:\n    pass\nelse:\n    from mfbc.parts.HELPER import offset",
    "in_try": "try:\n    from mfbc.parts.HELPER import offset\nexcept ImportError:\n    pass",
    "in_except": "try:\n    1 / 0\nexcept Exception:\n    from mfbc.parts.HELPER import offset",
    "in_function": "def get():\n    from mfbc.parts.HELPER import offset\n    return offset\noffset = get()",
    "after_definition": "\ndef first():\n    pass\nfrom mfbc.parts.HELPER import offset",
    "before_string": "from mfbc.parts.HELPER import offset\ntext = '''\ndef quoted(): pass\n'''",
}
USER = "{}\nfrom mfbc.runtime.jit import kernel\n@kernel\ndef value():\n    return offset()\n"
REPORT = """
import importlib, sys
from mfbc.runtime.jit import compilations
for name in sys.argv[1:]:
    state = ["cached"]
    compilations.info = lambda *_: state.append("compiled")
    print(name, importlib.import_module(f"mfbc.users.{name}").value(), state[-1])
"""


def test_an_edit_to_a_helper_invalidates_the_kernel_however_the_import_is_spelled(tmp_path):
    package = tmp_path / "mfbc"
    copy_runtime(tmp_path)
    for folder in "parts", "users", "front":
        (package / folder).mkdir()
    (package / "parts/empty.py").touch()
    (package / "front/__init__.py").write_text("from .through_package_helper import offset")
    spellings = {**SPELLINGS, "unedited": SPELLINGS["plain"]}
    for name, spelling in spellings.items():
        (package / f"users/{name}.py").write_text(USER.format(spelling.replace("HELPER", f"{name}_helper")))

    def run_after_edit(names, offset):
        for name in names:
            folder = {"top": ".", "sibling": "users", "through_package": "front"}.get(name, "parts")
            (package / folder / f"{name}_helper.py").write_text(PART.format(offset))
        command = [sys.executable, "-Bc", REPORT, *spellings]
        environment = {**os.environ, "MFBC_CACHE_DIR": str(tmp_path / "cache")}
        output = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True, timeout=120)
        return dict(line.split(" ", 1) for line in output.splitlines())

    assert run_after_edit(spellings, 1) == dict.fromkeys(spellings, "1 compiled")
    assert run_after_edit(SPELLINGS, 2) == {**dict.fromkeys(SPELLINGS, "2 compiled"), "unedited": "1 cached"}


@pytest.fixture
def entry(tmp_path, monkeypatch):
    monkeypatch.setenv("MFBC_CACHE_DIR", str(tmp_path))
    return lambda variant: CacheEntry(copy_runtime, variant)


def test_a_flipped_bit_anywhere_is_a_miss(entry):
    code, stored = MachineCode("(qd", b"machine\ncode"), entry("int")
    stored.write(code)
    assert stored.read() == code
    intact = stored.path.read_bytes()
    for i in range(len(intact)):
        stored.path.write_bytes(intact[:i] + bytes([intact[i] ^ 1]) + intact[i + 1 :])
        assert stored.read() is None


def test_an_intact_entry_of_another_variant_is_a_miss(entry):
    entry("float").write(code := MachineCode("d", b"code for float"))
    shutil.copy(entry("float").path, entry("int").path)
    assert (entry("int").read(), entry("float").read()) == (None, code)


def test_an_intact_entry_that_does_not_link_is_compiled_anew(run):
    write = "from mfbc.runtime.compilation import code_cache as c; write = c.CacheEntry.write"
    spoil = "c.CacheEntry.write = lambda self, code: write(self, code._replace(object_file=b'rubbish'))"
    assert run(1, first=f"{write}; {spoil}") == ["compiling 2"]
    assert run(1) == ["compiling 2"]
    assert run(1) == ["2"]
