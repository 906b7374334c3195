"""Runs a wave of label propagation: picks the listeners, samples their labels, and returns the new cover."""

from typing import NamedTuple

import numpy as np

from lpa_spark.algorithms.detect.kernels import arrays
from lpa_spark.algorithms.detect.kernels.arrays import (
    ONE,
    CsrGraph,
    LabelSets,
    LabelTotals,
    renumber_by_holder,
)
from lpa_spark.algorithms.detect.kernels.overlap import common_labels
from lpa_spark.algorithms.detect.kernels.sampling import DrawParameters, DrawScratch, allocate_scratch, choose
from lpa_spark.core.compiling.intrinsics import atomic_add, prefetch
from lpa_spark.core.compiling.jit import hot_kernel, inlined, kernel
from lpa_spark.core.hashing import below, mix

WAVES = 2
"""A hash puts each vertex in one wave of a round. If all listened at once, labels would oscillate."""
_PORTION = 1024
"""A thread takes this many listeners at a time."""
_BATCH = 256
"""The labels at the ends of about this many arcs are prefetched together."""


class Listeners(NamedTuple):
    """Lists the vertices of a wave, with how well their new labels explain their edges, in units of ONE."""

    vertex: np.ndarray
    cut_share: np.ndarray
    """This share of the vertex's edge weight is explained by none of its labels."""
    excess: np.ndarray
    """This and the next are the vertex's terms of the sums in `model.Residuals`."""
    most_excess: np.ndarray


class _Draws(NamedTuple):
    """Holds the result of a wave: vertex v has `sizes[v]` of the `labels`, from `sources[v]` on."""

    sizes: np.ndarray
    sources: np.ndarray
    labels: np.ndarray
    """The old labels come first. After them there is room for the most that each listener can take."""
    residuals: np.ndarray
    """These rows are the last three fields of `Listeners`."""


def listen(
    graph: CsrGraph,
    cover: LabelSets,
    totals: LabelTotals,
    fitted: np.ndarray,
    params: DrawParameters,
    wave: int,
) -> tuple[LabelSets, Listeners]:
    """Return the cover after a wave, and its listeners. `fitted` is `model.fit_labels` of the totals."""
    (listeners,) = arrays.concat_ranges(_find_listeners, graph.indptr, graph, cover, params, wave)
    room = len(listeners) * (len(params.count_prior) - 1)
    draws = _Draws(
        sizes=np.diff(cover.starts).astype(np.int32, copy=False),
        sources=cover.starts[:-1].astype(np.int64),
        labels=np.empty(len(cover.labels) + room + 1, np.int32),
        residuals=np.empty((3, len(listeners)), np.int64),
    )
    draws.labels[: len(cover.labels)] = cover.labels
    renumbered, numbers = renumber_by_holder(cover)
    arguments = listeners, graph, renumbered, numbers, totals, fitted, params, draws
    arrays.share_work(_listen, len(graph.indices), *arguments)
    del renumbered, arguments  # The new cover needs their memory.
    starts, labels = _gather_labels(draws)
    return LabelSets(starts, labels, cover.keys), Listeners(listeners, *draws.residuals)


@kernel
def _find_listeners(
    first: int, last: int, graph: CsrGraph, cover: LabelSets, params: DrawParameters, wave: int
) -> tuple[np.ndarray]:
    """Return those of a range of vertices that listen in this wave."""
    listeners, count = np.empty(last - first + 1, np.int32), 0
    for v in range(first, last):
        listeners[count] = v
        in_wave = below(mix(params.salt, graph.keys[v]), WAVES) == wave
        count += in_wave & _wants_to_listen(graph, cover, params, v)
    return (listeners[:count],)


