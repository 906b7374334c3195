"""Both engines' post-processing, on a labelling made to have every case."""

import networkx as nx
import numpy as np
import pytest

import lpa_spark
from lpa_spark.algorithms.copra.options import CopraOptions
from lpa_spark.algorithms.kernels.labelling import Labelling
from lpa_spark.algorithms.kernels.lists import Entries
from lpa_spark.core.progress import Progress
from lpa_spark.engines.arrays.postprocess import build_cover
from lpa_spark.engines.memory.graph import load_graph
from lpa_spark.engines.spark import load, loop
from lpa_spark.engines.spark.graphframes import contraction as components
from lpa_spark.engines.spark.postprocess import communities as postprocess
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.planning.job import RunOptions
from tests.oracle.common import key

GRAPH = nx.path_graph(10)
MEMBERS = [
    [0, 1, 2, 3],
    [0, 1, 2, 3],  # Identical to the first.
    [1, 2],  # Nested.
    [3, 4, 5, 8, 9],  # Disconnected.
    [6, 7, 9],  # Its part [9] is nested only after the split.
]
HELD = sorted((vertex, label, label + 1) for label, members in enumerate(MEMBERS) for vertex in members)
CASES = [
    ({}, [[0, 1, 2, 3], [3, 4, 5], [6, 7], [8, 9]]),
    ({"keep_nested": True}, [[0, 1, 2, 3], [3, 4, 5], [6, 7], [8, 9], [9]]),
    ({"split": False, "min_size": 4}, [[0, 1, 2, 3], [3, 4, 5, 8, 9]]),
]


def in_memory(options):
    graph = load_graph(GRAPH)
    vertex, label, value = np.array(HELD).T
    entries = Entries(graph.positions(vertex), label, value)
    return build_cover(graph, Labelling(entries, np.arange(5)), CopraOptions(**options))


@pytest.mark.parametrize(("options", "expected"), CASES)
def test_in_memory(options, expected):
    memberships, _ = in_memory(options)
    assert sorted(memberships.groupby("community")["vertex"].agg(list)) == expected
    assert sorted(memberships.query("vertex == 3")["strength"]) == [0.2, 0.8]


@pytest.mark.parametrize("way", ["blocks", "jvm"])
@pytest.mark.parametrize(("options", "expected"), CASES)
def test_on_spark(spark, options, way, expected):
    held = spark.createDataFrame([(key(v), *rest) for v, *rest in HELD], "id long, label long, value int")
    with Workspace(spark, RunOptions(spark_rounds=way)) as workspace:
        rule = loop.Rule(
            workspace, load.load_graph(workspace, GRAPH, longest_list=2), CopraOptions(**options), Progress()
        )
        cover = postprocess.build_cover(rule, loop.Labelling(held))
        found = cover.memberships.orderBy("community", "vertex").toPandas()
    assert sorted(found.groupby("community")["vertex"].agg(list)) == expected
    assert found.equals(in_memory(options)[0])
    assert cover.statistics == in_memory(options)[1]


@pytest.fixture
def contractions(monkeypatch):
    """This list gets an item for each step of the split on the executors."""
    steps, contract = [], components._contract
    monkeypatch.setattr(components, "_contract", lambda *given: steps.append(1) or contract(*given))
    return steps


@pytest.mark.parametrize("limit", [1_000_000, 0])
def test_the_driver_and_the_executors_split_alike(spark, contractions, limit):
    graph, options = nx.powerlaw_cluster_graph(600, 2, 0.8, seed=1), {"v": 3, "max_rounds": 4}
    found = lpa_spark.copra(graph, engine="graphframes", broadcast_limit=limit, **options)
    assert bool(contractions) == (limit == 0)
    assert found.memberships.equals(lpa_spark.copra(graph, **options).memberships)
    assert found.communities() != lpa_spark.copra(graph, split=False, **options).communities()


@pytest.mark.parametrize("way", ["blocks", "jvm"])
def test_a_community_along_a_chain_takes_logarithmic_steps(spark, contractions, way):
    """One label covers two chains. The driver finishes, part of the way through."""
    length, limit = 1_500, 200
    edges = spark.range(length + 10).where(f"id != {length - 1}").selectExpr("id AS src", "id + 1 AS dst")
    with Workspace(spark, RunOptions(spark_rounds=way, broadcast_limit=limit)) as workspace:
        graph = load.load_graph(workspace, edges, longest_list=1)
        labelling = loop.Labelling(graph.vertices.selectExpr("id", "7L AS label", "1 AS value"))
        rule = loop.Rule(workspace, graph, CopraOptions(), Progress())
        statistics = postprocess.build_cover(rule, labelling).statistics
    assert (statistics.communities, statistics.largest_community) == (2, length)
    assert 0 < len(contractions) <= 1.5 * np.log2(length)
