"""What `detect` finds. tests/engines/spark checks that Spark finds the same."""

from itertools import combinations

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lpa_spark
from lpa_spark.algorithms.detect import schedule
from lpa_spark.errors import InputError
from lpa_spark.generate import lfr
from tests.graphs import rows, small_graphs
from tests.test_contract import assert_contract, shuffled

BEST_PUBLISHED_QOV = {
    "dolphins.tsv": 0.761,
    "polbooks.tsv": 0.83,
    "football.tsv": 0.70,
    "jazz.tsv": 0.716,
    "netscience.tsv": 0.861,
    "celegans.tsv": 0.31,
    "email.tsv": 0.64,
    "protein-protein.tsv": 0.552,
    "ca-grqc.tsv": 0.76,
    "pgp.tsv": 0.82,
    "word-association.tsv.gz": 0.447,
    "cond-mat-2003.tsv.gz": 0.675,
}


def planted(**changes):
    return lfr(**{"n": 1000, "k": 15, "maxk": 40, "mu": 0.2, "minc": 20, "maxc": 50, "seed": 1} | changes)


def nmi(result, truth):
    return lpa_spark.score(None, result, truth, omega=False)["nmi_lfk"]


def found(graph, **options):
    return sorted(map(sorted, lpa_spark.detect(graph, **options).communities()))


@settings(max_examples=40)
@given(
    parts=st.lists(small_graphs(), min_size=1, max_size=3),
    seed=st.integers(0, 99),
    options=st.sampled_from(
        [{}, {"resolution": 5}, {"resolution": 0.5}, {"optimise": "qov"}, {"max_rounds": 5}]
    ),
)
def test_contract_whatever_the_order(parts, seed, options):
    graph = nx.disjoint_union_all(parts)
    nx.set_edge_attributes(graph, {(a, b): w for a, b, w in graph.edges(data="weight", default=1)}, "weight")
    result = lpa_spark.detect(graph, seed=seed, **options)
    assert_contract(graph, result)
    assert rows(lpa_spark.detect(shuffled(graph, seed), seed=seed, **options)) == rows(result)


def test_threads_change_nothing():
    edges, _ = planted(n=2500, on=300, om=3, muw=0.2)
    assert rows(lpa_spark.detect(edges, threads=1)) == rows(lpa_spark.detect(edges, threads=3))


@pytest.mark.parametrize(
    ("changes", "floor"),
    [
        ({}, 0.99),
        ({"on": 500, "om": 2}, 0.95),
        ({"on": 100, "om": 4}, 0.85),
        ({"mu": 0.6}, 0.9),
        ({"minc": 200, "maxc": 400}, 0.99),
    ],
)
def test_planted_communities(changes, floor):
    edges, truth = planted(**changes)
    assert nmi(lpa_spark.detect(edges), truth) > floor


def test_a_few_very_large_communities_on_the_short_schedule(monkeypatch):
    monkeypatch.setattr(schedule, "MOST_EFFORT", 1)
    edges, truth = planted(n=8000, k=10, minc=1500, maxc=3000)
    assert nmi(lpa_spark.detect(edges), truth) > 0.95


@pytest.mark.parametrize("seed", range(3))
def test_a_ring_of_cliques_has_no_resolution_limit(seed):
    assert found(nx.ring_of_cliques(100, 5), seed=seed) == [list(range(v, v + 5)) for v in range(0, 500, 5)]


def test_a_strength_is_the_share_of_weight_explained():
    graph = nx.ring_of_cliques(6, 8)
    nx.set_edge_attributes(graph, 1, "weight")
    graph.add_weighted_edges_from([(99, v, 1) for v in range(8)] + [(99, v, 3) for v in range(24, 32)])
    memberships = lpa_spark.detect(graph).memberships.set_index("vertex")
    strengths = memberships.loc[99].set_index("community")["strength"]
    assert strengths[memberships.loc[[4, 28], "community"]].tolist() == pytest.approx([0.25, 0.75], abs=1e-5)


