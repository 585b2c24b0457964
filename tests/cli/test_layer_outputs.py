import os
import re
from pathlib import Path

import geopandas
import pandas as pd
import pytest

from mfbc.cli.job import ScoringJob
from mfbc.runtime import extras
from tests.graph.lines.layers import layer


@pytest.fixture(autouse=True)
def streets(mfbc):
    lines = (
        [(0, 0), (100, 0)],
        None,
        [(100, 0), (200, 0)],
        [(200, 0), (300, 0)],
        [(100, 0), (150, 9), (200, 0)],
    )
    layer(*lines, name=["High", "Lost", "Mill", None, "Bow"]).to_file("streets.shp")


def test_a_layer_goes_from_file_to_file(mfbc):
    done = mfbc("centrality streets.shp --edges --measures betweenness,reach --cutoff 100,300 -o out.parquet")
    back = geopandas.read_parquet("out.parquet")
    assert done.status == 0
    assert list(back["betweenness_300"]) == [3, 0, 4, 3, 0]
    assert list(back["reach_100"]) == [1.5, 0, 2, 1.5, 2]
    assert "betweenness_300 is betw_300" in mfbc("centrality streets.shp --cutoff 100,300 -o out.zip").err


def test_plain_tables_can_be_joined_to_the_input(mfbc):
    assert mfbc("betweenness streets.shp --edges").out.split() == [
        "row,betweenness",
        *["3,4.0", "1,3.0", "4,3.0", "2,0.0", "5,0.0"],
    ]
    assert mfbc("betweenness streets.shp --top 1").out == "vertex,betweenness,x,y\n1,2.0,100.0,0.0\n"
    assert mfbc("betweenness streets.shp --edges --names --top 2 -o top.xlsx").status == 0
    assert pd.read_excel("top.xlsx", "betweenness").values.tolist() == [[3, 4, "Mill"], [1, 3, "High"]]


def test_the_terminal_shows_names_and_places(mfbc):
    shown = mfbc("betweenness streets.shp --edges --top 2", terminal=True)
    assert re.search(r"row.*name.*betweenness.*3 +Mill.*1 +High", shown.out, re.DOTALL)
    assert "The top 2 of 5 rows" in shown.err
    assert "200.0" in mfbc("betweenness streets.shp --top 2", terminal=True).out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("streets.shp --top 2 -o out.gpkg", "out.gpkg: a layer holds every score, not the top 2"),
        ("streets.shp --top 2 -o out.parquet", "out.parquet: a layer holds every score"),
        ("roads.csv -o out.geojson", "out.geojson: the graph has no geometry"),
        ("streets.shp -o out.shp.gz", "cannot write the format .shp.gz"),
        ("streets.shp -o out.csv.zip", "cannot write the format .csv.zip"),
        ("streets.shp -o streets.SHP", "would overwrite"),
        ("streets.shp -o text.gpkg", "no sound GeoPackage"),
        ("streets.shp -o folder.shp", "folder.dbf: cannot be written"),
    ],
)
def test_an_output_is_refused_before_the_run(mfbc, monkeypatch, line, message):
    monkeypatch.delattr(ScoringJob, "_score")
    Path("text.gpkg").write_text("text " * 100)
    Path("folder.dbf").mkdir()
    before = os.listdir()
    assert message in mfbc(f"betweenness {line}").refusal()
    assert os.listdir() == before


def test_a_layer_needs_the_extra(mfbc, monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    assert 'pip install "mfbc[geo]"' in mfbc("betweenness missing.csv -o out.fgb").refusal()
