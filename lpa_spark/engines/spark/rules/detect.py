"""Joins `detect`'s schedule to the round loop."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from pyspark.sql import DataFrame

from lpa_spark.algorithms.detect import schedule
from lpa_spark.algorithms.detect.hierarchy.levels import Hierarchy
from lpa_spark.algorithms.detect.options import DetectOptions
from lpa_spark.core.progress import Round
from lpa_spark.engines.spark.blocks.detect import tasks
from lpa_spark.engines.spark.blocks.detect.backend import BlockState, SparkBackend
from lpa_spark.engines.spark.blocks.detect.migration import read_cut_shares, read_position
from lpa_spark.engines.spark.graph import Graph
from lpa_spark.engines.spark.loop import Labelling, Rule, Snapshot
from lpa_spark.engines.spark.rules.detect_on_driver import DriverRule
from lpa_spark.engines.spark.runtime.executors import ship_package
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.errors import InputError


def DetectRule(workspace: Workspace, graph: Graph, *others: Any) -> Rule:
    """Choose where the rounds run. A small graph gets many, and the driver runs one before Spark plans it."""
    edges, vertices = graph.statistics.edges, graph.statistics.vertices
    is_small = edges <= schedule.SMALL_EDGES and vertices <= 2 * schedule.SMALL_EDGES
    return (DriverRule if is_small or not edges else DistributedRule)(workspace, graph, *others)


class DistributedRule(Rule):
    """Runs `detect` on the executors."""

    options: DetectOptions

    def prepare(self) -> None:
        if self.graph.blocks is None:
            if self.workspace.options.spark_rounds != "jvm":
                ship_package(self.workspace.spark, tasks.__name__)  # This says what the executors lack.
            raise InputError(
                "detect needs Python on the executors for a large graph: leave out --spark-rounds jvm"
            )
        self._backend = SparkBackend(self.workspace, self.graph, self.graph.blocks, self.options.uses_weights)
        self._warm = self.start is not None and self.options.uses_previous

    def _start_schedule(self, memberships: DataFrame | None, cut_shares: DataFrame | None = None) -> None:
        state = self._backend.initial_state(memberships, cut_shares)
        self._schedule = schedule.DetectSchedule(self._backend, self.options, state, self._warm)

    def begin(self) -> None:
        self._start_schedule(self.start if self._warm else None)

    def step(self, round: int) -> Round:
        outcome = self._schedule.step()
        self._backend.keep_only(self._schedule.state, self._schedule.votes)
        return outcome

    def snapshot(self) -> Snapshot:
        votes = {} if self._schedule.votes is None else {"votes": self._schedule.votes.rows}
        backend, state = self._backend, self._schedule.state
        frames = {"memberships": backend.memberships(state), "cut_shares": backend.cut_shares(state), **votes}
        return frames, asdict(self._schedule.position)

    def restore(self, frames: dict[str, DataFrame], values: dict[str, Any]) -> None:
        self._start_schedule(frames["memberships"], read_cut_shares(frames, values))
        self._schedule.votes = self._backend.restore_votes(frames["votes"]) if "votes" in frames else None
        self._schedule.position = read_position(values, self.options, self._backend.edges, self._warm)
        self.workspace.release(*(frame for name, frame in frames.items() if name != "votes"))

    def labellings(self) -> Iterator[Labelling]:
        """Yield the covers, as `MemoryDetect.labellings` does."""
        labelling = self._labelling()
        if not self.options.derives_covers:
            yield labelling
            return
        found = self._backend.initial_state(labelling.rows)
        states, self.progress.default_level = Hierarchy(self._backend, self.options).derive(found)
        for state in states:
            yield labelling if state is found else self._add_strengths(state)

    def _labelling(self) -> Labelling:
        """Return the cover so far, as `MemoryDetect` does."""
        if warning := self._schedule.warning():
            self.progress.warn(warning)
            return Labelling(self.graph.vertices.selectExpr("id", "0L AS label", "1 AS value"))
        return self._add_strengths(self._schedule.state)

    def _add_strengths(self, state: BlockState) -> Labelling:
        """Return the cover with its strengths, and with its own label for each vertex without edges."""
        rows = self._backend.strengths(state)
        if sum(state.statistics.counts.values()) == self.graph.statistics.vertices:
            return Labelling(rows, messages=self._backend.strength_messages(state))
        rows = self.graph.vertices.select("id").join(rows, "id", "left")
        return Labelling(rows.selectExpr("id", "coalesce(label, id) AS label", "coalesce(value, 1) AS value"))
