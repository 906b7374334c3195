from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lpa_spark
from lpa_spark.report import plot, render
from lpa_spark.results.loading import load_with
from lpa_spark.results.result import Result, unwrap
from lpa_spark.sweep import sweep
from lpa_spark.tools.report import charts, contents, local
from lpa_spark.tools.report import placement as layout
from lpa_spark.tools.report.gather import gather
from lpa_spark.tools.report.plots import image


@given(st.lists(st.integers(1, 10**9), min_size=1))
@settings(max_examples=30)
def test_each_community_is_in_the_bin_of_its_size(sizes):
    bins = charts.size_bins(pd.Series(sizes).value_counts())
    assert bins.sum() == len(sizes)
    assert all(count == sum(least <= size < 2 * least for size in sizes) for least, count in bins.items())


@given(st.integers(1, 25), st.floats(0, 1), st.integers(0, 99))
@settings(max_examples=20)
def test_discs_stay_on_the_page_and_apart(n, density, seed):
    lengths = nx.to_numpy_array(nx.gnp_random_graph(n, density, seed))
    centres, radii = layout.place(lengths, np.random.default_rng(seed).uniform(4, 40, n), gap=9)
    assert (centres - radii[:, None] > -1e-6).all()
    assert (centres + radii[:, None] < (layout.WIDTH + 1e-6, layout.HEIGHT + 1e-6)).all()
    a, b = np.triu_indices(n, 1)
    assert (np.linalg.norm(centres[a] - centres[b], axis=1) > radii[a] + radii[b]).all()


def test_a_vertex_is_a_pie_of_its_communities(lesmis):
    discs = [shape for shape in plot(lesmis).axes[0].collections if shape.get_gid()]
    counts = lesmis.memberships["vertex"].value_counts()
    assert counts.max() > 1
    assert sorted(len(disc.get_paths()) for disc in discs) == sorted(counts)


def test_bridges_come_in_order_of_their_communities():
    axes = plot([["a", "b", "c"], ["b", "c"], ["c", "d"]], kind="bridges").axes[0]
    assert [text.get_text() for text in axes.get_yticklabels()] == ["c", "b"]


def test_the_map_links_by_edges_or_else_by_shared_vertices():
    cover = [[0, 1, 2], [2, 3], [4]]
    assert np.triu(gather(cover, None, {}).aggregates.links, 1).tolist() == [[0, 1, 0], [0, 0, 0], [0, 0, 0]]
    links = gather(cover, nx.path_graph(5), {}).aggregates.links
    assert np.triu(links, 1).tolist() == [[0, 2, 0], [0, 0, 1], [0, 0, 0]]


def test_communities_are_named_after_their_central_members(lesmis, tmp_path):
    wanted = [names[:3] for names in lesmis.summary()["central_members"]]
    lesmis.save(tmp_path / "out")
    assert gather(tmp_path / "out", None, {}).titles == wanted
    assert gather(lesmis.communities(), nx.les_miserables_graph(), {}).titles == wanted
    assert "\n".join(wanted[0]) in plot(tmp_path / "out", kind="map").axes[0].texts[0].get_text()


def test_without_a_graph_communities_are_named_after_their_strongest_members():
    cover = pd.DataFrame({"vertex": list("abcdayz"), "community": list("ppppqrr")})
    assert gather(cover, None, {}).titles == [["b", "c", "d"], ["y", "z"], ["a"]]
    assert gather(cover, nx.star_graph("dabc"), {}).titles == [["d", "a", "b"], ["y", "z"], ["a"]]


def test_convergence_and_the_sweep_show_the_record():
    result = sweep(nx.karate_club_graph(), v=[1, 2, 3], repeats=2)
    labels = plot(result, kind="convergence").axes[0].lines[0]
    assert list(labels.get_ydata()) == [row["labels"] for row in result.run["history"]]
    qov = plot(result, kind="sweep").axes[0].lines[0]
    assert list(qov.get_ydata()) == [row["mean"]["qov"] for row in result.run["sweep"]["rows"]]
    assert 'id="sweep"' in render(result)


def test_an_svg_is_legal_and_has_no_mathematics():
    names = ["$x$", "a\x01b", "<b>&"]
    svg = ElementTree.fromstring(image(plot([names, names], kind="bridges"), "svg"))
    assert {"$x$", "a b", "<b>&"} <= set(svg.itertext())


def test_a_notebook_shows_a_plot(lesmis):
    assert plot(lesmis, kind="sizes")._repr_png_().startswith(b"\x89PNG")


def test_vertices_of_any_type_are_drawn():
    figure = plot(lpa_spark.lpa(nx.grid_2d_graph(2, 2)))
    assert sum(shape.get_gid() is not None for shape in figure.axes[0].collections) == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "sweep"}, "needs the result of a sweep"),
        ({"kind": "pie"}, "kind must be one of"),
        ({"colour": "red"}, "no option 'colour'"),
        ({"graph": nx.path_graph(3)}, "none of the cover's vertices"),
    ],
)
def test_refusals_name_the_cause(lesmis, options, message):
    with pytest.raises(lpa_spark.InputError, match=message):
        plot(lesmis, **options)


def test_spark_aggregates_a_large_cover_as_pandas_does(spark, lesmis, monkeypatch, tmp_path):
    monkeypatch.setattr(contents, "LISTED_MEMBERSHIPS", 30)
    lesmis.save(tmp_path / "out")
    result = load_with(spark, str(tmp_path / "out"))
    count = lesmis.run["communities"]
    unwrap(result).parents = spark.range(count).selectExpr("id AS community", "id % 3 AS parent")
    found, wanted = gather(result, None, {}).aggregates, local.aggregate(lesmis.memberships, None)
    assert "local_memberships" not in vars(unwrap(result))
    assert not found.complete
    assert found.table["parent"].tolist() == [community % 3 for community in range(count)]
    assert list(map(list, found.table["central_members"])) == lesmis.summary()["central_members"].tolist()
    assert sorted(found.rows["vertex"]) == sorted(wanted.rows["vertex"])
    assert list(found.sizes.items()) == list(wanted.sizes.items())
    assert found.size_counts.to_dict() == wanted.size_counts.to_dict()
    assert found.vertex_counts.to_dict() == wanted.vertex_counts.to_dict()
    assert (np.triu(found.links, 1) == np.triu(wanted.links, 1)).all()


def test_a_small_result_and_graph_in_spark_are_drawn_whole(spark, lesmis):
    edges = spark.createDataFrame(list(nx.les_miserables_graph().edges), "src string, dst string")
    result = Result(spark.createDataFrame(lesmis.memberships), lesmis.run)
    assert render(result, edges).count('id="graph-vertex-') == 77
