"""A run takes what its plan says. If it cannot, it makes a new plan and says so."""

import os

import networkx as nx
import pytest
from graphframes import GraphFrame
from pyspark.sql import functions as F

import lpa_spark
from lpa_spark.engines.spark import load
from lpa_spark.engines.spark.blocks.propagation import BlockPropagation
from lpa_spark.engines.spark.runtime import compat, jar, session
from tests.graphs import rows

KARATE = nx.Graph(nx.karate_club_graph().edges)


def run_and_compare(name, **options):
    run = getattr(lpa_spark, name)
    on_spark = run(KARATE, engine="graphframes", max_rounds=2, **options)
    assert rows(on_spark) == rows(run(KARATE, max_rounds=2))
    return on_spark.run


@pytest.mark.parametrize("name", ["copra", "lpa"])
def test_by_default_each_superstep_goes_through_graphframes_and_python_is_not_started(
    spark, monkeypatch, name
):
    assert jar.graphframes_problem(spark) is None
    motifs, find = [], GraphFrame.find
    monkeypatch.setattr(GraphFrame, "find", lambda graph, motif: motifs.append(motif) or find(graph, motif))
    monkeypatch.setattr(load, "ship_package", lambda *_: pytest.fail("the executors' Python was started"))
    assert run_and_compare(name)["plan"]["rounds"] == "graphframes"
    assert len(motifs) == 2


def test_blocks_do_not_load_the_jar(spark, monkeypatch):
    monkeypatch.setattr(jar, "graphframes_problem", lambda _: pytest.fail("the jar was loaded"))
    monkeypatch.setattr(session, "load_graphframes", lambda _: pytest.fail("the jar was loaded"))
    assert run_and_compare("lpa", spark_rounds="blocks")["plan"]["rounds"] == "blocks"


@pytest.mark.parametrize("limit", [1_000_000, 0])
def test_without_the_jar_plain_joins_give_the_same_cover(spark, monkeypatch, fallbacks, limit):
    monkeypatch.setattr(jar, "graphframes_problem", lambda _: "there is no jar")
    monkeypatch.setattr(GraphFrame, "__init__", lambda *_: pytest.fail("GraphFrames was used"))
    plan = run_and_compare("copra", broadcast_limit=limit)["plan"]
    assert (plan["rounds"], plan["fallback"]) == ("sql", "there is no jar")
    assert fallbacks == ["there is no jar"]


def test_executors_without_the_kernels_fall_back_to_graphframes(spark, monkeypatch, fallbacks):
    def refuse(*_):
        raise lpa_spark.SetupError("the executors' Python lacks numba")

    monkeypatch.setattr(load, "ship_package", refuse)
    assert run_and_compare("olpc")["plan"]["rounds"] == "graphframes"
    assert fallbacks == ["the executors' Python lacks numba"]
    with pytest.raises(lpa_spark.SetupError, match="lacks numba"):
        lpa_spark.copra(KARATE, engine="graphframes", spark_rounds="blocks")


def test_block_rounds_that_fail_on_the_executors_give_way_to_a_new_plan(spark, monkeypatch, fallbacks):
    run_round = BlockPropagation.run_round

    def run_unknown_kernel(propagation, supersteps):
        propagation._algorithm = "absent"  # This fails in the worker, inside our own code.
        return run_round(propagation, supersteps)

    monkeypatch.setattr(BlockPropagation, "run_round", run_unknown_kernel)
    run = run_and_compare("olpc")
    assert run["plan"]["rounds"] == "graphframes"
    assert "block rounds failed" in run["warnings"][0] and "absent" in run["plan"]["fallback"]
    assert fallbacks == [run["plan"]["fallback"]]
    with pytest.raises(Exception, match="absent"):
        lpa_spark.olpc(KARATE, engine="graphframes", spark_rounds="blocks")


def test_a_worker_that_the_callers_own_function_kills_is_not_blamed_on_blocks(spark):
    die = F.udf(lambda _: os._exit(1), "long")
    edges = spark.range(3).select(F.col("id").alias("src"), die("id").alias("dst"))
    with pytest.raises(Exception, match="Python worker exited") as caught:
        lpa_spark.olpc(edges)
    assert "block rounds failed" not in str(caught.value)


def test_executors_that_arrive_while_the_input_is_read_count_for_the_plan(spark, monkeypatch):
    cores, read_edges = [1], load.read_edges
    monkeypatch.setattr(compat, "parallelism", lambda _: cores[-1])
    monkeypatch.setattr(load, "read_edges", lambda *given: cores.append(6) or read_edges(*given))
    assert run_and_compare("lpa")["plan"]["reasons"]["backend"].startswith("13 edges for each core")
