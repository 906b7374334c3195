"""The driver reads, post-processes and writes a small graph, and the output is what the executors give."""

import networkx as nx
import pandas as pd
import pytest

import lpa_spark
from lpa_spark.cli.main import main
from lpa_spark.engines.spark.io import read, write
from lpa_spark.engines.spark.postprocess import on_driver
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.results.loading import load_with
from tests.graphs import union

_PARTITIONS = "spark.sql.shuffle.partitions"


@pytest.fixture
def unset_partitions(spark):
    before = spark.conf.get(_PARTITIONS)
    spark.conf.unset(_PARTITIONS)
    yield
    spark.conf.set(_PARTITIONS, before)


@pytest.fixture
def calls(monkeypatch):
    """This list gets the name of each step that only a large graph, or only a small one, takes."""
    names = []

    def watch(module, name):
        function = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given: names.append(name) or function(*given))

    watch(read, "scan_files")
    watch(on_driver, "build_cover")
    watch(write, "write_cover")
    return names


def test_a_small_run_leaves_the_partitions_of_a_larger_one(spark, unset_partitions):
    with Workspace(spark) as larger:
        larger.use_partitions(50)
        before = larger.partitions
        with Workspace(spark) as smaller:
            smaller.use_partitions(1)
            assert larger.partitions == before >= 50


def test_the_driver_and_the_executors_give_the_same_output(spark, unset_partitions, calls, tmp_path):
    edges, small, large = tmp_path / "edges.tsv", tmp_path / "small", tmp_path / "large"
    graph = nx.relabel_nodes(union(weighted=True), lambda v: f"é{v}")
    nx.write_weighted_edgelist(graph, edges, delimiter="\t")
    options = ["-v", "3", "--max-rounds", "2", "--engine", "graphframes", "--export", "csv"]
    assert main(["copra", str(edges), str(small), *options]) == 0
    assert calls == ["build_cover"]
    assert main(["copra", str(edges), str(large), *options, "--broadcast-limit", "0"]) == 0
    assert calls == ["build_cover", "scan_files", "write_cover"]
    assert sorted(path.name for path in small.iterdir()) == sorted(path.name for path in large.iterdir())
    for path in small.iterdir():
        if path.suffix == ".parquet":
            tables = pd.read_parquet(path), pd.read_parquet(large / path.name)
            pd.testing.assert_frame_equal(*tables, check_exact=True)
        elif path.name != "run.json":
            assert path.read_bytes() == (large / path.name).read_bytes()


@pytest.mark.parametrize(
    ("algorithm", "options"),
    [
        ("lpa", {"seeds": {0: "left", 1: "right"}, "spark_rounds": "jvm"}),
        ("copra", {"modes": {v: "ab"[v % 2] for v in range(16)}, "v": 2}),
        ("copra", {"previous": [[0, 1, 2, 3], [8, 9]], "v": 2}),
    ],
)
def test_labels_modes_and_earlier_ids_survive(spark, unset_partitions, calls, algorithm, options):
    graph = nx.Graph([*nx.cycle_graph(12).edges, (12, 13), (14, 15)])
    run = getattr(lpa_spark, algorithm)
    on_spark, in_memory = (run(graph, engine=e, max_rounds=2, **options) for e in ("graphframes", "memory"))
    assert calls == ["build_cover"]
    pd.testing.assert_frame_equal(on_spark.memberships, in_memory.memberships, check_exact=True)
    pd.testing.assert_frame_equal(on_spark.summary(), in_memory.summary(), check_exact=True)


def test_spark_opens_an_empty_cover_of_text_names(spark, unset_partitions, tmp_path):
    result = lpa_spark.lpa([("a", "b")], engine="graphframes", max_rounds=1, min_size=3)
    result.save(tmp_path / "out")
    stored = load_with(spark, str(tmp_path / "out")).memberships
    assert stored.dtypes == [("vertex", "string"), ("community", "bigint"), ("strength", "double")]
    assert stored.isEmpty()
