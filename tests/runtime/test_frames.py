"""Arguments and results cross the frame unchanged, by cached machine code and by way of Numba alike."""

from typing import NamedTuple

import numpy as np
import pytest

from mfbc.runtime.compilation import machine_code
from mfbc.runtime.compilation.compiler import compile_kernel
from mfbc.runtime.compilation.entry import through_numba
from mfbc.runtime.compilation.frames import caller, describe, flatten
from mfbc.runtime.jit import Kernel


class Pair(NamedTuple):
    left: object
    right: object


def as_machine_code(kernel, arguments):
    code = compile_kernel(kernel, arguments)
    return machine_code.load(code), code.results


@pytest.fixture(params=[as_machine_code, through_numba])
def call(request):
    def call(function, *arguments):
        flatten(arguments, [], words := [])
        run, results = request.param(Kernel(function), arguments)
        return caller(run, words, results)(words)

    return call


def test_numbers(call):
    given = -(2**63), -0.1, True, False, np.int32(-7), np.uint64(2**64 - 1), np.float32(0.1), np.bool_(True)
    returned = call(lambda numbers: numbers, given)
    assert returned == given
    assert [type(number) for number in returned] == [int, float, bool, bool, int, int, float, bool]


def test_arrays_in_tuples(call):
    def copy(pair, nothing):
        source, (target, factor) = pair.left, pair.right
        for i in range(source.shape[0]):
            target[i] = source[i, -1] * factor

    source, target = np.arange(24, dtype=np.int16).reshape(4, 6)[::-1, ::2], np.zeros(4)
    source.flags.writeable = False
    assert call(copy, Pair(source, (target, 0.5)), None) is None
    assert target.tolist() == (source[:, -1] / 2).tolist()


def test_an_exception(call):
    def check(number):
        if number < 0:
            raise ValueError("negative")
        return number

    with pytest.raises(ValueError, match="negative"):
        call(check, -1)


def test_arguments_of_different_types_have_different_keys():
    array = np.zeros((2, 2))
    values = [None, 1, 1.0, True, np.int32(1), array, array.T, array[0], array.astype(np.int64)]
    values += [(1, 1), Pair(1, 1), ((1,), 1), ((1, 1),)]
    keys = [[] for _ in values]
    for value, key in zip(values, keys, strict=True):
        flatten([value], key, [])
    assert len(set(map(tuple, keys))) == len(set(map(describe, keys))) == len(values)


def test_a_list_is_refused():
    with pytest.raises(TypeError, match="cannot take a list"):
        flatten([[1]], [], [])
