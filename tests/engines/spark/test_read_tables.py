"""Spark reads tables and folders as the memory engine does, and warns of the same things."""

import uuid
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pyspark
import pytest

from lpa_spark.engines.spark.io import read
from lpa_spark.engines.spark.io.read_warnings import find_lookalikes
from lpa_spark.engines.spark.load import load_graph
from lpa_spark.engines.spark.runtime.failures import SPARK_ERRORS
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.formats.options import ReadOptions
from tests.engines.spark.test_read import assert_same
from tests.formats.reading import save
from tests.formats.test_columns import CLEAR
from tests.formats.test_folders import PARTITIONED_TEXT, delta, purchases, save_parts, sink
from tests.formats.test_plausibility import assert_warns_only_of


@pytest.mark.parametrize("write", [purchases, sink, delta])
def test_partitions_and_logs(spark, tmp_path, write):
    assert_same(spark, write(tmp_path))


@pytest.mark.parametrize(
    "case", ["an end", "an end and the weight, in JSON", "the weight", "one stored column"]
)
def test_partition_columns_of_text(spark, tmp_path, case):
    parts, options, _ = PARTITIONED_TEXT[case]
    assert_same(spark, save_parts(tmp_path, parts), parallel=False, **options)


def test_a_frame_s_columns_are_chosen_by_their_values(spark):
    src, dst, others, ends = CLEAR["meaningless names"]
    local = pd.DataFrame(others | {"when": pd.Timestamp("2024-01-02"), src: ends[0], dst: ends[1]})
    assert_same(spark, spark.createDataFrame(local), local=local, count_repeats=True)


def test_decimal_and_binary_names(spark, tmp_path):
    decimals = pa.array([Decimal(0), Decimal(7)], pa.decimal128(38, 10))
    for name, src in {"decimal": decimals, "binary": [b"\xff\x00", "é".encode()]}.items():
        pyarrow.parquet.write_table(pa.table({"src": src, "dst": [7, 8]}), tmp_path / name)
        assert_same(spark, tmp_path / name)


@pytest.mark.skipif(not hasattr(pa, "uuid"), reason="this pyarrow cannot write UUIDs")
def test_uuid_names(spark, tmp_path):
    ids = pa.array([uuid.UUID(int=number << 70).bytes for number in (1, 2, 3)], pa.uuid())
    pyarrow.parquet.write_table(pa.table({"src": ids[:2], "dst": ids[1:]}), tmp_path / "ids")
    assert_same(spark, tmp_path / "ids")


@pytest.mark.skipif(pyspark.__version__ < "4", reason="Spark 3.5 cannot cancel a job in advance")
def test_a_cancelled_job_does_not_send_the_input_through_the_driver(spark, tmp_path):
    context = spark.sparkContext
    context._jsc.sc().cancelJobGroupAndFutureJobs("cancelled reading")
    context.setLocalProperty("spark.jobGroup.id", "cancelled reading")
    try:
        with pytest.raises(SPARK_ERRORS, match="cancelled"):
            read.read_edges(spark, save(tmp_path, "1 2\n"), ReadOptions())
    finally:
        context.setLocalProperty("spark.jobGroup.id", None)


def test_parts_whose_types_differ_go_through_the_driver(spark, tmp_path):
    for name, edge in {"a": (1, 2), "b": ("x", "y")}.items():
        pd.DataFrame([edge], columns=["src", "dst"]).to_parquet(tmp_path / f"{name}.parquet")
    assert_same(spark, tmp_path, parallel=False)


def test_a_graphframe_whose_edges_name_unlisted_vertices(spark, caplog):
    from graphframes import GraphFrame

    edges = spark.range(4).selectExpr("cast(id AS decimal(38, 10)) AS src", "id + 1 AS dst")
    listed = read.read_edges(spark, GraphFrame(spark.range(3), edges), ReadOptions())
    assert listed.edges.dtypes == [("src", "bigint"), ("dst", "bigint")]
    listed.release()
    assert_warns_only_of("edges name 2 vertices that it does not list", caplog)


def test_a_run_warns_of_an_unlikely_graph(spark, caplog):
    with Workspace(spark) as workspace:
        load_graph(workspace, spark.range(12).selectExpr("id AS src", "id + 100 AS dst"))
    assert_warns_only_of("nearly all edges are isolated pairs", caplog)


def test_a_symmetric_general_matrix_counts_each_edge_once(spark, tmp_path):
    assert_same(
        spark, save(tmp_path, "%%MatrixMarket matrix coordinate real general\n10 10 2\n9 10 3\n10 9 3\n")
    )


def test_names_that_look_alike(spark):
    names = ["Zo\xeb", "Zoe\u0308", "Ann", "ann ", "7", "007", "Rene\u0301", "b"]
    pairs = find_lookalikes(spark.createDataFrame(pd.DataFrame({"name": names})))
    assert sorted(map(sorted, pairs)) == [["007", "7"], ["Ann", "ann "], ["Zoe\u0308", "Zo\xeb"]]
