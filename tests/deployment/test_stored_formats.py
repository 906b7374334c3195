"""Every later version must open these files. If a test here fails, mend the reader and not the fixture."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import lpa_spark
from lpa_spark.cli.main import main
from tests.deployment.stored_formats import RUNS, STOPPED_AFTER, run

FORMAT_1 = Path(__file__).with_name("format_1")
EDGES = str(FORMAT_1 / "edges.csv")


def test_an_output_of_format_1_opens():
    result = lpa_spark.load(FORMAT_1 / "output")
    lines = (FORMAT_1 / "output" / "communities.txt").read_text().splitlines()
    assert result.communities() == [line.split("\t") for line in lines]
    assert (result.run["format_version"], result.run["vertices"]) == (1, 30)
    assert result.memberships.groupby("vertex")["strength"].sum().tolist() == pytest.approx([1] * 30)
    assert "30 vertices" in repr(result)


def test_an_output_of_format_1_is_continued_and_replaced(tmp_path):
    output = str(shutil.copytree(FORMAT_1 / "output", tmp_path / "out"))
    assert main(["copra", EDGES, output, "-v", "3", "--previous", output, "--overwrite"]) == 0
    old, new = lpa_spark.load(FORMAT_1 / "output"), lpa_spark.load(output)
    assert new.changes is not None
    assert set(new.memberships["community"]) & set(old.memberships["community"])


@pytest.mark.parametrize("algorithm", RUNS)
def test_a_checkpoint_of_format_1_resumes(spark, tmp_path, capsys, algorithm):
    folder = shutil.copytree(FORMAT_1 / "checkpoints" / algorithm, tmp_path / "checkpoints")
    covers = []
    for engine, more in (("graphframes", ["--resume", "--checkpoint-dir", str(folder)]), ("memory", [])):
        assert run(algorithm, EDGES, str(tmp_path / engine), "--engine", engine, *more) == 0
        covers.append(lpa_spark.load(tmp_path / engine).memberships)
    assert f"resuming after round {STOPPED_AFTER}" in capsys.readouterr().err
    pd.testing.assert_frame_equal(*covers, check_exact=True)
