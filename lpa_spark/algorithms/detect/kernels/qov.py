"""Searches a graph that one process holds for the partition with the highest Qov.

Qov gives a vertex in two communities half the credit for its edges in each, and one in three next to none, so
overlap has almost nothing to add to the best partition.
"""

import numpy as np

from lpa_spark.algorithms.detect.kernels import louvain
from lpa_spark.algorithms.detect.kernels.arrays import MAX_WEIGHT
from lpa_spark.algorithms.detect.kernels.louvain import MAP_EQUATION, QOV, NodeGraph, Objective, improve
from lpa_spark.algorithms.detect.kernels.merging import CommunityLinks
from lpa_spark.core.compiling.jit import run_parallel
from lpa_spark.core.hashing import text_key
from lpa_spark.core.rows import row_starts
from lpa_spark.core.sorting import lexical_order

_ARC_BUDGET = 4_000_000
"""All searches together visit about this many arcs, so that a small graph gets more of them."""
_FEWEST_SEARCHES, _MOST_SEARCHES = 2, 32
"""The best of several searches is kept, since each ends in a local optimum of its own."""
_REGROUPINGS = 4
"""A search breaks up its parts this many times, to get out of a local optimum."""
_PIECE_SCALES = 4
"""A hash picks one of this many sizes of piece, so that searches differ."""


def search_partitions(
    links: CommunityLinks, volume: np.ndarray, size: np.ndarray, penalty: float, salt: str
) -> np.ndarray:
    """Return, for each community of a partition, the one that stands for the part that it joins.

    `penalty` is that of `louvain.Objective`.
    """
    if not len(size):
        return np.empty(0, np.int64)
    graph = build_community_graph(links, volume, size)
    objective = Objective(QOV, penalty=penalty, lift=0.0, most_size=np.inf)
    searches = min(max(_ARC_BUDGET // (_REGROUPINGS * len(links.label)), _FEWEST_SEARCHES), _MOST_SEARCHES)
    found = run_parallel(_search, [(graph, objective, f"{salt}/{search}") for search in range(searches)])
    best = max(found, key=lambda part: louvain.quality(graph, part, objective))
    _, first_of_part = np.unique(best, return_index=True)
    return first_of_part[best]


def build_community_graph(links: CommunityLinks, volume: np.ndarray, size: np.ndarray) -> NodeGraph:
    """Return the graph with a node for each community, in which the heaviest edge weighs 1."""
    order = lexical_order(links.label, links.other)
    label, weights = links.label[order], links.weight[order] / MAX_WEIGHT
    nodes = np.column_stack([np.bincount(label, weights, len(size)), volume / MAX_WEIGHT, size])
    return NodeGraph(row_starts(np.bincount(label, minlength=len(size))), links.other[order], weights, nodes)


def _search(graph: NodeGraph, objective: Objective, salt: str) -> np.ndarray:
    """Divide the parts so far into pieces, move the pieces between parts, then the nodes, and repeat."""
    n = len(graph.nodes)
    part = np.arange(n)
    for regrouping in range(_REGROUPINGS):
        draw_key = text_key(f"{salt}/{regrouping}")
        piece = np.arange(n)
        # Qov hardly resists the growth of a small part, so moves from single nodes would end in a giant part.
        penalty = 1 / (1 + draw_key % _PIECE_SCALES)
        improve(graph, piece, Objective(MAP_EQUATION, penalty=penalty, lift=0.0, most_size=np.inf), draw_key)
        # A piece that lies in several parts is cut between them.
        pieces = piece * n + (part if regrouping else 0)
        _, first, piece = np.unique(pieces, return_index=True, return_inverse=True)
        coarse = part[first] if regrouping else np.arange(len(first))
        improve(louvain.contract(graph, piece, len(first)), coarse, objective, draw_key)
        part = coarse[piece]
        improve(graph, part, objective, draw_key)
    return part
