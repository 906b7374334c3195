import os
import subprocess
import sys
import tarfile
import zipfile
from importlib import metadata

import pytest

from scripts import bundle


def test_the_dependencies_are_pinned_and_leave_spark_to_the_cluster():
    pins = dict(pin.split("==") for pin in bundle.pinned_requirements())
    assert pins["llvmlite"] == metadata.version("llvmlite")
    assert {"numba", "graphframes-py"} <= pins.keys()
    assert not {"pyspark", "py4j", "pytest", "igraph"} & pins.keys()


@pytest.fixture
def offline(spark, tmp_path, monkeypatch):
    """Options for pip, with one tiny wheel standing in for the hundreds of megabytes of dependencies."""
    with zipfile.ZipFile(tmp_path / "tiny-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr("tiny.py", "")
        wheel.writestr("tiny-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: tiny\nVersion: 1\n")
        wheel.writestr("tiny-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr("tiny-1.dist-info/RECORD", "")
    monkeypatch.setattr(bundle, "pinned_requirements", lambda: ["tiny==1"])
    return ["--no-index", "--find-links", str(tmp_path)]


def test_the_bundle_hands_spark_submit_the_code_and_the_jars(offline, tmp_path):
    bundle.build(tmp_path / "built", offline)
    moved = (tmp_path / "built").rename(tmp_path / "on the cluster")
    with tarfile.open(moved / "python.tar.gz") as archive:
        assert {"tiny.py", "lpa_spark/version.py"} <= set(archive.getnames())
    spark_submit = tmp_path / "bin" / "spark-submit"
    spark_submit.parent.mkdir()
    spark_submit.write_text(f"#!{sys.executable}\nimport sys, tiny\nprint(*sys.argv[1:], sep='\\n')\n")
    spark_submit.chmod(0o755)
    command = [moved / "submit.sh", moved / "jobs/copra.py"]
    words = subprocess.check_output(command, env=os.environ | {"SPARK_HOME": str(tmp_path)}, text=True)
    words = words.splitlines()
    jars, archive = (words[words.index(flag) + 1] for flag in ("--jars", "--archives"))
    assert [os.path.isfile(file) for file in [*jars.split(","), archive.split("#")[0], words[-1]]] == [
        True
    ] * 4


def test_a_failed_build_leaves_nothing(offline, tmp_path):
    with pytest.raises(subprocess.CalledProcessError):
        bundle.build(tmp_path / "out" / "built", ["--no-index", "--no-such-option"])
    assert os.listdir(tmp_path / "out") == []
