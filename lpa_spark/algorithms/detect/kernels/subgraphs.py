"""Extracts each community's subgraph for `splitting`, from a whole graph or from the blocks' arcs."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lpa_spark.algorithms.detect.kernels import arrays
from lpa_spark.algorithms.detect.kernels.arithmetic import logs
from lpa_spark.algorithms.detect.kernels.arrays import (
    ONE,
    CsrGraph,
    LabelSets,
    LabelTotals,
    concat_ranges,
    share_work,
)
from lpa_spark.algorithms.detect.kernels.rewiring import divide_by_kind
from lpa_spark.algorithms.detect.kernels.splitting import (
    BY_LIKELIHOOD,
    SplitTerms,
    Subgraph,
    divide_by_likelihood,
)
from lpa_spark.core.compiling.intrinsics import atomic_add, prefetch
from lpa_spark.core.compiling.jit import hot_kernel, kernel
from lpa_spark.core.hashing import mix
from lpa_spark.core.sorting import argsort

_FEWEST_VERTICES = 6
"""A smaller community is left whole, since it cannot hold two triangles."""
_MOST_ARCS = 10_000_000
"""One task must hold a community's edges, so a larger one is left whole."""
_LEAST_LOOSE_CUT, _MOST_LOOSE_CUT, _MOST_LOOSE_GAIN = 0.08, 0.5, 2.25
"""A loose community has between these shares of its volume in its cut, and a likelihood gain of at most this
many times its description length. Small groups that the model could not tell apart collect in such. With a
larger cut, its parts would have most of their edges outside.
"""


class InnerArcs(NamedTuple):
    """Lists both directions of the edges inside communities, as keys, sorted by the first three columns."""

    label: np.ndarray
    vertex: np.ndarray
    neighbour: np.ndarray
    weight: np.ndarray

    def bounds(self) -> np.ndarray:
        """Return where each community's arcs start, and where the last end."""
        if not len(self.label):
            return np.zeros(1, np.int64)
        changes = np.flatnonzero(self.label[1:] != self.label[:-1]) + 1
        return np.concatenate([[0], changes, [len(self.label)]])


class Moves(NamedTuple):
    """Lists the memberships that a division moves from `label` to `target`. All columns are keys."""

    vertex: np.ndarray
    label: np.ndarray
    target: np.ndarray


class _Members(NamedTuple):
    """Lists the members of each label."""

    starts: np.ndarray
    vertices: np.ndarray
    """Each label's members are in order of key."""
    work: np.ndarray
    """This is the running total, by label, of the members' arcs."""
    wanted: np.ndarray
    """This says of each label whether it might be split."""


def may_split(totals: LabelTotals) -> np.ndarray:
    """Return whether each community is neither too small nor too large to look inside."""
    return (totals.size >= _FEWEST_VERTICES) & (totals.degree <= _MOST_ARCS * ONE)


def is_component(
    totals: LabelTotals, fewest_vertices: int = 0, most_edges: int = _MOST_ARCS // 2
) -> np.ndarray:
    """Return whether each community is a whole connected component, within these limits, that may split."""
    within_limits = (totals.size >= fewest_vertices) & (totals.degree <= 2 * most_edges * ONE)
    return may_split(totals) & (totals.size == totals.component_size) & within_limits


def is_loose(totals: LabelTotals) -> np.ndarray:
    """Return whether each community may split, and is only weakly set apart within its component."""
    outside = (totals.cut + 1) / (totals.volume + 2)
    inside, share = 1 - outside, (totals.volume + 1) / (totals.component_volume + 2)
    gain = totals.degree / (2 * ONE) * (inside * logs(inside / share) + outside * logs(outside / (1 - share)))
    length = totals.size * logs((totals.component_size + 1) / (totals.size + 1))
    leaks = (outside >= _LEAST_LOOSE_CUT) & (outside <= _MOST_LOOSE_CUT)
    return may_split(totals) & leaks & (gain < _MOST_LOOSE_GAIN * length)


def _separate(terms: SplitTerms) -> tuple[SplitTerms | None, SplitTerms | None]:
    """Return the terms for `splitting` and for `rewiring`. numba compiles no code for one that is None."""
    return (terms, None) if terms.kind == BY_LIKELIHOOD else (None, terms)


