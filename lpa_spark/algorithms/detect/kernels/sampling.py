"""Samples one vertex's labels: each neighbour speaks a label, and the listener draws a set of them.

Let vertex i hold s labels. Its edge to a vertex that speaks label c is likelier than chance by the factor

    noise                                      if i does not hold c,
    noise * (1 + lift / (s * vol_c))           if it does,

where vol_c is the label's volume, with i counted in, and `model.fit_labels` gives the noise and the lift
of i's present communities. Each neighbour speaks only one label, so the posterior of a set is a product over
its labels, and all sets can be summed in one pass. `choose` takes the steps in order.
"""

from typing import NamedTuple

import numpy as np

from lpa_spark.algorithms.detect.kernels.arithmetic import exp, log, uniform
from lpa_spark.algorithms.detect.kernels.arrays import CsrGraph, LabelSets, LabelTotals, insert_in_order
from lpa_spark.algorithms.detect.kernels.model import CUT_SHARE, LIFT, LOG_NORMALISER, MOST_LABELS, discount
from lpa_spark.core.compiling.intrinsics import prefetch
from lpa_spark.core.compiling.jit import inlined, kernel
from lpa_spark.core.hashing import mix

_SHORTLIST = 24
"""Sets are drawn from this many of the likeliest labels heard, twice as many as a set can have."""
_NEGLIGIBLE = 6.0
"""A number of labels that is less likely than the best by this many nats is not considered."""
_CERTAIN = 30.0
"""Odds are capped at this many nats, so that their products stay finite."""
_LEAST_SIZE = 0.5
"""A label that only the listener has counts as this size, so that its prior is not zero."""
_TIE_BREAK = 1e-6
"""A greedy listener adds up to this many nats to each score, so that a hash decides ties."""
_MOST_SHARPENED = 6.0
"""Sharpness multiplies at most this many nats of an edge's gain. The rest grows with the size of the graph,
and would make a membership of every stray edge into a small community.
"""
_SWAP_GAIN, _MOST_SWAPS = 0.7, 3
"""These bound what the other sets of a size add to the best: about ln 2 nats for each swap of one of its last
few labels for one outside it.
"""
_TIES, _COUNT, _PICKS = -1, -2, -3
"""These number a listener's own draws. Those from 0 up are its neighbours'."""
_WEIGHT, _OTHERS, _PRIOR, _SCORE = range(4)
"""These are the columns of `DrawScratch.statistics`."""
_SUM, _VOLUME, _NUMBER, _LOG_SIZE = range(4)
"""These are the columns of `DrawScratch.table` and `DrawScratch.reals`."""
_LIFT, _LOG_NORMALISER, _CUT_SHARE, _LOG_OTHERS = range(4)
"""These are the columns of `DrawScratch.own`."""


class DrawParameters(NamedTuple):
    """Holds the model's parameters for one round, and says how vertices choose in it."""

    salt: int
    count_prior: np.ndarray
    """This is `Model.count_prior`. Its length caps the number of labels."""
    correlation: float
    """This is `Model.correlation`."""
    size_prior: float
    """A label's prior is proportional to this power of its size."""
    sharpness: float
    """An edge counts for this many observations."""
    greedy: bool
    """Take the likeliest set instead of drawing one, and leave the estimates of the noise as they are."""
    only_unsupported: bool
    """Leave alone the vertices that share a label with a neighbour."""


class DrawScratch(NamedTuple):
    """Holds one thread's scratch buffers."""

    table: np.ndarray
    """A label's row has the _SUM of the weights of the neighbours that spoke it, its _VOLUME, and its _NUMBER
    in the result.
    """
    reals: np.ndarray
    """The same rows, as floats, have its _LOG_SIZE."""
    own: np.ndarray
    """This row is for a listener that has the label. _LOG_OTHERS is the log of the size without the listener,
    and the rest are from `model.fit_labels`.
    """
    place: np.ndarray
    """This is a label's place among the listener's own, from 1 up, or else 0."""
    appeal: np.ndarray
    """This says, by that place, how much likelier than noise a label makes an edge."""
    heard: np.ndarray
    shortlist: np.ndarray
    statistics: np.ndarray
    """A shortlisted label's row has its _WEIGHT in edges, its log _PRIOR, its _SCORE, and the volume of its
    _OTHERS, which are its members but the listener. Volumes here are over the listener's lift.
    """
    odds: np.ndarray
    """Entry [s, k] is for the k-th shortlisted label as one of s."""
    chances: np.ndarray
    """Entry s is for all sets of s labels."""
    tails: np.ndarray
    """Entry [k, r] sums the odds of all sets of r labels from the k-th on."""


