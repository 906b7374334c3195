"""These are the options of OLPC, which become its flags and keywords."""

from dataclasses import dataclass
from typing import ClassVar

from lpa_spark.algorithms.base import WaveOptions
from lpa_spark.core.options import option


@dataclass(frozen=True, kw_only=True)
class OlpcOptions(WaveOptions):
    """These options set the length of OLPC's history."""

    name: ClassVar[str] = "olpc"
    comes_to_rest: ClassVar[bool] = True

    history: int = option(
        4, "how many labels a vertex remembers, r", kind=int, minimum=2, maximum=1000, metavar="R"
    )

    @property
    def longest_list(self) -> int:
        return self.history
