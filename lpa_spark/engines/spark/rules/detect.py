"""Runs `detect`'s schedule on a large graph, in blocks."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from pyspark.sql import DataFrame

from lpa_spark.algorithms.detect import schedule
from lpa_spark.algorithms.detect.hierarchy.levels import Hierarchy
from lpa_spark.algorithms.detect.kernels.model import Model
from lpa_spark.algorithms.detect.options import DetectOptions
from lpa_spark.core.progress import Round
from lpa_spark.engines.spark.backend import SparkLabelling
from lpa_spark.engines.spark.blocks.backend import BlockBackend
from lpa_spark.engines.spark.blocks.detect.backend import BlockState, BlockSteps
from lpa_spark.engines.spark.loop import Snapshot, SparkRule
from lpa_spark.version import __version__


class DetectInBlocks(SparkRule[DetectOptions]):
    """Runs `detect` on the executors."""

    def prepare(self) -> None:
        assert isinstance(self.backend, BlockBackend)
        self._steps = BlockSteps(self.backend, self.options.uses_weights)
        self._warm = self.start is not None and self.options.uses_previous

    def _start_schedule(self, memberships: DataFrame | None, cut_shares: DataFrame | None = None) -> None:
        state = self._steps.initial_state(memberships, cut_shares)
        self._schedule = schedule.DetectSchedule(self._steps, self.options, state, self._warm)

    def begin(self) -> None:
        self._start_schedule(self.start if self._warm else None)

    def step(self, round: int) -> Round:
        outcome = self._schedule.step()
        self._steps.keep_only(self._schedule.state, self._schedule.votes)
        return outcome

    def snapshot(self) -> Snapshot:
        votes = {} if self._schedule.votes is None else {"votes": self._schedule.votes.rows}
        steps, state = self._steps, self._schedule.state
        frames = {"memberships": steps.memberships(state), "cut_shares": steps.cut_shares(state), **votes}
        return frames, asdict(self._schedule.position)

    def why_not_restore(self, version: str | None) -> str | None:
        """Another model would go on from these labels to a cover that no unbroken run gives."""
        return None if version == __version__ else "another version wrote it, whose detect may differ"

    def restore(self, frames: dict[str, DataFrame], values: dict[str, Any]) -> None:
        self._start_schedule(frames["memberships"], frames["cut_shares"])
        self._schedule.votes = self._steps.restore_votes(frames["votes"]) if "votes" in frames else None
        position: dict[str, Any] = values | {"model": Model(**values["model"])}
        self._schedule.position = schedule.Position(**position)
        self.workspace.release(*(frame for name, frame in frames.items() if name != "votes"))

    def labellings(self) -> Iterator[SparkLabelling]:
        """Yield the covers, as `MemoryDetect.labellings` does."""
        labelling = self._labelling()
        if not self.options.derives_covers:
            yield labelling
            return
        found = self._steps.initial_state(labelling.rows)
        states, self.progress.default_level = Hierarchy(self._steps, self.options).derive(found)
        for state in states:
            yield labelling if state is found else self._add_strengths(state)

    def _labelling(self) -> SparkLabelling:
        """Return the cover so far, as `MemoryDetect` does."""
        if warning := self._schedule.warning():
            self.progress.warn(warning)
            return SparkLabelling(self.graph.vertices.selectExpr("id", "0L AS label", "1 AS value"))
        return self._add_strengths(self._schedule.state)

    def _add_strengths(self, state: BlockState) -> SparkLabelling:
        """Return the cover with its strengths, and with its own label for each vertex without edges."""
        rows = self._steps.strengths(state)
        if sum(state.statistics.counts.values()) == self.graph.statistics.vertices:
            return SparkLabelling(rows, messages=self._steps.strength_messages(state))
        rows = self.graph.vertices.select("id").join(rows, "id", "left")
        return SparkLabelling(
            rows.selectExpr("id", "coalesce(label, id) AS label", "coalesce(value, 1) AS value")
        )
