"""Runs change some of a session's settings. The first to start saves them, and the last restores them."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from pyspark.errors import AnalysisException
from pyspark.sql import SparkSession

from lpa_spark.engines.spark.runtime import compat

_PARTITIONS = "spark.sql.shuffle.partitions"
_SPARKS_DEFAULT_PARTITIONS = 200
_SETTINGS = {
    # Adaptive plans would re-partition the edges, and cost more to make than a round does to run.
    "spark.sql.adaptive.enabled": "false",
    "spark.sql.autoBroadcastJoinThreshold": "-1",
    # A broadcast may have to wait for the superstep before it.
    "spark.sql.broadcastTimeout": "-1",
    # The first level holds 65,536 groups. Our sums have millions, and each would look there in vain.
    "spark.sql.codegen.aggregate.map.twolevel.enabled": "false",
    "spark.sql.constraintPropagation.enabled": "false",
    # A larger table from the driver stays in Arrow's form, instead of becoming rows inside the plan.
    "spark.sql.execution.arrow.localRelationThreshold": "1m",
    # A block reaches Python in half the time if it goes in small batches.
    "spark.sql.execution.arrow.maxBytesPerBatch": "1048576",
    # The blocks' tasks return strings and bytes in Arrow's usual types.
    "spark.sql.execution.arrow.useLargeVarTypes": "false",
    # The parsed rows are read once or twice, which does not repay compressing them.
    "spark.sql.inMemoryColumnarStorage.compressed": "false",
    # Spark describes and checks each query, and records where it was made. A round has several.
    "spark.sql.dataFrameQueryContext.enabled": "false",
    "spark.sql.lightweightPlanChangeValidation": "false",
    "spark.sql.ui.explainMode": "simple",
    "spark.sql.objectHashAggregate.sortBased.fallbackThreshold": "1000000",
}


class RunSettings:
    """All runs on one session share these. A platform may refuse any of them, which costs only speed."""

    def __init__(self, spark: SparkSession) -> None:
        self.runs = 0
        self._spark = spark
        self._before: dict[str, str | None] = {}
        self._asked = 0
        # Some platforms preset the partitions to "auto".
        self.user_set_partitions = str(self.get(_PARTITIONS)).isdigit()

    def get(self, key: str) -> str | None:
        """Return a setting, or None if it is unset or the platform hides it."""
        with suppress(AnalysisException):
            return self._spark.conf.get(key, None)
        return None

    def set(self, key: str, value: str) -> None:
        before = self.get(key)
        with suppress(AnalysisException):
            self._spark.conf.set(key, value)
            self._before.setdefault(key, before)

    @property
    def partitions(self) -> int:
        value = str(self.get(_PARTITIONS))
        return int(value) if value.isdigit() else _SPARKS_DEFAULT_PARTITIONS

    def ask_for_partitions(self, partitions: int) -> None:
        """Set the shuffle partitions, unless another run has asked for more."""
        with _lock:
            self._asked = max(self._asked, partitions) if self.runs > 1 else partitions
            self.set(_PARTITIONS, str(self._asked))

    def restore(self) -> None:
        for key, value in self._before.items():
            self._spark.conf.unset(key) if value is None else self._spark.conf.set(key, value)


_lock = threading.Lock()
_by_session: dict[object, RunSettings] = {}


@contextmanager
def run_settings(spark: SparkSession) -> Iterator[RunSettings]:
    """Apply the engine's settings for as long as this or any other run is using the session."""
    key = compat.session_key(spark)
    with _lock:
        settings = _by_session[key] = _by_session.get(key) or RunSettings(spark)
        settings.runs += 1
    try:
        with _lock:
            for name, value in _SETTINGS.items():
                settings.set(name, value)
        yield settings
    finally:
        with _lock:
            settings.runs -= 1
            if not settings.runs:
                del _by_session[key]
                settings.restore()
