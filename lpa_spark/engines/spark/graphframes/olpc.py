"""This is OLPC's vertex program. A history has a row for each of the last labels, the latest first."""

from pyspark.sql import DataFrame

from lpa_spark.algorithms.base import Superstep
from lpa_spark.engines.spark.graphframes.messages import VOTE, new_labels, rank_labels, sum_by_label
from lpa_spark.engines.spark.hashing import tie_break


def update(messages: DataFrame, superstep: Superstep[int]) -> DataFrame:
    """Put the most popular of its neighbours' latest labels in front of each history that is not frozen."""
    length = superstep.settings
    latest = messages.where("own OR position = 0")
    sums = sum_by_label(latest, VOTE, positions="collect_list(if(own, position, null))")
    ranked = rank_labels(
        sums, "amount DESC", tie_break(superstep), greatest="max(amount)", repeats="max(size(positions))"
    )
    # A vertex is frozen once one label fills its whole history.
    decided = ranked.selectExpr("*", f"greatest > 0 AND repeats < {length} AS updates")
    # The new label enters at position -1, and then the whole history moves back by one.
    history = decided.selectExpr(
        "*", "explode(if(updates AND place = 1, concat(array(-1), positions), positions)) AS old"
    ).selectExpr("*", "old + if(updates, 1, 0) AS position")
    return new_labels(
        history.where(f"position < {length}"),
        position="position",
        value="1",
        changed="old = -1 AND NOT array_contains(positions, 0)",
    )
