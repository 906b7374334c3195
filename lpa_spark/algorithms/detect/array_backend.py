"""Implements the steps of `backend` on arrays, for a graph that one process holds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lpa_spark.algorithms.detect.backend import Division, Regrouping, RoundTotals, Selection
from lpa_spark.algorithms.detect.kernels import merging, model, splitting, subgraphs
from lpa_spark.algorithms.detect.kernels.arrays import (
    ONE,
    CsrGraph,
    LabelSets,
    LabelTotals,
    build_label_sets,
    map_ranges,
)
from lpa_spark.algorithms.detect.kernels.overlap import ChanceTerms, surpluses
from lpa_spark.algorithms.detect.kernels.sampling import DrawParameters
from lpa_spark.algorithms.detect.kernels.waves import WAVES, listen
from lpa_spark.algorithms.kernels.components import components
from lpa_spark.core.compiling.jit import kernel, run_parallel, thread_count, using_threads
from lpa_spark.core.rows import row_starts

_MOST_COUNTERS = 4
"""At most this many threads sum the totals, since each needs a table of all labels."""
_VOLUME, _SIZE, _DEGREE, _CUT = range(4)
"""These are the `LabelTotals` that sum over a label's members."""
_BATCH_ARCS = 10_000_000
"""Communities are divided in batches of about this many arcs, which bounds the memory for their copy."""


@dataclass(frozen=True)
class ArrayState:
    """Holds a cover together with its sums."""

    cover: LabelSets
    cut_shares: np.ndarray
    """This is each vertex's `Listeners.cut_share` from its latest draw."""
    totals: LabelTotals
    statistics: RoundTotals


