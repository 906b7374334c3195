"""Every vertex's list of (label, value) pairs, laid out so that a list of one costs one cache line."""

from typing import NamedTuple

import numpy as np

from lpa_spark.engines.memory.intrinsics import atomic_add
from lpa_spark.engines.memory.jit import inlined, kernel
from lpa_spark.errors import InputError

SIZE, LABEL, VALUE, OFFSET = range(4)
_LARGEST_POOL = 2**31 - 1


class Entries(NamedTuple):
    """Lists as flat rows, in order of vertex and then of position. Vertices and labels are numbers."""

    vertex: np.ndarray
    label: np.ndarray
    value: np.ndarray

    def where(self, keep: np.ndarray) -> "Entries":
        return Entries(self.vertex[keep], self.label[keep], self.value[keep])


class Lists(NamedTuple):
    head: np.ndarray
    """Per vertex: SIZE, the first LABEL and VALUE, and the OFFSET in `pool` of a list of several."""
    pool: np.ndarray
    """A list's rows. The first pair is in `head`, so the first row holds the sum of the values instead."""
    room: np.ndarray
    """The rows of `pool` that each vertex owns."""
    used: np.ndarray
    """One number: the rows of `pool` handed out."""
    holders: np.ndarray
    """Per label, the vertices that hold it. Empty if nobody needs the count."""
    counted: int
    """How many of a list's labels count as held."""


def lists_of(entries: Entries, n: int, labels: int = 0, whole: bool = False) -> Lists:
    """With `labels`, holders are counted: of the `whole` list, or of its first label."""
    size = len(entries.vertex)
    head, room = _aligned_rows(n), np.zeros(n, np.int32)
    pool = np.empty((size + n + 64, 2), np.int32)
    counted = _LARGEST_POOL if whole else 1
    lists = Lists(head, pool, room, np.zeros(1, np.int64), np.zeros(labels, np.int32), counted)
    _fill(lists, *(np.require(column, np.int32, ["C", "W"]) for column in entries))
    return lists


def empty_lists(n: int, labels: int = 0, whole: bool = False) -> Lists:
    nothing = np.empty(0, np.int32)
    return lists_of(Entries(nothing, nothing, nothing), n, labels, whole)


def entries_of(lists: Lists, count: int | None = None) -> Entries:
    """The lists of the first `count` vertices, by default of all."""
    return Entries(*_flatten(lists, len(lists.head) if count is None else count))


def with_more_room(lists: Lists) -> Lists:
    used = int(lists.used[0])
    if used > _LARGEST_POOL:
        raise InputError("the vertices hold too many labels for one machine; use --engine graphframes")
    pool = np.empty((min(2 * used, _LARGEST_POOL), 2), np.int32)
    pool[: len(lists.pool)] = lists.pool
    return lists._replace(pool=pool)


def _aligned_rows(n: int) -> np.ndarray:
    words = np.zeros(4 * n + 16, np.int32)
    skip = -words.ctypes.data % 64 // 4
    return words[skip : skip + 4 * n].reshape(n, 4)


@inlined
def entry(lists: Lists, v: int, position: int) -> tuple[int, int]:
    if position == 0:
        return lists.head[v, LABEL], lists.head[v, VALUE]
    at = lists.head[v, OFFSET] + position
    return lists.pool[at, 0], lists.pool[at, 1]


@inlined
def sum_of_values(lists: Lists, v: int) -> int:
    return lists.pool[lists.head[v, OFFSET], 1] if lists.head[v, SIZE] > 1 else lists.head[v, VALUE]


@inlined
def copy_out(lists: Lists, v: int, pairs: np.ndarray) -> int:
    size = lists.head[v, SIZE]
    for i in range(size):
        pairs[i, 0], pairs[i, 1] = entry(lists, v, i)
    return size


@inlined
def holds(lists: Lists, v: int, pairs: np.ndarray, size: int) -> bool:
    """Whether the vertex's list is the first `size` of `pairs`."""
    if lists.head[v, SIZE] != size:
        return False
    for i in range(size):
        label, value = entry(lists, v, i)
        if label != pairs[i, 0] or value != pairs[i, 1]:
            return False
    return True


@inlined
def put(lists: Lists, v: int, pairs: np.ndarray, size: int) -> bool:
    """Replace the vertex's list. False, with nothing changed, if the pool must grow first."""
    offset = lists.head[v, OFFSET]
    if size > 1 and size > lists.room[v]:
        room = max(size, 2 * lists.room[v])
        offset = atomic_add(lists.used, 0, room)
        if offset + room > len(lists.pool):
            return False
        lists.room[v] = room
    if len(lists.holders):
        _recount(lists, v, pairs, size)
    lists.head[v, SIZE], lists.head[v, OFFSET] = size, offset
    lists.head[v, LABEL], lists.head[v, VALUE] = pairs[0, 0], pairs[0, 1]
    if size > 1:
        total = pairs[0, 1]
        for i in range(1, size):
            lists.pool[offset + i, 0], lists.pool[offset + i, 1] = pairs[i, 0], pairs[i, 1]
            total += pairs[i, 1]
        lists.pool[offset, 1] = total
    return True


@inlined
def _recount(lists: Lists, v: int, pairs: np.ndarray, size: int) -> None:
    before, after = min(lists.head[v, SIZE], lists.counted), min(size, lists.counted)
    for i in range(max(before, after)):
        old = entry(lists, v, i)[0] if i < before else -1
        new = pairs[i, 0] if i < after else -1
        if old != new:
            if old >= 0:
                atomic_add(lists.holders, old, -1)
            if new >= 0:
                atomic_add(lists.holders, new, 1)


@kernel
def _fill(lists: Lists, vertex: np.ndarray, label: np.ndarray, value: np.ndarray) -> None:
    pairs = np.empty((len(vertex), 2), np.int32)
    size = 0
    for i in range(len(vertex)):
        pairs[size, 0], pairs[size, 1] = label[i], value[i]
        size += 1
        if i + 1 == len(vertex) or vertex[i + 1] != vertex[i]:
            put(lists, vertex[i], pairs, size)
            size = 0


@kernel
def _flatten(lists: Lists, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    total = 0
    for v in range(count):
        total += lists.head[v, SIZE]
    vertex, label, value = np.empty(total, np.int32), np.empty(total, np.int32), np.empty(total, np.int32)
    at = 0
    for v in range(count):
        for i in range(lists.head[v, SIZE]):
            vertex[at] = v
            label[at], value[at] = entry(lists, v, i)
            at += 1
    return vertex, label, value
