"""This gives SLPA its first labels on Spark, and reads out its last. Its round is in `graphframes.slpa`."""

from collections.abc import Iterator

from lpa_spark.algorithms.slpa.options import SlpaOptions
from lpa_spark.algorithms.slpa.schedule import SlpaSchedule
from lpa_spark.engines.spark.backend import SparkLabelling
from lpa_spark.engines.spark.hashing import hashed
from lpa_spark.engines.spark.rules.base import SparkListRule


class SparkSlpa(SparkListRule[SlpaOptions]):
    """A vertex's list is its memory: labels with their counts, and the one heard last in front."""

    def prepare(self) -> None:
        self.schedule = SlpaSchedule(self.options)

    def labellings(self) -> Iterator[SparkLabelling]:
        """Keep each vertex's labels with a share of r or more, or else its most frequent one."""
        tie_break = hashed(self.options.final_salt, "id", "label")
        memory = self.propagation.entries().selectExpr(
            "id",
            "label",
            "value",
            "value / sum(value) OVER (PARTITION BY id) AS share",
            f"row_number() OVER (PARTITION BY id ORDER BY value DESC, {tie_break} DESC) AS place",
        )
        memory = self.workspace.local_checkpoint(memory)
        for threshold in self.options.threshold:
            kept = memory.where(f"share >= {threshold!r}D OR place = 1")
            yield SparkLabelling(kept.select("id", "label", "value"))
