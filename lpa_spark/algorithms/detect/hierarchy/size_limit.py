"""Divides a community that is too large into connected parts that are small enough."""

import numpy as np

from lpa_spark.algorithms.detect.kernels.louvain import (
    MODULARITY,
    NodeGraph,
    Objective,
    improve,
    join_parts,
    quality,
)
from lpa_spark.algorithms.detect.kernels.splitting import Subgraph, build_node_graph
from lpa_spark.algorithms.kernels.components import components
from lpa_spark.core.compiling.jit import kernel
from lpa_spark.core.hashing import mix

_SEARCHES = 4
"""The best of this many searches is kept, since under a limit the first moves often block better ones."""


@kernel
def divide_to_fit(community: Subgraph, most_size: int, whole_volume: int, salt: int) -> np.ndarray:
    """Return each member's part.

    The community's own modularity finds the groups inside it. The modularity of the whole graph, which
    prefers larger ones, then joins them as far as the limit allows, so that few edges are cut.
    """
    graph, arcs, volume = build_node_graph(community), len(community.indices), 0
    for weight in community.weights:
        volume += weight
    own = Objective(MODULARITY, penalty=1 / arcs, lift=0.0, most_size=float(most_size))
    whole = Objective(MODULARITY, penalty=volume / whole_volume / arcs, lift=0.0, most_size=float(most_size))
    best, best_quality = np.empty(0, np.int64), -np.inf
    for search in range(_SEARCHES):
        part, key = np.arange(len(community.members)), mix(salt, search)
        improve(graph, part, own, key)
        improve(graph, part, own, ~key)
        part = _join_connected(graph, part, whole, key)
        improve(graph, part, whole, key)
        part = _join_connected(graph, part, whole, ~key)
        if quality(graph, part, whole) > best_quality:
            best, best_quality = part, quality(graph, part, whole)
    return best


@kernel
def _join_connected(graph: NodeGraph, part: np.ndarray, objective: Objective, salt: int) -> np.ndarray:
    """Return the parts after those that moves have disconnected are split, and neighbours are joined."""
    pieces = components(graph.indptr, graph.indices, np.arange(len(part) + 1), part)
    join_parts(graph, pieces, objective, salt)
    return pieces
