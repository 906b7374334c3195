"""The papers' tables, on the small networks."""

import networkx as nx
import numpy as np
import pytest

from lpa_spark.engines.memory.graph import load_graph
from lpa_spark.generate import lfr
from scripts import reproduce


@pytest.fixture(scope="module")
def shipped_networks(tmp_path_factory):
    """Write the two networks that NetworkX ships with the names that docs/reference/papers.md gives."""
    folder = tmp_path_factory.mktemp("networks")
    networks = {
        "karate": nx.relabel_nodes(nx.karate_club_graph(), lambda member: member + 1),
        "southern-women": nx.relabel_nodes(nx.davis_southern_women_graph(), lambda n: n.replace(" ", "_")),
    }
    for name, graph in networks.items():
        nx.write_edgelist(graph, folder / f"{name}.tsv", delimiter="\t", data=False)
    return folder


@pytest.mark.parametrize(
    ("mean", "paper_sd", "met"),
    [
        (0.515, 0.02, "yes"),
        (0.485, 0.02, "yes"),
        (0.517, 0.02, "no, higher"),
        (0.483, 0.02, "no, lower"),
        (0.539, None, "yes"),
        (0.541, None, "no, higher"),
    ],
)
def test_the_rule_for_met_is_two_sided(mean, paper_sd, met):
    ours = mean + np.tile([-0.1, 0.1], 50)
    assert reproduce.compare("Qov", 0.5, paper_sd, ours)["met"] == met


@pytest.mark.parametrize(
    ("table", "runs", "rows"),
    [("southern-women", 3, 8), ("copra-cd", 5, 1), ("slpa", 20, 1), ("olpc", 30, 1)],
)
def test_the_papers_figures_are_met_on_networkx_graphs(shipped_networks, table, runs, rows):
    found = list(reproduce.TABLES[table](reproduce.Bench(shipped_networks, runs)))
    assert [row["met"] for row in found] == ["yes"] * rows, reproduce.markdown(found)


@pytest.mark.parametrize(
    ("table", "verdicts"),
    [
        ("copra", {"netscience": "yes", "jazz": "yes"}),
        ("copra-cd", {"dolphins": "no, lower", "polbooks": "no, higher", "football": "no, higher"}),
        ("slpa", {"lesmis": "yes", "football": "yes", "netscience": "no, lower"}),
        ("olpc", {"lesmis": "no, higher", "polbooks": "no, higher"}),
    ],
)
def test_the_verdicts_are_those_of_the_papers_page(reference_data, tmp_path, table, verdicts):
    for name in verdicts:
        (tmp_path / f"{name}.tsv").symlink_to(reference_data.resolve() / "networks" / f"{name}.tsv")
    found = list(reproduce.TABLES[table](reproduce.Bench(tmp_path)))
    assert {row["network"]: row["met"] for row in found} == verdicts, reproduce.markdown(found)


def test_aggregates_agree_better_than_single_solutions():
    graph = load_graph(lfr(n=2000, k=6, maxk=30, mu=0.3, minc=10, maxc=50)[0])
    assert reproduce.agreement(graph, 5, runs=3).mean() > reproduce.agreement(graph, 1, runs=3).mean()


def test_missing_networks_are_named_and_a_random_graph_is_one_community(tmp_path, capsys):
    reproduce.main([str(tmp_path), "--runs", "3", "--tables", "olpc", "random-graph"])
    printed = capsys.readouterr()
    assert "karate.tsv is not in" in printed.err and "olpc" not in printed.out
    assert printed.out.count("| 3 of 3 |") == 4
