"""`detect` on Spark gives the memory engine's cover, round by round."""

import networkx as nx
import pandas as pd
import pytest

import lpa_spark
from lpa_spark.algorithms.detect import schedule
from lpa_spark.core.progress import Progress
from lpa_spark.engines.spark import checkpoints
from lpa_spark.errors import InputError
from lpa_spark.generate import lfr
from tests.graphs import rows
from tests.test_contract import progress_of


@pytest.fixture(scope="module")
def edges():
    """Weighted and overlapping, with a separate edge and a vertex that has only a loop."""
    planted, _ = lfr(n=300, k=10, maxk=30, mu=0.2, muw=0.2, minc=15, maxc=50, on=40, om=3, seed=1)
    return pd.concat([planted, pd.DataFrame({"src": [901, 903], "dst": [902, 903], "weight": 1.0})])


@pytest.fixture
def distributed(monkeypatch):
    """No graph is small, and each stage has as few rounds as will exercise it."""
    for name, value in {
        "SMALL_EDGES": 100,
        "MOST_EFFORT": 1,
        "_MOST_SAMPLING_ROUNDS": 1,
        "_MOST_MERGE_ROUNDS": 1,
    }.items():
        monkeypatch.setattr(schedule, name, value)
    monkeypatch.setattr(schedule, "_CORE_ROUNDS", 2)
    monkeypatch.setattr(schedule.DetectSchedule, "_voting_rounds", 2)


def assert_same(on_spark, in_memory):
    assert rows(on_spark) == rows(in_memory)
    assert progress_of(on_spark) == progress_of(in_memory)
    assert on_spark.run["warnings"] == in_memory.run["warnings"]


def run_with_a_crash(monkeypatch, graph, round, goes_on_from=None, **options):
    """Fail in the round after `round`, and resume from the checkpoint of that one."""
    record, rounds = Progress.record, []

    def record_or_crash(progress, *arguments):
        rounds.append(progress.rounds + 1)
        if len(rounds) == round + 1:
            raise RuntimeError("crash")
        record(progress, *arguments)

    options |= {"engine": "graphframes", "checkpoint_every": round}
    with monkeypatch.context() as patch:
        patch.setattr(Progress, "record", record_or_crash)
        with pytest.raises(RuntimeError, match="crash"):
            lpa_spark.detect(graph, **options)
        result = lpa_spark.detect(graph, resume=True, **options)
    assert rounds[round + 1] == (goes_on_from or round + 1)
    return result


def test_distributed_rounds_resumed_between_two_votes(spark, edges, distributed, monkeypatch, tmp_path):
    in_memory = lpa_spark.detect(edges)
    assert in_memory.run["overlapping_vertices"] > 0
    first_vote = in_memory.run["rounds"] - 3
    assert_same(run_with_a_crash(monkeypatch, edges, first_vote, checkpoint_dir=tmp_path), in_memory)


@pytest.mark.parametrize("on_driver", [True, False])
def test_the_checkpoint_of_another_model_gives_todays_cover(
    spark, edges, distributed, monkeypatch, tmp_path, on_driver
):
    """The other version has another schedule. It reached its stop, and then failed to publish."""
    if on_driver:
        monkeypatch.setattr(schedule, "SMALL_EDGES", 10_000)
    options = {"engine": "graphframes", "checkpoint_dir": tmp_path, "max_rounds": 5}
    with monkeypatch.context() as other:
        other.setattr(checkpoints, "__version__", "0.1.5")
        other.setattr(checkpoints.Checkpoints, "clear", lambda _: None)
        other.setattr(
            schedule.DetectSchedule, "_likelihood_stages", lambda self, _: {"find cores": self._find_cores}
        )
        theirs = lpa_spark.detect(edges, **options)
    ours = lpa_spark.detect(edges, max_rounds=5)
    assert list(tmp_path.glob("*/round-*/checkpoint.json")) and rows(theirs) != rows(ours)
    assert_same(lpa_spark.detect(edges, resume=True, **options), ours)


def test_distributed_qov_among_many_components(spark, edges, distributed):
    pairs = pd.DataFrame({"src": range(1000, 1300, 2), "dst": range(1001, 1300, 2), "weight": 1.0})
    edges = pd.concat([edges, pairs])
    in_memory = lpa_spark.detect(edges, optimise="qov")
    assert in_memory.run["rounds"] > 3, "the communities must merge before their graph is small"
    assert_same(lpa_spark.detect(edges, optimise="qov", engine="graphframes"), in_memory)


def test_distributed_start_from_an_earlier_result(spark, edges, distributed):
    options = {"previous": lpa_spark.detect(edges[edges["src"] > 10]), "max_rounds": 1}
    assert_same(lpa_spark.detect(edges, engine="graphframes", **options), lpa_spark.detect(edges, **options))


def test_distributed_rounds_find_no_structure(spark, distributed, monkeypatch):
    def only_the_tests(self, warm):
        return {"chance": self._test_against_chance, "test against rewirings": self._test_against_rewirings}

    monkeypatch.setattr(schedule.DetectSchedule, "_likelihood_stages", only_the_tests)
    graph = nx.disjoint_union_all([nx.complete_graph(20), nx.path_graph(7), nx.empty_graph(1)])
    in_memory = lpa_spark.detect(graph)
    assert in_memory.run["stop_reason"] == "no-structure"
    assert_same(lpa_spark.detect(graph, engine="graphframes"), in_memory)


def test_the_real_schedule_on_a_graph_too_large_for_the_driver(spark):
    """No constant is patched. The clique makes the graph large, and the random part fails against chance."""
    planted, _ = lfr(n=3000, k=12, maxk=60, mu=0.3, muw=0.2, minc=15, maxc=150, on=300, om=2, seed=1)
    others = [nx.complete_graph(1100), nx.gnm_random_graph(200, 600, seed=1), *[nx.path_graph(2)] * 50]
    beside = nx.to_pandas_edgelist(nx.disjoint_union_all(others), "src", "dst") + 10_000
    edges = pd.concat([planted, beside.assign(weight=1.0)])
    in_memory = lpa_spark.detect(edges)
    assert in_memory.run["edges"] > schedule.SMALL_EDGES and in_memory.run["overlapping_vertices"] > 100
    assert_same(lpa_spark.detect(edges, engine="graphframes"), in_memory)


def test_a_large_graph_needs_python_on_the_executors(spark, edges, distributed):
    with pytest.raises(InputError, match="needs Python on the executors"):
        lpa_spark.detect(edges, engine="graphframes", spark_rounds="jvm")


def test_a_small_graph_is_continued_and_resumed_on_the_driver(spark, edges, monkeypatch, tmp_path):
    earlier = lpa_spark.detect(edges[edges["src"] > 10])
    on_spark = run_with_a_crash(
        monkeypatch, edges, 60, goes_on_from=1, checkpoint_dir=tmp_path, previous=earlier
    )
    assert_same(on_spark, lpa_spark.detect(edges, previous=earlier))
