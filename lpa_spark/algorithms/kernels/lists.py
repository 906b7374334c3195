"""Every vertex holds a list of (label, value) pairs, and this module stores those lists.

Most vertices end with one label, so a list of one is stored inline, and reading its label takes four bytes.
Longer lists live in a shared pool, which threads allocate from with an atomic counter.
"""

from typing import NamedTuple

import numpy as np

from lpa_spark.core.compiling.intrinsics import atomic_add
from lpa_spark.core.compiling.jit import inlined, kernel
from lpa_spark.core.spelling import option_value
from lpa_spark.errors import InputError

EMPTY = -1
"""This is the head of an empty list, and so stands for no label."""
_COMMON_ROWS = ((1, 0), (0, 0))
"""The pool starts with two headers, which all lists of one and all empty lists share."""
_LEAST_ROOM = 3
"""A list in the pool gets room for at least this many pairs, so that it seldom has to move as it grows."""
_LARGEST_POOL = 2**31 - 1
"""The pool's rows are numbered in int32."""


class Entries(NamedTuple):
    """These are lists as flat rows, in order of vertex and then of position. Labels are numbered from 0."""

    vertex: np.ndarray
    label: np.ndarray
    value: np.ndarray

    def where(self, keep: np.ndarray) -> "Entries":
        """Return the rows that a mask or an array of positions selects."""
        return Entries(self.vertex[keep], self.label[keep], self.value[keep])


class Lists(NamedTuple):
    """These arrays hold the lists of all vertices, in a form that kernels can update in place."""

    head: np.ndarray
    """A vertex's head is the label of a list of one, or else minus the row of its header in the pool."""
    value: np.ndarray
    """For each vertex, this is the value of a list of one, or else the first label."""
    pool: np.ndarray
    """Each list here has a header row, with its size and the sum of its values, followed by its pairs."""
    allocation: np.ndarray
    """For each vertex, this has the first of the pool's rows that it owns, and how many pairs fit there."""
    used: np.ndarray
    """Its one number says how many of the pool's rows are allocated."""
    holders: np.ndarray
    """This counts the vertices that hold each label. It is empty if nobody needs the count."""
    counted: int
    """A vertex counts as a holder of this many labels from the front of its list."""


def from_entries(entries: Entries, n: int, labels: int = 0, whole_list: bool = False) -> Lists:
    """Return the lists of `n` vertices, made from flat rows.

    Given the number of `labels`, the lists keep count of each label's holders. A vertex counts for all of its
    labels if `whole_list` is set, and otherwise for its first.
    """
    pool = np.empty((min(2 * len(entries.vertex) + 2 * n + 64, _LARGEST_POOL), 2), np.int32)
    pool[:2] = _COMMON_ROWS
    lists = Lists(
        head=np.full(n, EMPTY, np.int32),
        value=np.zeros(n, np.int32),
        pool=pool,
        allocation=np.zeros((n, 2), np.int32),
        used=np.array([len(_COMMON_ROWS)], np.int64),
        holders=np.zeros(labels, np.int32),
        counted=_LARGEST_POOL if whole_list else 1,
    )
    if not _fill(lists, *(np.require(column, np.int32, ["C", "W"]) for column in entries)):
        raise _too_many_labels()
    return lists


def empty_lists(n: int, labels: int = 0, whole_list: bool = False) -> Lists:
    """Return an empty list for each of `n` vertices. The arguments are those of `from_entries`."""
    nothing = np.empty(0, np.int32)
    return from_entries(Entries(nothing, nothing, nothing), n, labels, whole_list)


def to_entries(lists: Lists, count: int | None = None) -> Entries:
    """Return the lists of the first `count` vertices as flat rows, by default those of all."""
    return Entries(*_flatten(lists, len(lists.head) if count is None else count))


def with_more_room(lists: Lists) -> Lists:
    """Return the same lists with a pool of twice the size."""
    used = int(lists.used[0])
    if used > _LARGEST_POOL:
        raise _too_many_labels()
    pool = np.empty((min(2 * used, _LARGEST_POOL), 2), np.int32)
    pool[: len(lists.pool)] = lists.pool
    return lists._replace(pool=pool)


def _too_many_labels() -> InputError:
    return InputError(
        f"the vertices hold too many labels for one machine; use {option_value('engine', 'graphframes')}"
    )


@inlined
def header_row(lists: Lists, vertex: int) -> int:
    """Return the row of the pool that has the size of the vertex's list. It is 0 for every list of one."""
    return max(-lists.head[vertex], 0)


@inlined
def list_size(lists: Lists, vertex: int) -> int:
    """Return the number of pairs in the vertex's list."""
    return lists.pool[header_row(lists, vertex), 0]


@inlined
def first_label(lists: Lists, vertex: int) -> int:
    """Return the first label in the vertex's list, or EMPTY."""
    head = lists.head[vertex]
    return head if head >= EMPTY else lists.value[vertex]


@inlined
def pair_rows(lists: Lists, head: int) -> range:
    """Return the rows of the pool that have the pairs of the list with this negative `head`."""
    return range(1 - head, 1 - head + lists.pool[-head, 0])


