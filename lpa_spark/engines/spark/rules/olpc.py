"""This gives OLPC its first labels on Spark, and reads out its last. Its round is in `graphframes.olpc`."""

from collections.abc import Iterator

from pyspark.sql import functions as F

from lpa_spark.algorithms.olpc.options import OlpcOptions
from lpa_spark.algorithms.olpc.schedule import OlpcSchedule
from lpa_spark.engines.spark.backend import SparkLabelling
from lpa_spark.engines.spark.rules.base import SparkListRule


class SparkOlpc(SparkListRule[OlpcOptions]):
    """A vertex's list is the history of its labels, with the latest in front."""

    def prepare(self) -> None:
        self.schedule = OlpcSchedule(self.options)

    def labellings(self) -> Iterator[SparkLabelling]:
        yield SparkLabelling(
            self.propagation.entries().groupBy("id", "label").agg(F.expr("int(count(*)) AS value"))
        )
