"""This module lists the kinds of plot, tells which of them a cover allows, and makes their images."""

import io
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import matplotlib

from lpa_spark.errors import InputError
from lpa_spark.tools.report import charts, networks
from lpa_spark.tools.report.contents import Contents
from lpa_spark.tools.report.style import Plot

DRAWN_VERTICES, DRAWN_EDGES = 400, 10_000
_SMALL_GRAPH = f"a graph of up to {DRAWN_VERTICES} vertices and {DRAWN_EDGES:,} edges"


class Kind(NamedTuple):
    """This describes one kind of plot. `needs` says in words what `possible` tests."""

    title: str
    draw: Callable[[Contents], Plot]
    possible: Callable[[Contents], bool]
    needs: str


def _is_small(contents: Contents) -> bool:
    graph = contents.graph
    return graph is not None and graph.n <= DRAWN_VERTICES and graph.m <= DRAWN_EDGES


def _has_communities(contents: Contents) -> bool:
    return not contents.aggregates.sizes.empty


def _overlaps(contents: Contents) -> bool:
    return bool((contents.counts > 1).any())


def _has_rounds(contents: Contents) -> bool:
    return bool(contents.run.get("history"))


KINDS = {
    "graph": Kind("The graph", networks.graph, _is_small, _SMALL_GRAPH),
    "map": Kind("Map of communities", networks.community_map, _has_communities, "a community"),
    "sizes": Kind("Community sizes", charts.sizes, _has_communities, "a community"),
    "bridges": Kind(
        "Vertices that bridge most communities", charts.bridges, _overlaps, "a vertex in several communities"
    ),
    "convergence": Kind("Convergence", charts.convergence, _has_rounds, "the rounds of a run"),
    "sweep": Kind("Sweep", charts.sweep, lambda contents: "sweep" in contents.run, "the result of a sweep"),
}


def possible_kinds(contents: Contents) -> list[str]:
    """Return the kinds of plot in this report. A graph that is drawn whole needs no map."""
    kinds = [name for name, kind in KINDS.items() if kind.possible(contents)]
    return [name for name in kinds if name != "map" or "graph" not in kinds]


def draw(contents: Contents, kind: str | None) -> Plot:
    """Draw one kind of plot: by default the graph if it is small, and otherwise the map."""
    kind = kind or ("graph" if _is_small(contents) else "map")
    if kind not in KINDS:
        raise InputError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}")
    if not KINDS[kind].possible(contents):
        raise InputError(f"the {kind} plot needs {KINDS[kind].needs}")
    return KINDS[kind].draw(contents)


def image(figure: Plot, file_format: str) -> bytes:
    """Return a PNG or SVG with no date or random id in it. An SVG keeps its text as text."""
    file = io.BytesIO()
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "lpa-spark"}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        if file_format == "svg":
            warnings.filterwarnings("ignore", "Glyph .* missing from")
        unsigned = dict.fromkeys(["Date", "Creator", "Format", "Type"])
        figure.savefig(file, format=file_format, dpi=150, metadata=unsigned)
    return file.getvalue()
