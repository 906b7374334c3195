"""Each score against its definition, written out naively, and against other programs' values."""

import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from lpa_spark import InputError, score
from lpa_spark.tools.scores import comparison, pairs

TRIANGLES = nx.Graph([(1, 2), (2, 3), (1, 3), (4, 5), (5, 6), (4, 6)])
BOW_TIE = nx.Graph([(1, 2), (2, 3), (1, 3), (3, 4), (4, 5), (3, 5)])
HALVES = [[1, 2, 3], [4, 5, 6]]

vertices = st.integers(0, 11)
covers = st.lists(st.sets(vertices, min_size=1), min_size=1, max_size=7)
weighted_edges = st.lists(st.tuples(vertices, vertices, st.integers(1, 9)), max_size=30)


def held(cover, vertex):
    return sum(vertex in community for community in cover)


def naive_qov(graph, cover):
    s = {v: 1 / (1 + math.exp(30 - 60 / held(cover, v))) for v in set().union(*cover)}
    arcs, total = 2 * graph.size(), 0
    for c in cover:
        b = {i: s[i] * sum(s[j] for j in c if j != i) / (len(graph) - 1) for i in c}
        total += sum(s[i] * s[j] for i in c for j in graph[i] if j in c) / arcs
        total -= (sum(graph.degree(i) * b[i] for i in c) / arcs) ** 2
    return total


def naive_eq(graph, cover, weight):
    a = nx.to_numpy_array(graph, range(12), weight=weight)
    b = a - np.outer(a.sum(0), a.sum(0)) / a.sum()
    return sum(b[i, j] / held(cover, i) / held(cover, j) for c in cover for i in c for j in c) / a.sum()


def entropies(cover, other, n):
    """H(X) and H(X|Y) of each community, with every pair of communities looked at."""

    def h(*counts):
        return sum(-count / n * math.log2(count / n) for count in counts if count)

    for x in cover:
        options = [h(len(x), n - len(x))]
        for y in other:
            alike, unlike = h(len(x & y), n - len(x | y)), h(len(x - y), len(y - x))
            if alike > unlike:
                options.append(alike + unlike - h(len(y), n - len(y)))
        yield options[0], min(options)


def naive_nmi(first, second):
    n = len(set().union(*first, *second))
    forth, back = np.array([*entropies(first, second, n)]), np.array([*entropies(second, first, n)])
    lfk = 1 - ((forth[:, 1] / forth[:, 0]).mean() + (back[:, 1] / back[:, 0]).mean()) / 2
    information = ((forth[:, 0] - forth[:, 1]).sum() + (back[:, 0] - back[:, 1]).sum()) / 2
    return lfk, information / max(forth[:, 0].sum(), back[:, 0].sum())


def naive_pair_scores(first, second):
    every = list(itertools.combinations(set().union(*first, *second), 2))
    a, b = (np.array([sum(u in c and v in c for c in cover) for u, v in every]) for cover in (first, second))
    chance = sum(count * np.sum(b == times) for times, count in Counter(a).items()) / len(every) ** 2
    return (np.mean(a == b) - chance) / (1 - chance), np.sum(a * b > 0) / np.sum(a + b > 0)


def test_check_values():
    karate = nx.karate_club_graph()
    clubs = [[v for v in karate if karate.nodes[v]["club"] == club] for club in ("Mr. Hi", "Officer")]
    for graph, cover, expected in (
        (TRIANGLES, HALVES, (0.92, 0.5)),
        (BOW_TIE, [[1, 2, 3], [3, 4, 5]], (0.579861, 0.166667)),
        (karate, clubs, (0.741261, 0.358235)),
    ):
        scores = score(graph, cover)
        assert (scores["qov"], scores["eq"]) == approx(expected, abs=1e-6)
    assert scores["modularity"] == approx(nx.community.modularity(karate, clubs))


