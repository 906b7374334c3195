import networkx as nx
import numpy as np
import pytest
from pytest import approx

import lpa_spark
from lpa_spark import InputError
from lpa_spark.generate import lfr
from lpa_spark.sweep import sweep
from lpa_spark.tools.sweep.options import SweepOptions

CAVES = nx.connected_caveman_graph(6, 12)


def test_rows_summarise_the_runs_and_the_best_run_is_kept():
    graph = nx.les_miserables_graph()
    result = sweep(graph, v=[2, 3], repeats=4, seed=10, choose="qov")
    summary = result.run["sweep"]
    runs = {v: [lpa_spark.copra(graph, v=v, seed=seed) for seed in range(10, 14)] for v in (2, 3)}
    qov = {v: [lpa_spark.score(graph, run)["qov"] for run in runs[v]] for v in runs}
    for row in summary["rows"]:
        assert (row["runs"], row["flooded"]) == (4, 0)
        assert row["mean"]["qov"] == approx(np.mean(qov[row["value"]]))
        assert row["sd"]["qov"] == approx(np.std(qov[row["value"]], ddof=1))
    v = max(qov, key=lambda v: np.mean(qov[v]))
    assert summary["chosen"] == result.run["options"]["v"] == v
    assert result.communities() == runs[v][np.argmax(qov[v])].communities()


def test_the_largest_v_near_the_best_is_chosen_but_never_one_with_a_giant_community():
    edges, _ = lfr(n=300, k=20, maxk=40, mu=0.3, minc=20, maxc=50)
    summary = sweep(edges, v=[2, 3, 12], repeats=2, tolerance=1).run["sweep"]
    assert [row["flooded"] for row in summary["rows"]] == [0, 0, 2]
    assert summary["chosen"] == 3


def test_the_larger_of_two_groups_is_no_giant_community():
    graph = nx.disjoint_union(nx.complete_graph(20), nx.complete_graph(10))
    assert sweep(graph, v=1, repeats=1).run["sweep"]["rows"][0]["flooded"] == 0


def test_a_sweep_with_only_giant_communities_says_so():
    result = sweep(nx.complete_graph(30), v=[1, 2], repeats=2)
    assert any("every run" in warning for warning in result.run["warnings"])


def test_slpa_takes_the_least_threshold_near_the_best():
    result = sweep(CAVES, threshold="0.3:0.5:0.1", repeats=2, max_rounds=30, tolerance=1)
    assert [row["value"] for row in result.run["sweep"]["rows"]] == [0.3, 0.4, 0.5]
    assert (result.run["algorithm"], result.run["options"]["threshold"]) == ("slpa", 0.3)


def test_a_truth_can_choose():
    edges, truth = lfr(n=300, k=12, maxk=30, minc=20, maxc=50, on=60)
    summary = sweep(edges, v=[1, 4], repeats=2, truth=truth, choose="nmi_lfk").run["sweep"]
    disjoint, overlapping = (row["mean"]["nmi_lfk"] for row in summary["rows"])
    assert summary["chosen"] == 4 and overlapping > disjoint


def test_the_graph_is_read_once(caplog):
    caplog.set_level("INFO", "lpa_spark")
    sweep(CAVES, v="1:3", repeats=2)
    assert caplog.text.count("graph: 72 vertices") == 1 and "round 1" not in caplog.text


@pytest.mark.parametrize("text", ["1:3", "1-3", "1..3", "3,1:2", "1:3.5:1", range(1, 4)])
def test_ways_to_write_a_range(text):
    assert SweepOptions(v=text).values == [1, 2, 3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(
            ({"v": text}, "rising range")
            for text in ("3:1", "1:2:0", "a", "1:inf", "nan", "1:1e9", "1:2:3:4")
        ),
        ({"v": []}, "at least one value"),
        ({"v": 0.5}, "at least 1"),
        ({"v": 2, "threshold": 0.1}, "not both"),
        ({"choose": "f1"}, "needs `truth`"),
        ({"threshold": 0.1, "ties": "random"}, "no option 'ties'"),
        ({"relative_threshold": 0.75}, "nothing to sweep"),
        ({"min_size": 100}, "leaves no community"),
        ({"engine": "graphframes"}, "memory engine"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        sweep(CAVES, **options)
