import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mfbc.graph.adapters.columnar import Columns
from mfbc.graph.adapters.conversion import Request

ENDS = st.integers(-2, 6) | st.integers(10**9, 10**9 + 5)


@given(st.lists(st.tuples(ENDS, ENDS), max_size=25), st.sampled_from([None, True, "weight", 0, 1]))
def test_two_arrays_of_integers_get_the_reading_that_the_interpreter_gives_them(edges, weight):
    columns, request = np.array(edges, np.int64).reshape(-1, 2).T, Request(None, weight, None, None)
    as_lists = Columns(None, columns.tolist(), "edgelist").interpret(request)
    assert Columns(None, list(columns), "edgelist").interpret(request) == as_lists
