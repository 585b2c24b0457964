import operator

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from mfbc import InputError
from mfbc.algebra import MIN, PLUS, Matrix, use_threads
from mfbc.algebra.compiled import spgemm, spmm, threads
from tests.algebra.examples import (
    EXAMPLES,
    as_dict,
    densities,
    generators,
    matrix,
    random_entries,
    sides,
    three_loops,
    without_identity,
)

# Settings under which small operands take the methods that are meant for large ones.
METHODS = {
    "tiles": [
        (spgemm, "MIN_PRODUCTS_TO_CHOOSE", 0),
        (spmm, "tiles_are_faster", lambda work, A, B: not B.dense),
    ],
    "chunks": [(threads, "MIN_PARALLEL_WORK", 0)],
    "halves": [(spgemm, "MIN_PRODUCTS_TO_CHOOSE", 0), (spgemm, "MAX_CAPACITY", 2)],
    "narrowed": [(spgemm, "MAX_ACCUMULATOR_WIDTH", 0)],
    "dot products": [(spgemm, "MIN_PRODUCTS_TO_CHOOSE", 0), (spgemm, "LOOKUP_COST", {True: 0, False: 0})],
}
operands = {"rng": generators, "size": st.tuples(sides, sides, sides), "full": st.tuples(*[densities] * 3)}


def check(example, rng, size, full, masked=False, complement=False):
    m, k, n = size
    a, b = (
        random_entries(rng, (m, k), full[0], example.left),
        random_entries(rng, (k, n), full[1], example.right),
    )
    expected, mask = three_loops(example, a, b, (m, n), k), None
    if masked:
        wanted = random_entries(rng, (m, n), full[2], PLUS)
        expected = {at: value for at, value in expected.items() if (at in wanted) != complement}
        mask = matrix(wanted, (m, n), PLUS)
    A, B = matrix(a, (m, k), example.left), matrix(b, (k, n), example.right)
    for _ in range(2):  # The second time finds the scratch space that the first has left.
        C = A.product(B, example.result, example.f, mask=mask, complement=complement)
        assert (C.shape, as_dict(C)) == ((m, n), expected)


def force_method(method, monkeypatch):
    for setting in METHODS.get(method, []):
        monkeypatch.setattr(*setting)


@pytest.mark.parametrize("name", EXAMPLES)
@given(**operands)
def test_product_is_the_three_loops(name, rng, size, full):
    check(EXAMPLES[name], rng, size, full)


@pytest.mark.parametrize("method", ["gustavson", *METHODS])
@given(**operands, complement=st.booleans())
def test_every_method_keeps_to_the_mask(method, monkeypatch, rng, size, full, complement):
    force_method(method, monkeypatch)
    with use_threads(3):
        check(EXAMPLES["plus"], rng, size, full, masked=True, complement=complement)


@pytest.mark.parametrize("name", ["multpath", "record"])
@given(**operands)
def test_tiles_multiply_records(name, monkeypatch, rng, size, full):
    force_method("tiles", monkeypatch)
    check(EXAMPLES[name], rng, size, (full[0], min(full[1], 0.3)))


@pytest.mark.parametrize("name", ["multpath", "record"])
@given(rng=generators, density=densities)
def test_tiles_multiply_by_a_matrix_of_equal_entries(name, monkeypatch, rng, density):
    force_method("tiles", monkeypatch)
    example, (m, k, n) = EXAMPLES[name], (19, 70, 9)
    b = dict.fromkeys(random_entries(rng, (k, n), 0.3, example.right), 2)
    B = matrix(b, (k, n), example.right)
    for share in (1, 0.1):  # The second product must clear what the first has left in the tile.
        a = random_entries(rng, (m, k), density * share, example.left)
        C = matrix(a, (m, k), example.left).product(B, example.result, example.f)
        assert as_dict(C) == three_loops(example, a, b, (m, n), k)


def positive_ratio(a, b):
    if a <= 0:
        raise ValueError("an entry that is in no product")
    return b / a


