"""This builds the graph as blocks, with one shuffle of the edges. `block` is the executors' side."""

from functools import partial
from typing import Any

from pyspark.sql import DataFrame

from lpa_spark.algorithms.base import Schedule
from lpa_spark.core.refusals import colliding_keys, infinite_sum
from lpa_spark.core.statistics import GraphStatistics
from lpa_spark.engines.spark.backend import SparkLabelling
from lpa_spark.engines.spark.blocks import block, community_tasks, driver, lists
from lpa_spark.engines.spark.blocks.communities import BlockCommunities
from lpa_spark.engines.spark.blocks.partitioning import Partitioning
from lpa_spark.engines.spark.blocks.propagation import BlockPropagation
from lpa_spark.engines.spark.blocks.task import MESSAGE_SCHEMA
from lpa_spark.engines.spark.entries import as_entries
from lpa_spark.engines.spark.graph import SparkGraph
from lpa_spark.engines.spark.io.read import SparkEdgeList
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.planning.plan import Plan


class BlockBackend:
    """This keeps the graph in blocks. The DataFrames of its `graph` are views of those."""

    def __init__(
        self,
        workspace: Workspace,
        listed: SparkEdgeList,
        plan: Plan,
        *,
        count_directions: bool,
        direction: str | None,
    ) -> None:
        """Send each end of an edge to its block, and let the blocks merge their repeated edges."""
        assert plan.blocks is not None and listed.rows is not None
        has_weights = "weight" in listed.edges.columns and not count_directions
        partitioning = Partitioning(workspace, plan.blocks)
        rows = _listed_rows(listed, weighted=has_weights, directed=direction is not None)
        messages = rows.mapInArrow(partial(block.send_ends, partitioning.numbers), MESSAGE_SCHEMA)
        built = driver.relay(partitioning, messages, block.build, count_directions, direction)
        built = workspace.local_checkpoint(built, joins=False)
        reports: list[block.BlockReport] = driver.collect(built)
        _refuse_faults(reports)

        self.workspace = workspace
        self.blocks = driver.Blocks(workspace, partitioning, built)
        names = driver.on_topic(built, block.VERTICES)
        self._vertex_messages = workspace.local_checkpoint(names, eager=True, joins=False)
        workspace.release(built)

        statistics = _add_up(reports, listed.rows, weighted=has_weights or count_directions)
        weight = ", weight double" if statistics.weighted else ""
        vertex_schema = f"id long, name {dict(listed.edges.dtypes)['src']}, columns int, mode int"
        self.graph = SparkGraph(
            vertices=driver.to_rows(self._vertex_messages, block.VERTICES, vertex_schema),
            edges=self.blocks.superstep(None, block.list_edges, schema=f"src long, dst long{weight}"),
            statistics=statistics,
            linked_vertices=sum(report.linked_vertices for report in reports),
            heaviest=max((report.heaviest for report in reports), default=0) or 1.0,
            declares_modes=listed.has_modes,
            objects=listed.objects,
        )
        if direction is not None:
            arc_schema = f"id long, sender long{weight}"
            self.graph.directed = self.blocks.superstep(None, block.list_label_arcs, schema=arc_schema)

    def propagation(
        self, plan: Plan, schedule: Schedule[Any, Any], modes: DataFrame | None
    ) -> BlockPropagation:
        return BlockPropagation(self.workspace, self.blocks, schedule, modes, self.graph.statistics.vertices)

    def communities(self, labelling: SparkLabelling) -> BlockCommunities:
        messages = labelling.messages
        if messages is None:
            entries = self.blocks.to_messages(as_entries(labelling.rows), lists.ENTRIES)
            sent = self.blocks.superstep(entries, community_tasks.start)
            messages = self.workspace.local_checkpoint(sent, joins=False)
        return self.communities_in(messages)

    def communities_in(self, messages: DataFrame) -> BlockCommunities:
        """Take each label in the lists that the blocks have sent as a community."""
        return BlockCommunities(self.workspace, self.graph, self.blocks, self._vertex_messages, messages)


def _listed_rows(listed: SparkEdgeList, *, weighted: bool, directed: bool) -> DataFrame:
    """Return the rows for `block.send_ends`, in which a listed vertex stands as a loop with a `mode`."""
    of_edges, of_vertices = ["src", "dst"], ["id AS src", "id AS dst"]
    if weighted:
        of_edges.append("weight")
        of_vertices.append("0D AS weight")
    if directed:
        of_edges.append(f"{listed.two_way} AS two_way")
        of_vertices.append("false AS two_way")
    if listed.vertices is None:
        return listed.edges.selectExpr(*of_edges)
    mode = "tinyint(mode)" if listed.has_modes else "0Y"
    vertices = listed.vertices.selectExpr(*of_vertices, f"{mode} AS mode")
    return listed.edges.selectExpr(*of_edges, "-1Y AS mode").union(vertices)


def _refuse_faults(reports: list[block.BlockReport]) -> None:
    for report in reports:
        if report.colliding_names:
            raise colliding_keys(report.colliding_names)
    if any(report.heaviest == float("inf") for report in reports):
        raise infinite_sum()


def _add_up(reports: list[block.BlockReport], rows: int, *, weighted: bool) -> GraphStatistics:
    """Return the graph's statistics. The blocks have counted each listed row at both of its ends."""
    edges = sum(report.arcs for report in reports) // 2
    loops = sum(report.loops for report in reports) // 2
    zeros = sum(report.zero_weights for report in reports) // 2
    vertices = sum(report.vertices for report in reports)
    return GraphStatistics(
        vertices=vertices,
        edges=edges,
        weighted=weighted,
        self_loops=loops,
        repeated_edges=rows - loops - zeros - edges,
        zero_weights=zeros,
    )