def test_values_of_the_authors_programs(reference_data):
    folder = reference_data / "metrics"
    for row in pd.read_csv(folder / "expected.tsv", sep="\t").itertuples():
        graph, a, b = (folder / name for name in (row.graph, row.cover_a, row.cover_b))
        for scores, qov in ((score(graph, a, b), row.qov_a), (score(graph, b, a), row.qov_b)):
            found = [scores[name] for name in ("nmi_lfk", "nmi_max", "omega", "qov")]
            assert found == approx([row.lfk_nmi, row.mcdaid_max_nmi, row.omega_onmi, qov], abs=1e-5), row.pair


@given(weighted_edges, covers)
def test_quality_follows_its_definitions(edges, cover):
    graph = nx.empty_graph(12)
    graph.add_weighted_edges_from([(0, 1, 1), *((a, b, w) for a, b, w in edges if a != b)])
    scores = score(graph, cover)
    assert scores["qov"] == approx(naive_qov(graph, cover), abs=1e-9)
    assert scores["eq"] == approx(naive_eq(graph, cover, None), abs=1e-9)
    assert scores["modularity"] == approx(naive_eq(graph, cover, "weight"), abs=1e-9)
    proper = [c for c in cover if 0 < nx.volume(graph, c) < 2 * graph.size()]
    conductances = [nx.conductance(graph, c, weight="weight") for c in proper]
    assert scores["conductance"] == (approx(np.mean(conductances)) if proper else None)
    assert scores["non_singleton_communities"] == sum(len(c) > 1 for c in cover)
    assert scores["overlap"] == approx(sum(map(len, cover)) / len(set().union(*cover)))


@settings(max_examples=200)
@given(covers, covers)
def test_comparisons_follow_their_definitions(first, second):
    # These two give the covers a vertex in common, and keep every score defined.
    first, second = [*first, {20, 21}, {22}], [*second, {21, 22}, {20}]
    scores = score(None, first, second)
    assert (scores["nmi_lfk"], scores["nmi_max"]) == approx(naive_nmi(first, second), abs=1e-9)
    assert (scores["omega"], scores["jaccard"]) == approx(naive_pair_scores(first, second), abs=1e-9)
    f1 = np.array([[2 * len(x & y) / (len(x) + len(y)) for y in second] for x in first])
    assert scores["f1"] == approx((f1.max(0).mean() + f1.max(1).mean()) / 2)


@given(covers)
def test_a_cover_agrees_with_itself(cover):
    scores = score(None, cover, cover[::-1])
    assert [scores[name] for name in ("nmi_lfk", "nmi_max", "omega", "jaccard", "f1")] == approx([1] * 5)
    assert scores["f_same"] == 100


def test_nmi_counts_communities_that_share_no_vertex():
    first, second = [{0}, set(range(1, 100))], [set(range(40, 100)), set(range(1, 40))]
    entropy, conditional = next(entropies(first, second, 100))
    assert conditional < entropy
    scores = score(None, first, second)
    assert (scores["nmi_lfk"], scores["nmi_max"]) == approx(naive_nmi(first, second))


def test_one_community_of_everything_tells_nothing():
    scores = score(TRIANGLES, [range(1, 7)], HALVES)
    assert [scores[name] for name in ("nmi_lfk", "nmi_max", "omega", "eq")] == approx([0] * 4)
    assert scores["conductance"] is None


def test_f_same_and_the_overlap_f_score():
    assert score(None, [[1, 2], [3, 4, 5, 6]], HALVES)["f_same"] == approx(100 / 12 * (5 + 5))
    scores = score(None, [[1, 2, 3, 4], [3, 4, 5, 6]], [[1, 2, 3], [3, 4, 5, 6]])
    assert [scores[f"overlap_{name}"] for name in ("precision", "recall", "f1")] == approx([1 / 2, 1, 2 / 3])
    assert score(None, HALVES, HALVES)["overlap_f1"] is None


