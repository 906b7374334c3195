"""This module reads any source of edges into a CSR graph."""

from lpa_spark.core.direction import direction_notes, resolve_direction
from lpa_spark.core.graph import Graph, build_graph
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.plausibility import warn_of_lookalikes, warn_of_unlikely_graph
from lpa_spark.formats.read import read_edges
from lpa_spark.formats.summary import find_lookalikes


def load_graph(
    source: object,
    options: ReadOptions | None = None,
    *,
    count_directions: bool = False,
    direction: str | None = None,
) -> Graph:
    """Read any source of edges. See `build_graph` for the keywords.

    A Graph passes through as it was built, so that it can be read once and used often.
    """
    if isinstance(source, Graph):
        return source
    edges = read_edges(source, options or ReadOptions())
    direction = resolve_direction(direction, edges.directed)
    graph = build_graph(
        edges, count_directions=count_directions, direction=direction, consume=edges is not source
    )
    graph.statistics.report(direction_notes(edges.notes, direction, edges.directed))
    warn_of_unlikely_graph(graph.statistics, int((graph.columns != 0).sum()), edges.notes)
    warn_of_lookalikes(find_lookalikes(edges.names))
    return graph
