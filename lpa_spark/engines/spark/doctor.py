"""These checks try, on a tiny scale, each thing that a run needs of a cluster.

Each returns a description of what it found, or raises an LpaSparkError whose message has the remedy.
"""

import posixpath
import secrets
from contextlib import suppress
from typing import Any

import pyspark
from pyspark.sql import SparkSession

from lpa_spark.core.spelling import option_name
from lpa_spark.engines.spark.blocks import block
from lpa_spark.engines.spark.io.export import check_catalog_lasts, check_table
from lpa_spark.engines.spark.io.write import written_parts
from lpa_spark.engines.spark.load import SparkCluster
from lpa_spark.engines.spark.runtime.compat import is_connect, parallelism
from lpa_spark.engines.spark.runtime.executors import ship_package
from lpa_spark.engines.spark.runtime.failures import SPARK_ERRORS, first_line, is_outage
from lpa_spark.engines.spark.runtime.hadoop import escape_glob, file_system
from lpa_spark.engines.spark.runtime.jar import graphframes_problem, loaded_version
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.errors import InputError, LpaSparkError, SetupError
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.read import TABLE_PREFIX, estimate_edges
from lpa_spark.formats.registry import find_sources
from lpa_spark.planning.job import Job
from lpa_spark.planning.plan import Plan, Size, plan_backend, plan_graph
from lpa_spark.storage.files import FileSystem, is_below_root, join, storage_error
from lpa_spark.storage.output import Output

_EDGES_PER_VERTEX = 2
"""This stands in for counting the vertices. Few graphs have a mean degree below four."""
_MOST_ROWS_PER_CORE = 1_000_000
"""A table is counted only this far, which is well past the size that decides the backend."""


class Limitation(LpaSparkError):
    """A run would work in spite of this, but more slowly or with less."""

    exit_code = 0


def check_spark(spark: SparkSession) -> str:
    """Describe Spark, its Java and its master, and refuse a pyspark of another release than the JVM's."""
    if is_connect(spark):
        return f"Spark {spark.version} through Spark Connect, with pyspark {pyspark.__version__}"
    if spark.version.split(".")[:2] != pyspark.__version__.split(".")[:2]:
        raise SetupError(
            f"pyspark {pyspark.__version__} hides that of the cluster's Spark {spark.version}. "
            "Run pip uninstall pyspark, or install the cluster's version"
        )
    context: Any = spark.sparkContext
    java, mode = context._jvm.System.getProperty("java.version"), spark.conf.get("spark.submit.deployMode")
    return f"Spark {spark.version} on Java {java}, master {context.master}, {mode} mode"


def check_graphframes(spark: SparkSession) -> str:
    if is_connect(spark):
        return "not used through Spark Connect, so the server needs no plugin"
    if problem := graphframes_problem(spark):
        raise Limitation(f"a run takes sql rounds, to the same result, because {problem}")
    return f"the jar {loaded_version() or 'on the class path'} works"


def check_executors(spark: SparkSession) -> str:
    """Run one task, and warn of a setting that takes executors away with the state that they hold."""
    spark.range(1, numPartitions=1).collect()
    if spark.conf.get("spark.dynamicAllocation.enabled", "false") == "true":
        raise Limitation(
            "dynamic allocation may take away executors that hold a run's state, which it must then compute "
            "again. Set spark.dynamicAllocation.enabled=false"
        )
    return "they run tasks"


def check_rounds(spark: SparkSession) -> str:
    """Say whether the executors can run blocks, which a large graph takes."""
    try:
        return f"blocks can run, in the executors' {ship_package(spark, block.__name__)}"
    except SetupError as error:
        raise Limitation(
            f"a large graph runs more slowly without blocks, and detect not at all: {error}"
        ) from None


