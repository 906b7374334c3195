"""Both kinds of Spark round against plain Python, round by round."""

import pytest

from lpa_spark.algorithms.registry import ALGORITHMS
from lpa_spark.core.progress import Progress
from lpa_spark.engines.spark.load import load_graph
from lpa_spark.engines.spark.rules.registry import RULES
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.planning.job import RunOptions
from tests.engines.variants import ORACLES, VARIANTS, variant
from tests.graphs import union
from tests.oracle.common import adjacency, key

WAYS = {
    "blocks": RunOptions(spark_rounds="blocks"),
    "blocks shuffled": RunOptions(spark_rounds="blocks", broadcast_limit=0),
    "jvm": RunOptions(spark_rounds="jvm"),
    "jvm shuffled": RunOptions(spark_rounds="jvm", broadcast_limit=0),
}


@pytest.fixture(scope="module")
def graphs(spark):
    """Built once. Each test has a workspace of its own inside this one."""
    with Workspace(spark) as workspace:
        yield {
            (kind, weighted): load_graph(workspace, union(weighted), longest_list=longest_list)
            for kind, longest_list in (("blocks", 1), ("jvm", None))
            for weighted in (False, True)
        }


def state_of(rule):
    state = {}
    for row in next(rule.labellings()).rows.collect():
        state.setdefault(row["id"], {})[row["label"]] = row["value"]
    return state


def check(spark, graphs, way, title, weighted, every_round=False, **overrides):
    name, options = variant(title, union(weighted))
    options |= overrides
    expected = [
        {key(v): held for v, held in state.items()}
        for state in ORACLES[name](adjacency(union(weighted)), **options)
    ]
    with Workspace(spark, WAYS[way]) as workspace:
        chosen = ALGORITHMS[name](**options)
        progress = Progress(chosen.round_cap)
        rule = RULES[name](workspace, graphs[WAYS[way].spark_rounds, weighted], chosen, progress)
        rule.prepare()
        rule.begin()
        while progress.goes_on:
            progress.record(rule.step(progress.rounds + 1), 0)
            if every_round or not progress.goes_on:
                assert state_of(rule) == expected[progress.rounds - 1]
    assert progress.rounds == len(expected)
    return progress


@pytest.mark.parametrize(
    ("way", "weighted"), [("blocks", False), ("blocks shuffled", True), ("jvm", False), ("jvm", True)]
)
def test_copra_round_by_round_to_its_stop(spark, graphs, way, weighted):
    progress = check(spark, graphs, way, "copra", weighted, every_round=True)
    assert progress.stop_reason == "converged"


@pytest.mark.parametrize("way", ["blocks", "jvm"])
def test_lpa_to_its_stop(spark, graphs, way):
    assert check(spark, graphs, way, "lpa", weighted=False).stop_reason == "converged"


@pytest.mark.parametrize("way", ["blocks", "jvm"])
@pytest.mark.parametrize("title", [title for title in VARIANTS if title not in ("copra", "lpa")])
def test_variant(spark, graphs, way, title):
    # Each variant meets weights in one kind of round, and their absence in the other.
    weighted = (list(VARIANTS).index(title) + (way == "jvm")) % 2 == 0
    rounds = {"lpa aggregate": 2, "olpc": 5}.get(title, 3)
    check(spark, graphs, way, title, weighted, max_rounds=rounds)


@pytest.mark.parametrize("title", ["copra modes", "lpa seeds", "slpa"])
def test_without_a_broadcast(spark, graphs, title):
    check(spark, graphs, "jvm shuffled", title, weighted=True, max_rounds=3)
