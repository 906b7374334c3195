"""Shows a result: as one HTML page that works offline, or plot by plot."""

from typing import TYPE_CHECKING, Any

from lpa_spark.report.gather import gather

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["plot", "render"]


def render(result: Any, graph: Any = None, **options: Any) -> str:
    """The HTML of the report on a result, an output folder, or any cover that `score` takes.

    `graph` is any source of edges, and `options` say how to read it. By default it is the result's own graph,
    if that is still in memory or at the path that the run recorded.

    >>> pathlib.Path("report.html").write_text(render(result), encoding="utf-8")
    """
    from lpa_spark.report.page import page

    return page(gather(result, graph, options))


def plot(result: Any, graph: Any = None, *, kind: str | None = None, **options: Any) -> "Figure":
    """One of the report's plots as a matplotlib figure. The other arguments are those of `render`.

    `kind` is graph, map, sizes, bridges, convergence or sweep. By default a small graph is drawn whole, and
    a large one as a map of its communities.

    >>> plot(lpa_spark.copra(networkx.les_miserables_graph(), v=4)).savefig("lesmis.png")
    """
    from lpa_spark.report.plots import draw

    return draw(gather(result, graph, options), kind)
