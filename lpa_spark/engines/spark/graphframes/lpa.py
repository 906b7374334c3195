"""This is LPA's vertex program. A vertex has one label, whose value is the round in which it last moved."""

from pyspark.sql import DataFrame

from lpa_spark.algorithms.base import Superstep
from lpa_spark.algorithms.lpa.schedule import PINNED, LpaSettings
from lpa_spark.engines.spark.graphframes.messages import VOTE, new_labels, rank_labels, sum_by_label
from lpa_spark.engines.spark.hashing import tie_break


def update(messages: DataFrame, superstep: Superstep[LpaSettings]) -> DataFrame:
    """Move each vertex to the label with the greatest weight among its neighbours, if it is due.

    It is due if it has no label yet, or if a neighbour has moved to another label in this round or the last.
    """
    # This is the round's number. Written as a plain number, it would make Spark compile new code in every
    # round. An array stays outside the generated code, and `id - id` keeps the optimiser from unpacking it.
    this_round = f"array({superstep.round})[int(id - id)]"
    sums = sum_by_label(messages, VOTE, has_newcomer=f"max(value >= {this_round} - 1)")
    best = rank_labels(
        sums,
        "amount DESC",
        *_ties(superstep),
        own_label="max(if(before IS NULL, null, label))",
        last_move="max(before)",
        has_news="max(has_newcomer AND before IS NULL)",
    ).where("place = 1")
    is_due = f"own_label IS NULL OR (has_news AND last_move != {PINNED})"
    decided = best.selectExpr("*", f"before IS NULL AND ({is_due}) AS moves")
    return new_labels(
        decided,
        label="if(moves, label, own_label)",
        value=f"if(moves, {this_round}, last_move)",
        changed="moves",
    )


def _ties(superstep: Superstep[LpaSettings]) -> list[str]:
    """Return the sort order among labels of equal weight."""
    if superstep.settings.smallest_on_tie:
        return ["label"]
    if superstep.settings.keep_on_tie:
        return ["before IS NOT NULL DESC", tie_break(superstep)]
    return [tie_break(superstep)]
