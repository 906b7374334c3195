"""How a graph is read."""

from dataclasses import dataclass

from lpa_spark.options import Options, option


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Options):
    weighted: bool | None = option(
        None, "take an unnamed third column as the weight", kind=bool, negative_flag="--unweighted"
    )
