"""This file is one round of COPRA, Pregel-style, as DataFrame steps that run in the JVM.

A vertex's `list` is its label map: its labels with their belonging coefficients, as integers on which `SCALE`
stands for 1. Block rounds and the memory engine do the same arithmetic in `kernels.copra`.
"""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.algorithms.base import SCALE, RoundStatistics, Superstep
from lpa_spark.algorithms.copra.schedule import CopraSettings
from lpa_spark.engines.spark.graphframes import steps as steps
from lpa_spark.engines.spark.graphframes.pregel import JvmLabelState
from lpa_spark.engines.spark.graphframes.steps import OVER_RECEIVER, RECEIVER
from lpa_spark.engines.spark.graphframes.stop_state import StopState, count_labels


def run_round(state: JvmLabelState, stop_state: StopState, supersteps: list[Superstep]) -> RoundStatistics:
    """Run a round. It is one superstep, unless the vertices update in waves or mode by mode."""
    for superstep in supersteps:
        # 1. Each vertex sends its label map to its neighbours, through the triplets of a GraphFrame.
        messages = state.send(superstep, "list")
        # 2. Each receiver adds up the coefficients of each label.
        sums = sum_by_label(messages)
        # 3. It keeps the labels that reach 1/v, or else its best one, and normalises them.
        sums = apply_threshold(sums, superstep.settings)
        if superstep.settings.warm:
            sums = drop_settled_receivers(sums, state.lists, superstep.settings)
        state.update(normalise(keep_passing_or_best(sums, superstep)))
    # 4. Count each label's vertices, and take mc(min, count). This one action computes all of the above.
    counts = count_labels(state.count_holders(), stop_state.minimum())
    return stop_state.update(counts)


def sum_by_label(messages: DataFrame) -> DataFrame:
    """Return a row for each receiver and label, whose `amount` is the weighted sum of its coefficients.

    `total` is the sum over all of the receiver's labels. `voters` and `rank` serve COPRA-CD's ties.
    """
    entries = messages.selectExpr(*RECEIVER, "share", "total", "inline(list)")
    return entries.groupBy(*RECEIVER, "label").agg(
        F.expr(f"sum({steps.weighted('value')}) AS amount"),
        F.expr("max(total) AS total"),
        F.expr("count(*) AS voters"),
        F.expr("max(rank) AS rank"),
    )


def apply_threshold(sums: DataFrame, settings: CopraSettings) -> DataFrame:
    """Say whether each label `passes`: amount / total >= 1/v, which is amount * v >= total.

    BMLPA's `reference` is not the total but the receiver's greatest amount, and its factor is 1/p.
    """
    reference = f"max(amount) {OVER_RECEIVER}" if settings.relative else "total"
    passes = f"amount * {settings.factor!r}D >= {reference}"
    return sums.selectExpr("*", f"{reference} AS reference", f"{passes} AS passes")


def keep_passing_or_best(sums: DataFrame, superstep: Superstep) -> DataFrame:
    """Keep the labels that pass. If none does, keep the greatest, or for COPRA-CD the best connected."""
    order = ["amount DESC", steps.tie_break(superstep)]
    if superstep.settings.by_connection:
        order = ["voters DESC", "amount DESC", "rank DESC", steps.tie_break(superstep, key="0L")]
    return steps.rank_labels(sums, "passes DESC", *order).where("passes OR place = 1")


def normalise(kept: DataFrame) -> DataFrame:
    """Return each receiver's `new_list`: its kept labels in order, with coefficients that add up to 1."""
    lists = kept.groupBy(*RECEIVER).agg(
        F.expr("sort_array(collect_list(struct(label, amount, rank))) AS kept"), F.expr("sum(amount) AS sum")
    )
    coefficient = f"greatest(1, int(x.amount / sum * {SCALE} + 0.5D))"
    several = f"transform(kept, x -> struct(x.label AS label, {coefficient} AS value, x.rank AS rank))"
    # Spark interprets a lambda instead of compiling it, so the usual case, one label, goes without.
    one = steps.list_of_one("kept[0].label", SCALE, "kept[0].rank")
    return lists.selectExpr(*RECEIVER, f"if(size(kept) = 1, {one}, {several}) AS new_list")


def drop_settled_receivers(sums: DataFrame, lists: DataFrame, settings: CopraSettings) -> DataFrame:
    """With --previous, leave out the receivers with no clear reason to change (`CopraSettings`)."""
    sums = steps.join_receivers(sums, lists).selectExpr(
        *sums.columns, "array_contains(list.label, label) AS own", "size(list) AS size"
    )
    all_received = f"count_if(own) {OVER_RECEIVER} = size"
    sums = sums.selectExpr(
        "*",
        f"if({all_received}, min(if(own, amount, null)) {OVER_RECEIVER}, 0L) AS weakest",
        f"max(if(own, amount, 0L)) {OVER_RECEIVER} AS strongest",
        f"max(if(own, 0L, amount)) {OVER_RECEIVER} AS rival",
    )
    supported = f"2 * weakest * {settings.factor!r}D >= reference OR 2 * weakest >= strongest"
    unrivalled = f"rival <= strongest AND rival * {settings.factor!r}D < 2 * reference"
    return sums.where(f"NOT (({supported}) AND {unrivalled})")
