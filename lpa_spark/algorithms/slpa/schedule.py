"""The schedule says which supersteps SLPA runs and when it stops, on either engine."""

from dataclasses import dataclass

from lpa_spark.algorithms.base import COMPLETED, RoundStatistics, Schedule, Superstep
from lpa_spark.algorithms.slpa.options import SlpaOptions


@dataclass
class SlpaSchedule(Schedule[SlpaOptions, int]):
    """SLPA runs a fixed number of rounds. Its kernel needs no settings, so they are 0."""

    def supersteps(self, round: int) -> list[Superstep[int]]:
        return self.divide_round(round, settings=0)

    def stop_reason(self, round: int, statistics: RoundStatistics) -> str | None:
        return COMPLETED if round >= self.options.max_rounds else None
