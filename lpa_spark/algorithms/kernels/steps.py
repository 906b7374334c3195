"""With these steps, every algorithm's kernel walks through its vertices and stores their lists.

A kernel `update` takes the `active` vertices one after another, from a given `position`. For each, it sums
what the neighbours' `lists` send, chooses a new list, and stores that in `target`. Several threads run it at
once, and share the work through `next_chunk`. It returns the position that it reached, which is short of the
end if `target` needs more room.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lpa_spark.algorithms.kernels.arguments import Adjacency, Scratch
from lpa_spark.algorithms.kernels.lists import (
    Lists,
    copy_out,
    first_label,
    header_row,
    list_equals,
    overlaps,
    put,
)
from lpa_spark.core.compiling.intrinsics import atomic_add, prefetch
from lpa_spark.core.compiling.jit import hot_kernel, inlined

CHUNK = 256
"""A free thread takes this many active vertices, so none waits long for one that met a hub or woke late."""

_FITS_THE_CACHE = 20_000
"""With fewer vertices, fetching ahead costs more than it saves."""

DIFFERS, MOVED, FROZEN = 1, 2, 4
"""These flags say that a vertex's list changed, that it left all of its counted labels, and that the list is
final. COPRA counts every label of a list, and the other algorithms the first."""


@inlined
def next_position(position: int, next_chunk: np.ndarray) -> int:
    """Return the next position in this chunk, or else take the next free chunk and return its start."""
    return position + 1 if (position + 1) % CHUNK else atomic_add(next_chunk, 0, CHUNK)


@inlined
def prefetch_ahead(
    active: np.ndarray,
    position: int,
    adjacency: Adjacency,
    lists: Lists,
    target: Lists,
    scratch: Scratch,
    whole_list: bool,
) -> None:
    """Start loading what later vertices will read, since a round mostly waits for memory.

    Each stage needs the one before: first the edges, then the neighbours' labels, then those labels' sums.
    """
    if position + 12 >= len(active) or len(lists.head) < _FITS_THE_CACHE:
        return
    prefetch(adjacency.indptr, active[position + 12])
    vertex = active[position + 7]
    prefetch(adjacency.indices, adjacency.indptr[vertex])
    prefetch(target.head, vertex)
    for edge in first_edges(adjacency, active[position + 4]):
        prefetch(lists.head, adjacency.indices[edge])
        if not whole_list:
            prefetch(lists.value, adjacency.indices[edge])
    vertex = active[position + 2]
    prefetch(target.pool, header_row(target, vertex))
    prefetch(lists.pool, header_row(lists, vertex))
    for edge in first_edges(adjacency, vertex):
        neighbour = adjacency.indices[edge]
        prefetch(scratch.sums, max(lists.head[neighbour], 0) if whole_list else first_label(lists, neighbour))
        if whole_list:
            prefetch(lists.pool, header_row(lists, neighbour))
            prefetch(scratch.drift, neighbour if len(scratch.drift) else 0)


@inlined
def first_edges(adjacency: Adjacency, vertex: int) -> range:
    """Return the positions of the vertex's first edges, as many as are worth prefetching."""
    return range(adjacency.indptr[vertex], min(adjacency.indptr[vertex + 1], adjacency.indptr[vertex] + 32))


@inlined
def store(lists: Lists, target: Lists, scratch: Scratch, vertex: int, size: int, flags: int) -> bool:
    """Store the first `size` scratch pairs as the vertex's list in `target`, or return False if that is full.

    The vertex gets these `flags`, and those that say how the new list differs from its old one in `lists`.
    """
    if not list_equals(lists, vertex, scratch.pairs, size):
        flags |= DIFFERS if overlaps(lists, vertex, scratch.pairs, size) else DIFFERS | MOVED
    scratch.flags[vertex] = flags
    return list_equals(target, vertex, scratch.pairs, size) or put(target, vertex, scratch.pairs, size)


@hot_kernel
def commit(
    active: np.ndarray,
    position: int,
    next_chunk: np.ndarray,
    adjacency: Adjacency,
    pending: Lists,
    target: Lists,
    scratch: Scratch,
) -> int:
    """Make a superstep's new lists visible, now that all of them have been computed from the old ones."""
    while position < len(active):
        vertex = active[position]
        if scratch.flags[vertex] & DIFFERS:
            size = copy_out(pending, vertex, scratch.pairs)
            if not put(target, vertex, scratch.pairs, size):
                break
        position = next_position(position, next_chunk)
    return position


class Kernels(NamedTuple):
    """An algorithm has a kernel that computes new lists, and one that makes them visible."""

    update: Callable[..., int]
    commit: Callable[..., int] = commit
