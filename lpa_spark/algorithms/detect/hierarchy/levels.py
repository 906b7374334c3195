"""Derives a cover with a size limit, and the levels around a cover, with the steps of either backend.

A finer level divides labels and a coarser one joins them, so each label lies within one of the next level.
"""

import math
from functools import cache, partial
from typing import Generic

import numpy as np

from lpa_spark.algorithms.detect.backend import Backend, Selection, State, Votes
from lpa_spark.algorithms.detect.hierarchy.coarser import LEAST_RATIO, choose_levels, list_groupings
from lpa_spark.algorithms.detect.hierarchy.dividing import (
    BY_FLOW,
    IF_STRUCTURED,
    TO_FIT,
    DivisionTerms,
    divide,
)
from lpa_spark.algorithms.detect.kernels.arrays import MAX_WEIGHT, LabelTotals
from lpa_spark.algorithms.detect.kernels.merging import BY_DENSITY, CommunityLinks, MergeTerms
from lpa_spark.algorithms.detect.kernels.qov import build_community_graph
from lpa_spark.algorithms.detect.kernels.subgraphs import may_split
from lpa_spark.algorithms.detect.options import DetectOptions
from lpa_spark.core.hashing import text_key

MOST_LEVELS = 6
"""A run gives at most this many covers, which are few enough to look through."""
_CHANCE_PARTS = 2
"""A finer level must add this many more communities, since about one in a hundred divides by chance."""
_CHANCE_SHARE = 0.05
"""Besides any one community, those that divide by chance hold less than this share of the vertices."""
MOST_LINKS = 2_000_000
"""One process groups the communities, and gets at most this many links between them."""


class Hierarchy(Generic[State, Votes]):
    """Applies `--max-size` and `--levels` to the cover that a run has found."""

    def __init__(self, backend: Backend[State, Votes], options: DetectOptions) -> None:
        self._backend, self._options = backend, options
        self._salt = text_key(f"{options.seed}/hierarchy")

    def derive(self, found: State) -> tuple[list[State], int]:
        """Return the covers, finest first, and the place of the default one, which may be `found` itself."""
        if not self._backend.edges:
            return [found], 0
        default = self._limit_size(found)
        if not self._options.levels:
            return [default], 0
        finer = self._find_finer(default)
        coarser = self._find_coarser(default, most=MOST_LEVELS - 1 - len(finer))
        return [*finer, default, *coarser], len(finer)

    def _limit_size(self, state: State) -> State:
        """Return the cover with no connected community above the size limit."""
        backend, most = self._backend, self._options.max_size
        if most is None or max(backend.statistics(state).sizes) <= most:
            return state
        division = partial(
            divide, terms=DivisionTerms(TO_FIT, self._salt, most_size=most, volume=backend.volume)
        )
        limited = backend.divide(state, lambda totals: totals.size > most, division)
        return limited if backend.statistics(limited).changed else state

    def _find_finer(self, default: State) -> list[State]:
        """Return the finer level, if the graph has one.

        The test against rewirings has little power in a small community. So if it divides much more of the
        graph than chance would, the map equation, which finds small groups better, divides all communities.
        """
        statistics = self._backend.statistics
        by_chance = _CHANCE_SHARE * statistics(default).vertices + max(statistics(default).sizes)
        test = cache(partial(self._divide, default, IF_STRUCTURED))
        # Test a sample of the communities first, which takes less time and often settles the question.
        if any(statistics(test(selection)).changed > by_chance for selection in (_is_sampled, may_split)):
            modules = self._divide(default, BY_FLOW, may_split)
            if self._adds_enough(modules, default):
                return [modules]
        return [test(may_split)] if self._adds_enough(test(may_split), default) else []

    def _divide(self, state: State, kind: int, selection: Selection) -> State:
        return self._backend.divide(state, selection, partial(divide, terms=DivisionTerms(kind, self._salt)))

    def _adds_enough(self, finer: State, coarser: State) -> bool:
        return self._count(finer) >= LEAST_RATIO * self._count(coarser) + _CHANCE_PARTS

    def _find_coarser(self, state: State, most: int) -> list[State]:
        """Return up to `most` coarser levels, finest first."""
        backend, most_volume = self._backend, self._backend.volume / self._count(state)
        while (levels := backend.regroup(state, MOST_LINKS, partial(self._search, state, most))) is None:
            # Densely linked communities merge until their graph is small. Mergers know no size limit.
            if self._options.max_size is not None:
                return []
            most_volume *= 2
            state = backend.merge(state, MergeTerms(BY_DENSITY, most_volume=most_volume))
        return levels

    def _search(
        self, state: State, most: int, links: CommunityLinks, volume: np.ndarray, size: np.ndarray
    ) -> list[np.ndarray]:
        """Return, for each coarser level, the community that each linked community joins."""
        if not len(size):
            return []
        backend, graph = self._backend, build_community_graph(links, volume, size)
        whole_volume = backend.volume / MAX_WEIGHT
        groupings = list_groupings(graph, whole_volume, float(self._options.max_size or math.inf), self._salt)
        edges_per_weight = 2 * backend.edges / whole_volume
        dispersion = self._estimate_dispersion(state, int(links.weight.sum()) / MAX_WEIGHT * edges_per_weight)
        levels = choose_levels(groupings, most, observations_per_weight=edges_per_weight / dispersion)
        return [level.representatives for level in levels]

    def _estimate_dispersion(self, state: State, link_arcs: float) -> float:
        """Return by what factor the links vary more than independent edges would.

        A vertex with s labels adds a 2s-th of its degree to each of s (s - 1) arcs between communities. That
        is one piece of evidence however many edges it is worth, so it adds its square to the variance.
        """
        counts = self._backend.statistics(state).counts
        degree = 2 * self._backend.edges / sum(counts.values())
        return 1 + math.fsum(n * (s - 1) * degree * degree / (4 * s) for s, n in counts.items()) / link_arcs

    def _count(self, state: State) -> int:
        return self._backend.statistics(state).labels


def _is_sampled(totals: LabelTotals) -> np.ndarray:
    """Select about a quarter of the communities that may split."""
    return may_split(totals) & (totals.size % 4 == 0)
