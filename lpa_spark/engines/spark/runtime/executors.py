"""This module gives the executors' Python our source, and finds out whether it can run the kernels."""

import math
import tempfile
import threading
import weakref
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import pyspark
from pyspark.sql import SparkSession

from lpa_spark.engines.spark.runtime.compat import is_connect, parallelism
from lpa_spark.engines.spark.runtime.failures import SPARK_ERRORS, first_line, is_outage
from lpa_spark.engines.spark.runtime.session import share_interpreter
from lpa_spark.errors import SetupError

PACKAGES = ("numba", "pandas", "pyarrow")
"""These, and what they depend on, are all that an executor's Python needs."""

_REMEDY = (
    "Point PYSPARK_PYTHON at a Python of the driver's version with numba, pandas and pyarrow, "
    "or submit the offline bundle"
)

_shipping = threading.Lock()
_ready: weakref.WeakKeyDictionary[SparkSession, dict[str, str]] = weakref.WeakKeyDictionary()
"""For each session, this has the modules that its workers are known to run, and their Python."""


def ship_package(spark: SparkSession, worker_module: str, tasks: float = math.inf) -> str:
    """Make sure that the executors can import a module of ours and run a kernel, or raise SetupError.

    They are sent the package unless they have the very same source: a version number would not tell two
    commits apart. Up to so many `tasks` try it. The result names their Python and its packages.
    """
    with _shipping:
        ready = _ready.setdefault(spark, {})
        if worker_module not in ready:
            ready[worker_module] = _ship_and_try(spark, worker_module, tasks)
        return ready[worker_module]


def _ship_and_try(spark: SparkSession, worker_module: str, tasks: float) -> str:
    if not is_connect(spark):
        share_interpreter(spark.sparkContext)
    try:
        if not (python := _try_worker(spark, worker_module, tasks)):
            _send_source(spark)
            python = _try_worker(spark, worker_module, tasks)
    except SPARK_ERRORS as error:
        # A worker that never starts looks like a server that is down.
        if is_outage(error) and "Python worker" not in str(error):
            raise
        reason = first_line(error).rstrip(".")
        raise SetupError(f"the executors cannot run the kernels ({reason}). {_REMEDY}") from None
    if not python:
        raise SetupError("the executors' Python has loaded another version of lpa-spark. Start a new session")
    return python


def _source_reader() -> Callable[[], dict[str, bytes]]:
    """Return a function that reads the source of the lpa_spark that this process has, or would import.

    It is nested, so that it travels by value to a worker that cannot import this module. It imports nothing
    of ours, since another version would stay loaded in the worker, which Spark reuses.
    """

    def read_source() -> dict[str, bytes]:
        from importlib.util import find_spec

        spec = find_spec("lpa_spark")
        if spec is None or spec.origin is None:
            return {}
        root = Path(spec.origin).parents[1]
        if root.is_dir():
            files = root.glob("lpa_spark/**/*.py")
            return {file.relative_to(root).as_posix(): file.read_bytes() for file in files}
        with zipfile.ZipFile(root) as archive:
            names = (name for name in archive.namelist() if name.startswith("lpa_spark/"))
            return {name: archive.read(name) for name in names if name.endswith(".py")}

    return read_source


def _try_worker(spark: SparkSession, worker_module: str, tasks: float) -> str:
    """Have workers import a module and run a kernel. Return their versions, or "" if any lacks our source."""
    read_source = _source_reader()

    def digest() -> str:
        from hashlib import sha256

        return sha256(repr(sorted(read_source().items())).encode()).hexdigest()

    expected, packages = digest(), PACKAGES

    def probe(batches: Iterable[Any]) -> Iterator[Any]:
        from importlib import import_module

        found = ""
        if digest() == expected:
            # The packages come first, so that an error names one of them and not a part of it.
            versions = [f"{name} {import_module(name).__version__}" for name in packages]
            import_module(worker_module)
            import_module("lpa_spark.core.hashing").text_key("any text")
            found = f"Python {import_module('platform').python_version()} ({', '.join(versions)})"
        for _ in batches:
            yield import_module("pyarrow").RecordBatch.from_pydict({"found": [found]})

    # Each core gets a task, so that the workers all start at once.
    cores = int(min(parallelism(spark), tasks))
    answers = spark.range(cores, numPartitions=cores).mapInArrow(probe, "found string").collect()
    return min(answer.found for answer in answers)


def _send_source(spark: SparkSession) -> None:
    if is_connect(spark):
        with tempfile.TemporaryDirectory() as folder:
            spark.addArtifacts(_zip_source(Path(folder)), pyfile=True)
    else:
        # Executors fetch the file when they need it, and Spark deletes this folder when the application ends.
        spark.sparkContext.addPyFile(_zip_source(Path(pyspark.SparkFiles.getRootDirectory(), "lpa-spark")))


def _zip_source(folder: Path) -> str:
    """Write the source of lpa_spark to a zip file in a folder, unless it is there, and return its path."""
    path = folder / "lpa_spark-driver.zip"
    if not path.exists():
        folder.mkdir(exist_ok=True)
        with zipfile.ZipFile(path, "w") as archive:
            for name, source in sorted(_source_reader()().items()):
                archive.writestr(name, source)
    return str(path)
