import os
from pathlib import Path

import pytest

from scripts.downloads import connect_python, spark_python

EVERY_ALGORITHM = Path(__file__).with_name("every_algorithm.py")


def assert_all_compared(log):
    assert log.count("same cover: ") == 10 and "same files" in log, log


@pytest.mark.parametrize(
    "version", [pytest.param("3.5", marks=pytest.mark.quick), "4.0", "4.1", "4.2", "4.3"]
)
def test_every_algorithm_gives_the_memory_engines_cover(version, run, tmp_path):
    log = run(spark_python(version), EVERY_ALGORITHM, tmp_path, SPARK_DRIVER_MEMORY="2g")
    assert f"Spark {version}." in log and "same cover: copra graphframes" in log
    assert_all_compared(log)


@pytest.mark.quick
def test_spark_connect_runs_every_algorithm_and_refuses_what_it_cannot_do(
    services, job, run, lpa_spark, tmp_path
):
    with services.running("connect") as variables:
        log = run(connect_python(), EVERY_ALGORITHM, tmp_path, **variables)
        assert "pyspark.sql.connect" in log and "same cover: copra sql" in log
        assert_all_compared(log)

        client = {"python": connect_python(), **variables}
        options = job.arguments(tmp_path / "first", "--table", "found")[1:]
        lpa_spark("copra", "table:edges", *options, **client)
        job.assert_same_cover(tmp_path / "first")
        log = lpa_spark("doctor", "table:found", tmp_path / "second", "--timeout", 600, **client)
        assert "table:found can be read" in log and "rounds       blocks" in log
        for refused in (["hdfs:///out"], [tmp_path / "third", "--checkpoint-dir", tmp_path / "checkpoints"]):
            log = lpa_spark("copra", *job.arguments(*refused, "--engine", "graphframes"), code=2, **client)
            assert "Spark Connect" in log and "spark-submit" in log and "graph:" not in log


def test_a_spark_without_a_jar_of_graphframes_still_runs(job, lpa_spark, tmp_path):
    """The cache and Maven's repository are empty, and the resolver looks only in an empty folder."""
    (tmp_path / "ivy.xml").write_text(
        '<ivysettings><settings defaultResolver="none"/><resolvers><filesystem name="none">'
        f'<artifact pattern="{tmp_path}/[artifact].[ext]"/></filesystem></resolvers></ivysettings>'
    )
    (tmp_path / "spark-defaults.conf").write_text(f"spark.jars.ivySettings {tmp_path}/ivy.xml\n")
    (tmp_path / "mvn").symlink_to("/bin/false")
    log = lpa_spark(
        "copra",
        *job.arguments(tmp_path / "out", "--engine", "graphframes"),
        HOME=str(tmp_path),
        XDG_CACHE_HOME=str(tmp_path),
        SPARK_CONF_DIR=str(tmp_path),
        PATH=f"{tmp_path}:{os.environ['PATH']}",
    )
    assert log.count("falling back to sql") == 1
    job.assert_same_cover(tmp_path / "out", falls_back=True)
