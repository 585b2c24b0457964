"""Partitioned arrays and labels, and the parallel sort, against NumPy on the whole array."""

from unittest import mock

import numpy as np
import pytest

from mfbc.errors import InputError
from mfbc.mpi import communicator, partitioned_array
from mfbc.mpi.partitioned_array import PartitionedArray, own_range, sorted_positions
from mfbc.mpi.partitioned_labels import PartitionedLabels
from tests.mpi.launch import cases, check

WHOLE = [
    np.arange(0),
    np.array([2.5]),
    np.arange(1000) ** 2,
    np.array(["", "é", "a b", "two\nlines", "7"] * 9, object),
    np.array([(i, i / 4) for i in range(10)], "i4,f8"),
]


def partitioned(ranks, whole):
    own = own_range(ranks, len(whole))
    return PartitionedArray(ranks, len(whole), whole[own.start : own.stop].copy())


def case_entries_are_taken_and_placed_from_any_rank(ranks):
    with (
        mock.patch.object(communicator, "ROUND_RECORDS", 64),
        mock.patch.object(partitioned_array, "PAGE", 96),
    ):
        for whole in WHOLE:
            array, count = partitioned(ranks, whole), len(whole)
            indices = np.random.default_rng(ranks.rank).integers(count or 1, size=count * ranks.rank)
            assert array.take(indices).tolist() == whole[indices].tolist()
            pages = [entry for page in array.pages(ranks.rank == 0) for entry in page.tolist()]
            assert pages == ([] if ranks.rank else whole.tolist())
            own = np.random.default_rng(0).permutation(count)[ranks.rank :: ranks.size]
            assert (
                PartitionedArray.placed(ranks, count, own, whole[own]).gathered().tolist() == whole.tolist()
            )


def case_values_for_one_entry_are_combined(ranks):
    sums = PartitionedArray.zeros(ranks, 5, np.int64)
    sums.put(np.array([4, 0, 4]), np.array([1, 10, 100]), np.add)
    assert sums.gathered().tolist() == [10 * ranks.size, 0, 0, 0, 101 * ranks.size]


def case_the_sort_gives_each_row_its_position(ranks):
    for count in 0, 1, 2, 5000:
        draw = np.random.default_rng(count)
        keys = [-draw.integers(4, size=count) / 2, draw.permutation(count)]
        expected = np.argsort(np.lexsort(keys[::-1]))
        for holders in draw.integers(ranks.size, size=count), np.full(count, ranks.size - 1):
            own = holders == ranks.rank
            assert sorted_positions(ranks, [key[own] for key in keys]).tolist() == expected[own].tolist()
    equal = ranks.allgather(sorted_positions(ranks, [np.zeros(300)]))[0]
    assert sorted(equal) == list(range(300 * ranks.size))


def fail_on_last_rank(ranks, message):
    if ranks.rank == ranks.size - 1:
        raise InputError(message)


def case_labels_are_found_and_named(ranks):
    for values in np.array([70, -3]), np.array(["70", "é"], object):
        labels, (first, second) = PartitionedLabels(partitioned(ranks, values)), values.tolist()
        assert labels.among([second, "none", 10**30]) == {second: 1}
        assert labels.among([]) == {}
        assert labels.find([second, first, second], "sources").tolist() == [1, 0, 1]
        with pytest.raises(InputError, match="sources: 5 is not a vertex"):
            labels.find([first, 5], "sources")
        with pytest.raises(InputError, match=f"^the edge {second}-{first}$"), labels.naming_errors():
            fail_on_last_rank(ranks, f"the edge {labels[1]}-{labels[0]}")
        with pytest.raises(AttributeError, match="no rank has all the labels"):
            list(labels)


@pytest.mark.parametrize("size", [1, 3])
@pytest.mark.parametrize("case", cases(globals()))
def test_on_ranks(case, size):
    check(__file__, case, size)
