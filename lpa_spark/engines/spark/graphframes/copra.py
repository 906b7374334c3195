"""This is a round of COPRA, Pregel-style, over GraphFrames.

1. Every vertex sends its label map to its neighbours, along the arcs of a GraphFrame (`Pregel.send`).
2. Every vertex turns its messages into a new label map. That is `update`, below.
3. Each label's vertices are counted, and the run stops if mc(min, count) is still `min` (`StopState`).

A label's `value` is its belonging coefficient, as an integer on which `SCALE` stands for 1. Blocks and the
memory engine do the same arithmetic in `algorithms.copra.kernel`.
"""

from pyspark.sql import DataFrame

from lpa_spark.algorithms.base import SCALE, Superstep
from lpa_spark.algorithms.copra.schedule import CopraSettings
from lpa_spark.engines.spark.graphframes.messages import (
    new_labels,
    over_vertex,
    rank_labels,
    sum_by_label,
    weighted,
)
from lpa_spark.engines.spark.hashing import tie_break


def update(messages: DataFrame, superstep: Superstep[CopraSettings]) -> DataFrame:
    """Return every vertex's new label map, as in the paper's Propagate and Normalize."""
    sums = sum_coefficients(messages, superstep.settings)
    sums = apply_threshold(sums, superstep.settings)
    if superstep.settings.warm:
        sums = rest_unless_outvoted(sums, superstep.settings)
    return keep_and_normalise(sums, superstep)


def sum_coefficients(messages: DataFrame, settings: CopraSettings) -> DataFrame:
    """Return each label's `amount` at each vertex: the sum of its neighbours' coefficients, by weight."""
    aggregates = {"total": "max(total)"}
    if settings.by_connection:
        aggregates |= {"voters": "count_if(NOT own)", "rank": "max(rank)"}
    return sum_by_label(messages, weighted("value"), **aggregates)


def apply_threshold(sums: DataFrame, settings: CopraSettings) -> DataFrame:
    """Say whether each label `passes`: amount / total >= 1/v, which is amount * v >= total.

    BMLPA compares with the vertex's greatest amount instead of the total, and its factor is 1/p. A vertex
    that got no message from a neighbour `rests`: it keeps its label map.
    """
    reference = "max(amount) OVER (PARTITION BY id)" if settings.relative else "total"
    return sums.selectExpr(
        "*",
        f"{reference} AS reference",
        f"amount * {settings.factor!r}D >= {reference} AS passes",
        "total = 0 AS rests",
    )


def keep_and_normalise(sums: DataFrame, superstep: Superstep[CopraSettings]) -> DataFrame:
    """Keep the labels that pass, with coefficients that add up to 1. If none passes, keep the best one.

    The best is the greatest. For COPRA-CD it is the one that most neighbours hold.
    """
    by_connection = superstep.settings.by_connection
    if by_connection:
        best_first = ["voters DESC", "amount DESC", "rank DESC", tie_break(superstep, key="0L")]
    else:
        best_first = ["amount DESC", tie_break(superstep)]
    ranked = rank_labels(sums, *best_first, passing="sum(if(passes, amount, 0L))")
    coefficient = f"""CASE
        WHEN rests THEN before
        WHEN passes THEN greatest(1, int(amount / passing * {SCALE} + 0.5D))
        WHEN passing = 0 AND place = 1 THEN {SCALE}
    END"""
    labels = ranked.selectExpr("*", f"{coefficient} AS after").where(
        "after IS NOT NULL OR before IS NOT NULL"
    )
    return new_labels(
        labels,
        value="after",
        rank="rank" if by_connection else "0",
        changed="NOT after <=> before",
        stayed="after IS NOT NULL AND before IS NOT NULL",
    )


def rest_unless_outvoted(sums: DataFrame, settings: CopraSettings) -> DataFrame:
    """In a run that continues an earlier result, let each vertex rest that has no clear reason to change.

    `CopraSettings.warm` has the rule.
    """
    compared = over_vertex(
        sums,
        weakest="min(if(before IS NULL, null, amount))",
        strongest="max(if(before IS NULL, 0L, amount))",
        rival="max(if(before IS NULL, amount, 0L))",
    )
    supported = f"2 * weakest * {settings.factor!r}D >= reference OR 2 * weakest >= strongest"
    unrivalled = f"rival <= strongest AND rival * {settings.factor!r}D < 2 * reference"
    others = [name for name in sums.columns if name != "rests"]
    return compared.selectExpr(*others, f"rests OR (({supported}) AND {unrivalled}) AS rests")