@kernel
def allocate_scratch(totals: LabelTotals, fitted: np.ndarray, numbers: np.ndarray) -> DrawScratch:
    """Return scratch buffers for a renumbered cover, whose labels have these `numbers` in `totals`."""
    table = np.zeros((len(numbers), 4), np.int64)
    scratch = DrawScratch(
        table=table,
        reals=table.view(np.float64),
        own=np.empty((len(numbers), 4)),
        place=np.zeros(len(numbers), np.int32),
        appeal=np.empty(len(numbers) + 1),
        heard=np.empty(len(numbers) + 1, np.int32),
        shortlist=np.empty(_SHORTLIST, np.int32),
        statistics=np.empty((_SHORTLIST, 4)),
        odds=np.empty((MOST_LABELS + 1, _SHORTLIST)),
        chances=np.empty(MOST_LABELS + 1),
        tails=np.empty((_SHORTLIST + 1, MOST_LABELS + 1)),
    )
    for label, number in enumerate(numbers):
        ahead = numbers[min(label + 16, len(numbers) - 1)]
        prefetch(totals.volume, ahead)
        prefetch(totals.size, ahead)
        prefetch(fitted, ahead)
        table[label, _VOLUME], table[label, _NUMBER] = totals.volume[number], number
        scratch.reals[label, _LOG_SIZE] = log(max(float(totals.size[number]), _LEAST_SIZE))
        scratch.own[label, _LOG_OTHERS] = log(max(totals.size[number] - 1.0, _LEAST_SIZE))
        scratch.own[label, _LIFT] = fitted[number, LIFT]
        scratch.own[label, _CUT_SHARE] = fitted[number, CUT_SHARE]
        scratch.own[label, _LOG_NORMALISER] = fitted[number, LOG_NORMALISER]
    scratch.appeal[0] = 1
    return scratch


@inlined
def choose(
    graph: CsrGraph,
    cover: LabelSets,
    params: DrawParameters,
    scratch: DrawScratch,
    v: int,
    chosen: np.ndarray,
) -> tuple[int, float, float]:
    """Put v's new labels first in `chosen`.

    Return their number, the share of its edges that they explain, and its old labels' mean CUT_SHARE.
    """
    draw_key = mix(params.salt, graph.keys[v])
    lift, log_normaliser, cut_share = _mark_own_labels(cover, scratch, v)
    heard = _hear(graph, cover, scratch, v, draw_key)
    # A vertex's evidence goes by the number of its edges, however light or heavy they all are.
    degree = float(graph.indptr[v + 1] - graph.indptr[v])
    evidence = degree * discount(degree, params.correlation)
    listed = _shortlist(graph, cover, params, scratch, v, draw_key, heard, lift, log_normaliser, evidence)
    for at in range(cover.starts[v], cover.starts[v + 1]):
        scratch.place[cover.labels[at]] = 0
    size = _choose_count(params, scratch, graph.volumes[v] / lift, draw_key, listed) if listed > 1 else 1
    explained = _choose_labels(params, scratch, draw_key, listed, chosen[:size])
    return size, explained / evidence, cut_share


@inlined
def _mark_own_labels(cover: LabelSets, scratch: DrawScratch, v: int) -> tuple[float, float, float]:
    """Set the place and appeal of v's labels, and return their mean LIFT, LOG_NORMALISER and CUT_SHARE."""
    first, count = cover.starts[v], cover.starts[v + 1] - cover.starts[v]
    lift = log_normaliser = cut_share = 0.0
    for i in range(count):
        label = cover.labels[first + i]
        lift += scratch.own[label, _LIFT]
        log_normaliser += scratch.own[label, _LOG_NORMALISER]
        cut_share += scratch.own[label, _CUT_SHARE]
    lift /= count
    for i in range(count):
        label = cover.labels[first + i]
        scratch.place[label] = i + 1
        scratch.appeal[i + 1] = 1 + lift / (count * (scratch.table[label, _VOLUME] + 1.0))
    return lift, log_normaliser / count, cut_share / count


