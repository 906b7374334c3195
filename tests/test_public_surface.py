"""The public functions' keywords, types, examples and reference page agree with the flags and the code."""

import dataclasses
import doctest
import inspect
import re
import subprocess
import sys
import typing
from pathlib import Path

import pytest

import lpa_spark
from lpa_spark.algorithms.copra.options import CopraOptions
from lpa_spark.algorithms.registry import ALGORITHMS
from lpa_spark.formats.options import ReadOptions
from lpa_spark.planning.job import RunOptions
from lpa_spark.tools.generate.options import LfrOptions
from lpa_spark.tools.scores.options import ScoreOptions
from lpa_spark.tools.sweep.options import SweepOptions
from scripts.reference import PAGE, PUBLIC, build_page, split_sections

ROOT = Path(__file__).parents[1]

GROUPS = {
    **{f"lpa_spark.{name}": (options, ReadOptions, RunOptions) for name, options in ALGORITHMS.items()},
    "lpa_spark.score": (ScoreOptions, ReadOptions),
    "lpa_spark.generate.lfr": (LfrOptions,),
    "lpa_spark.report.render": (ReadOptions,),
    "lpa_spark.report.plot": (ReadOptions,),
    "lpa_spark.sweep.sweep": (CopraOptions, SweepOptions, ReadOptions, RunOptions),
}
WITHOUT_A_FLAG = {"lpa_spark.report.plot": {"kind"}}
DEFAULTS_OF_EITHER_ALGORITHM = {
    "lpa_spark.sweep.sweep": {"max_rounds", "update", "ties", "start", "bipartite"}
}


def flags(name):
    return {field.name: field for group in GROUPS[name] for field in dataclasses.fields(group)}


def declared_keywords(function):
    """The keywords that a type checker sees, with their annotations: the named ones and the unpacked."""
    function = inspect.unwrap(function)
    code = function.__code__
    named = code.co_varnames[code.co_argcount : code.co_argcount + code.co_kwonlyargcount]
    annotations = function.__annotations__
    shared = typing.get_args(annotations.get("options"))
    return (shared[0].__annotations__ if shared else {}) | {name: annotations[name] for name in named}


@pytest.mark.parametrize("name", GROUPS)
def test_the_typed_keywords_are_the_flags(name):
    declared = declared_keywords(PUBLIC[name])
    assert declared.keys() - WITHOUT_A_FLAG.get(name, set()) == flags(name).keys()
    for keyword, field in flags(name).items():
        literals = re.search(r"Literal\[(.*?)\]", str(declared[keyword]))
        if literals:
            assert set(re.findall(r"[\w-]+", literals[1])) == set(field.metadata["spec"].choices), keyword


@pytest.mark.parametrize("name", GROUPS)
def test_the_defaults_are_the_flags_and_each_keyword_is_documented(name):
    parameters = inspect.signature(PUBLIC[name]).parameters
    sections = split_sections(inspect.getdoc(PUBLIC[name]))
    entries = sections["Parameters"] + "\n" + sections.get("Other Parameters", "")
    heads = re.findall(r"^(\w[\w, ]*) :", entries, re.MULTILINE)
    assert {word for head in heads for word in head.split(", ")} == parameters.keys()
    for keyword, field in flags(name).items():
        if keyword not in DEFAULTS_OF_EITHER_ALGORITHM.get(name, ()):
            assert field.default in (parameters[keyword].default, (parameters[keyword].default,)), keyword


@pytest.mark.parametrize("name", [name for name in PUBLIC if not name.endswith(("Error", "spark_session"))])
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(name)


def test_the_example_of_spark_session_runs(spark):
    run_examples("lpa_spark.spark_session")


def run_examples(name):
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    for test in doctest.DocTestFinder().find(PUBLIC[name], globs={}):
        runner.run(test)
    assert runner.tries > 0
    assert runner.failures == 0


def test_the_reference_lists_every_public_name_and_is_up_to_date():
    assert {f"lpa_spark.{name}" for name in lpa_spark.__all__} - PUBLIC.keys() == {"lpa_spark.__version__"}
    assert PAGE.read_text(encoding="utf-8") == build_page(), "run python scripts/reference.py"


def test_mypy_accepts_the_manuals_examples_and_rejects_mistakes(tmp_path):
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        blocks = re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
        (tmp_path / f"page_{re.sub(r'[^a-zA-Z]', '_', page.stem)}.py").write_text("\n".join(blocks), "utf-8")
    mistakes = [
        'lpa_spark.copra("g", sead=3)',
        'lpa_spark.copra("g", v="4")',
        'lpa_spark.detect("g", engine="spark")',
        'lpa_spark.slpa("g", threshold=[0.1, 0.2]).communities()',
        'lpa_spark.score("g", "cover", wieghted=True)',
        'lpa_spark.corpa("g")',
    ]
    (tmp_path / "mistakes.py").write_text("\n".join(["import lpa_spark", *mistakes]))
    # The examples are scripts, whose own functions need no annotations.
    flags = ["--follow-imports=silent", "--disable-error-code=no-untyped-def"]
    command = [sys.executable, "-m", "mypy", *flags, *tmp_path.glob("*.py")]
    checked = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    errors = set(re.findall(r"(\w+)\.py:(\d+): error", checked.stdout))
    assert errors == {("mistakes", str(line)) for line in range(2, 2 + len(mistakes))}, checked.stdout


@pytest.mark.parametrize("name", ALGORITHMS)
def test_each_keyword_reaches_the_algorithms_options(name, monkeypatch):
    class HandedOn(Exception):
        pass

    def capture(options):
        raise HandedOn(vars(options))

    given = {field.name: object() for field in dataclasses.fields(ALGORITHMS[name])}
    monkeypatch.setattr(ALGORITHMS[name], "__post_init__", capture)
    with pytest.raises(HandedOn) as caught:
        getattr(lpa_spark, name)("edges.csv", **given)
    assert caught.value.args[0] == given


def test_a_misspelt_keyword_is_reported_before_the_fault_that_it_causes():
    with pytest.raises(lpa_spark.InputError, match="lpa has no option 'seedz'; did you mean 'seed"):
        lpa_spark.lpa("edges.csv", pinned=True, seedz={1: "a"})
