"""What the rules that work on label lists have in common."""

import dataclasses
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.algorithms.base import Course, Tally, Turn
from lpa_spark.engines.graphframes.block_board import BlockBoard
from lpa_spark.engines.graphframes.board import Board, as_entries
from lpa_spark.engines.graphframes.column_board import ColumnBoard
from lpa_spark.engines.graphframes.loop import Labelling, Rule, Snapshot
from lpa_spark.progress import Round


class ListRule(Rule):
    """A subclass sets `course` in `prepare`, and gives its first lists and its turn as SQL."""

    course: Course

    def first_entries(self) -> DataFrame:
        return self.first_labels(1)

    def speech(self, turn: Turn) -> list[str]:
        raise NotImplementedError

    def update(self, turn: Turn, inbox: DataFrame, state: DataFrame) -> DataFrame:
        raise NotImplementedError

    @cached_property
    def board(self) -> Board:
        whole = self.course.counts_whole_list
        if self.blocks is None:
            return ColumnBoard(self.layout, self, whole, self.modes)
        return BlockBoard(self.blocks, self.options.name, whole)

    def first_labels(self, value: int) -> DataFrame:
        """One label each: the vertex's own, or its strongest in the earlier result."""
        if self.start is None:
            return as_entries(self.graph.vertices, label="id", value=value)
        strongest = self.start.groupBy("id").agg(F.expr("min(struct(-value, label)).label AS label"))
        return as_entries(strongest, value=value)

    def begin(self) -> None:
        self._minimum: DataFrame | None = None
        self.load(self.first_entries())

    def load(self, entries: DataFrame) -> None:
        """Start a propagation from these lists."""
        outdated = [*self.board.frames, self._minimum]
        self.board.load(entries)
        held = self.board.entries().where("true" if self.course.counts_whole_list else "position = 0")
        self._set_minimum(held.groupBy("label").agg(F.expr("count(*) AS least")))
        self.workspace.release(*filter(None, outdated))

    def _set_minimum(self, minimum: DataFrame) -> None:
        self._minimum, self._least = self.workspace.cut(minimum), "least"
        self._labels = self._minimum.count()

    def _least_holders(self) -> DataFrame:
        """COPRA's `min`: each label's fewest holders since a label last vanished."""
        assert self._minimum is not None
        return self._minimum.selectExpr("label", f"{self._least} AS least").where("least > 0")

    def step(self, round: int) -> Round:
        outdated = [*self.board.frames, self._minimum]
        tally = self._tally(self.board.play(self.course.turns(round)))
        self.workspace.release(*filter(None, outdated))
        return Round(tally.labels, tally.changed, self.course.judge(round, tally))

    def _tally(self, counts: DataFrame) -> Tally:
        """The round's one action. It computes the new lists and the stop state together."""
        earlier = self._least_holders().selectExpr("label", "0L", "0L", "least")
        sums = [F.expr(f"sum({name}) AS {name}") for name in ("holders", "changed", "least")]
        self._minimum = self.workspace.cut(
            counts.selectExpr("*", "0L AS least").union(earlier).groupBy("label").agg(*sums)
        )
        labels, holders, changed, fell = self._minimum.selectExpr(
            "count_if(holders > 0)", "sum(holders)", "sum(changed)", "bool_or(holders < least)"
        ).collect()[0]
        shrank, self._labels = labels != self._labels, labels
        self._least = "holders" if shrank else "least(least, holders)"
        return Tally(labels, holders, changed, shrank or fell)

    def snapshot(self) -> Snapshot:
        course = {f.name: getattr(self.course, f.name) for f in dataclasses.fields(self.course)}
        del course["options"]
        return {"lists": self.board.entries(), "minimum": self._least_holders()}, course

    def restore(self, frames: dict[str, DataFrame], values: dict[str, Any]) -> None:
        self.course = dataclasses.replace(self.course, **values)
        self.board.load(frames["lists"])
        self._set_minimum(frames["minimum"])
        self.workspace.release(frames["lists"], frames["minimum"])

    def labellings(self) -> Iterator[Labelling]:
        yield Labelling(self.board.entries().select("id", "label", "value"))
