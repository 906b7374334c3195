"""Sorts each vertex's edges by the neighbour's key, which is the order that the kernels need."""

from typing import NamedTuple

import numpy as np

from lpa_spark.algorithms.detect.kernels.arrays import CsrGraph, build_graph, map_ranges
from lpa_spark.algorithms.detect.kernels.weights import integer_weights
from lpa_spark.core.compiling.jit import kernel
from lpa_spark.core.graph import Graph
from lpa_spark.core.rows import row_starts
from lpa_spark.core.sorting import argsort

_SHORT = 400
"""Up to this degree, counting ranks is faster than sorting."""


def sort_neighbours(graph: Graph, use_weights: bool) -> tuple[CsrGraph, np.ndarray]:
    """Return the graph of the vertices that have edges, and the number of each in `graph`.

    They keep their order, in which neighbours tend to lie close together in memory.
    """
    vertices = np.flatnonzero(graph.degrees)
    weights = integer_weights(graph, use_weights)
    keys, indptr = graph.keys[vertices], row_starts(graph.degrees[vertices])
    numbers, ranks = np.empty(graph.n, np.int32), np.empty(graph.n, np.int32)
    numbers[vertices] = np.arange(len(vertices))
    ranks[vertices[argsort(keys)]] = np.arange(len(vertices))
    rows = _Rows(
        graph.indices, weights, new_indices=np.empty_like(graph.indices), new_weights=np.empty_like(weights)
    )
    map_ranges(_sort_short_rows, indptr, indptr, numbers, ranks, rows)
    for v in np.flatnonzero(np.diff(indptr) > _SHORT):
        row = slice(indptr[v], indptr[v + 1])
        order = argsort(ranks[graph.indices[row]])
        rows.new_indices[row], rows.new_weights[row] = numbers[graph.indices[row][order]], weights[row][order]
    return build_graph(keys, indptr, rows.new_indices, rows.new_weights), vertices


class _Rows(NamedTuple):
    """Holds the arcs before and after sorting."""

    indices: np.ndarray
    weights: np.ndarray
    new_indices: np.ndarray
    new_weights: np.ndarray


@kernel
def _sort_short_rows(
    first: int, last: int, indptr: np.ndarray, numbers: np.ndarray, ranks: np.ndarray, rows: _Rows
) -> None:
    """Place each edge after those that rank lower, which the processor counts many at a time."""
    row = np.empty(_SHORT, np.int32)
    for v in range(first, last):
        start, degree = indptr[v], indptr[v + 1] - indptr[v]
        if degree > _SHORT:
            continue
        for i in range(degree):
            row[i] = ranks[rows.indices[start + i]]
        for i in range(degree):
            at = start
            for j in range(degree):
                at += row[j] < row[i]
            rows.new_indices[at] = numbers[rows.indices[start + i]]
            rows.new_weights[at] = rows.weights[start + i]