@kernel
def _listen(
    taken: np.ndarray,
    listeners: np.ndarray,
    graph: CsrGraph,
    cover: LabelSets,
    numbers: np.ndarray,
    totals: LabelTotals,
    fitted: np.ndarray,
    params: DrawParameters,
    draws: _Draws,
) -> None:
    """Draw the listeners' labels.

    `cover` is renumbered by holder, and `numbers` has its labels' numbers in `totals` and in the result.
    """
    scratch, batch = allocate_scratch(totals, fitted, numbers), np.empty(2 * _BATCH, np.int32)
    first = atomic_add(taken, 0, _PORTION)
    while first < len(listeners):
        _sample_listeners(listeners[: first + _PORTION], first, graph, cover, params, scratch, batch, draws)
        first = atomic_add(taken, 0, _PORTION)


@hot_kernel
def _sample_listeners(
    listeners: np.ndarray,
    first: int,
    graph: CsrGraph,
    cover: LabelSets,
    params: DrawParameters,
    scratch: DrawScratch,
    batch: np.ndarray,
    draws: _Draws,
) -> None:
    """Draw the labels of the listeners from `first` on, into their own part of `draws`."""
    used, fetched = len(cover.labels) + first * (len(params.count_prior) - 1), first
    for at in range(first, len(listeners)):
        if at == fetched:
            fetched = _prefetch_batch(graph, cover, scratch, listeners, at, batch)
        v = listeners[at]
        size, explained, expected = choose(graph, cover, params, scratch, v, draws.labels[used:])
        draws.sizes[v], draws.sources[v] = size, used
        used += size
        degree, cut_share = graph.indptr[v + 1] - graph.indptr[v], max(1 - explained, 0.0)
        variance, error = expected * (1 - expected), cut_share - expected
        draws.residuals[0, at] = cut_share * ONE
        draws.residuals[1, at] = (degree * error * error - variance) * ONE
        draws.residuals[2, at] = (degree - 1) * variance * ONE


@inlined
def _prefetch_batch(
    graph: CsrGraph, cover: LabelSets, scratch: DrawScratch, listeners: np.ndarray, at: int, batch: np.ndarray
) -> int:
    """Prefetch what the listeners from `at` on will need, and return the first that is left out.

    `batch` is scratch space for their neighbours. Long loops over it let the processor wait for many at once.
    """
    count = 0
    while at < len(listeners) and count < _BATCH:
        v = listeners[at]
        at += 1
        prefetch(scratch.own, cover.labels[cover.starts[v]])
        prefetch(scratch.own, cover.labels[cover.starts[v + 1] - 1])
        for e in range(graph.indptr[v], min(graph.indptr[v + 1], graph.indptr[v] + _BATCH)):
            batch[count] = graph.indices[e]
            prefetch(cover.starts, batch[count])
            count += 1
    for i in range(count):
        prefetch(cover.labels, cover.starts[batch[i]])
    for i in range(count):
        prefetch(scratch.table, cover.labels[cover.starts[batch[i]]])
        prefetch(scratch.table, cover.labels[cover.starts[batch[i] + 1] - 1])
    return at


@kernel
def _gather_labels(draws: _Draws) -> tuple[np.ndarray, np.ndarray]:
    """Return the starts and labels of the new cover."""
    total = 0
    for size in draws.sizes:
        total += size
    starts, labels, used = np.empty(len(draws.sizes) + 1, np.int32), np.empty(total + 1, np.int32), 0
    for v in range(len(draws.sizes)):
        starts[v], source = used, draws.sources[v]
        # Few vertices have a third label, so this seldom branches. The next vertex overwrites a spare second.
        labels[used], labels[used + 1] = draws.labels[source], draws.labels[source + 1]
        for i in range(2, draws.sizes[v]):
            labels[used + i] = draws.labels[source + i]
        used += draws.sizes[v]
    starts[len(draws.sizes)] = used
    return starts, labels[:-1]


@inlined
def _wants_to_listen(graph: CsrGraph, cover: LabelSets, params: DrawParameters, v: int) -> bool:
    """Return whether v has edges and, with `only_unsupported`, no label that a neighbour has too."""
    if params.only_unsupported:
        for e in range(graph.indptr[v], graph.indptr[v + 1]):
            if common_labels(cover, v, graph.indices[e]):
                return False
    return graph.indptr[v] < graph.indptr[v + 1]
