import os
import subprocess
import sys
from importlib import metadata

import pyspark
import pytest

from lpa_spark.engines.spark.runtime import jvm, session
from lpa_spark.engines.spark.runtime.executors import PACKAGES, ship_package
from lpa_spark.engines.spark.runtime.failures import first_line
from lpa_spark.errors import SetupError
from scripts.bundle import required_packages

WORKER_MODULES = [
    f"lpa_spark.engines.spark.blocks.{name}"
    for name in ("round_tasks", "community_tasks", "detect.tasks", "detect.mergers")
]


def test_the_active_session_is_returned_as_it_is(spark):
    before = spark.conf.getAll
    assert session.spark_session() is spark
    assert spark.conf.getAll == before


def test_our_own_session_is_local_and_quiet(spark):
    context = spark.sparkContext
    assert context.uiWebUrl is None
    assert context.getConf().get("spark.ui.showConsoleProgress") == "false"
    assert context.pythonExec == os.environ.get("PYSPARK_PYTHON", sys.executable)
    assert not context._jvm.org.apache.logging.log4j.LogManager.getLogger("org.apache.spark").isWarnEnabled()


def test_a_spark_that_is_too_old_is_refused(monkeypatch):
    monkeypatch.setattr(pyspark, "__version__", "3.4.4")
    with pytest.raises(SetupError, match=r"3\.5 or later, and this is Spark 3\.4\.4"):
        session.spark_session()
    monkeypatch.setattr(pyspark, "__version__", "3.5.6")
    monkeypatch.setenv("SPARK_CONNECT_MODE_ENABLED", "1")
    with pytest.raises(SetupError, match=r"through Spark Connect.* 4\.0 or later.*spark-submit"):
        session.spark_session()


@pytest.mark.parametrize(
    ("banner", "message"),
    [
        (None, "no Java in JAVA_HOME"),
        ('java version "1.8.0_402"', "Java 8 is too old"),
        ('openjdk version "11.0.22" 2024-01-16', "Java 11 is too old"),
        ("Unable to locate a Java Runtime.", "does not run: Unable to locate"),
    ],
)
def test_a_bad_java_is_named(tmp_path, monkeypatch, banner, message):
    monkeypatch.setenv("JAVA_HOME", str(tmp_path))
    monkeypatch.setattr(pyspark.SparkContext, "_gateway", None)
    if banner:
        java = tmp_path / "bin" / "java"
        java.parent.mkdir()
        java.write_text(f"#!/bin/sh\necho '{banner}' >&2\n")
        java.chmod(0o755)
    with pytest.raises(SetupError, match=message):
        jvm.start_jvm()


def test_the_users_launch_settings_are_not_overridden(tmp_path, monkeypatch):
    monkeypatch.setenv("SPARK_CONF_DIR", str(tmp_path))
    defaults = tmp_path / "spark-defaults.conf"
    defaults.write_text("# spark.driver.memory 5g\n")
    ours = jvm._launch_settings("file:/quiet")
    assert int(ours.get("spark.driver.memory").removesuffix("m")) >= 1024
    assert "file:/quiet" in ours.get("spark.driver.defaultJavaOptions")

    defaults.write_text("spark.driver.memory 5g\n")
    (tmp_path / "log4j2.properties").touch()
    monkeypatch.setenv("PYSPARK_SUBMIT_ARGS", "--conf spark.ui.showConsoleProgress=true pyspark-shell")
    assert jvm._launch_settings("file:/quiet").getAll() == []


def test_a_workers_failure_is_told_by_its_cause(spark):
    with pytest.raises(Exception) as error:
        spark.range(1, numPartitions=1).mapInArrow(lambda _: 1 / 0, "id long").collect()
    assert first_line(error.value) == "in a Python worker, ZeroDivisionError: division by zero"


def test_workers_run_a_kernel_or_say_why_they_cannot(spark):
    assert "numba" in ship_package(spark, "lpa_spark.core.hashing")
    with pytest.raises(SetupError, match=r"No module named 'lpa_spark\.absent'.*PYSPARK_PYTHON"):
        ship_package(spark, "lpa_spark.absent")


def test_an_executor_imports_only_the_kernels_packages():
    unneeded = required_packages("lpa-spark") - required_packages(*PACKAGES) - set(PACKAGES)
    blocked = [module for module, names in metadata.packages_distributions().items() if unneeded & set(names)]
    assert {"psutil", "scipy", "tqdm"} <= set(blocked)
    program = f"import sys; sys.modules.update(dict.fromkeys({blocked})); import {', '.join(WORKER_MODULES)}"
    subprocess.run([sys.executable, "-c", program], check=True)
