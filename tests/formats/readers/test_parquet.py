"""Parquet, as pandas, Polars and pyarrow write it."""

import datetime
import decimal
import gzip
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import mfbc
from mfbc.formats import limits
from mfbc.formats.readers import parquet as reader
from tests.formats.samples import TABLE, arcs_of, assert_is_the_sample, given_edges, parquet, read, saved

pytestmark = pytest.mark.filterwarnings("error")

FRAME = pd.DataFrame(TABLE[1:], columns=TABLE[0])
OTHER_VALUES = {
    "list": [1, 2],
    "struct": {"Source": 1},
    "binary": b"\0\xff",
    "duration": datetime.timedelta(1),
    "zoned": datetime.datetime(2020, 1, 2, tzinfo=datetime.UTC),
    "date": datetime.date(2020, 1, 2),
    "time": datetime.time(3),
    "decimal": decimal.Decimal("1.50"),
    "flag": True,
    "nothing": None,
    "struct.Source": 'a "b",\nc',
}


def run(program, folder):
    """Run a program in a process of its own, since it may abort or hang. Return what it prints."""
    command = [sys.executable, "-c", program]
    return subprocess.run(
        command, cwd=folder, check=True, timeout=120, stdout=subprocess.PIPE, text=True
    ).stdout


def test_a_table_is_read_whatever_else_it_holds():
    table = pa.table(FRAME.to_dict("list") | {name: [value] * 4 for name, value in OTHER_VALUES.items()})
    by_polars = pl.from_arrow(table).cast({"Weight": pl.Float32, "Source": pl.Categorical})
    by_pandas = FRAME.astype({"Target": "category", "Weight": np.float16}).assign(
        month=pd.Period("2020-01"), span=pd.Interval(0, 1), blob=pd.Categorical([b"\xff"] * 4)
    )
    for data in (parquet(table), saved(by_polars.write_parquet), gzip.compress(parquet(by_pandas))):
        assert_is_the_sample(read(data, weight=True))


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        (pa.array([1e10, 2.0]), (10**10, 2)),
        (pa.array([1e10, 2.5]), ("10000000000", "2.5")),
        (pa.array([2**64 - 1, 0], pa.uint64()), (2**64 - 1, 0)),
        (pa.array([decimal.Decimal(10**20), decimal.Decimal(2)]), (10**20, 2)),
        (pa.array(["#a", ' "b",\n']), ("#a", ' "b",\n')),
        (pa.array(["NA", "007"], pa.string_view()), ("NA", "007")),
        (pa.array([0, 1], pa.date32()), ("1970-01-01", "1970-01-02")),
        (pa.array([0, 1], pa.timestamp("ms")), ("1970-01-01T00:00:00.000", "1970-01-01T00:00:00.001")),
    ],
)
def test_labels_keep_their_values(values, labels):
    assert given_edges(read(parquet({"from": values[:1], "to": values[1:]}))) == [labels]


def test_single_precision_weights_keep_their_short_decimals():
    data = parquet({"u": [1, 2], "v": [2, 3], "w": pa.array([0.1, 3], pa.float32())})
    assert given_edges(read(data, weight=True)) == [(1, 2, 0.1), (2, 3, 3)]


def test_a_missing_label_names_its_row():
    with pytest.raises(mfbc.InputError, match="row 3: an edge needs a tail and a head"):
        read(parquet({"u": [1.0, 2.0, float("nan")], "v": [2, 3, 4]}))