def test_pairs_in_a_giant_community_are_not_visited(monkeypatch):
    n = 200_000
    monkeypatch.setattr(comparison, "PAIR_STEP_LIMIT", 10 * n)
    giant = pd.DataFrame({"vertex": np.arange(n), "community": 0})
    scores = score(None, giant, giant.assign(community=giant["vertex"] // 2))
    assert (scores["omega"], scores["jaccard"]) == approx((0, 1 / (n - 1)))


def test_pairs_counted_in_many_calls_add_up(monkeypatch):
    rng = np.random.default_rng(0)
    first, second = ([set(rng.choice(60, 20).tolist()) for _ in range(8)] for _ in range(2))
    monkeypatch.setattr(pairs, "_STEPS_PER_CALL", 50)
    scores = score(None, first, second)
    assert (scores["omega"], scores["jaccard"]) == approx(naive_pair_scores(first, second))


def test_omega_is_left_out_if_slow_or_unwanted(monkeypatch, caplog):
    monkeypatch.setattr(comparison, "PAIR_STEP_LIMIT", 1)
    assert score(None, HALVES, HALVES)["omega"] is None
    assert "omega=True" in caplog.text
    assert score(None, HALVES, HALVES, omega=True)["omega"] == 1
    assert "omega" not in score(None, HALVES, HALVES, omega=False)


def test_a_partial_truth_says_how_it_was_treated():
    truth = [[1, 2], [4, 5]]
    union, common = score(TRIANGLES, HALVES, truth), score(TRIANGLES, HALVES, truth, common_vertices=True)
    assert (union["compared_vertices"], union["f1"]) == (6, approx(0.8))
    assert (common["compared_vertices"], common["f1"]) == (4, 1)
    assert "lacks 2" in union["truth_treatment"] and "in no community" in union["truth_treatment"]
    assert "left out of both" in common["truth_treatment"]
    assert union["qov"] == common["qov"]


def test_vertices_go_by_their_text_and_strangers_are_counted():
    scores = score(TRIANGLES, [["1", "2", "3", "3"], [4, 5, 6, "x"], ["y"]])
    assert (scores["eq"], scores["communities"], scores["unknown_vertices"]) == (0.5, 2, 2)


def test_graphs_at_the_extremes():
    assert score(nx.empty_graph(1), [[0]])["qov"] == 0
    heavy = nx.Graph((a, b, {"weight": 1e308}) for a, b in TRIANGLES.edges)
    assert score(heavy, HALVES)["modularity"] == approx(0.5)


def test_coverage_by_size_and_its_null_model():
    classes = {1: "a", 2: ["a", "b"], 3: "b", 4: "c", 5: "c"}
    bins = score(None, [[1, 2, 3], [4, 5], [6], [1, 2, 3, 4, 6]], classes=classes)["coverage_by_size"]
    found = [(row["min_size"], row["max_size"], row["coverage"]) for row in bins]
    assert found == [(1, 1, 0), (2, 2, 1), (3, 4, approx(2 / 3)), (5, 8, approx(2 / 5))]

    couples, sides = [[v, v + 1] for v in range(0, 200, 2)], {v: v // 100 for v in range(200)}
    scores = score(None, couples, classes=sides)
    alike = 99 / 199
    assert (scores["coverage"], scores["coverage_null"]) == (1, approx(alike + (1 - alike) / 2, abs=0.01))
    assert score(None, couples[::-1], classes=sides)["coverage_null"] == approx(scores["coverage_null"])


def test_the_null_model_keeps_the_size_of_each_class():
    classes = {v: ["all", v % 3] for v in range(30)}
    assert score(None, [range(10), range(10, 30)], classes=classes)["coverage_null"] == 1


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((TRIANGLES, []), {}, "cover has no communities"),
        ((TRIANGLES, HALVES, [[]]), {}, "truth has no communities"),
        ((TRIANGLES, [["a"]]), {}, "none of the cover's vertices is in the graph"),
        ((TRIANGLES, HALVES, [["a"]]), {}, "no vertex in common"),
        ((TRIANGLES, HALVES), {"classes": {"a": 1}}, "has a class"),
        ((TRIANGLES, HALVES), {"clases": {}}, "did you mean 'classes'"),
        ((None, HALVES), {}, "without a graph"),
    ],
)
def test_refusals(arguments, options, message):
    with pytest.raises(InputError, match=message):
        score(*arguments, **options)
