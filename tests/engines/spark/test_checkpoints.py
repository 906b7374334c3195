import json
import os
import shutil

import pytest
from pyspark.sql import functions as F

import lpa_spark
from lpa_spark.engines.spark.checkpoints import Checkpoints
from lpa_spark.errors import InputError

IDENTITY = {"options": {"v": 4, "columns": ("a", "b")}, "graph": {"edges": 10}}


@pytest.fixture(scope="module")
def state(spark):
    return spark.range(3, numPartitions=1).select("id", F.array("id", F.lit(2**62)).alias("labels"))


@pytest.fixture(scope="module")
def saved(spark, state, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    Checkpoints(spark, folder, IDENTITY).save(9, {"state": state, "none": state.limit(0)}, {"least": 2**62})
    return folder


@pytest.fixture
def folder(saved, tmp_path):
    """A moved copy of a checkpoint of round 9, under a name that looks like a pattern."""
    return shutil.copytree(saved, tmp_path / "run [1]")


def test_the_state_comes_back(spark, state, folder):
    round_, frames, values, version = Checkpoints(spark, folder, IDENTITY).latest()
    assert (round_, values, version) == (9, {"least": 2**62}, lpa_spark.__version__)
    assert frames["state"].collect() == state.collect()
    assert frames["none"].columns == state.columns and frames["none"].isEmpty()


def test_only_the_last_is_kept_and_only_ours_are_deleted(spark, state, folder):
    (folder / "round-000001-00000000").mkdir()
    checkpoints = Checkpoints(spark, folder, IDENTITY)
    checkpoints.save(10, {"state": state}, {})
    assert checkpoints.latest()[0] == 10
    assert len(os.listdir(folder / "lpa-spark-checkpoints")) == 1
    checkpoints.clear()
    assert checkpoints.latest() is None
    assert os.listdir(folder) == ["round-000001-00000000"]


def test_a_failed_save_keeps_the_checkpoint_before(spark, state, folder):
    checkpoints = Checkpoints(spark, folder, IDENTITY)
    with pytest.raises(Exception, match="disk full"):
        checkpoints.save(10, {"state": state.select(F.raise_error("disk full").cast("long").alias("id"))}, {})
    assert checkpoints.latest()[0] == 9
    assert len(os.listdir(folder / "lpa-spark-checkpoints")) == 1


@pytest.mark.parametrize("pattern", ["checkpoint.json", "state/part-*"])
@pytest.mark.parametrize("damage", [os.unlink, lambda file: os.truncate(file, 20)])
def test_a_half_written_checkpoint_is_ignored(spark, folder, pattern, damage):
    (whole,) = folder.glob("*/round-*")
    later = shutil.copytree(whole, whole.with_name("round-000010-00000000"))
    manifest = later / "checkpoint.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"round": 10}))
    damage(next(later.glob(pattern)))
    assert Checkpoints(spark, folder, IDENTITY).latest()[0] == 9


def test_another_run_is_refused_with_what_differs(spark, folder):
    other = {"options": IDENTITY["options"] | {"v": 5}, "graph": {"edges": 11}}
    with pytest.raises(InputError, match="options v was 4 and is now 5; graph edges was 10 and is now 11"):
        Checkpoints(spark, folder, other).latest()


def test_a_later_format_is_refused(spark, folder):
    next(folder.glob("*/*/checkpoint.json")).write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="format version 2"):
        Checkpoints(spark, folder, IDENTITY).latest()


def test_a_bad_folder_is_refused_at_once(spark, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot keep checkpoints"):
        Checkpoints(spark, tmp_path / "file", IDENTITY)
