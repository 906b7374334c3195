import networkx as nx
import pandas as pd
import pytest
from pytest import approx

import lpa_spark
from lpa_spark import InputError, score


def test_a_graph_and_a_cover_in_spark_score_as_in_memory(spark):
    edges = nx.to_pandas_edgelist(nx.les_miserables_graph(), "src", "dst")
    found = lpa_spark.copra(edges, v=4).memberships
    # Some vertices are uncovered, one is unknown, and a row is repeated.
    cover = pd.concat([found[5:], found[-1:], found[:1].assign(vertex="Nobody")])
    held = len(spark.sparkContext._jsc.getPersistentRDDs())
    scores = score(spark.createDataFrame(edges), spark.createDataFrame(cover), found)
    assert scores == approx(score(edges, cover, found))
    assert scores["overlapping_vertices"] > 0
    assert len(spark.sparkContext._jsc.getPersistentRDDs()) <= held


def test_an_output_folder_is_read_by_spark(spark, tmp_path):
    graph = nx.Graph(nx.karate_club_graph().edges)
    graph.add_node(99)
    lpa_spark.copra(graph, v=3).save(tmp_path / "out")
    assert score(graph, tmp_path / "out", engine="graphframes") == approx(score(graph, tmp_path / "out"))


def test_a_cover_of_another_graph_is_refused(spark):
    with pytest.raises(InputError, match="none of the cover's vertices"):
        score(nx.path_graph(3), [["a", "b"]], engine="graphframes")