def test_weights_alone_can_make_communities():
    graph = nx.Graph(
        (a, b, {"weight": 5 if a // 10 == b // 10 else 1}) for a, b in combinations(range(40), 2)
    )
    assert found(graph) == [list(range(v, v + 10)) for v in range(0, 40, 10)]
    assert len(found(graph, weighted=False)) == 1


def test_the_scale_of_the_weights_changes_nothing():
    edges, _ = planted(muw=0.2)
    assert rows(lpa_spark.detect(edges.assign(weight=edges["weight"] / 2**40))) == rows(
        lpa_spark.detect(edges)
    )


@pytest.mark.parametrize("degree", [4, 10, 20])
@pytest.mark.parametrize("seed", range(2))
def test_a_random_graph_gets_its_components(degree, seed):
    graph = nx.gnm_random_graph(1000, 500 * degree, seed=seed)
    result = lpa_spark.detect(graph, seed=seed)
    assert sorted(map(sorted, result.communities())) == sorted(map(sorted, nx.connected_components(graph)))
    assert result.run["stop_reason"] == "no-structure"
    assert "no more structure than chance" in result.run["warnings"][0]


@pytest.mark.parametrize("optimise", ["likelihood", "qov"])
def test_a_graph_without_edges(optimise):
    assert found(nx.empty_graph(3), optimise=optimise) == [[0], [1], [2]]


def test_resolution_orders_the_number_of_communities():
    graph = nx.powerlaw_cluster_graph(600, 3, 0.9, seed=1)
    counts = [len(found(graph, resolution=resolution)) for resolution in (0.1, 0.5, 1, 3)]
    assert 1 < counts[0] < counts[1] < counts[2] < counts[3]


def test_an_earlier_result_is_continued_in_fewer_rounds():
    edges, truth = planted(on=100, om=2)
    earlier = lpa_spark.detect(edges[(edges["src"] > 30) & (edges["dst"] > 30)])
    later = lpa_spark.detect(edges, previous=earlier)
    assert nmi(later, truth) > 0.95
    assert later.run["rounds"] < earlier.run["rounds"]
    kept = earlier.memberships.merge(later.memberships, on=["vertex", "community"])
    assert len(kept) > 0.95 * len(earlier.memberships)


def test_qov_has_no_resolution():
    with pytest.raises(InputError, match="Qov has no resolution"):
        lpa_spark.detect(nx.path_graph(3), optimise="qov", resolution=2)


def test_qov_is_that_of_the_best_partition():
    graph = nx.gnm_random_graph(8, 12, seed=3)
    partitions = [[]]
    for v in graph:
        partitions = [
            [*p[:i], [*part, v], *p[i + 1 :]] for p in partitions for i, part in enumerate([*p, []])
        ]
    assert len(partitions) == 4140
    best = max(partitions, key=lambda partition: sum(qov_of_part(graph, part) for part in partition))
    assert found(graph, optimise="qov") == sorted(best)


def qov_of_part(graph, part):
    arcs, volume = 2 * graph.number_of_edges(), sum(degree for _, degree in graph.degree(part))
    inside = sum(u in part for v in part for u in graph[v])
    return inside / arcs - (volume / arcs * (len(part) - 1) / (len(graph) - 1)) ** 2


def test_qov_of_a_graph_that_must_be_contracted_first(monkeypatch):
    edges, truth = planted()
    monkeypatch.setattr(schedule, "SMALL_EDGES", 300)
    result = lpa_spark.detect(edges, optimise="qov")
    assert lpa_spark.score(edges, result)["qov"] > lpa_spark.score(edges, truth)["qov"]


@pytest.mark.parametrize(
    ("graph", "best"), [(nx.karate_club_graph(), 0.745), (nx.les_miserables_graph(), 0.78)]
)
def test_qov_beats_the_papers_on_networkx_graphs(graph, best):
    assert lpa_spark.score(graph, lpa_spark.detect(graph, optimise="qov"))["qov"] >= best


@pytest.mark.parametrize(
    "make", [nx.karate_club_graph, nx.les_miserables_graph, nx.davis_southern_women_graph]
)
def test_networkx_graphs_have_structure(make):
    run = lpa_spark.detect(make(), weighted=False).run
    assert run["stop_reason"] == "completed" and run["communities"] > 1


@pytest.mark.parametrize("name", BEST_PUBLISHED_QOV)
def test_qov_beats_the_papers(reference_data, name):
    path = reference_data / "networks" / name
    assert lpa_spark.score(path, lpa_spark.detect(path, optimise="qov"))["qov"] >= BEST_PUBLISHED_QOV[name]


@pytest.mark.parametrize("name", list(BEST_PUBLISHED_QOV)[:-1])
def test_real_networks_have_structure(reference_data, name):
    run = lpa_spark.detect(reference_data / "networks" / name).run
    assert run["stop_reason"] == "completed" and run["communities"] > 1


def test_lfr_graphs_against_the_tuned_peers(reference_data):
    folder = reference_data / "lfr"
    peers = pd.read_csv(folder / "peers.tsv", sep="\t", index_col="graph")
    ours = pd.Series(
        {g: nmi(lpa_spark.detect(folder / f"{g}.tsv.gz"), folder / f"{g}.truth") for g in peers.index}
    )
    assert (ours >= peers[["copra_nmi", "ganxis_nmi"]].max(axis="columns") - 0.005).all()
    assert ours.mean() >= 0.88


def test_weights_help():
    edges, truth = planted(mu=0.5, muw=0.2, on=100)
    assert nmi(lpa_spark.detect(edges), truth) > nmi(lpa_spark.detect(edges, weighted=False), truth)
