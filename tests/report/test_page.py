import re

import networkx as nx
import pytest

import lpa_spark
from lpa_spark.cli.main import main
from lpa_spark.generate import lfr
from lpa_spark.report import render
from lpa_spark.tools.report import contents
from tests.hierarchies import nested_groups

expect = pytest.importorskip("playwright.sync_api").expect

SCRIPT = "<script>alert(1)</script>"
ODD_NAMES = [SCRIPT, "$x$", r"$\bad{$", '"><img src=x onerror=f()>', "</svg><!--", "${style}", "東京", "Zoë"]


def listed(page):
    return page.locator("#panel section").last.locator(".name").all_text_contents()


def titles(result):
    return [", ".join(names[:3]) for names in result.summary()["central_members"]]


def test_a_reader_finds_a_vertex_and_opens_its_community(opened, lesmis):
    page = opened(render(lesmis))
    expect(page.locator("#summary")).to_contain_text("77 vertices, 254 edges")
    expect(page.locator("#graph .mark")).to_have_count(77)
    page.fill("#search", "myri")
    page.press("#search", "Enter")
    expect(page.locator("#panel h2")).to_have_text("Myriel")
    page.locator("#panel .row").first.click()
    expect(page.locator("#panel dl")).to_be_visible()
    number = int(re.search(r"Community (\d+):", page.inner_text("#panel"))[1])
    community, row = lesmis.communities()[number], lesmis.summary().iloc[number]
    expect(page.locator("#panel h2")).to_have_text(titles(lesmis)[number])
    figures = row[["internal_weight", "boundary_weight", "conductance", "shared_members"]]
    expect(page.locator("#panel dd")).to_have_text([f"{figure:.4g}" for figure in figures])
    assert "Myriel" in community
    assert sorted(listed(page)) == sorted(community)
    expect(page.locator("#graph .mark:not(.faded)")).to_have_count(len(community))
    page.go_back()
    expect(page.locator("#panel h2")).to_have_text("Myriel")
    page.locator("#graph .mark", has_text="Napoleon").click()
    expect(page.locator("#panel h2")).to_have_text("Napoleon")


def test_names_are_text_everywhere(opened):
    result = lpa_spark.lpa(nx.path_graph(ODD_NAMES))
    result.run |= {"input": SCRIPT, "warnings": [SCRIPT]}
    assert SCRIPT not in render(result)
    page = opened(render([ODD_NAMES, ODD_NAMES[:-1]], nx.path_graph(ODD_NAMES)))
    for plot in ("#graph", "#bridges"):
        assert set(ODD_NAMES[:-1]) <= set(page.locator(f"{plot} text").all_text_contents())
    assert sorted(page.locator("#graph title").all_text_contents()) == sorted(ODD_NAMES)
    page.locator("#panel .row").first.click()
    expect(page.locator("#panel h2")).to_have_text(", ".join(sorted(ODD_NAMES[1:-1])[:3]))
    assert sorted(listed(page)) == sorted(ODD_NAMES)
    for query, name in (("<script", SCRIPT), ("zoe", "Zoë")):
        page.fill("#search", query)
        page.press("#search", "Enter")
        expect(page.locator("#panel h2")).to_have_text(name)
    assert page.locator("script").count() == 2
    assert page.locator("img").count() == 0


def test_names_are_text_in_the_titles_of_communities(opened):
    groups = [ODD_NAMES[:3], ODD_NAMES[3:6]]
    page = opened(render(groups))
    for rank, names in enumerate(map(sorted, groups)):
        expect(page.locator(f"#map-community-{rank} title")).to_have_text(f"{', '.join(names)}: 3 vertices")
        assert {name[:15] for name in names} <= {
            text[:15] for text in page.locator("#map text").all_text_contents()
        }
        page.click(f"#map-community-{rank}")
        expect(page.locator("#panel h2")).to_have_text(", ".join(names))
    assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)


def test_a_reader_moves_between_levels_and_from_a_community_to_its_parts(opened, tmp_path):
    graph = nx.relabel_nodes(nested_groups(seed=0), lambda v: f"<img src={v}>")
    nx.to_pandas_edgelist(graph).to_csv(tmp_path / "edges.csv", index=False)
    assert main(["detect", str(tmp_path / "edges.csv"), str(tmp_path / "out"), "--levels", "--report"]) == 0
    result = lpa_spark.load(tmp_path / "out")
    *_, finer, top = result.levels
    page, last = opened((tmp_path / "out" / "report.html").read_text()), len(result.levels) - 1
    current, title = page.locator('#levels [aria-current="true"]'), page.locator("#panel h2")
    expect(current).to_contain_text(f"Level {result.run['level']} (default)")

    page.locator("#levels a").last.click()
    expect(page.locator("#summary")).to_contain_text(f"this is level {last}")
    expect(page.locator("#panel .row")).to_have_count(top.run["communities"])
    page.locator("#panel .row").first.click()
    expect(title).to_have_text(titles(top)[0])
    expect(page.locator("#graph .mark:not(.faded)")).to_have_count(top.run["largest_community"])
    parts = finer.parents.query("parent == 0")["community"].tolist()
    links = page.locator("#panel section", has_text="Parts, on level").locator(".row")
    expect(links.locator("small")).to_have_text([f"Community {part}" for part in parts])

    links.last.click()
    expect(title).to_have_text(titles(finer)[parts[-1]])
    expect(current).to_contain_text(f"Level {last - 1}")
    assert set(listed(page)) == set(finer.communities()[parts[-1]])
    page.locator("#panel section", has_text="Part of").locator(".row").click()
    expect(title).to_have_text(titles(top)[0])

    page.locator("#graph .mark", has_text="<img src=7>").click()
    expect(title).to_have_text("<img src=7>")
    page.locator("#levels a").first.click()
    expect(current).to_contain_text("Level 0")
    expect(title).to_have_text("<img src=7>")
    assert page.locator("img").count() == 0


def test_a_cover_too_large_to_list_says_so_and_keeps_its_bridges(opened, monkeypatch):
    monkeypatch.setattr(contents, "LISTED_MEMBERSHIPS", 10)
    bridge = 2**62 + 1
    page = opened(render([[*range(100), bridge], [*range(100, 130), bridge]]))
    expect(page.locator("#limits")).to_contain_text("only the 9 vertices with the most memberships, of 131")
    page.click("#map-community-0")
    expect(page.locator("#panel")).to_contain_text("101 vertices, of which 9 are listed")
    assert str(bridge) in listed(page)


def test_a_cover_without_communities_has_a_page(opened):
    page = opened(render(lpa_spark.lpa(nx.path_graph(4), min_size=9)))
    expect(page.locator("#panel")).to_have_text("There are no communities.")


def test_a_large_cover_is_listed_whole_in_under_30_bytes_a_vertex(opened):
    result = lpa_spark.copra(lfr(n=50_000, k=8, minc=110, maxc=400, on=5000)[0], v=4, max_rounds=30)
    html = render(result)
    assert len(html.encode()) < 30 * 50_000
    page = opened(html)
    expect(page.locator("#limits")).to_be_empty()
    page.click("#map-community-0")
    expect(page.locator("#panel")).to_contain_text(f"{result.run['largest_community']:,} vertices")
    page.locator("#panel button").last.click()
    assert len(listed(page)) == 100
    name = str(result.memberships["vertex"].iloc[-1])
    page.fill("#search", name)
    page.press("#search", "Enter")
    expect(page.locator("#panel h2")).to_have_text(name)
