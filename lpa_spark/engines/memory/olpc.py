"""OLPC in memory. The rule is in `algorithms.olpc`."""

from collections.abc import Iterator

import numpy as np

from lpa_spark.algorithms import olpc
from lpa_spark.engines.memory.board import marked
from lpa_spark.engines.memory.jit import hot_kernel, inlined
from lpa_spark.engines.memory.lists import Entries, Lists, copy_out, entries_of, entry, size_of
from lpa_spark.engines.memory.loop import Labelling
from lpa_spark.engines.memory.rule import ListRule
from lpa_spark.engines.memory.steps import (
    FROZEN,
    Cue,
    Desk,
    Kernels,
    Links,
    draw,
    following,
    forget,
    hear_first_labels,
    keep_greatest,
    look_ahead,
    store,
)


@inlined
def _is_frozen(pairs: np.ndarray, size: int, history: int) -> bool:
    same = 0
    for i in range(size):
        same += pairs[i, 0] == pairs[0, 0]
    return same == history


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
    history: int,
) -> int:
    while at < len(todo):
        look_ahead(todo, at, links, lists, into, desk, False)
        v = todo[at]
        # A block on Spark keeps no flags between turns, so it offers its frozen vertices too.
        frozen = _is_frozen(desk.pairs, copy_out(lists, v, desk.pairs), history)
        count = 0 if frozen else hear_first_labels(links, lists, desk, v)
        desk.flags[v] = 0 if count else FROZEN
        if count:
            label = draw(links, desk, keep_greatest(desk, count, desk.sums), links.keys[v], cue.lot_salt)
            forget(desk, count)
            size = min(size_of(lists, v) + 1, history)
            desk.pairs[0, 0], desk.pairs[0, 1] = label, 1
            for i in range(1, size):
                desk.pairs[i, 0], desk.pairs[i, 1] = entry(lists, v, i - 1)
            if not store(lists, into, desk, v, size, FROZEN * _is_frozen(desk.pairs, size, history)):
                break
        at = following(at, queue)
    return at


class OlpcRule(ListRule):
    options: olpc.OlpcOptions
    kernels = Kernels(update)

    def begin(self) -> None:
        self.course = olpc.OlpcCourse(self.options)
        self.set_board(self.first_labels(1))

    def candidates(self) -> np.ndarray:
        return marked(~self.board.flags & FROZEN)

    def labellings(self) -> Iterator[Labelling]:
        history, label_keys = entries_of(self.board.lists), self.board.links.label_keys
        pairs, count = np.unique(history.vertex.astype(np.int64) << 32 | history.label, return_counts=True)
        yield Labelling(Entries(pairs >> 32, pairs & 0xFFFFFFFF, count), label_keys)
