"""This module reads any source into Spark, and builds its graph on the backend that the plan chooses."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

from lpa_spark.core import graph as csr
from lpa_spark.core.direction import direction_notes, resolve_direction
from lpa_spark.engines.spark.backend import Backend
from lpa_spark.engines.spark.blocks import block
from lpa_spark.engines.spark.blocks.backend import BlockBackend
from lpa_spark.engines.spark.graph import SparkGraph
from lpa_spark.engines.spark.graphframes.backend import GraphFramesBackend
from lpa_spark.engines.spark.graphframes.graph import build_graph
from lpa_spark.engines.spark.io.read import SparkEdgeList, read_edges
from lpa_spark.engines.spark.io.read_warnings import find_lookalikes
from lpa_spark.engines.spark.recovery import watching_blocks
from lpa_spark.engines.spark.runtime import compat, jar
from lpa_spark.engines.spark.runtime.executors import ship_package
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.errors import SetupError
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.plausibility import warn_of_lookalikes, warn_of_unlikely_graph
from lpa_spark.planning.job import Job
from lpa_spark.planning.plan import Plan, Size, count_partitions, plan_backend, plan_graph


@dataclass(frozen=True)
class SparkCluster:
    """This answers a plan's questions about the cluster behind a workspace."""

    workspace: Workspace

    @cached_property
    def cores(self) -> int:
        return self.workspace.cores

    @property
    def fixed_partitions(self) -> int | None:
        return self.workspace.fixed_partitions

    @property
    def is_connect(self) -> bool:
        return compat.is_connect(self.workspace.spark)

    def graphframes_problem(self) -> str | None:
        return jar.graphframes_problem(self.workspace.spark)

    def blocks_problem(self, tasks: int) -> str | None:
        try:
            ship_package(self.workspace.spark, block.__name__, tasks)
        except SetupError as error:
            return str(error)
        return None


def load_backend(workspace: Workspace, source: object, job: Job, plan: Plan) -> tuple[Backend, Plan]:
    """Read a job's graph, and return the backend that holds it and the finished plan."""
    keywords = job.algorithm.graph_keywords
    with _listed_edges(workspace, source, job.read) as listed:
        direction = resolve_direction(keywords["direction"], listed.directed)
        count_directions = keywords.get("count_directions", False)
        plan = plan_backend(plan, job, _size(listed), SparkCluster(workspace))
        assert plan.partitions is not None
        workspace.use_partitions(plan.partitions)
        make_backend = BlockBackend if plan.backend == "blocks" else GraphFramesBackend
        with watching_blocks(job, plan):
            backend: Backend = make_backend(
                workspace, listed, plan, count_directions=count_directions, direction=direction
            )
    _report(backend.graph, listed, direction)
    statistics = backend.graph.statistics
    return backend, plan_graph(plan, job, Size(statistics.edges, statistics.vertices))


def load_graph(
    workspace: Workspace,
    source: object,
    options: ReadOptions | None = None,
    *,
    count_directions: bool = False,
    direction: str | None = None,
) -> SparkGraph:
    """Read a graph on which no rounds will run. The keywords are those of `core.graph.build_graph`."""
    with _listed_edges(workspace, source, options or ReadOptions()) as listed:
        direction = resolve_direction(direction, listed.directed)
        workspace.use_partitions(count_partitions(_size(listed), SparkCluster(workspace)))
        graph = build_graph(workspace, listed, count_directions=count_directions, direction=direction)
    _report(graph, listed, direction)
    return graph


@contextmanager
def _listed_edges(workspace: Workspace, source: object, options: ReadOptions) -> Iterator[SparkEdgeList]:
    """Read and count the rows, and keep them cached until the `with` statement ends."""
    if isinstance(source, csr.Graph):
        source = source.edge_list()
    listed = read_edges(workspace.spark, source, options, workspace.options.broadcast_limit)
    try:
        yield listed if listed.rows is not None else replace(listed, rows=listed.edges.count())
    finally:
        listed.release()


def _size(listed: SparkEdgeList) -> Size:
    assert listed.rows is not None
    return Size(edges=listed.rows, vertices=listed.count_vertices())


def _report(graph: SparkGraph, listed: SparkEdgeList, direction: str | None) -> None:
    """Log what was read, and warn if it is unlikely to be the graph that was meant."""
    graph.statistics.report(direction_notes(listed.notes, direction, listed.directed))
    warn_of_unlikely_graph(graph.statistics, graph.linked_vertices, listed.notes)
    warn_of_lookalikes(find_lookalikes(graph.vertices.select("name")))
