"""`detect --max-size` divides the communities that are too large, and leaves the rest alone."""

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lpa_spark
from lpa_spark.algorithms.detect import array_backend
from lpa_spark.errors import InputError
from lpa_spark.generate import lfr
from tests.graphs import rows, small_graphs
from tests.hierarchies import blocks, members, nested_groups
from tests.test_contract import assert_contract, shuffled


@pytest.fixture(scope="module")
def overlapping():
    return lfr(n=600, k=15, maxk=40, mu=0.2, muw=0.2, minc=20, maxc=60, on=100, om=2, seed=1)[0]


@settings(max_examples=30)
@given(
    parts=st.lists(small_graphs(), min_size=1, max_size=3), most=st.integers(1, 8), seed=st.integers(0, 99)
)
def test_the_limit_holds_for_a_connected_cover_of_all_vertices(parts, most, seed):
    graph = nx.disjoint_union_all(parts)
    nx.set_edge_attributes(graph, {(a, b): w for a, b, w in graph.edges(data="weight", default=1)}, "weight")
    result = lpa_spark.detect(graph, max_size=most, seed=seed)
    assert max(map(len, result.communities())) <= most
    assert_contract(graph, result)
    assert rows(lpa_spark.detect(shuffled(graph, seed), max_size=most, seed=seed)) == rows(result)


def test_a_limit_that_no_community_exceeds_changes_nothing(overlapping):
    # Without structure, the components share one label, which is larger than any of them.
    for graph in (
        overlapping,
        nx.disjoint_union_all([nx.gnm_random_graph(200, 1000, seed=1), nx.path_graph(2)]),
    ):
        free = lpa_spark.detect(graph)
        assert rows(lpa_spark.detect(graph, max_size=free.run["largest_community"])) == rows(free)


def test_small_communities_and_overlap_are_kept(overlapping):
    free, limited = lpa_spark.detect(overlapping), lpa_spark.detect(overlapping, max_size=35)
    before, after = list(members(free).values()), list(members(limited).values())
    assert free.run["largest_community"] > 35 >= limited.run["largest_community"]
    assert all(community in after for community in before if len(community) <= 35)
    assert all(any(part <= community for community in before) for part in after)
    assert limited.run["overlapping_vertices"] >= 0.95 * free.run["overlapping_vertices"] > 0


@pytest.mark.parametrize(("most", "largest"), [(20, 12), (36, 36), (60, 36)])
def test_a_community_is_divided_along_its_own_groups(most, largest):
    graph = nested_groups(0)
    coarsest = lpa_spark.detect(graph, levels=True).levels[-1]
    result = lpa_spark.detect(graph, previous=coarsest, max_rounds=1, max_size=most)
    found = sorted(map(sorted, result.communities()))
    assert max(map(len, found)) == largest
    assert all(any(set(group) <= set(community) for community in found) for group in blocks(12))
    assert all(any(set(community) <= set(group) for group in blocks(36)) for community in found)


def test_a_graph_without_structure_is_divided_too():
    graph = nx.gnm_random_graph(300, 1500, seed=1)
    result = lpa_spark.detect(graph, max_size=50)
    assert result.run["largest_community"] <= 50 and result.run["communities"] < 12
    assert_contract(graph, result)


def test_batches_change_nothing(overlapping, monkeypatch):
    whole = lpa_spark.detect(overlapping, max_size=25)
    monkeypatch.setattr(array_backend, "_BATCH_ARCS", 1000)
    assert rows(lpa_spark.detect(overlapping, max_size=25)) == rows(whole)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_size": 0}, "at least 1"),
        ({"max_size": 5, "split": False}, "connected"),
        ({"max_size": 2, "min_size": 3}, "below"),
    ],
)
def test_a_limit_that_cannot_hold_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        lpa_spark.detect(nx.path_graph(3), **options)
