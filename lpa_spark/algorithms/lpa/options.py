"""These are the options of LPA, which become its flags and keywords."""

from dataclasses import dataclass
from typing import Any, ClassVar

from lpa_spark.algorithms.base import PropagationOptions
from lpa_spark.core.options import option
from lpa_spark.core.progress import Progress, log
from lpa_spark.core.spelling import option_name, option_value
from lpa_spark.errors import InputError


@dataclass(frozen=True, kw_only=True)
class LpaOptions(PropagationOptions):
    """These options add seeds, aggregate solutions and LDBC's variant to plain LPA."""

    name: ClassVar[str] = "lpa"
    comes_to_rest: ClassVar[bool] = True

    seeds: object = option(
        None, "vertices and their labels; the other vertices start without one", kind=None, metavar="FILE"
    )
    pinned: bool = option(False, "the seeds never change their labels", kind=bool)
    aggregate: int = option(1, "combine this many solutions into one", kind=int, minimum=1, metavar="N")
    preset: str | None = option(
        None,
        "ldbc: LDBC Graphalytics' rule for --max-rounds rounds, with the raw labels in the column `label`",
        choices=("ldbc",),
    )

    @property
    def is_ldbc(self) -> bool:
        return self.preset == "ldbc"

    @property
    def propagations(self) -> int:
        """Count one propagation for each solution, and one to fold in each solution but the first."""
        return 2 * self.aggregate - 1

    @property
    def round_cap(self) -> int:
        return self.max_rounds * self.propagations

    @property
    def graph_keywords(self) -> dict[str, Any]:
        return super().graph_keywords | {"count_directions": self.is_ldbc}

    @property
    def could_use_waves(self) -> bool:
        return self.update == "sync" and not self.is_ldbc

    @property
    def is_seeded(self) -> bool:
        return self.seeds is not None

    def check_warm_start(self) -> None:
        if self.seeds is not None or self.is_ldbc:
            raise InputError(
                f"{option_name('previous')} gives the first labels, so it cannot go with "
                f"{option_name('seeds')} or {option_name('preset')}"
            )

    def check(self) -> None:
        if self.pinned and self.seeds is None:
            raise InputError(f"{option_value('pinned', True)} needs {option_name('seeds')}")
        if self.seeds is not None and self.aggregate > 1:
            raise InputError(
                f"{option_name('aggregate')} makes new labels from pairs, so it cannot keep those of "
                f"{option_name('seeds')}"
            )
        if self.is_ldbc:
            if self.seeds is not None or self.aggregate > 1 or self.update != "sync" or self.directed:
                raise InputError(
                    f"{option_value('preset', 'ldbc')} is fixed: it takes no {option_name('seeds')}, "
                    f"{option_name('aggregate')}, {option_name('update')} or {option_name('directed')}"
                )
            object.__setattr__(self, "split", False)


def report_seeds(progress: Progress, known: int, unknown: int) -> None:
    """Log how many seeds are in the graph, warn of the others, and refuse a run with none."""
    if not known:
        raise InputError(f"none of the vertices in {option_name('seeds')} is in the graph")
    log.info(f"{known:,} seeds")
    if unknown:
        progress.warn(f"{unknown:,} of the vertices in {option_name('seeds')} are not in the graph")


def report_unreached(count: int) -> None:
    """Log how many vertices ended without a label."""
    log.info(f"{count:,} vertices were reached by no seed; each is a community of its own, without a label")


def needs_integer_names() -> InputError:
    """Return the error for LDBC's variant on vertices that are not integers."""
    return InputError(
        f"{option_value('preset', 'ldbc')} takes the smallest label on a tie, so vertices must be 64-bit "
        "integers"
    )
