"""A wave of label propagation: each neighbour speaks a label, and the listener draws a set of them.

Let vertex i hold s labels. Its edge to a vertex that speaks label c is likelier than chance by the factor

    noise                                      if i does not hold c,
    noise + (1 - noise) * V / (s * vol_c)      if it does,

where V is the graph's volume and vol_c the label's, with i counted in. Each neighbour speaks only one
label, so the posterior of a set is a product over its labels, and all sets can be summed in one pass.
"""

from typing import NamedTuple

import numpy as np

from lpa_spark.engines.detect.arithmetic import exp, log, uniform
from lpa_spark.engines.detect.arrays import ONE, Cover, Net, Totals, in_ranges, starts_of
from lpa_spark.engines.detect.overlap import common_labels
from lpa_spark.engines.memory.hashing import below, mix
from lpa_spark.engines.memory.jit import hot_kernel, inlined, kernel

MOST_LABELS = 12
WAVES = 2
SILENT = -1
"""In place of the noise of a vertex that sat the wave out."""

_SHORTLIST = 24
_NEGLIGIBLE = 6.0
"""A number of labels that is less likely than the best by this many nats is not considered."""
_CERTAIN = 30.0
"""Odds are capped at this many nats, so that their products stay finite."""
_TIES, _COUNT, _PICKS = -1, -2, -3
_WEIGHT, _OTHERS, _PRIOR, _SCORE = range(4)


class Cue(NamedTuple):
    """The model's parameters for one round, and how vertices choose in it."""

    salt: int
    lift: float
    """V * (1 - noise) / noise."""
    count_prior: np.ndarray
    """At s, the log prior of any one set of s labels, apart from their sizes. Its length caps s."""
    size_prior: float
    """The power of its size to which a label's prior is proportional."""
    sharpness: float
    """How many observations an edge counts for."""
    greedy: bool
    """Take the likeliest set instead of drawing one."""
    only_stranded: bool
    """Leave alone the vertices that share a label with a neighbour."""


class _Desk(NamedTuple):
    """One thread's scratch space."""

    sums: np.ndarray
    """Per label, the weight of the neighbours that spoke it."""
    bonus: np.ndarray
    """Per label, how much better than noise it explains an edge. Zero unless the listener holds it."""
    heard: np.ndarray
    spoken: np.ndarray
    """Per edge of the listener."""
    shortlist: np.ndarray
    facts: np.ndarray
    """Per shortlisted label: its _WEIGHT in edges, the volume of _OTHERS, its log _PRIOR and its _SCORE."""
    odds: np.ndarray
    """Per number of labels and shortlisted label."""
    chances: np.ndarray
    """Per number of labels."""
    tails: np.ndarray
    """At [k, r], the summed odds of all sets of r labels from the k-th on."""


def listen(net: Net, cover: Cover, totals: Totals, cue: Cue, wave: int) -> tuple[Cover, np.ndarray]:
    """The cover after a wave, and how many of each listener's edges it puts down to noise, times ONE."""
    sizes, labels, noise = in_ranges(_listen, net.indptr, net, cover, totals, cue, wave)
    return Cover(starts_of(sizes), labels, cover.keys), noise


