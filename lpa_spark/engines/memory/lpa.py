"""LPA in memory. The rule is in `algorithms.lpa`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from lpa_spark.algorithms import lpa
from lpa_spark.algorithms.base import SCALE
from lpa_spark.engines.memory.board import marked
from lpa_spark.engines.memory.graph import as_names
from lpa_spark.engines.memory.hashing import mix_each, name_keys, text_key
from lpa_spark.engines.memory.intrinsics import prefetch
from lpa_spark.engines.memory.jit import hot_kernel, inlined
from lpa_spark.engines.memory.lists import EMPTY, Entries, Lists, entries_of
from lpa_spark.engines.memory.loop import Labelling
from lpa_spark.engines.memory.rule import ListRule
from lpa_spark.engines.memory.steps import (
    Cue,
    Desk,
    Kernels,
    Links,
    draw,
    edges_of,
    first_edges,
    following,
    forget,
    hear_first_labels,
    keep_greatest,
    store,
)
from lpa_spark.engines.memory.values import read_single_values
from lpa_spark.progress import Round

_NOW, _NEXT, _VOTE = 1, 2, 4
"""A vertex's `watch` says whether it is due in this round and the next. Where vertices go one by one, its
higher bits count the votes by which its label is sure to lead."""
_GREATEST_LEAD = 63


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


@inlined
def _choose(
    links: Links, lists: Lists, desk: Desk, v: int, cue: Cue, settings: lpa.Settings
) -> tuple[int, int]:
    """The vertex's new label, and its lead in whole votes, rounded up."""
    count, own = hear_first_labels(links, lists, desk, v), lists.place[v]
    label, top, second = own, 0, 0
    for i in range(count):
        amount = desk.sums[desk.heard[i]]
        label = desk.heard[i] if amount > top else label
        top, second = max(top, amount), max(second, min(top, amount))
    if count and top == second:
        tied = keep_greatest(desk, count, desk.sums)
        if settings.smallest_on_tie:
            label = _smallest(links, desk, tied)
        elif settings.keep_on_tie and own != EMPTY and desk.sums[own] == top:
            label = own
        else:
            label = draw(links, desk, tied, links.keys[v], cue.lot_salt)
    forget(desk, count)
    return label, min((top - second + SCALE - 1) // SCALE, _GREATEST_LEAD)


@inlined
def _wake(links: Links, lists: Lists, desk: Desk, v: int, old: int, new: int) -> None:
    """Make a vertex that moved due, and its neighbours with other labels, whose leads shrink.

    Threads may race here, but they keep no leads, so all write the same.
    """
    for e in edges_of(links, v):
        theirs = lists.place[links.indices[e]]
        u = v if theirs == new else links.indices[e]
        desk.watch[u] = max(desk.watch[u] // _VOTE - 1 - (theirs == old), 0) * _VOTE | _NEXT
    desk.watch[v] = _NEXT


@inlined
def _look_ahead(todo: np.ndarray, at: int, links: Links, lists: Lists, desk: Desk, cue: Cue) -> None:
    """As `steps.look_ahead`, for a random order. In the order of memory, the processor does better alone."""
    if not cue.one_by_one or at + 12 >= len(todo):
        return
    prefetch(links.indptr, todo[at + 12])
    prefetch(desk.watch, todo[at + 12])
    v = todo[at + 7]
    prefetch(links.indices, links.indptr[v])
    prefetch(links.keys, v)
    prefetch(lists.place, v)
    prefetch(lists.value, v)
    v = todo[at + 4]
    if desk.watch[v] < _VOTE:
        prefetch(lists.holders, max(lists.place[v], 0))
        for e in first_edges(links, v):
            prefetch(lists.place, links.indices[e])
            prefetch(lists.value, links.indices[e])
    v = todo[at + 2]
    if desk.watch[v] < _VOTE:
        for e in first_edges(links, v):
            label = max(lists.place[links.indices[e]], 0)
            prefetch(desk.sums, label)
            prefetch(links.label_keys, label)
            prefetch(lists.holders, label)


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
        _look_ahead(todo, at, links, lists, desk, cue)
        v = todo[at]
        desk.flags[v] = 0
        if desk.watch[v] < _VOTE and _must_look(links, lists, v, cue.round):
            own = lists.place[v]
            label, lead = _choose(links, lists, desk, v, cue, settings)
            if label != own:
                desk.pairs[0, 0], desk.pairs[0, 1] = label, cue.round
                store(lists, into, desk, v, 1, 0)
                _wake(links, lists, desk, v, own, label)
            if cue.one_by_one:
                desk.watch[v] = desk.watch[v] & _NEXT | lead * _VOTE
        at = following(at, queue)
    return at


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
        return marked(self.board.watch & (_NOW | _NEXT))

    def step(self, round: int) -> Round:
        propagation = self.course.propagation
        outcome = super().step(round)
        watch = self.board.watch
        watch[:] = watch - (watch & (_NOW | _NEXT)) + (watch & _NEXT) // _NEXT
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
