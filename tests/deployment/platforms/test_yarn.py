"""The offline bundle runs on YARN, whose containers have a bare Python and no home that they can write."""

import json
import venv

import psutil
import pytest
from pyspark.find_spark_home import _find_spark_home

from scripts import bundle
from scripts.services import DAEMONS, Services
from tests.deployment.harness import ON_EXECUTORS


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Yield the running services, the bundle's folder, and the variables for its submit.sh."""
    folder = tmp_path_factory.mktemp("yarn")
    bundle.build(folder / "bundle", [])
    venv.create(folder / "bare", symlinks=True)
    services, python = Services(folder / "services"), str(folder / "bare/bin/python")
    with services.running("hdfs", "yarn") as variables:
        client = {"SPARK_HOME": _find_spark_home(), "PYSPARK_PYTHON": python, "PYTHONPATH": ""}
        yield services, folder / "bundle", variables | client


def submit_command(folder, spark_options, arguments):
    job = folder / "jobs/copra.py"
    return list(map(str, [folder / "submit.sh", "--master", "yarn", *spark_options, job, *arguments]))


def test_a_killed_executor_loses_nothing(cluster, job, launch, tmp_path):
    services, folder, variables = cluster
    services.shell("-put", job.edges, "/killed.csv")
    arguments = [
        "hdfs:///killed.csv",
        *job.arguments("hdfs:///killed", "--spark-rounds", "jvm", *ON_EXECUTORS)[1:],
    ]
    log, killed = "", None
    options = "--num-executors", 2, "--conf", "spark.sql.shuffle.partitions=2"
    with launch(*submit_command(folder, options, arguments), **variables) as driver:
        for line in driver.stdout:
            log += line
            if line.startswith("round 2:") and not killed:
                containers = services.process("nodemanager").children(recursive=True)
                java = [process for process in containers if process.name() == "java"]
                killed, _ = [one for one in java if any("ExecutorBackend" in word for word in one.cmdline())]
                daemons = map(services.process, DAEMONS["hdfs"] + DAEMONS["yarn"])
                everyone = [*daemons, *java, psutil.Process(driver.pid)]
                sockets = [one for process in everyone for one in process.net_connections()]
                killed.kill()
        assert driver.wait() == 0, log
    assert "Lost executor" in log
    listening = {one.laddr.ip.removeprefix("::ffff:") for one in sockets if one.status == psutil.CONN_LISTEN}
    assert listening == {"127.0.0.1"}
    services.shell("-get", "/killed", tmp_path / "out")
    job.assert_same_cover(tmp_path / "out")


def test_the_driver_can_run_in_the_cluster(cluster, job, run, tmp_path):
    services, folder, variables = cluster
    services.shell("-put", job.edges, "/cluster.csv")
    python = f"spark.yarn.appMasterEnv.PYSPARK_PYTHON={variables['PYSPARK_PYTHON']}"
    options = "--deploy-mode", "cluster", "--num-executors", 1, "--conf", python
    arguments = ["hdfs:///cluster.csv", *job.arguments("hdfs:///cluster", "--spark-rounds", "blocks")[1:]]
    run(*submit_command(folder, [*options, "--conf", "spark.yarn.maxAppAttempts=1"], arguments), **variables)
    services.shell("-get", "/cluster", tmp_path / "out")
    job.assert_same_cover(tmp_path / "out")


def test_com_dblp_gives_the_memory_engines_cover(reference_data, cluster, run, lpa_spark, tmp_path):
    services, folder, variables = cluster
    graph, options = reference_data / "networks/com-dblp.tsv.gz", ["-v", 4]
    services.shell("-put", graph, "/")
    checkpoints = "--checkpoint-dir", "hdfs:///checkpoints", "--checkpoint-every", 100, "--resume"
    arguments = [f"hdfs:///{graph.name}", "hdfs:///dblp", *options, *checkpoints, "--spark-rounds", "blocks"]
    sizes = "--num-executors", 2, "--executor-memory", "2g", "--conf", "spark.executor.memoryOverhead=1g"
    log = run(*submit_command(folder, sizes, arguments), **variables)
    assert "checkpoint after round 100" in log
    services.shell("-get", "/dblp", tmp_path / "yarn")
    lpa_spark("copra", graph, tmp_path / "memory", *options)
    assert json.loads((tmp_path / "yarn/run.json").read_text())["edges"] > 1_000_000
    assert len({(tmp_path / side / "communities.txt").read_bytes() for side in ("yarn", "memory")}) == 1
