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
"""In an aggregate, the label for a pair of two solutions' labels is the hash of this text and both."""

UNREACHED_SALT = "unreached"
"""A vertex that no seed reached ends with the hash of this text and its key as its label."""


class LpaSettings(NamedTuple):
    """These say how LPA's update breaks a tie, if not at random."""

    keep_on_tie: bool
    """A vertex whose own label is among the greatest keeps it."""
    smallest_on_tie: bool
    """The smallest label wins, as LDBC Graphalytics asks."""


@dataclass
class LpaSchedule(Schedule[LpaOptions, LpaSettings]):
    """LPA runs as in the paper until its moves stall, which is the mark of an oscillation.

    From then on the propagation settles: a vertex that holds a greatest label keeps it, and synchronous
    rounds give way to waves.
    """

    warm: bool = False
    """A run that continues an earlier result settles from the start."""
    propagation: int = 0
    """An aggregate of several solutions takes several propagations, which are numbered from 0."""
    rounds_before: int = 0
    """The earlier propagations took this many rounds."""
    settling: bool = False
    last_changed: int | None = None
    last_holders: int = 0
    """These two are from the `RoundStatistics` of the round before."""
    capped: bool = False
    """This is set once a propagation has run out of rounds while labels were still moving."""

    @property
    def is_folding(self) -> bool:
        """Return whether this propagation starts from the pairs of two solutions' labels."""
        return self.propagation > 0 and self.propagation % 2 == 0

    def supersteps(self, round: int) -> list[Superstep[LpaSettings]]:
        options = self.options
        update = "waves" if self.settling and options.update == "sync" else options.update
        settings = LpaSettings(keep_on_tie=self.settling or self.warm, smallest_on_tie=options.is_ldbc)
        salt = f"{options.seed}/{self.propagation}"
        return self.divide_round(round - self.rounds_before, settings, salt=salt, update=update)

    def stop_reason(self, round: int, statistics: RoundStatistics) -> str | None:
        out_of_rounds = round - self.rounds_before >= self.options.max_rounds
        propagation_is_over = out_of_rounds or not statistics.changed
        if self.options.is_ldbc:
            return COMPLETED if propagation_is_over else None
        if not propagation_is_over:
            self._settle_if_stalled(statistics)
            return None
        self.capped |= statistics.changed > 0
        if self.propagation + 1 == self.options.propagations:
            return ROUND_CAP if self.capped else "converged"
        self._begin_next_propagation(round)
        return None

    def _settle_if_stalled(self, statistics: RoundStatistics) -> None:
        """Start to settle if about as many vertices moved as before, unless seeds are still spreading."""
        changed = statistics.changed
        spreading = statistics.holders > self.last_holders
        stalled = self.last_changed is not None and 100 * changed >= STALLED_PERCENT * self.last_changed
        if stalled and not spreading:
            self.settling = True
        self.last_changed, self.last_holders = changed, statistics.holders

    def _begin_next_propagation(self, rounds_so_far: int) -> None:
        self.propagation += 1
        self.rounds_before = rounds_so_far
        self.settling = False
        self.last_changed = None
