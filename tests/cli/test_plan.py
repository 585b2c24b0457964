import re

import pytest

from mfbc.cli import plan

SNAP = [
    "-n 65.6M -m 1.8B -d 32",
    "-n 3.1M -m 117M -d 9",
    "-n 4.8M -m 70M -d 16 --directed",
    "-n 3.8M -m 16.5M -d 22 --directed",
]


def facts(outcome):
    assert outcome.status == 0, outcome.err
    return dict(re.findall(r"^(\S.*?)  +(.*)", outcome.out.partition("\n\n")[0], re.MULTILINE))


@pytest.mark.parametrize("graph", SNAP)
def test_the_papers_graphs_get_a_plan_for_4096_ranks(mfbc, graph):
    found = facts(mfbc(f"plan {graph} --ranks 4096 --memory 4G"))
    rows, columns, layers = map(int, re.findall(r"\d+", found["grid"]))
    assert (rows * columns * layers, f"{layers:,}") == (4096, found["replication"])
    assert {"batch size", *(f"predicted {name}" for name in ("words", "messages", "memory", "time"))} < set(
        found
    )


@pytest.mark.parametrize("graph", ["-n 2000 -m 10K -d 9 --weighted", "roads.csv --weight km", "-n 1 -m 1"])
def test_the_algebra_engine_is_planned_only_by_name(mfbc, graph):
    found = facts(mfbc(f"plan {graph} -p 4 --engine algebra"))
    assert (found["engine"], found["replication"] in "12") == ("algebra", True)
    assert "algebra" not in mfbc(f"plan {graph} -p 4").out


def test_no_diameter_counts_for_more_than_the_vertices(mfbc):
    assert mfbc(f"plan -n 10 -m 9 -p 2 -d {10**400}") == mfbc("plan -n 10 -m 9 -p 2 -d 10")


def test_less_memory_means_fewer_replicas(mfbc):
    plans = [facts(mfbc(f"plan -n 100K -m 100M -p 64 --memory {size}")) for size in ("8G", "500M", "100M")]
    assert [found["engine"] for found in plans] == ["lanes", "grid", "grid"]
    assert int(plans[0]["replication"]) > int(plans[1]["replication"]) > int(plans[2]["replication"])


def test_a_file_is_measured_even_if_it_is_too_large_to_hold(mfbc, monkeypatch):
    expected = "4 vertices, 4 edges, undirected, weighted; 4 sources"
    assert facts(mfbc("plan roads.csv --weight km -p 2"))["graph"] == expected
    monkeypatch.setattr(plan, "READING_BYTES_PER_FILE_BYTE", 1 << 60)
    outcome = mfbc("plan roads.csv --weight km -p 2")
    assert facts(outcome)["graph"] == expected
    assert "too large to hold" in outcome.err


def test_a_graph_that_fits_nowhere_shows_the_least_that_it_needs(mfbc):
    outcome = mfbc("plan -n 1M -m 1B -p 4 --memory 1G")
    assert outcome.status == 2
    assert "needs at least" in outcome.err
    assert "2 × 2 × 1 (rows" in outcome.out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("-n 10", "both --vertices and --edges"),
        ("roads.csv -n 10 -m 10", "either a file"),
        ("-n ten -m 10", "--vertices must be a count"),
        ("-n 10 -m 10 -p 0", "--ranks must be"),
        ("-n 10 -m 10 -p 6 --replication 4", "(1, 2, 3, 6)"),
    ],
)
def test_bad_options_are_refused(mfbc, line, cause):
    assert cause in mfbc(f"plan {line}").refusal()
