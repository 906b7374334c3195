"""LPA in memory. The rule is in `algorithms.lpa`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from lpa_spark.algorithms import lpa
from lpa_spark.engines.memory.board import marked
from lpa_spark.engines.memory.graph import as_names
from lpa_spark.engines.memory.hashing import mix_each, name_keys, text_key
from lpa_spark.engines.memory.jit import hot_kernel, inlined
from lpa_spark.engines.memory.lists import EMPTY, Entries, Lists, entries_of
from lpa_spark.engines.memory.loop import Labelling
from lpa_spark.engines.memory.rule import ListRule
from lpa_spark.engines.memory.steps import (
    MOVED,
    Cue,
    Desk,
    Kernels,
    Links,
    draw,
    edges_of,
    following,
    forget,
    hear_first_labels,
    keep_greatest,
    look_ahead,
    store,
)
from lpa_spark.engines.memory.values import read_single_values
from lpa_spark.progress import Round


@inlined
def _must_look(links: Links, lists: Lists, v: int, round: int) -> bool:
    label, moved = lists.place, lists.value
    if label[v] == EMPTY or moved[v] == lpa.PINNED:
        return label[v] == EMPTY
    for e in edges_of(links, v):
        u = links.indices[e]
        if (moved[u] >= round - 1) & (label[u] != label[v]) & (label[u] != EMPTY):
            return True
    return False


@inlined
def _smallest(links: Links, desk: Desk, tied: int) -> int:
    winner = desk.heard[0]
    for i in range(1, tied):
        if links.label_keys[desk.heard[i]] < links.label_keys[winner]:
            winner = desk.heard[i]
    return winner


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
    settings: lpa.Settings,
) -> int:
    while at < len(todo):
        look_ahead(todo, at, links, lists, into, desk, False)
        v = todo[at]
        desk.flags[v] = 0
        count = hear_first_labels(links, lists, desk, v) if _must_look(links, lists, v, cue.round) else 0
        if count:
            own = lists.place[v]
            tied = keep_greatest(desk, count, desk.sums)
            if settings.smallest_on_tie:
                label = _smallest(links, desk, tied)
            elif settings.keep_on_tie and own >= 0 and desk.sums[own] == desk.sums[desk.heard[0]]:
                label = own
            else:
                label = draw(links, desk, tied, links.keys[v], cue.lot_salt)
            forget(desk, count)
            if label != own:
                desk.pairs[0, 0], desk.pairs[0, 1] = label, cue.round
                store(lists, into, desk, v, 1, 0)
        at = following(at, queue)
    return at


@hot_kernel
def _wake(todo: np.ndarray, links: Links, lists: Lists, flags: np.ndarray, due: np.ndarray) -> None:
    """Mark each vertex that moved, and its neighbours with other labels, for this round and the next."""
    for v in todo:
        if flags[v] & MOVED:
            due[v] = 2
            for e in edges_of(links, v):
                u = links.indices[e]
                due[u] |= 2 * (lists.place[u] != lists.place[v])


class LpaRule(ListRule):
    options: lpa.LpaOptions
    course: lpa.LpaCourse
    kernels = Kernels(update)

    def begin(self) -> None:
        self.course = lpa.LpaCourse(self.options, warm=self.start is not None)
        self._names: pa.Array | None = None
        self._first = self._seeded() if self.options.seeds is not None else self.first_labels(0)
        if self.options.is_ldbc:
            self._names = self.graph.names
            if not pa.types.is_signed_integer(self._names.type):
                raise lpa.needs_integer_names()
            self._first.label_keys = self._names.to_numpy().astype(np.int64)
        self.set_board(self._first)

    def set_board(self, start: Labelling) -> None:
        super().set_board(start)
        self._due = np.ones(self.graph.n, np.uint8)

    def _seeded(self) -> Labelling:
        seeds = read_single_values(self.options.seeds, "--seeds")
        seeds = seeds.assign(position=self.graph.positions(seeds["vertex"]))
        known = seeds[seeds["position"] >= 0].sort_values("position")
        lpa.report_seeds(self.progress, len(known), len(seeds) - len(known))
        labels, names = pd.factorize(known["value"])
        self._names = as_names(names.to_series())
        values = np.full(len(known), lpa.PINNED if self.options.pinned else 0)
        return Labelling(Entries(known["position"].to_numpy(), labels, values), name_keys(self._names))

    def candidates(self) -> np.ndarray:
        return marked(self._due)

    def after(self, todo: np.ndarray) -> None:
        _wake(todo, self.board.links, self.board.lists, self.board.flags, self._due)

    def step(self, round: int) -> Round:
        propagation = self.course.propagation
        outcome = super().step(round)
        self._due >>= 1
        if self.course.propagation != propagation:
            self._next_propagation()
        return outcome

    def _next_propagation(self) -> None:
        entries = entries_of(self.board.lists)
        solution = self.board.links.label_keys[entries.label]
        if not self.course.is_folding:
            self._aggregate = solution
            self.set_board(self._first)
            return
        pairs = mix_each(mix_each(np.array([text_key(lpa.PAIR_SALT)]), self._aggregate), solution)
        labels, keys = pd.factorize(pairs)
        self.set_board(Labelling(Entries(entries.vertex, labels, np.zeros_like(labels)), keys))

    def labellings(self) -> Iterator[Labelling]:
        label, keys, names = self.board.lists.place.copy(), self.board.links.label_keys, self._names
        if self.options.seeds is not None and names is not None:
            silent = np.flatnonzero(label == EMPTY)
            lpa.report_unreached(len(silent))
            label[silent] = len(keys) + np.arange(len(silent))
            own = mix_each(np.array([text_key(lpa.UNREACHED_SALT)]), self.graph.keys[silent])
            keys, names = (
                np.concatenate([keys, own]),
                pa.concat_arrays([names, pa.nulls(len(own), names.type)]),
            )
        yield Labelling(Entries(self.board.everyone, label, np.ones_like(label)), keys, names)
