"""The steps of `engines.detect.board` on arrays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lpa_spark.engines.detect import merge, split
from lpa_spark.engines.detect.arrays import ONE, Cover, Net, Totals, cover_of
from lpa_spark.engines.detect.board import Census, Regrouping
from lpa_spark.engines.detect.listen import WAVES, Cue, listen
from lpa_spark.engines.detect.overlap import fits
from lpa_spark.engines.memory.jit import kernel


@dataclass(frozen=True)
class Held:
    cover: Cover
    totals: Totals
    census: Census


class MemoryBoard:
    """Its votes are the covers of the voting rounds."""

    def __init__(self, net: Net, vertices: int) -> None:
        self._net, self._n = net, len(net.keys)
        self.vertices, self.edges, self.volume = vertices, len(net.indices) // 2, int(net.volumes.sum())

    def hold(self, cover: Cover, before: Held | None = None, noise: int = 0) -> Held:
        totals = Totals(*_totals(self._net, cover))
        if 2 * np.count_nonzero(totals.size) < len(cover.keys):
            cover, totals = _without_unheld(cover, totals)
        changed = 0 if before is None else _count_changed(before.cover, cover)
        return Held(
            cover, totals, Census(_histogram(totals.size), _histogram(np.diff(cover.starts)), noise, changed)
        )

    def census(self, held: Held) -> Census:
        return held.census

    def listen(self, held: Held, cue: Cue) -> Held:
        cover, total = held.cover, 0
        for wave in range(WAVES):
            cover, noise = listen(self._net, cover, held.totals, cue, wave)
            total += int(np.maximum(noise, 0).sum())
        return self.hold(cover, held, total)

    def merge(self, held: Held, terms: merge.MergeTerms) -> Held:
        links, labels = merge.links_of(self._net, held.cover), np.arange(len(held.cover.keys))
        inner, loops = np.zeros_like(labels), links.label == links.other
        inner[links.label[loops]] = links.weight[loops]
        scores = merge.scores_of(links, np.column_stack([inner, *held.totals]).astype(np.float64), terms)
        partner = _best_partners(links, scores, len(labels))
        partner = np.where((partner[partner] == labels) & (labels < partner), labels, partner)
        return self._joined(held, np.where(partner[partner] == partner, partner, labels))

    def _joined(self, held: Held, target: np.ndarray) -> Held:
        cover = held.cover
        return self.hold(cover_of(cover.holders, target[cover.labels], cover.keys, self._n), held)

    def split(self, held: Held, terms: split.SplitTerms) -> Held:
        cover = held.cover
        vertex, old, new = split.divide(split.inner_arcs(self._net, cover, held.totals), terms)
        labels, vertex = cover.labels.copy(), pd.Index(self._net.keys).get_indexer(vertex)
        moved = np.searchsorted(
            cover.holders << 32 | cover.labels, vertex << 32 | np.searchsorted(cover.keys, old)
        )
        labels[moved] = len(cover.keys) + np.arange(len(new))
        return self.hold(cover_of(cover.holders, labels, np.concatenate([cover.keys, new]), self._n), held)

    def regroup(self, held: Held, most_links: int, regrouping: Regrouping) -> Held | None:
        label, other, weight = merge.links_of(self._net, held.cover)
        if np.count_nonzero(label < other) > most_links:
            return None
        between = label != other
        linked, numbers = np.unique(label[between], return_inverse=True)
        links = merge.Links(numbers, np.searchsorted(linked, other[between]), weight[between])
        target = np.arange(len(held.cover.keys))
        target[linked] = linked[regrouping(links, held.totals.volume[linked], held.totals.size[linked])]
        return self._joined(held, target)

    def fit(self, held: Held, lift: float) -> int:
        return int(fits(self._net, held.cover, held.totals, lift).sum())

    def vote(self, votes: list[Cover] | None, held: Held) -> list[Cover]:
        return [*(votes or []), held.cover]

    def elect(self, votes: list[Cover], quorum: int, held: Held) -> Held:
        keys = votes[0].keys  # Voting rounds make no new labels.
        cast = [cover.holders << 32 | np.searchsorted(keys, cover.keys)[cover.labels] for cover in votes]
        codes, counts = np.unique(np.concatenate(cast), return_counts=True)
        vertex, label = codes >> 32, codes & 0xFFFFFFFF
        merit = counts << 32 | ~label & 0xFFFFFFFF
        best = np.maximum.reduceat(merit, np.flatnonzero(np.diff(vertex, prepend=-1)))
        elected = (counts >= quorum) | (merit == best[vertex])
        return self.hold(cover_of(vertex[elected], label[elected], keys, self._n), held)


def _without_unheld(cover: Cover, totals: Totals) -> tuple[Cover, Totals]:
    """Most labels die early, and the totals of the rest then fit the processor's cache."""
    held = totals.size > 0
    numbers = np.cumsum(held, dtype=np.int32) - 1
    return Cover(cover.starts, numbers[cover.labels], cover.keys[held]), Totals(
        *(total[held] for total in totals)
    )


def _histogram(values: np.ndarray) -> dict[int, int]:
    """Without the zeros."""
    counts = np.bincount(values)
    return {int(value): int(counts[value]) for value in np.flatnonzero(counts) if value}


@kernel
def _totals(net: Net, cover: Cover) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    volume, size, degree = [np.zeros(len(cover.keys), np.int64) for _ in range(3)]
    for v in range(len(net.keys)):
        held = cover.starts[v + 1] - cover.starts[v]
        volume_share, degree_share = net.volumes[v], (net.indptr[v + 1] - net.indptr[v]) * ONE
        if held > 1:
            volume_share, degree_share = volume_share // held, degree_share // held
        for at in range(cover.starts[v], cover.starts[v + 1]):
            volume[cover.labels[at]] += volume_share
            size[cover.labels[at]] += 1
            degree[cover.labels[at]] += degree_share
    return volume, size, degree


@kernel
def _count_changed(old: Cover, new: Cover) -> int:
    changed = 0
    for v in range(len(old.starts) - 1):
        held = old.starts[v + 1] - old.starts[v]
        same = held == new.starts[v + 1] - new.starts[v]
        for i in range(held if same else 0):
            same &= old.keys[old.labels[old.starts[v] + i]] == new.keys[new.labels[new.starts[v] + i]]
        changed += not same
    return changed


@kernel
def _best_partners(links: merge.Links, scores: np.ndarray, labels: int) -> np.ndarray:
    """The least score, and of those the least key. A label that has no partner is its own."""
    partner, best = np.arange(labels), np.full(labels, merge.APART)
    for i in range(len(scores)):
        label, other = links.label[i], links.other[i]
        if scores[i] < merge.APART and (scores[i], other) < (best[label], partner[label]):
            best[label], partner[label] = scores[i], other
    return partner
