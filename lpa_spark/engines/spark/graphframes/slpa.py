"""This is SLPA's vertex program. A vertex's memory is its labels with their counts, the latest first."""

from typing import Any

from pyspark.sql import DataFrame

from lpa_spark.algorithms.base import Superstep
from lpa_spark.engines.spark.graphframes.messages import VOTE, new_labels, rank_labels, sum_by_label
from lpa_spark.engines.spark.hashing import below, hashed, tie_break


def update(messages: DataFrame, superstep: Superstep[Any]) -> DataFrame:
    """Let each neighbour speak a label. The listener counts the most popular once more, and puts it first."""
    sums = sum_by_label(_speak(messages, superstep), VOTE, position="max(if(own, position, null))")
    ranked = rank_labels(sums, "amount DESC", tie_break(superstep))
    memory = ranked.selectExpr("*", "place = 1 AND amount > 0 AS heard").where("heard OR before IS NOT NULL")
    return new_labels(
        memory,
        position="row_number() OVER (PARTITION BY id ORDER BY heard DESC, position) - 1",
        value="coalesce(before, 0) + if(heard, 1, 0)",
        changed="heard AND NOT position <=> 0",
    )


def _speak(messages: DataFrame, superstep: Superstep[Any]) -> DataFrame:
    """Keep the listener's own memory, and one label of each neighbour's, drawn in proportion to the counts.

    Each label has an interval as long as its count, and the one in which a random number falls is spoken.
    """
    memory = "PARTITION BY id, sender ORDER BY position ROWS BETWEEN UNBOUNDED PRECEDING AND"
    intervals = messages.selectExpr(
        "*",
        f"sum(value) OVER ({memory} CURRENT ROW) AS interval_end",
        f"sum(value) OVER ({memory} UNBOUNDED FOLLOWING) AS length",
    )
    drawn = below(hashed(superstep.speech_salt, "id", "sender"), "length")
    return intervals.where(f"own OR {drawn} BETWEEN interval_end - value AND interval_end - 1")
