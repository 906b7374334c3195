"""This package shows a result: as one HTML page that works offline, or plot by plot."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, Unpack

from lpa_spark.formats.options import ReadOptions
from lpa_spark.results.result import Result
from lpa_spark.running.keywords import GraphSource, Path, ReadKeywords, Table, public
from lpa_spark.tools.report.gather import gather

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["plot", "render"]

_Cover: TypeAlias = "Result | Path | Table | Iterable[Iterable[Any]]"


@public(ReadOptions)
def render(result: _Cover, graph: "GraphSource | None" = None, **options: Unpack[ReadKeywords]) -> str:
    """Return the report on a cover, as one HTML page that needs no other file.

    Parameters
    ----------
    result : Result, path, DataFrame or list of lists
        A result, an output folder, or any other cover that `lpa_spark.score` takes.
    graph : path, DataFrame, GraphFrame, NetworkX graph or sparse matrix, optional
        By default this is the result's own graph, if that is still in memory or at the path that the run
        recorded. Without a graph, the page shows what the cover alone can tell.

    Returns
    -------
    str
        The page. Save it as UTF-8.

    Raises
    ------
    InputError
        If the cover or the graph cannot be read, or they have no vertex in common.

    Examples
    --------
    >>> import pathlib
    >>> from lpa_spark.report import render
    >>> page = render([["Ann", "Bob", "Cy"], ["Cy", "Di"]])
    >>> page.splitlines()[0]
    '<!doctype html>'
    >>> _ = pathlib.Path("report.html").write_text(page, encoding="utf-8")
    """
    from lpa_spark.tools.report.page import page

    return page(gather(result, graph, options))


@public(ReadOptions)
def plot(
    result: _Cover,
    graph: "GraphSource | None" = None,
    *,
    kind: Literal["graph", "map", "sizes", "bridges", "convergence", "sweep"] | None = None,
    **options: Unpack[ReadKeywords],
) -> "Figure":
    """Draw one of the report's plots.

    Parameters
    ----------
    result : Result, path, DataFrame or list of lists
        A result, an output folder, or any other cover that `lpa_spark.score` takes.
    graph : path, DataFrame, GraphFrame, NetworkX graph or sparse matrix, optional
        The graph, as for `render`.
    kind : {"graph", "map", "sizes", "bridges", "convergence", "sweep"}, optional
        By default a small graph is drawn whole, and a large one as a map of its communities.

    Returns
    -------
    matplotlib.figure.Figure
        The plot. A notebook displays it, and its `savefig` writes it to a file.

    Raises
    ------
    InputError
        If the cover or the graph cannot be read, or lacks what this kind of plot shows.

    Examples
    --------
    >>> from lpa_spark.report import plot
    >>> figure = plot([["Ann", "Bob", "Cy"], ["Cy", "Di"]], kind="bridges")
    >>> [label.get_text() for label in figure.axes[0].get_yticklabels()]
    ['Cy']
    >>> figure.savefig("bridges.png")
    """
    from lpa_spark.tools.report.plots import draw

    return draw(gather(result, graph, options), kind)