class ArrayBackend:
    """Runs each step on all threads. Its votes are the covers of the voting rounds."""

    def __init__(self, graph: CsrGraph, vertices: int) -> None:
        self._graph = graph
        self.vertices, self.edges, self.volume = vertices, len(graph.indices) // 2, int(graph.volumes.sum())
        self._component, self._component_keys = pd.factorize(find_pieces(graph), sort=True)
        self.components = len(self._component_keys)
        self._degrees = np.diff(graph.indptr)
        self._informative = self._degrees >= model.LEAST_INFORMATIVE_DEGREE
        self._largest = int(np.bincount(self._component, minlength=1).argmax())
        self._outlying = np.flatnonzero(self._component != self._largest)
        """These are the vertices outside the largest component."""

    def summarise(self, cover: LabelSets, before: ArrayState | None = None) -> ArrayState:
        """Return the cover with its totals and statistics, which count the changes since `before`."""
        if before is not None:
            return self._summarise(cover, before.cover, before.cut_shares, model.Residuals())
        cut_shares = np.full(len(self._graph.keys), int(model.FIRST_NOISE * ONE), np.int32)
        return self._summarise(cover, cover, cut_shares, model.Residuals())

    def _summarise(
        self, cover: LabelSets, earlier: LabelSets, cut_shares: np.ndarray, residuals: model.Residuals
    ) -> ArrayState:
        graph = self._graph
        with using_threads(min(thread_count(), _MOST_COUNTERS)):
            parts = map_ranges(sum_totals, graph.indptr, graph, earlier, cover, cut_shares)
        tables, changes = zip(*parts, strict=True)
        sums = sum(tables[1:], tables[0])
        if 2 * np.count_nonzero(sums[:, _SIZE]) < len(cover.keys):
            cover, sums = _drop_unused_labels(cover, sums)
        sizes = sums[:, _SIZE]
        homes = self._find_homes(cover, sizes)
        totals = LabelTotals(*_add_component_totals(sums, model.size_priors(sizes), homes, self.components))
        labels_per_vertex = np.diff(cover.starts)
        statistics = RoundTotals(
            sizes=histogram(totals.size),
            counts=histogram(labels_per_vertex),
            informative_counts=histogram(np.where(self._informative, labels_per_vertex, 0)),
            residuals=residuals,
            changed=sum(changes),
        )
        return ArrayState(cover, cut_shares, totals, statistics)

    def _find_homes(self, cover: LabelSets, sizes: np.ndarray) -> np.ndarray:
        """Return the first component that has each label, or their number if none has.

        Only the vertices outside the largest component are visited. A label's other members are inside it.
        """
        first = cover.starts[self._outlying]
        lengths = cover.starts[self._outlying + 1] - first
        starts = row_starts(lengths)
        labels = cover.labels[np.repeat(first - starts[:-1], lengths) + np.arange(starts[-1])]
        homes = np.where(np.bincount(labels, minlength=len(sizes)) < sizes, self._largest, self.components)
        np.minimum.at(homes, labels, np.repeat(self._component[self._outlying], lengths))
        return homes

    def statistics(self, state: ArrayState) -> RoundTotals:
        return state.statistics

    def listen(self, state: ArrayState, params: DrawParameters) -> ArrayState:
        cover, fitted = state.cover, model.fit_labels(state.totals, params.correlation)
        cut_shares = state.cut_shares.copy()
        excess = most_excess = 0
        for wave in range(WAVES):
            cover, listeners = listen(self._graph, cover, state.totals, fitted, params, wave)
            cut_shares[listeners.vertex] = listeners.cut_share
            excess += int(listeners.excess.sum())
            most_excess += int(listeners.most_excess.sum())
        if params.greedy:
            return self.summarise(cover, state)
        residuals = model.Residuals(
            cut=int(self._degrees @ cut_shares), excess=excess, most_excess=most_excess
        )
        return self._summarise(cover, state.cover, cut_shares, residuals)

    def merge(self, state: ArrayState, terms: merging.MergeTerms) -> ArrayState:
        labels, partner = np.arange(len(state.cover.keys)), self._choose_partners(state, terms)
        # Of two labels that point to each other, the lesser stays where it is.
        stays = (partner[partner] == labels) & (labels < partner)
        partner = np.where(stays, labels, partner)
        partner_stays = partner[partner] == partner
        return self._relabel(state, np.where(partner_stays, partner, labels))

    def _choose_partners(self, state: ArrayState, terms: merging.MergeTerms) -> np.ndarray:
        """Return the label that each label would most like to merge with, or else itself."""
        linked, parts = merging.link_in_parts(self._graph, state.cover, both_ways=False)
        inner = np.zeros(len(linked))
        for links in parts:
            loops = np.flatnonzero(links.label == links.other)
            inner[links.label[loops]] = links.weight[loops]
        totals = LabelTotals(*(total[linked] for total in state.totals))
        statistics = merging.describe_labels(inner, totals, terms)
        calls = [(links, statistics, terms, linked) for links in parts]
        # Each part of the links gives a row of choices. The least score wins, and then the least partner.
        scores, partners = map(np.array, zip(*run_parallel(merging.choose_partners, calls), strict=True))
        partner = np.arange(len(state.cover.keys))
        partner[linked] = np.where(scores == scores.min(axis=0), partners, len(partner)).min(axis=0)
        return partner

    def _relabel(self, state: ArrayState, target: np.ndarray) -> ArrayState:
        """Replace each label by its `target`."""
        cover = state.cover
        return self.summarise(build_label_sets(cover.starts, target[cover.labels], cover.keys), state)

    def split(self, state: ArrayState, selection: Selection, terms: splitting.SplitTerms) -> ArrayState:
        cover, wanted = state.cover, selection(state.totals)
        if wanted.any():
            cover = subgraphs.split_cover(self._graph, cover, wanted, terms)
        return self.summarise(cover, state)

    def divide(self, state: ArrayState, selection: Selection, division: Division) -> ArrayState:
        graph, cover, wanted = self._graph, state.cover, selection(state.totals)
        if not wanted.any():
            return self.summarise(cover, state)
        batch_of_label = np.cumsum(np.where(wanted, state.totals.degree // ONE, 0)) // _BATCH_ARCS
        batches = [
            division(subgraphs.inner_arcs(graph, cover, wanted & (batch_of_label == batch)))
            for batch in np.unique(batch_of_label[wanted])
        ]
        moves = subgraphs.Moves(*map(np.concatenate, zip(*batches, strict=True)))
        moved = cover.find(pd.Index(graph.keys).get_indexer(moves.vertex), moves.label)
        return self.summarise(subgraphs.move_memberships(cover, moved, moves.target), state)

    def regroup(self, state: ArrayState, most_links: int, regrouping: Regrouping) -> list[ArrayState] | None:
        label, other, weight = merging.link_communities(self._graph, state.cover)
        if np.count_nonzero(label < other) > most_links:
            return None
        between = label != other
        is_linked = np.bincount(label[between]) > 0
        linked = np.flatnonzero(is_linked)
        numbers = np.cumsum(is_linked) - 1  # This is each linked label's position in `linked`.
        links = merging.CommunityLinks(numbers[label[between]], numbers[other[between]], weight[between])
        target, states = np.arange(len(state.cover.keys)), []
        for grouping in regrouping(links, state.totals.volume[linked], state.totals.size[linked]):
            target[linked] = linked[grouping]
            states.append(self._relabel(state, target))
        return states

    def collapse(self, state: ArrayState, likeliest: ArrayState, terms: ChanceTerms) -> ArrayState:
        surplus, cover = np.zeros(self.components, np.int64), state.cover
        np.add.at(surplus, self._component, surpluses(self._graph, likeliest.cover, likeliest.totals, terms))
        component = self._component[cover.holders]
        moved = np.flatnonzero(surplus[component] <= 0)
        keys = self._component_keys[component[moved]]
        return self.summarise(subgraphs.move_memberships(cover, moved, keys), state)

    def vote(self, votes: list[LabelSets] | None, state: ArrayState) -> list[LabelSets]:
        return [*(votes or []), state.cover]

    def take_majority(self, votes: list[LabelSets], quorum: int, state: ArrayState) -> ArrayState:
        keys = votes[0].keys  # Voting rounds make no new labels.
        cast = np.concatenate([np.searchsorted(keys, cover.keys)[cover.labels] for cover in votes])
        offsets = row_starts(np.array([len(cover.labels) for cover in votes]))
        starts = np.column_stack([cover.starts for cover in votes]) + offsets[:-1]
        elected_starts, elected = _count_votes(starts, cast, len(keys), quorum)
        return self.summarise(build_label_sets(elected_starts, elected, keys), state)


def find_pieces(graph: CsrGraph) -> np.ndarray:
    """Return the least key that these edges connect each vertex to. In a whole graph it names the component.

    An edge between two blocks counts in the one that has the end with the lesser key.
    """
    each = np.arange(len(graph.keys) + 1)
    first = components(graph.indptr, graph.indices, each, np.zeros_like(each[1:]))  # All have one label.
    least = graph.keys.copy()
    np.minimum.at(least, first, graph.keys)
    return least[first]


def _drop_unused_labels(cover: LabelSets, sums: np.ndarray) -> tuple[LabelSets, np.ndarray]:
    """Drop the labels that nobody has. Most die early, and the rest's totals fit the processor's cache."""
    used = sums[:, _SIZE] > 0
    labels = (np.cumsum(used, dtype=np.int32) - 1)[cover.labels]
    return LabelSets(cover.starts, labels, cover.keys[used]), sums[used]


def histogram(values: np.ndarray) -> dict[int, int]:
    """Return how often each value other than zero occurs."""
    counts = np.bincount(values)
    return {int(value): int(counts[value]) for value in np.flatnonzero(counts) if value}


@kernel
def sum_totals(
    first: int, last: int, graph: CsrGraph, old: LabelSets, cover: LabelSets, cut_shares: np.ndarray
) -> tuple[np.ndarray, int]:
    """Return these vertices' part of each label's sums, and how many of them have changed."""
    totals = np.zeros((len(cover.keys), 4), np.int64)
    changed, same_keys = 0, old.keys is cover.keys
    for v in range(first, last):
        count = cover.starts[v + 1] - cover.starts[v]
        volume_share, degree_share = graph.volumes[v], (graph.indptr[v + 1] - graph.indptr[v]) * ONE
        if count > 1:
            volume_share, degree_share = volume_share // count, degree_share // count
        same = count == old.starts[v + 1] - old.starts[v]
        for i in range(count):
            label = cover.labels[cover.starts[v] + i]
            totals[label, _VOLUME] += volume_share
            totals[label, _SIZE] += 1
            totals[label, _DEGREE] += degree_share
            totals[label, _CUT] += int(volume_share * (cut_shares[v] / ONE))
            earlier = old.labels[old.starts[v] + i * same]  # Once they differ, stay within the old labels.
            same &= earlier == label if same_keys else old.keys[earlier] == cover.keys[label]
        changed += not same
    return totals, changed


@kernel
def _add_component_totals(sums: np.ndarray, priors: np.ndarray, home: np.ndarray, count: int) -> np.ndarray:
    """Return a row for each field of `LabelTotals`. Each label's `home` is one of `count` components."""
    wholes = np.zeros((count + 1, 5), np.int64)
    for label in range(len(sums)):
        volume, size, cut = sums[label, _VOLUME], sums[label, _SIZE], sums[label, _CUT]
        for column, value in enumerate((volume, size, cut, int(cut * (cut / (volume + 1))), priors[label])):
            wholes[home[label], column] += value
    own = sums.shape[1]
    totals = np.empty((own + wholes.shape[1], len(sums)), np.int64)
    for row in range(len(totals)):
        for label in range(len(sums)):
            totals[row, label] = sums[label, row] if row < own else wholes[home[label], row - own]
    return totals


@kernel
def _count_votes(
    starts: np.ndarray, cast: np.ndarray, labels: int, quorum: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the starts and labels for `Backend.take_majority`. `starts` has a column for each round."""
    votes, used = np.zeros(labels, np.int32), 0
    new_starts, elected = np.zeros(len(starts), np.int32), np.empty(len(cast), np.int32)
    for v in range(len(starts) - 1):
        # Count the votes, and list each of the vertex's labels once.
        stop = used
        for round in range(starts.shape[1]):
            for at in range(starts[v, round], starts[v + 1, round]):
                elected[stop] = cast[at]
                stop += votes[cast[at]] == 0
                votes[cast[at]] += 1
        # Find the least of the labels with most votes.
        best = elected[used]
        for at in range(used, stop):
            if (votes[elected[at]], best) > (votes[best], elected[at]):
                best = elected[at]
        # Keep that one and those with a quorum.
        for at in range(used, stop):
            label = elected[used] = elected[at]
            used += votes[label] >= quorum or label == best
            votes[label] = 0
        new_starts[v + 1] = used
    return new_starts, elected[:used]
