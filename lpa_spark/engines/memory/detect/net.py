"""Puts each vertex's edges in the order that the kernels need."""

import numpy as np

from lpa_spark.engines.detect.arrays import HEAVIEST, Net, net_of, starts_of, takes_roots, whole_weights
from lpa_spark.engines.memory.graph import Graph
from lpa_spark.engines.memory.jit import kernel


def canonical_net(graph: Graph, use_weights: bool) -> tuple[Net, np.ndarray]:
    """The vertices that have edges, and the number of each in `graph`.

    They keep their order, in which neighbours tend to lie close together in memory.
    """
    vertices = np.flatnonzero(graph.degrees)
    if use_weights and graph.weights is not None and graph.m:
        weights = whole_weights(graph.weights, graph.weights.max(), takes_roots(graph.n, graph.m))
    else:
        weights = np.full(len(graph.indices), HEAVIEST, np.int32)
    keys = graph.keys[vertices]
    indices, weights = _sorted_rows(graph.indptr, graph.indices, weights, vertices, np.argsort(keys))
    return net_of(keys, starts_of(graph.degrees[vertices]), indices, weights), vertices


@kernel
def _sorted_rows(
    indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray, vertices: np.ndarray, by_key: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each vertex in turn enters itself in its neighbours' rows."""
    free, new_indices, new_weights = indptr.copy(), np.empty_like(indices), np.empty_like(weights)
    for number in by_key:
        for e in range(indptr[vertices[number]], indptr[vertices[number] + 1]):
            at = free[indices[e]]
            free[indices[e]] += 1
            new_indices[at], new_weights[at] = number, weights[e]
    return new_indices, new_weights
