"""This module holds the inside of a `Result`, on which saving, scores and reports work."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa

from lpa_spark.core.frames import is_spark
from lpa_spark.core.graph import Graph

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


@dataclass
class ResultData:
    """This holds a cover, in memory or in Spark as its engine left it, and the record of its run."""

    memberships: "pd.DataFrame | DataFrame"
    """This is a pandas or a Spark DataFrame with the columns vertex, community and strength."""
    run: dict[str, Any]
    """This is the content of run.json."""
    changes: pd.DataFrame | None = None
    """This says what became of an earlier result's communities."""
    graph: Graph | None = None
    """This is the CSR graph, if the driver has it."""
    objects: list[Any] | None = None
    """These are the caller's own vertices, if a Spark DataFrame holds their text."""
    summary: "pa.Table | DataFrame | None" = None
    """This is the table of communities, in Arrow or in Spark, once it has been made or loaded."""
    parents: "pd.DataFrame | DataFrame | None" = None
    """This table gives each community's `parent` on the next level. It is in Spark if the memberships are."""
    levels: list["ResultData"] = field(default_factory=list)
    """These are the covers of `detect --levels`, finest first. They have no levels of their own."""

    @property
    def in_spark(self) -> bool:
        return is_spark(self.memberships)

    @cached_property
    def local_memberships(self) -> pd.DataFrame:
        """Return the memberships in pandas, which collects them if they are in Spark."""
        if not self.in_spark:
            return self.memberships
        from lpa_spark.engines.spark.runtime.compat import to_arrow

        rows = to_arrow(self.memberships).to_pandas(integer_object_nulls=True)
        rows = rows.sort_values(["community", "vertex"], ignore_index=True)
        if self.objects is not None:
            by_text = self.objects_by_text()
            rows["vertex"] = pd.Series([by_text[str(name)] for name in rows["vertex"]], dtype=object)
        return rows

    @cached_property
    def local_parents(self) -> pd.DataFrame | None:
        """Return the parents in pandas, in order of community, or None if there are none."""
        if self.parents is None or not is_spark(self.parents):
            return self.parents
        from lpa_spark.engines.spark.runtime.compat import to_arrow

        return to_arrow(self.parents).sort_by("community").to_pandas()

    def objects_by_text(self) -> dict[str, Any]:
        """Return the caller's own vertices by their text, or nothing if they are plain names."""
        objects = self.objects
        if not objects and self.graph is not None:
            objects = self.graph.objects
        return {str(vertex): vertex for vertex in objects or ()}

    def summarise(self) -> "pa.Table | DataFrame":
        """Return the table of communities. The first call makes it, with the graph if that is at hand."""
        if self.summary is None and self.in_spark and self.graph is None:
            from lpa_spark.engines.spark.postprocess.summary import count_members

            self.summary = count_members(self.memberships)
        elif self.summary is None:
            from lpa_spark.engines.arrays import summary

            rows = self.local_memberships
            self.summary = summary.summarise(self.graph, rows) if self.graph else summary.count_members(rows)
        return self.summary
