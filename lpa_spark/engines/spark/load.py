"""This reads any source into Spark, and builds its graph as blocks if the executors can run them."""

from typing import Any

from lpa_spark.core import graph as csr
from lpa_spark.core.direction import direction_notes, resolve_direction
from lpa_spark.core.progress import log
from lpa_spark.engines.spark.blocks import block
from lpa_spark.engines.spark.blocks import building as in_blocks
from lpa_spark.engines.spark.graph import Graph
from lpa_spark.engines.spark.graphframes import graph as in_jvm
from lpa_spark.engines.spark.io.read import read_edges
from lpa_spark.engines.spark.io.read_warnings import find_lookalikes
from lpa_spark.engines.spark.runtime.executors import ship_package
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.errors import SetupError
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.plausibility import warn_of_lookalikes, warn_of_unlikely_graph


def load_graph(
    workspace: Workspace,
    source: Any,
    options: ReadOptions | None = None,
    *,
    count_directions: bool = False,
    direction: str | None = None,
    longest_list: int | None = None,
) -> Graph:
    """Read any source into Spark. The first two keywords are those of `core.graph.build_graph`.

    A graph for rounds needs `longest_list`, the algorithm's, to size its blocks. Any other gets no blocks.
    """
    if isinstance(source, csr.Graph):
        source = source.edge_list()
    listed = read_edges(workspace.spark, source, options or ReadOptions(), workspace.options.broadcast_limit)
    try:
        direction = resolve_direction(direction, listed.directed)
        if listed.rows is not None:  # Python is then started on no more cores than the graph can use.
            workspace.ask_for_partitions(1, listed.rows)
        if longest_list is not None and blocks_can_run(workspace):
            graph = in_blocks.build_graph(workspace, listed, count_directions, direction, longest_list)
        else:
            graph = in_jvm.build_graph(workspace, listed, count_directions, direction)
    finally:
        listed.release()
    graph.statistics.report(direction_notes(listed.notes, direction, listed.directed))
    warn_of_unlikely_graph(graph.statistics, graph.linked_vertices, listed.notes)
    warn_of_lookalikes(find_lookalikes(graph.vertices.select("name")))
    return graph


def blocks_can_run(workspace: Workspace) -> bool:
    """Return whether the options allow blocks and the executors' Python can run the kernels."""
    if workspace.options.spark_rounds == "jvm":
        return False
    try:
        ship_package(workspace.spark, block.__name__, workspace.partitions)
    except SetupError as error:
        if workspace.options.spark_rounds == "blocks":
            raise
        log.info(f"the rounds run in the JVM alone, which is slower, because {error}")
        return False
    return True
