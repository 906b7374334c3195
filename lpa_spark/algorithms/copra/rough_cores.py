"""Rough cores are small cliques around the hubs, from which RC-COPRA and BMLPA start.

Z.-H. Wu, Y.-F. Lin, S. Gregory, H.-Y. Wan and S.-F. Tian, "Balanced multi-label propagation for overlapping
community detection in social networks", J. Comput. Sci. Technol. 27, 468 (2012).
"""

import numpy as np

from lpa_spark.algorithms.base import SCALE
from lpa_spark.algorithms.kernels.lists import Entries
from lpa_spark.core.compiling.jit import inlined, kernel

_SMALLEST_CORE = 3
"""A core has at least this many vertices, and its hub at least this many edges."""


def rough_core_labels(indptr: np.ndarray, indices: np.ndarray, keys: np.ndarray) -> Entries:
    """Return the first lists: a vertex in r cores has 1/r of each, and any other has its own label.

    The label of a core is that of the hub that started it.
    """
    degrees = np.diff(indptr)
    order = np.lexsort((keys, -degrees))  # Keys break ties, since the vertices' numbers are arbitrary.
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order))
    members, cores = _find_cores(indptr, indices, order[degrees[order] >= _SMALLEST_CORE], ranks)
    alone = np.flatnonzero(np.bincount(members, minlength=len(keys)) == 0)
    vertex, label = np.concatenate([members, alone]), np.concatenate([cores, alone])
    rows = np.lexsort((label, vertex))
    value = np.floor(SCALE / np.bincount(vertex)[vertex[rows]] + 0.5)
    return Entries(*(column.astype(np.int32) for column in (vertex[rows], label[rows], value)))


@inlined
def _keep_adjacent(
    indptr: np.ndarray, indices: np.ndarray, other: int, candidates: np.ndarray, size: int
) -> int:
    """Keep those of the first `size` candidates that are neighbours of `other`, and count them."""
    kept = 0
    for i in range(size):
        low, high = indptr[other], indptr[other + 1]  # A binary search, since the row is sorted.
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if indices[middle] < candidates[i] else (low, middle)
        if low < indptr[other + 1] and indices[low] == candidates[i]:
            candidates[kept] = candidates[i]
            kept += 1
    return kept


@kernel
def _find_cores(
    indptr: np.ndarray, indices: np.ndarray, starters: np.ndarray, ranks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the members of all cores, and the core of each. `ranks` orders vertices, highest degree first.

    A hub that is in no core pairs with its free neighbour of highest degree. Their common neighbours then
    join, lowest degree first, while the core stays a clique.
    """
    free = np.ones(len(ranks), np.bool_)
    # A core lies within its first vertex's row, and a vertex starts at most one core.
    members = np.empty(len(indices) + len(ranks), np.int32)
    cores = np.empty_like(members)
    candidates = np.empty(len(ranks), np.int32)
    count = 0
    for hub in starters:
        if not free[hub]:
            continue
        size, chosen = 0, -1
        for other in indices[indptr[hub] : indptr[hub + 1]]:
            candidates[size] = other
            size += 1
            if free[other] and (chosen < 0 or ranks[other] < ranks[chosen]):
                chosen = other
        members[count] = hub
        end = count + 1
        while chosen >= 0:
            members[end] = chosen
            end += 1
            size, chosen = _keep_adjacent(indptr, indices, chosen, candidates, size), -1
            for other in candidates[:size]:
                if chosen < 0 or ranks[other] > ranks[chosen]:
                    chosen = other
        if end - count >= _SMALLEST_CORE:
            for i in range(count, end):
                cores[i], free[members[i]] = hub, False
            count = end
    return members[:count], cores[:count]
