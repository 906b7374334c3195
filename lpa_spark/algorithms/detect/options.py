"""These are the options of `detect`, which become its flags and keywords."""

from dataclasses import dataclass
from typing import ClassVar

from lpa_spark.algorithms.base import AlgorithmOptions
from lpa_spark.core.options import option
from lpa_spark.errors import InputError


@dataclass(frozen=True, kw_only=True)
class DetectOptions(AlgorithmOptions):
    """Holds the options of `detect`."""

    name: ClassVar[str] = "detect"
    advice_on_giant_community: ClassVar[str] = (
        "if the graph has finer structure, a higher --resolution may show it"
    )

    resolution: float = option(
        1.0,
        "above 1 gives finer communities, and below 1 coarser",
        kind=float,
        minimum=0.01,
        maximum=100,
        metavar="R",
    )
    optimise: str = option(
        "likelihood",
        "qov looks for the cover with the highest overlap modularity instead of the likeliest one",
        choices=("likelihood", "qov"),
    )
    levels: bool = option(False, "also give finer and coarser covers, up to six in all", kind=bool)
    max_size: int | None = option(
        None, "divide the communities that have more vertices than this", kind=int, minimum=1, metavar="N"
    )

    def check(self) -> None:
        if self.optimise == "qov" and self.resolution != 1:
            raise InputError("Qov has no resolution: leave out --resolution or --optimise qov")
        if self.derives_covers and not self.split:
            raise InputError("--levels and --max-size work on connected communities: leave out --no-split")
        if self.max_size is not None and self.max_size < self.min_size:
            raise InputError("--max-size is below --min-size, which would leave no community")

    @property
    def derives_covers(self) -> bool:
        """Return whether the cover that the rounds find is divided or grouped afterwards."""
        return self.levels or self.max_size is not None

    @property
    def uses_weights(self) -> bool:
        """Return whether weights count. Qov is defined on the unweighted graph."""
        return self.optimise != "qov"

    @property
    def uses_previous(self) -> bool:
        """Return whether the run starts from an earlier result. The search for Qov takes only its ids."""
        return self.optimise != "qov"
