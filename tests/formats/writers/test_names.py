import io

import pandas as pd
import pytest

from mfbc import Graph, InputError
from mfbc.formats.writers import check_contents, stream_ranking
from mfbc.graph.origin import Origin
from tests.made_scores import by_ends, by_number

READERS = {
    "csv": pd.read_csv,
    "tsv": pd.read_table,
    "json": pd.read_json,
    "parquet": pd.read_parquet,
    "xlsx": pd.read_excel,
}


def named(*titles):
    graph = Graph.from_edges([7, 8, 9, 7], [8, 9, 7, 7])
    graph.origin = Origin("input", titles=list(titles) or None)
    return graph


@pytest.mark.parametrize("kind", READERS)
def test_names_are_the_last_columns_and_a_label_stands_in_for_a_missing_one(tmp_path, kind):
    graph, path = named('Ann, "A"', None, "Zoë\tZ"), tmp_path / f"scores.{kind}"
    names = {7: 'Ann, "A"', 8: "8", 9: "Zoë\tZ"}
    by_number(graph).write(path, names=True)
    table = READERS[kind](path)
    assert list(table) == ["vertex", "betweenness", "name"]
    assert dict(zip(table.vertex, table.name.astype(str), strict=True)) == names
    by_ends(graph).write(path, names=True)
    table = READERS[kind](path)
    assert list(table) == ["source", "target", "betweenness", "source_name", "target_name"]
    for end in "source", "target":
        assert list(table[f"{end}_name"].astype(str)) == [names[label] for label in table[end]]


def test_a_pipe_has_the_same_columns_for_an_input_without_names():
    stream_ranking([by_number(named())], stream := io.BytesIO(), 1, names=True)
    assert stream.getvalue() == b"vertex,betweenness,name\n9,2.0,9\n"


def test_names_are_checked_like_labels(tmp_path):
    with pytest.warns(UserWarning, match="for a formula"):
        by_number(named("=A1", "b", "c")).write(tmp_path / "scores.csv", names=True)
    check_contents("scores.xlsx", graph := named("x" * 40_000, "b", "c"), 3)
    with pytest.raises(InputError, match="longer than a cell"):
        check_contents("scores.xlsx", graph, 3, names=True)
