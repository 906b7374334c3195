"""These tests compare the memory engine with the plain-Python versions of the algorithms."""

from fractions import Fraction
from itertools import pairwise

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lpa_spark
from lpa_spark.algorithms.copra import frontier
from lpa_spark.generate import lfr
from tests.engines.variants import ORACLES, SEQUENTIAL, VARIANTS, variant
from tests.graphs import random_graph, rows, small_graphs
from tests.oracle.common import adjacency
from tests.oracle.copra import copra, count
from tests.oracle.cover import cover
from tests.oracle.lpa import holds_a_greatest_label

seeds = st.integers(0, 2**40)


@pytest.mark.parametrize("title", VARIANTS | SEQUENTIAL)
@settings(max_examples=25)
@given(
    graph=small_graphs(), seed=seeds, split=st.booleans(), keep_nested=st.booleans(), least=st.integers(1, 3)
)
def test_cover_and_stop_round_equal_plain_python(title, graph, seed, split, keep_nested, least):
    name, options = variant(title, graph)
    finish = {"split": split, "keep_nested": keep_nested, "min_size": least}
    states = ORACLES[name](adjacency(graph), seed=seed, **options)
    result = getattr(lpa_spark, name)(graph, seed=seed, **options, **finish)
    assert result.run["rounds"] == len(states)
    assert rows(result) == cover(adjacency(graph), states[-1], **finish)


@pytest.mark.parametrize(
    "title", ["copra", "copra fractional", "copra cd", "copra rough cores", "copra bmlpa"]
)
@pytest.mark.parametrize("weighted", [False, True])
def test_the_frontier_changes_nothing(title, weighted, monkeypatch):
    edges, _ = lfr(n=4000, k=8, mu=0.3, on=800, seed=1, **({"muw": 0.3} if weighted else {}))
    options = variant(title, None)[1] | {"max_rounds": 80}
    with_frontier = lpa_spark.copra(edges, **options)
    monkeypatch.setattr(frontier, "_spend_slack", lambda slack, drift: slack.fill(frontier.DUE))
    assert rows(lpa_spark.copra(edges, **options)) == rows(with_frontier)


def test_the_frontier_is_exact_over_a_long_run():
    graph = nx.powerlaw_cluster_graph(2000, 2, 0.8, seed=1)
    states = copra(adjacency(graph), v=5)
    history = lpa_spark.copra(graph, v=5).run["history"]
    assert len(history) > 20
    assert [entry["labels"] for entry in history] == [len(count(state)) for state in states]
    changed = [sum(a[v] != b[v] for v in graph) for a, b in pairwise(states)]
    assert [entry["changed"] for entry in history[1:]] == changed


@given(graph=small_graphs(), rounds=st.integers(1, 3))
def test_fixed_point_follows_exact_fractions(graph, rounds):
    """With v this large no label is ever dropped, so nothing is left to chance."""
    weights = {v: {u: Fraction(w) for u, w in near.items()} for v, near in adjacency(graph).items()}
    result = lpa_spark.copra(graph, v=1e12, max_rounds=rounds, split=False, keep_nested=True)
    state = {v: {v: Fraction(1)} for v in graph}
    for _ in range(result.run["rounds"]):
        state = {
            v: {c: sum(w * state[u].get(c, 0) for u, w in near.items()) / sum(near.values()) for c in graph}
            if near
            else state[v]
            for v, near in weights.items()
        }
    found = {}
    for vertex, _, strength in rows(result):
        found.setdefault(vertex, []).append(strength)
    for vertex, strengths in found.items():
        exact = sorted(float(share) for share in state[vertex].values() if share)
        if len(exact) == len(strengths):  # Otherwise one of its labels was nested in another.
            assert sorted(strengths) == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize("title", VARIANTS)
@settings(max_examples=2)
@given(seed=st.integers(0, 1000), weighted=st.booleans())
def test_threads_do_not_change_the_cover(title, seed, weighted):
    graph = random_graph(seed, 6000, 12000, weighted)
    name, options = variant(title, graph)
    run = getattr(lpa_spark, name)
    one, two, three = (run(graph, threads=threads, **options | {"max_rounds": 12}) for threads in (1, 2, 3))
    assert rows(one) == rows(two) == rows(three)


@pytest.mark.parametrize("update", ["sync", "waves", "async"])
@given(graph=small_graphs(), seed=seeds)
def test_lpa_ends_with_the_papers_stop_rule(update, graph, seed):
    label = {
        vertex: community for vertex, community, _ in rows(lpa_spark.lpa(graph, seed=seed, update=update))
    }
    assert all(holds_a_greatest_label(adjacency(graph), label, v) for v in graph)


@pytest.mark.parametrize(
    ("graph", "most"),
    [
        (nx.path_graph(2), 1),
        (nx.star_graph(6), 1),
        (nx.complete_graph(3), 1),
        (nx.cycle_graph(4), 2),
        (nx.complete_bipartite_graph(3, 3), 3),
    ],
)
def test_lpa_settles_its_oscillations(graph, most):
    for seed in range(50):
        result = lpa_spark.lpa(graph, seed=seed)
        label = {vertex: community for vertex, community, _ in rows(result)}
        assert result.run["stop_reason"] == "converged"
        assert len(result.communities()) <= most
        assert all(holds_a_greatest_label(adjacency(graph), label, v) for v in graph)


def test_lpa_stop_rule_holds_on_a_large_sparse_graph():
    from lpa_spark.engines.memory.graph import load_graph

    graph = load_graph(lfr(n=30_000, k=6, maxk=100, mu=0.3, minc=10, maxc=200)[0])
    label = lpa_spark.lpa(graph).memberships.set_index("vertex")["community"]
    edges = graph.edge_frame()
    votes = label[[*edges["dst"], *edges["src"]]].to_frame().assign(at=[*edges["src"], *edges["dst"]])
    votes = votes.value_counts(["at", "community"])
    own = votes.reindex(list(label.items()), fill_value=0).droplevel(1)
    assert own.sort_index().tolist() == votes.groupby(level=0).max().tolist()


def test_olpc_skips_frozen_vertices(monkeypatch):
    from lpa_spark.algorithms.kernels.label_state import LabelState

    sizes, run_superstep = [], LabelState.run_superstep
    monkeypatch.setattr(
        LabelState,
        "run_superstep",
        lambda self, superstep, active: (sizes.append(len(active)), run_superstep(self, superstep, active)),
    )
    lpa_spark.olpc(nx.connected_caveman_graph(100, 8), update="async", history=2)
    assert sizes[0] == 800
    assert sizes[-1] < 400
