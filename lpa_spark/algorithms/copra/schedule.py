"""The schedule says which supersteps COPRA runs and when it stops, on either engine."""

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

from lpa_spark.algorithms.base import RoundStatistics, Schedule, Superstep
from lpa_spark.algorithms.copra.options import CopraOptions

TOLERANCE = 1 + 1e-7
"""The threshold is inclusive, so a share that only rounding has put below it must still pass."""


class CopraSettings(NamedTuple):
    """These are the numbers that COPRA's update needs, on either engine."""

    factor: float
    """This is v: a label is kept if its sum times this reaches the total of all sums."""
    relative: bool
    """BMLPA compares with the greatest sum instead of the total, and its `factor` is 1/p."""
    by_connection: bool
    """If no label reaches the threshold, COPRA-CD keeps the one that most neighbours hold."""
    warm: bool
    """A run that continues an earlier result changes a list only for a clear reason. Otherwise oscillation
    and random ties would move vertices far from any edit, and the cover would drift from night to night.
    A vertex keeps its list while each of its labels has half of what it needs (the threshold, or the greatest
    sum if that is less), and no other label has twice the threshold or more than all of its own.
    """


@dataclass
class CopraSchedule(Schedule[CopraOptions, CopraSettings]):
    """COPRA runs until its stop state, `min` in the paper, is the same after a round as before."""

    warm: bool = False
    first_mode: int = 0
    """This is the smaller mode of a bipartite graph, which is the first to receive. Otherwise it is 0."""

    counts_whole_list: ClassVar[bool] = True

    def supersteps(self, round: int) -> list[Superstep[CopraSettings]]:
        supersteps = self.divide_round(round, self._settings())
        if self.options.by_connection:
            # COPRA-CD is meant to be steady, so all vertices break ties by one order of labels in all rounds.
            supersteps = [replace(superstep, ties_from=str(self.options.seed)) for superstep in supersteps]
        if self.first_mode:
            second_mode = 2 if self.first_mode == 1 else 1
            return [replace(supersteps[0], mode=mode) for mode in (self.first_mode, second_mode)]
        return supersteps

    def stop_reason(self, round: int, statistics: RoundStatistics) -> str | None:
        return None if statistics.minimum_changed else "converged"

    def _settings(self) -> CopraSettings:
        share = self.options.relative_threshold
        factor = self.options.v if share is None else 1 / share
        return CopraSettings(
            factor=factor * TOLERANCE,
            relative=share is not None,
            by_connection=self.options.by_connection,
            warm=self.warm,
        )


def smaller_mode(size_of_first: int, size_of_second: int) -> int:
    """Return the mode with fewer vertices, or the second if they are equal."""
    return 1 if size_of_first < size_of_second else 2
