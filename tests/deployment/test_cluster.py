import os
import re
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import psutil
import pytest
import yaml
from packaging.specifiers import SpecifierSet

from tests.deployment.harness import ON_EXECUTORS

ROOT = Path(__file__).resolve().parents[2]
TWO_BLOCKS = "-XX:TieredStopAtLevel=1 -Dspark.sql.shuffle.partitions=2"
SCRIPTS = ROOT / "scripts"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_running(process):
    return process.is_running() and process.status() != psutil.STATUS_ZOMBIE


@pytest.fixture
def cluster(tmp_path):
    """The variables that lead to a running cluster, and its three processes."""
    variables = {
        "LPA_SPARK_MASTER": f"spark://127.0.0.1:{free_port()}",
        "LPA_SPARK_CLUSTER_DIR": str(tmp_path / "cluster"),
        "PYSPARK_PYTHON": sys.executable,
        "SPARK_MASTER_WEBUI_PORT": "0",
        "SPARK_WORKER_WEBUI_PORT": "0",
        "JAVA_TOOL_OPTIONS": os.environ.get("JAVA_TOOL_OPTIONS", "") + " -XX:TieredStopAtLevel=1",
    }
    subprocess.run([SCRIPTS / "cluster.sh", "start"], env=os.environ | variables, check=True)
    try:
        daemons = [psutil.Process(int(file.read_text())) for file in tmp_path.glob("cluster/*.pid")]
        yield variables, daemons
    finally:
        subprocess.run([SCRIPTS / "cluster.sh", "stop"], env=os.environ | variables, check=True)
    assert not any(map(is_running, daemons))


def executors_of(daemons):
    children = [child for daemon in daemons for child in daemon.children() if is_running(child)]
    return [child for child in children if any("ExecutorBackend" in word for word in child.cmdline())]


@pytest.mark.parametrize("rounds", ["graphframes", "blocks"])
def test_the_cluster_gives_the_cover_of_local_mode_though_an_executor_is_killed(
    job, cluster, launch, tmp_path, rounds
):
    variables, daemons = cluster
    log, killed = "", None
    arguments = job.arguments(tmp_path / "out", "--spark-rounds", rounds, *ON_EXECUTORS)
    command = [SCRIPTS / "entrypoint.sh", "job", "copra", *arguments]
    with launch(*command, **variables, SPARK_SUBMIT_OPTS=TWO_BLOCKS) as driver:
        for line in driver.stdout:
            log += line
            if line.startswith("round 2:") and not killed:
                killed, spared = executors_of(daemons)
                everyone = [*daemons, killed, spared, psutil.Process(driver.pid)]
                sockets = [one for process in everyone for one in process.net_connections()]
                killed.kill()
        assert driver.wait() == 0, log
    assert "Lost executor" in log
    job.assert_same_cover(tmp_path / "out")
    listening = {one.laddr.ip.removeprefix("::ffff:") for one in sockets if one.status == psutil.CONN_LISTEN}
    assert (len(daemons), listening) == (3, {"127.0.0.1"})


def test_the_containers_use_the_entry_script_and_publish_on_localhost_only():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    assert [service["command"][0] for service in services.values()] == ["master", "worker", "worker", "job"]
    ports = [port for service in services.values() for port in service["ports"]]
    assert all(port.startswith("127.0.0.1:") for port in ports)
    assert len({port.split(":")[1] for port in ports}) == len(ports)
    recipe = (ROOT / "Dockerfile").read_text().splitlines()
    copied = [source for line in recipe if line.startswith("COPY") for source in line.split()[1:-1]]
    assert all((ROOT / source).exists() for source in copied)
    assert "scripts/entrypoint.sh" in copied and "scripts/entrypoint.sh" in recipe[-1]
    assert (ROOT / services["job"]["command"][-1]).is_file()


def test_the_kubernetes_image_has_the_spark_of_the_lock_and_a_python_that_will_do():
    recipe = (ROOT / "conf/kubernetes.Dockerfile").read_text()
    spark, python = re.findall(r"^FROM \S+:([\d.]+)-", recipe, re.MULTILINE)
    assert f"pyspark=={spark}\n" in (ROOT / "requirements.lock").read_text()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert python in SpecifierSet(project["requires-python"])
    copied = [line.split()[1:-1] for line in recipe.splitlines() if re.match("COPY (?!--from)", line)]
    assert all((ROOT / source).exists() for sources in copied for source in sources)
