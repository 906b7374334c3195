"""Pregel over a GraphFrame: in a superstep, every vertex sends its labels along its arcs, and updates them.

A vertex's label map is a row for each label, since Spark compiles code for rows and only interprets code for
maps and arrays. Each vertex also has an arc to itself. Its own labels so arrive among its messages, and no
join back to the vertices is needed to keep them, or to see what changed.

GraphFrames' own `pregel` loop is not used. It has one value for each vertex and merges all of a vertex's
messages in one aggregate, where COPRA needs a sum for each label and a stop rule over the whole graph.

The steps are SQL strings, since each Column object would cost several calls to the JVM in every round.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, TypeAlias

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.algorithms.base import Superstep
from lpa_spark.engines.spark.graph import SparkGraph
from lpa_spark.engines.spark.graphframes.messages import VOTE
from lpa_spark.engines.spark.hashing import is_active
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.planning.plan import Plan

VertexProgram: TypeAlias = Callable[[DataFrame, Superstep[Any]], DataFrame]
"""This turns the messages of `Pregel.send` into `messages.new_labels` for every vertex, changed or not."""


class Pregel:
    """This keeps the arcs and the vertices' labels on the executors, and runs supersteps on them."""

    labels: DataFrame
    """A row for each label of each vertex: `id`, `position`, `label`, `value` and `rank`."""

    def __init__(self, workspace: Workspace, graph: SparkGraph, plan: Plan, modes: DataFrame | None) -> None:
        self._workspace = workspace
        self._has_jar = plan.rounds == "graphframes"
        self._broadcasts = plan.label_maps == "broadcast"
        arcs = _weigh_arcs(graph, modes)
        # The arcs never move. They lie with their receivers if the labels come to them by a broadcast, so
        # that a superstep shuffles nothing. Otherwise they lie with their senders, and the messages move.
        placed = arcs if self._broadcasts else arcs.repartition("src")
        self._arcs = workspace.local_checkpoint(placed, eager=True, joins=False)
        self._stored: list[DataFrame] = []

    def start(self, entries: DataFrame) -> None:
        """Give the vertices these labels."""
        self.labels = self._workspace.local_checkpoint(entries.repartition("id"), eager=True)
        self._workspace.release(*self._stored)
        self._stored = [self.labels]

    def run_round(self, program: VertexProgram, supersteps: Sequence[Superstep[Any]]) -> DataFrame:
        """Run a round's supersteps. Return rows that add up to how many vertices `changed` and `moved`."""
        outdated, self._stored = self._stored, []
        for superstep in supersteps:
            updated = program(self.send(superstep), superstep)
            # The checkpoint cuts the lineage, so that the query plan does not grow from round to round.
            self._stored.append(self._workspace.local_checkpoint(updated, eager=True, joins=False))
            self.labels = self._stored[-1].where("value IS NOT NULL")
        self._workspace.release(*outdated)
        return reduce(DataFrame.union, map(_count_changes, self._stored))

    def send(self, superstep: Superstep[Any]) -> DataFrame:
        """Send each vertex's labels to itself, and to those of its neighbours that update in this superstep.

        A message is a row. It has the receiver `id`, the `sender`, whether it is the receiver's `own`, the
        label's columns, the arc's `share`, and the `total` of the votes that the receiver gets.
        """
        active = is_active(superstep, "dst")
        arcs = self._arcs
        if active != "true":
            arcs = arcs.where(f"{active} OR src = dst").withColumn(
                "total", F.expr(f"if({active}, total, 0L)")
            )
        vertices = self.labels.hint("broadcast" if self._broadcasts else "shuffle_hash")
        # The arcs always have a column `mode`, which no message takes. If the messages took every column,
        # Spark would keep the struct `arc` whole, forget how the arcs are partitioned, and shuffle them.
        messages = self._find_senders(vertices, arcs).selectExpr(
            "arc.dst AS id",
            "arc.src AS sender",
            "arc.src = arc.dst AS own",
            "vertex.position",
            "vertex.label",
            "vertex.value",
            "vertex.rank",
            "arc.share",
            "arc.total",
        )
        return messages if self._broadcasts else messages.repartition("id")

    def _find_senders(self, vertices: DataFrame, arcs: DataFrame) -> DataFrame:
        """Return each `arc` beside each row of the `vertex` that it comes from."""
        if self._has_jar:
            from graphframes import GraphFrame  # A platform may be without it.

            # The motif leaves the receiver unnamed, which saves the second join of `triplets`.
            return GraphFrame(vertices, arcs).find("(vertex)-[arc]->()")
        senders = vertices.selectExpr("struct(*) AS vertex")
        return arcs.selectExpr("struct(*) AS arc").join(senders, F.expr("arc.src = vertex.id"))


def _weigh_arcs(graph: SparkGraph, modes: DataFrame | None) -> DataFrame:
    """Return the arcs from `src` to `dst`, with one from each vertex to itself, partitioned by `dst`.

    An arc's `share` is its weight over the receiver's greatest, and `total` adds up the receiver's votes.
    """
    weight = "weight" if graph.statistics.weighted else "1D"
    arcs = graph.label_arcs.selectExpr("sender AS src", "id AS dst", f"{weight} AS weight")
    arcs = arcs.union(graph.vertices.selectExpr("id", "id", "double(null)"))
    if modes is None:
        arcs = arcs.selectExpr("*", "0 AS mode")
    else:
        arcs = arcs.join(modes.selectExpr("id AS dst", "mode"), "dst")
    share = "weight / max(weight) OVER (PARTITION BY dst)" if graph.statistics.weighted else "1D"
    return (
        arcs.repartition("dst")
        .selectExpr("src", "dst", "mode", f"{share} AS share")
        .selectExpr("*", f"sum(if(src = dst, 0L, {VOTE})) OVER (PARTITION BY dst) AS total")
    )


def _count_changes(updated: DataFrame) -> DataFrame:
    """Return a row of the stop state's counts for each vertex, which says if a superstep changed it."""
    vertices = updated.groupBy("id").agg(F.expr("max(changed) AS changed"), F.expr("max(stayed) AS stayed"))
    return vertices.selectExpr(
        "bigint(null) AS label",
        "0L AS holders",
        "bigint(changed) AS changed",
        "bigint(changed AND NOT stayed) AS moved",
    )
