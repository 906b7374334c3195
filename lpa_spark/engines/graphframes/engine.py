"""A whole run on Spark: read, propagate, post-process."""

from collections.abc import Sequence
from typing import Any

import pyarrow as pa
from graphframes import GraphFrame
from pyspark.sql import DataFrame, SparkSession

from lpa_spark.engines.facts import Cover, Outcome
from lpa_spark.engines.graphframes.failures import SPARK_ERRORS, lost_a_cut
from lpa_spark.engines.graphframes.graph import Graph, load_graph
from lpa_spark.engines.graphframes.loop import Rule, propagate
from lpa_spark.engines.graphframes.postprocess import memberships_of
from lpa_spark.engines.graphframes.previous import Previous
from lpa_spark.engines.graphframes.session import spark_session
from lpa_spark.engines.graphframes.workspace import Workspace
from lpa_spark.engines.memory import engine as memory
from lpa_spark.errors import InputError
from lpa_spark.formats.columns import choose_columns
from lpa_spark.formats.tables import data_columns
from lpa_spark.job import Job, part_of
from lpa_spark.progress import Progress, log
from lpa_spark.result import is_spark

DRAWN_EDGE_LIMIT = 10_000_000
"""The largest graph that is collected to the driver for a report or a GEXF or GraphML file."""

_ATTEMPTS = 4


def run(source: Any, job: Job, progress: Progress, drawings: Sequence[str] = ()) -> Outcome:
    """If both copies of some state are lost with their executors, go on from the last checkpoint."""
    for attempt in range(_ATTEMPTS - 1):
        try:
            return _attempt(source, job, progress, drawings, resume=job.run.resume or attempt > 0)
        except SPARK_ERRORS as error:
            if not lost_a_cut(error):
                raise
            log.warning("executors were lost with the run's state; going back to the last checkpoint, if any")
            progress.restart()
    return _attempt(source, job, progress, drawings, resume=True)


def _attempt(source: Any, job: Job, progress: Progress, drawings: Sequence[str], resume: bool) -> Outcome:
    options = job.algorithm
    with Workspace(session_of(source), job.run) as workspace:
        with progress.timing("read"):
            graph = load_graph(workspace, source, job.read, count_directions=options.counts_directions)
            local = _collected_for(drawings, graph)
            previous = None if job.run.previous is None else Previous(workspace, graph, job.run.previous)
        start = previous and previous.start()
        rule: Rule = part_of(__package__, options.name, "Rule")(workspace, graph, options, progress, start)
        with progress.timing("propagate"):
            checkpoints = propagate(rule, resume)
        with progress.timing("postprocess"):
            covers = [Cover(*memberships_of(rule, labelling)) for labelling in rule.labellings()]
            covers = list(map(previous.continued, covers)) if previous else covers
        for cover in covers:
            cover.memberships = _as_given(workspace.hand_over(cover.memberships), source, job)
    outcome = Outcome(graph.facts, covers, local, graph.objects)
    if checkpoints is not None:
        outcome.finish = checkpoints.clear
    return outcome


def run_on_driver(source: Any, job: Job, progress: Progress) -> Outcome:
    """For a caller who asks for the memory engine on a graph that is in Spark."""
    spark = session_of(source)
    with Workspace(spark, job.run) as workspace, progress.timing("read"):
        graph = load_graph(workspace, source, job.read, count_directions=job.algorithm.counts_directions)
        local = graph.collect()
    outcome = memory.run(local, job, progress)
    for cover in outcome.covers:
        cover.memberships = _as_given(
            spark.createDataFrame(pa.Table.from_pandas(cover.memberships)), source, job
        )
    return outcome


def session_of(source: Any) -> SparkSession:
    if not is_spark(source):
        return spark_session()
    return (source.edges if isinstance(source, GraphFrame) else source).sparkSession


def _collected_for(drawings: Sequence[str], graph: Graph) -> Any:
    """A report can do without the graph, but a graph file cannot."""
    if graph.facts.edges <= DRAWN_EDGE_LIMIT:
        return graph.collect() if drawings else None
    for kind in set(drawings) - {"report"}:
        raise InputError(f"--export {kind} is written by the driver, for up to {DRAWN_EDGE_LIMIT:,} edges")
    return None


def _as_given(memberships: DataFrame, source: Any, job: Job) -> DataFrame:
    """The reader widens integers to longs. A caller's DataFrame gets its own type back."""
    if not is_spark(source) or job.read.vertices is not None or memberships.dtypes[0][1] != "bigint":
        return memberships
    if isinstance(source, GraphFrame):
        kinds = {
            source.vertices.select("id").dtypes[0][1],
            *dict(source.edges.select("src", "dst").dtypes).values(),
        }
    else:
        names = data_columns(source.columns)
        ends = choose_columns(names, job.read, "the DataFrame").used[:2]
        kinds = {dict(source.dtypes)[names[end]] for end in ends}
    if len(kinds) > 1 or not kinds <= {"tinyint", "smallint", "int"}:
        return memberships
    return memberships.withColumn("vertex", memberships["vertex"].cast(kinds.pop()))