@inlined
def _hear(graph: CsrGraph, cover: LabelSets, scratch: DrawScratch, v: int, draw_key: int) -> int:
    """Sum the weight with which v's neighbours speak each label, and return how many labels were heard."""
    first, count = graph.indptr[v], 0
    for e in range(first, graph.indptr[v + 1]):
        u = graph.indices[e]
        label = cover.labels[cover.starts[u]]
        if cover.starts[u + 1] - cover.starts[u] > 1:
            label = _speak(cover, scratch, u, uniform(draw_key, e - first))
        scratch.heard[count] = label
        count += scratch.table[label, _SUM] == 0
        scratch.table[label, _SUM] += graph.weights[e]
    return count


@inlined
def _speak(cover: LabelSets, scratch: DrawScratch, u: int, draw: float) -> int:
    """Draw one of u's labels, in proportion to how well it explains the edge to the listener."""
    total = 0.0
    for at in range(cover.starts[u], cover.starts[u + 1]):
        total += scratch.appeal[scratch.place[cover.labels[at]]]
    rest, chosen = draw * total, cover.starts[u]
    for at in range(cover.starts[u], cover.starts[u + 1] - 1):
        rest -= scratch.appeal[scratch.place[cover.labels[at]]]
        chosen += rest >= 0
    return cover.labels[chosen]


@inlined
def _shortlist(
    graph: CsrGraph,
    cover: LabelSets,
    params: DrawParameters,
    scratch: DrawScratch,
    v: int,
    draw_key: int,
    heard: int,
    lift: float,
    log_normaliser: float,
    evidence: float,
) -> int:
    """List the best of the labels heard, best first, and return how many are listed."""
    own_share = graph.volumes[v] // (cover.starts[v + 1] - cover.starts[v])
    edges_per_weight, volume = evidence / graph.volumes[v], graph.volumes[v] / lift
    listed, per_lift = 0, 1 / lift
    # The likeliest set is made of the best labels, so a greedy listener needs no more than it can take.
    most = len(params.count_prior) - 1 if params.greedy else _SHORTLIST
    for i in range(heard):
        label = scratch.heard[i]
        is_own = scratch.place[label] > 0
        weight = scratch.table[label, _SUM] * edges_per_weight
        scratch.table[label, _SUM] = 0
        others = (scratch.table[label, _VOLUME] - is_own * own_share) * per_lift
        prior = score = 0.0
        if heard > 1:
            # Row 0 stands in for another's label, whose own row is seldom in the processor's cache.
            log_others, log_size = scratch.own[label * is_own, _LOG_OTHERS], scratch.reals[label, _LOG_SIZE]
            prior = params.size_prior * (log_others if is_own else log_size)
            prior += _TIE_BREAK * uniform(draw_key + i, _TIES) if params.greedy else 0.0
            gain = _gain(others, volume, 1)
            prior -= log_normaliser + (params.sharpness - 1) * weight * max(gain - _MOST_SHARPENED, 0.0)
            score = params.sharpness * weight * gain + prior
        if listed < most or score > scratch.statistics[listed - 1, _SCORE]:
            listed = min(listed + 1, most)
            _insert(scratch, listed - 1, label, (weight, others, prior, score))
    return listed


@inlined
def _insert(scratch: DrawScratch, at: int, label: int, statistics: tuple[float, float, float, float]) -> None:
    """Insert a label into the shortlist, at or before position `at`."""
    while at > 0 and scratch.statistics[at - 1, _SCORE] < statistics[_SCORE]:
        scratch.shortlist[at] = scratch.shortlist[at - 1]
        for column in range(4):
            scratch.statistics[at, column] = scratch.statistics[at - 1, column]
        at -= 1
    scratch.shortlist[at] = label
    for column in range(4):
        scratch.statistics[at, column] = statistics[column]


@inlined
def _gain(others: float, volume: float, size: int) -> float:
    """Return the log likelihood that a label adds to an edge, as one of `size`. Volumes are over the lift."""
    return log(1 + 1 / (size * others + volume))


@inlined
def _score(params: DrawParameters, scratch: DrawScratch, k: int, volume: float, size: int) -> float:
    """Return the log posterior of the k-th shortlisted label as one of `size`."""
    if size == 1:
        return scratch.statistics[k, _SCORE]
    weight, others = scratch.statistics[k, _WEIGHT], scratch.statistics[k, _OTHERS]
    return params.sharpness * weight * _gain(others, volume, size) + scratch.statistics[k, _PRIOR]


