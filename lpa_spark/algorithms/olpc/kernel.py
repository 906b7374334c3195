"""This is OLPC's kernel. The rule is in this package's `__init__`."""

import numpy as np

from lpa_spark.algorithms.kernels.arguments import Adjacency, Scratch, SuperstepParameters
from lpa_spark.algorithms.kernels.lists import Lists, copy_out, entry
from lpa_spark.algorithms.kernels.steps import FROZEN, Kernels, next_position, prefetch_ahead, store
from lpa_spark.algorithms.kernels.votes import hear_first_labels, most_popular
from lpa_spark.core.compiling.jit import hot_kernel, inlined


@inlined
def _is_frozen(pairs: np.ndarray, size: int, history: int) -> bool:
    """Return whether a history is full and has only one label."""
    same = 0
    for i in range(size):
        same += pairs[i, 0] == pairs[0, 0]
    return same == history


@hot_kernel
def update(
    active: np.ndarray,
    position: int,
    next_chunk: np.ndarray,
    adjacency: Adjacency,
    lists: Lists,
    target: Lists,
    scratch: Scratch,
    parameters: SuperstepParameters,
    history: int,
) -> int:
    """Put the most popular of its neighbours' latest labels in front of each active vertex's history."""
    while position < len(active):
        prefetch_ahead(active, position, adjacency, lists, target, scratch, False)
        vertex = active[position]
        # A block on Spark keeps no flags between supersteps, so it offers its frozen vertices too.
        size = copy_out(lists, vertex, scratch.pairs)
        frozen = _is_frozen(scratch.pairs, size, history)
        count = 0 if frozen else hear_first_labels(adjacency, lists, scratch, vertex)
        scratch.flags[vertex] = 0 if count else FROZEN
        if count:
            label = most_popular(adjacency, scratch, count, vertex, parameters.tie_salt)
            size = min(size + 1, history)
            scratch.pairs[0, 0], scratch.pairs[0, 1] = label, 1
            for i in range(1, size):
                scratch.pairs[i, 0], scratch.pairs[i, 1] = entry(lists, vertex, i - 1)
            flags = FROZEN if _is_frozen(scratch.pairs, size, history) else 0
            if not store(lists, target, scratch, vertex, size, flags):
                break
        position = next_position(position, next_chunk)
    return position


KERNELS = Kernels(update)
