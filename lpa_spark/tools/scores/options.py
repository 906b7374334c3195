"""This module declares the options of `score`."""

from dataclasses import dataclass
from typing import Any

from lpa_spark.core.direction import DIRECTIONS
from lpa_spark.core.options import Options, option
from lpa_spark.formats.covers.request import COLUMN_METAVAR, LAYOUTS
from lpa_spark.running.keywords import CoverSource

_LAYOUT_HELP = "whether each line of the {}'s file is a community, or a vertex and then its communities"


def column_option(what: str) -> Any:
    """Declare an option that names the column of a table, perhaps after its column of vertices."""
    return option(None, f"the column of {what}, by name or by number", many=True, metavar=COLUMN_METAVAR)


@dataclass(frozen=True, kw_only=True)
class ScoreOptions(Options):
    """These options say how a cover is scored."""

    classes: "CoverSource | None" = option(
        None, "vertices and their classes, for coverage; a vertex may have several", kind=None, metavar="FILE"
    )
    directed: str | None = option(
        None,
        "take the edges as arcs and add directed modularity, which is the same either way; "
        "by default only if the input declares a direction",
        choices=DIRECTIONS,
    )
    common_vertices: bool = option(
        False, "compare with the truth only on the vertices that both covers hold", kind=bool
    )
    omega: bool | None = option(
        None,
        "count the pairs for Omega and Jaccard however long it takes; by default only if it takes seconds",
        kind=bool,
        negative_flag="--no-omega",
    )
    cover_layout: str | None = option(None, _LAYOUT_HELP.format("cover"), choices=LAYOUTS)
    truth_layout: str | None = option(None, _LAYOUT_HELP.format("truth"), choices=LAYOUTS)
    cover_column: tuple[str, ...] | None = column_option("the cover's communities")
    truth_column: tuple[str, ...] | None = column_option("the truth's communities")
    classes_column: tuple[str, ...] | None = column_option("the classes")
    seed: int = option(0, "the seed of coverage's null model", kind=int, minimum=0, metavar="N")
    engine: str = option(
        "auto",
        "auto takes the memory engine for a local graph that fits, and otherwise Spark",
        choices=("graphframes", "memory", "auto"),
    )