@inlined
def _choose_count(
    params: DrawParameters, scratch: DrawScratch, volume: float, draw_key: int, listed: int
) -> int:
    """Choose how many labels the listener takes."""
    most = min(listed, len(params.count_prior) - 1)
    best, likeliest, leading = -np.inf, 1, 0.0
    for size in range(1, most + 1):
        others = _SWAP_GAIN * (listed - size) * min(size, _MOST_SWAPS)
        needed = best - params.count_prior[size] - (0.0 if params.greedy else others + _NEGLIGIBLE)
        # Scores only fall as the size grows, so those known so far are a ceiling that costs no logarithm.
        leading += scratch.statistics[size - 1, _SCORE]
        if leading > needed:
            leading = _score_leaders(params, scratch, volume, size)
        chance = -np.inf
        if leading > needed:
            chance = leading if params.greedy else _log_of_all_sets(params, scratch, volume, listed, size)
            chance += params.count_prior[size]
        scratch.chances[size] = chance
        if chance > best:
            best, likeliest = chance, size
    return likeliest if params.greedy else _draw_count(scratch, most, best, uniform(draw_key, _COUNT))


@inlined
def _score_leaders(params: DrawParameters, scratch: DrawScratch, volume: float, size: int) -> float:
    """Return the log posterior of the set of the first `size` shortlisted labels."""
    total = 0.0
    for k in range(size):
        scratch.odds[size, k] = _score(params, scratch, k, volume, size)
        total += scratch.odds[size, k]
    return total


@inlined
def _log_of_all_sets(
    params: DrawParameters, scratch: DrawScratch, volume: float, listed: int, size: int
) -> float:
    """Turn the scores for this size into odds, and return the log of the summed odds of all sets of it."""
    for k in range(size, listed):
        scratch.odds[size, k] = _score(params, scratch, k, volume, size)
    pivot = scratch.odds[size, size - 1]
    factored_out = size * pivot
    for k in range(listed):
        lead = scratch.odds[size, k] - pivot
        factored_out += max(lead - _CERTAIN, 0.0)
        scratch.odds[size, k] = exp(min(lead, _CERTAIN))
    _sum_tails(scratch, listed, size)
    return factored_out + log(scratch.tails[0, size])


@inlined
def _sum_tails(scratch: DrawScratch, listed: int, size: int) -> None:
    """Fill `scratch.tails` for sets of this size, by dynamic programming."""
    for r in range(size + 1):
        scratch.tails[listed, r] = r == 0
    for k in range(listed - 1, -1, -1):
        scratch.tails[k, 0] = 1
        for r in range(1, size + 1):
            with_k = scratch.tails[k + 1, r - 1] * scratch.odds[size, k]
            scratch.tails[k, r] = scratch.tails[k + 1, r] + with_k


@inlined
def _draw_count(scratch: DrawScratch, most: int, best: float, draw: float) -> int:
    """Draw a number of labels in proportion to the posterior of all sets of so many."""
    total = 0.0
    for size in range(1, most + 1):
        total += exp(scratch.chances[size] - best) if scratch.chances[size] > best - _NEGLIGIBLE else 0.0
        scratch.chances[size] = total
    size = 1
    while scratch.chances[size] <= draw * total:
        size += 1
    return size


@inlined
def _choose_labels(
    params: DrawParameters, scratch: DrawScratch, draw_key: int, listed: int, chosen: np.ndarray
) -> float:
    """Fill `chosen` in ascending order, and return the summed _WEIGHT of those labels."""
    size = len(chosen)
    drawing = not params.greedy and size < listed
    if drawing:
        _sum_tails(scratch, listed, size)
    taken, k, explained = 0, 0, 0.0
    while taken < size:
        wanted = size - taken
        if (
            not drawing
            or wanted == listed - k
            or uniform(draw_key, _PICKS - k) * scratch.tails[k, wanted]
            < scratch.odds[size, k] * scratch.tails[k + 1, wanted - 1]
        ):
            insert_in_order(chosen, 0, taken, scratch.table[scratch.shortlist[k], _NUMBER])
            taken += 1
            explained += scratch.statistics[k, _WEIGHT]
        k += 1
    return explained
