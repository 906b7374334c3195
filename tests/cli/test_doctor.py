import inspect
import os
import re
import runpy
import threading
from pathlib import Path

import pytest

from lpa_spark.cli import main as cli
from lpa_spark.engines.spark import doctor
from lpa_spark.engines.spark.graphframes.backend import VERTEX_PROGRAMS
from lpa_spark.planning import plan

JOBS = Path(__file__).resolve().parents[2] / "jobs"


def diagnose(capsys, *arguments):
    """Return the doctor's exit code, and its verdict and text for each topic."""
    code = cli.main(["doctor", *map(str, arguments)])
    lines = [line.split(maxsplit=2) for line in capsys.readouterr().out.splitlines()]
    found = {}
    for verdict, topic, text in lines:
        found[topic] = verdict, found.get(topic, ("", ""))[1] + text
    return code, found


def test_a_sound_setup_passes_and_nothing_is_left_behind(spark, tmp_path, capsys):
    (tmp_path / "edges.csv").write_text("1,2\n")
    paths = tmp_path / "*.csv", tmp_path / "new" / "out", "--checkpoint-dir", tmp_path / "checkpoints"
    code, found = diagnose(capsys, *paths, "--timeout", 600)
    assert (code, {verdict for verdict, _ in found.values()}) == (0, {"ok"})
    assert {"spark", "graphframes", "input", "output", "checkpoints"} < found.keys()
    assert found["rounds"][1].startswith("blocks")
    assert "rounds: graphframes" in found["plan"][1]
    assert os.listdir(tmp_path) == ["edges.csv"]


def test_the_plan_follows_the_size_of_the_input_and_the_algorithm(spark, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(plan, "MOST_EDGES_PER_CORE", 1)
    (tmp_path / "edges.csv").write_text("".join(f"{v},{v + 1}\n" for v in range(1000)))
    _, found = diagnose(capsys, tmp_path / "edges.csv", "--timeout", 600)
    estimate = re.search(r"about ([\d,]+) edges", found["plan"][1])[1]
    assert int(estimate.replace(",", "")) == pytest.approx(1000, rel=0.01)
    assert "rounds: blocks" in found["plan"][1]
    _, found = diagnose(capsys, "--algorithm", "detect", "--timeout", 600)
    assert "rounds: driver" in found["plan"][1]


def test_every_problem_is_named_and_not_just_the_first(spark, tmp_path, capsys):
    (tmp_path / "file").touch()
    paths = tmp_path / "absent", tmp_path, "--checkpoint-dir", tmp_path / "file" / "below"
    code, found = diagnose(capsys, *paths, "--table", "found", "--timeout", 600)
    problems = {topic for topic, (verdict, _) in found.items() if verdict == "problem"}
    assert (code, problems) == (2, {"input", "output", "checkpoints", "table"})
    assert "catalogImplementation=hive" in found["table"][1]


def test_a_cluster_without_executors_ends_the_wait(spark, monkeypatch, capsys):
    released = threading.Event()
    for check in ("check_spark", "check_graphframes", "check_executors", "check_rounds", "check_plan"):
        monkeypatch.setattr(doctor, check, lambda *_, **__: released.wait())
    code, found = diagnose(capsys, "--timeout", 0.2)
    released.set()
    assert (code, found["spark"][0]) == (1, "problem")
    assert "no answer within --timeout" in found["spark"][1]


@pytest.mark.parametrize("job", sorted(JOBS.glob("*.py")), ids=lambda job: job.stem)
def test_a_job_calls_exit_only_if_it_fails(job, monkeypatch):
    monkeypatch.setattr(cli, "submit", lambda name: 0 if name == job.stem else 3)
    runpy.run_path(str(job))
    monkeypatch.setattr(cli, "submit", lambda _: 2)
    with pytest.raises(SystemExit, match="2"):
        runpy.run_path(str(job))


@pytest.mark.parametrize("name", ["copra", "lpa"])
def test_a_job_names_the_file_with_the_round_that_runs(name):
    source = Path(inspect.getsourcefile(VERTEX_PROGRAMS[name])).resolve()
    assert source.relative_to(JOBS.parent).as_posix() in (JOBS / f"{name}.py").read_text()
