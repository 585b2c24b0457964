"""The commands on layers of lines, and with layers of points as sources and targets."""

import csv

import pytest

from tests.formats.layers.samples import SUFFIXES, homes, line, save, streets

# Junctions are numbered as the lines reach them: 0, 1 and 2 on the triangle, and 3 at the spur's end.
PLAIN = {"0": 2, "1": 0, "2": 0, "3": 0}


def scores(outcome):
    assert outcome.status == 0, outcome.err
    return {row["vertex"]: float(row["betweenness"]) for row in csv.DictReader(outcome.out.splitlines())}


@pytest.fixture
def town(tmp_path):
    save(streets(way=["no", "no", "no", "yes"]), tmp_path / "town.gpkg", layer="streets")
    return save(homes(people=[3, 5], paid=[2, 7]), tmp_path / "town.gpkg", layer="homes")


@pytest.mark.parametrize("command", ["centrality", "info", "plan", "communities", "dismantle"])
def test_every_command_reads_a_layer(mfbc, town, command):
    outcome = mfbc(f"{command} town.gpkg --layer streets --snap 0.5")
    assert outcome.status == 0, outcome.err
    assert "town.gpkg (gpkg): 4 vertices, 4 edges" in outcome.err


def test_the_flags_reach_the_layer(mfbc, town, tmp_path):
    assert scores(mfbc("betweenness town.gpkg")) == PLAIN
    assert "; directed, by column 'way'" in mfbc("betweenness town.gpkg --oneway way").err
    apart = streets()
    apart.loc[3, "geometry"] = line((150, -0.5), (150, -100))
    save(apart, tmp_path / "apart.fgb")
    assert "2 components" in mfbc("betweenness apart.fgb").err
    assert "1 component" in mfbc("betweenness apart.fgb --split --snap 1").err
    assert "--split does not apply" in mfbc("betweenness roads.csv --split").refusal()


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_points_weigh_like_the_labels_of_their_junctions(mfbc, town, tmp_path, suffix):
    save(homes(people=[3, 5]), tmp_path / f"homes{suffix}")
    (tmp_path / "homes.txt").write_text("3 3\n2 5\n")
    for flag in ("--sources", "--targets"):
        outcome = mfbc(f"betweenness town.gpkg {flag} homes{suffix}")
        assert scores(outcome) == scores(mfbc(f"betweenness town.gpkg {flag} homes.txt")) != PLAIN
        assert "by at most 5.0 m" in outcome.err


@pytest.mark.parametrize("role", ["source", "target"])
def test_the_layer_and_the_column_of_points_can_be_named(mfbc, town, tmp_path, role):
    def assert_weighs(flags, weights):
        (tmp_path / "homes.txt").write_text("3 {}\n2 {}\n".format(*weights))
        expected = scores(mfbc(f"betweenness town.gpkg --{role}s homes.txt"))
        assert scores(mfbc(f"betweenness town.gpkg --{role}s town.gpkg {flags}")) == expected

    assert_weighs("", (3, 5))
    assert_weighs(f"--{role}-weight PAID", (2, 7))
    assert_weighs(f"--{role}-weight none", (1, 1))
    save(homes(weight=[4, 9]), town, layer="shops")
    assert_weighs(f"--{role}-layer shops", (4, 9))
    for flags, cause in {
        f"--{role}s town.gpkg": f"2 layers of points ('homes', 'shops'); choose with --{role}-layer",
        f"--{role}s town.gpkg --{role}-layer streets": f"holds lines, but --{role}s needs points",
        f"--{role}s town.gpkg --{role}-layer homes --{role}-weight x": "one of 'people', 'paid', 'none'",
        f"--{role}s homes.txt --{role}-weight x": f"homes.txt: --{role}-weight applies to a layer of points",
        f"--{role}-layer homes": f"--{role}-layer needs --{role}s",
    }.items():
        assert cause in mfbc(f"betweenness town.gpkg {flags}").refusal()
