"""This script builds docs/reference/api.md from the docstrings of the public functions and classes."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import lpa_spark
from lpa_spark.generate import lfr
from lpa_spark.report import plot, render
from lpa_spark.sweep import sweep

PAGE = Path(__file__).parents[1] / "docs" / "reference" / "api.md"

_MAIN = "detect copra lpa slpa olpc Result load score spark_session InputError SetupError LpaSparkError"
PUBLIC: dict[str, Any] = {
    **{f"lpa_spark.{name}": getattr(lpa_spark, name) for name in _MAIN.split()},
    "lpa_spark.sweep.sweep": sweep,
    "lpa_spark.generate.lfr": lfr,
    "lpa_spark.report.render": render,
    "lpa_spark.report.plot": plot,
}

_INTRODUCTION = """# Python reference

Later releases keep these names.
`python scripts/reference.py` builds this page from their docstrings.
"""
_SHARED = "Other Parameters"
_LISTS = ("Parameters", _SHARED, "Attributes", "Returns", "Raises")


def split_sections(docstring: str) -> dict[str, str]:
    """Split a docstring of NumPy's style by its headings. The text above the first has the heading ''."""
    parts = ["", *re.split(r"^([A-Z][\w ]+)\n-{3,}\n", docstring, flags=re.MULTILINE)]
    return {heading: text.strip() for heading, text in zip(parts[::2], parts[1::2], strict=True)}


def list_items(section: str) -> list[str]:
    """Turn each unindented line, and the indented lines below it, into an item of a Markdown list."""
    items = []
    for entry in re.split(r"\n(?=\S)", section):
        head, _, text = entry.partition("\n")
        name, _, kind = head.partition(" : ")
        items.append(f"- `{name}`{f' ({kind})' if kind else ''}: {' '.join(text.split())}")
    return items


def describe(name: str, member: Any, level: int = 2) -> Iterator[str]:
    """Yield the paragraphs on one function, class or property, and on a class's own members."""
    yield f"{'#' * level} {name}"
    if inspect.isfunction(member):
        signature = inspect.signature(member)
        shared = {item.split("`")[1] for item in _shared_items(member)}
        yield f"```text\n{_call(name, signature, shared)}\n```"
    for heading, text in split_sections(inspect.getdoc(member) or "").items():
        if heading == _SHARED:
            names = ", ".join(item.split()[1] for item in list_items(text))
            yield f"It also takes these [shared keywords](#shared-keywords): {names}."
            continue
        if heading:
            yield f"**{heading}**"
        if heading == "Examples":
            yield f"```pycon\n{text}\n```"
        else:
            yield "\n".join(list_items(text)) if heading in _LISTS else text
    if inspect.isclass(member):
        for part, value in vars(member).items():
            if not part.startswith("_") and (
                callable(value) or isinstance(value, property | cached_property)
            ):
                yield from describe(f"{member.__name__}.{part}", value, level + 1)


def _shared_items(member: Any) -> list[str]:
    section = split_sections(inspect.getdoc(member) or "").get(_SHARED)
    return list_items(section) if section else []


def _call(name: str, signature: inspect.Signature, shared: set[str]) -> str:
    own = [p for p in signature.parameters.values() if p.name not in ("self", *shared)]
    if shared:
        own.append(inspect.Parameter("shared_keywords", inspect.Parameter.VAR_KEYWORD))
    plain = inspect.Signature([p.replace(annotation=p.empty) for p in own])
    return textwrap.fill(f"{name}{plain}", 110, subsequent_indent="    ", break_on_hyphens=False)


def build_page() -> str:
    """Return the whole page as Markdown."""
    contents = " · ".join(f"[{name.split('.')[-1]}](#{name.replace('.', '').lower()})" for name in PUBLIC)
    paragraphs = [text for name, member in PUBLIC.items() for text in describe(name, member)]
    shared = dict.fromkeys(item for member in PUBLIC.values() for item in _shared_items(member))
    return (
        "\n\n".join([_INTRODUCTION.strip(), contents, *paragraphs, "## Shared keywords", "\n".join(shared)])
        + "\n"
    )


if __name__ == "__main__":
    PAGE.write_text(build_page(), encoding="utf-8")
