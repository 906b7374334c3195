"""A synchronous round of COPRA computes only its frontier: the vertices whose outcome could differ.

Late rounds mostly oscillate with period 2, so the state keeps the lists of the last two rounds, and a vertex
that is skipped repeats its list of two rounds ago. When a vertex is computed it records its slack: how far
the sum of any label could move without changing the outcome. A neighbour whose list differs from its own of
two rounds before adds that difference to the vertex's drift, which is a bound on how far its sums have moved.
Once the drift exceeds the slack, the vertex is due again.
"""

import numpy as np

from lpa_spark.algorithms.base import SCALE, Superstep
from lpa_spark.algorithms.kernels.arguments import Adjacency, Scratch, receiver_range
from lpa_spark.algorithms.kernels.label_state import LabelState, nonzero_positions
from lpa_spark.algorithms.kernels.lists import Lists, empty_lists, entry, list_size
from lpa_spark.core.compiling.jit import hot_kernel, inlined

DUE = -1
"""This is the slack of a vertex that must be computed even if nothing moves, as after it broke a tie."""

_UNIT = SCALE // 1024
_CAP = 2**15 - 1
"""Slack and drift are int16, in units of 1/1024 of a coefficient, so that they stay in the cache."""


@inlined
def difference(lists: Lists, vertex: int, pairs: np.ndarray, size: int) -> int:
    """Return by how much any coefficient differs between the vertex's list and `pairs`, both sorted."""
    greatest = i = 0
    for position in range(list_size(lists, vertex)):
        label, value = entry(lists, vertex, position)
        while i < size and pairs[i, 0] < label:
            greatest = max(greatest, pairs[i, 1])
            i += 1
        shared = i < size and pairs[i, 0] == label
        greatest = max(greatest, abs(value - pairs[i, 1] * shared))
        i += shared
    for rest in range(i, size):
        greatest = max(greatest, pairs[rest, 1])
    return greatest


@inlined
def record_change(
    adjacency: Adjacency, scratch: Scratch, vertex: int, round: int, slack: int, change: int
) -> None:
    """Record a vertex's slack, and add the change in its list to the drift of its receivers.

    Slack is rounded down and drift up, by enough to cover the rounding of a weighted message too.
    """
    scratch.slack[round & 1, vertex] = min(slack // _UNIT, _CAP - 1)
    if change:
        drift = change // _UNIT + 2
        for edge in receiver_range(adjacency, vertex):
            receiver = adjacency.receivers[edge]
            scratch.drift[receiver] = min(scratch.drift[receiver] + drift, _CAP)


@hot_kernel
def _spend_slack(slack: np.ndarray, drift: np.ndarray) -> None:
    """Take one thread's drift off the slack, and reset it."""
    for vertex in range(len(slack)):
        slack[vertex] = max(slack[vertex] - drift[vertex], DUE)
        drift[vertex] = 0


class FrontierState(LabelState):
    """This label state skips vertices, in rounds that are one superstep of all vertices."""

    def set_up(self) -> None:
        n = len(self.adjacency.keys)
        self.pending = empty_lists(n, len(self.adjacency.label_keys), whole_list=True)
        self._slack = np.full((2, n), DUE, np.int16)
        """Even rounds use the first row, and odd rounds the second."""

    def new_scratch(self) -> Scratch:
        return super().new_scratch()._replace(slack=self._slack, drift=np.zeros(len(self.flags), np.int16))

    def run_frontier(self, superstep: Superstep) -> None:
        """Compute the vertices that are due, over their lists of two rounds ago."""
        slack = self._slack[superstep.round & 1]
        for scratch in self.scratches:
            _spend_slack(slack, scratch.drift)
        active = nonzero_positions(slack < 0)
        newest = self.compute(superstep, active, source=self.lists, target=self.pending)
        self.lists, self.pending = newest, self.lists
