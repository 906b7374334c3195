"""What a run does to the session and the Python workers that it borrows."""

import gc

import pyarrow as pa
import pytest

from lpa_spark.algorithms.slpa.options import SlpaOptions
from lpa_spark.engines.spark.blocks import task
from lpa_spark.engines.spark.runtime import compat, workspace
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.planning import plan
from tests.engines.spark.building import build


def test_self_joins_keep_a_short_estimate_and_their_partitioning_without_private_calls(
    spark, monkeypatch, capsys
):
    def hidden(_):
        raise AttributeError("this Spark has other insides")

    monkeypatch.setattr(compat, "_stored_rdd", hidden)
    monkeypatch.setattr(workspace, "_MOST_DIGITS", 30)
    with Workspace(spark) as run:
        state, digits = (
            run.local_checkpoint(spark.range(100).selectExpr("id", "1L AS x").repartition("id")),
            [],
        )
        for _ in range(5):
            doubled = state.join(state.selectExpr("id", "x AS y"), "id").selectExpr("id", "x + y AS x")
            state = run.local_checkpoint(doubled)
            digits.append(workspace._digits_of_estimate(state))
        assert 0 < max(digits) <= 30 and digits != sorted(digits)
        assert {row.x for row in state.collect()} == {32}
        state.groupBy("id").count().explain()
        assert "Exchange" not in capsys.readouterr().out


def test_long_lists_get_more_blocks(spark, monkeypatch):
    """A block's messages are one Arrow array, which ends at 2 GB, so the limit counts labels and not arcs."""
    monkeypatch.setattr(plan, "MOST_ENTRIES_PER_BLOCK", 3_000)
    path = [(v, v + 1) for v in range(50)]
    with Workspace(spark) as run:
        short, long = (build(run, path, SlpaOptions(max_rounds=t))[0] for t in (20, 100))
        assert [len(backend.blocks.partitioning.numbers) for backend in (short, long)] == [2, 4]


def test_a_task_leaves_nothing_frozen_after_the_workers_next_collection():
    callbacks, frozen = list(gc.callbacks), []
    gc.unfreeze()
    for _ in range(2):
        task.rows_to_message((1,), "rows", pa.table({"block": [1], "id": [7]}))
        frozen.append(gc.get_freeze_count())
        gc.collect()  # PySpark does this between tasks.
        assert gc.get_freeze_count() == 0 and gc.callbacks == callbacks
    assert any(frozen)


@pytest.mark.parametrize("rows", [2, 0])
def test_arrow_tables_keep_long_integers_and_nulls(spark, rows):
    table = pa.table({"id": [2**62 + 1, None], "name": ["a", None]})[:rows]
    assert compat.to_arrow(compat.from_arrow(spark, table)).to_pydict() == table.to_pydict()


def test_the_way_through_pandas_keeps_long_integers():
    """Spark 3.5 has no applyInArrow."""
    rows = pa.table({"id": [2**62 + 1], "data": [b"\0"]})
    through_pandas = compat._through_pandas(lambda table: table, [rows.schema])
    assert through_pandas(rows.to_pandas()).to_dict("list") == rows.to_pydict()


def test_text_is_checked_alike_on_every_spark(spark):
    rows = spark.sql("SELECT * FROM VALUES ('7'), (string(X'FF')) AS t(text)")
    assert [valid for (valid,) in rows.select(compat.is_valid_utf8(rows["text"])).collect()] == [True, False]
