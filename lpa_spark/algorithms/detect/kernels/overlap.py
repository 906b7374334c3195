"""Measures how well the labels that two vertices share explain the edge between them."""

from typing import NamedTuple

import numpy as np

from lpa_spark.algorithms.detect.kernels.arithmetic import log
from lpa_spark.algorithms.detect.kernels.arrays import ONE, CsrGraph, LabelSets, LabelTotals, concat_ranges
from lpa_spark.algorithms.detect.kernels.description_length import ALLOWANCE
from lpa_spark.algorithms.detect.kernels.model import NOISE, fit_labels
from lpa_spark.core.compiling.intrinsics import prefetch
from lpa_spark.core.compiling.jit import inlined, kernel
from lpa_spark.core.rows import count_in_row

_SMALL_GRAPH_ALLOWANCE, _FEW_VERTICES = 3.0, 50
"""In a component of few vertices, one misplaced vertex can lose this many nats and decide the test."""


class ChanceTerms(NamedTuple):
    """Says how much a component's cover must explain to count as more than chance."""

    threshold: float
    """Its likelihood gain must exceed this share of its description length."""
    count_prior: np.ndarray
    """This is `Model.count_prior`."""


@inlined
def holds(cover: LabelSets, v: int, label: int) -> bool:
    """Return whether vertex v has the label."""
    return count_in_row(cover.starts, cover.labels, v, label) > 0


@inlined
def common_labels(cover: LabelSets, v: int, u: int) -> int:
    """Return how many labels two vertices share."""
    count = 0
    for at in range(cover.starts[v], cover.starts[v + 1]):
        count += holds(cover, u, cover.labels[at])
    return count


def strengths(graph: CsrGraph, cover: LabelSets, roots: bool) -> np.ndarray:
    """Return, for each membership, the share of the vertex's weight that it explains, in units of ONE.

    An edge counts equally for each label that its ends share. A vertex that shares no label with a neighbour
    is left with its first, so that it stays in the cover. With `roots`, the weights are squared again.
    """
    return concat_ranges(_strengths, graph.indptr, graph, cover, roots)[0]


@kernel
def _strengths(first: int, last: int, graph: CsrGraph, cover: LabelSets, roots: bool) -> tuple[np.ndarray]:
    offset, final = cover.starts[first], len(graph.indices) - 1
    values = np.zeros(cover.starts[last] - offset, np.int32)
    for v in range(first, last):
        supported, alone = False, cover.starts[v + 1] - cover.starts[v] == 1
        for at in range(cover.starts[v], cover.starts[v + 1]):
            explained = total = 0.0
            for e in range(graph.indptr[v], graph.indptr[v + 1]):
                prefetch(cover.starts, graph.indices[min(e + 32, final)])
                prefetch(cover.labels, cover.starts[graph.indices[min(e + 16, final)]])
                weight = float(graph.weights[e]) * (graph.weights[e] if roots else 1)
                total += weight
                if holds(cover, graph.indices[e], cover.labels[at]):
                    explained += weight if alone else weight / common_labels(cover, v, graph.indices[e])
            if explained > 0:
                values[at - offset] = max(1, int(explained / total * ONE + 0.5))
                supported = True
        if not supported:
            values[cover.starts[v] - offset] = 1
    return (values,)


def surpluses(graph: CsrGraph, cover: LabelSets, totals: LabelTotals, terms: ChanceTerms) -> np.ndarray:
    """Return each vertex's part of the likelihood gain that its cover has to spare, in nats times ONE.

    A component passes the test against chance if the sum over its vertices is positive.
    """
    fitted = fit_labels(totals, correlation=0.0)  # By chance, edges would be independent.
    return concat_ranges(_surpluses, graph.indptr, graph, cover, totals, fitted, terms)[0]


@kernel
def _surpluses(
    first: int,
    last: int,
    graph: CsrGraph,
    cover: LabelSets,
    totals: LabelTotals,
    fitted: np.ndarray,
    terms: ChanceTerms,
) -> tuple[np.ndarray]:
    values = np.zeros(last - first, np.int64)
    for v in range(first, last):
        if not graph.volumes[v]:
            continue
        count = cover.starts[v + 1] - cover.starts[v]
        noise, length, allowance = 0.0, -terms.count_prior[count], 0.0
        for label in cover.labels[cover.starts[v] : cover.starts[v + 1]]:
            memberships = totals.component_size[label]
            noise += fitted[label, NOISE] / count
            length += log(memberships / totals.size[label]) - ALLOWANCE / memberships
            allowance += _SMALL_GRAPH_ALLOWANCE * min(_FEW_VERTICES / memberships, 1.0) / memberships
        gain = _likelihood_gain(graph, cover, totals, v, noise)
        values[v - first] = (gain + allowance - terms.threshold * length) * ONE
    return (values,)


@inlined
def _likelihood_gain(graph: CsrGraph, cover: LabelSets, totals: LabelTotals, v: int, noise: float) -> float:
    """Return v's half of the log of how much likelier the cover makes its edges than the degrees alone do.

    Edges of uneven weight are worth fewer observations, by Kish's effective sample size.
    """
    lift = (1 - noise) * totals.component_volume[cover.labels[cover.starts[v]]]
    total = squares = 0.0
    for e in range(graph.indptr[v], graph.indptr[v + 1]):
        weight = float(graph.weights[e])
        total += weight * log(noise + lift * _affinity(cover, totals, v, graph.indices[e]))
        squares += weight * weight
    return total * graph.volumes[v] / squares / 2


@inlined
def _affinity(cover: LabelSets, totals: LabelTotals, v: int, u: int) -> float:
    """Return the sum of 1 / volume over the labels that v and u share, per pair of their labels."""
    total = 0.0
    for at in range(cover.starts[v], cover.starts[v + 1]):
        total += holds(cover, u, cover.labels[at]) / max(totals.volume[cover.labels[at]], 1)
    return total / ((cover.starts[v + 1] - cover.starts[v]) * (cover.starts[u + 1] - cover.starts[u]))
