"""Tests a division against rewirings: random graphs with the same degrees (Maslov and Sneppen, 2002).

In a small or sparse graph a division can be no accident, and yet not be worth its description length.
"""

import numpy as np

from lpa_spark.algorithms.detect.kernels.arithmetic import xlogx
from lpa_spark.algorithms.detect.kernels.louvain import (
    CUT,
    MAP_EQUATION,
    MODULARITY,
    Objective,
    part_totals,
    quality,
)
from lpa_spark.algorithms.detect.kernels.splitting import (
    BY_COMPRESSION,
    BY_MODULARITY,
    IF_MODULAR,
    SplitTerms,
    Subgraph,
    build_node_graph,
    count_parts,
    propose,
)
from lpa_spark.core.compiling.jit import hot_kernel, inlined, kernel
from lpa_spark.core.hashing import below, mix
from lpa_spark.core.rows import count_in_row

_SWAPS_PER_ARC = 2
"""A rewiring tries this many swaps for each arc, so that each edge takes part in about eight tries."""
_MODULARITY_REWIRINGS = 20
"""A component is compared with this many rewirings, which is enough to estimate their standard deviation."""
_LEAST_MODULARITY_EXCESS = 0.02
"""A smaller lead over the rewirings is of no use, however significant it is in a large graph."""
_COMPRESSION_REWIRINGS = 3
"""The mean of this many rewirings adds little to the spread of a community's own compression."""
_LEAST_COMPRESSION = 0.2
"""Parts that shorten a random walk's description by fewer nats a step are not worth having."""
_MOST_HUB_DEGREE = 0.5
"""Where an edge's end has on average this share of the structural cutoff for its degree, hubs hold the
community together, and the map equation would only cut it into their stars.
"""


@kernel
def divide_by_kind(community: Subgraph, salt: int, terms: SplitTerms) -> np.ndarray:
    """Return each member's part, or nothing if the community stays whole, for any kind but BY_LIKELIHOOD."""
    if terms.kind == BY_MODULARITY:
        part = maximise_modularity(community, salt, True)[0]
        return part if count_parts(part) > 1 else part[:0]
    if terms.kind == IF_MODULAR:
        return divide_if_modular(community, salt, terms.threshold)
    if terms.kind == BY_COMPRESSION:
        return divide_by_compression(community, salt)
    return divide_if_compressible(community, salt, terms.threshold)


@kernel
def divide_if_modular(community: Subgraph, salt: int, deviations: float) -> np.ndarray:
    """Return the parts of most modularity, if that is so many standard deviations above the rewirings'."""
    part, modularity = maximise_modularity(community, salt, True)
    total = squares = 0.0
    for tried in range(_MODULARITY_REWIRINGS):
        # A random graph, a clique or a star is soon seen to fail, so few rewirings are spent on it.
        if modularity <= total / max(tried, 1) + _LEAST_MODULARITY_EXCESS:
            return part[:0]
        rewired = maximise_modularity(rewire(community, mix(salt, tried)), salt, True)[1]
        total, squares = total + rewired, squares + rewired * rewired
    mean = total / _MODULARITY_REWIRINGS
    variance = max(squares - total * mean, 0.0) / (_MODULARITY_REWIRINGS - 1)
    return part if modularity - mean > deviations * np.sqrt(variance) else part[:0]


@kernel
def maximise_modularity(community: Subgraph, salt: int, refine: bool) -> tuple[np.ndarray, float]:
    """Return the partition that Louvain finds, in a second pass if `refine`, and its modularity."""
    graph, arcs = build_node_graph(community), len(community.indices)
    objective = Objective(MODULARITY, penalty=1 / arcs, lift=0.0, most_size=np.inf)
    part = propose(graph, objective, salt, refine)
    return part, quality(graph, part, objective) / arcs


@kernel
def divide_if_compressible(community: Subgraph, salt: int, margin: float) -> np.ndarray:
    """Return the map equation's parts, if they compress better than the rewirings' by a margin.

    The margin is over the square root of the number of edges, as the spread among random graphs is.
    """
    arcs, squares = len(community.indices), 0.0
    for node in range(len(community.members)):
        degree = community.indptr[node + 1] - community.indptr[node]
        squares += degree * degree
    if squares / arcs > _MOST_HUB_DEGREE * np.sqrt(arcs):
        return np.empty(0, np.int64)
    part, compression = _compress(community, salt)
    total = 0.0
    for tried in range(_COMPRESSION_REWIRINGS):
        if compression <= (total / tried if tried else _LEAST_COMPRESSION):
            return part[:0]
        total += _compress(rewire(community, mix(salt, tried)), salt)[1]
    return part if compression - total / _COMPRESSION_REWIRINGS > margin / np.sqrt(arcs / 2) else part[:0]


@kernel
def divide_by_compression(community: Subgraph, salt: int) -> np.ndarray:
    """Return the map equation's parts, unless they hardly shorten the description of a random walk."""
    part, compression = _compress(community, salt)
    return part if compression > _LEAST_COMPRESSION else part[:0]


@kernel
def _compress(community: Subgraph, salt: int) -> tuple[np.ndarray, float]:
    """Return the map equation's partition, and the nats that it saves on each step of a random walk."""
    graph, arcs = build_node_graph(community), float(len(community.indices))
    objective = Objective(MAP_EQUATION, penalty=1.0, lift=0.0, most_size=np.inf)
    part = propose(graph, objective, salt, True)
    totals, cut = part_totals(graph, part, len(part)), 0.0
    for p in range(len(totals)):
        cut += totals[p, CUT]
    return part, (quality(graph, part, objective) - xlogx(cut) + xlogx(arcs)) / arcs


@kernel
def rewire(graph: Subgraph, salt: int) -> Subgraph:
    """Return a rewired copy, in which edges keep their weights. The neighbours must be in ascending order."""
    rewired = Subgraph(graph.members, graph.indptr, graph.indices.copy(), graph.weights.copy())
    following, reverse = graph.indptr.copy(), np.empty(len(graph.indices), np.int64)
    for e, neighbour in enumerate(graph.indices):
        reverse[e] = following[neighbour]
        following[neighbour] += 1
    _swap_edges(rewired, reverse, salt)
    return rewired


@hot_kernel
def _swap_edges(graph: Subgraph, reverse: np.ndarray, salt: int) -> None:
    """Swap pairs of edges u-v and x-y for u-y and x-v, wherever that makes no loop or second edge.

    `reverse` has the position of each arc's opposite.
    """
    arcs = len(reverse)
    for swap in range(_SWAPS_PER_ARC * arcs):
        uv, xy = swap % arcs, below(mix(salt, swap), arcs)
        vu, yx = reverse[uv], reverse[xy]
        u, v, x, y = graph.indices[vu], graph.indices[uv], graph.indices[yx], graph.indices[xy]
        if u == y or x == v or _are_joined(graph, u, y) or _are_joined(graph, x, v):
            continue
        graph.indices[uv], graph.indices[yx], graph.indices[xy], graph.indices[vu] = y, u, v, x
        graph.weights[yx], graph.weights[vu] = graph.weights[uv], graph.weights[xy]
        reverse[uv], reverse[yx], reverse[xy], reverse[vu] = yx, uv, vu, xy


@inlined
def _are_joined(graph: Subgraph, u: int, v: int) -> bool:
    """Return whether there is an edge, by searching the shorter of the two rows."""
    if graph.indptr[u + 1] - graph.indptr[u] > graph.indptr[v + 1] - graph.indptr[v]:
        u, v = v, u
    return count_in_row(graph.indptr, graph.indices, u, v) > 0
