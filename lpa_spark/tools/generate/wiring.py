"""This module joins the vertices, by a configuration model in each community and one between the communities.

Stubs are paired at random. A pair that would make a loop, a repeated edge, or an outer edge inside a
community is rewired. The steps of rewiring have a budget for each edge, so the time is linear whatever the
degrees are.
"""

from typing import NamedTuple

import numpy as np

from lpa_spark.core.compiling.jit import inlined, kernel
from lpa_spark.core.rows import count_in_row
from lpa_spark.tools.generate import edge_set

_STEPS_PER_EDGE, _SPARE_STEPS = 8, 5000
"""A group's budget of rewiring steps is linear in its edges, with a floor for the small groups."""
_LONGEST_WALK = 500
"""No pair of stubs may use more steps than this, so that an impossible pair cannot starve the others."""
_OTHER_ENDS = 30
"""This many random vertices are tried as the new end of an edge before the edge is dropped."""
_STUBS_PER_CALL = 1 << 21


class Wiring(NamedTuple):
    """This is the state of the graph under construction. `edges` is the table of an `edge_set`."""

    indptr: np.ndarray
    community: np.ndarray
    """This lists the communities of vertex v, from `indptr[v]`."""
    degrees: np.ndarray
    """These are the degrees as drawn, changed where an edge had to be moved."""
    maxk: int
    edges: np.ndarray


def wire(wiring: Wiring, stubs: np.ndarray, bounds: np.ndarray, outer: bool, rng: np.random.Generator) -> int:
    """Pair the stubs of each group, from one bound to the next. Return how many pairs had to be moved."""
    # Ctrl-C is heard between the calls.
    starts = np.unique(np.searchsorted(bounds, np.arange(0, bounds[-1], _STUBS_PER_CALL)))
    ends = [*starts[1:], len(bounds) - 1]
    batches = (bounds[start : end + 1] for start, end in zip(starts, ends, strict=False))
    return sum(_wire_groups(wiring, stubs, batch, outer, rng) for batch in batches)


@kernel
def share_a_community(
    indptr: np.ndarray, community: np.ndarray, src: np.ndarray, dst: np.ndarray
) -> np.ndarray:
    """Tell for each edge whether its two ends have a community in common."""
    shared = np.empty(len(src), np.bool_)
    for e in range(len(src)):
        shared[e] = _share(indptr, community, src[e], dst[e])
    return shared


@inlined
def _share(indptr: np.ndarray, community: np.ndarray, a: int, b: int) -> bool:
    """Tell whether two vertices have a community in common."""
    shared = 0
    for i in range(indptr[a], indptr[a + 1]):
        shared += count_in_row(indptr, community, b, community[i])
    return shared > 0


@inlined
def _join(wiring: Wiring, a: int, b: int, outer: bool) -> bool:
    """Add an edge and return True, unless it is a loop, a repeat, or an outer edge inside a community."""
    if outer and _share(wiring.indptr, wiring.community, a, b):
        return False
    return edge_set.add(wiring.edges, a, b)


@kernel
def _wire_groups(
    wiring: Wiring, stubs: np.ndarray, bounds: np.ndarray, outer: bool, rng: np.random.Generator
) -> int:
    """Shuffle and pair the stubs of each group. Return how many pairs had to be moved."""
    moved = 0
    for g in range(len(bounds) - 1):
        group = stubs[bounds[g] : bounds[g + 1]]
        for i in range(len(group)):
            j = int(rng.random() * (i + 1))
            group[i], group[j] = group[j], group[i]
        moved += _wire_group(wiring, group, outer, rng)
    return moved


@kernel
def _wire_group(wiring: Wiring, stubs: np.ndarray, outer: bool, rng: np.random.Generator) -> int:
    """Pair one group's shuffled stubs. Return how many pairs had to be moved.

    The first `placed` stubs are the ends of the edges made so far.
    """
    placed = _join_pairs(wiring, stubs, outer)
    steps, moved = _SPARE_STEPS + _STEPS_PER_EDGE * (len(stubs) // 2), 0
    for i in range(placed, len(stubs) - 1, 2):
        stubs[placed], stubs[placed + 1] = stubs[i], stubs[i + 1]
        budget = min(_LONGEST_WALK, 4 * steps // (len(stubs) - i + 2))
        used = _rewire(wiring, stubs, placed, outer, budget, rng)
        steps -= used
        moved += used == budget
        if used < budget or _move_end(wiring, stubs, placed, outer, rng):
            placed += 2
    if len(stubs) % 2:
        _settle_odd_stub(wiring, stubs, outer, rng)
    return moved


@kernel
def _join_pairs(wiring: Wiring, stubs: np.ndarray, outer: bool) -> int:
    """Join the pairs that can be joined as they are, bring their stubs to the front, and count those."""
    placed = 0
    for i in range(0, len(stubs) - 1, 2):
        if _join(wiring, stubs[i], stubs[i + 1], outer):
            stubs[placed], stubs[i] = stubs[i], stubs[placed]
            stubs[placed + 1], stubs[i + 1] = stubs[i + 1], stubs[placed + 1]
            placed += 2
    return placed


@kernel
def _rewire(
    wiring: Wiring, stubs: np.ndarray, placed: int, outer: bool, budget: int, rng: np.random.Generator
) -> int:
    """Swap an end of the pair at `placed` with another edge's end, until the pair can be joined.

    Return the number of steps that failed. No degree changes.
    """
    for step in range(budget if placed else 0):
        end, other = placed + step % 2, int(rng.random() * placed)
        if _join(wiring, stubs[end], stubs[other ^ 1], outer):
            edge_set.remove(wiring.edges, stubs[other], stubs[other ^ 1])
            stubs[end], stubs[other] = stubs[other], stubs[end]
            if _join(wiring, stubs[placed], stubs[placed + 1], outer):
                return step
    return budget


@kernel
def _move_end(wiring: Wiring, stubs: np.ndarray, placed: int, outer: bool, rng: np.random.Generator) -> bool:
    """Give the pair's end of higher degree to another vertex, and return whether one was found.

    This keeps the edge where the degrees admit no simple graph.
    """
    a, b = stubs[placed], stubs[placed + 1]
    if wiring.degrees[a] > wiring.degrees[b]:
        a, b = b, a
    wiring.degrees[b] -= 1
    stubs[placed], stubs[placed + 1] = a, _join_to_any(wiring, stubs, a, outer, rng)
    if stubs[placed + 1] >= 0:
        return True
    stubs[placed + 1] = b
    return False


@kernel
def _settle_odd_stub(wiring: Wiring, stubs: np.ndarray, outer: bool, rng: np.random.Generator) -> None:
    """Give an edge to half of the odd stubs, to keep the mean degree, and to any vertex's only stub."""
    last = stubs[len(stubs) - 1]
    if wiring.degrees[last] == 1 or rng.random() < 0.5:
        _join_to_any(wiring, stubs, last, outer, rng)
    else:
        wiring.degrees[last] -= 1


@kernel
def _join_to_any(wiring: Wiring, stubs: np.ndarray, a: int, outer: bool, rng: np.random.Generator) -> int:
    """Join `a` to a random vertex of the group, and return that vertex, or -1 if none would do."""
    for _ in range(_OTHER_ENDS):
        b = stubs[int(rng.random() * len(stubs))]
        if wiring.degrees[b] < wiring.maxk and _join(wiring, a, b, outer):
            wiring.degrees[b] += 1
            return b
    wiring.degrees[a] -= 1
    return -1
