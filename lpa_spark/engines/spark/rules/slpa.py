"""This runs SLPA on Spark. `algorithms.slpa` describes the algorithm and has its options."""

from collections.abc import Iterator

from pyspark.sql import DataFrame

from lpa_spark.algorithms.base import Superstep
from lpa_spark.algorithms.slpa.options import SlpaOptions
from lpa_spark.algorithms.slpa.schedule import SlpaSchedule
from lpa_spark.engines.spark.graphframes.pregel import JvmLabelState
from lpa_spark.engines.spark.graphframes.steps import RECEIVER, join_receivers, list_of_one, most_popular
from lpa_spark.engines.spark.hashing import below, hashed
from lpa_spark.engines.spark.loop import Labelling
from lpa_spark.engines.spark.rules.base import ListRule


class SlpaRule(ListRule):
    """A vertex's list is its memory: labels with their counts, and the one heard last in front."""

    options: SlpaOptions

    def prepare(self) -> None:
        self.schedule = SlpaSchedule(self.options)

    def new_lists(self, state: JvmLabelState, superstep: Superstep) -> DataFrame:
        heard = most_popular(_speak(state, superstep), superstep)
        return _remember(heard, state.lists)

    def labellings(self) -> Iterator[Labelling]:
        """Keep each vertex's labels with a share of r or more, or else its most frequent one."""
        tie_break = hashed(self.options.final_salt, "id", "label")
        memory = self.state.entries().selectExpr(
            "id",
            "label",
            "value",
            "value / sum(value) OVER (PARTITION BY id) AS share",
            f"row_number() OVER (PARTITION BY id ORDER BY value DESC, {tie_break} DESC) AS place",
        )
        memory = self.workspace.local_checkpoint(memory)
        for threshold in self.options.threshold:
            kept = memory.where(f"share >= {threshold!r}D OR place = 1")
            yield Labelling(kept.select("id", "label", "value"))


def _speak(state: JvmLabelState, superstep: Superstep) -> DataFrame:
    """Return the `label` that each arc's sender draws from its memory, in proportion to the counts.

    Each label has an interval as long as its count, and the one in which a random number falls is spoken.
    """
    interval = f"struct(x.label AS label, {_sum('slice(list.value, 1, i)')} AS first, x.value AS count)"
    memory = f"transform(list, (x, i) -> {interval}) AS intervals", f"{_sum('list.value')} AS length"
    drawn = below(hashed(superstep.speech_salt, "id", "sender"), "length")
    return (
        state.send(superstep, *memory)
        .selectExpr(*RECEIVER, "share", "intervals", f"{drawn} AS drawn")
        .selectExpr(*RECEIVER, "share", "drawn", "inline(intervals)")
        .where("drawn >= first AND drawn < first + count")
    )


def _remember(heard: DataFrame, lists: DataFrame) -> DataFrame:
    """Return each listener's `new_list`, in which the label that it heard is first and counts one more."""
    count = f"1 + {_sum('filter(list, x -> x.label = label).value')}"
    memory = f"concat({list_of_one('label', count)}, filter(list, x -> x.label != label))"
    return join_receivers(heard, lists).selectExpr(*RECEIVER, f"{memory} AS new_list")


def _sum(array: str) -> str:
    return f"aggregate({array}, 0, (sum, next) -> sum + next)"
