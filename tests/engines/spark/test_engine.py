"""Whole runs on a caller's Spark session."""

import networkx as nx
import pytest
from graphframes import GraphFrame

import lpa_spark
from lpa_spark.cli.main import main
from lpa_spark.engines.spark import engine, loop
from lpa_spark.engines.spark.io import write
from lpa_spark.engines.spark.rules.lpa import SparkLpa
from lpa_spark.engines.spark.runtime import compat
from lpa_spark.planning import plan
from tests.graphs import rows, union

KARATE = nx.Graph(nx.karate_club_graph().edges)


def cached(spark):
    return set(spark.sparkContext._jsc.getPersistentRDDs())


@pytest.mark.quick
def test_a_graphframe_gives_a_dataframe_and_the_session_is_left_as_it_was(spark, monkeypatch, tmp_path):
    vertices = spark.createDataFrame([(v,) for v in [*KARATE, 99]], "id int")
    edges = spark.createDataFrame(list(KARATE.edges), "src int, dst int")
    sizes, record = [], loop.Progress.record
    monkeypatch.setattr(
        loop.Progress, "record", lambda *given: (sizes.append(len(cached(spark))), record(*given))
    )
    settings, before = spark.conf.getAll, cached(spark)

    result = lpa_spark.copra(GraphFrame(vertices, edges), v=3, max_rounds=4)

    assert result.run["plan"]["rounds"] == "graphframes"
    assert spark.conf.getAll == settings
    assert spark.sparkContext.getCheckpointDir() is None
    assert len(cached(spark) - before) == 1  # The memberships. The driver made the table of communities.
    assert len(sizes) == 4
    assert sizes[-1] <= sizes[0]
    assert result.memberships.dtypes == [("vertex", "int"), ("community", "bigint"), ("strength", "double")]
    assert [99] in result.communities()
    in_memory = lpa_spark.copra(GraphFrame(vertices, edges), v=3, max_rounds=4, engine="memory")
    assert rows(result) == rows(in_memory)
    assert in_memory.memberships.dtypes == result.memberships.dtypes
    result.save(tmp_path / "out")
    assert rows(lpa_spark.load(tmp_path / "out")) == rows(result)


@pytest.mark.parametrize("way", ["blocks", "graphframes"])
def test_partitions_do_not_change_the_cover(spark, way):
    spark.conf.set("spark.sql.shuffle.partitions", "7")
    try:
        result = lpa_spark.copra(union(True), v=3, max_rounds=3, engine="graphframes", spark_rounds=way)
    finally:
        spark.conf.set("spark.sql.shuffle.partitions", "2")
    assert rows(result) == rows(lpa_spark.copra(union(True), v=3, max_rounds=3))


def test_lost_state_is_recovered_from_the_last_checkpoint(spark, monkeypatch, tmp_path, caplog):
    """The blocks vanish in mid-aggregate, and the run goes on with the other kind of round."""
    step, rounds = SparkLpa.step, []

    def lose_everything(rule, round):
        rounds.append(round)
        if rounds == [1, 2, 3, 4]:
            rule.workspace.release(*rule.workspace._checkpoints)
            monkeypatch.setattr(plan, "MOST_EDGES_PER_CORE", 10**6)
        return step(rule, round)

    monkeypatch.setattr(SparkLpa, "step", lose_everything)
    monkeypatch.setattr(plan, "MOST_EDGES_PER_CORE", 1)
    options = {"aggregate": 2, "max_rounds": 2, "split": False}
    result = lpa_spark.lpa(
        KARATE, engine="graphframes", checkpoint_dir=tmp_path, checkpoint_every=3, **options
    )
    assert rounds == [1, 2, 3, 4, 4, 5, 6]
    assert "executors were lost" in caplog.text and result.run["plan"]["rounds"] == "graphframes"
    assert rows(result) == rows(lpa_spark.lpa(KARATE, **options))
    assert not list(tmp_path.iterdir())


def test_a_result_that_is_lost_while_it_is_written_is_found_again(spark, monkeypatch, tmp_path):
    lost, write_cover = [], write.write_cover

    def write_and_lose(fs, folder, memberships, *counts):
        warnings = write_cover(fs, folder, memberships, *counts)
        if not lost:
            lost.append(compat.release(memberships))
            memberships.count()
        return warnings

    monkeypatch.setattr(write, "write_cover", write_and_lose)
    edges, out = tmp_path / "edges.txt", tmp_path / "out"
    nx.write_edgelist(KARATE, edges, data=False)
    options = ["--engine", "graphframes", "--max-rounds", "1", "--no-split", "--broadcast-limit", "0"]
    assert main(["lpa", str(edges), str(out), *options]) == 0
    assert lost and rows(lpa_spark.load(out)) == rows(lpa_spark.lpa(edges, max_rounds=1, split=False))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"update": "async"}, 'use update="waves"'),
        ({"start": "rough-cores"}, "up to 10 edges, and this graph has 78"),
        ({"bipartite": True}, "is in both columns"),
        ({"modes": {0: "a", 1: "b"}}, "gives no mode for vertex"),
    ],
)
def test_refusals_leave_nothing_cached(spark, monkeypatch, options, message):
    monkeypatch.setattr("lpa_spark.engines.spark.rules.copra.ROUGH_CORES_EDGE_LIMIT", 10)
    before = cached(spark)
    with pytest.raises(lpa_spark.InputError, match=message):
        lpa_spark.copra(KARATE, engine="graphframes", spark_rounds="jvm", **options)
    assert cached(spark) <= before


def test_a_job_draws_its_graph_from_spark_up_to_a_limit(spark, monkeypatch, tmp_path, capsys):
    nx.write_edgelist(KARATE, tmp_path / "edges.txt", data=False)
    job = [
        "lpa",
        str(tmp_path / "edges.txt"),
        str(tmp_path / "out"),
        "--engine",
        "graphframes",
        "--overwrite",
    ]
    job += ["--max-rounds", "1", "--no-split", "--report", "--export", "csv,graphml"]
    assert main(job) == 0
    assert nx.read_graphml(next(tmp_path.glob("out/*.graphml"))).number_of_edges() == 78
    assert (tmp_path / "out" / "report.html").exists()
    monkeypatch.setattr(engine, "COLLECTED_EDGE_LIMIT", 10)
    assert main(job) == 2
    assert "--export graphml is written by the driver, for up to 10 edges" in capsys.readouterr().err


def test_a_dataframe_gets_its_own_type_of_name_back(spark):
    edges = spark.createDataFrame([(2, 1), (2, 3)], "target smallint, source smallint")
    assert lpa_spark.lpa(edges, engine="memory").memberships.dtypes[0] == ("vertex", "smallint")
