"""The schedule says which supersteps LPA runs and when it stops, on either engine."""

from dataclasses import dataclass
from typing import NamedTuple

from lpa_spark.algorithms.base import COMPLETED, RoundStatistics, Schedule, Superstep
from lpa_spark.algorithms.lpa.options import LpaOptions
from lpa_spark.core.progress import ROUND_CAP

PINNED = -1
"""A seed that never moves has this in place of the round of its last move."""

STALLED_PERCENT = 98
"""Moves have stalled if a round has this share of the last one's. An oscillation keeps all of them."""

PAIR_SALT = "pair"

UNREACHED_SALT = "unreached"


class LpaSettings(NamedTuple):
    """These say how LPA's update breaks a tie, if not at random."""

    keep_on_tie: bool
    smallest_on_tie: bool


@dataclass
class LpaSchedule(Schedule[LpaOptions, LpaSettings]):
    """LPA runs as in the paper until its moves stall, which is the mark of an oscillation.

    From then on the propagation settles: a vertex that holds a greatest label keeps it, and synchronous
    rounds give way to waves.
    """

    warm: bool = False
    """A run that continues an earlier result settles from the start."""
    propagation: int = 0
    rounds_before: int = 0
    settling: bool = False
    last_changed: int | None = None
    last_holders: int = 0
    capped: bool = False

    @property
    def is_folding(self) -> bool:
        """Return whether this propagation starts from the pairs of two solutions' labels."""
        return self.propagation > 0 and self.propagation % 2 == 0

    def supersteps(self, round: int) -> list[Superstep[LpaSettings]]:
        options = self.options
        update = "waves" if self.settling and options.update == "sync" else options.update
        settings = LpaSettings(self.settling or self.warm, options.is_ldbc)
        salt = f"{options.seed}/{self.propagation}"
        return self.divide_round(round - self.rounds_before, settings, salt, update)

    def stop_reason(self, round: int, statistics: RoundStatistics) -> str | None:
        changed, out_of_rounds = statistics.changed, round - self.rounds_before >= self.options.max_rounds
        if self.options.is_ldbc:
            return COMPLETED if out_of_rounds or not changed else None
        if changed and not out_of_rounds:
            spreading = statistics.holders > self.last_holders
            stalled = self.last_changed is not None and 100 * changed >= STALLED_PERCENT * self.last_changed
            self.settling |= stalled and not spreading
            self.last_changed, self.last_holders = changed, statistics.holders
            return None
        self.capped |= changed > 0
        if self.propagation + 1 == self.options.propagations:
            return ROUND_CAP if self.capped else "converged"
        self.propagation, self.rounds_before = self.propagation + 1, round
        self.settling, self.last_changed = False, None
        return None
