"""This is COPRA's kernel. The rule is in this package's `__init__`."""

import numpy as np

from lpa_spark.algorithms.base import SCALE
from lpa_spark.algorithms.copra.frontier import DUE, difference, record_change
from lpa_spark.algorithms.copra.schedule import CopraSettings
from lpa_spark.algorithms.kernels.arguments import Adjacency, Scratch, SuperstepParameters, edge_range
from lpa_spark.algorithms.kernels.lists import Lists, copy_out, entry, first_label, list_size, pair_rows
from lpa_spark.algorithms.kernels.steps import Kernels, next_position, prefetch_ahead, store
from lpa_spark.algorithms.kernels.votes import break_tie, clear_sums, hear, keep_greatest, message
from lpa_spark.core.compiling.jit import hot_kernel, inlined


@inlined
def _hear_lists(adjacency: Adjacency, lists: Lists, scratch: Scratch, vertex: int) -> tuple[int, int]:
    """Sum the neighbours' coefficients for each label. Return the number of labels, and the total."""
    count = total = 0
    for edge in edge_range(adjacency, vertex):
        head = lists.head[adjacency.indices[edge]]
        vote = message(adjacency, edge, SCALE)
        total += vote
        if head >= 0:  # The neighbour has one label, whose coefficient is 1.
            count = hear(scratch, count, head, vote)
        else:
            for row in pair_rows(lists, head):
                count = hear(scratch, count, lists.pool[row, 0], message(adjacency, edge, lists.pool[row, 1]))
    return count, total


@inlined
def _sort_labels(pairs: np.ndarray, size: int) -> None:
    """Sort the labels of the first `size` pairs by insertion, since they are few."""
    for i in range(1, size):
        label, slot = pairs[i, 0], i
        while slot and pairs[slot - 1, 0] > label:
            pairs[slot, 0] = pairs[slot - 1, 0]
            slot -= 1
        pairs[slot, 0] = label


@inlined
def _keep_above(scratch: Scratch, count: int, reference: int, factor: float) -> int:
    """Put the labels that reach the threshold in the scratch pairs, sorted and normalised, and count them.

    The threshold is `reference / factor`, which in plain COPRA is the total over v.
    """
    size = kept_total = 0
    for i in range(count):
        label = scratch.heard[i]
        passes = scratch.sums[label] * factor >= reference
        scratch.pairs[size, 0] = label
        size += passes
        kept_total += scratch.sums[label] * passes
    if size <= 1:
        scratch.pairs[0, 1] = SCALE
        return size
    _sort_labels(scratch.pairs, size)
    for i in range(size):
        coefficient = scratch.sums[scratch.pairs[i, 0]] / kept_total
        scratch.pairs[i, 1] = max(1, int(coefficient * SCALE + 0.5))
    return size


@inlined
def _best_connected(adjacency: Adjacency, lists: Lists, scratch: Scratch, vertex: int, count: int) -> int:
    """Move COPRA-CD's choices to the front of the heard labels, and return how many are still tied.

    The label that most neighbours hold wins, then the greatest sum, then the first owner's greatest degree.
    """
    for edge in edge_range(adjacency, vertex):
        for i in range(list_size(lists, adjacency.indices[edge])):
            scratch.voters[entry(lists, adjacency.indices[edge], i)[0]] += 1
    tied = keep_greatest(scratch, count, scratch.voters)
    for i in range(count):
        scratch.voters[scratch.heard[i]] = 0
    tied = keep_greatest(scratch, tied, scratch.sums)
    return keep_greatest(scratch, tied, adjacency.label_ranks)


@inlined
def _still_fits(
    lists: Lists, scratch: Scratch, vertex: int, count: int, reference: int, factor: float
) -> bool:
    """Return whether a vertex keeps its list in a warm start, by the rule at `CopraSettings.warm`."""
    weakest, strongest, rival = scratch.sums[first_label(lists, vertex)], 0, 0
    for i in range(list_size(lists, vertex)):
        own = entry(lists, vertex, i)[0]
        weakest, strongest = min(weakest, scratch.sums[own]), max(strongest, scratch.sums[own])
        scratch.voters[own] = 1  # This marks the label as no rival.
    for i in range(count):
        rival = max(rival, scratch.sums[scratch.heard[i]] * (1 - scratch.voters[scratch.heard[i]]))
    for i in range(list_size(lists, vertex)):
        scratch.voters[entry(lists, vertex, i)[0]] = 0
    supported = 2 * weakest * factor >= reference or 2 * weakest >= strongest
    return supported and rival <= strongest and rival * factor < 2 * reference


@inlined
def _measure_slack(scratch: Scratch, count: int, reference: int, settings: CopraSettings) -> int:
    """Return how far any sum can move while the one label in the scratch pairs stays the only one."""
    label, second = scratch.pairs[0, 0], 0
    for i in range(count):
        second = max(second, scratch.sums[scratch.heard[i]] * (scratch.heard[i] != label))
    first, threshold = scratch.sums[label], int(reference / settings.factor)
    lead = first - threshold if settings.by_connection else (first - second) // 2
    return 0 if settings.relative else max(0, min(lead, threshold - second) - 2)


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
    settings: CopraSettings,
) -> int:
    """Replace each active vertex's list as in the paper's Propagate and Normalize."""
    while position < len(active):
        prefetch_ahead(active, position, adjacency, lists, target, scratch, True)
        vertex = active[position]

        # Propagate: sum the neighbours' coefficients.
        count, reference = _hear_lists(adjacency, lists, scratch, vertex)
        if settings.relative and count:
            keep_greatest(scratch, count, scratch.sums)
            reference = scratch.sums[scratch.heard[0]]

        # Keep the labels that reach 1/v, and normalise them.
        size, slack = 1, 0
        if count == 0 or (
            settings.warm and _still_fits(lists, scratch, vertex, count, reference, settings.factor)
        ):
            size = copy_out(lists, vertex, scratch.pairs)
        elif count == 1:
            scratch.pairs[0, 0], scratch.pairs[0, 1] = scratch.heard[0], SCALE
        else:
            size = _keep_above(scratch, count, reference, settings.factor)

        # If no label reached 1/v, keep the greatest.
        if size == 0:
            if settings.by_connection:
                tied, key = _best_connected(adjacency, lists, scratch, vertex, count), 0
            else:
                tied, key = keep_greatest(scratch, count, scratch.sums), adjacency.keys[vertex]
            scratch.pairs[0, 0] = break_tie(adjacency, scratch, tied, key, parameters.tie_salt)
            scratch.pairs[0, 1] = SCALE
            size = 1
            slack = DUE if tied > 1 else 0

        # Store the list. All else from here on only serves the `frontier`.
        keeps_frontier = len(scratch.drift) > 0
        if keeps_frontier and size == 1 and slack != DUE:
            slack = _measure_slack(scratch, count, reference, settings)
        clear_sums(scratch, count)
        change = difference(target, vertex, scratch.pairs, size) if keeps_frontier else 0
        if not store(lists, target, scratch, vertex, size, 0):
            break
        if keeps_frontier:
            slack = DUE if settings.warm else slack  # In a warm run, a vertex also reads its own list.
            record_change(adjacency, scratch, vertex, parameters.round, slack, change)
        position = next_position(position, next_chunk)
    return position


KERNELS = Kernels(update)
