"""Tell what a run on this Spark would meet: versions, jars, the executors' Python, the paths and the plan.

Start it as you would start the job, with the same Spark options. It changes nothing, and its exit code is
the one that the job would end with.
"""

import argparse
import platform
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from importlib import metadata
from typing import Any

from lpa_spark.algorithms.registry import ALGORITHMS
from lpa_spark.errors import InputError, LpaSparkError, SetupError
from lpa_spark.planning.job import SPARK_ROUNDS, Job
from lpa_spark.version import __version__

DEFAULT_SECONDS = 50

_WAITS_FOR = {
    "spark": "Check that the master or the server is up, and that its queue has room",
    "graphframes": "Without internet access, pass the jars with --jars, or use the offline bundle",
    "executors": "Check that the cluster has room for an executor of the cores and memory asked for",
    "rounds": "This needs an executor, and its first start of numba can be slow",
    "plan": "This needs the size of the input, and the jar or the executors' Python",
}
_WAITS_FOR_STORAGE = "This needs an executor, and the server of the file system or the catalog"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", nargs="?", help="a graph to try reading")
    parser.add_argument("output", metavar="OUTPUT", nargs="?", help="a place to try writing")
    parser.add_argument(
        "--algorithm", choices=ALGORITHMS, default="copra", help="the job to plan (default: copra)"
    )
    parser.add_argument(
        "--spark-rounds", choices=SPARK_ROUNDS, default="auto", help="as the job would be given"
    )
    parser.add_argument("--checkpoint-dir", metavar="D", help="a place to try keeping checkpoints")
    parser.add_argument("--table", metavar="NAME", help="a table that the job would write")
    parser.add_argument("--overwrite", action="store_true", help="the job would replace OUTPUT and the table")
    parser.add_argument(
        "--timeout",
        type=float,
        default=DEFAULT_SECONDS,
        metavar="SECONDS",
        help=f"how long to wait for all the answers (default: {DEFAULT_SECONDS})",
    )


def run(args: argparse.Namespace) -> None:
    if not 0 < args.timeout < threading.TIMEOUT_MAX:
        raise InputError("--timeout must be a positive number of seconds")
    report = _Report(time.monotonic() + args.timeout)
    packages = ", ".join(f"{name} {metadata.version(name)}" for name in ("numba", "pandas", "pyarrow"))
    _print("ok", "driver", f"lpa-spark {__version__}, Python {platform.python_version()}, {packages}")
    if checks := report.await_result("spark", _in_background(partial(_start_checks, args))):
        for topic, check in checks.items():
            if found := report.await_result(topic, check):
                _print("ok", topic, found)
    if report.problems:
        # A fault that no retry mends decides the exit code.
        worst = max(report.problems, key=lambda error: error.exit_code)
        raise type(worst)("a run would fail, for the problems above")


def _start_checks(args: argparse.Namespace) -> dict[str, Future[str]]:
    """Start Spark, and then all checks at once, so that one that hangs does not hold up the others."""
    try:
        from lpa_spark.engines.spark import doctor
        from lpa_spark.engines.spark.runtime.failures import spark_failures
        from lpa_spark.engines.spark.runtime.session import open_session
        from lpa_spark.formats.read import TABLE_PREFIX
    except ImportError as error:
        raise SetupError(f"{error}. Install it with pip, or start this job with spark-submit") from None
    with spark_failures():
        spark = open_session(tables=bool(args.table) or (args.input or "").startswith(TABLE_PREFIX))
    job = Job.of(args.algorithm, {"spark_rounds": args.spark_rounds})
    checks: dict[str, tuple[Any, ...]] = {
        "spark": (doctor.check_spark,),
        "graphframes": (doctor.check_graphframes,),
        "executors": (doctor.check_executors,),
        "rounds": (doctor.check_rounds,),
        "plan": (partial(doctor.check_plan, source=args.input), job),
        "input": (doctor.check_input, args.input),
        "output": (doctor.check_output, args.output, args.overwrite),
        "checkpoints": (doctor.check_checkpoints, args.checkpoint_dir),
        "table": (doctor.check_output_table, args.table, args.overwrite),
    }
    return {
        topic: _in_background(partial(spark_failures()(check), spark, *arguments))
        for topic, (check, *arguments) in checks.items()
        if None not in arguments
    }


def _in_background(work: Callable[[], Any]) -> Future[Any]:
    """Start work on a thread that, unlike a pool's, does not keep the process from ending."""
    future: Future[Any] = Future()

    def complete() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=complete, daemon=True).start()
    return future


class _Report:
    """This waits for checks until a deadline, and prints and keeps those that fail."""

    def __init__(self, deadline: float) -> None:
        self._deadline = deadline
        self.problems: list[LpaSparkError] = []

    def await_result(self, topic: str, check: Future[Any]) -> Any:
        """Return a check's result, or print why there is none and return None."""
        try:
            return check.result(max(self._deadline - time.monotonic(), 0))
        except LpaSparkError as error:
            failure = error
        except OSError as error:
            remedy = _WAITS_FOR.get(topic, _WAITS_FOR_STORAGE)
            cause = error if check.done() else "no answer within --timeout"
            failure = LpaSparkError(f"{cause}. {remedy}")
        _print("problem" if failure.exit_code else "warning", topic, str(failure))
        if failure.exit_code:
            self.problems.append(failure)
        return None


def _print(verdict: str, topic: str, text: str) -> None:
    for line in text.splitlines():
        print(f"{verdict:<8} {topic:<12} {line}", flush=True)
