"""This module provides a Spark session that can run the engine: the caller's, or one that we start."""

import os
import re
import sys
import weakref

import pyspark
from pyspark import SparkConf, SparkContext
from pyspark.sql import SparkSession

from lpa_spark.core.progress import log
from lpa_spark.core.spelling import option_value
from lpa_spark.engines.spark.runtime.compat import is_connect
from lpa_spark.engines.spark.runtime.failures import SPARK_ERRORS, first_line
from lpa_spark.engines.spark.runtime.jar import load_graphframes
from lpa_spark.engines.spark.runtime.jvm import find_class, start_jvm, submitted
from lpa_spark.errors import LpaSparkError, SetupError

OLDEST_SPARK = (3, 5)
OLDEST_CONNECT = (4, 0)
"""Before this version, Spark Connect has no localCheckpoint, which every round needs."""

_HIVE_CLASSES = ("org.apache.spark.sql.hive.HiveSessionStateBuilder", "org.apache.hadoop.hive.conf.HiveConf")

_prepared: weakref.WeakSet[SparkSession] = weakref.WeakSet()


def spark_session() -> SparkSession:
    """Return the session that `open_session` gives, with GraphFrames loaded if there is a jar for it."""
    spark = open_session()
    if not is_connect(spark) and (problem := load_graphframes(spark)):
        log.warning(f"runs in this session go without GraphFrames, because {problem}")
    return spark


def open_session(*, tables: bool = False) -> SparkSession:
    """Return the active Spark session, or start one.

    An active session keeps its settings and its log level. A new one follows SPARK_REMOTE, spark-submit's
    options and spark-defaults.conf. Where those are silent it runs on all local cores, on loopback, with a
    quiet log. With `tables` it has Hive's catalog, since Spark's own forgets its tables on exit.
    """
    _check_version(pyspark.__version__)
    if "SPARK_REMOTE" in os.environ or "SPARK_CONNECT_MODE_ENABLED" in os.environ:
        return prepare(_connect(SparkSession.builder))
    if SparkContext._active_spark_context is not None:
        return prepare(SparkSession.getActiveSession() or SparkSession.builder.getOrCreate())
    start_jvm()
    settings = SparkConf()
    if remote := settings.get("spark.remote"):
        return prepare(_connect(SparkSession.builder.remote(remote)))
    return prepare(_start_classic(settings, tables))


def prepare(spark: SparkSession) -> SparkSession:
    """Return a session after checking that it can run the engine, or raise SetupError."""
    if spark not in _prepared:
        for version in (pyspark.__version__, spark.version):
            _check_version(version, connect=is_connect(spark))
        _prepared.add(spark)
    return spark


def share_interpreter(context: SparkContext) -> None:
    """Give local workers our Python. The first python3 on the PATH may be outside our environment."""
    is_default = "PYSPARK_PYTHON" not in os.environ and context.pythonExec == "python3"
    if is_default and _is_local(str(context.master)):
        context.pythonExec = sys.executable


def _check_version(version: str, connect: bool = False) -> None:
    release = tuple(map(int, re.findall(r"\d+", version)[:2]))
    if release < OLDEST_SPARK:
        raise SetupError(
            f"lpa-spark needs Spark 3.5 or later, and this is Spark {version}. "
            f"Or use {option_value('engine', 'memory')}"
        )
    if connect and release < OLDEST_CONNECT:
        raise SetupError(
            f"through Spark Connect, lpa-spark needs Spark 4.0 or later, and this is Spark {version}. "
            f"Use spark-submit or a classic session, or {option_value('engine', 'memory')}"
        )


def _is_local(master: str) -> bool:
    return master == "local" or master.startswith("local[")


def _connect(builder: SparkSession.Builder) -> SparkSession:
    """Return the active Spark Connect session, or open one."""
    _check_version(pyspark.__version__, connect=True)
    try:
        return builder.getOrCreate()
    except ImportError as error:
        raise SetupError(
            f"Spark Connect's client cannot start: {first_line(error)} Run pip install 'pyspark[connect]'"
        ) from None


def _start_classic(settings: SparkConf, tables: bool) -> SparkSession:
    """Start a session with the user's settings, and with our defaults where those are silent."""
    master = settings.get("spark.master", "local[*]")
    for key, value in _default_settings(master, tables).items():
        settings.setIfMissing(key, value)
    if settings.get("spark.app.name", "pyspark-shell") == "pyspark-shell":
        settings.setAppName("lpa-spark")
    try:
        context = SparkContext(conf=settings)
    except SPARK_ERRORS as error:
        # A cluster that is down may come back. A local failure will not mend itself.
        kind = SetupError if _is_local(master) else LpaSparkError
        raise kind(f"Spark could not start on {master}: {first_line(error)}") from None
    share_interpreter(context)
    # The driver's JVM is ours, so a local Connect server in front of it would only take features away.
    return SparkSession.builder.config("spark.api.mode", "classic").getOrCreate()


def _default_settings(master: str, tables: bool) -> dict[str, str]:
    defaults = {
        "spark.master": master,
        "spark.ui.showConsoleProgress": "false",
        # Recording the Python call site of each column costs several calls to the JVM.
        "spark.python.sql.dataFrameDebugging.enabled": "false",
    }
    if not submitted():
        defaults["spark.ui.enabled"] = "false"
    if _is_local(master) and "SPARK_LOCAL_IP" not in os.environ:
        defaults["spark.driver.host"] = "127.0.0.1"
    if tables and all(map(find_class, _HIVE_CLASSES)):
        defaults["spark.sql.catalogImplementation"] = "hive"
    return defaults
