"""These are the options of SLPA, which become its flags and keywords."""

from dataclasses import dataclass
from typing import ClassVar

from lpa_spark.algorithms.base import WaveOptions
from lpa_spark.core.options import option
from lpa_spark.errors import InputError


@dataclass(frozen=True, kw_only=True)
class SlpaOptions(WaveOptions):
    """These options set SLPA's number of rounds and its thresholds."""

    name: ClassVar[str] = "slpa"

    max_rounds: int = option(100, "the number of rounds, T", kind=int, minimum=1, metavar="N")
    threshold: tuple[float, ...] = option(
        (0.1,),
        "the share of a vertex's memory that makes it a member, r; several values give a cover each",
        kind=float,
        many=True,
        minimum=0,
        maximum=1,
        metavar="R[,R...]",
    )

    @property
    def final_salt(self) -> str:
        """Return the salt that breaks a tie between the most frequent labels of a memory."""
        return f"{self.seed}/final"

    def per_cover(self) -> list[dict[str, object]]:
        return [self.as_json() | {"threshold": threshold} for threshold in self.threshold]

    def check(self) -> None:
        if not self.threshold or len(set(self.threshold)) < len(self.threshold):
            raise InputError("threshold needs at least one value, and no value twice")

    @property
    def longest_list(self) -> int:
        return self.max_rounds + 1