def test_tiles_do_not_call_a_function_on_an_entry_that_is_in_no_product(monkeypatch):
    force_method("tiles", monkeypatch)
    A, B = Matrix.from_numpy([[2, -1], [0, -1]]), Matrix.from_numpy([[3, 3], [0, 0]])
    assert as_dict(A.product(B, PLUS, positive_ratio)) == {(0, 0): 1.5, (0, 1): 1.5}


def weighed(a, b, c):
    return a * b * c


@pytest.mark.parametrize("method", ["gustavson", "dot products"])
@given(**operands)
def test_a_function_of_three_arguments_reads_the_mask(method, monkeypatch, rng, size, full):
    force_method(method, monkeypatch)
    m, k, n = size
    shapes = [(m, k), (k, n), (m, n)]
    A, B, M = (matrix(random_entries(rng, s, d, PLUS), s, PLUS) for s, d in zip(shapes, full, strict=True))
    expected = dict(np.ndenumerate(A.to_numpy() @ B.to_numpy() * M.to_numpy()))
    assert as_dict(A.product(B, PLUS, weighed, mask=M)) == without_identity(expected, PLUS)


def ratio(a, b, c):
    if b == 0 or c == 0:
        raise ValueError("an absent entry")
    return a / b / c


def test_a_users_function_meets_no_absent_entry_of_a_dense_operand_or_of_the_mask():
    B, M = Matrix.from_numpy([[1, 2], [0, 4]]), Matrix.from_numpy([[2, 1], [0, 4]])
    assert (B.is_dense, M.is_dense) == (True, True)
    C = Matrix.from_numpy(np.ones((2, 2))).product(B, PLUS, ratio, mask=M)
    assert C.to_numpy().tolist() == [[1 / 2, 3 / 4], [0, 3 / 16]]


@pytest.mark.parametrize(("shape", "density"), [((700, 5000, 300_000), 0.002), ((70, 900, 1100), 0.3)])
def test_large_products_match_scipy_and_have_the_same_bits_on_any_threads(shape, density):
    m, k, n = shape
    rng = np.random.default_rng(1)
    a = sparse.random_array((m, k), density=density, rng=rng, format="csr")
    b = sparse.random_array((k, n), density=min(density, 60 / n), rng=rng, format="csr")
    results = []
    for count in (1, 2, 5):
        with use_threads(count):
            results.append((Matrix.from_scipy(a) @ Matrix.from_scipy(b)).to_scipy())
    assert abs(results[0] - a @ b).max() < 1e-12
    assert all((other != results[0]).nnz == 0 for other in results)


def test_a_product_two_billion_columns_wide_needs_no_row_of_that_width():
    wide = 2**31 - 1
    B = Matrix.from_entries([0, 1, 1], [wide - 1, 7, wide - 1], [1, 2, 3], (2, wide))
    assert as_dict(Matrix.from_numpy([[10, 100]]) @ B) == {(0, 7): 200, (0, wide - 1): 310}


def test_the_result_is_dense_or_sparse_as_its_density_suggests():
    identity = Matrix.from_scipy(sparse.eye_array(50))
    assert not (identity @ identity).is_dense
    assert (Matrix.from_numpy(np.ones((50, 50))) @ identity).is_dense


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"B": Matrix((2, 3))}, "cannot multiply a 2×3 matrix by a 2×3 one"),
        ({"B": np.ones((3, 4))}, "right operand must be a Matrix, not ndarray"),
        ({"mask": Matrix((4, 2))}, "mask must be 2×4, not 4×2"),
        ({"complement": True}, "complement needs a mask"),
        ({"f": weighed}, "weighed takes three arguments, so it needs a mask"),
        ({"f": 3}, "3 is not a function"),
        ({"monoid": min}, "monoid must be a Monoid"),
        ({"monoid": MIN[int]}, r"add\(float64, float64\) returns float64, but int64 is needed"),
    ],
)
def test_bad_operands_are_refused_even_where_there_is_nothing_to_multiply(options, message):
    with pytest.raises(InputError, match=message):
        Matrix((2, 3)).product(**{"B": Matrix((3, 4)), "monoid": PLUS, "f": operator.add, **options})
