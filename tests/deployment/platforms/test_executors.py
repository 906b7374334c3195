"""In these tests the executors have a Python of their own, which is not the driver's."""

import shutil
import sys
import venv
from importlib import metadata

import pytest

import lpa_spark
from scripts.bundle import required_packages
from tests.deployment.harness import ROOT
from tests.graphs import rows

NO_HOME = "/dev/null/home"


def executors_python(folder, *packages):
    """Return a Python with just these packages and what they depend on, and its folder of packages."""
    venv.create(folder, symlinks=True)
    (site,) = folder.glob("lib/python*/site-packages")
    for distribution in map(metadata.distribution, [*packages, *required_packages(*packages)]):
        for top in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
            if not (site / top).exists():
                (site / top).symlink_to(distribution.locate_file(top))
    return folder / "bin" / "python", site


def spark_submit(python, algorithm):
    """Return the command for a job from the checkout, which only the driver can see."""
    settings = {
        "spark.pyspark.driver.python": sys.executable,
        "spark.pyspark.python": python,
        "spark.executorEnv.HOME": NO_HOME,
        "spark.executorEnv.XDG_CACHE_HOME": NO_HOME,
        "spark.ui.enabled": "false",
    }
    options = [word for key, value in settings.items() for word in ("--conf", f"{key}={value}")]
    return "spark-submit", "--master", "local[1]", *options, ROOT / f"jobs/{algorithm}.py"


def submit(run, job, python, output, *more):
    log = run(*spark_submit(python, "copra"), *job.arguments(output, *more), PYTHONPATH="")
    job.assert_same_cover(output)
    return log


def test_three_packages_suffice_without_a_home_and_despite_another_install(job, run, tmp_path):
    python, site = executors_python(tmp_path / "python", "numba", "pandas", "pyarrow")
    # This has our version number, and none of our code.
    (site / "lpa_spark").mkdir()
    (site / "lpa_spark" / "__init__.py").touch()
    shutil.copy(ROOT / "lpa_spark" / "version.py", site / "lpa_spark")
    assert "rounds: blocks" in submit(run, job, python, tmp_path / "out", "--spark-rounds", "blocks")


def test_a_package_that_is_there_but_broken_makes_the_run_fall_back_and_say_why(job, run, tmp_path):
    python, site = executors_python(tmp_path / "python", "pandas", "pyarrow")
    (site / "numba.py").write_text("raise ImportError('Numba needs another NumPy')")
    log = run(*spark_submit(python, "olpc"), job.edges, tmp_path / "out", "--max-rounds", 2, PYTHONPATH="")
    assert "falling back to graphframes" in log and "Numba needs another NumPy" in log
    assert rows(lpa_spark.load(tmp_path / "out")) == rows(lpa_spark.olpc(job.edges, max_rounds=2))


@pytest.mark.quick
def test_the_default_job_needs_no_python_on_the_executors(job, run, tmp_path):
    """With this limit the executors also read, split and write."""
    log = submit(run, job, tmp_path / "no-python", tmp_path / "out", "--broadcast-limit", 0)
    assert "rounds: graphframes" in log
