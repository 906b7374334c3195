"""These kernels find the connected parts of each label's vertices, by union-find."""

import numpy as np

from lpa_spark.core.compiling.intrinsics import prefetch
from lpa_spark.core.compiling.jit import inlined, kernel


@inlined
def _root(parent: np.ndarray, row: int) -> int:
    """Return the root of a row's tree, and halve the path to it."""
    while parent[row] != row:
        parent[row] = parent[parent[row]]
        row = parent[row]
    return row


@inlined
def _join(parent: np.ndarray, first: int, second: int) -> None:
    """Join the trees of two rows under the lesser root."""
    a, b = _root(parent, first), _root(parent, second)
    parent[max(a, b)] = min(a, b)


@kernel
def join_pairs(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return, for each number below `count`, the least that these pairs connect it to."""
    parent = np.arange(count)
    for pair in range(len(first)):
        _join(parent, first[pair], second[pair])
    for row in range(count):
        parent[row] = parent[parent[row]]
    return parent


@kernel
def components(indptr: np.ndarray, indices: np.ndarray, starts: np.ndarray, label: np.ndarray) -> np.ndarray:
    """Return, for each membership, the first membership that edges within its label connect it to.

    A membership is a row of `label`. `starts` says where each vertex's rows begin, and they are in order of
    label. Vertices past the end of `indptr` have no edges of their own.
    """
    parent = np.arange(len(label))
    for vertex in range(len(indptr) - 1):
        for edge in range(indptr[vertex], indptr[vertex + 1]):
            prefetch(starts, indices[min(edge + 32, len(indices) - 1)])
            prefetch(label, starts[indices[min(edge + 16, len(indices) - 1)]])
            neighbour = indices[edge]
            if neighbour < vertex:
                continue
            # Walk through both vertices' sorted labels at once, as a merge sort does.
            i, j = starts[vertex], starts[neighbour]
            while i < starts[vertex + 1] and j < starts[neighbour + 1]:
                if label[i] == label[j]:
                    _join(parent, i, j)
                i, j = i + (label[i] <= label[j]), j + (label[j] <= label[i])
    for row in range(len(parent)):
        parent[row] = parent[parent[row]]
    return parent