@kernel
def _new_labels(
    community: Subgraph, label: int, splitting: SplitTerms | None, rewiring: SplitTerms | None
) -> np.ndarray:
    """Return the key of each member's new label, or nothing if the community stays whole."""
    part, salt = np.empty(0, np.int64), 0
    if not len(community.members):
        return part
    if splitting is not None:
        salt = mix(splitting.salt, label)
        part = divide_by_likelihood(community, salt, splitting)
    if rewiring is not None:
        salt = mix(rewiring.salt, label)
        part = divide_by_kind(community, salt, rewiring)
    for node in range(len(part)):
        part[node] = mix(salt, part[node])
    return part


def _list_candidates(graph: CsrGraph, cover: LabelSets, wanted: np.ndarray) -> _Members:
    """Return the members of all labels, with a mask of the labels that are `wanted`."""
    starts, vertices = arrays.list_members(cover, argsort(graph.keys))
    return _Members(starts, vertices, arrays.cumulative_arcs(graph, starts, vertices), wanted)


def split_cover(graph: CsrGraph, cover: LabelSets, wanted: np.ndarray, terms: SplitTerms) -> LabelSets:
    """Return the cover of a whole graph after splitting the wanted communities."""
    local, numbers = arrays.renumber_by_holder(cover)
    members = _list_candidates(graph, local, wanted[numbers])
    before = cover.keys[cover.labels]
    after = before.copy()
    share_work(_divide_in_place, members.work[-1], graph, local, members, *_separate(terms), after)
    moved = np.flatnonzero(after != before)
    return move_memberships(cover, moved, after[moved])


def move_memberships(cover: LabelSets, moved: np.ndarray, keys: np.ndarray) -> LabelSets:
    """Return the cover in which the memberships at these positions have the labels with these keys."""
    numbers, new_keys = pd.factorize(keys)
    labels = cover.labels.copy()
    labels[moved] = len(cover.keys) + numbers
    return arrays.build_label_sets(cover.starts, labels, np.concatenate([cover.keys, new_keys]))


@kernel
def _divide_in_place(
    taken: np.ndarray,
    graph: CsrGraph,
    cover: LabelSets,
    members: _Members,
    splitting: SplitTerms | None,
    rewiring: SplitTerms | None,
    keys: np.ndarray,
) -> None:
    """Split the wanted labels, and write the new key of each membership that moves into `keys`."""
    places = np.full(len(graph.keys), -1, np.int32)
    label = atomic_add(taken, 0, 1)
    while label < len(members.wanted):
        if members.wanted[label]:
            community = _extract_subgraph(graph, members, label, places)
            for node, key in enumerate(_new_labels(community, cover.keys[label], splitting, rewiring)):
                at = cover.starts[community.members[node]]
                while cover.labels[at] != label:
                    at += 1
                keys[at] = key
        label = atomic_add(taken, 0, 1)


@kernel
def _extract_subgraph(graph: CsrGraph, members: _Members, label: int, places: np.ndarray) -> Subgraph:
    """Return a label's community as a graph. `places` is scratch space for `_fill`."""
    size = members.starts[label + 1] - members.starts[label]
    room = members.work[label + 1] - members.work[label] + 1
    vertices, indptr = np.empty(size, np.int64), np.zeros(size + 1, np.int64)
    indices, weights = np.empty(room, np.int64), np.empty(room, np.int32)
    into = Subgraph(vertices, indptr, indices, weights)
    n = _fill(graph, members.vertices, members.starts[label], places, into)
    return Subgraph(vertices[:n], indptr[: n + 1], indices[: indptr[n]], weights[: indptr[n]])


