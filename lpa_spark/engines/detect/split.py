"""Looks for communities inside each community, as if it were the whole graph, and keeps them if they pay."""

from typing import NamedTuple

import numpy as np

from lpa_spark.engines.detect.arithmetic import xlogx
from lpa_spark.engines.detect.arrays import ONE, Cover, Net, Totals, in_ranges, members_of, starts_of
from lpa_spark.engines.detect.evidence import cost, explained
from lpa_spark.engines.detect.louvain import (
    CUT,
    LIKELIHOOD,
    MAP_EQUATION,
    MODULARITY,
    SIZE,
    VOLUME,
    Level,
    Objective,
    improve,
    join_parts,
    part_totals,
)
from lpa_spark.engines.memory.hashing import mix
from lpa_spark.engines.memory.jit import kernel

_FEWEST_VERTICES = 6
_MOST_ARCS = 10_000_000
"""One task must hold a community's edges, so a larger one is left whole."""
_LARGE = 200
"""From this many vertices on, the map equation may miss a division into a few large parts."""
_LENIENCY = 0.65
"""A trial split is also sought at this share of the cost, since the full cost rejoins faint communities."""
_REFITS = 3


class SplitTerms(NamedTuple):
    salt: int
    resolution: float
    bar: float
    """The share of its cost that a division must explain."""


class InnerArcs(NamedTuple):
    """Both directions of the edges inside communities, as keys, sorted by the first three columns."""

    label: np.ndarray
    vertex: np.ndarray
    neighbour: np.ndarray
    weight: np.ndarray


def inner_arcs(net: Net, cover: Cover, totals: Totals) -> InnerArcs:
    """Of the communities that might be split."""
    wanted = (totals.size >= _FEWEST_VERTICES) & (totals.degree <= _MOST_ARCS * ONE)
    starts, members = members_of(cover, np.argsort(net.keys))
    work = starts_of(np.diff(net.indptr)[members])[starts]
    return InnerArcs(*in_ranges(_inner_arcs, work, net, cover.keys, starts, members, wanted, work))


def divide(arcs: InnerArcs, terms: SplitTerms) -> list[np.ndarray]:
    """The memberships that change: vertex, label and new label. `arcs` must hold whole communities."""
    changes = np.flatnonzero(arcs.label[1:] != arcs.label[:-1]) + 1
    bounds = np.concatenate([[0], changes, [len(arcs.label)] if len(arcs.label) else changes])
    return in_ranges(_divide, bounds, bounds, arcs, terms)


