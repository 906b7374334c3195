"""This builds the graph as blocks, with one shuffle of the edges. `blocks.block` is the executors' side."""

from functools import partial

from pyspark.sql import DataFrame

from lpa_spark.core.refusals import colliding_keys, infinite_sum
from lpa_spark.core.statistics import GraphStatistics
from lpa_spark.engines.spark.blocks import block, driver
from lpa_spark.engines.spark.blocks.partitioning import Partitioning
from lpa_spark.engines.spark.blocks.task import MESSAGE_SCHEMA
from lpa_spark.engines.spark.graph import Graph
from lpa_spark.engines.spark.io.read import SparkEdgeList
from lpa_spark.engines.spark.runtime.workspace import Workspace

_MOST_ARCS_PER_BLOCK = 8_000_000
"""Larger blocks need fewer messages, but building one takes an executor's Python about 100 bytes an arc."""
_MOST_ENTRIES_PER_BLOCK = 100_000_000
"""A block's messages are one Arrow array, which cannot pass 2 GB, and an entry takes up to about 20 bytes."""


def build_graph(
    workspace: Workspace,
    listed: SparkEdgeList,
    count_directions: bool,
    direction: str | None,
    longest_list: int,
) -> Graph:
    """Send each end of an edge to its block, and let the blocks merge their repeated edges."""
    weighted = "weight" in listed.edges.columns and not count_directions
    rows = listed.edges.count() if listed.rows is None else listed.rows
    ends = 2 * rows + listed.count_vertices()
    least_blocks = max(ends / _MOST_ARCS_PER_BLOCK, ends * longest_list / _MOST_ENTRIES_PER_BLOCK)
    workspace.ask_for_partitions(least_blocks, ends / 2)
    partitioning = Partitioning(workspace, least_blocks)
    send = partial(block.send_ends, partitioning.numbers)
    messages = _listed_rows(listed, weighted, direction is not None).mapInArrow(send, MESSAGE_SCHEMA)
    built = driver.relay(partitioning, messages, block.build, count_directions, direction)
    built = workspace.local_checkpoint(built, joins=False)

    reports: list[block.BlockReport] = driver.collect(built)
    for report in reports:
        if report.colliding_names:
            raise colliding_keys(report.colliding_names)
    heaviest = max((report.heaviest for report in reports), default=0) or 1.0
    if heaviest == float("inf"):
        raise infinite_sum()
    counts = block.BlockReport._fields[:5]
    vertices, linked, arcs, loops, zeros = (sum(getattr(each, name) for each in reports) for name in counts)
    edges, loops, zeros, weighted = arcs // 2, loops // 2, zeros // 2, weighted or count_directions
    statistics = GraphStatistics(vertices, edges, weighted, loops, rows - loops - zeros - edges, zeros)

    blocks = driver.Blocks(workspace, partitioning, built)
    names = workspace.local_checkpoint(driver.on_topic(built, block.VERTICES), eager=True, joins=False)
    workspace.release(built)
    name, weight = dict(listed.edges.dtypes)["src"], ", weight double" * weighted
    graph = Graph(
        driver.to_rows(names, block.VERTICES, f"id long, name {name}, columns int, mode int"),
        blocks.superstep(None, block.list_edges, schema=f"src long, dst long{weight}"),
        statistics,
        linked,
        heaviest,
        listed.has_modes,
        listed.objects,
    )
    graph.blocks, graph.vertex_messages = blocks, names
    if direction is not None:
        graph.directed = blocks.superstep(None, block.list_label_arcs, schema=f"id long, sender long{weight}")
    return graph


def _listed_rows(listed: SparkEdgeList, weighted: bool, directed: bool) -> DataFrame:
    """Return the rows for `block.send_ends`, in which a listed vertex stands as a loop with a `mode`."""
    two_way = "two_way" if "two_way" in listed.edges.columns else str(listed.directed is False)
    edges = listed.edges.selectExpr(
        "src", "dst", *["weight"] * weighted, *[f"{two_way} AS two_way"] * directed
    )
    if listed.vertices is None:
        return edges
    mode = "tinyint(mode)" if listed.has_modes else "0Y"
    vertices = listed.vertices.selectExpr("id", "id", *["0D"] * weighted, *["false"] * directed, mode)
    return edges.selectExpr("*", "-1Y AS mode").union(vertices)
