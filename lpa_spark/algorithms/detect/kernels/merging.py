"""Builds the graph of the communities, and scores which neighbouring pairs of them are better as one.

Each community points to its most appealing partner. Of two that point to each other, the lesser key stays
where it is. A community then joins its partner, if that one stays where it is.
"""

from typing import NamedTuple

import numpy as np

from lpa_spark.algorithms.detect.kernels import arrays, model
from lpa_spark.algorithms.detect.kernels.arithmetic import log, logs
from lpa_spark.algorithms.detect.kernels.arrays import ONE, CsrGraph, LabelSets, LabelTotals, map_ranges
from lpa_spark.algorithms.detect.kernels.description_length import description_length, likelihood_gain
from lpa_spark.core.compiling.intrinsics import prefetch
from lpa_spark.core.compiling.jit import hot_kernel, inlined, kernel
from lpa_spark.core.rows import row_starts

APART = 1.0
"""Two communities with this score or more stay apart."""

_TIE_BREAK = 0.001
"""Closeness lowers a score by up to this, so that where no test sees a division the closer pair is first."""
COLUMNS = ("inner", "volume", "size", "degree", "lift", "noise", "size_log_size", "worth")
"""These are the columns that `describe_labels` returns."""
INNER, VOLUME, SIZE, DEGREE, LIFT, NOISE, SIZE_LOG_SIZE, WORTH = range(len(COLUMNS))
BY_LIKELIHOOD, BY_QOV, BY_DENSITY = range(3)
"""These are the kinds of merger: the default, that of `--optimise qov`, and that which only coarsens."""


class MergeTerms(NamedTuple):
    """Says by which rule communities merge."""

    kind: int
    penalty: float = 0.0
    """BY_LIKELIHOOD multiplies the description length by this. BY_QOV uses it as `louvain` does."""
    correlation: float = 0.0
    """BY_LIKELIHOOD needs `Model.correlation`."""
    most_volume: float = 0.0
    """BY_DENSITY makes no community of more volume than this."""


class CommunityLinks(NamedTuple):
    """Lists each direction of each link between communities.

    A label's link to itself has twice the weight of its inner edges. Blocks' links add up to the graph's.
    """

    label: np.ndarray
    other: np.ndarray
    weight: np.ndarray


def link_communities(graph: CsrGraph, cover: LabelSets) -> CommunityLinks:
    """Return the links between the cover's labels."""
    labels, parts = link_in_parts(graph, cover, both_ways=True)
    label, other, weight = map(np.concatenate, zip(*parts, strict=True))
    return CommunityLinks(labels[label].astype(np.int64), labels[other].astype(np.int64), weight)


def link_in_parts(
    graph: CsrGraph, cover: LabelSets, both_ways: bool
) -> tuple[np.ndarray, list[CommunityLinks]]:
    """Return the labels in use, and links between positions among them.

    A whole graph's links are symmetric. Unless `both_ways`, only one direction of each is given.
    They are summed by vertex first, so that a vertex with many labels has its edges read only once.
    """
    cover, labels = arrays.renumber_by_holder(cover)
    inner, lengths, others, weights = arrays.concat_ranges(_sum_by_vertex, graph.indptr, graph, cover)
    # Each thread has returned a whole table of the labels' inner weights, so add those up.
    inner = inner.reshape(-1, max(len(labels), 1)).sum(axis=0)[: len(labels)]
    starts, members = arrays.list_members(cover, np.arange(len(lengths), dtype=np.int32))
    by_vertex = _VertexLinks(row_starts(lengths), others, weights)
    work = row_starts(lengths[members] + 1)[starts]
    return labels, map_ranges(_sum_by_label, work, by_vertex, inner, starts, members, both_ways)


class _VertexLinks(NamedTuple):
    """Lists, in CSR form, what each vertex adds to the links from any one of its labels to the others."""

    starts: np.ndarray
    other: np.ndarray
    weight: np.ndarray


class _LinkScratch(NamedTuple):
    """Holds one thread's scratch buffers."""

    sums: np.ndarray
    """This is the weight of each label's link to the vertex or label at hand."""
    linked: np.ndarray
    is_held: np.ndarray
    """This says of each label whether the vertex at hand has it."""


@kernel
def _allocate_scratch(labels: int) -> _LinkScratch:
    return _LinkScratch(
        sums=np.zeros(labels, np.int64),
        linked=np.empty(labels + 1, np.int32),
        is_held=np.zeros(labels, np.bool_),
    )


