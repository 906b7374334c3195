"""SLPA in memory. The rule is in `algorithms.slpa`."""

from collections.abc import Iterator

import numpy as np

from lpa_spark.algorithms import slpa
from lpa_spark.algorithms.base import SCALE
from lpa_spark.engines.memory.hashing import below, mix, mix_each, text_key
from lpa_spark.engines.memory.jit import hot_kernel, inlined
from lpa_spark.engines.memory.lists import SIZE, Lists, entries_of, entry, sum_of_values
from lpa_spark.engines.memory.loop import Labelling
from lpa_spark.engines.memory.rule import ListRule, first_of_each
from lpa_spark.engines.memory.steps import (
    Cue,
    Desk,
    Links,
    draw,
    following,
    forget,
    hear,
    keep_greatest,
    look_ahead,
    store,
    weighed,
)


@inlined
def _speak(lists: Lists, u: int, lot: int) -> int:
    """A label from the vertex's memory, drawn in proportion to its count."""
    place, i = below(lot, sum_of_values(lists, u)), 0
    label, count = entry(lists, u, 0)
    while place >= count:
        place -= count
        i += 1
        label, count = entry(lists, u, i)
    return label


@inlined
def _remember(lists: Lists, v: int, heard: int, pairs: np.ndarray) -> int:
    """The vertex's memory with one more of `heard`, which goes to the front."""
    pairs[0, 0], pairs[0, 1] = heard, 1
    size = 1
    for i in range(lists.head[v, SIZE]):
        label, count = entry(lists, v, i)
        pairs[size, 0], pairs[size, 1] = label, count
        pairs[0, 1] += count * (label == heard)
        size += label != heard
    return size


@hot_kernel
def update(
    todo: np.ndarray,
    at: int,
    stride: int,
    links: Links,
    lists: Lists,
    into: Lists,
    desk: Desk,
    cue: Cue,
    _: int,
) -> int:
    while at < len(todo):
        look_ahead(todo, at, links, lists, desk)
        v = todo[at]
        desk.flags[v] = count = 0
        listener = mix(cue.speech_salt, links.keys[v])
        for e in range(links.indptr[v], links.indptr[v + 1]):
            u = links.indices[e]
            count = hear(
                desk, count, _speak(lists, u, mix(listener, links.keys[u])), weighed(links, e, SCALE)
            )
        if count:
            label = draw(links, desk, keep_greatest(desk, count, desk.sums), links.keys[v], cue.lot_salt)
            forget(desk, count)
            if not store(lists, into, desk, v, _remember(lists, v, label, desk.pairs), 0):
                break
        at = following(at, stride)
    return at


class SlpaRule(ListRule):
    options: slpa.SlpaOptions
    update = staticmethod(update)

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
