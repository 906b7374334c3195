"""Savings that only large graphs and hubs call on must leave every result as it is."""

import random

import networkx as nx
import numpy as np
import pytest

import lpa_spark
from lpa_spark.algorithms.copra import frontier
from lpa_spark.algorithms.detect.kernels.canonical import sort_neighbours
from lpa_spark.engines.memory.graph import load_graph
from tests.graphs import rows
from tests.oracle.common import adjacency
from tests.oracle.cover import cover
from tests.oracle.lpa import lpa


def with_hubs(n, weighted):
    graph, chance = nx.powerlaw_cluster_graph(n, 3, 0.9, seed=n), random.Random(n)
    graph.add_edges_from((n + hub, v) for hub in range(2) for v in chance.sample(range(n), n // 2))
    if weighted:
        nx.set_edge_attributes(graph, {edge: chance.choice([0.5, 1, 3]) for edge in graph.edges}, "weight")
    return graph


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("update", ["async", "waves"])
def test_lpa_skips_only_vertices_that_would_stay(update, weighted):
    graph = with_hubs(1500, weighted)
    states = lpa(adjacency(graph), update=update)
    result = lpa_spark.lpa(graph, update=update)
    assert result.run["rounds"] == len(states) > 4
    assert rows(result) == cover(adjacency(graph), states[-1])


@pytest.mark.parametrize("weighted", [False, True])
def test_the_frontier_holds_where_slack_and_drift_reach_their_cap(weighted, monkeypatch):
    graph = load_graph(with_hubs(25_000, weighted))
    with_frontier = lpa_spark.copra(graph, v=5, max_rounds=25)
    monkeypatch.setattr(frontier, "_spend_slack", lambda slack, drift: slack.fill(frontier.DUE))
    without = lpa_spark.copra(graph, v=5, max_rounds=25)
    assert [entry["changed"] for entry in without.run["history"]] == [
        entry["changed"] for entry in with_frontier.run["history"]
    ]
    assert rows(without) == rows(with_frontier)


def test_detect_lists_the_neighbours_of_hubs_and_others_by_key():
    source = with_hubs(1500, weighted=True)
    source.add_nodes_from(range(-20, 0))
    graph = load_graph(source)
    csr, vertices = sort_neighbours(graph, use_weights=True)
    names = graph.names_at(vertices).tolist()
    for v, name in enumerate(names):
        row = slice(csr.indptr[v], csr.indptr[v + 1])
        neighbours = csr.indices[row]
        assert csr.keys[neighbours].tolist() == sorted(csr.keys[neighbours])
        assert sorted(names[u] for u in neighbours) == sorted(source[name])
        given = [source[name][names[u]]["weight"] for u in neighbours]
        assert np.allclose((csr.weights[row] / csr.weights.max()) ** 2 * 3, given)
