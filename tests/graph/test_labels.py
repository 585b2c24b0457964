import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mfbc.errors import EdgeError, InputError
from mfbc.graph.labels import BATCH, KeyTable, number_vertices

CONTAINERS = [list, iter, np.array, pd.Series, pl.Series, lambda x: pd.Series(x, dtype="category")]
KINDS = [
    st.integers(-3, 3) | st.integers(-(2**63), 2**63 - 1),
    st.integers(0, 9),
    st.text("abé0 ", max_size=12),
    st.floats(allow_nan=False),
]


def assert_numbered(result, tails, heads, order=None):
    labels, tail_numbers, head_numbers = result
    if order is None:
        order = list(dict.fromkeys(end for edge in zip(tails, heads, strict=True) for end in edge))
    assert [(type(label), label) for label in labels] == [(type(label), label) for label in order]
    assert [order[vertex] for vertex in tail_numbers] == tails
    assert [order[vertex] for vertex in head_numbers] == heads
    assert tail_numbers.dtype == head_numbers.dtype == np.int32


@pytest.mark.parametrize("container", CONTAINERS)
@given(st.sampled_from(KINDS).flatmap(lambda kind: st.lists(st.tuples(kind, kind), max_size=12)))
def test_vertices_are_numbered_by_first_appearance(container, edges):
    tails, heads = [tail for tail, _ in edges], [head for _, head in edges]
    assert_numbered(number_vertices(container(tails), container(heads)), tails, heads)


@pytest.mark.parametrize("container", CONTAINERS)
def test_listed_vertices_fix_the_order(container):
    order = ["z", "b", "alone", "a"]
    result = number_vertices(container(["a", "b"]), container(["b", "z"]), container(order))
    assert_numbered(result, ["a", "b"], ["b", "z"], order)


@given(st.permutations(range(8)), st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7)), max_size=9))
def test_listed_indices_fix_the_order(order, edges):
    tails, heads = np.array(edges, np.int16).reshape(-1, 2).T
    assert_numbered(number_vertices(tails, heads, np.array(order)), tails.tolist(), heads.tolist(), order)


def test_numbers_stay_right_across_batches_and_growth():
    tails, heads = np.random.default_rng(1).integers(0, 2 * BATCH, (2, 2 * BATCH)) << 40
    assert_numbered(number_vertices(tails, heads), tails.tolist(), heads.tolist())


def test_a_key_is_found_again_after_the_table_has_widened():
    table = KeyTable()
    assert table.number(np.array([[5], [6]], np.uint64)).tolist() == [0, 1]
    assert table.number(np.array([[6, 1], [6, 0]], np.uint64)).tolist() == [2, 1]
    assert table.number(np.array([[6], [7]], np.uint64)).tolist() == [1, 3]


@pytest.mark.parametrize(
    ("tails", "heads"),
    [
        (np.array([1, 2]), np.array(["1", "2"])),
        (np.array([2**63 + 1, 2**63], np.uint64), np.array([-1, 2**53 + 1])),
        (np.array([1, 2], np.int8), np.array([300, 1], np.uint32)),
        (np.array([b"a", b"b"]), np.array([b"a longer name", b"a"])),
    ],
)
def test_columns_of_different_types_keep_their_values(tails, heads):
    assert_numbered(number_vertices(tails, heads), tails.tolist(), heads.tolist())


def test_any_hashable_is_a_label_and_numpy_scalars_become_plain():
    result = number_vertices([(0, 1), np.int64(2)], [np.str_("a"), 2**70])
    assert_numbered(result, [(0, 1), 2], ["a", 2**70])


@pytest.mark.parametrize(
    "heads",
    [
        ["a", None],
        np.array([1.0, np.nan]),
        pd.Series([1, None], dtype="Int64"),
        pd.Series(["a", None], dtype="string"),
        pl.Series(["a", None]),
        pl.Series([1, None]),
        np.ma.array([1, 2], mask=[False, True]),
    ],
)
def test_a_missing_label_names_its_edge(heads):
    with pytest.raises(EdgeError, match="head of the edge at position 1 is missing") as caught:
        number_vertices(np.array([5.0, 6.0]), heads)
    assert caught.value.index == 1


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (([1, 2], [3]), "2 tails but 1 heads"),
        (([1], [2], [1, 2, 1]), "1 is listed twice"),
        ((np.array([1, 2]), np.array([2, 9]), range(3)), "edge 2-9 has the end 9, which is not in vertices"),
        (([1], [2], [1, 2, None]), "position 2 is missing"),
        (([[1]], [2]), "hashable"),
        ((np.ones((2, 2)), [1, 2]), "one dimension"),
        (("ab", "cd"), "list or array"),
    ],
)
def test_bad_columns_are_refused_with_the_cause(columns, message):
    with pytest.raises(InputError, match=message):
        number_vertices(*columns)
