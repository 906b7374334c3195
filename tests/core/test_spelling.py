import ast
import dataclasses
import logging
import re
from pathlib import Path

import networkx as nx
import pytest

import lpa_spark
import lpa_spark.cli.job
import lpa_spark.generate
import lpa_spark.sweep
from lpa_spark.cli.main import main
from lpa_spark.core.options import Options, main_flag
from lpa_spark.core.spelling import option_name, option_value, python_caller
from lpa_spark.formats.source.folders import map_files
from lpa_spark.formats.source.read_ahead import map_ahead

PACKAGE = Path(lpa_spark.__file__).parent


def declared_fields(base=Options):
    for group in base.__subclasses__():
        yield from dataclasses.fields(group)
        yield from declared_fields(group)


FIELDS = list(declared_fields())
KEYWORDS = {field.name for field in FIELDS} | {"graph"}
FLAGS = {option_name(keyword) for keyword in KEYWORDS} | {
    field.metadata["spec"].negative_flag for field in FIELDS
}


@pytest.mark.parametrize(
    ("keyword", "value", "flag", "python"),
    [
        ("separator", "tab", "--separator tab", 'separator="tab"'),
        ("columns", "1,2", "--columns 1,2", 'columns="1,2"'),
        ("columns", "from id,to id", "--columns 'from id,to id'", 'columns="from id,to id"'),
        ("sheet", 'the "best"', """--sheet 'the "best"'""", """sheet='the "best"'"""),
        ("skip_lines", 1, "--skip-lines 1", "skip_lines=1"),
        ("overwrite", True, "--overwrite", "overwrite=True"),
        ("header", False, "--no-header", "header=False"),
        ("weighted", False, "--unweighted", "weighted=False"),
        ("v", 4, "-v 4", "v=4"),
    ],
)
def test_an_option_is_spelt_as_its_reader_would_type_it(keyword, value, flag, python):
    assert option_value(keyword, value) == flag
    with python_caller():
        assert option_value(keyword, value) == python
        assert option_name(keyword) == f"`{keyword}`"


def test_messages_use_the_flags_that_the_options_declare():
    for field in FIELDS:
        assert option_name(field.name) == main_flag(field)
        if negative := field.metadata["spec"].negative_flag:
            assert option_value(field.name, False) == negative


def test_a_path_that_looks_like_a_flag_survives_in_an_error(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = Path("run -v 2/edges.csv")
    with pytest.raises(lpa_spark.InputError, match=re.escape(str(path))):
        lpa_spark.lpa(path)
    path.parent.mkdir()
    path.write_text("source,target,weight\na,b,-1\n")
    with pytest.raises(lpa_spark.InputError, match=re.escape(str(path)) + ".*weighted=False"):
        lpa_spark.lpa(path)


def test_the_threads_that_read_files_know_their_caller():
    keywords = ["seed"] * 100
    with python_caller():
        assert set(map_ahead(option_name, iter(keywords), threads=2)) == {"`seed`"}
        assert set(map_files(option_name, keywords)) == {"`seed`"}


def test_a_wrong_value_is_named_by_its_keyword_and_on_the_command_line_by_its_flag_too(capsys):
    with pytest.raises(lpa_spark.InputError, match=r"^max_rounds must be at least 1"):
        lpa_spark.lpa("edges.csv", max_rounds=0)
    assert main(["lpa", "edges.csv", "out", "--max-rounds", "0"]) == 2
    assert "max_rounds (--max-rounds) must be at least 1" in capsys.readouterr().err


def test_a_python_caller_hears_of_keywords_in_errors_warnings_and_the_log(tmp_path, caplog):
    with pytest.raises(lpa_spark.InputError, match="resume=True needs `checkpoint_dir`"):
        lpa_spark.lpa("edges.csv", resume=True)
    with caplog.at_level(logging.INFO, "lpa_spark"):
        result = lpa_spark.copra(nx.karate_club_graph(), max_rounds=1)
    assert "a higher `max_rounds`" in result.run["warnings"][0]
    assert "a higher `max_rounds`" in caplog.text
    result.save(tmp_path / "out")
    with pytest.raises(lpa_spark.InputError, match="overwrite=True"):
        result.save(tmp_path / "out")


def test_the_command_line_hears_of_flags_also_from_a_public_function(tmp_path, capsys):
    assert main(["sweep", "edges.csv", str(tmp_path / "out"), "--choose", "f1"]) == 2
    assert "--choose f1 needs --truth" in capsys.readouterr().err


def walk_messages(node, in_function=False):
    """Yield each node outside docstrings and options' declarations, and whether a function holds it."""
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    if is_docstring or is_call_of(node, "option"):
        return
    yield node, in_function
    for child in ast.iter_child_nodes(node):
        yield from walk_messages(child, in_function or isinstance(node, ast.FunctionDef | ast.Lambda))


def is_call_of(node, *names):
    return isinstance(node, ast.Call) and getattr(node.func, "id", None) in names


@pytest.fixture(scope="module")
def source_nodes():
    """The place, node and scope of all that may be part of a message which a Python caller reads."""
    paths = (path.relative_to(PACKAGE) for path in sorted(PACKAGE.rglob("*.py")))
    return [
        (f"{path}:{node.lineno}", node, in_function)
        for path in paths
        if path.parts[0] != "cli" and path != Path("core/spelling.py")
        for node, in_function in walk_messages(ast.parse((PACKAGE / path).read_text(encoding="utf-8")))
        if isinstance(node, ast.expr)
    ]


def test_no_message_writes_out_one_of_our_flags(source_nodes):
    found = []
    for place, node, _ in source_nodes:
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            words = re.findall(r"(?<![\w-])--?[A-Za-z][\w-]*", node.value)
            found += [f"{place}: {word}" for word in words if word in FLAGS]
        elif isinstance(node, ast.JoinedStr) and "--{" in ast.unparse(node):
            found.append(f"{place}: {ast.unparse(node)}")
    assert not found, "use option_name or option_value in\n" + "\n".join(found)


def test_messages_name_real_options_and_not_at_import(source_nodes):
    for place, node, in_function in source_nodes:
        if is_call_of(node, "option_name", "option_value"):
            assert in_function, place
            assert not isinstance(node.args[0], ast.Constant) or node.args[0].value in KEYWORDS, place
