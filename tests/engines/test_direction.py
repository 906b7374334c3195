"""Directed runs equal the plain-Python versions, on both engines."""

import logging

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lpa_spark
from lpa_spark.algorithms.copra import frontier
from lpa_spark.engines.memory.graph import load_graph
from lpa_spark.sweep import sweep
from tests.engines.variants import ORACLES, SEQUENTIAL, VARIANTS, variant
from tests.graphs import random_digraph, rows, small_digraphs, small_graphs
from tests.oracle.common import senders
from tests.oracle.cover import cover

directions = st.sampled_from(["along", "against"])
CHAIN = pd.DataFrame({"src": list("abcd"), "dst": list("bcde")})


def assert_equals_plain_python(title, digraph, direction, seed=0, max_rounds=40, **run_options):
    name, options = variant(title, digraph)
    options = options | {"seed": seed, "max_rounds": min(max_rounds, options.get("max_rounds", max_rounds))}
    heard = senders(digraph, direction)
    states = ORACLES[name](heard, **options)
    result = getattr(lpa_spark, name)(digraph, directed=direction, **options, **run_options)
    assert result.run["rounds"] == len(states)
    assert rows(result) == cover(heard, states[-1])


@pytest.mark.parametrize("title", VARIANTS | SEQUENTIAL)
@settings(max_examples=8)
@given(digraph=small_digraphs(), direction=directions, seed=st.integers(0, 1000))
def test_in_memory(title, digraph, direction, seed):
    assert_equals_plain_python(title, digraph, direction, seed)


@pytest.mark.parametrize("title", ["lpa", "lpa async", "lpa seeds"])
def test_lpa_updates_every_vertex_that_hears_a_move(title):
    assert_equals_plain_python(title, random_digraph(1, 400, 1600), "along")


@pytest.mark.parametrize("weighted", [False, True])
def test_the_frontier_follows_the_arcs(weighted, monkeypatch):
    graph = load_graph(random_digraph(2, 3000, 6000, weighted), direction="along")
    with_frontier = lpa_spark.copra(graph, v=3, directed="along")
    monkeypatch.setattr(frontier, "_spend_slack", lambda slack, drift: slack.fill(frontier.DUE))
    assert with_frontier.run["rounds"] > 10
    assert rows(lpa_spark.copra(graph, v=3, directed="along")) == rows(with_frontier)


@pytest.mark.parametrize("title", ["copra", "copra rough cores", "lpa", "lpa async", "slpa", "olpc"])
@settings(max_examples=6)
@given(graph=small_graphs(), direction=directions)
def test_arcs_both_ways_give_the_undirected_run(title, graph, direction):
    name, options = variant(title, graph)
    run = getattr(lpa_spark, name)
    undirected = rows(run(graph, **options))
    assert rows(run(graph.to_directed(), directed=direction, **options)) == undirected
    assert rows(run(graph, directed=direction, **options)) == undirected


def test_a_seed_reaches_only_the_vertices_downstream():
    def reached(direction):
        found = lpa_spark.lpa(CHAIN, seeds={"c": "x"}, pinned=True, directed=direction).memberships
        return "".join(sorted(found.dropna()["vertex"]))

    assert [reached(direction) for direction in ("along", "against", None)] == ["cde", "abc", "abcde"]


def test_repeated_arcs_add_up_in_their_own_direction_only():
    arcs = [("a", "x", 2), ("a", "x", 2), ("b", "x", 3), ("x", "b", 9), ("c", "x", 0), ("x", "x", 9)]
    table = pd.DataFrame(arcs, columns=["src", "dst", "weight"])
    seeds = {name: name for name in "abc"}
    found = lpa_spark.lpa(table, seeds=seeds, pinned=True, directed="along").memberships
    assert found.set_index("vertex")["label"]["x"] == "a"


GRAPHML = """<graphml><graph edgedefault="{}">
<edge source="1" target="2"/><edge source="2" target="3"{}/></graph></graphml>"""
GML = """graph [ {} node [ id 1 ] node [ id 2 ] node [ id 3 ]
edge [ source 1 target 2 ] edge [ source 2 target 3 ] ]"""
MARKET = "%%MatrixMarket matrix coordinate pattern {}\n3 3 2\n{}"
ONE_WAY, MIXED, TWO_WAY = {"12", "23"}, {"12", "23", "32"}, {"12", "21", "23", "32"}
FILES = {
    "plain.tsv": ("1\t2\n2\t3\n", ONE_WAY),
    "konect-asym.txt": ("% asym unweighted\n1 2\n2 3\n", ONE_WAY),
    "konect-sym.txt": ("% sym unweighted\n1 2\n2 3\n", TWO_WAY),
    "snap.txt": ("# Undirected graph\n1 2\n2 3\n", TWO_WAY),
    "gephi.csv": ("Source,Target,Type\n1,2,Undirected\n2,3,Undirected\n", TWO_WAY),
    "general.mtx": (MARKET.format("general", "1 2\n2 3\n"), ONE_WAY),
    "symmetric.mtx": (MARKET.format("symmetric", "2 1\n3 2\n"), TWO_WAY),
    "directed.gml": (GML.format("directed 1"), ONE_WAY),
    "undirected.gml": (GML.format(""), TWO_WAY),
    "directed.graphml": (GRAPHML.format("directed", ""), ONE_WAY),
    "mixed.graphml": (GRAPHML.format("directed", ' directed="false"'), MIXED),
    "undirected.graphml": (GRAPHML.format("undirected", ""), TWO_WAY),
    "mixed.net": ("*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3\n", MIXED),
    "metis.graph": ("3 2\n2\n1 3\n2\n", TWO_WAY),
}


