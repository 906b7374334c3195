"""With these steps, a kernel sums the messages that a vertex hears, and picks the label that wins."""

import numpy as np

from lpa_spark.algorithms.base import SCALE
from lpa_spark.algorithms.kernels.arguments import Adjacency, Scratch, edge_range
from lpa_spark.algorithms.kernels.lists import EMPTY, Lists, first_label
from lpa_spark.core.compiling.jit import inlined
from lpa_spark.core.hashing import mix


@inlined
def message(adjacency: Adjacency, edge: int, value: int) -> int:
    """Return a value as it arrives along an edge: weighted, rounded before it is added, and at least 1."""
    return max(1, int(value * adjacency.shares[edge] + 0.5)) if len(adjacency.shares) else value


@inlined
def hear(scratch: Scratch, count: int, label: int, amount: int) -> int:
    """Add to a label's sum. `count` labels were heard before, and their new number is returned."""
    before = scratch.sums[label]
    scratch.heard[count] = label
    scratch.sums[label] = before + amount
    return count + (before == 0)


@inlined
def hear_first_labels(adjacency: Adjacency, lists: Lists, scratch: Scratch, vertex: int) -> int:
    """Sum a vote for each neighbour's first label, and return the number of labels heard."""
    count = 0
    for edge in edge_range(adjacency, vertex):
        label = first_label(lists, adjacency.indices[edge])
        if label != EMPTY:
            count = hear(scratch, count, label, message(adjacency, edge, SCALE))
    return count


@inlined
def clear_sums(scratch: Scratch, count: int) -> None:
    """Reset the sums of the labels heard, for the next vertex."""
    for i in range(count):
        scratch.sums[scratch.heard[i]] = 0


@inlined
def keep_greatest(scratch: Scratch, count: int, scores: np.ndarray) -> int:
    """Move the heard labels with the greatest score to the front, and return how many they are."""
    top, tied = 0, 0
    for i in range(count):
        top = max(top, scores[scratch.heard[i]])
    for i in range(count):
        label = scratch.heard[i]
        scratch.heard[i] = scratch.heard[tied]
        scratch.heard[tied] = label
        tied += scores[label] == top
    return tied


@inlined
def break_tie(adjacency: Adjacency, scratch: Scratch, tied: int, key: int, salt: int) -> int:
    """Return the one of the first `tied` heard labels that has the greatest tie-break hash with `key`."""
    winner = scratch.heard[0]
    if tied > 1:
        state = mix(salt, key)
        best = mix(state, adjacency.label_keys[winner])
        for i in range(1, tied):
            score = mix(state, adjacency.label_keys[scratch.heard[i]])
            if score > best:
                best, winner = score, scratch.heard[i]
    return winner


@inlined
def most_popular(adjacency: Adjacency, scratch: Scratch, count: int, vertex: int, salt: int) -> int:
    """Return the heard label with the greatest sum, and clear the sums."""
    tied = keep_greatest(scratch, count, scratch.sums)
    clear_sums(scratch, count)
    return break_tie(adjacency, scratch, tied, adjacency.keys[vertex], salt)
