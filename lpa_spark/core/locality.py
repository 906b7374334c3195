"""This module numbers the vertices so that neighbours lie close in memory, which a round mostly waits for."""

from functools import partial

import numpy as np

from lpa_spark.core.compiling.intrinsics import prefetch
from lpa_spark.core.compiling.jit import hot_kernel
from lpa_spark.core.csr import run_both
from lpa_spark.core.sorting import argsort

_ROUNDS = 3
"""The clusters come from this many rounds of label propagation."""
_AHEAD = 96
"""The kernel prefetches what it will need this many edges later."""
WINDOW = 512
"""Each run of this many vertices is sorted by degree."""


def local_order(indptr: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """Return the vertices, cluster by cluster. No result depends on this order, so rough clusters will do.

    Within a short window they go by degree, so that the processor foresees where a loop over edges ends.
    """
    order = argsort(_clusters(indptr, indices))
    windows, degrees = np.arange(len(order)) // WINDOW, np.minimum(np.diff(indptr)[order], WINDOW - 1)
    return order[argsort(windows * WINDOW + degrees)]


def _clusters(indptr: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """Return each vertex's label after a few rounds of the plainest label propagation.

    Two threads take half of the edges each. They see each other's labels only after a round, so that the
    order is the same in every run.
    """
    n, longest = len(indptr) - 1, np.diff(indptr).max(initial=0)
    middle = int(np.searchsorted(indptr, len(indices) // 2))
    lower, upper = np.arange(n, dtype=np.int32), np.arange(n, dtype=np.int32)

    def relabel(first: int, stop: int, cluster: np.ndarray) -> None:
        _relabel(first, stop, indptr, indices, cluster, np.zeros(n, np.int32), np.empty(longest, np.int32))

    for _ in range(_ROUNDS):
        run_both(partial(relabel, 0, middle, lower), partial(relabel, middle, n, upper))
        lower[middle:], upper[:middle] = upper[middle:], lower[:middle]
    return lower


@hot_kernel
def _relabel(
    first: int,
    stop: int,
    indptr: np.ndarray,
    indices: np.ndarray,
    cluster: np.ndarray,
    votes: np.ndarray,
    labels: np.ndarray,
) -> None:
    """Give each vertex of a range in turn the label that first reaches the most votes among its neighbours.

    `votes` starts and ends as zeros, and `labels` has room for the longest row.
    """
    last = len(indices) - 1
    for vertex in range(first, stop):
        start, degree = indptr[vertex], indptr[vertex + 1] - indptr[vertex]
        if not degree:
            continue
        # Each vertex starts at another place in its row, or the first vertices would win every tie.
        middle, best = vertex % degree, 0
        for i in range(degree):
            prefetch(cluster, indices[min(start + i + 2 * _AHEAD, last)])
            prefetch(votes, cluster[indices[min(start + i + _AHEAD, last)]])
            place = middle + i - degree
            label = labels[i] = cluster[indices[start + place + degree * (place < 0)]]
            votes[label] += 1
            # One number holds the votes and the step, so that no branch depends on them.
            best = max(best, (votes[label] << 32) - i)
        for i in range(degree):
            votes[labels[i]] = 0
        cluster[vertex] = labels[-best & 0xFFFFFFFF]
