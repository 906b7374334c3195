"""The steps from which every rule's kernel is made.

A kernel has the form `update(todo, at, queue, links, lists, into, desk, cue, settings)`. It goes through
`todo` from position `at`, reads `lists`, and stores each vertex's new list `into` a second
set of lists. It returns early, with its position, if that set needs more room.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lpa_spark.algorithms.base import SCALE
from lpa_spark.engines.memory.hashing import mix
from lpa_spark.engines.memory.intrinsics import atomic_add, prefetch
from lpa_spark.engines.memory.jit import hot_kernel, inlined
from lpa_spark.engines.memory.lists import EMPTY, Lists, copy_out, first_label, holds, put, row_of

CHUNK = 256
"""A free thread takes the next chunk of `todo`, so none waits for one that met a hub or woke late."""

_FITS_THE_CACHE = 20_000
"""With fewer vertices, fetching ahead costs more than it saves."""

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
    watch: np.ndarray
    """Both are per vertex, and shared by all threads. `watch` is LPA's, and starts at 1."""
    slack: np.ndarray
    pressure: np.ndarray
    """Both are empty unless the board keeps a `frontier`."""


class Cue(NamedTuple):
    round: int
    lot_salt: int
    speech_salt: int
    one_by_one: bool


@inlined
def following(at: int, queue: np.ndarray) -> int:
    """`queue` holds one number: where the next free chunk starts."""
    return at + 1 if (at + 1) % CHUNK else atomic_add(queue, 0, CHUNK)


@inlined
def edges_of(links: Links, v: int) -> range:
    return range(links.indptr[v], links.indptr[v + 1])


@inlined
def look_ahead(
    todo: np.ndarray, at: int, links: Links, lists: Lists, into: Lists, desk: Desk, whole: bool
) -> None:
    """Fetch in stages what later vertices will read: edges, then first labels or `whole` lists, then sums."""
    if at + 12 >= len(todo) or len(lists.place) < _FITS_THE_CACHE:
        return
    prefetch(links.indptr, todo[at + 12])
    v = todo[at + 7]
    prefetch(links.indices, links.indptr[v])
    prefetch(into.place, v)
    for e in first_edges(links, todo[at + 4]):
        prefetch(lists.place, links.indices[e])
        if not whole:
            prefetch(lists.value, links.indices[e])
    v = todo[at + 2]
    prefetch(into.pool, row_of(into, v))
    prefetch(lists.pool, row_of(lists, v))
    for e in first_edges(links, v):
        u = links.indices[e]
        prefetch(desk.sums, max(lists.place[u], 0) if whole else first_label(lists, u))
        if whole:
            prefetch(lists.pool, row_of(lists, u))
            prefetch(desk.pressure, u if len(desk.pressure) else 0)


@inlined
def first_edges(links: Links, v: int) -> range:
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
    for e in edges_of(links, v):
        label = first_label(lists, links.indices[e])
        if label != EMPTY:
            count = hear(desk, count, label, weighed(links, e, SCALE))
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
        flags |= DIFFERS | MOVED * (first_label(lists, v) != desk.pairs[0, 0])
    desk.flags[v] = flags
    return holds(into, v, desk.pairs, size) or put(into, v, desk.pairs, size)


@hot_kernel
def commit(
    todo: np.ndarray, at: int, queue: np.ndarray, links: Links, draft: Lists, into: Lists, desk: Desk
) -> int:
    """Make a turn's new lists visible, now that all of them have been computed from the old ones."""
    while at < len(todo):
        v = todo[at]
        if desk.flags[v] & DIFFERS and not put(into, v, desk.pairs, copy_out(draft, v, desk.pairs)):
            break
        at = following(at, queue)
    return at


class Kernels(NamedTuple):
    update: Callable[..., int]
    commit: Callable[..., int] = commit