def test_rows_keep_their_order_across_groups_and_batches(monkeypatch):
    monkeypatch.setattr(reader, "BATCH_BYTES", 200)
    frame = pd.DataFrame({"to": np.arange(100.0) // 2, "kind": "road"}, pd.RangeIndex(1, 101, name="from"))
    edges = [(row + 1, row // 2) for row in range(100)]
    assert given_edges(read(parquet(frame, row_group_size=30))) == edges


@pytest.mark.parametrize(
    "frame",
    [
        FRAME.set_index(["Source", "Target"]),
        FRAME.set_index("Source"),
        FRAME.set_index(["Source", "Target"]).rename_axis(["who", "whom"]),
        FRAME.set_index(["Source", "Target"]).rename_axis([None, None]),
        FRAME.set_axis(["a", "b", "Weight"], axis=1).set_axis([9, 3, 4, 1]),
        FRAME.set_axis(["a", "b", "Weight"], axis=1).set_axis(pd.RangeIndex(5, 9)),
    ],
    ids=["both ends", "one end", "unusual names", "no names", "row numbers", "a slice"],
)
def test_the_index_of_pandas_is_read_for_what_it_holds(frame):
    assert_is_the_sample(read(parquet(frame), weight=True))


def test_columns_are_numbered_as_they_are_stored():
    assert_is_the_sample(read(parquet(FRAME.set_axis([9, 3, 4, 1])), source="1", target="2", weight="3"))
    assert_is_the_sample(read(parquet(FRAME.set_index("Source")), source=2, target=0, weight=1))


@pytest.mark.parametrize("labels", [["a", "b"], [7, 3], pd.RangeIndex(1, 3)])
def test_a_matrix_has_its_row_labels_in_the_index(labels):
    frame = pd.DataFrame([[0, 2.5], [0, 0]], labels, list(map(str, labels)))
    assert arcs_of(read(parquet(frame), weight=True, directed=True)) == {tuple(labels): 2.5}


@pytest.mark.parametrize("metadata", [None, "{", "[]", json.dumps({"index_columns": [{"name": 1}]})])
def test_the_index_is_known_by_its_name_without_the_metadata(metadata):
    table = pa.table({"a": [0, 0], "b": [2.5, 0.0], "__index_level_0__": ["a", "b"]})
    data = parquet(table.replace_schema_metadata(metadata and {"pandas": metadata}))
    assert arcs_of(read(data, weight=True, directed=True)) == {("a", "b"): 2.5}


def test_geoparquet_as_a_table_gives_the_ends_beside_its_geometry(shared):
    path = next(shared.rglob("liege.parquet"))
    frame = pl.read_parquet(path, columns=["u", "v"])
    assert given_edges(mfbc.read(path, format="parquet")) == frame.rows()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pa.table([[1], [2], [3]], names=["u", "v", "u"]), "two columns named 'u'"),
        (pa.table({"u": [b"a"], "v": [[1]]}), "no column of numbers or text"),
        (pa.table({"u": [1], "v": [2]})[:0], "no (edges|vertices)"),
    ],
)
def test_a_table_without_a_graph_is_refused(table, message):
    with pytest.raises(mfbc.InputError, match=message):
        read(parquet(table))


def test_a_page_that_fails_its_checksum_is_refused():
    data = parquet(FRAME, write_page_checksum=True, compression=None, write_statistics=False)
    with pytest.raises(mfbc.InputError, match="checksum"):
        read(data.replace(b"Bo Li", b"Bo Lu"))


def test_no_damage_to_the_footer_aborts_the_process(tmp_path):
    (tmp_path / "good").write_bytes(parquet({"u": ["a", "b"], "v": [1, 2]}, store_schema=False))
    program = """if True:
        import contextlib, pathlib, warnings, mfbc
        warnings.simplefilter("ignore", mfbc.GuessWarning)
        data, path = pathlib.Path("good").read_bytes(), pathlib.Path("bad")
        for place in range(len(data) - 8 - int.from_bytes(data[-8:-4], "little"), len(data)):
            for byte in (0, data[place] ^ 2):
                path.write_bytes(data[:place] + bytes([byte]) + data[place + 1 :])
                with contextlib.suppress(mfbc.InputError):
                    mfbc.read(path)
    """
    run(program, tmp_path)


def test_the_size_that_a_page_claims_is_not_allocated(tmp_path):
    data = parquet({"u": [1, 2], "v": [2, 3]}, compression=None)
    (tmp_path / "bad").write_bytes(data[:9] + b"\xfe\xff\xff\xff\x07" + data[10:])  # 1 GiB, as Thrift has it.
    program = """if True:
        import mfbc, pyarrow
        try:
            mfbc.read("bad")
        except mfbc.InputError:
            print(pyarrow.default_memory_pool().max_memory())
    """
    assert int(run(program, tmp_path)) < 1 << 20


def repeated(value, rows):
    return pa.DictionaryArray.from_arrays(np.zeros(rows, np.int8), [value])


@pytest.mark.parametrize(
    ("value", "rows", "store_schema"),
    [("a", 10**6, False), ("a" * 10**5, 10**3, False), ("a" * 10**5, 10**3, True), ("a" * 10**7, 1, False)],
    ids=["many rows", "a repeated text", "a repeated category", "one long text"],
)
def test_a_file_that_expands_hugely_is_refused_in_little_memory(value, rows, store_schema, monkeypatch):
    column = repeated(value, rows)
    data = parquet({"u": column, "v": column}, store_schema=store_schema, compression="zstd")
    monkeypatch.setattr(limits, "FREE_EXPANSION", 1 << 20)
    peak, check = [0], limits.check_expansion

    def measured_check(*sizes):
        peak.append(pa.total_allocated_bytes() - before)
        check(*sizes)

    monkeypatch.setattr(limits, "check_expansion", measured_check)
    before = pa.total_allocated_bytes()
    with pytest.raises(mfbc.InputError, match="past the limit"):
        read(data)
    assert max(peak) < 16 << 20


def test_a_pickle_in_the_schema_is_not_loaded(tmp_path):
    pickle = f"cos\nmkdir\n(V{tmp_path / 'made'}\ntR."
    marks = {"ARROW:extension:name": "arrow.py_extension_type", "ARROW:extension:metadata": pickle}
    schema = pa.schema([("u", pa.int64()), ("v", pa.int64()), pa.field("x", pa.int64(), metadata=marks)])
    assert given_edges(read(parquet(pa.table([[1], [2], [3]], schema=schema)))) == [(1, 2)]
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(("labels", "kind"), [(["é", "b", ""], pa.large_string()), ([5, 6, 7], pa.int64())])
def test_written_columns_have_their_types(labels, kind, tmp_path):
    graph = mfbc.Graph.from_edges(labels[:2] * 3, labels[1:] * 3, [0.5] * 6)
    mfbc.betweenness(graph).write(path := tmp_path / "scores.parquet")
    table = pq.read_table(path)
    assert table.schema == pa.schema([("vertex", kind), ("betweenness", pa.float64())])
    assert table.to_pylist()[0] == {"vertex": labels[1], "betweenness": 1.0}


def test_threads_read_at_once():
    with ThreadPoolExecutor(4) as pool:
        for graph in pool.map(lambda data: read(data, weight=True), [parquet(FRAME)] * 16):
            assert_is_the_sample(graph)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_pandas_is_not_imported_and_a_child_works_though_its_parent_used_arrows_threads(tmp_path):
    (tmp_path / "in").write_bytes(parquet(FRAME.astype({"Source": "category"}).set_axis(pd.RangeIndex(1, 5))))
    program = """if True:
        import os, signal, sys, warnings, mfbc
        from mfbc.formats.writers.columns import edge_table
        from mfbc.formats.writers.parquet import write_parquet

        def copy():
            with open("out", "wb") as file:
                write_parquet([edge_table(mfbc.read("in", weight=True))], file)
            return mfbc.read("out", weight=True).num_edges

        copy()
        print(*{"pandas", "polars"} & set(sys.modules))
        import pyarrow.parquet
        pyarrow.parquet.read_table("in").sort_by("Target")
        warnings.simplefilter("ignore", DeprecationWarning)
        if not os.fork():
            signal.alarm(60)
            os._exit(copy() != 4)
        assert os.wait()[1] == 0
    """
    assert not run(program, tmp_path).strip()
