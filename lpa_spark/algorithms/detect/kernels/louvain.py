"""Runs local moves and contraction (Blondel and others, 2008) on a graph that one process holds.

It serves any objective that is a sum over parts of a function of their cut, volume and size.
"""

from typing import NamedTuple

import numpy as np

from lpa_spark.algorithms.detect.kernels.arithmetic import log, xlogx
from lpa_spark.core.compiling.jit import hot_kernel, inlined, kernel
from lpa_spark.core.hashing import below, mix

MAP_EQUATION, LIKELIHOOD, MODULARITY, QOV = range(4)
"""These are the kinds of `Objective`."""
CUT, VOLUME, SIZE = range(3)
"""These are the columns that describe a node or a part."""

_LEAST_GAIN = 1e-6
"""A node moves only for a gain above this, so that rounding cannot keep it moving."""
_MOST_VISITS = 30
"""A pass ends after this many visits for each node, which bounds its time."""


class NodeGraph(NamedTuple):
    """Holds a graph whose nodes are vertices or groups of them. Weights count edges."""

    indptr: np.ndarray
    indices: np.ndarray
    weights: np.ndarray
    nodes: np.ndarray
    """A node's row has its CUT, VOLUME and SIZE."""


class Objective(NamedTuple):
    """Says what the moves maximise."""

    kind: int
    penalty: float
    """This factor favours fewer parts, or for MODULARITY and QOV more.

    It multiplies the flow between parts for MAP_EQUATION, the description length for LIKELIHOOD, the square
    of a part's volume for MODULARITY, and the square of its volume times its size less one for QOV.
    """
    lift: float
    """LIKELIHOOD uses this as `sampling` does."""
    most_size: float
    """No move makes a part larger than this."""


@kernel
def improve(graph: NodeGraph, part: np.ndarray, objective: Objective, salt: int) -> int:
    """Move nodes between parts, then whole parts, and so on. Renumber the parts, and return their count."""
    _move_nodes(graph, part, objective, salt)
    return join_parts(graph, part, objective, salt)


@kernel
def join_parts(graph: NodeGraph, part: np.ndarray, objective: Objective, salt: int) -> int:
    """Move whole parts as `improve` does, so that nodes that are together stay together."""
    count = _renumber(part)
    coarse = part
    while count > 1:
        graph = contract(graph, coarse, count)
        coarse = np.arange(count)
        _move_nodes(graph, coarse, objective, salt + count)
        before, count = count, _renumber(coarse)
        for node in range(len(part)):
            part[node] = coarse[part[node]]
        if count == before:
            break
    return count


@kernel
def part_totals(graph: NodeGraph, part: np.ndarray, count: int) -> np.ndarray:
    """Return a row for each part, with its CUT, VOLUME and SIZE."""
    totals = np.zeros((count, 3))
    for node in range(len(part)):
        totals[part[node], VOLUME] += graph.nodes[node, VOLUME]
        totals[part[node], SIZE] += graph.nodes[node, SIZE]
        cut = totals[part[node], CUT]
        for e in range(graph.indptr[node], graph.indptr[node + 1]):
            cut += graph.weights[e] * (part[graph.indices[e]] != part[node])
        totals[part[node], CUT] = cut
    return totals


@kernel
def quality(graph: NodeGraph, part: np.ndarray, objective: Objective) -> float:
    """Return the value of a partition, for an objective that is a plain sum over parts."""
    totals = part_totals(graph, part, len(part))
    total = 0.0
    for p in range(len(totals)):
        total += _value(objective, totals[p, CUT], totals[p, VOLUME], totals[p, SIZE])
    return total


@kernel
def contract(graph: NodeGraph, part: np.ndarray, count: int) -> NodeGraph:
    """Return the graph that has a node for each part."""
    # The nodes of each part, as a linked list.
    first, following = np.full(count, -1), np.empty(len(part), np.int64)
    for node in range(len(part)):
        following[node], first[part[node]] = first[part[node]], node
    indptr, place = np.zeros(count + 1, np.int64), np.full(count, -1)
    indices, weights = np.empty_like(graph.indices), np.empty_like(graph.weights)
    used = 0
    for p in range(count):
        node = first[p]
        while node >= 0:
            for e in range(graph.indptr[node], graph.indptr[node + 1]):
                other = part[graph.indices[e]]
                if other != p:
                    if place[other] < indptr[p]:
                        place[other], indices[used], weights[used] = used, other, 0
                        used += 1
                    weights[place[other]] += graph.weights[e]
            node = following[node]
        indptr[p + 1] = used
    return NodeGraph(indptr, indices[:used], weights[:used], part_totals(graph, part, count))


@kernel
def _renumber(part: np.ndarray) -> int:
    """Number the parts in order of their first node, and return their count."""
    numbers, count = np.full(len(part), -1), 0
    for node in range(len(part)):
        if numbers[part[node]] < 0:
            numbers[part[node]] = count
            count += 1
        part[node] = numbers[part[node]]
    return count


