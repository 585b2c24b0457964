from pathlib import Path

import pytest

COMMUNITIES = "vertex,community\na,1\nb,1\nc,2\nd,2\n"


def test_a_pipe_gets_csv(mfbc):
    outcome = mfbc("communities roads.csv --weight km --communities 2")
    assert (outcome.status, outcome.out) == (0, COMMUNITIES)
    assert "2 communities, with a modularity of 0.0000 without the lengths" in outcome.err
    outcome = mfbc("dismantle roads.csv --weight km --edges --count 2")
    assert outcome.out == "source,target,step,betweenness,largest_component\nb,c,1,4.0,4\na,c,2,4.0,2\n"
    assert "4 vertices at first, 2 after 2 removals" in outcome.err


def test_a_terminal_gets_a_table_beside_the_files(mfbc):
    outcome = mfbc(
        "communities roads.csv --weight km --communities 2 -o out.csv --plot out.svg", terminal=True
    )
    assert "c, d" in outcome.out
    assert outcome.err.endswith("Wrote out.csv\nWrote out.svg\n")
    assert Path("out.csv").read_text() == COMMUNITIES
    assert "<svg" in Path("out.svg").read_text()
    rows = [line.split()[1:4] for line in mfbc("dismantle roads.csv", terminal=True).out.splitlines()]
    assert ["c", "2.00000", "2"] in rows


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("communities roads.csv --communities 0", "--communities must be a whole number of 1 or more"),
        ("communities roads.csv --communities 5 -o out.csv", "4 vertices cannot have 5 communities"),
        ("communities roads.csv -o roads.csv", "-o would overwrite the file given for the graph"),
        ("dismantle roads.csv --count 0", "--count must be a whole number of 1 or more"),
        ("dismantle roads.csv -o out.csv --plot out.gif", "a picture's name must end in"),
        ("dismantle roads.csv -o out.doc", "cannot write the format .doc"),
    ],
)
def test_a_refusal_leaves_no_file(mfbc, line, message):
    assert message in mfbc(line).refusal()
    assert [path.name for path in Path().iterdir()] == ["roads.csv"]


def test_under_a_launcher_rank_0_prints_and_each_rank_writes_its_files(mfbc, monkeypatch):
    line = "communities roads.csv --weight km --communities 2"
    monkeypatch.setenv("PMI_SIZE", "2")
    monkeypatch.setenv("PMI_RANK", "0")
    assert mfbc(line).out == COMMUNITIES
    assert "2 ranks are no faster than one" in mfbc(line).err
    monkeypatch.setenv("PMI_RANK", "1")
    assert mfbc(line) == mfbc(f"{line} -o own.csv") == (0, "", "")
    assert Path("own.csv").read_text() == COMMUNITIES
