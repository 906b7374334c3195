import os

import pandas as pd
import pytest

from lpa_spark.engines.spark.io import write
from lpa_spark.engines.spark.runtime.hadoop import HadoopFileSystem
from lpa_spark.formats.covers.write import write_cover as write_from_pandas
from lpa_spark.storage.files import LocalFileSystem

INTEGERS = [10, 9, -3, 2**62, 100, 0]
STRINGS = ["b", "B", "é", "😀", "\uffee", "a\tb", "line\nbreak", "back\\slash", '"', " x ", "#", "10", "9"]


def cover(names):
    rows = [(name, community, 0.5) for community in (11, 2) for name in names]
    return pd.DataFrame([*rows, (names[0], 0, 1.0)], columns=["vertex", "community", "strength"])


@pytest.mark.parametrize("names", [INTEGERS, STRINGS])
def test_both_engines_write_the_same_files(spark, tmp_path, names):
    ours, theirs = tmp_path / "spark [1]", tmp_path / "memory"
    theirs.mkdir()
    write_from_pandas(LocalFileSystem(), str(theirs), cover(names))
    memberships = spark.createDataFrame(cover(names)).repartition(3)
    assert (
        write.write_cover(HadoopFileSystem(spark), str(ours), memberships, memberships.count(), len(names))
        == []
    )
    assert sorted(os.listdir(ours)) == ["communities.txt", "memberships.parquet"]
    assert (ours / "communities.txt").read_bytes() == (theirs / "communities.txt").read_bytes()
    pd.testing.assert_frame_equal(*(pd.read_parquet(side / "memberships.parquet") for side in (ours, theirs)))


@pytest.mark.parametrize("limit", ["MOST_ROWS", "MOST_MEMBERS"])
def test_a_very_large_run_leaves_the_text_out_and_says_so(spark, tmp_path, monkeypatch, limit):
    monkeypatch.setattr(write, limit, 5)
    (warning,) = write.write_cover(
        HadoopFileSystem(spark), str(tmp_path), spark.createDataFrame(cover(INTEGERS)), 13, 6
    )
    assert "communities.txt is left out" in warning
    assert os.listdir(tmp_path) == ["memberships.parquet"]
    expected = cover(INTEGERS).sort_values(["community", "vertex"], ignore_index=True)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "memberships.parquet"), expected)
