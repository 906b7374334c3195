"""A run on Spark reads the graph, propagates labels, and turns the labels into communities."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession

from lpa_spark.core import graph as csr
from lpa_spark.core.frames import is_spark
from lpa_spark.core.outcome import Outcome
from lpa_spark.core.progress import Progress
from lpa_spark.core.spelling import option_name, option_value
from lpa_spark.engines.continuity import EarlierResult
from lpa_spark.engines.spark.graph import SparkGraph
from lpa_spark.engines.spark.io.read_tables import choose_frame_columns
from lpa_spark.engines.spark.load import load_backend, load_graph
from lpa_spark.engines.spark.loop import propagate
from lpa_spark.engines.spark.postprocess.communities import build_cover
from lpa_spark.engines.spark.previous import SparkPrevious
from lpa_spark.engines.spark.recovery import watching_blocks, with_recovery
from lpa_spark.engines.spark.rules.registry import find_rule
from lpa_spark.engines.spark.runtime import compat
from lpa_spark.engines.spark.runtime.session import open_session
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.errors import InputError
from lpa_spark.formats.read import TABLE_PREFIX
from lpa_spark.planning.job import Job
from lpa_spark.planning.plan import Plan

COLLECTED_EDGE_LIMIT = 10_000_000
"""The largest graph that is collected to the driver for a report or a GEXF or GraphML file."""


def run(
    source: Any,
    job: Job,
    plan: Plan,
    progress: Progress,
    earlier: EarlierResult | None,
    graph_exports: Sequence[str] = (),
) -> tuple[Outcome[DataFrame], Plan]:
    """Run a job, and return what it found with the plan that it followed in the end."""
    if job.run.checkpoint_dir is not None and compat.is_connect(find_session(source)):
        raise InputError(
            f"{option_name('checkpoint_dir')} needs the cluster's file system, which Spark Connect does not "
            "offer. Leave it out, or run the job with spark-submit"
        )
    attempt = partial(
        _attempt, source=source, progress=progress, earlier=earlier, graph_exports=graph_exports
    )
    return with_recovery(attempt, job, plan)


def _attempt(
    job: Job,
    plan: Plan,
    *,
    source: Any,
    progress: Progress,
    earlier: EarlierResult | None,
    graph_exports: Sequence[str],
) -> tuple[Outcome[DataFrame], Plan]:
    progress.restart()
    if plan.fallback:
        progress.warn(f"{plan.fallback}, so the run goes on with a new plan")
    with Workspace(find_session(source), job.run) as workspace:
        with progress.timing("read"):
            backend, plan = load_backend(workspace, source, job, plan)
            plan.log()
            graph = backend.graph
            local = _collect_for_exports(graph_exports, graph)
            previous = None if earlier is None else SparkPrevious(workspace, graph, earlier)
        start = None if previous is None else previous.start()
        rule = find_rule(job.algorithm.name, plan)(backend, plan, job.algorithm, progress, start)
        with watching_blocks(job, plan):
            with progress.timing("propagate"):
                checkpoints = propagate(rule, job.run.resume)
            with progress.timing("postprocess"):
                labellings = list(rule.labellings())
            covers = [build_cover(rule, labelling) for labelling in labellings]
        if previous is not None:
            with progress.timing("postprocess"):
                covers = [previous.continued(cover) for cover in covers]
        for cover in covers:
            assert cover.summary is not None
            cover.summary = workspace.hand_over(cover.summary)
            cover.memberships = _restore_name_type(workspace.hand_over(cover.memberships), source, job)
    outcome = Outcome(graph.statistics, covers, local, graph.objects)
    if checkpoints is not None:
        outcome.finish = checkpoints.clear
    return outcome, plan


def collect_graph(source: Any, job: Job, **keywords: Any) -> csr.Graph:
    """Bring a graph that is in Spark to the driver for the memory engine. `load_graph` has the keywords."""
    with Workspace(find_session(source), job.run) as workspace:
        return load_graph(workspace, source, job.read, **keywords).collect()


def distribute(memberships: pd.DataFrame, source: Any, job: Job) -> DataFrame:
    """Return the memory engine's memberships as a DataFrame in the session that holds the graph."""
    rows = compat.from_arrow(find_session(source), pa.Table.from_pandas(memberships))
    return _restore_name_type(rows, source, job)


def find_session(source: Any) -> SparkSession:
    """Return the session that has the source, or else the active session or a new one."""
    if not is_spark(source):
        return open_session(tables=isinstance(source, str) and source.startswith(TABLE_PREFIX))
    return (source.edges if _is_graph_frame(source) else source).sparkSession


def _is_graph_frame(source: Any) -> bool:
    """Tell a GraphFrame from a DataFrame without importing graphframes, which may not be installed."""
    return not hasattr(type(source), "sparkSession")


def _collect_for_exports(graph_exports: Sequence[str], graph: SparkGraph) -> csr.Graph | None:
    """Collect the graph if an export needs it. A report can do without one that is too large."""
    if graph.statistics.edges <= COLLECTED_EDGE_LIMIT:
        return graph.collect() if graph_exports else None
    for kind in set(graph_exports) - {"report"}:
        limit = f"{COLLECTED_EDGE_LIMIT:,} edges"
        raise InputError(f"{option_value('export', kind)} is written by the driver, for up to {limit}")
    return None


def _restore_name_type(memberships: DataFrame, source: Any, job: Job) -> DataFrame:
    """Give the vertices the integer type of the caller's DataFrame, which the reader widened to long."""
    if not is_spark(source) or job.read.vertices is not None or memberships.dtypes[0][1] != "bigint":
        return memberships
    if _is_graph_frame(source):
        typed = source.vertices.select("id").dtypes + source.edges.select("src", "dst").dtypes
        kinds = {kind for _, kind in typed}
    else:
        used, _ = choose_frame_columns(source, job.read, "the DataFrame")
        kinds = {source.dtypes[end][1] for end in used[:2]}
    if len(kinds) > 1 or not kinds <= {"tinyint", "smallint", "int"}:
        return memberships
    return memberships.withColumn("vertex", memberships["vertex"].cast(kinds.pop()))
