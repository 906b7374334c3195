"""OLPC on Spark. The rule is in `algorithms.olpc`."""

from collections.abc import Iterator

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.algorithms import olpc
from lpa_spark.algorithms.base import Turn
from lpa_spark.engines.graphframes.column_board import RECEIVER, beside, most_popular, single
from lpa_spark.engines.graphframes.loop import Labelling
from lpa_spark.engines.graphframes.rule import ListRule


class OlpcRule(ListRule):
    options: olpc.OlpcOptions

    def prepare(self) -> None:
        self.course = olpc.OlpcCourse(self.options)

    def speech(self, turn: Turn) -> list[str]:
        return ["list[0].label AS label"]

    def update(self, turn: Turn, inbox: DataFrame, state: DataFrame) -> DataFrame:
        history = self.options.history
        unfrozen = state.where(f"size(list) < {history} OR array_min(list.label) != array_max(list.label)")
        heard = most_popular(turn, beside(inbox, unfrozen, "semi"))
        latest = f"concat({single('label', 1)}, slice(list, 1, {history - 1})) AS new"
        return beside(heard, unfrozen).selectExpr(*RECEIVER, latest)

    def labellings(self) -> Iterator[Labelling]:
        yield Labelling(self.board.entries().groupBy("id", "label").agg(F.expr("int(count(*)) AS value")))
