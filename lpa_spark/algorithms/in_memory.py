"""A rule runs one algorithm on a graph that this process holds, a round at a time.

`MemoryRule` is what the memory engine's loop calls. `MemoryListRule` has the round that COPRA, LPA, SLPA and
OLPC share, since they all keep a list of labels for each vertex.
"""

from collections.abc import Iterator
from typing import Generic, TypeVar

import numpy as np

from lpa_spark.algorithms.base import AlgorithmOptions, Schedule, Superstep
from lpa_spark.algorithms.kernels.label_state import Changes, LabelState, build_adjacency, count_changes
from lpa_spark.algorithms.kernels.labelling import Labelling
from lpa_spark.algorithms.kernels.lists import Entries, to_entries
from lpa_spark.algorithms.kernels.steps import Kernels
from lpa_spark.algorithms.kernels.stop_state import update_minimum
from lpa_spark.core.graph import Graph
from lpa_spark.core.progress import Progress, Round

OptionsT = TypeVar("OptionsT", bound=AlgorithmOptions)


class MemoryRule(Generic[OptionsT]):
    """This is one run of an algorithm. `start`, if given, is an earlier result that covers every vertex."""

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
    """In a bipartite run, this has each vertex's mode as 1 or 2."""
    state_class: type[LabelState] = LabelState

    def set_state(self, start: Labelling) -> None:
        """Start a propagation from these labels."""
        adjacency = build_adjacency(
            senders=self.graph.senders,
            receivers=self.graph.receivers,
            keys=self.graph.keys,
            label_keys=start.label_keys,
            label_ranks=self.label_ranks(start.label_keys),
        )
        self.state = self.state_class(
            adjacency,
            start.entries,
            self.kernels,
            whole_list=self.schedule.counts_whole_list,
            modes=self.modes,
        )
        self._minimum = self.state.lists.holders.copy()

    def label_ranks(self, label_keys: np.ndarray) -> np.ndarray:
        """Return the rank of each label, if the algorithm breaks ties by one."""
        return np.empty(0, np.int64)

    def first_labels(self, value: int) -> Labelling:
        """Return one label with this value for each vertex: its own, or its strongest in `start`."""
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

    def run_superstep(self, superstep: Superstep) -> Changes:
        """Run a superstep, and count the vertices that changed and those that moved."""
        active = self.state.active_vertices(superstep, self.candidates())
        self.state.run_superstep(superstep, active)
        return count_changes(self.state.flags[active], self.schedule.counts_whole_list)

    def step(self, round: int) -> Round:
        changed = moved = 0
        for superstep in self.schedule.supersteps(round):
            changes = self.run_superstep(superstep)
            changed += changes.changed
            moved += changes.moved
        statistics = update_minimum(self._minimum, self.state.lists.holders, changed, moved)
        stop = self.schedule.stop_reason(round, statistics)
        return Round(labels=statistics.labels, changed=changed, stop=stop, moved=moved)

    def labellings(self) -> Iterator[Labelling]:
        yield Labelling(to_entries(self.state.lists), self.state.adjacency.label_keys)


def own_labels(graph: Graph, value: int) -> Labelling:
    """Return the labelling in which each vertex holds its own label."""
    everyone = np.arange(graph.n, dtype=np.int32)
    entries = Entries(vertex=everyone, label=everyone, value=np.full(graph.n, value, np.int32))
    return Labelling(entries, label_keys=graph.keys)


def run_starts(vertex: np.ndarray) -> np.ndarray:
    """Return where each vertex's rows start, given the ascending column `Entries.vertex`."""
    return np.flatnonzero(np.diff(vertex, prepend=-1))
