"""These are SLPA's kernels. The rule is in this package's `__init__`."""

import numpy as np

from lpa_spark.algorithms.base import SCALE
from lpa_spark.algorithms.kernels.arguments import Adjacency, Scratch, SuperstepParameters, edge_range
from lpa_spark.algorithms.kernels.lists import Lists, add_to_first, entry, first_label, list_size, put
from lpa_spark.algorithms.kernels.steps import DIFFERS, MOVED, Kernels, next_position, prefetch_ahead
from lpa_spark.algorithms.kernels.votes import hear, message, most_popular
from lpa_spark.core.compiling.jit import hot_kernel, inlined
from lpa_spark.core.hashing import below, mix


@inlined
def _speak(adjacency: Adjacency, lists: Lists, neighbour: int, listener: int) -> int:
    """Return a label from the neighbour's memory, drawn in proportion to its count.

    `listener` is the hash of the listener's key for this round, so each edge has a draw of its own.
    """
    head = lists.head[neighbour]
    if head >= 0:
        return head
    total_count, row = lists.pool[-head, 1], 1 - head
    rest = below(mix(listener, adjacency.keys[neighbour]), total_count)
    while rest >= lists.pool[row, 1]:
        rest -= lists.pool[row, 1]
        row += 1
    return lists.pool[row, 0]


@inlined
def _remember(lists: Lists, scratch: Scratch, vertex: int, heard: int) -> bool:
    """Count a label once more and put it first in the vertex's memory, or return False if that is full."""
    if heard == first_label(lists, vertex):
        scratch.flags[vertex] = DIFFERS
        add_to_first(lists, vertex, 1)
        return True
    scratch.flags[vertex] = DIFFERS | MOVED
    # Copy the other labels behind the first place, which is kept for the one heard.
    pairs = scratch.pairs
    size = total = 1
    for i in range(list_size(lists, vertex)):
        label, count = entry(lists, vertex, i)
        pairs[size, 0], pairs[size, 1] = label, count
        total += count * (label == heard)
        size += label != heard
    pairs[0, 0], pairs[0, 1] = heard, total
    return put(lists, vertex, pairs, size)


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
    no_settings: int,
) -> int:
    """Let each active vertex listen to its neighbours.

    Unless vertices go one by one, `target` gets only the label heard, and `commit` adds it to the memory.
    """
    while position < len(active):
        prefetch_ahead(active, position, adjacency, lists, target, scratch, True)
        vertex = active[position]
        scratch.flags[vertex] = 0
        count = 0
        listener = mix(parameters.speech_salt, adjacency.keys[vertex])
        for edge in edge_range(adjacency, vertex):
            spoken = _speak(adjacency, lists, adjacency.indices[edge], listener)
            count = hear(scratch, count, spoken, message(adjacency, edge, SCALE))
        if count:
            label = most_popular(adjacency, scratch, count, vertex, parameters.tie_salt)
            if not parameters.one_by_one:
                target.head[vertex], scratch.flags[vertex] = label, DIFFERS
            elif not _remember(target, scratch, vertex, label):
                break
        position = next_position(position, next_chunk)
    return position


@hot_kernel
def commit(
    active: np.ndarray,
    position: int,
    next_chunk: np.ndarray,
    adjacency: Adjacency,
    heard: Lists,
    target: Lists,
    scratch: Scratch,
) -> int:
    """Add the label that each active vertex heard to its memory."""
    while position < len(active):
        vertex = active[position]
        if scratch.flags[vertex] and not _remember(target, scratch, vertex, heard.head[vertex]):
            break
        position = next_position(position, next_chunk)
    return position


KERNELS = Kernels(update, commit)
