"""The graph of the communities, and which neighbouring pairs of them are better as one.

Each community points to its most appealing partner. Of two that point to each other, the lesser key stays
where it is. A community then joins its partner, if that one stays where it is.
"""

from typing import NamedTuple

import numpy as np

from lpa_spark.engines.detect.arithmetic import log, xlogx
from lpa_spark.engines.detect.arrays import ONE, Cover, Net, in_ranges, members_of
from lpa_spark.engines.detect.evidence import cost, explained
from lpa_spark.engines.detect.overlap import common_labels, holds
from lpa_spark.engines.memory.jit import inlined, kernel

APART = 1.0
"""Two communities with this score or more stay apart."""

INNER, VOLUME, SIZE, DEGREE = range(4)


class MergeTerms(NamedTuple):
    lift: float
    """As in `listen`."""
    local_price: float
    """The factor on the cost of a division, with the two communities taken as the whole graph."""
    global_price: float
    """The same, with the two as part of the graph."""
    qov_price: float
    """If not 0, Qov decides instead. The factor is that of `louvain.Objective`, for integer weights."""


class Links(NamedTuple):
    """Each direction of each link between communities, in order of label.

    A label's link to itself has twice the weight of its inner edges. Blocks' links add up to the graph's.
    """

    label: np.ndarray
    other: np.ndarray
    weight: np.ndarray


def links_of(net: Net, cover: Cover) -> Links:
    starts, members = members_of(cover)
    return Links(*in_ranges(_links, starts, net, cover, starts, members))


def scores_of(links: Links, facts: np.ndarray, terms: MergeTerms) -> np.ndarray:
    """Per link, a score that is lower for a better merger. Each label has a row of `facts`: INNER to DEGREE."""
    return in_ranges(_scores, np.arange(len(links.label) + 1), links, facts, terms)[0]


@kernel
def _links(
    first: int, last: int, net: Net, cover: Cover, starts: np.ndarray, members: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    sums, linked = np.zeros(len(cover.keys), np.int64), np.empty(len(cover.keys) + 1, np.int32)
    rows, used = np.empty((starts[last] - starts[first] + len(cover.keys), 3), np.int64), 0
    for label in range(first, last):
        count = 0
        for at in range(starts[label], starts[label + 1]):
            count = _link_member(net, cover, label, members[at], sums, linked, count)
        if used + count > len(rows):
            rows = np.concatenate((rows, rows))
        for i in range(count):
            rows[used, 0], rows[used, 1], rows[used, 2] = label, linked[i], sums[linked[i]]
            sums[linked[i]] = 0
            used += 1
    return rows[:used, 0].copy(), rows[:used, 1].copy(), rows[:used, 2].copy()


@inlined
def _link_member(
    net: Net, cover: Cover, label: int, v: int, sums: np.ndarray, linked: np.ndarray, count: int
) -> int:
    held = cover.starts[v + 1] - cover.starts[v]
    for e in range(net.indptr[v], net.indptr[v + 1]):
        u = net.indices[e]
        if holds(cover, u, label):
            weight = net.weights[e] // common_labels(cover, v, u) if held > 1 else net.weights[e]
            count = _add(sums, linked, count, label, weight)
        elif held == 1 or not common_labels(cover, v, u):
            weight = net.weights[e] // (held * (cover.starts[u + 1] - cover.starts[u]))
            for at in range(cover.starts[u], cover.starts[u + 1]):
                count = _add(sums, linked, count, cover.labels[at], weight)
    # A shared vertex ties two communities as its edges would, if it had to pick one of them.
    for at in range(cover.starts[v], cover.starts[v + 1]):
        if cover.labels[at] != label:
            count = _add(sums, linked, count, cover.labels[at], net.volumes[v] // (2 * held))
    return count


@inlined
def _add(sums: np.ndarray, linked: np.ndarray, count: int, label: int, weight: int) -> int:
    linked[count] = label
    count += sums[label] == 0 and weight > 0
    sums[label] += weight
    return count


@kernel
def _scores(first: int, last: int, links: Links, facts: np.ndarray, terms: MergeTerms) -> tuple[np.ndarray]:
    scores = np.full(last - first, APART)
    for i in range(first, last):
        c, d, weight = links.label[i], links.other[i], float(links.weight[i])
        if c != d:
            by_qov = terms.qov_price > 0
            scores[i - first] = (
                _qov_score(facts, c, d, weight, terms) if by_qov else _score(facts, c, d, weight, terms)
            )
    return (scores,)


@inlined
def _score(facts: np.ndarray, c: int, d: int, weight: float, terms: MergeTerms) -> float:
    """The share of its cost that the division explains, by the kinder of two tests.

    The global test alone would join small communities in a large graph. The local test alone would let a large
    community swallow its neighbours.
    """
    inner_c, inner_d = facts[c, INNER] / 2, facts[d, INNER] / 2
    volume_c, volume_d = facts[c, VOLUME] + 1, facts[d, VOLUME] + 1
    edges_per_weight = (facts[c, DEGREE] + facts[d, DEGREE]) / ONE / (volume_c + volume_d)
    price = cost(facts[c, SIZE] + facts[d, SIZE], xlogx(facts[c, SIZE]) + xlogx(facts[d, SIZE]))
    total = inner_c + inner_d + weight
    apart = inner_c * log(1 + terms.lift / volume_c) + inner_d * log(1 + terms.lift / volume_d)
    together = total * log(1 + terms.lift / (volume_c + volume_d))
    score = (apart - together) * edges_per_weight / (price * terms.global_price)
    if score >= APART:
        return score
    share = (inner_c + weight / 2) / total
    local = explained(total * edges_per_weight, 1 - weight / total, share * share + (1 - share) * (1 - share))
    # Where neither test sees any division, the closer tie goes first.
    closeness = 0.001 * weight / (min(inner_c, inner_d) + weight)
    return max(score, local / (price * terms.local_price)) - closeness


@inlined
def _qov_score(facts: np.ndarray, c: int, d: int, weight: float, terms: MergeTerms) -> float:
    """Among the mergers that raise Qov, the densest link is best, which keeps the communities even."""
    mass_c, mass_d = facts[c, VOLUME] * (facts[c, SIZE] - 1), facts[d, VOLUME] * (facts[d, SIZE] - 1)
    mass = (facts[c, VOLUME] + facts[d, VOLUME]) * (facts[c, SIZE] + facts[d, SIZE] - 1)
    if 2 * weight <= terms.qov_price * (mass * mass - mass_c * mass_c - mass_d * mass_d):
        return APART
    return -weight / (facts[c, VOLUME] * facts[d, VOLUME])
