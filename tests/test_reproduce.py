"""The papers' tables, on the small networks and with fewer runs."""

import pytest

from scripts import reproduce

SMALL = ("karate", "dolphins", "lesmis", "polbooks", "football", "jazz", "netscience", "southern-women")


@pytest.fixture(scope="module")
def networks(reference_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("networks")
    for name in SMALL:
        (folder / f"{name}.tsv").symlink_to(reference_data.resolve() / "networks" / f"{name}.tsv")
    return folder


@pytest.mark.parametrize(
    ("table", "runs", "rows"),
    [("copra", 30, 2), ("southern-women", 5, 8), ("copra-cd", 30, 4), ("slpa", 20, 7), ("olpc", 30, 4)],
)
def test_the_papers_figures_are_met(networks, table, runs, rows):
    found = list(reproduce.TABLES[table](reproduce.Bench(networks, runs)))
    assert [row["met"] for row in found] == ["yes"] * rows, reproduce.markdown(found)


def test_aggregates_agree_better_than_single_solutions(reference_data):
    [(_, graph)] = reproduce.Bench(reference_data / "networks").graphs(["pgp"])
    assert reproduce.agreement(graph, 5, runs=3).mean() > reproduce.agreement(graph, 1, runs=3).mean()


def test_missing_networks_are_named_and_a_random_graph_is_one_community(tmp_path, capsys):
    reproduce.main([str(tmp_path), "--runs", "3", "--tables", "olpc", "random-graph"])
    printed = capsys.readouterr()
    assert "karate.tsv is not in" in printed.err and "olpc" not in printed.out
    assert printed.out.count("| 3 of 3 | yes |") == 4