def arcs_in(graph):
    indptr, indices, _ = graph.receivers
    names = graph.names.to_pylist()
    return {f"{names[v]}{names[u]}" for v in range(graph.n) for u in indices[indptr[v] : indptr[v + 1]]}


@pytest.mark.parametrize("name", FILES)
def test_a_file_keeps_the_direction_that_it_declares(name, tmp_path):
    text, expected = FILES[name]
    (tmp_path / name).write_text(text)
    assert arcs_in(load_graph(tmp_path / name, direction="along")) == expected


@pytest.mark.parametrize("name", ["konect-sym.txt", "mixed.net"])
def test_spark_keeps_the_direction_that_a_file_declares(spark, name, tmp_path):
    from lpa_spark.engines.spark.load import load_graph as load_on_spark
    from lpa_spark.engines.spark.runtime.workspace import Workspace

    text, expected = FILES[name]
    (tmp_path / name).write_text(text)
    with Workspace(spark) as workspace:
        assert arcs_in(load_on_spark(workspace, tmp_path / name, direction="along").collect()) == expected


def test_a_checkpoint_of_other_arcs_on_the_same_edges_is_refused(spark, tmp_path, monkeypatch):
    from lpa_spark.engines.spark.checkpoints import Checkpoints

    options = {"engine": "graphframes", "checkpoint_dir": tmp_path, "max_rounds": 1, "split": False}
    with monkeypatch.context() as patch:
        patch.setattr(Checkpoints, "clear", lambda self: None)
        lpa_spark.lpa(CHAIN, directed="along", **options)
    with pytest.raises(lpa_spark.InputError, match="graph arcs was"):
        lpa_spark.lpa(CHAIN, columns=["dst", "src"], directed="along", resume=True, **options)


def test_a_sweep_follows_the_direction():
    digraph = random_digraph(3, 60, 150)
    assert rows(sweep(digraph, v=2, repeats=1, directed="against")) == rows(
        lpa_spark.copra(digraph, directed="against")
    )


def test_detect_says_that_it_takes_graphs_as_undirected(caplog):
    with pytest.raises(lpa_spark.InputError, match="detect takes graphs as undirected"):
        lpa_spark.detect(CHAIN, directed="along")
    with pytest.raises(lpa_spark.InputError, match=r"takes no .*directed"):
        lpa_spark.lpa(CHAIN, preset="ldbc", directed="along")
    with caplog.at_level(logging.INFO, "lpa_spark"):
        lpa_spark.lpa(nx.path_graph(3, nx.DiGraph), directed="along")
        assert "dropped:" not in caplog.text
        lpa_spark.lpa(nx.path_graph(3, nx.DiGraph))
    assert "`detect` takes graphs as undirected" in caplog.text


@pytest.mark.parametrize(
    ("title", "weighted", "direction", "rounds", "broadcast_limit"),
    [
        ("copra cd", True, "along", "blocks", 0),
        ("lpa seeds", False, "against", "blocks", 1000),
        ("olpc sync", False, "along", "jvm", 0),
        ("slpa sync", True, "against", "jvm", 1000),
    ],
)
def test_on_spark(spark, title, weighted, direction, rounds, broadcast_limit):
    way = {"engine": "graphframes", "spark_rounds": rounds, "broadcast_limit": broadcast_limit}
    assert_equals_plain_python(title, random_digraph(4, 40, 70, weighted), direction, max_rounds=3, **way)


def test_the_memory_engine_keeps_the_arcs_and_columns_of_a_spark_dataframe(spark):
    table = nx.to_pandas_edgelist(random_digraph(5, 40, 90, weighted=True))
    table["target"] += 100  # The columns are then two modes.
    options = {"directed": "against", "bipartite": True}
    from_spark = lpa_spark.copra(spark.createDataFrame(table), engine="memory", **options)
    assert rows(from_spark) == rows(lpa_spark.copra(table, **options))
    modes = from_spark.memberships.toPandas()
    assert (modes["mode"] == 1 + (modes["vertex"] >= 100)).all()
