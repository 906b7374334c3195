"""COPRA in memory. The rule is in `algorithms.copra`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from lpa_spark.algorithms import copra
from lpa_spark.algorithms.base import SCALE, Turn
from lpa_spark.engines.memory.frontier import DUE, FrontierBoard, difference, record
from lpa_spark.engines.memory.graph import SOURCE, TARGET, Graph
from lpa_spark.engines.memory.jit import hot_kernel, inlined
from lpa_spark.engines.memory.lists import Lists, copy_out, entry, first_label, rows_at, size_of
from lpa_spark.engines.memory.loop import Labelling
from lpa_spark.engines.memory.rough_cores import rough_core_labels
from lpa_spark.engines.memory.rule import ListRule, count_changed, own_labels
from lpa_spark.engines.memory.steps import (
    Cue,
    Desk,
    Kernels,
    Links,
    draw,
    edges_of,
    following,
    forget,
    hear,
    keep_greatest,
    look_ahead,
    store,
    weighed,
)
from lpa_spark.engines.memory.values import read_single_values


@inlined
def _hear_lists(links: Links, lists: Lists, desk: Desk, v: int) -> tuple[int, int]:
    """Sum the neighbours' coefficients. Returns the number of labels and the total."""
    count = total = 0
    for e in edges_of(links, v):
        place, whole = lists.place[links.indices[e]], weighed(links, e, SCALE)
        total += whole
        if place >= 0:
            count = hear(desk, count, place, whole)
        else:
            for row in rows_at(lists, place):
                count = hear(desk, count, lists.pool[row, 0], weighed(links, e, lists.pool[row, 1]))
    return count, total


@inlined
def _keep_above(desk: Desk, count: int, bar: int, factor: float) -> int:
    """Put the labels that reach the bar in the desk's pairs, in order and normalised."""
    size = kept = 0
    for i in range(count):
        label = desk.heard[i]
        passes = desk.sums[label] * factor >= bar
        desk.pairs[size, 0] = label
        size += passes
        kept += desk.sums[label] * passes
    if size <= 1:
        desk.pairs[0, 1] = SCALE
        return size
    for i in range(1, size):
        label, at = desk.pairs[i, 0], i
        while at and desk.pairs[at - 1, 0] > label:
            desk.pairs[at, 0] = desk.pairs[at - 1, 0]
            at -= 1
        desk.pairs[at, 0] = label
    for i in range(size):
        desk.pairs[i, 1] = max(1, int(desk.sums[desk.pairs[i, 0]] / kept * SCALE + 0.5))
    return size


@inlined
def _best_connected(links: Links, lists: Lists, desk: Desk, v: int, count: int) -> int:
    """COPRA-CD's order: most neighbours, then greatest sum, then greatest degree of the first owner."""
    for e in edges_of(links, v):
        for i in range(size_of(lists, links.indices[e])):
            desk.voters[entry(lists, links.indices[e], i)[0]] += 1
    tied = keep_greatest(desk, count, desk.voters)
    for i in range(count):
        desk.voters[desk.heard[i]] = 0
    return keep_greatest(desk, keep_greatest(desk, tied, desk.sums), links.label_ranks)


@inlined
def _still_fits(lists: Lists, desk: Desk, v: int, count: int, bar: int, factor: float) -> bool:
    """See `Settings.warm`."""
    weakest, strongest, rival = desk.sums[first_label(lists, v)], 0, 0
    for i in range(size_of(lists, v)):
        own = entry(lists, v, i)[0]
        weakest, strongest = min(weakest, desk.sums[own]), max(strongest, desk.sums[own])
        desk.voters[own] = 1
    for i in range(count):
        rival = max(rival, desk.sums[desk.heard[i]] * (1 - desk.voters[desk.heard[i]]))
    for i in range(size_of(lists, v)):
        desk.voters[entry(lists, v, i)[0]] = 0
    supported = 2 * weakest * factor >= bar or 2 * weakest >= strongest
    return supported and rival <= strongest and rival * factor < 2 * bar


@inlined
def _slack(desk: Desk, count: int, bar: int, settings: copra.Settings) -> int:
    """How far any sum can move while the one label in the desk's pairs stays the only one."""
    label, second = desk.pairs[0, 0], 0
    for i in range(count):
        second = max(second, desk.sums[desk.heard[i]] * (desk.heard[i] != label))
    first, threshold = desk.sums[label], int(bar / settings.factor)
    lead = first - threshold if settings.by_connection else (first - second) // 2
    return 0 if settings.relative else max(0, min(lead, threshold - second) - 2)


