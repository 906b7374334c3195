"""The graph and the cover as the kernels see them."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from lpa_spark.engines.memory.intrinsics import prefetch
from lpa_spark.engines.memory.jit import inlined, kernel, run_parallel, thread_count

HEAVIEST = 1 << 26
"""Weights are integers from 1 to this."""

ONE = 1 << 20
"""The fixed-point 1 of a count of edges or a strength."""

_LEAST_SHARED_WORK = 10_000


class Net(NamedTuple):
    """A graph, or a block of one. A neighbour from another block has no edges of its own here."""

    keys: np.ndarray
    indptr: np.ndarray
    indices: np.ndarray
    weights: np.ndarray
    volumes: np.ndarray
    """The weight of each vertex's edges."""


class Cover(NamedTuple):
    """Vertex v holds `labels[starts[v]:starts[v + 1]]`, in ascending order."""

    starts: np.ndarray
    labels: np.ndarray
    keys: np.ndarray
    """Of the labels, in ascending order. Some may have no holder."""

    @property
    def holders(self) -> np.ndarray:
        """The vertex of each membership."""
        return rows_of(self.starts)


class Totals(NamedTuple):
    """Per label. A vertex divides its volume and its degree evenly between its labels."""

    volume: np.ndarray
    size: np.ndarray
    degree: np.ndarray
    """In units of ONE."""


def starts_of(sizes: np.ndarray) -> np.ndarray:
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts


def rows_of(starts: np.ndarray) -> np.ndarray:
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def takes_roots(vertices: int, edges: int) -> bool:
    """Whether edges count by the square root of their weight.

    An edge of ten times the weight is not ten pieces of evidence, and a few heavy edges would drown the rest.
    But where a quarter of all pairs are joined, the weights are most of what there is to go by.
    """
    return 8 * edges < vertices * (vertices - 1)


def whole_weights(weights: np.ndarray, heaviest: float, roots: bool) -> np.ndarray:
    shares = weights / heaviest
    return np.ceil((np.sqrt(shares) if roots else shares) * HEAVIEST).clip(1).astype(np.int32)


def net_of(keys: np.ndarray, indptr: np.ndarray, indices: np.ndarray, weights: np.ndarray) -> Net:
    volumes = np.diff(starts_of(weights)[indptr])
    return Net(
        keys, indptr, indices.astype(np.int32, copy=False), weights.astype(np.int32, copy=False), volumes
    )


def cover_of(vertex: np.ndarray, label: np.ndarray, keys: np.ndarray, n: int) -> Cover:
    """From memberships in any order, which may repeat. A label is a position in `keys`, as they may too."""
    held = np.bincount(label, minlength=len(keys)) > 0
    numbers = np.empty(len(keys), np.int64)
    keys, numbers[held] = np.unique(keys[held], return_inverse=True)
    codes = np.sort(vertex.astype(np.int64) << 32 | numbers[label])
    codes = codes[np.diff(codes, prepend=-1) > 0]
    return Cover(starts_of(np.bincount(codes >> 32, minlength=n)), codes.astype(np.int32), keys)


def in_ranges(
    function: Callable[..., tuple[np.ndarray, ...]], work: np.ndarray, *arguments: Any
) -> list[Any]:
    """Call `function(first, last, *arguments)` on all threads, and join the columns that it returns.

    `work` is the running total of the work that the items take, as `indptr` is for vertices.
    """
    count = max(1, min(thread_count(), work[-1] // _LEAST_SHARED_WORK))
    bounds = [0, *np.searchsorted(work, np.arange(1, count) * work[-1] // count).tolist(), len(work) - 1]
    parts = run_parallel(function, [(first, last, *arguments) for first, last in pairwise(bounds)])
    return [np.concatenate(column) if count > 1 else column[0] for column in zip(*parts, strict=True)]


@kernel
def members_of(cover: Cover, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cover transposed: where each label's members start, and the members in the given order."""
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


@inlined
def look_ahead(net: Net, cover: Cover, members: np.ndarray, at: int) -> None:
    """Members lie all over memory. Fetch what the next few will need, each link of the chain in its turn."""
    last = len(members) - 1
    prefetch(net.indptr, members[min(at + 8, last)])
    prefetch(cover.starts, members[min(at + 8, last)])
    prefetch(net.volumes, members[min(at + 8, last)])
    prefetch(net.indices, net.indptr[members[min(at + 4, last)]])
    prefetch(net.weights, net.indptr[members[min(at + 4, last)]])
    for e in range(net.indptr[members[min(at + 2, last)]], net.indptr[members[min(at + 2, last)] + 1]):
        prefetch(cover.starts, net.indices[e])
    for e in range(net.indptr[members[min(at + 1, last)]], net.indptr[members[min(at + 1, last)] + 1]):
        prefetch(cover.labels, cover.starts[net.indices[e]])
