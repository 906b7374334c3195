"""These functions build, renumber and merge the CSR arrays of a symmetric matrix.

They mostly wait for memory. So the kernels prefetch, and NumPy allocates the arrays, since it asks for huge
pages and numba does not. Two threads fill the rows, one from each end, which needs no lock and no count for
each thread, and gives what one thread would. Empty weights stand for an unweighted graph.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from lpa_spark.core.compiling.intrinsics import prefetch
from lpa_spark.core.compiling.jit import hot_kernel, inlined, run_parallel, thread_count
from lpa_spark.core.rows import row_starts

First = TypeVar("First")
Second = TypeVar("Second")

_AHEAD = 24
"""A kernel prefetches what it will need this many steps later."""


class Csr(NamedTuple):
    """These are a matrix's arrays as the kernels take them, so with empty `weights` if it has none."""

    indptr: np.ndarray
    indices: np.ndarray
    weights: np.ndarray


def count_ends(n: int, src: np.ndarray, dst: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how often each vertex is a source, and how often a target, without loops and zero weights."""
    as_source, as_target = np.zeros(n, np.int64), np.zeros(n, np.int64)
    run_both(partial(_count, src, dst, weight, as_source), partial(_count, dst, src, weight, as_target))
    return as_source, as_target


def both_ways(degrees: np.ndarray, src: np.ndarray, dst: np.ndarray, weight: np.ndarray) -> Csr:
    """Return CSR arrays with each edge in the rows of both its ends, except loops and zero weights."""
    indptr = row_starts(degrees)
    indices, weights = np.empty(indptr[-1], np.int32), np.empty(indptr[-1] if len(weight) else 0)
    shared, middle = (src, dst, weight, indices, weights), len(src) // 2
    forward = partial(_place_edges, 0, middle, 1, indptr[:-1].copy(), *shared)
    backward = partial(_place_edges, len(src) - 1, len(src) - middle, -1, indptr[1:] - 1, *shared)
    run_both(forward, backward)
    return Csr(indptr, indices, weights)


def renumbered(order: np.ndarray, indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray) -> Csr:
    """Return the CSR arrays with the vertices in a new order.

    The matrix is symmetric, so writing its transpose also sorts each row, in linear time.
    """
    degrees = np.diff(indptr)
    new_indptr = row_starts(degrees[order])
    first_slots = np.empty(len(order), np.int64)
    first_slots[order] = new_indptr[:-1]
    last_slots = np.add(degrees, first_slots, out=degrees)
    last_slots -= 1
    new_indices, new_weights = np.empty_like(indices), np.empty_like(weights)
    shared = (order, indptr, indices, weights, new_indices, new_weights)
    middle = int(np.searchsorted(new_indptr, len(indices) // 2))
    forward = partial(_transpose_rows, 0, middle, 1, first_slots, *shared)
    backward = partial(_transpose_rows, len(order) - 1, len(order) - middle, -1, last_slots, *shared)
    run_both(forward, backward)
    return Csr(new_indptr, new_indices, new_weights)


def run_both(first: Callable[[], First], second: Callable[[], Second]) -> tuple[First, Second]:
    """Return the results of two functions, which run at once if there are two threads."""
    if thread_count() == 1:
        return first(), second()
    results: list[Any] = run_parallel(operator.call, [(first,), (second,)])
    return results[0], results[1]


@hot_kernel
def _count(ends: np.ndarray, others: np.ndarray, weight: np.ndarray, counts: np.ndarray) -> None:
    """Add to each vertex's count how often it stands in `ends`, without loops and zero weights."""
    for edge in range(len(ends)):
        if edge + 2 * _AHEAD < len(ends):
            prefetch(counts, ends[edge + 2 * _AHEAD])
        if ends[edge] != others[edge] and (len(weight) == 0 or weight[edge] > 0):
            counts[ends[edge]] += 1


@hot_kernel
def _place_edges(
    first: int,
    count: int,
    step: int,
    free: np.ndarray,
    src: np.ndarray,
    dst: np.ndarray,
    weight: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Write `count` edges to the rows of both their ends. The edges and each `free` slot move by `step`."""
    for done in range(count):
        edge = first + step * done
        if done + 2 * _AHEAD < count:
            near, far = edge + step * _AHEAD, edge + 2 * step * _AHEAD
            prefetch(free, src[far])
            prefetch(free, dst[far])
            prefetch(indices, free[src[near]])
            prefetch(indices, free[dst[near]])
        source, target = src[edge], dst[edge]
        if source == target or (len(weight) > 0 and weight[edge] == 0):
            continue
        in_source, in_target = free[source], free[target]
        free[source], free[target] = in_source + step, in_target + step
        indices[in_source], indices[in_target] = target, source
        if len(weight):
            weights[in_source] = weights[in_target] = weight[edge]


@hot_kernel
def _transpose_rows(
    first: int,
    count: int,
    step: int,
    free: np.ndarray,
    order: np.ndarray,
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: np.ndarray,
    new_indices: np.ndarray,
    new_weights: np.ndarray,
) -> None:
    """Write `count` new numbers to their neighbours' rows. They and each `free` slot move by `step`."""
    for done in range(count):
        new = first + step * done
        # Each load needs the one before: a row's start, its neighbours, their free slots, the slots' memory.
        if done + 16 < count:
            prefetch(indptr, order[new + 16 * step])
            start = indptr[order[new + 8 * step]]
            prefetch(indices, start)
            prefetch(indices, start + 16)
            vertex = order[new + 2 * step]
            for edge in range(indptr[vertex], indptr[vertex + 1]):
                prefetch(free, indices[edge])
        vertex = order[new]
        for edge in range(indptr[vertex], indptr[vertex + 1]):
            slot = free[indices[edge]]
            free[indices[edge]] = slot + step
            new_indices[slot] = new
            if len(weights):
                new_weights[slot] = weights[edge]


@hot_kernel
def merge_repeats(indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray) -> int:
    """Merge the repeated edges of sorted rows in place, and return the number of entries left."""
    size = edge = 0
    for vertex in range(len(indptr) - 1):
        while edge < indptr[vertex + 1]:
            first = edge
            while edge < indptr[vertex + 1] and indices[edge] == indices[first]:
                edge += 1
            indices[size] = indices[first]
            if len(weights):
                weights[size] = _sum_ascending(weights, first, edge)
            size += 1
        indptr[vertex + 1] = size
    return size


@inlined
def _sum_ascending(values: np.ndarray, start: int, stop: int) -> float:
    """Return the sum of a slice, smallest first, so that the order of the input cannot change a bit."""
    # Shell's sort: it compiles in a fraction of the time that numba's own sort takes.
    gap = (stop - start) // 2
    while gap:
        for i in range(start + gap, stop):
            value, slot = values[i], i
            while slot - gap >= start and values[slot - gap] > value:
                values[slot] = values[slot - gap]
                slot -= gap
            values[slot] = value
        gap = 1 if gap == 2 else gap * 5 // 11
    total = 0.0
    for i in range(start, stop):
        total += values[i]
    return total