@hot_kernel
def update(
    todo: np.ndarray,
    at: int,
    queue: np.ndarray,
    links: Links,
    lists: Lists,
    into: Lists,
    desk: Desk,
    cue: Cue,
    settings: copra.Settings,
) -> int:
    while at < len(todo):
        look_ahead(todo, at, links, lists, into, desk, True)
        v = todo[at]
        count, bar = _hear_lists(links, lists, desk, v)
        size, slack = 1, 0
        if settings.relative and count:
            keep_greatest(desk, count, desk.sums)
            bar = desk.sums[desk.heard[0]]
        if count == 0 or (settings.warm and _still_fits(lists, desk, v, count, bar, settings.factor)):
            size = copy_out(lists, v, desk.pairs)
        elif count == 1:
            desk.pairs[0, 0], desk.pairs[0, 1] = desk.heard[0], SCALE
        else:
            size = _keep_above(desk, count, bar, settings.factor)
        if size == 0:
            if settings.by_connection:
                tied, key = _best_connected(links, lists, desk, v, count), 0
            else:
                tied, key = keep_greatest(desk, count, desk.sums), links.keys[v]
            desk.pairs[0, 0], desk.pairs[0, 1] = draw(links, desk, tied, key, cue.lot_salt), SCALE
            size, slack = 1, DUE * (tied > 1)
        keeps_frontier = len(desk.pressure) > 0
        if keeps_frontier and size == 1 and slack != DUE:
            slack = _slack(desk, count, bar, settings)
        forget(desk, count)
        moved = difference(into, v, desk.pairs, size) if keeps_frontier else 0
        if not store(lists, into, desk, v, size, 0):
            break
        if keeps_frontier:
            # In a warm run, a vertex also reads its own list.
            record(links, desk, v, cue.round, DUE if settings.warm else slack, moved)
        at = following(at, queue)
    return at


class CopraRule(ListRule):
    options: copra.CopraOptions
    kernels = Kernels(update)

    def begin(self) -> None:
        graph, first_mode = self.graph, 0
        if self.options.has_modes:
            self.modes, self._mode_names = _modes(graph, self.options.modes)
            first = int(np.count_nonzero(self.modes == 1))
            first_mode = copra.smaller_mode(first, graph.n - first)
        self.course = copra.CopraCourse(self.options, self.start is not None, first_mode)
        if self.options.update == "sync" and not first_mode:
            self.kind_of_board = FrontierBoard
        if self.start is None and self.options.start == "rough-cores":
            self.set_board(Labelling(rough_core_labels(graph.indptr, graph.indices, graph.keys), graph.keys))
        else:
            self.set_board(self.start or own_labels(graph, SCALE))

    def label_ranks(self, label_keys: np.ndarray) -> np.ndarray:
        if not self.options.by_connection:
            return super().label_ranks(label_keys)
        owners = pd.Index(self.graph.keys).get_indexer(label_keys)
        return np.where(owners < 0, 0, self.graph.degrees[owners])

    def play(self, turn: Turn) -> int:
        if not isinstance(self.board, FrontierBoard):
            return super().play(turn)
        self.board.swing(turn)
        # A vertex that was skipped keeps its flag: it is still between the same two lists.
        return count_changed(self.board.flags, whole_list=True)

    def labellings(self) -> Iterator[Labelling]:
        for labelling in super().labellings():
            yield (
                labelling
                if self.modes is None
                else replace(labelling, modes=self._mode_names[self.modes - 1])
            )


def _modes(graph: Graph, given: object) -> tuple[np.ndarray, np.ndarray]:
    """Each vertex's mode as 1 or 2, and what the user calls the two."""
    if given is not None:
        pairs = read_single_values(given, "--modes")
        codes, names = pd.factorize(pairs["value"], sort=True)
        if len(names) != 2:
            raise copra.not_two_modes(names.tolist())
        positions = graph.positions(pairs["vertex"])
        modes = np.zeros(graph.n, np.int8)
        modes[positions[positions >= 0]] = codes[positions >= 0] + 1
        if not modes.all():
            raise copra.without_mode(graph.names[int(modes.argmin())].as_py())
        return modes, names.to_numpy()
    if graph.modes is not None:
        return graph.modes, np.array([1, 2])
    if (graph.columns == SOURCE | TARGET).any():
        raise copra.not_bipartite(graph.names[int(graph.columns.argmax())].as_py())
    return np.where(graph.columns == TARGET, 2, 1).astype(np.int8), np.array([1, 2])
