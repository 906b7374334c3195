"""What the rules that work on label lists have in common."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from lpa_spark.algorithms.base import Course, Tally, Turn
from lpa_spark.engines.memory.board import Board, shares_of
from lpa_spark.engines.memory.graph import Graph
from lpa_spark.engines.memory.jit import hot_kernel
from lpa_spark.engines.memory.lists import Entries, entries_of
from lpa_spark.engines.memory.loop import Labelling, Rule
from lpa_spark.engines.memory.steps import DIFFERS, MOVED, Kernels, Links
from lpa_spark.progress import Round


class ListRule(Rule):
    kernels: ClassVar[Kernels]
    course: Course
    modes: np.ndarray | None = None
    kind_of_board: type[Board] = Board

    def set_board(self, start: Labelling) -> None:
        graph = self.graph
        shares = shares_of(graph.indptr, graph.weights)
        ranks = self.label_ranks(start.label_keys)
        links = Links(graph.indptr, graph.indices, shares, graph.keys, start.label_keys, ranks)
        self.board = self.kind_of_board(
            links, start.entries, self.kernels, self.course.counts_whole_list, self.modes
        )
        self._least = self.board.lists.holders.copy()
        self._labels = int(np.count_nonzero(self._least))

    def label_ranks(self, label_keys: np.ndarray) -> np.ndarray:
        return np.empty(0, np.int64)

    def first_labels(self, value: int) -> Labelling:
        """One label each: the vertex's own, or its strongest in the earlier result."""
        if self.start is None:
            return own_labels(self.graph, value)
        vertex, label, strength = self.start.entries
        order = np.lexsort((self.start.label_keys[label], -strength, vertex))
        strongest = order[first_of_each(vertex)]
        values = np.full(len(strongest), value, np.int32)
        return Labelling(Entries(vertex[strongest], label[strongest], values), self.start.label_keys)

    def candidates(self) -> np.ndarray:
        """The vertices whose lists could change. The others are skipped."""
        return self.board.everyone

    def play(self, turn: Turn) -> int:
        """Play a turn, and count the vertices that changed."""
        todo = self.board.taking_part(turn, self.candidates())
        self.board.take(turn, todo)
        return count_changed(self.board.flags[todo], self.course.counts_whole_list)

    def step(self, round: int) -> Round:
        tally = self._tally(sum(self.play(turn) for turn in self.course.turns(round)))
        return Round(tally.labels, tally.changed, self.course.judge(round, tally))

    def _tally(self, changed: int) -> Tally:
        labels, holders, fell = _count(self.board.lists.holders, self._least)
        shrank, self._labels = labels != self._labels, labels
        if shrank:
            self._least[:] = self.board.lists.holders
        return Tally(labels, holders, changed, shrank or fell)

    def labellings(self) -> Iterator[Labelling]:
        yield Labelling(entries_of(self.board.lists), self.board.links.label_keys)


def own_labels(graph: Graph, value: int) -> Labelling:
    everyone = np.arange(graph.n, dtype=np.int32)
    return Labelling(Entries(everyone, everyone, np.full(graph.n, value, np.int32)), graph.keys)


def count_changed(flags: np.ndarray, whole_list: bool) -> int:
    return int(np.count_nonzero(flags & (DIFFERS if whole_list else MOVED)))


def first_of_each(vertex: np.ndarray) -> np.ndarray:
    """Where each run of equal values starts."""
    return np.flatnonzero(np.diff(vertex, prepend=-1))


@hot_kernel
def _count(holders: np.ndarray, least: np.ndarray) -> tuple[int, int, bool]:
    labels = total = fallen = 0
    for label in range(len(holders)):
        labels += holders[label] > 0
        total += holders[label]
        fallen += holders[label] < least[label]
        least[label] = min(least[label], holders[label])
    return labels, total, fallen > 0
