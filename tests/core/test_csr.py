from collections import Counter, defaultdict

import numpy as np
import pyarrow as pa
import pytest

from lpa_spark.core import locality
from lpa_spark.core.compiling.jit import using_threads
from lpa_spark.core.edges import EdgeList
from lpa_spark.core.graph import SOURCE, TARGET, build_graph
from lpa_spark.engines.memory.graph import load_graph


def random_edges(seed):
    """Return edges with repeats, self-loops and isolated vertices, and for an odd seed with weights."""
    random = np.random.default_rng(seed)
    n, m = random.integers(1, 300), random.integers(0, 900)
    src, dst = (random.random((2, m)) ** 2 * n).astype(np.int32)
    weight = random.choice([0, 0.1, 0.7, 1e9], m) if seed % 2 else None
    return EdgeList(pa.array(range(n)), src, dst, weight)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("seed", range(10))
def test_the_graph_is_the_one_that_plain_python_builds(seed, threads):
    edges = random_edges(seed)
    weight = np.ones(len(edges.src)) if edges.weight is None else edges.weight
    listed, columns, dropped = defaultdict(list), Counter(), Counter()
    for src, dst, value in zip(edges.src.tolist(), edges.dst.tolist(), weight.tolist(), strict=True):
        if src != dst:
            columns[src] |= SOURCE
            columns[dst] |= TARGET
        if src == dst or not value:
            dropped["loop" if src == dst else "zero"] += 1
        else:
            listed[src, dst].append(value)
            listed[dst, src].append(value)
    with using_threads(threads):
        graph = build_graph(edges, consume=True)

    names, rows = graph.names.to_pylist(), np.repeat(np.arange(graph.n), graph.degrees)
    entries = list(zip(rows.tolist(), graph.indices.tolist(), strict=True))
    pairs = [(names[row], names[column]) for row, column in entries]
    assert entries == sorted(entries)
    assert sorted(pairs) == sorted(listed)
    if seed % 2:
        assert graph.weights.tolist() == [np.cumsum(sorted(listed[pair]))[-1] for pair in pairs]
    assert graph.columns.tolist() == [columns[name] for name in names]
    assert (graph.statistics.self_loops, graph.statistics.zero_weights) == (dropped["loop"], dropped["zero"])
    assert graph.statistics.repeated_edges == sum(len(values) - 1 for values in listed.values()) // 2


@pytest.mark.parametrize("seed", range(4))
def test_in_each_half_clusters_are_those_of_one_vertex_after_the_other(seed):
    graph = build_graph(random_edges(seed))
    expected, middle = list(range(graph.n)), np.searchsorted(graph.indptr, graph.m)
    for _ in range(3):
        halves = expected.copy(), expected.copy()
        for vertex in np.flatnonzero(graph.degrees):
            row = graph.indices[graph.indptr[vertex] : graph.indptr[vertex + 1]]
            labels, votes, most = halves[int(vertex >= middle)], Counter(), 0
            for label in [labels[neighbour] for neighbour in np.roll(row, -vertex)]:
                votes[label] += 1
                if votes[label] > most:
                    labels[vertex], most = label, votes[label]
        expected = halves[0][:middle] + halves[1][middle:]
    assert locality._clusters(graph.indptr, graph.indices).tolist() == expected


def test_the_edge_list_of_a_caller_is_left_whole():
    edges = random_edges(1)
    assert load_graph(edges).m == load_graph(edges).m > 0
