import pytest

from lpa_spark.cli.main import main

EDGES = "a note to skip\n" + "".join(f"{a}|{b}\n" for a, b in ["ab", "bc", "ac", "cd", "de", "ef", "df"])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "edges.txt").write_text(EDGES)
    assert main(["lpa", "edges.txt", "out", "--skip-lines", "1", "--separator", "pipe"]) == 0
    return tmp_path


def test_finds_the_graph_and_writes_the_plots(folder):
    assert main(["report", "out", "--png", "plots", "--svg", "plots"]) == 0
    assert 'id="graph"' in (folder / "out" / "report.html").read_text()
    wanted = {f"{kind}.{end}" for kind in ("graph", "sizes", "convergence") for end in ("png", "svg")}
    assert {file.name for file in (folder / "plots").iterdir()} == wanted
    assert (folder / "plots" / "graph.png").read_bytes().startswith(b"\x89PNG")


def test_a_job_writes_its_report(folder):
    assert main(["lpa", "edges.txt", "out", "--skip-lines", "1", "--overwrite", "--report"]) == 0
    assert 'id="graph"' in (folder / "out" / "report.html").read_text()


def test_goes_on_without_a_graph_that_has_changed(folder):
    (folder / "edges.txt").write_text(EDGES + "f|g\n")
    assert main(["report", "out"]) == 0
    html = (folder / "out" / "report.html").read_text()
    assert "edges.txt has changed since the run" in html
    assert 'id="map"' in html


def test_a_moved_graph_is_read_as_the_run_read_it(folder):
    (folder / "moved").mkdir()
    (folder / "edges.txt").rename(folder / "moved" / "edges.txt")
    assert main(["report", "out", "--graph", "moved/edges.txt", "--html", "page.html"]) == 0
    assert (folder / "page.html").read_text().count('id="graph-vertex-') == 6


def test_reports_on_another_programs_cover(folder):
    (folder / "cover.txt").write_text("a b c d\nd e f z\n")
    assert main(["report", "cover.txt", "--graph", "edges.txt", "--skip-lines", "1"]) == 0
    html = (folder / "cover.txt.html").read_text()
    assert "1 of 7 vertices" in html
    assert "vertices are not in the graph" in html


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere"], "nowhere"),
        (["out", "--graph", "nowhere"], "nowhere"),
        (["out", "--html", "edges.txt"], "would replace"),
        (["out", "--html", "."], "cannot write"),
    ],
)
def test_bad_paths_are_refused(folder, capsys, arguments, message):
    assert main(["report", *arguments]) == 2
    assert message in capsys.readouterr().err
