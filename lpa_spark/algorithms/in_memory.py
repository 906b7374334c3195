"""COPRA, LPA, SLPA and OLPC work on label lists, and their rules share this base."""

from collections.abc import Iterator
from typing import Generic, TypeVar

import numpy as np

from lpa_spark.algorithms.base import AlgorithmOptions, Schedule, Superstep
from lpa_spark.algorithms.kernels.arguments import Adjacency
from lpa_spark.algorithms.kernels.label_state import LabelState, count_changes, relative_weights
from lpa_spark.algorithms.kernels.labelling import Labelling
from lpa_spark.algorithms.kernels.lists import Entries, to_entries
from lpa_spark.algorithms.kernels.steps import Kernels
from lpa_spark.algorithms.kernels.stop_state import update_minimum
from lpa_spark.core.graph import Graph
from lpa_spark.core.progress import Progress, Round

OptionsT = TypeVar("OptionsT", bound=AlgorithmOptions)


class MemoryRule(Generic[OptionsT]):
    """A rule is one algorithm on this engine. `start` is an earlier result that covers every vertex."""

    def __init__(
        self, graph: Graph, options: OptionsT, progress: Progress, start: Labelling | None = None
    ) -> None:
        self.graph, self.options, self.progress, self.start = graph, options, progress, start

    def begin(self) -> None:
        """Give the vertices their first labels."""
        raise NotImplementedError

    def step(self, round: int) -> Round:
        """Run one round. Rounds are numbered from 1."""
        raise NotImplementedError

    def labellings(self) -> Iterator[Labelling]:
        """Yield the labels as they stand, once for each cover that was asked for."""
        raise NotImplementedError


class MemoryListRule(MemoryRule[OptionsT]):
    """A subclass names its `kernels`. In `begin` it sets `schedule` and calls `set_state`."""

    kernels: Kernels
    schedule: Schedule
    modes: np.ndarray | None = None
    state_class: type[LabelState] = LabelState

    def set_state(self, start: Labelling) -> None:
        """Start a propagation from these labels."""
        (indptr, indices, weights), receivers = self.graph.senders, self.graph.receivers[:2]
        shares = relative_weights(indptr, weights)
        ranks = self.label_ranks(start.label_keys)
        adjacency = Adjacency(indptr, indices, shares, self.graph.keys, start.label_keys, ranks, *receivers)
        self.state = self.state_class(
            adjacency, start.entries, self.kernels, self.schedule.counts_whole_list, self.modes
        )
        self._minimum = self.state.lists.holders.copy()

    def label_ranks(self, label_keys: np.ndarray) -> np.ndarray:
        """Return the rank of each label, if the algorithm breaks ties by one."""
        return np.empty(0, np.int64)

    def first_labels(self, value: int) -> Labelling:
        """Return one label for each vertex: its own, or its strongest in the earlier result."""
        if self.start is None:
            return own_labels(self.graph, value)
        vertex, label, strength = self.start.entries
        order = np.lexsort((self.start.label_keys[label], -strength, vertex))
        strongest = order[run_starts(vertex)]
        values = np.full(len(strongest), value, np.int32)
        return Labelling(Entries(vertex[strongest], label[strongest], values), self.start.label_keys)

    def candidates(self) -> np.ndarray:
        """Return the vertices whose lists could change. The others are skipped."""
        return self.state.all_vertices

    def run_superstep(self, superstep: Superstep) -> tuple[int, int]:
        """Run a superstep, and count the vertices that changed and those that moved."""
        active = self.state.active_vertices(superstep, self.candidates())
        self.state.run_superstep(superstep, active)
        return count_changes(self.state.flags[active], self.schedule.counts_whole_list)

    def step(self, round: int) -> Round:
        counts = [self.run_superstep(superstep) for superstep in self.schedule.supersteps(round)]
        changed, moved = map(sum, zip(*counts, strict=True))
        statistics = update_minimum(self._minimum, self.state.lists.holders, changed, moved)
        return Round(statistics.labels, changed, self.schedule.stop_reason(round, statistics), moved)

    def labellings(self) -> Iterator[Labelling]:
        yield Labelling(to_entries(self.state.lists), self.state.adjacency.label_keys)


def own_labels(graph: Graph, value: int) -> Labelling:
    """Return the labelling in which each vertex holds its own label."""
    everyone = np.arange(graph.n, dtype=np.int32)
    return Labelling(Entries(everyone, everyone, np.full(graph.n, value, np.int32)), graph.keys)


def run_starts(vertex: np.ndarray) -> np.ndarray:
    """Return where each run of equal values starts."""
    return np.flatnonzero(np.diff(vertex, prepend=-1))
