"""Runs that continue an earlier result."""

from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import lpa_spark
from lpa_spark.engines.continuity import match_communities
from lpa_spark.generate import lfr
from tests.graphs import random_graph, rows, union


def cliques(*groups):
    return nx.Graph(edge for group in groups for edge in combinations(group, 2))


def strongest(result):
    ranked = result.memberships.sort_values(["strength", "community"], ascending=[False, True])
    return ranked.drop_duplicates("vertex").set_index("vertex")["community"]


def test_every_kind_of_change():
    before = pd.Series({0: 10, 1: 10, 2: 4, 3: 12, 4: 5, 5: 6})
    after = pd.Series({0: 14, 1: 10, 2: 8, 3: 4, 4: 3, 5: 5})
    shared = pd.DataFrame(
        [(0, 0, 10), (2, 0, 4), (1, 1, 10), (3, 2, 8), (3, 3, 4), (5, 5, 1)], columns=["old", "new", "shared"]
    )
    found = match_communities(shared, before, after, {"next_community_id": 40})
    assert found.ids.tolist() == [0, 1, 3, 40, 41, 42]
    assert found.record["next_community_id"] == 43
    assert found.changes.fillna({"other": -1}).to_numpy().tolist() == [
        [0, "grew", -1, 10, 14],
        [2, "merged", 0, 4, 0],
        [3, "shrank", -1, 12, 8],
        [4, "ended", -1, 5, 0],
        [5, "ended", -1, 6, 0],
        [40, "split", 3, 0, 4],
        [41, "born", -1, 0, 3],
        [42, "born", -1, 0, 5],
    ]


@pytest.mark.parametrize("name", ["copra", "lpa", "slpa", "olpc"])
def test_ids_continue_and_are_never_used_again(name, tmp_path):
    run = getattr(lpa_spark, name)
    a, b, c, d = range(8), range(10, 17), range(20, 26), range(30, 42)
    lpa_spark.lpa(cliques(a, b, c), update="async").save(tmp_path / "monday")
    tuesday = run(cliques([*a, 8], b), previous=tmp_path / "monday")
    assert tuesday.communities() == [[*a, 8], [*b]]
    assert tuesday.changes[["community", "event"]].to_numpy().tolist() == [[0, "grew"], [2, "ended"]]
    tuesday.save(tmp_path / "tuesday")
    assert lpa_spark.load(tmp_path / "tuesday").changes.equals(tuesday.changes)
    ids = strongest(run(cliques(a, b, d), previous=tmp_path / "tuesday"))
    assert (ids[0], ids[10]) == (0, 1)
    assert ids[list(d)].min() == 3


@pytest.mark.parametrize(
    ("name", "way"), [("copra", "jvm"), ("copra", "blocks"), ("lpa", "blocks"), ("lpa", "graphframes")]
)
def test_engines_agree(spark, name, way, tmp_path):
    lpa_spark.copra(union(True), v=4).save(tmp_path / "before")
    graph = nx.compose(union(True), nx.relabel_nodes(random_graph(1, 60, 40, True), lambda v: v + 60))
    options = {"previous": tmp_path / "before", "max_rounds": 3, "spark_rounds": way} | (
        {"v": 4} if name == "copra" else {}
    )
    on_spark, in_memory = (
        getattr(lpa_spark, name)(graph, engine=e, **options) for e in ("graphframes", "memory")
    )
    assert rows(on_spark) == rows(in_memory)
    assert on_spark.changes.equals(in_memory.changes)


def test_an_unrelated_result_is_refused():
    with pytest.raises(lpa_spark.InputError, match="no vertex in common"):
        lpa_spark.copra(cliques("abc"), previous=lpa_spark.lpa(cliques("xyz")))


def test_one_percent_of_cond_mat(reference_data):
    path = reference_data / "networks" / "cond-mat-2003.tsv.gz"
    assert_steady_after_a_small_edit(pd.read_csv(path, sep="\t", names=["src", "dst"]))


def test_one_percent_of_a_planted_graph():
    assert_steady_after_a_small_edit(lfr(n=3000, k=10, maxk=50, mu=0.2, on=300)[0])


def assert_steady_after_a_small_edit(edges):
    figures = []
    for seed in range(5):
        dice, half = np.random.default_rng(seed), len(edges) // 200
        added = pd.DataFrame(dice.choice(np.unique(edges), (half, 2)), columns=edges.columns)
        changed = pd.concat([edges.drop(dice.choice(len(edges), half, replace=False)), added])
        before, cold = (lpa_spark.copra(graph, v=4, seed=seed) for graph in (edges, changed))
        warm = lpa_spark.copra(changed, v=4, seed=seed, previous=before)
        gain = lpa_spark.score(changed, warm)["qov"] - lpa_spark.score(changed, cold)["qov"]
        kept = strongest(before).reindex(strongest(warm).index) == strongest(warm)
        figures.append((warm.run["rounds"], cold.run["rounds"], gain, kept.mean()))
    warm_rounds, cold_rounds, gain, kept = np.mean(figures, axis=0)
    assert warm_rounds <= cold_rounds / 2
    assert gain >= -0.02
    assert kept >= 0.95
