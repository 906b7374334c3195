"""Both backends against plain Python, round by round, and against the counts of the memory engine."""

from contextlib import ExitStack
from functools import cache

import pytest

import lpa_spark
from lpa_spark.algorithms.base import SCALE
from lpa_spark.algorithms.copra.options import CopraOptions
from lpa_spark.algorithms.copra.schedule import CopraSchedule
from lpa_spark.algorithms.registry import ALGORITHMS
from lpa_spark.core.progress import Progress
from lpa_spark.engines.spark.entries import OwnLabels, as_rows
from lpa_spark.engines.spark.graphframes import copra
from lpa_spark.engines.spark.graphframes.pregel import Pregel
from lpa_spark.engines.spark.rules.registry import RULES
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.planning.job import RunOptions
from tests.engines.spark.building import build
from tests.engines.variants import ORACLES, VARIANTS, variant
from tests.graphs import union
from tests.oracle.common import adjacency, key

WAYS = {
    "blocks": RunOptions(spark_rounds="blocks"),
    "blocks shuffled": RunOptions(spark_rounds="blocks", broadcast_limit=0),
    "graphframes": RunOptions(spark_rounds="graphframes"),
    "graphframes shuffled": RunOptions(spark_rounds="graphframes", broadcast_limit=0),
}


@pytest.fixture(scope="module")
def backends(spark):
    """This returns a backend and its plan, and builds each of them once."""
    with ExitStack() as workspaces:

        @cache
        def backend(way, weighted):
            return build(workspaces.enter_context(Workspace(spark, WAYS[way])), union(weighted))

        yield backend


def state_of(rule):
    state = {}
    for row in next(rule.labellings()).rows.collect():
        state.setdefault(row["id"], {})[row["label"]] = row["value"]
    return state


def check(backends, way, title, weighted, every_round=False, **overrides):
    name, options = variant(title, union(weighted))
    options |= overrides
    expected = [
        {key(v): held for v, held in state.items()}
        for state in ORACLES[name](adjacency(union(weighted)), **options)
    ]
    chosen = ALGORITHMS[name](**options)
    progress = Progress(chosen.round_cap)
    rule = RULES[name](*backends(way, weighted), chosen, progress)
    rule.prepare()
    rule.begin()
    while progress.goes_on:
        progress.record(rule.step(progress.rounds + 1), 0)
        if every_round or not progress.goes_on:
            assert state_of(rule) == expected[progress.rounds - 1]
    in_memory = getattr(lpa_spark, name)(union(weighted), **options).run["history"]
    assert [(r["labels"], r["changed"]) for r in progress.history] == [
        (r["labels"], r["changed"]) for r in in_memory
    ]
    assert progress.rounds == len(expected)
    return progress


@pytest.mark.parametrize(
    ("way", "weighted"),
    [("blocks", False), ("blocks shuffled", True), ("graphframes", False), ("graphframes", True)],
)
def test_copra_round_by_round_to_its_stop(backends, way, weighted):
    progress = check(backends, way, "copra", weighted, every_round=True)
    assert progress.stop_reason == "converged"


@pytest.mark.parametrize("way", ["blocks", "graphframes"])
def test_lpa_to_its_stop(backends, way):
    assert check(backends, way, "lpa", weighted=False).stop_reason == "converged"


@pytest.mark.parametrize("way", ["blocks", "graphframes"])
@pytest.mark.parametrize("title", [title for title in VARIANTS if title not in ("copra", "lpa")])
def test_variant(backends, way, title):
    # Each variant meets weights in one kind of round, and their absence in the other.
    weighted = (list(VARIANTS).index(title) + (way == "graphframes")) % 2 == 0
    rounds = {"lpa aggregate": 2, "olpc": 5}.get(title, 3)
    check(backends, way, title, weighted, max_rounds=rounds)


@pytest.mark.parametrize("title", ["copra modes", "lpa seeds", "slpa", "olpc"])
def test_without_a_broadcast(backends, title):
    check(backends, "graphframes shuffled", title, weighted=True, max_rounds=3)


@pytest.mark.parametrize(("way", "shuffles"), [("graphframes", 0), ("graphframes shuffled", 1)])
def test_a_superstep_has_one_join_and_leaves_the_arcs_in_place(backends, capsys, way, shuffles):
    backend, plan = backends(way, True)
    pregel = Pregel(backend.workspace, backend.graph, plan, modes=None)
    pregel.start(as_rows(OwnLabels(SCALE), backend.graph.vertices))
    schedule = CopraSchedule(CopraOptions(v=3))
    pregel.run_round(copra.update, schedule.supersteps(1))
    (superstep,) = schedule.supersteps(2)
    copra.update(pregel.send(superstep), superstep).explain()
    query = capsys.readouterr().out
    assert (query.count("Join"), query.count("Exchange hashpartitioning")) == (1, shuffles), query
