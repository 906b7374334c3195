"""Blocks, DataFrame steps and the memory engine make the same graph of a list of edges."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from lpa_spark.algorithms.lpa.options import LpaOptions
from lpa_spark.engines.memory.graph import load_graph as load_in_memory
from lpa_spark.engines.spark.blocks import block
from lpa_spark.engines.spark.blocks.task import Task
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.errors import InputError
from lpa_spark.formats.options import ReadOptions
from lpa_spark.planning.job import RunOptions
from tests.engines.spark.building import build


def untidy_edges(seed, weighted, text):
    """These have loops, repeats in both directions, and weights that are zero or do not add up exactly."""
    random = np.random.default_rng(seed)
    edges = pd.DataFrame(random.integers(-3, 12, (90, 2)), columns=["src", "dst"])
    edges = "v" + edges.astype(str) if text else edges
    return edges.assign(weight=random.choice([0, 0.1, 0.2, 0.7, 1e16], 90)) if weighted else edges


def contents(graph):
    def arcs(indptr, indices, weights):
        rows = np.repeat(graph.keys, np.diff(indptr))
        weights = np.ones(len(indices)) if weights is None else weights
        return sorted(zip(rows, graph.keys[indices], weights, strict=True))

    vertices = sorted(zip(graph.keys, graph.names.to_pylist(), graph.columns, strict=True))
    return graph.statistics, vertices, arcs(graph.indptr, graph.indices, graph.weights), arcs(*graph.senders)


@pytest.mark.parametrize("way", ["blocks", "graphframes"])
@pytest.mark.parametrize(
    ("weighted", "text", "algorithm"),
    [
        (True, True, LpaOptions(directed="against")),
        (True, False, LpaOptions(preset="ldbc")),
        (False, False, LpaOptions()),
    ],
)
def test_an_untidy_list_gives_the_memory_engines_graph(spark, way, weighted, text, algorithm):
    edges = untidy_edges(weighted + text, weighted, text)
    options = ReadOptions(vertices=["alone"] if text else [99])
    with Workspace(spark, RunOptions(spark_rounds=way)) as workspace:
        frame = spark.createDataFrame(edges)
        backend, plan = build(workspace, frame, algorithm, options)
        assert plan.backend == way
        expected = load_in_memory(edges, options, **algorithm.graph_keywords)
        assert contents(backend.graph.collect()) == contents(expected)


@pytest.mark.parametrize("way", ["blocks", "graphframes"])
def test_weights_whose_sum_is_infinite_are_refused(spark, way):
    edges = spark.createDataFrame([(1, 2, 1e308), (2, 1, 1e308)], "src long, dst long, weight double")
    with (
        Workspace(spark, RunOptions(spark_rounds=way)) as workspace,
        pytest.raises(InputError, match="weights"),
    ):
        build(workspace, edges)


def test_a_block_reports_two_names_with_one_key(monkeypatch):
    monkeypatch.setattr(block, "name_keys", lambda names: names.to_numpy() % 10)
    edges = pa.record_batch({"src": [1, 11], "dst": [2, 3]})
    task = Task((0,), 0, pa.Table.from_batches(block.send_ends((0,), [edges])))
    block.build(task, False, None)
    assert Task((0,), 0, task.outgoing()).receive_own("report").colliding_names == [1, 11]
