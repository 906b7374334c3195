import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import lpa_spark
from lpa_spark import InputError
from lpa_spark.engines.memory.graph import load_graph
from lpa_spark.generate import lfr
from lpa_spark.tools.generate.options import LfrOptions


def outer_edges(edges, truth):
    held = truth.groupby("vertex")["community"].agg(set).to_dict()
    return np.array([held[a].isdisjoint(held[b]) for a, b in zip(edges["src"], edges["dst"], strict=True)])


def per_vertex(edges, values):
    return (np.bincount(edges["src"], values, edges["dst"].max() + 1) + np.bincount(edges["dst"], values))[1:]


def assert_as_requested(options, edges, truth):
    wanted = LfrOptions(**options)
    assert (edges["src"] < edges["dst"]).all()
    assert not edges.duplicated(["src", "dst"]).any() and not truth.duplicated().any()
    assert 2 * len(edges) / wanted.n == approx(wanted.k, rel=0.05)
    assert per_vertex(edges, np.ones(len(edges))).max() <= wanted.maxk
    assert outer_edges(edges, truth).mean() == approx(wanted.mu, abs=0.02)
    assert set(truth["vertex"]) == set(range(1, wanted.n + 1))
    assert sorted(truth["vertex"].value_counts()) == [1] * (wanted.n - wanted.on) + [wanted.om] * wanted.on
    assert truth["community"].value_counts().between(wanted.minc, wanted.maxc).all()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"n": 5000, "k": 10, "mu": 0.3, "on": 500, "om": 8},
        {"n": 2000, "minc": 10, "maxc": 50, "on": 2000},
        {"n": 200, "k": 10, "maxk": 30, "mu": 0.3, "maxc": 50, "on": 20, "om": 4},
        {"n": 128, "k": 16, "maxk": 16, "mu": 0.4, "minc": 32, "maxc": 32},
        {"n": 10_000, "k": 12, "maxk": 3000, "mu": 0.3, "maxc": 3000, "on": 1000},
        {"mu": 0, "t1": 3, "t2": 2},
        {"mu": 1, "t1": 1, "t2": 0},
    ],
)
def test_the_graph_is_as_requested(options):
    edges, truth = lfr(**options)
    assert_as_requested(options, edges, truth)
    shares = per_vertex(edges, outer_edges(edges, truth)) / per_vertex(edges, np.ones(len(edges)))
    assert shares.mean() == approx(options.get("mu", 0.1), abs=0.02)


@settings(max_examples=150)
@given(st.data())
def test_any_parameters_give_their_graph_or_are_refused(data):
    n = data.draw(st.integers(2, 300))
    maxk, minc = data.draw(st.integers(1, min(n - 1, 40))), data.draw(st.integers(2, min(n, 40)))
    options = {"n": n, "maxk": maxk, "k": data.draw(st.floats(max(1, maxk / 3), maxk)), "minc": minc}
    options |= {"maxc": minc + data.draw(st.integers(0, 80)), "mu": data.draw(st.floats(0, 1))}
    options |= {"on": data.draw(st.integers(0, n)), "om": data.draw(st.integers(2, 5))}
    try:
        benchmark = lfr(**options)
    except InputError as error:
        assert any(name in str(error) for name in ("maxk", "minc"))
    else:
        assert_as_requested(options, *benchmark)


def test_degrees_and_sizes_follow_their_power_laws():
    edges, truth = lfr(n=20_000, k=8, maxk=64, mu=0.5, minc=10, maxc=159)
    degrees = np.histogram(per_vertex(edges, np.ones(len(edges))), [8, 16, 32, 64])[0]
    assert degrees[:-1] / degrees[1:] == approx([2.1, 2.05], rel=0.03)
    sizes = np.histogram(truth["community"].value_counts(), [10, 40, 160])[0]
    assert sizes[0] == approx(sizes[1], rel=0.25)


def test_the_seed_decides_the_graph():
    first, again, other = (lfr(on=100, muw=0.2, seed=seed) for seed in (1, 1, 2))
    assert first.edges.equals(again.edges) and first.truth.equals(again.truth)
    assert not first.edges.equals(other.edges)


def test_weights_give_the_strengths_and_their_mixing():
    edges, truth = lfr(mu=0.4, muw=0.2, on=100)
    weights, outer = edges["weight"].to_numpy(), outer_edges(edges, truth)
    strengths = per_vertex(edges, weights)
    assert weights.min() > 0
    assert strengths == approx(per_vertex(edges, np.ones(len(edges))) ** 1.5, rel=0.1)
    assert per_vertex(edges, weights * outer) / strengths == approx(0.2, abs=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 60}, "cannot exceed maxk"),
        ({"n": 50}, "less than the number of vertices"),
        ({"minc": 200}, "cannot exceed maxc"),
        ({"on": 1001}, "cannot exceed the number"),
        ({"on": 10, "om": 1}, "om cannot be 1"),
        ({"on": 1, "om": 60}, "room for only"),
        ({"minc": 300, "maxc": 310}, "add up"),
        ({"maxc": 30}, "maxc must be at least 46"),
        ({"k": 2}, "exceeds k"),
        ({"max_k": 2}, "did you mean 'maxk'"),
        ({"mu": 0, "muw": 0.1}, "muw needs"),
        ({"mu": 1.5}, "at most 1"),
        ({"mu": 0.5, "minc": 1000, "maxc": 1000}, "no room for the edges"),
        ({"n": 2 * 10**9, "k": 1000, "maxk": 1000, "maxc": 1000}, "GB of memory"),
    ],
)
def test_impossible_parameters_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        lfr(**options)


def mean_nmi(edges, truth, v):
    graph = load_graph(edges)
    covers = (lpa_spark.copra(graph, v=v, seed=seed) for seed in range(3))
    return np.mean([lpa_spark.score(None, cover, truth, omega=False)["nmi_lfk"] for cover in covers])


@pytest.mark.parametrize(
    ("settings", "v", "theirs"),
    [
        ((5000, 20, 50, 0.3, 10, 50, 1000, 2), 8, 0.972),
        ((5000, 10, 50, 0.1, 20, 100, 500, 4), 6, 0.816),
        ((1000, 10, 30, 0.1, 10, 50, 100, 2), 4, 0.964),
    ],
)
def test_copra_scores_as_on_the_graphs_of_the_authors_generator(settings, v, theirs):
    """`theirs` was measured on a graph from the authors' generator, as docs/reference/generate.md says."""
    options = dict(zip(("n", "k", "maxk", "mu", "minc", "maxc", "on", "om"), settings, strict=True))
    assert np.mean([mean_nmi(*lfr(**options, seed=seed), v) for seed in range(2)]) == approx(theirs, abs=0.05)
