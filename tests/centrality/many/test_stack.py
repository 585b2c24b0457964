"""A stack of matrices against single calls, which define how a matrix is read, and other libraries."""

import re
import signal
import subprocess
import sys
import threading
import time
import tracemalloc
import warnings

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mfbc
from mfbc.centrality.many import stack as stack_module
from mfbc.errors import EdgeError, MemoryBudgetError
from tests.definition import arc_lengths, by_definition, cases, options_for

# Each makes weights from whole numbers of 1 to 4, which tie often.
WEIGHTS = {
    "ones": lambda wholes, rng: wholes**0,
    "whole": lambda wholes, rng: wholes,
    "tenths": lambda wholes, rng: wholes / 10,
    "thirds": lambda wholes, rng: wholes / 3,
    "inverses": lambda wholes, rng: 10 / wholes,
    "random": lambda wholes, rng: rng.random(wholes.shape) + 0.01,
    "printed": lambda wholes, rng: np.round(rng.random(wholes.shape) + 1, 4),
    "long decimals": lambda wholes, rng: (wholes * 10**13 + rng.integers(2, size=wholes.shape)) / 1e13,
    "huge": lambda wholes, rng: wholes * 10**15 + rng.integers(2, size=wholes.shape),
}
RARE_ENTRIES = [np.nan, np.inf, -np.inf, -1, -0.5, 1e-9, 1e-30, 5e-324, 2.0**53, 1e19, 1e308]


def random_matrix(n, rng):
    """A matrix with any of the features that decide how one is read."""
    weights = WEIGHTS[rng.choice(list(WEIGHTS))](rng.integers(1, 5, (n, n)), rng)
    matrix = np.where(rng.random((n, n)) < rng.choice([0.3, 0.6, 1]), weights, 0.0)
    upper, form = np.triu(matrix, 1), rng.integers(8)
    if form < 5:
        matrix = upper + upper.T
    elif form == 5:
        matrix = upper + np.tril(np.full((n, n), rng.choice([0, np.nan])))
    if form == 0:
        matrix += (rng.random((n, n)) < 0.2) * matrix * rng.choice([2e-16, 1e-7, 3e-6, 1e-3])
    if form == 1:
        matrix += (rng.random((n, n)) < 0.1) * (matrix > 0) * 1e-4
    if rng.random() < 0.2:
        matrix[matrix == 0] = rng.choice([np.nan, np.inf])
    if rng.random() < 0.3:
        u, v = rng.integers(n, size=2)
        matrix[u, v] = rng.choice(RARE_ENTRIES)
        matrix[v, u] = matrix[u, v] if rng.random() < 0.7 else matrix[v, u]
    np.fill_diagonal(matrix, rng.choice([0, 0, 1, -1, np.nan, np.inf]))
    return matrix.T if rng.random() < 0.5 else matrix


@st.composite
def stacks(draw):
    rng, n = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.sampled_from([4, 5, 7, 12, 35]))
    stack = np.array([random_matrix(n, rng) for _ in range(6)])
    dtype = np.dtype(rng.choice(["f8", "f8", "f8", ">f8", "f4", "f4", "i8", "u1", "?", "f2", "O"]))
    with np.errstate(all="ignore"):
        stack = (stack if dtype.kind in "fO" else np.nan_to_num(stack, posinf=0).clip(-1, 2**60)).astype(
            dtype
        )
    if rng.random() < 0.2 and dtype.kind != "O":
        mask = (rng.random(stack.shape) < 0.1) & (rng.random((6, 1, 1)) < 0.7)
        stack = np.ma.array(stack, mask=mask | mask.transpose(0, 2, 1))
    return np.asfortranarray(stack) if rng.random() < 0.1 else stack


OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "normalized": st.just(True),
        "endpoints": st.just(True),
        "halve": st.just(False),
        "cutoff": st.sampled_from([0, 0.3, 1, 2, 2.5, 4, 3e15, np.inf]),
        "sources": st.sampled_from([[0, 3], {1: 0.5, 2: 3}, []]),
        "targets": st.sampled_from([[1, 2, 3], {0: 2, 3: 0.25}]),
    },
)
READINGS = st.sampled_from([{}, {"weight": True}, {"weight": True}, {"strength": True}])


