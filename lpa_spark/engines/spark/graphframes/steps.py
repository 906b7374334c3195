"""All algorithms build their JVM supersteps from these DataFrame steps and pieces of SQL.

They are SQL strings because each Column object costs several calls to the JVM, again in every round.
"""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.algorithms.base import SCALE, Superstep
from lpa_spark.engines.spark.hashing import hashed

RECEIVER = ["id", "block"]
"""Naming the block too tells Spark that a receiver's rows are on one partition already."""
OVER_RECEIVER = "OVER (PARTITION BY id, block)"


def weighted(value: object) -> str:
    """Return the SQL for a value times its arc's `share`, rounded to a positive integer so sums are exact."""
    return f"greatest(1L, bigint({value} * share + 0.5D))"


VOTE = weighted(SCALE)
"""What an arc adds to a label that its sender has with coefficient 1."""


def list_of_one(label: str, value: object, rank: object = 0) -> str:
    """Return the SQL for a list with one entry."""
    return f"array(struct({label} AS label, int({value}) AS value, int({rank}) AS rank))"


def tie_break(superstep: Superstep, key: str = "id") -> str:
    """Return a sort order that stands for a random choice: a hash of the superstep, `key` and the label."""
    return f"{hashed(superstep.tie_salt, key, 'label')} DESC"


def join_receivers(left: DataFrame, right: DataFrame, how: str = "inner") -> DataFrame:
    """Join two DataFrames on the receiver, which needs no shuffle."""
    return left.join(right.hint("shuffle_hash"), RECEIVER, how)


def rank_labels(sums: DataFrame, *order: str) -> DataFrame:
    """Add each label's `place` at its receiver, from 1, in the given sort order."""
    window = f"OVER (PARTITION BY id, block ORDER BY {', '.join(order)})"
    return sums.selectExpr("*", f"row_number() {window} AS place")


def most_popular(messages: DataFrame, superstep: Superstep) -> DataFrame:
    """Return the `label` with the greatest weight at each receiver, breaking ties at random."""
    sums = messages.groupBy(*RECEIVER, "label").agg(F.expr(f"sum({VOTE}) AS amount"))
    ranked = rank_labels(sums, "amount DESC", tie_break(superstep))
    return ranked.where("place = 1").select(*RECEIVER, "label")
