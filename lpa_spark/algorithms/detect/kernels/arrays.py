"""Defines the graph and the cover as the kernels see them, and runs a kernel over ranges of them."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from lpa_spark.core.compiling.jit import hot_kernel, inlined, kernel, run_parallel, thread_count
from lpa_spark.core.rows import row_starts
from lpa_spark.core.sorting import argsort, pack_pairs

T = TypeVar("T")

MAX_WEIGHT = 1 << 26
"""Weights are integers from 1 to this, so that their sums are exact in any order."""

ONE = 1 << 20
"""A count of edges or a strength is a fixed-point number, in which this stands for 1."""

_LEAST_SHARED_WORK = 10_000
"""A thread gets at least this many arcs, since fewer take less time than handing them over."""


class CsrGraph(NamedTuple):
    """Holds a graph, or a block of one. A neighbour from another block has no edges of its own here."""

    keys: np.ndarray
    indptr: np.ndarray
    indices: np.ndarray
    weights: np.ndarray
    volumes: np.ndarray
    """A vertex's volume is the total weight of its edges."""


class LabelSets(NamedTuple):
    """Holds a cover: vertex v has `labels[starts[v]:starts[v + 1]]`, in ascending order. Both are int32."""

    starts: np.ndarray
    labels: np.ndarray
    keys: np.ndarray
    """The labels' keys are in ascending order. Some may have no holder."""

    @property
    def holders(self) -> np.ndarray:
        """Return the vertex of each membership."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def find(self, vertices: np.ndarray, label_keys: np.ndarray) -> np.ndarray:
        """Return the position in `labels` of each membership, given as its vertex and its label's key."""
        wanted = pack_pairs(vertices, pd.Index(self.keys).get_indexer(label_keys))
        return np.searchsorted(pack_pairs(self.holders, self.labels), wanted)


class LabelTotals(NamedTuple):
    """Holds the sums over each label's members. A vertex divides its volume and degree between its labels."""

    volume: np.ndarray
    size: np.ndarray
    degree: np.ndarray
    """Degrees are in units of ONE."""
    cut: np.ndarray
    """This is the part of the volume that none of its members' labels explained when they last drew them."""
    component_volume: np.ndarray
    """This and the rest are sums over the labels of the connected component that the label is in."""
    component_size: np.ndarray
    component_cut: np.ndarray
    component_cut_squares: np.ndarray
    """This sums each label's cut times its share of the label's volume."""
    component_prior: np.ndarray
    """This sums `model.size_priors`."""


def build_graph(keys: np.ndarray, indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray) -> CsrGraph:
    """Return the graph with these CSR arrays and integer weights."""
    weights = weights.astype(np.int32, copy=False)
    return CsrGraph(keys, indptr, indices.astype(np.int32, copy=False), weights, row_sums(indptr, weights))


