"""Puts the graph in the order that the kernels need."""

import numpy as np

from lpa_spark.engines.detect.arrays import HEAVIEST, Net, net_of, starts_of, whole_weights
from lpa_spark.engines.memory.graph import Graph
from lpa_spark.engines.memory.jit import kernel


def canonical_net(graph: Graph, use_weights: bool) -> tuple[Net, np.ndarray]:
    """The vertices that have edges, in order of key, and the number of each in `graph`."""
    vertices = np.flatnonzero(graph.degrees)
    vertices = vertices[np.argsort(graph.keys[vertices])]
    if use_weights and graph.weights is not None and graph.m:
        weights = whole_weights(graph.weights, graph.weights.max())
    else:
        weights = np.full(len(graph.indices), HEAVIEST, np.int32)
    indptr = starts_of(graph.degrees[vertices])
    free = np.zeros(graph.n, np.int64)
    free[vertices] = indptr[:-1]
    return net_of(
        graph.keys[vertices], indptr, *_arcs(graph.indptr, graph.indices, weights, vertices, free)
    ), vertices


@kernel
def _arcs(
    indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray, vertices: np.ndarray, free: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each vertex in turn enters itself in its neighbours' rows, which leaves them sorted."""
    new_indices, new_weights = np.empty_like(indices), np.empty_like(weights)
    for number, v in enumerate(vertices):
        for e in range(indptr[v], indptr[v + 1]):
            at = free[indices[e]]
            free[indices[e]] += 1
            new_indices[at], new_weights[at] = number, weights[e]
    return new_indices, new_weights
