"""This runs LPA on Spark. `algorithms.lpa` describes the algorithm and has its options."""

from collections.abc import Iterator
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import IntegralType

from lpa_spark.algorithms.base import Superstep
from lpa_spark.algorithms.lpa.options import LpaOptions, needs_integer_names, report_seeds, report_unreached
from lpa_spark.algorithms.lpa.schedule import PAIR_SALT, PINNED, UNREACHED_SALT, LpaSchedule, LpaSettings
from lpa_spark.core.progress import Round
from lpa_spark.engines.spark.entries import OwnLabels, as_entries
from lpa_spark.engines.spark.graphframes import steps as steps
from lpa_spark.engines.spark.graphframes.pregel import JvmLabelState
from lpa_spark.engines.spark.graphframes.steps import OVER_RECEIVER, RECEIVER
from lpa_spark.engines.spark.hashing import hashed, vertex_key
from lpa_spark.engines.spark.io.values import read_single_values
from lpa_spark.engines.spark.loop import Labelling, Snapshot
from lpa_spark.engines.spark.rules.base import ListRule

_EARLIER_LABEL = "held"
"""Checkpoints store the column under this name."""


class LpaRule(ListRule):
    """A vertex's list has its one label, whose value is the round in which the vertex last moved."""

    options: LpaOptions
    schedule: LpaSchedule

    def prepare(self) -> None:
        self.schedule = LpaSchedule(self.options, warm=self.start is not None)
        self._aggregate: dict[str, DataFrame] = {}
        vertices = self.graph.vertices
        if self.options.is_ldbc and not isinstance(vertices.schema["name"].dataType, IntegralType):
            raise needs_integer_names()
        if self.options.seeds is not None:
            given = read_single_values(self.workspace, self.options.seeds, "seeds")
            seeds = given.join(vertices, "id", "semi")
            seeds = seeds.selectExpr("id", f"{vertex_key('value')} AS label", "value AS label_name")
            self._seeds = self.workspace.local_checkpoint(seeds)
            self.inputs["seeds"] = self._seeds.select("id", "label")
            known = self._seeds.count()
            report_seeds(self.progress, known, given.count() - known)

    def first_entries(self) -> DataFrame | OwnLabels:
        if self.options.seeds is not None:
            return as_entries(self._seeds, value=PINNED if self.options.pinned else 0)
        if self.options.is_ldbc:
            return as_entries(self.graph.vertices, label="name", value=0)
        return self.first_labels(0)

    def new_lists(self, state: JvmLabelState, superstep: Superstep) -> DataFrame:
        moved_lately = f"get(list, 0).value >= {superstep.round - 1} AS moved"
        messages = state.send(superstep, "get(list, 0).label AS label", moved_lately)
        return _move_to_best(_mark_due(_sum_by_label(messages), state.lists), superstep)

    def step(self, round: int) -> Round:
        propagation = self.schedule.propagation
        outcome = super().step(round)
        if self.schedule.propagation != propagation:
            self._next_propagation()
        return outcome

    def _next_propagation(self) -> None:
        """For --aggregate, start a new solution, or start from the pairs of labels in the last two."""
        solution = self.state.entries()
        if self.schedule.is_folding:
            earlier = self._aggregate.pop("aggregate")
            pair = hashed(PAIR_SALT, _EARLIER_LABEL, "label")
            self.begin_again(as_entries(solution.join(earlier, "id"), label=pair, value=0))
            self.workspace.release(earlier)
        else:
            labels = solution.selectExpr("id", f"label AS {_EARLIER_LABEL}")
            self._aggregate["aggregate"] = self.workspace.local_checkpoint(labels, eager=True)
            self.begin_again(self.first_entries())

    def snapshot(self) -> Snapshot:
        frames, values = super().snapshot()
        return frames | self._aggregate, values

    def restore(self, frames: dict[str, DataFrame], values: dict[str, Any]) -> None:
        super().restore(frames, values)
        self._aggregate = {name: frame for name, frame in frames.items() if name == "aggregate"}

    def labellings(self) -> Iterator[Labelling]:
        rows, names = self.state.entries().select("id", "label"), None
        if self.options.is_ldbc:
            names = self.graph.vertices.selectExpr("bigint(name) AS label", "name AS label_name")
        if self.options.seeds is not None:
            rows = self.workspace.local_checkpoint(self.graph.vertices.select("id").join(rows, "id", "left"))
            report_unreached(rows.where("label IS NULL").count())
            rows = rows.selectExpr("id", f"coalesce(label, {hashed(UNREACHED_SALT, 'id')}) AS label")
            names = self._seeds.select("label", "label_name").distinct()
        yield Labelling(rows.selectExpr("id", "label", "1 AS value"), names)


def _sum_by_label(messages: DataFrame) -> DataFrame:
    """Return each label's weight, `amount`, at each receiver, and whether a sender `moved` to it lately."""
    sums = F.expr(f"sum({steps.VOTE}) AS amount"), F.expr("max(moved) AS moved")
    return messages.groupBy(*RECEIVER, "label").agg(*sums)


def _mark_due(sums: DataFrame, lists: DataFrame) -> DataFrame:
    """Drop pinned seeds. The rest are `due` if they have no label, or a neighbour moved to another one."""
    free = lists.where(f"NOT get(list, 0).value <=> {PINNED}")
    sums = steps.join_receivers(sums, free.selectExpr(*RECEIVER, "get(list, 0).label AS own"))
    return sums.selectExpr("*", f"own IS NULL OR max(moved AND label != own) {OVER_RECEIVER} AS due")


def _move_to_best(sums: DataFrame, superstep: Superstep) -> DataFrame:
    """Return a `new_list` for each receiver that is due and whose best label is not its own."""
    settings: LpaSettings = superstep.settings
    own_first = ["label <=> own DESC"] if settings.keep_on_tie else []
    ties = ["label"] if settings.smallest_on_tie else [*own_first, steps.tie_break(superstep)]
    moves = steps.rank_labels(sums, "amount DESC", *ties).where("place = 1 AND due AND NOT label <=> own")
    return moves.selectExpr(*RECEIVER, f"{steps.list_of_one('label', superstep.round)} AS new_list")
