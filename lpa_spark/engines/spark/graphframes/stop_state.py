"""COPRA's stop state is an aggregated DataFrame with a row for each label.

In the paper, `count` is each label's number of vertices after a round. `min` becomes mc(min, count), the
smaller of the two for each label, or starts afresh as `count` if a label has vanished. The run stops when
`min` stays the same. The other algorithms use only the totals that come with it.

The counts arrive as rows of `label`, `holders`, `changed` and `moved`, which are added up.
"""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.algorithms.base import RoundStatistics
from lpa_spark.engines.spark.runtime.workspace import Workspace

_MOST_HOLDERS_FOR_ONE_TASK = 100_000
"""One task counts this many memberships in less time than a shuffle takes to start."""


class StopState:
    """This keeps the paper's `min` on the executors, from round to round."""

    minimum: DataFrame
    """Each `label` that is in use, with its `least` number of holders."""
    labels: int
    """This is the number of rows in `minimum`."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._stored: list[DataFrame] = []

    def start(self, counts: DataFrame) -> None:
        """Take the counts before the first round as `min`."""
        self.restore(counts.groupBy("label").agg(F.expr("sum(holders) AS least")))

    def restore(self, minimum: DataFrame) -> None:
        """Go on from the `min` of a checkpoint."""
        self.minimum = self._workspace.local_checkpoint(minimum, joins=False)
        self.labels, self._holders = self.minimum.selectExpr("count(*)", "sum(least)").collect()[0]
        self._keep_only(self.minimum)

    def update(self, counts: DataFrame) -> RoundStatistics:
        """Set `min` to mc(min, count). Only one row of totals reaches the driver."""
        by_label = self._workspace.local_checkpoint(self._beside_minimum(counts), joins=False)
        labels, holders, changed, moved, any_fell = by_label.selectExpr(
            "count_if(holders > 0)", "sum(holders)", "sum(changed)", "sum(moved)", "bool_or(holders < least)"
        ).collect()[0]

        any_vanished = labels != self.labels
        least = "holders" if any_vanished else "least(least, holders)"
        self.minimum = by_label.where("holders > 0").selectExpr("label", f"{least} AS least")
        self.labels, self._holders = labels, holders
        self._keep_only(by_label)
        return RoundStatistics(labels, holders, changed, moved, minimum_changed=any_vanished or any_fell)

    def _beside_minimum(self, counts: DataFrame) -> DataFrame:
        """Return each label's counts, and its `least` so far. A union and one aggregate need no join."""
        rows = counts.unionByName(self.minimum, allowMissingColumns=True)
        if self._holders <= _MOST_HOLDERS_FOR_ONE_TASK:
            rows = rows.coalesce(1)
        sums = (F.expr(f"sum({name}) AS {name}") for name in ("holders", "changed", "moved", "least"))
        return rows.groupBy("label").agg(*sums)

    def release(self) -> None:
        """Free what the executors keep of this state."""
        self._keep_only()

    def _keep_only(self, *frames: DataFrame) -> None:
        self._workspace.release(*self._stored)
        self._stored = list(frames)
