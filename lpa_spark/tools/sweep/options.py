"""This module declares the options of a sweep."""

import math
import re
from dataclasses import dataclass

from lpa_spark.core.options import Options, option
from lpa_spark.core.spelling import option_name, option_value
from lpa_spark.errors import InputError
from lpa_spark.running.keywords import (
    CoverSource,
)
from lpa_spark.tools.scores.options import column_option

_DEFAULT_V = "1:10"
_MOST_VALUES = 1000
TRUTH_SCORES = ("nmi_lfk", "nmi_max", "f1")
"""These scores compare a cover with the truth."""


@dataclass(frozen=True, kw_only=True)
class SweepOptions(Options):
    """This says which values a sweep tries, and how it chooses among them."""

    v: tuple[float | str, ...] | None = option(
        None,
        f"sweep COPRA's v over a list such as 1,2,4 or a range FIRST:LAST[:STEP] (default: {_DEFAULT_V})",
        kind=None,
        many=True,
        flags=["-v"],
        metavar="VALUES",
    )
    threshold: tuple[float | str, ...] | None = option(
        None, "sweep SLPA's r instead, for example 0.05:0.5:0.05", kind=None, many=True, metavar="VALUES"
    )
    repeats: int = option(5, "runs per value, with seeds from --seed on", kind=int, minimum=1, metavar="N")
    choose: str = option(
        "overlap",
        "overlap: the largest v, or least r, whose mean Qov is near the best; a score: its best mean",
        choices=("overlap", "qov", "eq", "modularity", *TRUTH_SCORES),
    )
    tolerance: float = option(
        0.01, "how far below the best Qov is still near", kind=float, minimum=0, metavar="Q"
    )
    truth: "CoverSource | None" = option(
        None, "known communities, to score each run against", kind=None, metavar="FILE"
    )
    truth_column: tuple[str, ...] | None = column_option("the truth's communities")

    @property
    def parameter(self) -> str:
        """Return the name of the option that is swept."""
        return "v" if self.threshold is None else "threshold"

    @property
    def criterion(self) -> str:
        """Return the name of the score by which runs are ranked."""
        return "qov" if self.choose == "overlap" else self.choose

    @property
    def values(self) -> list[float]:
        """Return the values to try, in rising order."""
        items = getattr(self, self.parameter)
        return _expand(_DEFAULT_V) if items is None else sorted({x for item in items for x in _expand(item)})

    def check(self) -> None:
        if self.v is not None and self.threshold is not None:
            raise InputError(
                f"a sweep varies either COPRA's {option_name('v')} or SLPA's {option_name('threshold')}, not "
                "both"
            )
        if self.choose in TRUTH_SCORES and self.truth is None:
            raise InputError(f"{option_value('choose', self.choose)} needs {option_name('truth')}")
        if not self.values:
            raise InputError(f"{self.parameter} needs at least one value")


def _expand(item: float | str) -> list[float]:
    """Return the values that a number or a range FIRST:LAST[:STEP] stands for."""
    try:
        numbers = [float(part) for part in re.split(r":|\.\.|(?<=\d)-", str(item))]
        first, last, step = numbers if len(numbers) > 2 else (numbers[0], numbers[-1], 1.0)
        count = math.floor((last - first) / step + 1e-9) + 1 if step > 0 else 0
    except (ValueError, OverflowError):
        count = 0
    if not 0 < count <= _MOST_VALUES:
        raise InputError(
            f"{item!r} is not a number or a rising range FIRST:LAST[:STEP] of up to {_MOST_VALUES} values"
        )
    return [round(first + i * step, 10) for i in range(count)]
