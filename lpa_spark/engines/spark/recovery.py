"""A run that fails on Spark is tried again, if the failure is of a kind that another attempt can avoid."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from lpa_spark.algorithms.registry import KERNELS
from lpa_spark.core.progress import log
from lpa_spark.engines.spark.runtime.failures import SPARK_ERRORS, first_line, lost_local_checkpoint
from lpa_spark.errors import LpaSparkError
from lpa_spark.planning.job import Job

T = TypeVar("T")

_ATTEMPTS = 4
_KERNEL_FAILED = re.compile(r'File "[^"]*lpa_spark|Python worker (exited unexpectedly|failed to connect)')
"""An executor's traceback through our code, or a worker that died. A caller's own UDF raises neither."""


def with_recovery(attempt: Callable[[Job], T], job: Job) -> T:
    """Call `attempt(job)`, and again from the last checkpoint if executors were lost with its state.

    Under --spark-rounds auto, block rounds that fail in the executors' Python give way to JVM rounds.
    """
    for _ in range(_ATTEMPTS):
        try:
            return attempt(job)
        except SPARK_ERRORS as error:
            run = replace(job.run, resume=job.run.checkpoint_dir is not None)
            # The algorithms on label lists, which are those with these kernels, have JVM rounds too.
            has_fallback = run.spark_rounds == "auto" and job.algorithm.name in KERNELS
            if lost_local_checkpoint(error):
                log.warning("executors were lost with the run's state; resuming from a checkpoint, if any")
            elif has_fallback and _KERNEL_FAILED.search(str(error)):
                log.warning(f"block rounds failed ({first_line(error)}); going on with slower JVM rounds")
                run = replace(run, spark_rounds="jvm")
            else:
                raise
            job = replace(job, run=run)
    raise LpaSparkError(f"the run failed {_ATTEMPTS} times, as executors were lost with its state")
