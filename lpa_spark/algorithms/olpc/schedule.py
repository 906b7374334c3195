"""The schedule says which supersteps OLPC runs and when it stops, on either engine."""

from dataclasses import dataclass, replace

from lpa_spark.algorithms.base import RoundStatistics, Schedule, Superstep
from lpa_spark.algorithms.olpc.options import OlpcOptions

LAST_FRESH_TIES = 20
"""Later rounds reuse this round's tie-break hashes. With fresh ones, a vertex tied between k frozen
neighbours would take about k^(r-1) rounds to freeze, and a large graph would never stop."""


@dataclass
class OlpcSchedule(Schedule[OlpcOptions, int]):
    """OLPC runs until a round changes no latest label. Its one setting is the length of a history."""

    def supersteps(self, round: int) -> list[Superstep[int]]:
        supersteps = self.divide_round(round, settings=self.options.history)
        tie_salt = f"{self.options.seed}/{min(round, LAST_FRESH_TIES)}"
        return [replace(superstep, ties_from=tie_salt) for superstep in supersteps]

    def stop_reason(self, round: int, statistics: RoundStatistics) -> str | None:
        return None if statistics.changed else "converged"