@kernel
def _sum_by_vertex(
    first: int, last: int, graph: CsrGraph, cover: LabelSets
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return these vertices' part of each label's link to itself, and their rows' lengths and entries."""
    scratch, inner = _allocate_scratch(len(cover.keys)), np.zeros(len(cover.keys), np.int64)
    room, used = graph.indptr[last] - graph.indptr[first] + len(cover.keys), 0
    lengths = np.empty(last - first, np.int32)
    others, weights = np.empty(room, np.int32), np.empty(room, np.int64)
    for v in range(first, last):
        count = lengths[v - first] = _link_vertex(graph, cover, scratch, inner, v)
        if used + count > len(others):
            others, weights = _doubled(others), _doubled(weights)
        for i in range(count):
            other = others[used] = scratch.linked[i]
            weights[used], scratch.sums[other] = scratch.sums[other], 0
            used += 1
    return inner, lengths, others[:used], weights[:used]


@kernel
def _sum_by_label(
    first: int,
    last: int,
    by_vertex: _VertexLinks,
    inner: np.ndarray,
    starts: np.ndarray,
    members: np.ndarray,
    both_ways: bool,
) -> CommunityLinks:
    """Return the links from a range of labels, each the sum of its members' rows in `by_vertex`."""
    scratch = _allocate_scratch(len(inner))
    room, used = 8 * (starts[last] - starts[first]) + len(inner), 0
    labels, others, weights = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room, np.int64)
    for label in range(first, last):
        count = _add(scratch, 0, label, inner[label])
        for at in range(starts[label], starts[label + 1]):
            prefetch(by_vertex.starts, members[min(at + 16, len(members) - 1)])
            ahead = by_vertex.starts[members[min(at + 8, len(members) - 1)]]
            prefetch(by_vertex.other, ahead)
            prefetch(by_vertex.weight, ahead)
            for i in range(by_vertex.starts[members[at]], by_vertex.starts[members[at] + 1]):
                is_between = by_vertex.other[i] != label
                count = _add(scratch, count, by_vertex.other[i], by_vertex.weight[i] * is_between)
        if used + count > len(labels):
            labels, others, weights = _doubled(labels), _doubled(others), _doubled(weights)
        for i in range(count):
            other = scratch.linked[i]
            labels[used], others[used], weights[used] = label, other, scratch.sums[other]
            scratch.sums[other] = 0
            # Parity picks the direction, so that each part has about half of its links.
            used += both_ways | ((other <= label) == ((other + label) % 2 == 0))
    return CommunityLinks(labels[:used], others[:used], weights[:used])


@kernel
def _doubled(values: np.ndarray) -> np.ndarray:
    longer = np.empty(2 * len(values), values.dtype)
    for i in range(len(values)):
        longer[i] = values[i]
    return longer


@hot_kernel
def _link_vertex(graph: CsrGraph, cover: LabelSets, scratch: _LinkScratch, inner: np.ndarray, v: int) -> int:
    """Sum the links from one vertex, and return how many labels are linked."""
    own, count = cover.starts[v + 1] - cover.starts[v], 0
    # A shared vertex ties two communities as its edges would, if it had to pick one of them.
    tie = graph.volumes[v] // (2 * own) if own > 1 else 0
    for at in range(cover.starts[v], cover.starts[v + 1]):
        scratch.is_held[cover.labels[at]] = True
        count = _add(scratch, count, cover.labels[at], tie)
    last = len(graph.indices) - 1
    for e in range(graph.indptr[v], graph.indptr[v + 1]):
        prefetch(cover.starts, graph.indices[min(e + 32, last)])
        prefetch(cover.labels, cover.starts[graph.indices[min(e + 16, last)]])
        count = _link_edge(cover, scratch, inner, count, own, graph.indices[e], graph.weights[e])
    for at in range(cover.starts[v], cover.starts[v + 1]):
        scratch.is_held[cover.labels[at]] = False
    return count


@inlined
def _link_edge(
    cover: LabelSets, scratch: _LinkScratch, inner: np.ndarray, count: int, own: int, u: int, weight: int
) -> int:
    """Divide an edge between the labels that its ends share, or failing that between all their pairs."""
    first, stop = cover.starts[u], cover.starts[u + 1]
    if stop - first == 1:
        label = cover.labels[first]
        inner[label] += weight * scratch.is_held[label]
        return _add(scratch, count, label, int(weight / own) * (not scratch.is_held[label]))
    common, at = 0, first
    while at < stop:
        common += scratch.is_held[cover.labels[at]]
        at += 1
    share = int(weight / (common if common else own * (stop - first)))
    for at in range(first, stop):
        label = cover.labels[at]
        if common:
            inner[label] += share * scratch.is_held[label]
        else:
            count = _add(scratch, count, label, share)
    return count


@inlined
def _add(scratch: _LinkScratch, count: int, label: int, weight: int) -> int:
    """Add weight to the link to a label, and return how many labels are now linked."""
    scratch.linked[count] = label
    count += (scratch.sums[label] == 0) & (weight > 0)
    scratch.sums[label] += weight
    return count


def describe_labels(inner: np.ndarray, totals: LabelTotals, terms: MergeTerms) -> np.ndarray:
    """Return a row for each label: the weight of its link to itself, its totals, its lift and its noise.

    The last two columns save work on each link. WORTH is `model.discount` at the members' mean degree.
    """
    fitted, size = model.fit_labels(totals, terms.correlation), totals.size.astype(np.float64)
    worth = model.discounts(totals.degree / ONE / size, terms.correlation)
    sums = inner, totals.volume, size, totals.degree
    return np.column_stack([*sums, fitted[:, model.LIFT], fitted[:, model.NOISE], size * logs(size), worth])


