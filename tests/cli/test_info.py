import re
from pathlib import Path


def facts(outcome):
    assert outcome.status == 0, outcome.err
    return dict(re.split("  +", line, maxsplit=1) for line in outcome.out.splitlines())


def test_a_graph_is_described_and_its_run_predicted(mfbc):
    found = facts(mfbc("info roads.csv --weight km --threads 1"))
    assert re.fullmatch(r"(under a second|about [\d.]+ s) and [\d.]+ \w+ of memory", found.pop("exact run"))
    assert found.pop("engine").startswith("lanes")
    assert found == {
        "vertices": "4",
        "edges": "4, undirected",
        "degree": "1 to 3, median 2, mean 2",
        "components": "1",
        "weights": "1 to 5, median 1.5, mean 2.25",
        "diameter": "2 or more (estimated, in edges)",
    }


def test_a_directed_graph_has_two_kinds_of_degree_and_component(mfbc):
    Path("arcs.txt").write_text("1 2\n2 1\n1 3\n4 4\n")
    found = facts(mfbc("info arcs.txt --directed"))
    assert found["vertices"] == "4 (1 isolated)"
    assert (found["out-degree"][:6], found["in-degree"][:6]) == ("0 to 2", "0 to 1")
    assert found["components"] == "2; the largest has 3 of the vertices (75.0%)"
    assert found["strong components"] == "3; the largest has 2 of the vertices (50.0%)"


def test_a_budget_that_is_too_small_is_part_of_the_answer(mfbc):
    assert "memory" in facts(mfbc("info roads.csv --memory 10"))["exact run"]


def test_paths_adds_exact_figures_by_length(mfbc):
    outcome = mfbc("info roads.csv --weight km --paths --progress")
    found, distances = facts(outcome), [1, 2, 4, 1, 3, 2]
    assert found["reachable pairs"] == "12 of 12 ordered pairs"
    assert found["mean distance"] == f"{sum(distances) / 6:.6g} (by length)"
    assert found["global efficiency"] == f"{sum(1 / d for d in distances) / 6:.6g}"
    assert (found["diameter"], found["radius"], outcome.out.count("diameter")) == ("4", "2", 1)
    assert "%" in outcome.err


def test_paths_says_when_pairs_are_unreachable(mfbc):
    Path("arcs.txt").write_text("1 2\n2 3\n")
    found = facts(mfbc("info arcs.txt --directed --paths"))
    assert found["reachable pairs"] == "3 of 6 ordered pairs"
    assert found["mean distance"] == "1.33333 (in edges, over the reachable pairs)"
    Path("loops.txt").write_text("1 1\n2 2\n")
    found = facts(mfbc("info loops.txt --paths"))
    assert (found["reachable pairs"], "mean distance" in found) == ("0 of 2 ordered pairs", False)
