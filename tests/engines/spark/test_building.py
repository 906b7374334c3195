"""Blocks, DataFrame steps and the memory engine make the same graph of a list of edges."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from lpa_spark.engines.memory.graph import load_graph as load_in_memory
from lpa_spark.engines.spark.blocks import block
from lpa_spark.engines.spark.blocks.task import Task
from lpa_spark.engines.spark.load import load_graph
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.errors import InputError
from lpa_spark.formats.options import ReadOptions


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


@pytest.mark.parametrize("longest_list", [1, None], ids=["blocks", "jvm"])
@pytest.mark.parametrize(
    ("weighted", "text", "keywords"),
    [(True, True, {"direction": "against"}), (True, False, {"count_directions": True}), (False, False, {})],
)
def test_an_untidy_list_gives_the_memory_engines_graph(spark, longest_list, weighted, text, keywords):
    edges = untidy_edges(len(keywords) + text, weighted, text)
    options = ReadOptions(vertices=["alone"] if text else [99])
    with Workspace(spark) as workspace:
        frame = spark.createDataFrame(edges)
        graph = load_graph(workspace, frame, options, longest_list=longest_list, **keywords)
        assert (graph.blocks is None) == (longest_list is None)
        assert contents(graph.collect()) == contents(load_in_memory(edges, options, **keywords))


def test_blocks_refuse_weights_whose_sum_is_infinite(spark):
    edges = spark.createDataFrame([(1, 2, 1e308), (2, 1, 1e308)], "src long, dst long, weight double")
    with Workspace(spark) as workspace, pytest.raises(InputError, match="weights"):
        load_graph(workspace, edges, longest_list=1)


def test_a_block_reports_two_names_with_one_key(monkeypatch):
    monkeypatch.setattr(block, "name_keys", lambda names: names.to_numpy() % 10)
    edges = pa.record_batch({"src": [1, 11], "dst": [2, 3]})
    task = Task((0,), 0, pa.Table.from_batches(block.send_ends((0,), [edges])))
    block.build(task, False, None)
    assert Task((0,), 0, task.outgoing()).receive_own("report").colliding_names == [1, 11]