@inlined
def _value(objective: Objective, cut: float, volume: float, size: float) -> float:
    """Return what one part adds to the objective."""
    if size == 0:
        return 0.0
    if size > objective.most_size:
        return -np.inf
    if objective.kind == MAP_EQUATION:
        return 2 * xlogx(cut * objective.penalty) - xlogx(cut * objective.penalty + volume)
    if objective.kind == LIKELIHOOD:
        gain = (volume - cut) / 2 * log(1 + objective.lift / max(volume, _LEAST_GAIN))
        return gain + objective.penalty * xlogx(size)
    mass = volume if objective.kind == MODULARITY else volume * (size - 1)
    return volume - cut - objective.penalty * mass * mass


@inlined
def _value_of_cut(objective: Objective, cut: float) -> float:
    """Return the one term of the objective that is no sum over parts."""
    return -xlogx(cut * objective.penalty) if objective.kind == MAP_EQUATION else 0.0


class _LocalMoves(NamedTuple):
    """Holds the state of a pass of local moves."""

    totals: np.ndarray
    values: np.ndarray
    """This is what each part adds to the objective."""
    sums: np.ndarray
    """This is the weight of the edges to each part from the node at hand."""
    neighbouring: np.ndarray
    queue: np.ndarray
    queued: np.ndarray


@kernel
def _move_nodes(graph: NodeGraph, part: np.ndarray, objective: Objective, salt: int) -> None:
    """Move each node to its best neighbouring part, in a hashed order, until none gains."""
    n = len(part)
    queue = np.empty(n, np.int64)
    for node in range(n):  # This is the shuffle of Fisher and Yates.
        at = below(mix(salt, node), node + 1)
        queue[node] = queue[at]
        queue[at] = node
    moves = _LocalMoves(
        totals=part_totals(graph, part, n),
        values=np.empty(n),
        sums=np.zeros(n),
        neighbouring=np.empty(n + 1, np.int64),
        queue=queue,
        queued=np.ones(n, np.bool_),
    )
    _work_queue(graph, part, objective, moves)


@hot_kernel
def _work_queue(graph: NodeGraph, part: np.ndarray, objective: Objective, moves: _LocalMoves) -> None:
    """Visit the queued nodes. One is queued again only when a neighbour moves to another part."""
    n, cut, totals = len(part), 0.0, moves.totals
    for p in range(n):
        moves.values[p] = _value(objective, totals[p, CUT], totals[p, VOLUME], totals[p, SIZE])
        cut += totals[p, CUT]
    head, tail = 0, n
    while head < min(tail, _MOST_VISITS * n):
        node = moves.queue[head % n]
        head += 1
        moves.queued[node] = False
        target, leaving, joining = _best_move(graph, part, objective, moves, node, cut)
        if target == part[node]:
            continue
        _shift(graph, objective, moves, node, part[node], leaving, -1)
        _shift(graph, objective, moves, node, target, joining, 1)
        part[node] = target
        cut += leaving + joining
        for e in range(graph.indptr[node], graph.indptr[node + 1]):
            other = graph.indices[e]
            if not moves.queued[other] and part[other] != target:
                moves.queued[other], moves.queue[tail % n] = True, other
                tail += 1


@inlined
def _best_move(
    graph: NodeGraph, part: np.ndarray, objective: Objective, moves: _LocalMoves, node: int, cut: float
) -> tuple[int, float, float]:
    """Return the best part for the node, and how the move changes the cuts of its old and its new part."""
    count, home = 0, part[node]
    for e in range(graph.indptr[node], graph.indptr[node + 1]):
        other = part[graph.indices[e]]
        moves.neighbouring[count] = other
        count += moves.sums[other] == 0 and other != home
        moves.sums[other] += graph.weights[e]
    leaving = 2 * moves.sums[home] - graph.nodes[node, CUT]
    moves.sums[home] = 0
    target, best_joining = home, 0.0
    if count:
        left = _change(graph, objective, moves, node, home, leaving, -1)
        best = _LEAST_GAIN + _value_of_cut(objective, cut) - left
        for other in moves.neighbouring[:count]:
            joining = graph.nodes[node, CUT] - 2 * moves.sums[other]
            moves.sums[other] = 0
            gain = _change(graph, objective, moves, node, other, joining, 1)
            gain += _value_of_cut(objective, cut + leaving + joining)
            if gain > best:
                best, target, best_joining = gain, other, joining
    return target, leaving, best_joining


@inlined
def _change(
    graph: NodeGraph, objective: Objective, moves: _LocalMoves, node: int, p: int, cut: float, sign: int
) -> float:
    """Return the change in the value of part p, if the node joins it (sign 1) or leaves it (sign -1)."""
    volume = moves.totals[p, VOLUME] + sign * graph.nodes[node, VOLUME]
    size = moves.totals[p, SIZE] + sign * graph.nodes[node, SIZE]
    return _value(objective, moves.totals[p, CUT] + cut, volume, size) - moves.values[p]


@inlined
def _shift(
    graph: NodeGraph, objective: Objective, moves: _LocalMoves, node: int, p: int, cut: float, sign: int
) -> None:
    """Add the node to the totals of part p (sign 1), or take it out (sign -1)."""
    moves.totals[p, CUT] += cut
    moves.totals[p, VOLUME] += sign * graph.nodes[node, VOLUME]
    moves.totals[p, SIZE] += sign * graph.nodes[node, SIZE]
    moves.values[p] = _value(objective, moves.totals[p, CUT], moves.totals[p, VOLUME], moves.totals[p, SIZE])
