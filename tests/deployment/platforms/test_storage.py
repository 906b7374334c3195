import signal

import pytest

from tests.deployment.harness import DOOMED_JOB, ON_EXECUTORS, ROOT, logged_rounds

SUBMIT = "spark-submit", "--master", "local[1]"


@pytest.mark.parametrize(("service", "root"), [("hdfs", "hdfs:///night"), ("s3", "s3a://test/night")])
def test_a_killed_driver_loses_nothing(service, root, services, job, run, lpa_spark, tmp_path):
    """One command dies in the rounds, then while it publishes, and then ends. Yesterday's result is there."""
    night = tmp_path / "night"
    lpa_spark("lpa", job.edges, night / "out")
    yesterday = (night / "out" / "communities.txt").read_text()
    (night / "edges.csv").write_bytes(job.edges.read_bytes())
    options = "--overwrite", "--resume", "--checkpoint-dir", f"{root}/checkpoints", "--checkpoint-every", 2
    arguments = [f"{root}/edges.csv", *job.arguments(f"{root}/out", *options, *ON_EXECUTORS)[1:]]
    with services.running(service) as variables:
        services.shell("-put", "-d", night, root)
        for moment, rounds, last_good in (
            ("propagating", [1, 2], "out"),
            ("publishing", [3, 4], ".out.lpa-spark/previous"),
        ):
            log = run(*SUBMIT, DOOMED_JOB, *arguments, code=-signal.SIGKILL, KILL_WHILE=moment, **variables)
            assert logged_rounds(log) == rounds
            assert services.shell("-cat", f"{root}/{last_good}/communities.txt") == yesterday
        log = run(*SUBMIT, ROOT / "jobs/copra.py", *arguments, **variables)
        assert logged_rounds(log) == [] and "putting the last good result back" in log
        services.shell("-get", root, tmp_path / "morning")
    job.assert_same_cover(tmp_path / "morning" / "out")
    left = {path.relative_to(tmp_path / "morning").parts[0] for path in tmp_path.glob("morning/**/*.*")}
    assert left == {"edges.csv", "out"}


def test_a_stopped_namenode_asks_for_a_retry(services, job, lpa_spark, tmp_path):
    with services.running("hdfs") as variables:
        services.stop("namenode")
        out, checkpoints = f"file:{tmp_path}/out", ("--checkpoint-dir", "hdfs:///checkpoints")
        for arguments in (
            ["hdfs:///edges", out],
            [job.edges.as_uri(), out, *checkpoints],
            ["hdfs:///edges", "hdfs:///out"],
        ):
            log = lpa_spark("copra", *arguments, "--engine", "graphframes", code=1, **variables)
            assert "Connection refused" in log and "Traceback" not in log


def test_a_path_without_a_scheme_stays_where_the_engine_was_chosen(services, job, lpa_spark, run, tmp_path):
    """A table needs Spark, whose default file system is HDFS here. The paths are local all the same."""
    with services.running("hdfs") as variables:
        options = "--table", "found", "--checkpoint-dir", "checkpoints"
        lpa_spark("copra", *job.arguments("out", *options), **variables)
        job.assert_same_cover(tmp_path / "out")
        assert (tmp_path / "checkpoints").is_dir()

        # A job under spark-submit follows Spark's rule, and the doctor says where that leads.
        log = run(*SUBMIT, ROOT / "jobs/doctor.py", job.edges, "/out", "--timeout", 600, code=2, **variables)
        assert "problem  input        there is no file at hdfs://" in log
        assert "ok       output       hdfs://" in log
