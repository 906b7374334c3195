"""`detect --levels` and `--max-size` give the memory engine's covers on Spark."""

import networkx as nx
import pandas as pd
import pytest

import lpa_spark
from lpa_spark.algorithms.detect import schedule
from tests.graphs import rows
from tests.hierarchies import nested_groups


@pytest.fixture(scope="module")
def graph():
    """This has weights, a vertex in two groups, and one without edges."""
    graph = nested_groups(0)
    graph.add_edges_from((400, v) for v in [*range(12), *range(312, 324)])
    graph.add_node(401)
    nx.set_edge_attributes(graph, {(a, b): 2 + (a + b) % 2 for a, b in graph.edges}, "weight")
    return graph


@pytest.fixture(scope="module")
def from_the_middle(graph):
    """One round from the middle level leaves a finer and a coarser one to find."""
    return {"previous": lpa_spark.detect(graph, levels=True).levels[1], "max_rounds": 1}


def assert_same_levels(on_spark, in_memory):
    assert on_spark.run["level"] == in_memory.run["level"]
    assert list(map(rows, on_spark.levels)) == list(map(rows, in_memory.levels))
    for ours, theirs in zip(on_spark.levels[:-1], in_memory.levels[:-1], strict=True):
        pd.testing.assert_frame_equal(ours.parents, theirs.parents)


def test_distributed_levels_are_the_same_and_are_saved(spark, graph, from_the_middle, monkeypatch, tmp_path):
    monkeypatch.setattr(schedule, "SMALL_EDGES", 100)
    in_memory = lpa_spark.detect(graph, levels=True, **from_the_middle)
    assert (in_memory.run["level"], len(in_memory.levels)) == (1, 3)
    assert in_memory.levels[0].run["overlapping_vertices"] > 0
    on_spark = lpa_spark.detect(graph, levels=True, engine="graphframes", **from_the_middle)
    assert_same_levels(on_spark, in_memory)
    on_spark.levels[0].save(tmp_path / "finest")
    pd.testing.assert_frame_equal(lpa_spark.load(tmp_path / "finest").parents, in_memory.levels[0].parents)


def test_distributed_size_limit(spark, graph, from_the_middle, monkeypatch):
    monkeypatch.setattr(schedule, "SMALL_EDGES", 100)
    in_memory = lpa_spark.detect(graph, max_size=25, **from_the_middle)
    assert 12 < in_memory.run["largest_community"] <= 25
    assert rows(lpa_spark.detect(graph, max_size=25, engine="graphframes", **from_the_middle)) == rows(
        in_memory
    )


def test_levels_within_a_size_limit_on_the_driver(spark, graph):
    options = {"levels": True, "max_size": 40}
    in_memory = lpa_spark.detect(graph, **options)
    assert len(in_memory.levels) > 1
    assert_same_levels(lpa_spark.detect(graph, engine="graphframes", **options), in_memory)
