"""The table of communities, and each vertex's strongest community."""

import math
import shutil
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import lpa_spark
from lpa_spark.results.result import Result
from tests.graphs import small_graphs, union
from tests.test_contract import shuffled

FORMAT_1 = Path(__file__).parents[1] / "deployment" / "format_1" / "output"
WITHOUT_GRAPH = ["community", "size", "shared_members"]


def assert_figures_are_those_of_networkx(graph, result):
    table, counts = result.summary(), result.memberships["vertex"].value_counts().to_dict()
    assert table["community"].tolist() == sorted(set(result.memberships["community"]))
    for row, members in zip(table.itertuples(), result.communities(), strict=True):
        inside, rest = graph.subgraph(members), graph.nodes - set(members)
        assert (row.size, row.shared_members) == (len(members), sum(counts[v] > 1 for v in members))
        assert row.internal_weight == approx(inside.size("weight"), rel=1e-12)
        assert row.boundary_weight == approx(nx.cut_size(graph, members, weight="weight"), rel=1e-12)
        if nx.volume(graph, members) and nx.volume(graph, rest):
            assert row.conductance == approx(nx.conductance(graph, members, weight="weight"), rel=1e-12)
        else:
            assert math.isnan(row.conductance)
        degrees = dict(inside.degree(weight="weight"))
        assert len(set(row.central_members)) == min(5, len(members))
        assert [degrees[v] for v in row.central_members] == approx(sorted(degrees.values())[::-1][:5])


@settings(max_examples=25)
@given(graph=small_graphs(), v=st.integers(1, 5), min_size=st.integers(1, 3))
def test_the_figures_are_those_of_networkx_in_any_order(graph, v, min_size):
    result = lpa_spark.copra(graph, v=v, min_size=min_size)
    assert_figures_are_those_of_networkx(graph, result)
    again = lpa_spark.copra(shuffled(graph, v), v=v, min_size=min_size)
    pd.testing.assert_frame_equal(again.summary(), result.summary(), check_exact=True)


@pytest.mark.parametrize(("heavy", "light"), [(1e15, 0.1), (1e-300, 1e-310), (1e300, 1e290)])
def test_light_edges_count_beside_a_very_heavy_one(heavy, light):
    graph = nx.barbell_graph(4, 0)
    nx.set_edge_attributes(graph, light, "weight")
    graph.add_edge(8, 9, weight=heavy)
    table = lpa_spark.lpa(graph).summary()
    assert (table["internal_weight"] / [light, light, heavy]).tolist() == approx([6, 6, 1])
    assert table["conductance"].tolist() == approx([1 / 13, 1 / 13, 0])


def test_central_members_are_the_callers_vertices_and_ties_go_by_name():
    graph = nx.relabel_nodes(nx.wheel_graph(8), lambda v: (7 - v, "x"))
    (central,) = lpa_spark.lpa(graph, seeds=dict.fromkeys(graph, "all")).summary()["central_members"]
    assert central == [(7, "x"), (0, "x"), (1, "x"), (2, "x"), (3, "x")]


def test_the_table_is_saved_with_the_ids_of_an_earlier_result(tmp_path):
    graph = nx.disjoint_union_all(nx.complete_graph(size) for size in (6, 5, 4))
    lpa_spark.lpa(graph).save(tmp_path / "out")
    graph.remove_nodes_from(range(6))
    result = lpa_spark.lpa(graph, previous=tmp_path / "out")
    result.save(tmp_path / "out", overwrite=True)
    assert result.summary()[["community", "size"]].to_numpy().tolist() == [[1, 5], [2, 4]]
    pd.testing.assert_frame_equal(lpa_spark.load(tmp_path / "out").summary(), result.summary())
    assert pd.read_parquet(tmp_path / "out" / "communities.parquet")["internal_weight"].tolist() == [10, 6]


def test_an_output_without_the_table_gives_the_columns_that_need_no_graph(tmp_path):
    old = lpa_spark.load(shutil.copytree(FORMAT_1, tmp_path / "out"))
    sets = list(map(set, old.communities()))
    shared = [sum(sum(v in other for other in sets) > 1 for v in members) for members in sets]
    expected = pd.DataFrame(zip(range(len(sets)), map(len, sets), shared, strict=True), columns=WITHOUT_GRAPH)
    assert any(shared)
    pd.testing.assert_frame_equal(old.summary(), expected)
    old.save(tmp_path / "out", overwrite=True)
    pd.testing.assert_frame_equal(lpa_spark.load(tmp_path / "out").summary(), expected)


def test_a_damaged_table_is_named(tmp_path):
    lpa_spark.lpa(nx.path_graph(3)).save(tmp_path / "out")
    (tmp_path / "out" / "communities.parquet").write_text("not parquet")
    with pytest.raises(lpa_spark.InputError, match=r"damaged.*communities\.parquet"):
        lpa_spark.load(tmp_path / "out")


def test_a_cover_without_communities_has_an_empty_table(tmp_path):
    result = lpa_spark.lpa(nx.path_graph(4), min_size=9)
    result.save(tmp_path / "out")
    assert lpa_spark.load(tmp_path / "out").summary().shape == (0, 7)
    assert result.strongest() == {}


def test_the_strongest_community_is_the_least_of_equals():
    rows = [("a", 0, 0.25), ("b", 0, 0.5), ("a", 1, 0.75), ("b", 1, 0.5), ((1, 2), 1, 1.0)]
    result = Result(pd.DataFrame(rows, columns=["vertex", "community", "strength"]), {})
    assert result.strongest() == {"a": 1, "b": 0, (1, 2): 1}
    assert list(result.strongest(as_frame=True).itertuples(index=False)) == [rows[1], rows[2], rows[4]]


def test_spark_makes_the_same_table_bit_for_bit(spark, tmp_path):
    graph = nx.relabel_nodes(union(weighted=True), lambda v: f"é{v}" if v % 3 else f"z{v}")
    graph.add_edge("heavy", "z0", weight=1e13 / 3)
    options = {"v": 4, "max_rounds": 2, "previous": lpa_spark.lpa(graph), "broadcast_limit": 0}
    on_spark, in_memory = (lpa_spark.copra(graph, engine=e, **options) for e in ("graphframes", "memory"))
    assert_figures_are_those_of_networkx(graph, on_spark)
    on_spark.save(tmp_path / "out")
    for result in (on_spark, lpa_spark.load(tmp_path / "out")):
        pd.testing.assert_frame_equal(result.summary(), in_memory.summary(), check_exact=True)


@pytest.mark.parametrize("engine", ["graphframes", "memory"])
def test_a_graph_in_spark_gives_tables_in_spark(spark, engine):
    pairs, options = list(union(weighted=False).edges), {"v": 3, "max_rounds": 2, "min_size": 3}
    local = lpa_spark.copra(pd.DataFrame(pairs, columns=["src", "dst"]), **options)
    result = lpa_spark.copra(spark.createDataFrame(pairs, "src int, dst int"), engine=engine, **options)
    assert dict(result.summary().dtypes)["central_members"] == "array<int>"
    table = pd.DataFrame([row.asDict() for row in result.summary().collect()])
    pd.testing.assert_frame_equal(table, local.summary(), check_exact=True)
    strongest = result.strongest(as_frame=True).collect()
    assert sorted((row.vertex, row.community) for row in strongest) == sorted(local.strongest().items())
    without_graph = Result(result.memberships, result.run).summary().toPandas()
    pd.testing.assert_frame_equal(without_graph, local.summary()[WITHOUT_GRAPH])
