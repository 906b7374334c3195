"""Looks for communities inside each community, as if it were the whole graph, and tests each division."""

from typing import NamedTuple

import numpy as np

from lpa_spark.algorithms.detect.kernels import louvain
from lpa_spark.algorithms.detect.kernels.arithmetic import xlogx
from lpa_spark.algorithms.detect.kernels.description_length import description_length, likelihood_gain
from lpa_spark.algorithms.detect.kernels.louvain import (
    CUT,
    LIKELIHOOD,
    SIZE,
    VOLUME,
    NodeGraph,
    Objective,
    improve,
)
from lpa_spark.algorithms.detect.kernels.model import discount
from lpa_spark.core.compiling.jit import hot_kernel, kernel
from lpa_spark.core.hashing import mix

_LARGE = 200
"""From this many vertices on, the map equation may miss a division into a few large parts."""
_LENIENCY = 0.65
"""A trial split is also sought at this share of the penalty, as the full one rejoins faint communities."""
_REFITS = 3
"""The noise of a division and its parts are fitted to each other this many times."""
_LEAST_NOISE, _MOST_NOISE = 0.02, 0.98
"""The noise of a division stays within these bounds, so that its lift is finite and positive."""

BY_LIKELIHOOD, BY_MODULARITY, IF_MODULAR, BY_COMPRESSION, IF_COMPRESSIBLE = range(5)
"""These are the kinds of split. The first is in this file, and the others are in `rewiring`.
Only those that start with IF are tested against rewirings.
"""


class SplitTerms(NamedTuple):
    """Says how readily communities split."""

    kind: int
    salt: int
    threshold: float = 0.0
    """BY_LIKELIHOOD needs a gain of this share of the description length. `rewiring` has its own units."""
    resolution: float = 1.0
    """BY_LIKELIHOOD divides the description length by this."""
    correlation: float = 0.0
    """BY_LIKELIHOOD needs `Model.correlation`."""


class Subgraph(NamedTuple):
    """Holds a community as a graph. Its members are in order of key. Each has an edge in it."""

    members: np.ndarray
    indptr: np.ndarray
    indices: np.ndarray
    weights: np.ndarray


@kernel
def divide_by_likelihood(community: Subgraph, salt: int, terms: SplitTerms) -> np.ndarray:
    """Return each member's part, or nothing if no division is worth its description length."""
    worth = discount(len(community.indices) / len(community.members), terms.correlation)
    graph = build_node_graph(community)
    part, surplus = _best_division(graph, salt, terms.threshold, terms.resolution * worth)
    return part if surplus > 0 else part[:0]


@kernel
def build_node_graph(community: Subgraph) -> NodeGraph:
    """Return the community with a node for each member, and with weights of mean 1."""
    volume = 0
    for weight in community.weights:
        volume += weight
    weights, nodes = np.empty(len(community.weights)), np.zeros((len(community.members), 3))
    for node in range(len(nodes)):
        for e in range(community.indptr[node], community.indptr[node + 1]):
            weights[e] = community.weights[e] * (len(weights) / volume)
            nodes[node, VOLUME] += weights[e]
        nodes[node, CUT], nodes[node, SIZE] = nodes[node, VOLUME], 1
    return NodeGraph(community.indptr, community.indices, weights, nodes)


@kernel
def _best_division(
    graph: NodeGraph, salt: int, threshold: float, resolution: float
) -> tuple[np.ndarray, float]:
    """Return the best division found, and by how much it passes the test.

    The map equation proposes small parts, and modularity large ones. The likelihood refits and judges them.
    """
    n, penalty = len(graph.nodes), 1 / resolution
    map_equation = Objective(louvain.MAP_EQUATION, penalty=penalty, lift=0.0, most_size=np.inf)
    fine = propose(graph, map_equation, salt, True)
    best = fine.copy()
    surplus = _refit(graph, best, penalty, salt, threshold * penalty)
    if threshold < 1:
        other = _refit(graph, fine, _LENIENCY * penalty, salt, threshold * penalty)
        if other > surplus:
            best, surplus = fine, other
    if n >= _LARGE:
        modularity = Objective(louvain.MODULARITY, penalty=1 / len(graph.indices), lift=0.0, most_size=np.inf)
        coarse = propose(graph, modularity, salt, True)
        other = _refit(graph, coarse, penalty, salt, threshold * penalty)
        if other > surplus:
            best, surplus = coarse, other
    return best, surplus


@kernel
def propose(graph: NodeGraph, objective: Objective, salt: int, refine: bool) -> np.ndarray:
    """Return the partition that Louvain finds from single nodes, in a second pass if `refine`."""
    part = np.arange(len(graph.nodes))
    if improve(graph, part, objective, salt) > 1 and refine:
        improve(graph, part, objective, ~salt)
    return part


@hot_kernel
def count_parts(part: np.ndarray) -> int:
    """Return the number of parts, which are numbered from 0."""
    last = 0
    for p in part:
        last = max(last, p)
    return last + 1


@kernel
def _refit(graph: NodeGraph, part: np.ndarray, penalty: float, salt: int, share: float) -> float:
    """Raise the likelihood of a division, and return its gain less this share of its description length."""
    count = count_parts(part)
    for refit in range(_REFITS):
        if count == 1:
            return 0.0
        inside, expected, _ = _measure_division(graph, part, count)
        noise = min(max((1 - inside) / (1 - expected), _LEAST_NOISE), _MOST_NOISE)
        lift = len(graph.indices) * (1 - noise) / noise
        objective = Objective(LIKELIHOOD, penalty=penalty, lift=lift, most_size=np.inf)
        if refit:
            count = improve(graph, part, objective, mix(salt, refit))
        else:
            count = louvain.join_parts(graph, part, objective, salt)
    inside, expected, parts = _measure_division(graph, part, count)
    due = share * description_length(float(len(part)), parts)
    return likelihood_gain(len(graph.indices) / 2, inside, expected) - due if count > 1 else 0.0


@kernel
def _measure_division(graph: NodeGraph, part: np.ndarray, count: int) -> tuple[float, float, float]:
    """Return `inside` and `expected` for `likelihood_gain`, and `parts` for `description_length`."""
    totals = louvain.part_totals(graph, part, count)
    inside, expected, parts = 1.0, 0.0, 0.0
    for p in range(count):
        share = totals[p, VOLUME] / len(graph.indices)
        inside -= totals[p, CUT] / len(graph.indices)
        expected += share * share
        parts += xlogx(totals[p, SIZE])
    return inside, expected, parts
