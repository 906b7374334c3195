"""The commands generate, sweep and score, used one after another."""

import json

import pytest
from pytest import approx

import lpa_spark
from lpa_spark.cli.main import main
from lpa_spark.generate import lfr

OPTIONS = {"n": 300, "k": 10, "maxk": 30, "maxc": 50, "on": 30, "muw": 0.1}


def command(*words):
    return main([str(word) for word in words])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("generated") / "lfr"
    assert command("generate", folder, *(f"--{name}={value}" for name, value in OPTIONS.items())) == 0
    return folder


def test_the_files_hold_the_graph_its_weights_and_its_truth(folder, capsys):
    assert sorted(path.name for path in folder.iterdir()) == ["edges.tsv", "options.json", "truth.txt"]
    assert json.loads((folder / "options.json").read_text()).items() >= OPTIONS.items()
    assert command("score", folder / "edges.tsv", folder / "truth.txt", "--json") == 0
    assert json.loads(capsys.readouterr().out) == approx(lpa_spark.score(*lfr(**OPTIONS)))


def test_generate_replaces_files_only_when_told_to(tmp_path, capsys):
    (tmp_path / "edges.tsv").write_text("mine")
    assert command("generate", tmp_path) == command("generate", tmp_path / "edges.tsv") == 2
    assert "--overwrite" in capsys.readouterr().err and (tmp_path / "edges.tsv").read_text() == "mine"
    assert command("generate", tmp_path, "--overwrite") == 0
    assert (tmp_path / "edges.tsv").read_text().startswith("src\tdst\n1\t")


def test_impossible_parameters_leave_nothing_behind(tmp_path):
    assert command("generate", tmp_path / "new", "-N", 100, "-k", 2) == 2
    assert not list(tmp_path.iterdir())


def test_a_sweep_saves_the_cover_that_it_chose(folder, tmp_path, capsys):
    edges, out = folder / "edges.tsv", tmp_path / "out"
    assert command("sweep", edges, out, "-v", "1:3", "--repeats", 2, "--truth", folder / "truth.txt") == 0
    printed, saved = capsys.readouterr().out, lpa_spark.load(out)
    chosen, rows = saved.run["sweep"]["chosen"], saved.run["sweep"]["rows"]
    assert f"chosen: v = {chosen:g}" in printed and f"{rows[0]['mean']['nmi_lfk']:.3f}" in printed
    assert saved.run["input"] == str(edges)
    assert saved.communities() == lpa_spark.copra(edges, v=chosen, seed=saved.run["seed"]).communities()


def test_score_prints_a_table(folder, tmp_path, capsys):
    classes, truth = tmp_path / "classes.tsv", folder / "truth.txt"
    classes.write_text("".join(f"{vertex}\tsame\n" for vertex in range(1, 301)))
    assert command("score", folder / "edges.tsv", truth, "--truth", truth, "--classes", classes) == 0
    lines = {words[0]: words[1:] for words in map(str.split, capsys.readouterr().out.splitlines()) if words}
    assert lines["nmi_lfk"][0] == lines["coverage"][0] == "1.000000"
    assert lines["overlapping_vertices"] == ["30"] and "same" in lines["truth:"] and "min_size" in lines
