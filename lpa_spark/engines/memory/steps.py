"""The steps from which every rule's kernel is made.

A kernel has the form `update(todo, at, stride, links, lists, into, desk, cue, settings)`. It goes through its
thread's share of `todo` from position `at`, reads `lists`, and stores each vertex's new list `into` a second
set of lists. It returns early, with its position, if that set needs more room.
"""

from typing import NamedTuple

import numpy as np

from lpa_spark.algorithms.base import SCALE
from lpa_spark.engines.memory.hashing import mix
from lpa_spark.engines.memory.intrinsics import prefetch
from lpa_spark.engines.memory.jit import hot_kernel, inlined
from lpa_spark.engines.memory.lists import LABEL, OFFSET, SIZE, Lists, copy_out, holds, put

CHUNK = 512
"""Threads take `todo` in chunks by turns, so each gets a like share of the edges wherever the hubs are."""

DIFFERS, MOVED, FROZEN = 1, 2, 4
"""Flags: the list changed; its first label did; it is final."""


class Links(NamedTuple):
    indptr: np.ndarray
    indices: np.ndarray
    shares: np.ndarray
    """Each edge's weight over the receiver's greatest. Empty if the graph is unweighted."""
    keys: np.ndarray
    label_keys: np.ndarray
    label_ranks: np.ndarray
    """The degree of each label's first owner. Only COPRA-CD reads it."""


class Desk(NamedTuple):
    """One thread's working space. `sums` and `voters` are per label, and are all zero between vertices."""

    sums: np.ndarray
    voters: np.ndarray
    heard: np.ndarray
    pairs: np.ndarray
    flags: np.ndarray
    """Per vertex, and shared by all threads."""
    slack: np.ndarray
    pressure: np.ndarray
    """Both are empty unless the board keeps a `frontier`."""


class Cue(NamedTuple):
    round: int
    lot_salt: int
    speech_salt: int


@inlined
def following(at: int, stride: int) -> int:
    return at + 1 if (at + 1) % CHUNK else at + 1 + stride


@inlined
def look_ahead(todo: np.ndarray, at: int, links: Links, lists: Lists, desk: Desk) -> None:
    """Fetch in stages what later vertices will read: rows, edges, the neighbours' lists, and their labels."""
    if at + 12 >= len(todo):
        return
    prefetch(links.indptr, todo[at + 12])
    v = todo[at + 7]
    prefetch(links.indices, links.indptr[v])
    prefetch(lists.head, v)
    prefetch(links.keys, v)
    for e in _first_edges(links, todo[at + 4]):
        prefetch(lists.head, links.indices[e])
    for e in _first_edges(links, todo[at + 2]):
        u = links.indices[e]
        prefetch(desk.sums, lists.head[u, LABEL])
        prefetch(links.label_keys, lists.head[u, LABEL])
        prefetch(lists.holders, lists.head[u, LABEL])
        prefetch(lists.pool, lists.head[u, OFFSET])


@inlined
def _first_edges(links: Links, v: int) -> range:
    return range(links.indptr[v], min(links.indptr[v + 1], links.indptr[v] + 32))


@inlined
def weighed(links: Links, e: int, value: int) -> int:
    """A message along edge `e`: rounded before it is added, and never nothing."""
    return max(1, int(value * links.shares[e] + 0.5)) if len(links.shares) else value


@inlined
def hear(desk: Desk, count: int, label: int, amount: int) -> int:
    """Add to a label's sum. Returns the number of labels heard so far."""
    before = desk.sums[label]
    desk.heard[count] = label
    desk.sums[label] = before + amount
    return count + (before == 0)


@inlined
def hear_first_labels(links: Links, lists: Lists, desk: Desk, v: int) -> int:
    count = 0
    for e in range(links.indptr[v], links.indptr[v + 1]):
        u = links.indices[e]
        if lists.head[u, SIZE]:
            count = hear(desk, count, lists.head[u, LABEL], weighed(links, e, SCALE))
    return count


@inlined
def forget(desk: Desk, count: int) -> None:
    for i in range(count):
        desk.sums[desk.heard[i]] = 0


@inlined
def keep_greatest(desk: Desk, count: int, scores: np.ndarray) -> int:
    """Move the heard labels with the greatest score to the front, and return how many they are."""
    top, tied = 0, 0
    for i in range(count):
        top = max(top, scores[desk.heard[i]])
    for i in range(count):
        label = desk.heard[i]
        desk.heard[i] = desk.heard[tied]
        desk.heard[tied] = label
        tied += scores[label] == top
    return tied


@inlined
def draw(links: Links, desk: Desk, tied: int, key: int, salt: int) -> int:
    """Of the first `tied` heard labels, the one with the greatest lot for the vertex with this key."""
    winner = desk.heard[0]
    if tied > 1:
        state = mix(salt, key)
        best = mix(state, links.label_keys[winner])
        for i in range(1, tied):
            lot = mix(state, links.label_keys[desk.heard[i]])
            if lot > best:
                best, winner = lot, desk.heard[i]
    return winner


@inlined
def store(lists: Lists, into: Lists, desk: Desk, v: int, size: int, flags: int) -> bool:
    """Store the first `size` of the desk's pairs as the vertex's list. False if room is lacking."""
    if not holds(lists, v, desk.pairs, size):
        moved = not lists.head[v, SIZE] or lists.head[v, LABEL] != desk.pairs[0, 0]
        flags |= DIFFERS | MOVED * moved
    desk.flags[v] = flags
    return holds(into, v, desk.pairs, size) or put(into, v, desk.pairs, size)


@hot_kernel
def commit(
    todo: np.ndarray, at: int, stride: int, links: Links, draft: Lists, into: Lists, desk: Desk
) -> int:
    """Make a turn's new lists visible, now that all of them have been computed from the old ones."""
    while at < len(todo):
        v = todo[at]
        if desk.flags[v] & DIFFERS and not put(into, v, desk.pairs, copy_out(draft, v, desk.pairs)):
            break
        at = following(at, stride)
    return at
