"""Every later version must open these files. If a test here fails, mend the reader and not the fixture."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import lpa_spark
from lpa_spark.cli.main import main
from lpa_spark.planning.plan import OVER_GRAPHFRAMES
from tests.deployment.stored_formats import STOPPED_AFTER, run

FORMAT_1 = Path(__file__).with_name("format_1")
SECOND_RELEASE = FORMAT_1.with_name("format_1_d0cc05c")
EDGES = str(FORMAT_1 / "edges.csv")
OUTPUTS = sorted(FORMAT_1.parent.glob("format_*/output*"))
CHECKPOINTS = sorted(FORMAT_1.parent.glob("format_*/checkpoints*/*"))


def from_release(path):
    return path.relative_to(FORMAT_1.parent).as_posix()


@pytest.mark.parametrize("output", OUTPUTS, ids=from_release)
def test_an_output_of_format_1_opens(output):
    result = lpa_spark.load(output)
    lines = (output / "communities.txt").read_text().splitlines()
    assert result.communities() == [line.split("\t") for line in lines]
    assert (result.run["format_version"], result.run["vertices"]) == (1, 30)
    assert result.memberships.groupby("vertex")["strength"].sum().tolist() == pytest.approx([1] * 30)
    assert "30 vertices" in repr(result)


def test_the_tables_beside_a_cover_open():
    continued, levels = (
        lpa_spark.load(SECOND_RELEASE / f"output-{name}") for name in ("continued", "levels")
    )
    assert continued.changes.equals(pd.read_parquet(SECOND_RELEASE / "output-continued" / "changes.parquet"))
    assert continued.summary()["size"].sum() == len(continued.memberships)
    assert [len(level.communities()) for level in levels.levels] == levels.run["communities_by_level"]


def test_a_stored_job_file_runs(tmp_path):
    assert (
        main(["copra", EDGES, str(tmp_path / "out"), "--job-file", str(SECOND_RELEASE / "nightly.toml")]) == 0
    )
    assert lpa_spark.load(tmp_path / "out").communities() == lpa_spark.copra(EDGES, v=4, seed=1).communities()


@pytest.mark.parametrize("stored", [FORMAT_1 / "output", SECOND_RELEASE / "output"], ids=from_release)
def test_an_output_of_format_1_is_continued_and_replaced(tmp_path, stored):
    output = str(shutil.copytree(stored, tmp_path / "out"))
    assert main(["copra", EDGES, output, "-v", "3", "--previous", output, "--overwrite"]) == 0
    old, new = lpa_spark.load(stored), lpa_spark.load(output)
    assert new.changes is not None
    assert set(new.memberships["community"]) & set(old.memberships["community"])


@pytest.mark.parametrize("stored", CHECKPOINTS, ids=from_release)
def test_a_checkpoint_of_format_1_resumes(spark, tmp_path, capsys, stored):
    algorithm, folder = stored.name, shutil.copytree(stored, tmp_path / "checkpoints")
    resume = ["--resume", "--checkpoint-dir", str(folder)]
    if stored.parent.name == "checkpoints-jvm":  # These are resumed by the other backend than by default.
        resume += ["--spark-rounds", "blocks" if algorithm in OVER_GRAPHFRAMES else "graphframes"]
    covers = []
    for engine, more in (("graphframes", resume), ("memory", [])):
        assert run(algorithm, EDGES, str(tmp_path / engine), "--engine", engine, *more) == 0
        covers.append(lpa_spark.load(tmp_path / engine).memberships)
    assert f"resuming after round {STOPPED_AFTER}" in capsys.readouterr().err
    pd.testing.assert_frame_equal(*covers, check_exact=True)
