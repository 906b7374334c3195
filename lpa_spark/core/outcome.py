"""An engine returns these to the pipeline, which makes results of them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import pandas as pd

from lpa_spark.core.graph import Graph
from lpa_spark.core.statistics import CoverStatistics, GraphStatistics

Frame = TypeVar("Frame")
"""This is the engine's kind of table: a pandas or a Spark DataFrame."""


@dataclass
class FoundCover(Generic[Frame]):
    """This is one cover that a run found. SLPA finds one for each threshold."""

    memberships: Frame
    statistics: CoverStatistics
    changes: pd.DataFrame | None = None
    """This table says what became of an earlier result's communities."""
    record: dict[str, Any] = field(default_factory=dict)
    """These entries are added to run.json."""
    summary: Frame | None = None
    """This is the table of communities. Only Spark makes it during the run, since its graph is then freed."""


@dataclass
class Outcome(Generic[Frame]):
    """This is all that one run on an engine produced."""

    statistics: GraphStatistics
    covers: list[FoundCover[Frame]]
    graph: Graph | None = None
    """This is the CSR graph, if it is at hand or was asked for."""
    objects: list[object] | None = None
    """These are the caller's own vertices, if a Spark DataFrame holds their text."""
    finish: Callable[[], None] = lambda: None
    """Call this once the result is safe. It deletes the checkpoints."""
