"""The round loops of both engines report their progress here."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

log = logging.getLogger("lpa_spark")

ROUND_CAP = "max-rounds"
NO_STRUCTURE = "no-structure"
"""This is the stop reason if the communities are no better than those of a random graph."""


@dataclass(frozen=True)
class Round:
    """This is the outcome of one round."""

    labels: int
    """This many labels are still in use."""
    changed: int
    """This many vertices have other labels than in the round before."""
    stop: str | None = None
    """This says why the run is over, if it is."""
    moved: int = 0
    """This many vertices kept none of their labels, if the algorithm counts that."""


@dataclass
class Progress:
    """This records the rounds of one run so far, and the time that each phase took."""

    cap: int = 1000
    """The run may take this many rounds at most."""
    history: list[dict[str, Any]] = field(default_factory=list)
    stop_reason: str | None = None
    moved: int = 0
    """This many vertices kept none of their labels in the latest round."""
    warnings: list[str] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)
    default_level: int = 0
    """With `detect --levels`, this is the position of the default cover among all the levels."""

    @property
    def rounds(self) -> int:
        return len(self.history)

    @property
    def goes_on(self) -> bool:
        """Return whether the run needs another round."""
        return self.stop_reason is None

    def restart(self) -> None:
        """Forget the rounds, though not the time that they took."""
        self.history, self.stop_reason, self.warnings = [], None, []

    def record(self, outcome: Round, seconds: float) -> None:
        """Add a round to the history, log it, and note whether the run is over."""
        entry = {
            "round": self.rounds + 1,
            "labels": int(outcome.labels),
            "changed": int(outcome.changed),
            "seconds": round(seconds, 4),
        }
        self.history.append(entry)
        self.moved = int(outcome.moved)
        self.stop_reason = outcome.stop or (ROUND_CAP if self.rounds >= self.cap else None)
        if log.isEnabledFor(logging.INFO):
            line = "round {round}: {labels:,} labels, {changed:,} vertices changed, {seconds:.2f} s"
            log.info(line.format(**entry), extra={"round": entry, "cap": self.cap})

    def warn(self, message: str) -> None:
        """Log a warning, and keep it for run.json."""
        self.warnings.append(message)
        log.warning(message)

    @contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        """Add the time spent in this context to the phase's total."""
        start = time.perf_counter()
        yield
        self.seconds[phase] = round(self.seconds.get(phase, 0.0) + time.perf_counter() - start, 3)
