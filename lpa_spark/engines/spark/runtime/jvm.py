"""This module starts the driver's JVM, or attaches to that of spark-submit, and turns its log down."""

import logging
import os
import re
import shutil
import subprocess
from contextlib import suppress
from importlib import resources
from pathlib import Path
from typing import Any

import psutil
from py4j.protocol import Py4JError
from pyspark import SparkConf, SparkContext
from pyspark.find_spark_home import _find_spark_home

from lpa_spark.core.spelling import option_value
from lpa_spark.engines.spark.runtime.compat import OLDEST_JAVA
from lpa_spark.engines.spark.runtime.failures import SPARK_ERRORS, first_line
from lpa_spark.errors import SetupError

_MIB = 1 << 20
# Past about 32 GiB, Java's pointers double in size.
_HEAP_MIB = (1024, 30 * 1024)
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def submitted() -> bool:
    """Return whether spark-submit started this process."""
    return "PYSPARK_GATEWAY_PORT" in os.environ


def start_jvm() -> Any:
    """Start the driver's JVM if need be, and return py4j's view of it. No SparkContext is made yet."""
    with resources.as_file(resources.files(__package__) / "log4j2.properties") as quiet_log:
        if SparkContext._gateway is None and not submitted():
            _launch(quiet_log.as_uri())
        SparkContext._ensure_initialized()
        # This reaches into Spark. Where a vendor's differs, the log merely stays as it is.
        with suppress(Py4JError, TypeError):
            _replace_default_log(SparkContext._jvm, quiet_log.as_uri())
    # PySpark 4 logs a failed query as JSON, stack and all, before it raises the same error.
    with suppress(ImportError):
        from pyspark.logger import PySparkLogger

        for name in ("DataFrameQueryContextLogger", "SQLQueryContextLogger"):
            PySparkLogger.getLogger(name).setLevel(logging.CRITICAL)
    return SparkContext._jvm


def class_loader() -> Any:
    """Return the driver's class loader, which sees --jars and --packages too."""
    jvm: Any = SparkContext._jvm
    return jvm.Thread.currentThread().getContextClassLoader()


def find_class(name: str) -> str | None:
    """Return the URL of a class in the driver's JVM, which names its jar, or None if it is absent."""
    found = class_loader().getResource(name.replace(".", "/") + ".class")
    return None if found is None else found.toString()


def java_version() -> int:
    """Return the major version of the Java that Spark's scripts would run."""
    home = os.environ.get("JAVA_HOME")
    java = shutil.which("java", path=os.path.join(home, "bin") if home else None)
    if java is None:
        where = f"in JAVA_HOME ({home})" if home else "on the PATH"
        raise SetupError(f"there is no Java {where}. {_java_advice()}")
    try:
        banner = subprocess.run([java, "-version"], capture_output=True, text=True, errors="replace").stderr
    except OSError as error:
        banner = str(error)
    # Up to Java 8 the version reads 1.8.0.
    version = re.search(r'version "(?:1\.)?(\d+)', banner)
    if version is None:
        raise SetupError(f"Java ({java}) does not run: {' '.join(banner.split())}. {_java_advice()}")
    return int(version[1])


def _java_advice() -> str:
    return (
        f"Java 17 suits every Spark: install it and set JAVA_HOME, or use {option_value('engine', 'memory')}"
    )


def _launch(quiet_log: str) -> None:
    """Launch a JVM for the driver, or raise SetupError with what is wrong with Java or Spark."""
    version = java_version()
    if version < OLDEST_JAVA:
        raise SetupError(f"Java {version} is too old. {_java_advice()}")
    try:
        SparkContext._ensure_initialized(conf=_launch_settings(quiet_log))
    except (*SPARK_ERRORS, OSError) as error:
        raise SetupError(
            f"Spark did not start on Java {version}: {first_line(error)} "
            "Check SPARK_HOME, PYSPARK_SUBMIT_ARGS and spark-defaults.conf"
        ) from None


def _launch_settings(quiet_log: str) -> SparkConf:
    """Return our defaults for settings that are fixed once the JVM runs, less those that the user set."""
    folder = Path(os.environ.get("SPARK_CONF_DIR") or Path(_find_spark_home(), "conf"))
    chosen = _user_settings(folder)
    settings = SparkConf(loadDefaults=False)
    if not re.search(r"driver[-._]memory\b", chosen, re.IGNORECASE):
        settings.set("spark.driver.memory", f"{_heap_mib()}m")
    if not re.search("log4j|defaultJavaOptions", chosen) and not any(folder.glob("log4j2.properties")):
        settings.set("spark.driver.defaultJavaOptions", f"-Dlog4j2.configurationFile={quiet_log}")
    if "showConsoleProgress" not in chosen:
        settings.set("spark.ui.showConsoleProgress", "false")
    return settings


def _user_settings(folder: Path) -> str:
    """Return the text of every place from which Spark's launcher takes settings."""
    lines = [f"{name}={value}" for name, value in os.environ.items() if "SPARK_" in name]
    for file in (folder / "spark-defaults.conf", folder / "spark-env.sh"):
        if file.is_file():
            lines += file.read_text(errors="replace").splitlines()
    if named := re.search(r"--properties-file[= ]+(\S+)", os.environ.get("PYSPARK_SUBMIT_ARGS", "")):
        lines += Path(named[1].strip("'\"")).read_text(errors="replace").splitlines()
    return "\n".join(line for line in lines if not line.lstrip().startswith("#"))


def _heap_mib() -> int:
    """Return a third of the machine's or container's memory, which leaves room for Python and its workers."""
    total = psutil.virtual_memory().total
    for file in map(Path, _CONTAINER_LIMITS):
        if os.access(file, os.R_OK) and (limit := file.read_text().strip()).isdigit():
            total = min(total, int(limit))
    return min(max(total // 3 // _MIB, _HEAP_MIB[0]), _HEAP_MIB[1])


def _replace_default_log(jvm: Any, quiet_log: str) -> None:
    """Replace Spark's built-in log profile, which logs every task. A configuration of the user's stays."""
    # Spark loads that profile when it first logs, which would undo our change. This makes it do so now.
    utils, interactive, silent = getattr(jvm, "org.apache.spark.util.Utils$"), False, True
    getattr(utils, "MODULE$").initializeLogIfNecessary(interactive, silent)
    context = jvm.org.apache.logging.log4j.LogManager.getContext(False)
    source = context.getConfiguration().getConfigurationSource().getLocation()
    if source is None or source.endswith("org/apache/spark/log4j2-defaults.properties"):
        context.setConfigLocation(jvm.java.net.URI(quiet_log))