def check_plan(spark: SparkSession, job: Job, source: str | None) -> str:
    """Make the plan that the job would make, from an estimate of the input's size."""
    edges = 0 if source is None else _estimate_edges(spark, source)
    size = Size(edges, vertices=edges // _EDGES_PER_VERTEX)
    with Workspace(spark, job.run) as workspace:
        plan = plan_backend(Plan("graphframes"), job, size, SparkCluster(workspace))
    is_counted_in_part = edges == _most_rows(spark)
    graph = f"{'at least' if is_counted_in_part else 'about'} {edges:,} edges" if edges else "a small graph"
    return "\n".join([f"{job.algorithm.name} on {graph}:", *plan_graph(plan, job, size).describe()])


def _most_rows(spark: SparkSession) -> int:
    return min(_MOST_ROWS_PER_CORE * parallelism(spark), 2**31 - 1)  # Spark's limit is an int.


def _estimate_edges(spark: SparkSession, source: str) -> int:
    """Return about how many edges a source lists, or 0 if it cannot be read, which `check_input` reports."""
    try:
        if source.startswith(TABLE_PREFIX):
            return spark.table(source.removeprefix(TABLE_PREFIX)).limit(_most_rows(spark)).count()
        return round(sum(map(estimate_edges, find_sources(source, file_system(spark), ReadOptions()))))
    except (LpaSparkError, OSError, *SPARK_ERRORS):
        return 0


def check_input(spark: SparkSession, source: str) -> str:
    """Read the start of a table or of the first file, on the driver and on an executor."""
    if source.startswith(TABLE_PREFIX):
        name = source.removeprefix(TABLE_PREFIX)
        if not spark.catalog.tableExists(name):
            raise InputError(f"there is no table {name}. Check its name, and the session's catalog")
        spark.table(name).head()
        return f"{source} can be read"
    fs = file_system(spark)
    try:
        file = _first_file(fs, source)
        with fs.open(file) as stream:
            stream.read(1)
    except OSError as error:
        raise storage_error(error, f"check the path, its permissions and its server: {source}") from None
    if is_connect(spark):
        return f"{source} can be read by this client, which sends the edges to the server"
    try:
        spark.read.text(escape_glob(fs.resolve(file))).head()
    except SPARK_ERRORS as error:
        if is_outage(error):
            raise
        raise InputError(
            f"the executors cannot read {file} ({first_line(error)}). Put it on a file system that all "
            "machines share"
        ) from None
    return f"{fs.resolve(source)} can be read by the driver and the executors"


def check_output(spark: SparkSession, path: str, overwrite: bool) -> str:
    """Try the place of an output, but not its lock, which a running job may hold."""
    fs = file_system(spark)
    Output(fs, path, overwrite).check()
    return _try_writing(spark, fs, path, posixpath.dirname(fs.resolve(path)))


def check_checkpoints(spark: SparkSession, path: str) -> str:
    if is_connect(spark):
        raise InputError(
            f"Spark Connect cannot keep checkpoints. Leave out {option_name('checkpoint_dir')}, "
            "or use spark-submit"
        )
    fs = file_system(spark)
    return _try_writing(spark, fs, path, fs.resolve(path))


def check_output_table(spark: SparkSession, name: str, overwrite: bool) -> str:
    check_catalog_lasts(spark, name)
    check_table(spark, name, overwrite)
    return f"the catalog would take {name}, and keep it"


def _first_file(fs: FileSystem, source: str) -> str:
    """Return the first file that Spark would see in a file, a folder or a glob."""
    waiting = [source] if fs.exists(source) else list(fs.glob(source))
    while waiting:
        path = waiting.pop(0)
        if not fs.is_dir(path):
            return path
        visible = (name for name in fs.list(path) if name[0] not in "._" or "=" in name)
        waiting[:0] = (join(path, name) for name in visible)
    raise InputError(f"there is no file at {fs.resolve(source)}. Check the path, and give its scheme")


def _try_writing(spark: SparkSession, fs: FileSystem, path: str, folder: str) -> str:
    """Write and delete a hidden folder in the nearest of `folder` and its parents that exists."""
    while is_below_root(folder) and not fs.exists(folder):
        folder = posixpath.dirname(folder)
    trial = join(folder + "/", f".lpa-spark-doctor-{secrets.token_hex(4)}")
    try:
        fs.mkdir(trial)
        if is_connect(spark):
            return f"{fs.resolve(path)} can be written by this client"
        spark.range(1, numPartitions=1).write.parquet(join(trial, "rows"))
        written_parts(fs, join(trial, "rows"))
        return f"{fs.resolve(path)} can be written by the driver and the executors"
    except OSError as error:
        raise storage_error(error, f"check the permissions and the server of {folder}") from None
    finally:
        with suppress(OSError):
            fs.delete(trial)
