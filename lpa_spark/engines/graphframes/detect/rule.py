"""Joins the schedule to the round loop."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

from pyspark.sql import DataFrame

from lpa_spark.algorithms.detect import DetectOptions
from lpa_spark.engines.detect import course
from lpa_spark.engines.detect.model import Model
from lpa_spark.engines.graphframes.detect.board import SparkBoard
from lpa_spark.engines.graphframes.detect.driver import DriverRule
from lpa_spark.engines.graphframes.graph import Graph
from lpa_spark.engines.graphframes.loop import Labelling, Rule, Snapshot
from lpa_spark.engines.graphframes.session import ship_package
from lpa_spark.engines.graphframes.workspace import Workspace
from lpa_spark.errors import InputError
from lpa_spark.progress import Round


def DetectRule(workspace: Workspace, graph: Graph, *others: Any) -> Rule:
    """A small graph gets many rounds, and Spark takes longer to plan one than the driver to play it."""
    is_small = graph.facts.edges <= course.SMALL_EDGES and graph.facts.vertices <= 2 * course.SMALL_EDGES
    return (DriverRule if is_small or not graph.facts.edges else DistributedRule)(workspace, graph, *others)


class DistributedRule(Rule):
    options: DetectOptions

    def prepare(self) -> None:
        if self.workspace.options.spark_rounds == "jvm":
            raise InputError(
                "detect needs Python on the executors for a large graph: leave out --spark-rounds jvm"
            )
        ship_package(self.workspace.spark)
        self._board = SparkBoard(self.layout, self.options.uses_weights)
        self._warm = self.start is not None and self.options.uses_previous

    def _set_course(self, memberships: DataFrame | None) -> None:
        self._course: course.DetectCourse[Any, DataFrame] = course.DetectCourse(
            self._board, self.options, self._board.first(memberships), self._warm
        )

    def begin(self) -> None:
        self._set_course(self.start if self._warm else None)

    def step(self, round: int) -> Round:
        outcome = self._course.step()
        self._board.keep_only(self._course.held, self._course.votes)
        return outcome

    def snapshot(self) -> Snapshot:
        votes = {} if self._course.votes is None else {"votes": self._course.votes}
        return {"memberships": self._course.held.memberships, **votes}, asdict(self._course.at)

    def restore(self, frames: dict[str, DataFrame], values: dict[str, Any]) -> None:
        self._set_course(frames["memberships"])
        self._course.votes = frames.get("votes")
        self._course.at = replace(course.Position(**values), model=Model(**values["model"]))
        self.workspace.release(frames["memberships"])

    def labellings(self) -> Iterator[Labelling]:
        """As in the memory engine."""
        everyone = self.graph.vertices.select("id")
        if warning := self._course.warning():
            self.progress.warn(warning)
            yield Labelling(everyone.selectExpr("id", "0L AS label", "1 AS value"))
        else:
            rows = everyone.join(self._board.strengths(self._course.held), "id", "left")
            yield Labelling(
                rows.selectExpr("id", "coalesce(label, id) AS label", "coalesce(value, 1) AS value")
            )
