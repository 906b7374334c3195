"""The plan follows from the job, the graph's size and the cluster, and needs no Spark to be tested."""

import json
from dataclasses import dataclass

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lpa_spark
from lpa_spark.algorithms.registry import ALGORITHMS
from lpa_spark.planning.job import SPARK_ROUNDS, Job
from lpa_spark.planning.plan import (
    MOST_ARCS_PER_BLOCK,
    Plan,
    Size,
    count_partitions,
    plan_backend,
    plan_graph,
)

MATHSCINET = Size(edges=820_644, vertices=332_689)
TINY = Size(edges=100, vertices=30)


@dataclass
class Cluster:
    cores: int = 2
    fixed_partitions: int | None = None
    is_connect: bool = False
    jar: str | None = None
    python: str | None = None

    def graphframes_problem(self):
        return self.jar

    def blocks_problem(self, tasks):
        return self.python


def plan(name, size, cluster, **options):
    job = Job.of(name, options)
    return plan_graph(plan_backend(Plan("graphframes"), job, size._replace(vertices=0), cluster), job, size)


@pytest.mark.parametrize(
    ("name", "size", "cluster", "asked", "rounds", "falls_back"),
    [
        ("copra", MATHSCINET, Cluster(cores=9), "auto", "graphframes", False),
        ("copra", MATHSCINET, Cluster(cores=9, python="none"), "auto", "graphframes", False),
        ("copra", MATHSCINET, Cluster(cores=8), "auto", "blocks", False),
        ("copra", MATHSCINET, Cluster(cores=8, jar="none"), "auto", "blocks", False),
        ("copra", MATHSCINET, Cluster(python="none"), "auto", "graphframes", True),
        ("copra", MATHSCINET, Cluster(python="none", jar="none"), "auto", "sql", True),
        ("copra", MATHSCINET, Cluster(), "graphframes", "graphframes", False),
        ("copra", MATHSCINET, Cluster(), "jvm", "graphframes", False),
        ("lpa", TINY, Cluster(), "auto", "graphframes", False),
        ("lpa", TINY, Cluster(), "blocks", "blocks", False),
        ("lpa", TINY, Cluster(jar="none"), "graphframes", "sql", True),
        ("lpa", TINY, Cluster(is_connect=True), "auto", "sql", False),
        ("slpa", TINY, Cluster(), "auto", "blocks", False),
        ("olpc", TINY, Cluster(), "graphframes", "graphframes", False),
        ("detect", TINY, Cluster(), "auto", "driver", False),
        ("detect", TINY, Cluster(python="none"), "auto", "driver", True),
        ("detect", MATHSCINET, Cluster(cores=9), "auto", "blocks", False),
    ],
)
def test_the_kind_of_round(name, size, cluster, asked, rounds, falls_back):
    found = plan(name, size, cluster, spark_rounds=asked)
    assert (found.rounds, found.fallback is not None) == (rounds, falls_back)


def test_blocks_by_default_say_why():
    reason = plan("copra", MATHSCINET, Cluster(cores=8)).reasons["backend"]
    assert "102,581 edges for each core" in reason and "100,000" in reason


def test_what_cannot_do_without_blocks_is_refused():
    with pytest.raises(lpa_spark.SetupError, match="no numba"):
        plan("copra", TINY, Cluster(python="no numba"), spark_rounds="blocks")
    with pytest.raises(lpa_spark.SetupError, match=r"detect needs Python.*no numba"):
        plan("detect", MATHSCINET, Cluster(python="no numba"))
    with pytest.raises(lpa_spark.InputError, match="leave out --spark-rounds"):
        plan("detect", MATHSCINET, Cluster(), spark_rounds="graphframes")


@pytest.mark.parametrize(
    ("limit", "label_maps", "postprocess"),
    [(160, "broadcast", "driver"), (159, "broadcast", "executors"), (29, "shuffled", "executors")],
)
def test_only_what_is_within_the_limit_passes_the_driver(limit, label_maps, postprocess):
    found = plan("copra", TINY, Cluster(), v=2, broadcast_limit=limit)
    assert (found.label_maps, found.postprocess) == (label_maps, postprocess)


def test_a_small_graph_uses_fewer_cores():
    cluster = Cluster(cores=4)
    assert [count_partitions(TINY, cluster, least) for least in (1, 3)] == [1, 3]
    assert [count_partitions(MATHSCINET, cluster, least) for least in (1, 5)] == [4, 8]
    assert count_partitions(TINY, Cluster(fixed_partitions=7)) == 7


@given(
    name=st.sampled_from(sorted(ALGORITHMS.keys() - {"detect"})),
    edges=st.integers(0, 10**10),
    cluster=st.builds(Cluster, st.integers(1, 500), st.none() | st.integers(1, 500), st.booleans()),
    asked=st.sampled_from(SPARK_ROUNDS),
)
def test_every_plan_is_whole_and_has_its_reasons(name, edges, cluster, asked):
    found = plan(name, Size(edges, 1 + edges // 3), cluster, spark_rounds=asked)
    assert {"backend", "partitions", "rounds", "postprocess"} <= found.reasons.keys()
    assert json.loads(json.dumps(found.as_json()))["rounds"] == found.backend
    assert (found.label_maps is None) == (found.rounds == "blocks")
    if found.rounds == "blocks":
        assert found.blocks % found.partitions == 0 and 2 * edges / found.blocks <= MOST_ARCS_PER_BLOCK


def test_the_memory_engine_stores_and_logs_its_plan_too(caplog):
    with caplog.at_level("INFO", "lpa_spark"):
        stored = lpa_spark.copra([(1, 2), (2, 3)]).run["plan"]
    assert (stored["engine"], stored["rounds"]) == ("memory", "memory")
    assert "plan: engine: memory (the input is local and fits)" in caplog.text