@kernel
def score_mergers(links: CommunityLinks, statistics: np.ndarray, terms: MergeTerms) -> np.ndarray:
    """Return a score for each link, which is lower for a better merger. `statistics` has a row per label."""
    scores = np.empty(len(links.label))
    for i in range(len(scores)):
        scores[i] = _score(statistics, links.label[i], links.other[i], float(links.weight[i]), terms)
    return scores


@kernel
def choose_partners(
    links: CommunityLinks, statistics: np.ndarray, terms: MergeTerms, labels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each label's least score on these links, and the least partner that has it, or else itself.

    A link stands for both of its directions. All but the partners go by position in `labels`.
    """
    best, partner = np.full(len(labels), APART), labels.copy()
    for i in range(len(links.label)):
        prefetch(statistics, links.other[min(i + 8, len(links.other) - 1)])
        c, d = links.label[i], links.other[i]
        for _ in range(2):
            score = _score(statistics, c, d, float(links.weight[i]), terms)
            if score < best[c] or (score == best[c] < APART and labels[d] < partner[c]):
                best[c], partner[c] = score, labels[d]
            # The two directions differ only by rounding, unless neither community is the lesser.
            if score > APART + _TIE_BREAK and statistics[c, VOLUME] != statistics[d, VOLUME]:
                break
            c, d = d, c
    return best, partner


@inlined
def _score(statistics: np.ndarray, c: int, d: int, weight: float, terms: MergeTerms) -> float:
    """Return the score of merging labels c and d, whose link has this weight. A lower one is better."""
    if c == d:
        return APART
    if terms.kind == BY_LIKELIHOOD:
        return _gain_ratio(statistics, c, d, weight, terms)
    if not _may_merge(statistics, c, d, weight, terms):
        return APART
    # The densest link first, which keeps the communities even.
    return -weight / ((statistics[c, VOLUME] + 1) * (statistics[d, VOLUME] + 1))


@inlined
def _gain_ratio(statistics: np.ndarray, c: int, d: int, weight: float, terms: MergeTerms) -> float:
    """Return the likelihood gain of keeping c and d apart over its description length, by the kinder test.

    The global test alone would join small communities in a large graph. The local test alone would let a
    large community swallow its neighbours.
    """
    inner_c, inner_d = statistics[c, INNER] / 2, statistics[d, INNER] / 2
    volume_c, volume_d = statistics[c, VOLUME] + 1, statistics[d, VOLUME] + 1
    volume, size = volume_c + volume_d, statistics[c, SIZE] + statistics[d, SIZE]
    degree = (statistics[c, DEGREE] + statistics[d, DEGREE]) / ONE
    # It is the lesser community's vertices that would move, so their degree says what an edge is worth.
    lesser = c if (volume_c, statistics[c, SIZE]) < (volume_d, statistics[d, SIZE]) else d
    edges_per_weight = degree * statistics[lesser, WORTH] / volume
    lift = (statistics[c, LIFT] * volume_c + statistics[d, LIFT] * volume_d) / volume
    noise = (statistics[c, NOISE] * volume_c + statistics[d, NOISE] * volume_d) / volume
    length = description_length(size, statistics[c, SIZE_LOG_SIZE] + statistics[d, SIZE_LOG_SIZE])
    penalty, total = terms.penalty * length, inner_c + inner_d + weight
    # The global test takes the two communities as parts of the whole graph.
    apart = inner_c * log(1 + lift / volume_c) + inner_d * log(1 + lift / volume_d)
    together = total * log(1 + lift / volume)
    # The more noise, the more divisions are as good as this one, and the less it need gain.
    score = (apart - together) * edges_per_weight / (penalty * (1 - noise * noise))
    if score >= APART:
        return score
    # The local test takes their union as a graph of its own.
    share = (inner_c + weight / 2) / total
    expected = share * share + (1 - share) * (1 - share)
    local = likelihood_gain(total * edges_per_weight, 1 - weight / total, expected)
    closeness = _TIE_BREAK * weight / (min(inner_c, inner_d) + weight)
    return max(score, local / penalty) - closeness


@inlined
def _may_merge(statistics: np.ndarray, c: int, d: int, weight: float, terms: MergeTerms) -> bool:
    """Return whether the merger stays within the volume limit (BY_DENSITY), or raises Qov (BY_QOV)."""
    volume = statistics[c, VOLUME] + statistics[d, VOLUME]
    if terms.kind == BY_DENSITY:
        return volume <= terms.most_volume
    mass_c = statistics[c, VOLUME] * (statistics[c, SIZE] - 1)
    mass_d = statistics[d, VOLUME] * (statistics[d, SIZE] - 1)
    mass = volume * (statistics[c, SIZE] + statistics[d, SIZE] - 1)
    return 2 * weight > terms.penalty * (mass * mass - mass_c * mass_c - mass_d * mass_d)
