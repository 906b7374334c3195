"""This module assembles the page. Its script gets the cover as compressed JSON, so no name is ever markup."""

import base64
import gzip
import hashlib
import json
from collections.abc import Iterable
from html import escape
from importlib import resources
from itertools import zip_longest
from math import isfinite
from string import Template
from typing import Any

import pandas as pd

from lpa_spark.tools.report.contents import Contents
from lpa_spark.tools.report.plots import KINDS, draw, image, possible_kinds
from lpa_spark.tools.report.style import PALETTE
from lpa_spark.version import __version__

_NETWORK_PLOTS = ("graph", "map")
_FIGURES = ("internal_weight", "boundary_weight", "conductance", "shared_members")


def page(contents: Contents) -> str:
    """Return the whole report as HTML, with its plots, style, script and data inside it."""
    script, levels = _asset("page.js"), contents.levels or [contents]
    default = contents.run["default_level"] if contents.levels else 0
    covers = [_data(level, coarser) for level, coarser in zip_longest(levels, levels[1:])]
    data = {"palette": PALETTE, "defaultLevel": default, "covers": covers}
    templates = [
        f'<template id="level-{number}">{"".join(_sections(level).values())}</template>'
        for number, level in enumerate(levels)
        if number != default
    ]
    options = contents.run.get("options", {})
    settings = {"input": contents.run.get("input")} | options
    return Template(_asset("page.html")).substitute(
        _sections(contents),
        levels="".join(_level_link(number, level, default) for number, level in enumerate(contents.levels)),
        other_levels="".join(templates),
        title=escape(contents.title),
        subtitle=escape(contents.run.get("input") or ""),
        warnings="".join(f"<li>{escape(warning)}</li>" for warning in contents.warnings),
        options=_terms((name, value) for name, value in settings.items() if value is not None),
        options_hidden="" if options else "hidden",
        version=__version__,
        style=_asset("page.css"),
        script=script,
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
        data=_base64(gzip.compress(json.dumps(data, separators=(",", ":")).encode(), 6, mtime=0)),
    )


def _sections(contents: Contents) -> dict[str, str]:
    """Return the elements of the page that differ from level to level, by their ids."""
    kinds = possible_kinds(contents)
    network = "".join(_figure(contents, kind) for kind in kinds if kind in _NETWORK_PLOTS)
    charts = "".join(_figure(contents, kind) for kind in kinds if kind not in _NETWORK_PLOTS)
    return {
        "summary": f'<dl id="summary">{_terms(contents.summary)}</dl>',
        "figures": f'<div id="figures">{network}<div id="charts">{charts}</div></div>',
        "limits": f'<p id="limits" class="muted">{_limits(contents)}</p>',
    }


def _level_link(number: int, level: Contents, default: int) -> str:
    count, remark = level.aggregates.size_counts.sum(), " (default)" if number == default else ""
    communities = "1 community" if count == 1 else f"{count:,} communities"
    return f'<a href="#level={number}">Level {number}{remark}<small>{communities}</small></a>'


def _asset(name: str) -> str:
    """Return the text of a file that ships in this package."""
    return resources.files("lpa_spark.tools.report").joinpath(name).read_text(encoding="utf-8")


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _terms(pairs: Iterable[tuple[str, Any]]) -> str:
    """Return names and values as the items of an HTML description list."""
    return "".join(f"<div><dt>{escape(name)}</dt><dd>{escape(str(text))}</dd></div>" for name, text in pairs)


def _figure(contents: Contents, kind: str) -> str:
    """Return one plot as an HTML figure, with its title and caption."""
    svg = image(draw(contents, kind), "svg").decode()
    return (
        f'<figure id="{kind}" class="card"><h2>{KINDS[kind].title}</h2>{svg[svg.index("<svg") :]}'
        f"<figcaption>{escape(_caption(contents, kind))}</figcaption></figure>"
    )


def _caption(contents: Contents, kind: str) -> str:
    aggregates = contents.aggregates
    if kind == "map":
        shown, count = len(aggregates.links), aggregates.size_counts.sum()
        which = f"The {shown} largest of {count:,} communities" if shown < count else "Every community"
        unit = "shared vertices" if contents.graph is None else "edges"
        return (
            f"{which}. Area shows size, though the smallest are enlarged, and the text names members. "
            f"Lines are each one's strongest links, by {unit}. Click a disc to open it."
        )
    if kind == "sweep":
        sweep = contents.run["sweep"]
        return f"This cover is the best run at {sweep['parameter']} = {sweep['chosen']:g}."
    return {
        "graph": "Colour shows the community, and size the degree. A vertex in several communities is a pie, "
        "divided by strength. Click a vertex to open it.",
        "sizes": "Each bin is twice as wide as the one before.",
        "bridges": "Click a bar to open its vertex.",
        "convergence": f"Why the run stopped: {contents.run.get('stop_reason')}.",
    }[kind]


def _limits(contents: Contents) -> str:
    """Return the notice for a cover that is too large to list whole, or else nothing."""
    if contents.aggregates.complete:
        return ""
    return (
        "This cover is too large to list whole. The plots count all of it, but the lists and the search "
        f"have only the {len(contents.names):,} vertices with the most memberships, "
        f"of {contents.aggregates.vertex_counts.sum():,}."
    )


def _data(contents: Contents, coarser: Contents | None) -> dict[str, Any]:
    """Return the cover for the page's script. Names and ids go as text: JavaScript rounds long integers."""
    rows, sizes, table = contents.memberships, contents.aggregates.sizes, contents.aggregates.table
    return {
        "names": list(map(str, contents.names)),
        "degrees": None if contents.graph is None else contents.degrees.tolist(),
        "counts": contents.counts.tolist(),
        "communities": rows["community"].tolist(),
        "strengths": rows["strength"].round(2).tolist(),
        "ids": list(map(str, sizes.index)),
        "sizes": sizes.tolist(),
        "titles": [", ".join(names) for names in contents.titles],
        "figures": {name.replace("_", " "): _numbers(table[name]) for name in _FIGURES if name in table},
        "parents": coarser.aggregates.sizes.index.get_indexer(table["parent"]).tolist() if coarser else [],
    }


def _numbers(column: pd.Series) -> list[float | None]:
    """Return a column for JSON, which has no NaN or infinity. Fractions keep the digits that are shown."""
    return [None if not isfinite(x) else int(x) if x == int(x) else float(f"{x:.4g}") for x in column]