@hot_kernel
def _fill(graph: CsrGraph, vertices: np.ndarray, start: int, places: np.ndarray, into: Subgraph) -> int:
    """Copy a community's inner arcs, and return how many members have any.

    `places` has an entry for each vertex, which is -1 before and after.
    """
    stop, n, used = start + len(into.members), 0, 0
    for at in range(start, stop):
        places[vertices[at]] = 0
    for at in range(start, stop):
        prefetch(graph.indptr, vertices[min(at + 8, len(vertices) - 1)])
        ahead = graph.indptr[vertices[min(at + 4, len(vertices) - 1)]]
        prefetch(graph.indices, ahead)
        prefetch(graph.weights, ahead)
        v = vertices[at]
        for e in range(graph.indptr[v], graph.indptr[v + 1]):
            into.indices[used], into.weights[used] = graph.indices[e], graph.weights[e]
            used += places[graph.indices[e]] >= 0
        into.members[n], into.indptr[n + 1], places[v] = v, used, n
        n += used > into.indptr[n]
    for e in range(used):
        into.indices[e] = places[into.indices[e]]
    for at in range(start, stop):
        places[vertices[at]] = -1
    return n


def inner_arcs(graph: CsrGraph, cover: LabelSets, wanted: np.ndarray) -> InnerArcs:
    """Return a block's arcs inside the wanted communities."""
    members = _list_candidates(graph, cover, wanted)
    return InnerArcs(*concat_ranges(_inner_arcs, members.work, graph, cover.keys, *members))


def divide(arcs: InnerArcs, terms: SplitTerms) -> Moves:
    """Split the communities that pass the test of `terms`. `arcs` must have whole communities."""
    bounds = arcs.bounds()
    return Moves(*concat_ranges(_divide, bounds, bounds, arcs, *_separate(terms)))


@kernel
def _inner_arcs(
    first: int,
    last: int,
    graph: CsrGraph,
    keys: np.ndarray,
    starts: np.ndarray,
    members: np.ndarray,
    work: np.ndarray,
    wanted: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the columns of `InnerArcs` for a range of labels. The last four arguments are a `_Members`."""
    room = work[last] - work[first] + 1
    labels, vertices = np.empty(room, np.int64), np.empty(room, np.int64)
    neighbours, weights = np.empty(room, np.int64), np.empty(room, np.int32)
    within, used = np.full(len(graph.keys), -1, np.int32), 0
    for label in range(first, last):
        if not wanted[label]:
            continue
        for at in range(starts[label], starts[label + 1]):
            within[members[at]] = label
        for at in range(starts[label], starts[label + 1]):
            v = members[at]
            for e in range(graph.indptr[v], graph.indptr[v + 1]):
                labels[used], vertices[used] = keys[label], graph.keys[v]
                neighbours[used], weights[used] = graph.keys[graph.indices[e]], graph.weights[e]
                used += within[graph.indices[e]] == label
    return labels[:used], vertices[:used], neighbours[:used], weights[:used]


@kernel
def _divide(
    first: int,
    last: int,
    bounds: np.ndarray,
    arcs: InnerArcs,
    splitting: SplitTerms | None,
    rewiring: SplitTerms | None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the columns of `Moves` for a range of the communities that `bounds` delimits."""
    moves, used = np.empty((3, bounds[last] - bounds[first]), np.int64), 0
    for i in range(first, last):
        community, label = build_subgraph(arcs, bounds[i], bounds[i + 1]), arcs.label[bounds[i]]
        for node, key in enumerate(_new_labels(community, label, splitting, rewiring)):
            moves[0, used], moves[1, used], moves[2, used] = community.members[node], label, key
            used += 1
    return moves[0][:used], moves[1][:used], moves[2][:used]


@kernel
def build_subgraph(arcs: InnerArcs, start: int, stop: int) -> Subgraph:
    """Return the community whose arcs these rows are. Its members are given by key."""
    members, indptr = np.empty(stop - start, np.int64), np.empty(stop - start + 1, np.int64)
    n = 0
    for e in range(start, stop):
        if e == start or arcs.vertex[e] != arcs.vertex[e - 1]:
            members[n], indptr[n] = arcs.vertex[e], e - start
            n += 1
    indptr[n] = stop - start
    indices = np.empty(stop - start, np.int64)
    for e in range(start, stop):
        indices[e - start] = _binary_search(members, n, arcs.neighbour[e])
    return Subgraph(members[:n], indptr[: n + 1], indices, arcs.weight[start:stop])


@kernel
def _binary_search(ascending: np.ndarray, count: int, value: int) -> int:
    """Return the position of a value that is among the first `count`."""
    low = 0
    while count > 1:
        half = count // 2
        low += half * (ascending[low + half] <= value)
        count -= half
    return low
