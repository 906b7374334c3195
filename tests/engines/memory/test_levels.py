"""`detect --levels` gives nested covers, and only those that the graph supports."""

import json
from itertools import pairwise

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lpa_spark
from lpa_spark.algorithms.detect.hierarchy import levels
from lpa_spark.cli.main import main
from lpa_spark.errors import InputError
from lpa_spark.generate import lfr
from tests.graphs import rows, small_graphs
from tests.hierarchies import assert_planted, blocks, members, nested_groups
from tests.test_contract import assert_contract, shuffled


def assert_nested(result):
    assert 1 <= len(result.levels) <= 6
    assert rows(result.levels[result.run["level"]]) == rows(result)
    for finer, coarser in pairwise(result.levels):
        children, candidates = members(finer), members(coarser)
        assert dict(finer.parents.values.tolist()) == {
            child: min(parent for parent, outer in candidates.items() if inner <= outer)
            for child, inner in children.items()
        }
    assert result.levels[-1].parents is None


def covers(result):
    return [sorted(map(sorted, level.communities())) for level in result.levels]


@pytest.fixture(scope="module")
def clustered():
    """This graph has overlap, and structure at several scales."""
    return nx.powerlaw_cluster_graph(600, 3, 0.9, seed=1)


@settings(max_examples=20)
@given(
    parts=st.lists(small_graphs(), min_size=1, max_size=4),
    seed=st.integers(0, 99),
    options=st.sampled_from([{}, {"max_size": 4}, {"optimise": "qov"}, {"max_rounds": 2}]),
)
def test_each_level_is_a_cover_within_the_next(parts, seed, options):
    graph = nx.disjoint_union_all(parts)
    nx.set_edge_attributes(graph, {(a, b): w for a, b, w in graph.edges(data="weight", default=1)}, "weight")
    result = lpa_spark.detect(graph, levels=True, seed=seed, **options)
    assert_nested(result)
    for level in result.levels:
        assert_contract(graph, level)


@pytest.mark.parametrize("options", [{}, {"min_size": 5}, {"keep_nested": True}, {"max_size": 120}])
def test_the_default_cover_is_one_of_several_levels(clustered, options):
    result = lpa_spark.detect(clustered, levels=True, **options)
    assert_nested(result)
    assert 0 < result.run["level"] < len(result.levels) - 1
    assert rows(result) == rows(lpa_spark.detect(clustered, **options))
    assert all(level.run["largest_community"] <= options.get("max_size", 600) for level in result.levels)


def test_neither_order_nor_threads_change_a_level(clustered):
    one = lpa_spark.detect(clustered, levels=True, threads=1)
    other = lpa_spark.detect(shuffled(clustered, 1), levels=True, threads=3)
    assert list(map(rows, one.levels)) == list(map(rows, other.levels))


@pytest.mark.parametrize("seed", range(3))
def test_planted_levels_are_found_and_no_others(seed):
    result = lpa_spark.detect(nested_groups(seed), levels=True)
    assert_planted(result.levels, [12, 36, 108])


def test_a_coarse_start_gets_its_finer_levels():
    graph = nested_groups(0)
    middle = lpa_spark.detect(graph, levels=True).levels[1]
    result = lpa_spark.detect(graph, levels=True, previous=middle, max_rounds=1)
    assert result.run["level"] == 1
    assert_planted(result.levels, [12, 36, 108])
    assert_nested(result)


def test_connected_components_are_a_level():
    pair = nx.barbell_graph(8, 0)
    result = lpa_spark.detect(nx.disjoint_union(pair, pair), levels=True)
    assert result.run["communities_by_level"] == [4, 2]


def test_the_map_equation_divides_only_a_graph_with_a_finer_scale(clustered, monkeypatch):
    sparse = lfr(n=1000, k=8, maxk=20, mu=0.4, minc=40, maxc=80, seed=1)[0]
    assert [lpa_spark.detect(graph, levels=True).run["level"] for graph in (clustered, sparse)] == [1, 0]
    monkeypatch.setattr(levels, "_CHANCE_SHARE", -1)
    assert lpa_spark.detect(sparse, levels=True).run["level"] == 1


def test_communities_merge_first_if_their_graph_is_too_large(monkeypatch):
    monkeypatch.setattr(levels, "MOST_LINKS", 40)
    result = lpa_spark.detect(nested_groups(0), levels=True)
    assert_nested(result)
    assert_planted(result.levels[-1:], [108])


@pytest.mark.parametrize(
    "graph",
    [
        *(nx.planted_partition_graph(10, 30, 0.4, 0.02, seed=seed) for seed in (0, 1)),
        lfr(n=1000, k=15, maxk=40, mu=0.3, minc=20, maxc=50, on=200, om=2, seed=1)[0],
        nx.gnm_random_graph(500, 2500, seed=1),
        nx.complete_graph(10),
        nx.empty_graph(3),
    ],
    ids=["planted, one divides by chance", "planted", "overlapping", "random", "clique", "no edges"],
)
def test_a_graph_with_one_scale_has_one_level(graph):
    assert len(lpa_spark.detect(graph, levels=True).levels) == 1


def test_without_the_option_there_are_no_levels():
    result = lpa_spark.detect(nx.ring_of_cliques(3, 6))
    assert (result.levels, result.parents) == ([], None)


def test_levels_need_connected_communities():
    with pytest.raises(InputError, match="connected communities"):
        lpa_spark.detect(nx.path_graph(3), levels=True, split=False)


def test_each_level_is_an_output(tmp_path, capsys):
    edges, output = str(tmp_path / "edges.txt"), tmp_path / "out"
    nx.write_edgelist(nested_groups(0), edges, data=False)
    assert main(["detect", edges, str(output), "--levels"]) == 0
    assert "27 > 9 > 3 communities" in capsys.readouterr().out
    loaded, middle = lpa_spark.load(output), output / "level-1"
    assert_planted(loaded.levels, [12, 36, 108])
    assert_nested(loaded)
    assert json.loads((middle / "run.json").read_text())["level"] == 1
    pd.testing.assert_frame_equal(lpa_spark.load(middle).parents, pd.read_parquet(middle / "parents.parquet"))
    assert lpa_spark.score(edges, middle, blocks(36))["nmi_lfk"] > 0.95
    assert_planted([lpa_spark.detect(edges, previous=middle, max_rounds=1)], [36])

    loaded.save(tmp_path / "all")
    loaded.levels[0].save(tmp_path / "one")
    assert covers(lpa_spark.load(tmp_path / "all")) == covers(loaded)
    assert lpa_spark.load(tmp_path / "one").levels == []
