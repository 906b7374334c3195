"""The manual's links lead somewhere, and the flags that it names exist."""

import doctest
import io
import re
from contextlib import redirect_stdout, suppress
from functools import cache
from pathlib import Path

import pytest

from lpa_spark.cli.main import JOBS, TOOLS, main

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())

FLAGS_OF_OTHER_PROGRAMS = {
    "spark-submit": "--conf --deploy-mode --executor-cores --executor-memory --files --jars --master "
    "--num-executors --packages --properties-file",
    "pip": "--no-deps --platform --python-version",
    "docker": "--build --file --rm --tag",
}
FENCED_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
LONG_FLAG = re.compile(r"(?<![\w-])--[a-z][\w-]*")
ANY_FLAG = re.compile(r"(?<![\w-])--?[A-Za-z][\w-]*")
COMMAND = re.compile(r"(?:(?<![\w/-])lpa-spark (\w+)|jobs/(\w+)\.py|entrypoint\.sh job (\w+))([^#\n]*)")


def prose(page):
    return FENCED_BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """Return the anchors that GitHub makes from a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Yield the file and the anchor of each relative link."""
    for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if not re.match(r"\w+:", link):
            path, _, anchor = link.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


@cache
def flags_of(command):
    """Return the flags that a command's help lists, without those that its descriptions only mention."""
    with redirect_stdout(io.StringIO()) as printed, suppress(SystemExit):
        main([*command.split(), "--help"])
    entries = re.findall(r"^  (-\S+(?: \S+)*)", printed.getvalue(), re.MULTILINE)
    return set(ANY_FLAG.findall(" ".join(entries)))


def flags_of_scripts():
    sources = (script.read_text(encoding="utf-8") for script in (ROOT / "scripts").glob("*.py"))
    return {flag for source in sources for flag in re.findall(r'add_argument\(\s*"(--[\w-]+)"', source)}


@each_page
def test_every_link_resolves(page):
    broken = [
        (file, anchor)
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_the_readme_links_to_every_page():
    assert {page.resolve() for page in PAGES[1:]} - {file for file, _ in links(README)} == set()


@each_page
def test_every_flag_exists(page):
    known = flags_of_scripts().union(
        *map(flags_of, ["", *JOBS, *TOOLS]), *map(str.split, FLAGS_OF_OTHER_PROGRAMS.values())
    )
    assert set(LONG_FLAG.findall(page.read_text(encoding="utf-8"))) - known == set()


@each_page
def test_each_example_gives_a_command_only_its_own_flags(page):
    for language, block in FENCED_BLOCK.findall(page.read_text(encoding="utf-8")):
        if language in ("sh", "console"):
            for *names, arguments in COMMAND.findall(block.replace("\\\n", " ")):
                command = "".join(names)
                assert command in JOBS | TOOLS
                assert set(ANY_FLAG.findall(arguments)) - flags_of(command) == set(), command + arguments


def test_the_readmes_python_example_prints_what_it_shows():
    outcome = doctest.testfile(str(README), module_relative=False, encoding="utf-8")
    assert outcome.attempted > 0
    assert outcome.failed == 0