@kernel
def _inner_arcs(
    first: int,
    last: int,
    net: Net,
    keys: np.ndarray,
    starts: np.ndarray,
    members: np.ndarray,
    wanted: np.ndarray,
    work: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    room = work[last] - work[first] + 1
    labels, vertices, neighbours = (
        np.empty(room, np.int64),
        np.empty(room, np.int64),
        np.empty(room, np.int64),
    )
    weights = np.empty(room, np.int32)
    within, used = np.full(len(net.keys), -1, np.int32), 0
    for label in range(first, last):
        if not wanted[label]:
            continue
        for at in range(starts[label], starts[label + 1]):
            within[members[at]] = label
        for at in range(starts[label], starts[label + 1]):
            v = members[at]
            for e in range(net.indptr[v], net.indptr[v + 1]):
                labels[used], vertices[used] = keys[label], net.keys[v]
                neighbours[used], weights[used] = net.keys[net.indices[e]], net.weights[e]
                used += within[net.indices[e]] == label
    return labels[:used], vertices[:used], neighbours[:used], weights[:used]


@kernel
def _divide(
    first: int, last: int, bounds: np.ndarray, arcs: InnerArcs, terms: SplitTerms
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    room, used = bounds[last] - bounds[first], 0
    vertices, labels, new_labels = (
        np.empty(room, np.int64),
        np.empty(room, np.int64),
        np.empty(room, np.int64),
    )
    for community in range(first, last):
        level, members = _level_of(arcs, bounds[community], bounds[community + 1])
        label = arcs.label[bounds[community]]
        salt = mix(terms.salt, label)
        part, profit = _best_division(level, salt, terms)
        if profit > 0:
            for node in range(len(members)):
                vertices[used], labels[used], new_labels[used] = members[node], label, mix(salt, part[node])
                used += 1
    return vertices[:used], labels[:used], new_labels[:used]


@kernel
def _level_of(arcs: InnerArcs, start: int, stop: int) -> tuple[Level, np.ndarray]:
    """One community as a graph with weights of mean 1, and its members."""
    members, indptr = np.empty(stop - start, np.int64), np.empty(stop - start + 1, np.int64)
    n = volume = 0
    for e in range(start, stop):
        volume += arcs.weight[e]
        if e == start or arcs.vertex[e] != arcs.vertex[e - 1]:
            members[n], indptr[n] = arcs.vertex[e], e - start
            n += 1
    indptr[n] = stop - start
    indices, weights, nodes = np.empty(stop - start, np.int64), np.empty(stop - start), np.zeros((n, 3))
    for node in range(n):
        for e in range(indptr[node], indptr[node + 1]):
            indices[e] = _position(members, n, arcs.neighbour[start + e])
            weights[e] = arcs.weight[start + e] * ((stop - start) / volume)
            nodes[node, VOLUME] += weights[e]
        nodes[node, CUT], nodes[node, SIZE] = nodes[node, VOLUME], 1
    return Level(indptr[: n + 1], indices, weights, nodes), members[:n]


@kernel
def _position(ascending: np.ndarray, count: int, value: int) -> int:
    low = 0
    while count > 1:
        half = count // 2
        low += half * (ascending[low + half] <= value)
        count -= half
    return low


@kernel
def _best_division(level: Level, salt: int, terms: SplitTerms) -> tuple[np.ndarray, float]:
    """The map equation proposes small parts, and modularity large ones. The likelihood refits and judges."""
    n, price = len(level.nodes), 1 / terms.resolution
    fine = _proposal(level, Objective(MAP_EQUATION, price, 0.0), salt)
    best = fine.copy()
    profit = _refit(level, best, price, salt, terms)
    if terms.bar < 1:
        other = _refit(level, fine, _LENIENCY * price, salt, terms)
        if other > profit:
            best, profit = fine, other
    if n >= _LARGE:
        coarse = _proposal(level, Objective(MODULARITY, 1 / len(level.indices), 0.0), salt)
        other = _refit(level, coarse, price, salt, terms)
        if other > profit:
            best, profit = coarse, other
    return best, profit


@kernel
def _proposal(level: Level, objective: Objective, salt: int) -> np.ndarray:
    part = np.arange(len(level.nodes))
    if improve(level, part, objective, salt) > 1:
        improve(level, part, objective, ~salt)
    return part


@kernel
def _refit(level: Level, part: np.ndarray, price: float, salt: int, terms: SplitTerms) -> float:
    """Raise the likelihood of a division, and return how much more it explains than it must."""
    count = part.max() + 1
    for refit in range(_REFITS):
        if count == 1:
            return 0.0
        inside, expected, _ = _fit(level, part, count)
        noise = min(max((1 - inside) / (1 - expected), 0.02), 0.98)
        objective = Objective(LIKELIHOOD, price, len(level.indices) * (1 - noise) / noise)
        if refit:
            count = improve(level, part, objective, mix(salt, refit))
        else:
            count = join_parts(level, part, objective, salt)
    inside, expected, parts = _fit(level, part, count)
    due = terms.bar / terms.resolution * cost(float(len(part)), parts)
    return explained(len(level.indices) / 2, inside, expected) - due if count > 1 else 0.0


@kernel
def _fit(level: Level, part: np.ndarray, count: int) -> tuple[float, float, float]:
    """The arguments of `explained` and `cost`."""
    totals = part_totals(level, part, count)
    inside, expected, parts = 1.0, 0.0, 0.0
    for p in range(count):
        share = totals[p, VOLUME] / len(level.indices)
        inside -= totals[p, CUT] / len(level.indices)
        expected += share * share
        parts += xlogx(totals[p, SIZE])
    return inside, expected, parts
