"""A run that fails on Spark is tried again, if the failure is of a kind that another attempt can avoid."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

from lpa_spark.core.progress import log
from lpa_spark.engines.spark.runtime.failures import SPARK_ERRORS, first_line, lost_local_checkpoint
from lpa_spark.errors import LpaSparkError
from lpa_spark.planning.job import Job
from lpa_spark.planning.plan import Plan, can_do_without_blocks

T = TypeVar("T")

_ATTEMPTS = 4
_KERNEL_FAILED = re.compile(r'File "[^"]*lpa_spark|Python worker (exited unexpectedly|failed to connect)')
"""This finds an executor's traceback through our code, or a Python worker that died."""


class _BlocksFailed(Exception):
    """Blocks failed in the executors' Python, and the job can do without them."""


@contextmanager
def watching_blocks(job: Job, plan: Plan) -> Iterator[None]:
    """Mark the steps that a backend takes, so that only a failure there can be blamed on blocks."""
    try:
        yield
    except SPARK_ERRORS as error:
        is_blocks_fault = plan.backend == "blocks" and _KERNEL_FAILED.search(str(error))
        if is_blocks_fault and can_do_without_blocks(job) and not lost_local_checkpoint(error):
            raise _BlocksFailed(first_line(error)) from error
        raise


def with_recovery(attempt: Callable[[Job, Plan], T], job: Job, plan: Plan) -> T:
    """Call `attempt`, and again from the last checkpoint if executors were lost with its state.

    If blocks fail in the executors' Python, the next attempt gets a plan that rules them out.
    """
    for _ in range(_ATTEMPTS):
        try:
            return attempt(job, plan)
        except _BlocksFailed as failure:
            plan = replace(plan, fallback=f"block rounds failed ({failure})")
        except SPARK_ERRORS as error:
            if not lost_local_checkpoint(error):
                raise
            log.warning("executors were lost with the run's state; resuming from a checkpoint, if any")
        job = replace(job, run=replace(job.run, resume=job.run.checkpoint_dir is not None))
    raise LpaSparkError(f"the run failed {_ATTEMPTS} times, as executors were lost with its state")