def single_call(matrix, reading, options):
    """The scores or the error, and the warnings without their counts."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            scores = mfbc.betweenness(mfbc.Graph.from_object(matrix, **reading), **options).to_numpy()
        except mfbc.InputError as error:
            return error, set()
    return scores, {without_counts(str(each.message).removeprefix("an array: ")) for each in caught}


def without_counts(message):
    return re.sub(r"[\d,]+ missing or infinite entr\w+", "", message)


@settings(max_examples=150)
@given(stacks(), READINGS, st.sampled_from([None, None, True, False]), OPTIONS)
@pytest.mark.bounds
def test_scores_warnings_and_errors_are_those_of_single_calls(stack, reading, directed, options):
    reading = reading | {"directed": directed}
    singles = [single_call(matrix, reading, options) for matrix in stack]
    bad = [position for position, (result, _) in enumerate(singles) if isinstance(result, Exception)]
    for position in bad:
        with pytest.raises(type(singles[position][0])) as raised:
            mfbc.betweenness_many(stack[position : position + 1], **reading, **options)
        assert re.sub(r"graphs\[0\]: | of graphs\[0\]", "", str(raised.value)) == str(singles[position][0])
    good = [position for position in range(len(stack)) if position not in bad]
    with warnings.catch_warnings(record=True, action="always") as caught:
        scores = mfbc.betweenness_many(stack[good], **reading, **options)
    warned = [set() for _ in good]
    for each in caught:
        positions, _, message = str(each.message).partition(": ")
        for position in re.findall(r"graphs\[(\d+)\]", positions):
            warned[int(position)].add(without_counts(message))
    assert warned == [singles[position][1] for position in good]
    for row, position in zip(scores, good, strict=True):
        np.testing.assert_allclose(row, singles[position][0], rtol=1e-13, atol=0)


@settings(max_examples=100)
@given(st.sampled_from(["unweighted", "whole", "decimal", "large", "thirds"]).flatmap(cases), st.data())
def test_the_scores_are_those_of_the_definition(case, data):
    options = data.draw(options_for(case))
    del options["edges"]
    matrix = np.zeros((case.n, case.n))
    for tail, lengths in arc_lengths(case).items():
        for head, (length, _) in lengths.items():
            matrix[tail, head] = length
    scores = mfbc.betweenness_many(np.array([matrix] * 2), weight=True, directed=case.directed, **options)
    np.testing.assert_allclose(scores, [list(by_definition(case, **options).values())] * 2, rtol=1e-9)


def subjects(count, n, density, seed=0):
    """Symmetric matrices of random weights."""
    rng = np.random.default_rng(seed)
    upper = np.triu((rng.random((count, n, n)) + 0.01) * (rng.random((count, n, n)) < density), 1)
    return upper + upper.transpose(0, 2, 1)


def by_igraph(matrix, strength=False, mode="upper"):
    graph = igraph.Graph.Weighted_Adjacency(matrix, mode=mode, loops=False)
    return graph.betweenness(weights=[1 / weight if strength else weight for weight in graph.es["weight"]])


@pytest.fixture
def compiled_only(monkeypatch):
    """Fail if any matrix is left to the code of a single call."""
    monkeypatch.setattr(stack_module, "score_graphs", lambda graphs, *_: pytest.fail(f"{list(graphs)}"))


@pytest.mark.parametrize("density", [0.05, 0.3, 1])
@pytest.mark.parametrize("strength", [False, True])
def test_the_scores_are_igraphs(density, strength, compiled_only):
    stack = subjects(4, 70, density)
    stack[3] *= np.random.default_rng(1).random((70, 70)) + 0.5
    expected = [
        by_igraph(matrix, strength, "directed" if at == 3 else "upper") for at, matrix in enumerate(stack)
    ]
    np.testing.assert_allclose(mfbc.betweenness_many(stack, weight=True, strength=strength), expected)


@pytest.mark.parametrize("weight", [None, "weight"])
def test_the_scores_are_those_of_networkx_where_paths_tie(weight, compiled_only):
    stack = np.ceil(3 * subjects(3, 40, 0.4)).astype(int)
    options = {"weight": weight, "normalized": True, "endpoints": True}
    expected = [list(nx.betweenness_centrality(nx.Graph(matrix), **options).values()) for matrix in stack]
    np.testing.assert_allclose(mfbc.betweenness_many(stack, **options), expected)
    if weight:
        for tenths in stack / 10, (stack / 10).astype(np.float32), stack / 3:
            np.testing.assert_allclose(mfbc.betweenness_many(tenths, **options), expected)


@pytest.mark.parametrize("name", ["struc-100", "func-100", "struc-400"])
def test_real_connectomes(name, shared, compiled_only):
    matrix = np.loadtxt(shared / f"data/connectomes/{name}.csv.gz", delimiter=",").clip(0)
    np.testing.assert_allclose(mfbc.betweenness_many(matrix[None], strength=True)[0], by_igraph(matrix, True))
    single = mfbc.betweenness(matrix, weight=True).to_numpy()
    np.testing.assert_allclose(mfbc.betweenness_many(matrix[None], weight=True)[0], single, rtol=1e-13)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("reading", [{"weight": True}, {"strength": True}])
def test_correlations_are_symmetric_but_for_rounding(dtype, reading, compiled_only):
    series = np.random.default_rng(0).normal(size=(3, 30, 50))
    stack = np.array([np.corrcoef(each, dtype=dtype) for each in series]).clip(0)
    assert (stack != stack.transpose(0, 2, 1)).any()
    expected = [mfbc.betweenness(matrix, **reading).to_numpy() for matrix in stack]
    np.testing.assert_allclose(mfbc.betweenness_many(stack, **reading), expected, rtol=1e-13)


def test_each_matrix_compares_lengths_in_its_own_way(compiled_only):
    def square(a, b, c, d):
        """The paths 0→1→3 and 0→2→3."""
        return [[0, a, c, 0], [0, 0, 0, b], [0, 0, 0, d], [0, 0, 0, 0]]

    stack = np.array(
        [
            square(0.1, 0.2, 0.15, 0.15),
            square(1, 1, 1, 1.0000000000001),  # Decimals that differ by less than the tolerance.
            square(1, 1, 1, 1.00000000000001),  # Too many digits for a decimal.
            square(1e15, 1e15, 1e15, 1e15 - 1),
        ]
    )
    scores = mfbc.betweenness_many(stack, weight=True, directed=True)
    assert scores[:, 1:3].tolist() == [[0.5, 0.5], [1, 0], [0.5, 0.5], [0, 1]]


def test_pruning_keeps_an_arc_that_ties_only_within_the_tolerance_of_a_long_path(compiled_only):
    matrix = np.zeros((4, 4))
    matrix[0, 1], matrix[1, 2], matrix[2, 3], matrix[1, 3] = 1e11 / 3, 1 / 3, 1 / 3, 2 / 3 + 1e-3
    scores = mfbc.betweenness_many(matrix[None], weight=True, directed=True)
    assert scores.tolist() == [[0, 2, 1.5, 0]]


def test_path_counts_beyond_the_range_of_the_sweep():
    n = 830  # Each of the 2**828 paths from the first vertex to the last is shortest.
    matrix = np.triu(np.arange(n) - np.arange(n)[:, None])
    path = np.eye(n, k=1, dtype=int)  # It is swept next, in the same buffers.
    options = {"weight": True, "directed": True, "sources": [0], "threads": 1}
    scores = mfbc.betweenness_many(np.array([matrix, path]), **options)
    np.testing.assert_allclose(scores[0, 1:], np.arange(n - 1)[::-1] / 2)
    assert scores[1].tolist() == [0, *range(n - 2, -1, -1)]


def test_the_kernels_are_cached_and_load_without_numba():
    program = "import sys, mfbc, numpy; mfbc.betweenness_many(numpy.ones((2, 5, 5)), weight=True)"
    mfbc.betweenness_many(np.ones((2, 5, 5)), weight=True)
    subprocess.run([sys.executable, "-c", f"{program}; assert 'numba' not in sys.modules"], check=True)


def test_no_bit_depends_on_the_threads_or_on_the_other_matrices():
    stack = np.ceil(4 * subjects(40, 45, 0.2)) / np.resize([1, 10, 3], 40)[:, None, None]
    scores = mfbc.betweenness_many(stack, weight=True, threads=1)
    assert np.array_equal(mfbc.betweenness_many(stack[::-1], weight=True, threads=3)[::-1], scores)
    assert np.array_equal(mfbc.betweenness_many(stack[7:8], weight=True)[0], scores[7])


@pytest.mark.parametrize("shape", [(0, 5, 5), (3, 0, 0), (2, 1, 1), (2, 2, 2)])
def test_stacks_with_no_paths(shape):
    scores = mfbc.betweenness_many(np.ones(shape), weight=True)
    assert scores.shape == shape[:2]
    assert not scores.any()


@pytest.mark.parametrize("dtype", [int, np.float16])
def test_a_matrix_of_three_rows_is_never_a_list_of_edges(dtype):
    stack = np.array([[[5, 1, 9], [1, 2, 1], [9, 1, 4]]], dtype)
    assert mfbc.betweenness_many(stack, weight=True).tolist() == [[0, 1, 0]]


def test_the_first_bad_matrix_is_named():
    stack = subjects(3000, 5, 1)
    stack[[1700, 1701, 2900], 1, 2] = -3
    with pytest.raises(EdgeError, match=r"^graphs\[1700\]: the edge 1-2 has the negative weight -3"):
        mfbc.betweenness_many(stack, weight=True)


def test_scores_that_overflow_are_refused():
    with pytest.raises(mfbc.InputError, match=r"graphs\[0\]: .* the scores overflow"):
        mfbc.betweenness_many(
            subjects(1, 9, 0.4), weight=True, sources={0: 1e308}, targets=dict.fromkeys(range(9), 9)
        )


def test_matrices_that_share_a_doubt_get_one_warning_at_the_callers_line(compiled_only):
    stack = subjects(30, 6, 1)
    stack[10:] = np.triu(stack[10:])
    with pytest.warns(
        mfbc.GuessWarning, match=r"^graphs\[10\], .*graphs\[17\] and 12 more: only one"
    ) as caught:
        mfbc.betweenness_many(stack, weight=True)
    assert [each.filename for each in caught] == [__file__]


def test_matlabs_order_of_axes():
    with pytest.raises(mfbc.InputError, match=r"not \(6, 6, 4\); .*MATLAB.*moveaxis\(graphs, -1, 0\)"):
        mfbc.betweenness_many(np.moveaxis(subjects(4, 6, 1), 0, -1))
    cube = np.moveaxis(subjects(6, 6, 0.7), 0, -1)
    with pytest.warns(mfbc.GuessWarning, match="MATLAB"):
        mfbc.betweenness_many(cube, weight=True)
    with warnings.catch_warnings(action="error"):
        mfbc.betweenness_many(cube, weight=True, directed=True)
        mfbc.betweenness_many(np.moveaxis(cube, -1, 0), weight=True)


@pytest.mark.parametrize("dtype", [np.float32, np.float16])
def test_progress_counts_matrices(dtype):
    updates = []
    stack = subjects(150, 5, 0.7).astype(dtype)
    mfbc.betweenness_many(stack, weight=True, threads=1, progress=lambda *update: updates.append(update))
    assert updates == sorted(updates)
    assert (updates[0], updates[-1]) == ((0, 150), (150, 150))


def test_ctrl_c_ends_the_threads():
    def interrupt(done, total):
        if done:
            signal.raise_signal(signal.SIGINT)

    endless, threads = np.broadcast_to(subjects(1, 100, 0.2), (100_000, 100, 100)), threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        mfbc.betweenness_many(endless, weight=True, progress=interrupt)
    for _ in range(500):
        time.sleep(0.01 * (threading.active_count() > threads))
    assert threading.active_count() <= threads


def test_a_long_stack_stays_within_a_small_budget():
    stack = np.broadcast_to(subjects(1, 60, 0.3).astype(np.float32), (1000, 60, 60))
    expected = mfbc.betweenness_many(stack[:1], strength=True)
    tracemalloc.start()
    try:
        scores = mfbc.betweenness_many(stack, strength=True, memory="2M")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak - scores.nbytes < 2 << 20
    assert (scores == expected).all()
    with pytest.raises(MemoryBudgetError, match=r"^graphs\[0\]: the graph needs"):
        mfbc.betweenness_many(stack, strength=True, memory=1000)


def test_a_file_that_is_mapped_read_only(tmp_path):
    stack = subjects(3, 8, 0.6)
    stack[:, 0, 0] = np.nan
    np.save(tmp_path / "stack.npy", stack)
    mapped = np.load(tmp_path / "stack.npy", mmap_mode="r")
    assert np.array_equal(
        mfbc.betweenness_many(mapped, weight=True), mfbc.betweenness_many(stack, weight=True)
    )
    assert np.isnan(stack[:, 0, 0]).all()
