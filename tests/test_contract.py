"""What every algorithm promises, on every engine, through the public API."""

import random

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lpa_spark
from tests.engines.variants import SEQUENTIAL, VARIANTS, variant
from tests.graphs import FIGURE_2, rows, small_graphs, union
from tests.oracle.common import adjacency
from tests.oracle.copra import copra
from tests.oracle.cover import cover


@pytest.fixture(params=["memory", pytest.param("graphframes", marks=pytest.mark.spark)])
def engine(request):
    if request.param == "graphframes":
        request.getfixturevalue("spark")
    return request.param


def assert_contract(graph, result):
    memberships, communities, run = result.memberships, result.communities(), result.run
    assert set(memberships["vertex"]) == set(graph)
    assert not memberships.duplicated(["vertex", "community"]).any()
    assert (memberships["strength"] > 0).all()
    assert memberships.groupby("vertex")["strength"].sum().to_numpy() == pytest.approx(1)
    assert sorted(set(memberships["community"])) == list(range(len(communities)))
    sizes = [len(members) for members in communities]
    assert sizes == sorted(sizes, reverse=True)
    sets = [set(members) for members in communities]
    assert all(nx.is_connected(graph.subgraph(members)) for members in sets)
    assert not any(a <= b for a in sets for b in sets if a is not b)
    assert (run["vertices"], run["edges"]) == (len(graph), graph.number_of_edges())
    assert (run["communities"], run["largest_community"]) == (len(sizes), sizes[0])
    assert run["overlapping_vertices"] == (memberships["vertex"].value_counts() > 1).sum()


def shuffled(graph, seed):
    dice, copy = random.Random(seed), nx.Graph()
    copy.add_nodes_from(dice.sample(list(graph), len(graph)))
    edges = dice.sample(list(graph.edges(data=True)), graph.number_of_edges())
    copy.add_edges_from((*dice.sample([a, b], 2), data) for a, b, data in edges)
    return copy


def progress_of(result):
    return [(entry["labels"], entry["changed"]) for entry in result.run["history"]], result.run["stop_reason"]


@pytest.mark.parametrize("title", VARIANTS | SEQUENTIAL)
@settings(max_examples=10)
@given(graph=small_graphs(), seed=st.integers(0, 99))
def test_contract_in_memory_whatever_the_order(title, graph, seed):
    name, options = variant(title, graph)
    result = getattr(lpa_spark, name)(graph, seed=seed, **options)
    assert_contract(graph, result)
    assert rows(getattr(lpa_spark, name)(shuffled(graph, seed), seed=seed, **options)) == rows(result)


# tests/engines/spark follows every variant's rounds. These go on through post-processing.
@pytest.mark.parametrize(
    ("title", "way"),
    [("copra modes", "blocks"), ("lpa seeds", "blocks"), ("slpa", "blocks"), ("olpc", "jvm")],
)
def test_contract_on_spark_with_the_cover_of_memory(spark, title, way):
    graph = union(weighted=True)
    name, options = variant(title, graph)
    options |= {"max_rounds": 3, "spark_rounds": way}
    on_spark = getattr(lpa_spark, name)(shuffled(graph, 1), engine="graphframes", **options)
    in_memory = getattr(lpa_spark, name)(graph, **options)
    assert_contract(graph, on_spark)
    pd.testing.assert_frame_equal(on_spark.memberships, in_memory.memberships, check_exact=True)
    assert progress_of(on_spark) == progress_of(in_memory)


@settings(max_examples=3)
@given(
    parts=st.lists(small_graphs(), min_size=8, max_size=12),
    seed=st.integers(-(2**62), 2**62),
    v=st.floats(1, 6),
    keep_nested=st.booleans(),
)
def test_engines_agree_bit_for_bit(spark, parts, seed, v, keep_nested):
    graph = nx.disjoint_union_all(parts)
    nx.set_edge_attributes(graph, {(a, b): w for a, b, w in graph.edges(data="weight", default=1)}, "weight")
    options = {"seed": seed, "v": v, "keep_nested": keep_nested, "max_rounds": 5}
    in_memory = lpa_spark.copra(graph, **options)
    # With a limit of just the vertices, the label maps are broadcast and the executors post-process.
    for way in ({"spark_rounds": "blocks"}, {"spark_rounds": "graphframes", "broadcast_limit": len(graph)}):
        on_spark = lpa_spark.copra(graph, engine="graphframes", **way, **options)
        assert on_spark.run["plan"]["postprocess"] == "executors"
        assert rows(on_spark) == rows(in_memory)
        assert progress_of(on_spark) == progress_of(in_memory)


def test_figure_2_of_the_paper(engine):
    graph = nx.Graph(map(tuple, FIGURE_2))

    def reaches_it(seed):
        found = cover(adjacency(graph), copra(adjacency(graph), v=2, seed=seed)[-1])
        return sorted("".join(v for v, c, _ in found if c == i) for i in range(3)) == ["", "abcd", "aefg"]

    result = lpa_spark.copra(graph, v=2, seed=next(filter(reaches_it, range(1000))), engine=engine)
    assert sorted(result.communities()) == [list("abcd"), list("aefg")]


def test_no_community_spans_two_triangles(engine):
    edges = [(f"t{i} {a}", f"t{i} {b}") for i in range(200) for a, b in ("xy", "yz", "zx")]
    result = lpa_spark.copra(pd.DataFrame(edges, columns=["src", "dst"]), v=2, engine=engine)
    assert_contract(nx.Graph(edges), result)
    assert all(len({name.split()[0] for name in members}) == 1 for members in result.communities())


def test_loops_repeats_and_zero_weights(engine):
    listed = [(1, 2, 0.1), (2, 1, 0.2), (1, 2, 0.3), (2, 3, 0.6), (4, 4, 1.0), (3, 5, 0.0)]
    edges = pd.DataFrame(listed, columns=["src", "dst", "weight"])
    result = lpa_spark.copra(edges, v=5, max_rounds=1, split=False, engine=engine)
    counts = [
        result.run[key] for key in ("vertices", "edges", "self_loops", "repeated_edges", "zero_weights")
    ]
    assert counts == [5, 2, 1, 2, 1]
    assert sorted(result.communities()) == [[1, 3], [2], [4], [5]]
    uneven = lpa_spark.lpa(
        edges.assign(weight=[1, 1, 1, 2.5, 1, 0]), seeds={1: "a", 3: "b"}, pinned=True, engine=engine
    )
    assert uneven.memberships.set_index("vertex")["label"].sort_index().tolist() == [
        "a",
        "a",
        "b",
        None,
        None,
    ]


@pytest.mark.parametrize(
    ("name", "expected", "rounds"),
    [
        ("dir-input", "dir-output", 5),
        ("undir-input", "undir-output", 5),
        ("example-directed-input", "example-directed-CDLP", 2),
        ("example-undirected-input", "example-undirected-CDLP", 2),
    ],
)
def test_ldbc_graphs(reference_data, engine, name, expected, rounds):
    folder = reference_data / "ldbc"
    way = "jvm" if rounds == 2 else "blocks"
    result = lpa_spark.lpa(folder / name, preset="ldbc", max_rounds=rounds, engine=engine, spark_rounds=way)
    labels = dict(map(int, line.split()) for line in (folder / expected).read_text().splitlines())
    assert result.memberships.set_index("vertex")["label"].to_dict() == labels
