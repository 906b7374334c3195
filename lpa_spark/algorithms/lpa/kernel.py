"""This is LPA's kernel. The rule is in this package's `__init__`."""

import numpy as np

from lpa_spark.algorithms.base import SCALE
from lpa_spark.algorithms.kernels.arguments import (
    Adjacency,
    Scratch,
    SuperstepParameters,
    edge_range,
    receiver_range,
)
from lpa_spark.algorithms.kernels.lists import EMPTY, Lists
from lpa_spark.algorithms.kernels.steps import Kernels, first_edges, next_position, store
from lpa_spark.algorithms.kernels.votes import break_tie, clear_sums, hear_first_labels, keep_greatest
from lpa_spark.algorithms.lpa.schedule import PINNED, LpaSettings
from lpa_spark.core.compiling.intrinsics import prefetch
from lpa_spark.core.compiling.jit import hot_kernel, inlined

DUE_NOW, DUE_NEXT, _VOTE = 1, 2, 4
"""The low bits of `Scratch.due` say whether a vertex is due for an update in this round and in the next.
Where vertices go one by one, the higher bits count the votes by which its label is sure to lead."""

_GREATEST_LEAD = 63
"""No greater lead fits in those six bits."""


def advance_due(due: np.ndarray) -> None:
    """End a round: what was due in the next round is due now. The leads stay as they are."""
    leads = due - (due & (DUE_NOW | DUE_NEXT))
    due[:] = leads + (due & DUE_NEXT) // DUE_NEXT  # This turns DUE_NEXT into DUE_NOW.


@inlined
def _needs_update(adjacency: Adjacency, lists: Lists, vertex: int, round: int) -> bool:
    """Return whether the vertex has no label, or a neighbour with another label has lately moved."""
    label, moved = lists.head, lists.value  # A label's value is the round in which its vertex last moved.
    if label[vertex] == EMPTY or moved[vertex] == PINNED:
        return label[vertex] == EMPTY
    for edge in edge_range(adjacency, vertex):
        sender = adjacency.indices[edge]
        if (moved[sender] >= round - 1) & (label[sender] != label[vertex]) & (label[sender] != EMPTY):
            return True
    return False


@inlined
def _smallest(adjacency: Adjacency, scratch: Scratch, tied: int) -> int:
    """Return the tied label with the smallest key, as LDBC Graphalytics asks."""
    winner = scratch.heard[0]
    for i in range(1, tied):
        if adjacency.label_keys[scratch.heard[i]] < adjacency.label_keys[winner]:
            winner = scratch.heard[i]
    return winner


@inlined
def _choose(
    adjacency: Adjacency,
    lists: Lists,
    scratch: Scratch,
    vertex: int,
    parameters: SuperstepParameters,
    settings: LpaSettings,
) -> tuple[int, int]:
    """Return the vertex's new label, and its lead over the next in whole votes, rounded up."""
    count = hear_first_labels(adjacency, lists, scratch, vertex)
    own = lists.head[vertex]
    label, greatest, second = own, 0, 0
    for i in range(count):
        votes = scratch.sums[scratch.heard[i]]
        label = scratch.heard[i] if votes > greatest else label
        greatest, second = max(greatest, votes), max(second, min(greatest, votes))
    if count and greatest == second:
        tied = keep_greatest(scratch, count, scratch.sums)
        if settings.smallest_on_tie:
            label = _smallest(adjacency, scratch, tied)
        elif settings.keep_on_tie and own != EMPTY and scratch.sums[own] == greatest:
            label = own
        else:
            label = break_tie(adjacency, scratch, tied, adjacency.keys[vertex], parameters.tie_salt)
    clear_sums(scratch, count)
    return label, min((greatest - second + SCALE - 1) // SCALE, _GREATEST_LEAD)


@inlined
def _mark_due(adjacency: Adjacency, lists: Lists, scratch: Scratch, vertex: int, old: int, new: int) -> None:
    """Make a vertex that moved due, and its receivers with other labels, whose leads shrink.

    Threads may race here, but they keep no leads, so all write the same.
    """
    for edge in receiver_range(adjacency, vertex):
        their_label = lists.head[adjacency.receivers[edge]]
        # A receiver with the new label is not due. The vertex itself stands in for it, which saves a branch.
        receiver = vertex if their_label == new else adjacency.receivers[edge]
        # A rival of the receiver's label gains a vote, and if that label is the old one, it also loses one.
        lead = max(scratch.due[receiver] // _VOTE - 1 - (their_label == old), 0)
        scratch.due[receiver] = lead * _VOTE | DUE_NEXT
    scratch.due[vertex] = DUE_NEXT


@inlined
def _prefetch_ahead(
    active: np.ndarray,
    position: int,
    adjacency: Adjacency,
    lists: Lists,
    scratch: Scratch,
    parameters: SuperstepParameters,
) -> None:
    """Prefetch for a random order of vertices. In the order of memory, the processor does better alone."""
    if not parameters.one_by_one or position + 12 >= len(active):
        return
    prefetch(adjacency.indptr, active[position + 12])
    prefetch(scratch.due, active[position + 12])
    vertex = active[position + 7]
    prefetch(adjacency.indices, adjacency.indptr[vertex])
    prefetch(adjacency.keys, vertex)
    prefetch(lists.head, vertex)
    prefetch(lists.value, vertex)
    vertex = active[position + 4]
    if scratch.due[vertex] < _VOTE:
        prefetch(lists.holders, max(lists.head[vertex], 0))
        for edge in first_edges(adjacency, vertex):
            prefetch(lists.head, adjacency.indices[edge])
            prefetch(lists.value, adjacency.indices[edge])
    vertex = active[position + 2]
    if scratch.due[vertex] < _VOTE:
        for edge in first_edges(adjacency, vertex):
            label = max(lists.head[adjacency.indices[edge]], 0)
            prefetch(scratch.sums, label)
            prefetch(adjacency.label_keys, label)
            prefetch(lists.holders, label)


@hot_kernel
def update(
    active: np.ndarray,
    position: int,
    next_chunk: np.ndarray,
    adjacency: Adjacency,
    lists: Lists,
    target: Lists,
    scratch: Scratch,
    parameters: SuperstepParameters,
    settings: LpaSettings,
) -> int:
    """Give each active vertex that needs an update the label with the most votes among its neighbours."""
    while position < len(active):
        _prefetch_ahead(active, position, adjacency, lists, scratch, parameters)
        vertex = active[position]
        scratch.flags[vertex] = 0
        has_lead = scratch.due[vertex] >= _VOTE
        if not has_lead and _needs_update(adjacency, lists, vertex, parameters.round):
            own = lists.head[vertex]
            label, lead = _choose(adjacency, lists, scratch, vertex, parameters, settings)
            if label != own:
                scratch.pairs[0, 0], scratch.pairs[0, 1] = label, parameters.round
                store(lists, target, scratch, vertex, 1, 0)
                _mark_due(adjacency, lists, scratch, vertex, own, label)
            if parameters.one_by_one:
                scratch.due[vertex] = scratch.due[vertex] & DUE_NEXT | lead * _VOTE
        position = next_position(position, next_chunk)
    return position


KERNELS = Kernels(update)
