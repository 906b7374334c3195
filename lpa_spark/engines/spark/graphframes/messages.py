"""The vertex programs share these steps, which add up the messages of `Pregel.send` and rank their labels."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.algorithms.base import SCALE


def weighted(value: object) -> str:
    """Return the SQL for a value times its arc's `share`, rounded to a positive integer so sums are exact."""
    return f"greatest(1L, bigint({value} * share + 0.5D))"


VOTE = weighted(SCALE)
"""This is what an arc adds to a label that its sender has with coefficient 1."""


def sum_by_label(messages: DataFrame, amount: str, **aggregates: str) -> DataFrame:
    """Return a row for each vertex and label, with its neighbours' summed `amount` and further aggregates.

    A label that only the vertex itself holds has the amount 0. `before` is the value that the vertex has for
    the label, or null if it does not hold it.
    """
    columns = {"amount": f"sum(if(own, 0L, {amount}))", "before": "max(if(own, value, null))", **aggregates}
    return messages.groupBy("id", "label").agg(*(F.expr(f"{sql} AS {name}") for name, sql in columns.items()))


def over_vertex(rows: DataFrame, **aggregates: str) -> DataFrame:
    """Add aggregates over all the rows of each vertex."""
    return rows.selectExpr(
        "*", *(f"{sql} OVER (PARTITION BY id) AS {name}" for name, sql in aggregates.items())
    )


def rank_labels(sums: DataFrame, *order: str, **aggregates: str) -> DataFrame:
    """Add each label's `place` at its vertex, from 1. The same pass adds aggregates like `over_vertex`."""
    window = f"PARTITION BY id ORDER BY {', '.join(order)}"
    whole = f"{window} ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING"
    others = (f"{sql} OVER ({whole}) AS {name}" for name, sql in aggregates.items())
    return sums.selectExpr("*", f"row_number() OVER ({window}) AS place", *others)


def new_labels(
    rows: DataFrame,
    *,
    changed: str,
    position: str = "0",
    label: str = "label",
    value: str = "value",
    rank: str = "0",
    stayed: str = "false",
) -> DataFrame:
    """Return the outcome of a vertex program, from SQL for each column.

    A row with a null `value` is a label that the vertex has dropped. `changed` says that a row differs from
    before, and `stayed` that the vertex held its label before and still does. A round counts a vertex as
    moved if one of its rows changed and none stayed.
    """
    return rows.selectExpr(
        "id",
        f"int({position}) AS position",
        f"{label} AS label",
        f"int({value}) AS value",
        f"int({rank}) AS rank",
        f"{changed} AS changed",
        f"{stayed} AS stayed",
    )