@kernel
def _listen(
    first: int, last: int, net: Net, cover: Cover, totals: Totals, cue: Cue, wave: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    desk = _Desk(
        np.zeros(len(cover.keys), np.int64),
        np.zeros(len(cover.keys)),
        np.empty(len(cover.keys) + 1, np.int32),
        np.empty(len(net.keys), np.int32),
        np.empty(_SHORTLIST, np.int32),
        np.empty((_SHORTLIST, 4)),
        np.empty((MOST_LABELS + 1, _SHORTLIST)),
        np.empty(MOST_LABELS + 1),
        np.empty((_SHORTLIST + 1, MOST_LABELS + 1)),
    )
    room = cover.starts[last] - cover.starts[first] + (last - first) * (len(cue.count_prior) - 1)
    out = np.empty(last - first, np.int64), np.empty(room, np.int32), np.empty(last - first, np.int64)
    used = _play(first, last, net, cover, totals, cue, wave, desk, out)
    return out[0], out[1][:used], out[2]


@hot_kernel
def _play(
    first: int,
    last: int,
    net: Net,
    cover: Cover,
    totals: Totals,
    cue: Cue,
    wave: int,
    desk: _Desk,
    out: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> int:
    sizes, labels, noise = out
    used = 0
    for v in range(first, last):
        lot = mix(cue.salt, net.keys[v])
        if below(lot, WAVES) == wave and _wants_to_listen(net, cover, cue, v):
            _set_bonus(cover, totals, desk, v, cue.lift)
            heard = _hear(net, cover, desk, v, lot)
            listed = _shortlist(net, cover, totals, cue, desk, v, lot, heard)
            _set_bonus(cover, totals, desk, v, 0.0)
            size = _choose_count(cue, desk, net.volumes[v], lot, listed) if listed > 1 else 1
            explained = _choose_labels(cue, desk, net.volumes[v], lot, listed, labels[used : used + size])
            noise[v - first] = max(0, int((net.indptr[v + 1] - net.indptr[v] - explained) * ONE))
        else:
            size = cover.starts[v + 1] - cover.starts[v]
            for i in range(size):
                labels[used + i] = cover.labels[cover.starts[v] + i]
            noise[v - first] = SILENT
        sizes[v - first] = size
        used += size
    return used


@inlined
def _wants_to_listen(net: Net, cover: Cover, cue: Cue, v: int) -> bool:
    if cue.only_stranded:
        for e in range(net.indptr[v], net.indptr[v + 1]):
            if common_labels(cover, v, net.indices[e]):
                return False
    return net.indptr[v] < net.indptr[v + 1]


@inlined
def _set_bonus(cover: Cover, totals: Totals, desk: _Desk, v: int, lift: float) -> None:
    held = cover.starts[v + 1] - cover.starts[v]
    for at in range(cover.starts[v], cover.starts[v + 1]):
        desk.bonus[cover.labels[at]] = lift / (held * (totals.volume[cover.labels[at]] + 1.0))


@inlined
def _hear(net: Net, cover: Cover, desk: _Desk, v: int, lot: int) -> int:
    first, count = net.indptr[v], 0
    # This loop has no branch, so the processor fetches all the neighbours' labels at once.
    for e in range(first, net.indptr[v + 1]):
        desk.spoken[e - first] = cover.labels[cover.starts[net.indices[e]]]
    for e in range(first, net.indptr[v + 1]):
        u, label = net.indices[e], desk.spoken[e - first]
        if cover.starts[u + 1] - cover.starts[u] > 1:
            label = _speak(cover, desk, u, uniform(lot, e - first))
        desk.heard[count] = label
        count += desk.sums[label] == 0
        desk.sums[label] += net.weights[e]
    return count


@inlined
def _speak(cover: Cover, desk: _Desk, u: int, draw: float) -> int:
    """One of u's labels, in proportion to how well it explains the edge to the listener."""
    total = 0.0
    for at in range(cover.starts[u], cover.starts[u + 1]):
        total += 1 + desk.bonus[cover.labels[at]]
    rest, chosen = draw * total, cover.starts[u]
    for at in range(cover.starts[u], cover.starts[u + 1] - 1):
        rest -= 1 + desk.bonus[cover.labels[at]]
        chosen += rest >= 0
    return cover.labels[chosen]


@inlined
def _shortlist(
    net: Net, cover: Cover, totals: Totals, cue: Cue, desk: _Desk, v: int, lot: int, heard: int
) -> int:
    """List the best of the labels heard, best first."""
    volume = net.volumes[v]
    own_share = volume // (cover.starts[v + 1] - cover.starts[v])
    # A vertex has as much evidence as it has edges, however light or heavy they all are.
    edges_per_weight = (net.indptr[v + 1] - net.indptr[v]) / volume
    listed = 0
    for i in range(heard):
        label = desk.heard[i]
        held = desk.bonus[label] > 0
        weight = desk.sums[label] * edges_per_weight
        desk.sums[label] = 0
        others = float(totals.volume[label] - held * own_share)
        prior = score = 0.0
        if heard > 1:
            prior = cue.size_prior * log(max(totals.size[label] - held, 0.5))
            prior += 1e-6 * uniform(lot + i, _TIES) if cue.greedy else 0.0
            score = _gain(cue, weight, others, volume, 1) + prior
        if listed < _SHORTLIST or score > desk.facts[listed - 1, _SCORE]:
            listed = min(listed + 1, _SHORTLIST)
            _insert(desk, listed - 1, label, (weight, others, prior, score))
    return listed


@inlined
def _insert(desk: _Desk, at: int, label: int, facts: tuple[float, float, float, float]) -> None:
    while at > 0 and desk.facts[at - 1, _SCORE] < facts[_SCORE]:
        desk.shortlist[at] = desk.shortlist[at - 1]
        for column in range(4):
            desk.facts[at, column] = desk.facts[at - 1, column]
        at -= 1
    desk.shortlist[at] = label
    for column in range(4):
        desk.facts[at, column] = facts[column]


@inlined
def _gain(cue: Cue, weight: float, others: float, volume: int, size: int) -> float:
    """The log likelihood that a label adds as one of `size`."""
    return cue.sharpness * weight * log(1 + cue.lift / (size * others + volume))


@inlined
def _score(cue: Cue, desk: _Desk, k: int, volume: int, size: int) -> float:
    if size == 1:
        return desk.facts[k, _SCORE]
    return _gain(cue, desk.facts[k, _WEIGHT], desk.facts[k, _OTHERS], volume, size) + desk.facts[k, _PRIOR]


@inlined
def _choose_count(cue: Cue, desk: _Desk, volume: int, lot: int, listed: int) -> int:
    most = min(listed, len(cue.count_prior) - 1)
    best, likeliest, leading = -np.inf, 1, 0.0
    for size in range(1, most + 1):
        # The other sets of this size add at most about this much to the best one.
        others = 0.7 * (listed - size) * min(size, 3)
        needed = best - cue.count_prior[size] - (0.0 if cue.greedy else others + _NEGLIGIBLE)
        # Scores only fall as the size grows, so those known so far are a ceiling that costs no logarithm.
        leading += desk.facts[size - 1, _SCORE]
        if leading > needed:
            leading = _score_leaders(cue, desk, volume, size)
        chance = -np.inf
        if leading > needed:
            chance = leading if cue.greedy else _log_of_all_sets(cue, desk, volume, listed, size)
            chance += cue.count_prior[size]
        desk.chances[size] = chance
        if chance > best:
            best, likeliest = chance, size
    return likeliest if cue.greedy else _draw_count(desk, most, best, uniform(lot, _COUNT))


@inlined
def _score_leaders(cue: Cue, desk: _Desk, volume: int, size: int) -> float:
    total = 0.0
    for k in range(size):
        desk.odds[size, k] = _score(cue, desk, k, volume, size)
        total += desk.odds[size, k]
    return total


@inlined
def _log_of_all_sets(cue: Cue, desk: _Desk, volume: int, listed: int, size: int) -> float:
    """Turn the scores for this size into odds, and sum the odds of all sets of it."""
    for k in range(size, listed):
        desk.odds[size, k] = _score(cue, desk, k, volume, size)
    pivot = desk.odds[size, size - 1]
    factored_out = size * pivot
    for k in range(listed):
        lead = desk.odds[size, k] - pivot
        factored_out += max(lead - _CERTAIN, 0.0)
        desk.odds[size, k] = exp(min(lead, _CERTAIN))
    _sum_tails(desk, listed, size)
    return factored_out + log(desk.tails[0, size])


@inlined
def _sum_tails(desk: _Desk, listed: int, size: int) -> None:
    for r in range(size + 1):
        desk.tails[listed, r] = r == 0
    for k in range(listed - 1, -1, -1):
        desk.tails[k, 0] = 1
        for r in range(1, size + 1):
            desk.tails[k, r] = desk.tails[k + 1, r] + desk.tails[k + 1, r - 1] * desk.odds[size, k]


@inlined
def _draw_count(desk: _Desk, most: int, best: float, draw: float) -> int:
    total = 0.0
    for size in range(1, most + 1):
        total += exp(desk.chances[size] - best) if desk.chances[size] > best - _NEGLIGIBLE else 0.0
        desk.chances[size] = total
    size = 1
    while desk.chances[size] <= draw * total:
        size += 1
    return size


@inlined
def _choose_labels(cue: Cue, desk: _Desk, volume: int, lot: int, listed: int, chosen: np.ndarray) -> float:
    """Fill `chosen` in ascending order, and return how many edges those labels are expected to explain."""
    size = len(chosen)
    drawing = not cue.greedy and size < listed
    if drawing:
        _sum_tails(desk, listed, size)
    taken, k, explained = 0, 0, 0.0
    while taken < size:
        wanted = size - taken
        if (
            not drawing
            or wanted == listed - k
            or uniform(lot, _PICKS - k) * desk.tails[k, wanted]
            < desk.odds[size, k] * desk.tails[k + 1, wanted - 1]
        ):
            _place(chosen, taken, desk.shortlist[k])
            taken += 1
            explained += (
                desk.facts[k, _WEIGHT] * cue.lift / (cue.lift + size * desk.facts[k, _OTHERS] + volume)
            )
        k += 1
    return explained


@inlined
def _place(ascending: np.ndarray, at: int, label: int) -> None:
    while at > 0 and ascending[at - 1] > label:
        ascending[at] = ascending[at - 1]
        at -= 1
    ascending[at] = label