@inlined
def entry(lists: Lists, vertex: int, position: int) -> tuple[int, int]:
    """Return the label and the value at a position of the vertex's list."""
    head = lists.head[vertex]
    if head >= 0:
        return head, lists.value[vertex]
    return lists.pool[1 - head + position, 0], lists.pool[1 - head + position, 1]


@inlined
def copy_out(lists: Lists, vertex: int, pairs: np.ndarray) -> int:
    """Copy the vertex's list to the start of `pairs`, and return its size."""
    head, size = lists.head[vertex], 0
    if head >= 0:
        pairs[0, 0], pairs[0, 1] = head, lists.value[vertex]
        return 1
    for row in pair_rows(lists, head):
        pairs[size, 0], pairs[size, 1] = lists.pool[row, 0], lists.pool[row, 1]
        size += 1
    return size


@inlined
def list_equals(lists: Lists, vertex: int, pairs: np.ndarray, size: int) -> bool:
    """Return whether the vertex's list is the first `size` of `pairs`."""
    head = lists.head[vertex]
    if head >= 0:
        return (size == 1) & (head == pairs[0, 0]) & (lists.value[vertex] == pairs[0, 1])
    if list_size(lists, vertex) != size:
        return False
    for i, row in enumerate(pair_rows(lists, head)):
        if (lists.pool[row, 0] != pairs[i, 0]) | (lists.pool[row, 1] != pairs[i, 1]):
            return False
    return True


@inlined
def overlaps(lists: Lists, vertex: int, pairs: np.ndarray, size: int) -> bool:
    """Return whether the vertex's list and the first `size` of `pairs` share a counted label."""
    for position in range(min(list_size(lists, vertex), lists.counted)):
        label = entry(lists, vertex, position)[0]
        for i in range(min(size, lists.counted)):
            if pairs[i, 0] == label:
                return True
    return False


@inlined
def put(lists: Lists, vertex: int, pairs: np.ndarray, size: int) -> bool:
    """Replace the vertex's list. Return False, with nothing changed, if the pool must grow first."""
    row = header_row(lists, vertex)
    if size > max(list_size(lists, vertex), 1):
        row = _make_room(lists, vertex, size)
        if not row:
            return False
    if len(lists.holders):
        _recount(lists, vertex, pairs, size)
    if size == 1:
        lists.head[vertex], lists.value[vertex] = pairs[0, 0], pairs[0, 1]
        return True
    total = 0
    for i in range(size):
        lists.pool[row + 1 + i, 0], lists.pool[row + 1 + i, 1] = pairs[i, 0], pairs[i, 1]
        total += pairs[i, 1]
    lists.pool[row, 0], lists.pool[row, 1] = size, total
    lists.head[vertex], lists.value[vertex] = -row, pairs[0, 0]
    return True


@inlined
def add_to_first(lists: Lists, vertex: int, amount: int) -> None:
    """Raise the first value of a list that is not empty."""
    row = header_row(lists, vertex)
    if row:
        lists.pool[row, 1] += amount
        lists.pool[row + 1, 1] += amount
    else:
        lists.value[vertex] += amount


@inlined
def _make_room(lists: Lists, vertex: int, size: int) -> int:
    """Return the row at which a list of this size can start, or 0 if the pool is full."""
    if size > lists.allocation[vertex, 1]:
        room = max(size, 2 * lists.allocation[vertex, 1], _LEAST_ROOM)
        row = atomic_add(lists.used, 0, 1 + room)
        if row + 1 + room > len(lists.pool):
            return 0
        lists.allocation[vertex, 0], lists.allocation[vertex, 1] = row, room
    return lists.allocation[vertex, 0]


@inlined
def _recount(lists: Lists, vertex: int, pairs: np.ndarray, size: int) -> None:
    """Move the vertex's count from the labels that it has to those in `pairs`."""
    before, after = min(list_size(lists, vertex), lists.counted), min(size, lists.counted)
    for i in range(max(before, after)):
        old = entry(lists, vertex, i)[0] if i < before else -1
        new = pairs[i, 0] if i < after else -1
        if old != new:
            if old >= 0:
                atomic_add(lists.holders, old, -1)
            if new >= 0:
                atomic_add(lists.holders, new, 1)


@kernel
def _fill(lists: Lists, vertex: np.ndarray, label: np.ndarray, value: np.ndarray) -> bool:
    """Store flat rows as lists. Return False if the pool is too small."""
    pairs = np.empty((len(vertex), 2), np.int32)
    size = 0
    for i in range(len(vertex)):
        pairs[size, 0], pairs[size, 1] = label[i], value[i]
        size += 1
        if i + 1 == len(vertex) or vertex[i + 1] != vertex[i]:
            if not put(lists, vertex[i], pairs, size):
                return False
            size = 0
    return True


@kernel
def _flatten(lists: Lists, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the vertex, label and value columns of the first `count` lists."""
    total = 0
    for vertex in range(count):
        total += list_size(lists, vertex)
    holder, label, value = np.empty(total, np.int32), np.empty(total, np.int32), np.empty(total, np.int32)
    row = 0
    for vertex in range(count):
        for i in range(list_size(lists, vertex)):
            holder[row] = vertex
            label[row], value[row] = entry(lists, vertex, i)
            row += 1
    return holder, label, value
