import math
import operator
import os
import subprocess
import sys
from types import ModuleType

import numpy as np
import pytest

from mfbc import InputError
from mfbc.algebra import MULTPATH, PLUS, Centpath, Matrix, Multpath
from mfbc.algebra.compiled.functions import as_function
from mfbc.runtime.compilation.code_cache import cache_folder

A = Matrix.from_numpy([[4.0, 0, 9]])
FACTOR = 2


def stretch(x):
    return FACTOR * x


def test_a_function_may_call_plain_helpers_and_sees_a_changed_global(monkeypatch):
    def f(x):
        return stretch(x) + 1

    assert A.transform(f).reduce() == 28
    monkeypatch.setitem(globals(), "FACTOR", 3)
    assert A.transform(f).reduce() == 41


def test_a_lambda_in_a_loop_is_compiled_once_for_each_captured_value():
    def adding(step):
        return as_function(lambda x: x + step)

    assert adding(1) is adding(1)
    assert adding(1) is not adding(2)
    assert adding(1) is not adding(1.0)


def test_a_function_is_compiled_anew_when_a_value_changes_within_a_module_or_a_tuple():
    settings = ModuleType("settings")
    settings.inner, settings.settings = ModuleType("inner"), settings

    def compiled(steps):
        settings.inner.steps = steps
        return as_function(lambda x: x + settings.settings.inner.steps[0])

    assert compiled((1,)) is compiled((1,))
    assert len({compiled(steps) for steps in [(1,), (2,), (1.0,)]}) == 3


def test_functions_of_numpy_and_math_serve_as_they_are():
    assert A.transform(math.sqrt).reduce() == 5
    assert A.transform(np.maximum, 5).reduce() == 14


def test_returns_of_different_types_each_convert_to_the_record():
    def f(x):
        if x > 5:
            return Multpath(1, 2)
        return (x, 0.5)

    assert A.transform(f, monoid=MULTPATH).entries().values.tolist() == [(4, 0.5), (1, 2)]


def test_an_exception_in_a_function_reaches_the_caller_and_spoils_no_later_product():
    def picky(a, b):
        if b > 5:
            raise ValueError("too large")
        return a * b

    B = Matrix.from_entries([0, 0, 1], [1, 2, 1], [1, 9, 2], (2, 40))
    with pytest.raises(ValueError, match="too large"):
        Matrix.from_numpy([[1, 0]]).product(B, PLUS, picky)
    assert Matrix.from_numpy([[0, 1]]).product(B, PLUS, picky).reduce() == 2


TABLE = {1: 2}


@pytest.mark.parametrize(
    ("f", "monoid", "message"),
    [
        (
            lambda x: x.length,
            PLUS,
            r"cannot be compiled: Unknown attribute 'length' .*test_functions.py, line",
        ),
        (lambda x: TABLE[x], PLUS, "compiled code cannot use 'TABLE'"),
        (lambda x: x[0], PLUS, r"there is no operation getitem\(float64"),
        (lambda x: sum([x, x]), PLUS, "it creates a list"),
        (lambda x, y: x, PLUS, r"takes 2 arguments, but is called as <lambda>\(float64\)"),
        (lambda x: x / 2, PLUS[int], "returns float64, but int64 is needed"),
        (lambda x: x, MULTPATH, r"returns float64, but Multpath\(float64, float64\) is needed"),
        (lambda x: Centpath(x, x, 1), MULTPATH, "returns Centpath.*, but Multpath"),
        (lambda x: Multpath(x, x), MULTPATH[int], r"but Multpath\(int64, float64\) is needed"),
    ],
)
def test_a_function_that_does_not_compile_or_fit_gets_one_short_line(f, monoid, message):
    with pytest.raises(InputError, match=message) as caught:
        A.transform(f, monoid=monoid)
    assert "\n" not in str(caught.value)
    assert len(str(caught.value)) < 200


def test_another_process_finds_built_in_kernels_on_disk_but_never_a_users():
    assert A.transform(operator.mul, 2.0).reduce() == 26
    before = set(cache_folder().glob("mfbc.algebra.compiled.entrywise*/*"))
    script = (
        "import logging, operator; from mfbc.algebra import Matrix; logging.basicConfig(level='INFO');"
        "A = Matrix.from_numpy([[4.0]]);"
        "print(A.transform(operator.mul, 2.0).reduce(), A.transform(lambda x: x + 1).reduce())"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=os.environ)
    assert (done.stdout, done.stderr) == ("8.0 5.0\n", "")
    assert before
    assert not any(b"local:" in path.read_bytes() for path in before)
