"""A run borrows a Spark session through a workspace, and leaves the session as it found it."""

import math
import re
from contextlib import ExitStack, suppress
from functools import cached_property
from typing import Self

from py4j.protocol import Py4JError
from pyspark import StorageLevel
from pyspark.sql import DataFrame, SparkSession

from lpa_spark.engines.spark.runtime import compat
from lpa_spark.engines.spark.runtime.session import prepare
from lpa_spark.engines.spark.runtime.settings import run_settings
from lpa_spark.planning.job import RunOptions

_MOST_DIGITS = 2_000
"""Arithmetic on size estimates of this length, or a few times that, costs the planner next to nothing."""


class Workspace:
    """This context manager applies the run's settings, and owns its local checkpoints."""

    def __init__(self, spark: SparkSession, options: RunOptions | None = None) -> None:
        self.spark, self.options = prepare(spark), options or RunOptions()
        self._checkpoints: set[DataFrame] = set()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._settings = stack.enter_context(run_settings(self.spark))
            stack.enter_context(compat.checkpointing_ancestors(self.spark))
            self.use_partitions(self.cores)
            self._undo = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(Py4JError, ConnectionError), self._undo:  # A JVM that is gone needs no tidying.
            self.release(*self._checkpoints)

    @property
    def cores(self) -> int:
        """Return the cores that there are now. Executors may still be starting when a run begins."""
        return compat.parallelism(self.spark)

    @property
    def fixed_partitions(self) -> int | None:
        """Return the number of shuffle partitions, if the user has set it."""
        return self.partitions if self._settings.user_set_partitions else None

    def use_partitions(self, partitions: int) -> None:
        """Set the number of shuffle partitions, unless the user has."""
        if self.fixed_partitions is None:
            self._settings.ask_for_partitions(partitions)

    @property
    def partitions(self) -> int:
        return self._settings.partitions

    @cached_property
    def storage(self) -> StorageLevel:
        """Return the storage level. A cluster keeps a second copy, so that a lost executor costs nothing."""
        is_local = re.fullmatch(r"local(\[.*)?", self._settings.get("spark.master") or "")
        return StorageLevel(True, True, False, True, 1 if is_local else 2)

    def local_checkpoint(self, frame: DataFrame, *, eager: bool = False, joins: bool = True) -> DataFrame:
        """Return the same rows and partitioning, kept by the executors, without their lineage.

        Unless `eager`, the next action on them may compute them, so release their inputs only after that.

        A checkpoint inherits its origin's estimated size, and a join multiplies two estimates. In a loop
        their digits would double in every round, until planning took longer than the work, so a long one is
        replaced. Say `joins=False` to skip that test for a loop that never joins its state to itself.
        """
        checkpoint = compat.local_checkpoint(frame, eager, self.storage)
        if joins and _digits_of_estimate(checkpoint) > _MOST_DIGITS:
            checkpoint = self._with_measured_size(checkpoint)
        self._checkpoints.add(checkpoint)
        return checkpoint

    def _with_measured_size(self, checkpoint: DataFrame) -> DataFrame:
        """Copy a checkpoint by way of the cache, whose estimate is the true size once it is filled."""
        cached = checkpoint.select("*").persist(self.storage)
        try:
            cached.count()
            return compat.local_checkpoint(cached.select("*"), True, self.storage)
        finally:
            cached.unpersist()
            compat.release(checkpoint)

    def join_hint(self, frame: DataFrame, rows: int) -> DataFrame:
        """Mark a join's smaller side, of at most `rows` rows, for a broadcast if that is within the limit."""
        return frame.hint("broadcast" if rows <= self.options.broadcast_limit else "shuffle_hash")

    def release(self, *frames: DataFrame) -> None:
        """Free local checkpoints that are no longer needed. Other frames are passed over."""
        for frame in self._checkpoints.intersection(frames):
            self._checkpoints.remove(frame)
            compat.release(frame)

    def hand_over(self, frame: DataFrame) -> DataFrame:
        """Let a computed local checkpoint outlive the run. Spark frees it when the caller drops it."""
        self._checkpoints.discard(frame)
        return frame


def _digits_of_estimate(frame: DataFrame) -> float:
    """Return about how many digits Spark's estimate of a frame's size has, or infinity if it does not say."""
    plan = frame.sparkSession.sql("EXPLAIN COST SELECT * FROM {frame}", frame=frame).collect()[0][0]
    found = re.search(r"sizeInBytes=[\d.]+(?:E\+(\d+))?", plan)
    return int(found[1] or 0) if found else math.inf
