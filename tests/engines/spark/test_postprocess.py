"""Both engines' post-processing, on a labelling made to have every case."""

import uuid

import networkx as nx
import numpy as np
import pytest
from graphframes import GraphFrame

import lpa_spark
from lpa_spark.algorithms.copra.options import CopraOptions
from lpa_spark.algorithms.kernels.labelling import Labelling
from lpa_spark.algorithms.kernels.lists import Entries
from lpa_spark.engines.arrays.postprocess import build_cover
from lpa_spark.engines.memory.graph import load_graph
from lpa_spark.engines.spark.backend import SparkLabelling
from lpa_spark.engines.spark.graphframes import contraction
from lpa_spark.engines.spark.postprocess import communities as postprocess
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.planning.job import RunOptions
from tests.engines.spark.building import rule_for_postprocessing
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


@pytest.mark.parametrize("way", ["blocks", "graphframes"])
@pytest.mark.parametrize(("options", "expected"), CASES)
def test_on_spark(spark, options, way, expected):
    held = spark.createDataFrame([(key(v), *rest) for v, *rest in HELD], "id long, label long, value int")
    with Workspace(spark, RunOptions(spark_rounds=way)) as workspace:
        rule = rule_for_postprocessing(workspace, GRAPH, CopraOptions(**options))
        cover = postprocess.build_cover(rule, SparkLabelling(held))
        found = cover.memberships.orderBy("community", "vertex").toPandas()
    assert sorted(found.groupby("community")["vertex"].agg(list)) == expected
    assert found.equals(in_memory(options)[0])
    assert cover.statistics == in_memory(options)[1]


@pytest.fixture
def contractions(monkeypatch):
    """This list gets an item for each step of the split on the executors."""
    steps, contract = [], contraction._contract
    monkeypatch.setattr(contraction, "_contract", lambda *given: steps.append(1) or contract(*given))
    return steps


@pytest.fixture
def searches(spark, monkeypatch):
    """This list gets the number of Spark jobs that each call of GraphFrames' connectedComponents took."""
    jobs, search = [], GraphFrame.connectedComponents

    def count_jobs(graph, **options):
        group = f"components-{uuid.uuid4()}"
        spark.sparkContext.setLocalProperty("spark.jobGroup.id", group)
        found = search(graph, **options)
        spark.sparkContext.setLocalProperty("spark.jobGroup.id", None)
        jobs.append(len(spark.sparkContext.statusTracker().getJobIdsForGroup(group)))
        return found

    monkeypatch.setattr(GraphFrame, "connectedComponents", count_jobs)
    return jobs


@pytest.mark.parametrize("way", ["blocks", "graphframes"])
@pytest.mark.parametrize("limit", [1_000_000, 0])
def test_the_driver_and_the_executors_split_alike(spark, contractions, searches, way, limit):
    graph, options = nx.powerlaw_cluster_graph(600, 2, 0.8, seed=1), {"v": 3, "max_rounds": 4}
    found = lpa_spark.copra(graph, engine="graphframes", spark_rounds=way, broadcast_limit=limit, **options)
    assert bool(contractions) == (limit == 0 and way == "blocks")
    assert bool(searches) == (limit == 0 and way == "graphframes")
    assert found.memberships.equals(lpa_spark.copra(graph, **options).memberships)
    assert found.communities() != lpa_spark.copra(graph, split=False, **options).communities()


@pytest.mark.parametrize("way", ["blocks", "graphframes"])
def test_a_community_along_a_chain_takes_logarithmic_steps(spark, contractions, searches, way):
    """One label covers two chains. A step of GraphFrames is up to four jobs."""
    length, limit = 1_500, 200
    edges = spark.range(length + 10).where(f"id != {length - 1}").selectExpr("id AS src", "id + 1 AS dst")
    with Workspace(spark, RunOptions(spark_rounds=way, broadcast_limit=limit)) as workspace:
        rule = rule_for_postprocessing(workspace, edges, CopraOptions())
        labelling = SparkLabelling(rule.graph.vertices.selectExpr("id", "7L AS label", "1 AS value"))
        statistics = postprocess.build_cover(rule, labelling).statistics
    assert (statistics.communities, statistics.largest_community) == (2, length)
    steps = len(contractions) if way == "blocks" else sum(searches) / 4
    assert 0 < steps <= 1.5 * np.log2(length)
