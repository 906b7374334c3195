"""Groups communities at ever lower resolutions of modularity, and picks the groupings to give as levels.

Modularity groups anything, so a grouping counts only with evidence. It must explain the links between the
communities of a finer level by more than its description length, as a level of a nested block model does. If
it is stable, in that half the resolution gives it too, a weaker form of that test is enough. The connected
components need no test.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from lpa_spark.algorithms.detect.kernels import louvain
from lpa_spark.algorithms.detect.kernels.arithmetic import logs
from lpa_spark.algorithms.detect.kernels.description_length import likelihood_gain
from lpa_spark.algorithms.detect.kernels.louvain import CUT, MODULARITY, VOLUME, NodeGraph, Objective
from lpa_spark.core.hashing import mix

LEAST_RATIO = 1.2
"""A level has at least this many times as many communities as the next, or it would tell nothing new."""
_LOWEST_OCTAVE = -10
"""The resolution goes down to 2 to this power, where even groups that hardly touch are joined."""
_MANY_ARCS = 500_000
"""While the groups have more arcs than this between them, every other resolution is skipped to save time."""
_THRESHOLD = 1.25
"""A grouping must gain this many times its description length. In flat benchmarks the best gain up to 1.2."""
_THRESHOLD_BETWEEN = 0.5
"""Between two levels this is enough, and it still puts nothing between the levels of planted hierarchies."""
_LEAST_GAIN = 1.0
"""It must gain this many nats more, since a grouping of very few has little length."""
_GIANT = 0.9
"""A grouping with over this share of the volume in one group only tells that group from a few stragglers."""


@dataclass(eq=False)
class Grouping:
    """Holds the groups of communities that one resolution gives."""

    group: np.ndarray
    """This gives each community's group."""
    graph: NodeGraph
    """This graph has a node for each group."""
    stable: bool = False
    """This is set if half the resolution gives the same groups."""

    @property
    def count(self) -> int:
        return len(self.graph.nodes)

    @cached_property
    def cut(self) -> float:
        """Return the weight of the arcs between groups."""
        return math.fsum(self.graph.nodes[:, CUT])

    def list_parents(self, coarser: "Grouping") -> np.ndarray:
        """Return, for each of these groups, the group of a coarser grouping that holds it."""
        parent = np.empty(self.count, np.int64)
        parent[self.group] = coarser.group
        return parent

    @property
    def representatives(self) -> np.ndarray:
        """Return, for each community, the first community of its group."""
        _, first_of_group = np.unique(self.group, return_index=True)
        return first_of_group[self.group]


def list_groupings(graph: NodeGraph, volume: float, most_size: float, salt: int) -> list[Grouping]:
    """Return the communities themselves, and then each coarser grouping that halving the resolution gives.

    At first the resolution is about half the number of communities, at which few of them join.
    """
    groupings = [Grouping(np.arange(len(graph.nodes)), graph)]
    for octave in range((len(graph.nodes) // 4).bit_length() + 1, _LOWEST_OCTAVE - 1, -1):
        last = groupings[-1]
        if not len(last.graph.indices):
            break
        if len(last.graph.indices) > _MANY_ARCS and octave % 2:
            continue
        part = np.arange(last.count)
        objective = Objective(MODULARITY, penalty=2.0**octave / volume, lift=0.0, most_size=most_size)
        count = louvain.improve(last.graph, part, objective, mix(salt, octave))
        if count == last.count:
            last.stable = True
        else:
            groupings.append(Grouping(part[last.group], louvain.contract(last.graph, part, count)))
    return groupings


def choose_levels(groupings: list[Grouping], most: int, observations_per_weight: float) -> list[Grouping]:
    """Return up to `most` of the groupings after the first that have evidence, finest first.

    Stable groupings come first, with the one that best explains the links between the communities. The rest
    fill the widest gaps in scale.
    """
    base, *others = groupings
    giant = _GIANT * math.fsum(base.graph.nodes[:, VOLUME])
    others = [grouping for grouping in others if grouping.graph.nodes[:, VOLUME].max() <= giant]
    surplus = cache(partial(_measure_surplus, observations_per_weight))
    best = max(others, key=lambda grouping: surplus(base, grouping, None), default=None)
    chosen = [base]

    def gap(grouping: Grouping) -> float:
        """Return by what factor its number of groups differs from that of the nearest level so far."""
        return min(max(grouping.count / other.count, other.count / grouping.count) for other in chosen)

    def has_evidence(grouping: Grouping) -> bool:
        if not grouping.cut:  # These groups are connected components.
            return True
        finer = [other for other in chosen if other.count > grouping.count][-1]
        coarser = next((other for other in chosen if other.count < grouping.count), None)
        by_volume = grouping.stable and surplus(finer, grouping, coarser, by_volume=True) > 0
        return by_volume or surplus(finer, grouping, coarser) > 0

    def priority(grouping: Grouping) -> tuple[bool, float]:
        return grouping.stable or grouping is best, gap(grouping)

    for _ in range(most):
        others = [grouping for grouping in others if gap(grouping) >= LEAST_RATIO]
        if pick := next(filter(has_evidence, sorted(others, key=priority, reverse=True)), None):
            chosen = sorted([*chosen, pick], key=lambda grouping: -grouping.count)
    return chosen[1:]


def _measure_surplus(
    observations_per_weight: float,
    finer: Grouping,
    grouping: Grouping,
    coarser: Grouping | None,
    by_volume: bool = False,
) -> float:
    """Return how much more a grouping explains of the links between the groups of `finer` than it must.

    Only the links inside the groups of `coarser` count, since that level explains the others already. Chance
    links two groups in proportion to the weight of their links, or in the weaker test to their volume.
    """
    graph, parent = finer.graph, finer.list_parents(grouping)
    outer = finer.list_parents(coarser) if coarser else np.zeros(finer.count, np.int64)
    ends = graph.nodes[:, CUT]
    if coarser:
        source = np.repeat(np.arange(finer.count), np.diff(graph.indptr))
        weights_inside = np.where(outer[source] == outer[graph.indices], graph.weights, 0.0)
        ends = np.bincount(source, weights_inside, minlength=finer.count)
    linked, total = ends > 0, math.fsum(ends.tolist())
    inside = min((finer.cut - grouping.cut) / total, 1.0)
    mass = graph.nodes[linked, VOLUME] if by_volume else ends[linked]
    parent, outer = (np.unique(groups[linked], return_inverse=True)[1] for groups in (parent, outer))
    # Each group's share of the chance of a link, with another in its parent and with any other at all.
    near, anywhere = (mass * (np.bincount(groups, mass)[groups] - mass) for groups in (parent, outer))
    chance_inside = np.bincount(outer, near) / np.bincount(outer, anywhere)
    expected = math.fsum(np.bincount(outer, ends[linked]) * chance_inside) / total
    gain = likelihood_gain(total / 2 * observations_per_weight, inside, expected) if expected > 0 else 0.0
    length = _sum_n_log_n(outer) - _sum_n_log_n(parent)
    return gain - (_THRESHOLD_BETWEEN if coarser else _THRESHOLD) * length - _LEAST_GAIN


def _sum_n_log_n(groups: np.ndarray) -> float:
    sizes = np.bincount(groups).astype(np.float64)
    return math.fsum((sizes * logs(sizes)).tolist())