@kernel
def row_sums(indptr: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the total weight in each row."""
    sums = np.zeros(len(indptr) - 1, np.int64)
    for v in range(len(sums)):
        for e in range(indptr[v], indptr[v + 1]):
            sums[v] += weights[e]
    return sums


def build_label_sets(starts: np.ndarray, labels: np.ndarray, keys: np.ndarray) -> LabelSets:
    """Return the cover in which each vertex has these labels, which are positions in `keys`.

    The labels may come in any order, and both labels and keys may repeat.
    """
    in_use = np.flatnonzero(np.bincount(labels, minlength=len(keys)))
    in_use = in_use[argsort(keys[in_use])]
    is_new = np.ones(len(in_use), bool)
    is_new[1:] = keys[in_use[1:]] != keys[in_use[:-1]]
    numbers = np.empty(len(keys), np.int32)
    numbers[in_use] = np.cumsum(is_new) - 1
    starts, labels = starts.astype(np.int32), numbers[labels]
    memberships = _sort_rows(starts, labels)
    return LabelSets(starts, labels[:memberships], keys[in_use[is_new]])


@inlined
def insert_in_order(ascending: np.ndarray, first: int, at: int, value: int) -> None:
    """Insert a value into the sorted `ascending[first:at]`."""
    while at > first and ascending[at - 1] > value:
        ascending[at] = ascending[at - 1]
        at -= 1
    ascending[at] = value


@hot_kernel
def _sort_rows(starts: np.ndarray, labels: np.ndarray) -> int:
    """Sort each vertex's labels in place, drop repeats, and return how many labels are left."""
    used = read = 0
    for v in range(len(starts) - 1):
        first, sorted_up_to = used, used
        for at in range(read, starts[v + 1]):
            insert_in_order(labels, first, sorted_up_to, labels[at])
            sorted_up_to += 1
        for at in range(first, sorted_up_to):
            if at == first or labels[at] != labels[used - 1]:
                labels[used] = labels[at]
                used += 1
        read, starts[v + 1] = starts[v + 1], used
    return used


def map_ranges(function: Callable[..., T], work: np.ndarray, *arguments: object) -> list[T]:
    """Call `function(first, last, *arguments)` on all threads.

    `work` is the running total of the work that the items take, as `indptr` is for vertices.
    """
    threads = _count_threads(work[-1])
    even_shares = np.arange(1, threads) * work[-1] // threads
    bounds = [0, *np.searchsorted(work, even_shares).tolist(), len(work) - 1]
    return run_parallel(function, [(first, last, *arguments) for first, last in pairwise(bounds)])


def share_work(function: Callable[..., None], arcs: int, *arguments: object) -> None:
    """Call `function(taken, *arguments)` on all threads, for items whose work is hard to foresee.

    Each call takes items until none is left, by an `atomic_add` to `taken[0]`.
    """
    run_parallel(function, [(np.zeros(1, np.int64), *arguments)] * _count_threads(arcs))


def _count_threads(arcs: int) -> int:
    return max(1, min(thread_count(), arcs // _LEAST_SHARED_WORK))


def concat_ranges(
    function: Callable[..., tuple[np.ndarray, ...]], work: np.ndarray, *arguments: object
) -> list[np.ndarray]:
    """Call `map_ranges`, and concatenate each of the columns that the calls return."""
    parts = map_ranges(function, work, *arguments)
    return [np.concatenate(column) if len(parts) > 1 else column[0] for column in zip(*parts, strict=True)]


def renumber_by_holder(cover: LabelSets) -> tuple[LabelSets, np.ndarray]:
    """Return the cover with its labels numbered by first holder, and the old number of each.

    Neighbours' labels then lie close in memory. A vertex's labels stay in order of key, though not of number.
    """
    renumbered, numbers = _by_first_holder(cover)
    return LabelSets(cover.starts, renumbered, cover.keys[numbers]), numbers


@kernel
def _by_first_holder(cover: LabelSets) -> tuple[np.ndarray, np.ndarray]:
    numbers = np.full(len(cover.keys), -1, np.int32)
    renumbered, labels, count = np.empty_like(cover.labels), np.empty(len(cover.keys), np.int32), 0
    for at, label in enumerate(cover.labels):
        if numbers[label] < 0:
            numbers[label], labels[count] = count, label
            count += 1
        renumbered[at] = numbers[label]
    return renumbered, labels[:count]


def cumulative_arcs(graph: CsrGraph, starts: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Return the running total, by label, of the arcs of the members that `list_members` gives."""
    return row_starts(np.diff(graph.indptr)[members])[starts]


@kernel
def list_members(cover: LabelSets, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Transpose the cover: return where each label's members start, and the members in the given order."""
    # The starts are first held one place too far on. Filling a label's row moves its start to the next one's.
    starts = np.zeros(len(cover.keys) + 2, np.int64)
    for label in cover.labels:
        starts[label + 2] += 1
    for label in range(len(cover.keys)):
        starts[label + 2] += starts[label + 1]
    members = np.empty(len(cover.labels), np.int32)
    for v in order:
        for at in range(cover.starts[v], cover.starts[v + 1]):
            members[starts[cover.labels[at] + 1]] = v
            starts[cover.labels[at] + 1] += 1
    return starts[:-1], members
