"""SLPA in memory. The rule is in `algorithms.slpa`."""

from collections.abc import Iterator

import numpy as np

from lpa_spark.algorithms import slpa
from lpa_spark.algorithms.base import SCALE
from lpa_spark.engines.memory.hashing import below, mix, mix_each, text_key
from lpa_spark.engines.memory.jit import hot_kernel, inlined
from lpa_spark.engines.memory.lists import Lists, add_to_first, entries_of, entry, first_label, put, size_of
from lpa_spark.engines.memory.loop import Labelling
from lpa_spark.engines.memory.rule import ListRule, first_of_each
from lpa_spark.engines.memory.steps import (
    DIFFERS,
    MOVED,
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
    weighed,
)


@inlined
def _speak(links: Links, lists: Lists, u: int, listener: int) -> int:
    """A label from the vertex's memory, drawn in proportion to its count."""
    place = lists.place[u]
    if place >= 0:
        return place
    rest, row = below(mix(listener, links.keys[u]), lists.pool[-place, 1]), 1 - place
    while rest >= lists.pool[row, 1]:
        rest -= lists.pool[row, 1]
        row += 1
    return lists.pool[row, 0]


@inlined
def _remember(lists: Lists, desk: Desk, v: int, heard: int) -> bool:
    """Add one of `heard` to the vertex's memory, and bring it to the front. False if room is lacking."""
    if heard == first_label(lists, v):
        desk.flags[v] = DIFFERS
        add_to_first(lists, v, 1)
        return True
    desk.flags[v], pairs = DIFFERS | MOVED, desk.pairs
    size = total = 1
    for i in range(size_of(lists, v)):
        label, count = entry(lists, v, i)
        pairs[size, 0], pairs[size, 1] = label, count
        total += count * (label == heard)
        size += label != heard
    pairs[0, 0], pairs[0, 1] = heard, total
    return put(lists, v, pairs, size)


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
    _: int,
) -> int:
    """Unless vertices go one by one, `into` gets only the label heard, and `commit` adds it to the memory."""
    while at < len(todo):
        look_ahead(todo, at, links, lists, into, desk, True)
        v = todo[at]
        desk.flags[v] = count = 0
        listener = mix(cue.speech_salt, links.keys[v])
        for e in edges_of(links, v):
            spoken = _speak(links, lists, links.indices[e], listener)
            count = hear(desk, count, spoken, weighed(links, e, SCALE))
        if count:
            label = draw(links, desk, keep_greatest(desk, count, desk.sums), links.keys[v], cue.lot_salt)
            forget(desk, count)
            if not cue.one_by_one:
                into.place[v], desk.flags[v] = label, DIFFERS
            elif not _remember(into, desk, v, label):
                break
        at = following(at, queue)
    return at


@hot_kernel
def commit(
    todo: np.ndarray, at: int, queue: np.ndarray, links: Links, heard: Lists, into: Lists, desk: Desk
) -> int:
    while at < len(todo):
        v = todo[at]
        if desk.flags[v] and not _remember(into, desk, v, heard.place[v]):
            break
        at = following(at, queue)
    return at


class SlpaRule(ListRule):
    options: slpa.SlpaOptions
    kernels = Kernels(update, commit)

    def begin(self) -> None:
        self.course = slpa.SlpaCourse(self.options)
        self.set_board(self.first_labels(1))

    def labellings(self) -> Iterator[Labelling]:
        memory, label_keys = entries_of(self.board.lists), self.board.links.label_keys
        vertex, label, count = memory
        starts = first_of_each(vertex)
        share = count / np.add.reduceat(count, starts)[vertex]
        lots = mix_each(np.array([text_key(self.options.final_salt)]), self.graph.keys)
        greatest = count == np.maximum.reduceat(count, starts)[vertex]
        lots = np.where(greatest, mix_each(lots[vertex], label_keys[label]), np.iinfo(np.int64).min)
        most_frequent = lots == np.maximum.reduceat(lots, starts)[vertex]
        for threshold in self.options.threshold:
            # If any label passes, the most frequent one does, so it can always be kept.
            yield Labelling(memory.where((share >= threshold) | most_frequent), label_keys)
