"""This runs OLPC on Spark. `algorithms.olpc` describes the algorithm and has its options."""

from collections.abc import Iterator

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.algorithms.base import Superstep
from lpa_spark.algorithms.olpc.options import OlpcOptions
from lpa_spark.algorithms.olpc.schedule import OlpcSchedule
from lpa_spark.engines.spark.graphframes.pregel import JvmLabelState
from lpa_spark.engines.spark.graphframes.steps import RECEIVER, join_receivers, list_of_one, most_popular
from lpa_spark.engines.spark.loop import Labelling
from lpa_spark.engines.spark.rules.base import ListRule


class OlpcRule(ListRule):
    """A vertex's list is the history of its labels, with the latest in front."""

    options: OlpcOptions

    def prepare(self) -> None:
        self.schedule = OlpcSchedule(self.options)

    def new_lists(self, state: JvmLabelState, superstep: Superstep) -> DataFrame:
        length = self.options.history
        frozen = f"size(list) >= {length} AND array_min(list.label) = array_max(list.label)"
        unfrozen = state.lists.where(f"NOT ({frozen})")
        messages = state.send(superstep, "list[0].label AS label")
        latest = most_popular(join_receivers(messages, unfrozen, "semi"), superstep)
        history = f"concat({list_of_one('label', 1)}, slice(list, 1, {length - 1}))"
        return join_receivers(latest, unfrozen).selectExpr(*RECEIVER, f"{history} AS new_list")

    def labellings(self) -> Iterator[Labelling]:
        yield Labelling(self.state.entries().groupBy("id", "label").agg(F.expr("int(count(*)) AS value")))
