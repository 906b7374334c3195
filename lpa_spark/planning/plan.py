"""This module decides how a job will run. No choice here changes a cover.

A plan is made in three steps, as the facts become known:

    plan_engine    from the kind of input and the size of its files
    plan_backend   on Spark, from the number of rows, the cores, and what the executors can run
    plan_graph     on Spark, from the vertices and edges that those rows turned out to hold
"""

import math
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, NamedTuple, Protocol, Self

from lpa_spark.algorithms.detect import schedule as detect_schedule
from lpa_spark.algorithms.detect.options import DetectOptions
from lpa_spark.core.frames import is_spark
from lpa_spark.core.progress import log
from lpa_spark.core.spelling import option_name, option_value
from lpa_spark.errors import InputError, SetupError
from lpa_spark.formats.read import TABLE_PREFIX, estimate_memory
from lpa_spark.formats.source.limits import memory_budget
from lpa_spark.planning.job import Job
from lpa_spark.storage.files import is_local

OVER_GRAPHFRAMES = ("copra", "lpa")
"""These algorithms run over GraphFrames by default. The others prefer blocks at any size."""
MOST_EDGES_PER_CORE = 100_000
"""Up to this size, a job over GraphFrames takes little longer than in blocks, and needs no Python."""
EDGES_FOR_ANOTHER_CORE = 50_000
"""With fewer edges than this, one more task would cost more to start than to run."""
MOST_ARCS_PER_PARTITION = 2_500_000
"""Over GraphFrames, a task keeps the sums of all its arcs in one hash table."""
MOST_ARCS_PER_BLOCK = 8_000_000
"""Larger blocks need fewer messages, but building one takes an executor's Python about 100 bytes an arc."""
MOST_ENTRIES_PER_BLOCK = 100_000_000
"""A block's messages are one Arrow array, which cannot pass 2 GB, and an entry takes up to about 20 bytes."""

_AS_ASKED = "as asked"


@dataclass(frozen=True)
class Plan:
    """A plan says how a job runs, and why. It is logged, and stored in run.json."""

    engine: Literal["graphframes", "memory"]
    backend: Literal["graphframes", "sql", "blocks"] | None = None
    """This holds the graph on Spark. `sql` takes the steps of `graphframes` with plain joins, and no jar."""
    rounds: Literal["graphframes", "sql", "blocks", "driver", "memory"] | None = None
    partitions: int | None = None
    blocks: int | None = None
    label_maps: Literal["broadcast", "shuffled"] | None = None
    """This says how the vertices' labels reach their edges, in rounds over GraphFrames or in SQL."""
    postprocess: Literal["driver", "executors", "memory"] | None = None
    fallback: str | None = None
    """If the backend is not the one that the job preferred, this says what was in the way."""
    reasons: Mapping[str, str] = field(default_factory=dict)

    def choose(self, reason: str, **choices: Any) -> Self:
        """Return the plan with more choices. The reason is kept under the name of the first."""
        return replace(self, **choices, reasons={**self.reasons, next(iter(choices)): reason})

    def describe(self) -> list[str]:
        """Return a line for each choice, with its reason."""
        return [f"{name}: {getattr(self, name)} ({reason})" for name, reason in self.reasons.items()]

    def log(self) -> None:
        """Log the plan. A fallback is a warning, since someone may want to mend its cause."""
        if self.fallback:
            message = f"falling back to {self.backend}, which changes no result, because {self.fallback}"
            log.warning(message, extra={"fallback": self.fallback})
        for line in self.describe():
            log.info(f"plan: {line}")

    def as_json(self) -> dict[str, Any]:
        return asdict(self)


class Size(NamedTuple):
    """This is the size of a graph, or of the rows that list one."""

    edges: int
    vertices: int


class Cluster(Protocol):
    """A plan asks Spark for these facts. The last two take seconds, so it asks only if it has to."""

    @property
    def cores(self) -> int: ...

    @property
    def fixed_partitions(self) -> int | None:
        """Return the number of shuffle partitions, if the user has set it."""

    @property
    def is_connect(self) -> bool: ...

    def graphframes_problem(self) -> str | None:
        """Load GraphFrames' jar, and return why it does not work, or None if it does."""

    def blocks_problem(self, tasks: int) -> str | None:
        """Start Python for so many tasks, and return why it cannot run blocks, or None if it can."""


def plan_engine(source: object, job: Job, spark_needed_for: str | None = None) -> Plan:
    """Choose the engine. For the memory engine, that is the whole plan."""
    if job.run.engine == "auto":
        spark_reason = spark_needed_for or _why_spark(source, job)
        on_spark, reason = spark_reason is not None, spark_reason or "the input is local and fits"
    else:
        on_spark, reason = job.run.engine == "graphframes", _AS_ASKED
    if not on_spark:
        return Plan("memory", rounds="memory", postprocess="memory", reasons={"engine": reason})
    if getattr(job.algorithm, "update", None) == "async":
        raise InputError(
            f"{option_value('update', 'async')} takes one vertex at a time, which Spark cannot; "
            f"use {option_value('update', 'waves')}"
        )
    return Plan("graphframes", reasons={"engine": reason})


def _why_spark(source: object, job: Job) -> str | None:
    """Return why the input needs Spark, or None if the memory engine can take it."""
    if is_spark(source):
        return "the graph is in Spark"
    if not isinstance(source, str | os.PathLike):
        return None
    path = os.fspath(source)
    if path.startswith(TABLE_PREFIX) or not is_local(path):
        return "the input is not on a local disk"
    if estimate_memory(path, job.read) > memory_budget():
        return "the graph may not fit in memory"
    return None


def plan_backend(plan: Plan, job: Job, listed: Size, cluster: Cluster) -> Plan:
    """Choose the backend and its partitions. If the plan has a `fallback`, blocks have failed already."""
    wants_blocks, reason = _prefers_blocks(job, listed, cluster.cores)
    if wants_blocks:
        problem = plan.fallback or cluster.blocks_problem(count_partitions(listed, cluster, least=1))
        if problem is None:
            return _divide_into_blocks(plan.choose(reason, backend="blocks"), job, listed, cluster)
        if job.run.spark_rounds == "blocks":
            raise SetupError(problem)
        plan, reason = replace(plan, fallback=problem), "blocks cannot run"

    if cluster.is_connect:
        plan = plan.choose(f"{reason}, and through Spark Connect GraphFrames needs a plugin", backend="sql")
    elif problem := cluster.graphframes_problem():
        fallback = "; and ".join(filter(None, [plan.fallback, problem]))
        plan = plan.choose(f"{reason}, but it goes without GraphFrames", backend="sql", fallback=fallback)
    else:
        plan = plan.choose(reason, backend="graphframes")
    return plan.choose(_why_partitions(listed, cluster), partitions=count_partitions(listed, cluster))


def can_do_without_blocks(job: Job) -> bool:
    """Return whether a new plan may take the job over GraphFrames, once blocks have failed."""
    return job.run.spark_rounds == "auto" and not isinstance(job.algorithm, DetectOptions)


def _prefers_blocks(job: Job, listed: Size, cores: int) -> tuple[bool, str]:
    """Return whether the job should take blocks if they can run, and the reason."""
    if job.run.spark_rounds != "auto":
        return job.run.spark_rounds == "blocks", _AS_ASKED
    if job.algorithm.name not in OVER_GRAPHFRAMES:
        return True, f"{job.algorithm.name} takes blocks by default"
    load = math.ceil(listed.edges / cores)
    if load > MOST_EDGES_PER_CORE:
        return True, f"{load:,} edges for each core is over GraphFrames' limit of {MOST_EDGES_PER_CORE:,}"
    return False, f"{load:,} edges for each core is within the limit of {MOST_EDGES_PER_CORE:,}"


def _divide_into_blocks(plan: Plan, job: Job, listed: Size, cluster: Cluster) -> Plan:
    """Take the fewest blocks that are small enough, with equally many on each partition."""
    ends = 2 * listed.edges + listed.vertices
    entries = ends * job.algorithm.longest_list
    least = max(ends / MOST_ARCS_PER_BLOCK, entries / MOST_ENTRIES_PER_BLOCK)
    partitions = count_partitions(listed, cluster, least)
    blocks = _round_up(least, multiple_of=partitions)
    return plan.choose(_why_partitions(listed, cluster), partitions=partitions, blocks=blocks)


def count_partitions(listed: Size, cluster: Cluster, least: float | None = None) -> int:
    """Return the user's number of partitions, or else a multiple of the cores that the graph can use.

    It is at least `least`, which by default is what DataFrames need for a graph of this size.
    """
    if least is None:
        least = 2 * listed.edges / MOST_ARCS_PER_PARTITION
    useful_cores = 1 + int((listed.edges + listed.vertices / 2) / EDGES_FOR_ANOTHER_CORE)
    return cluster.fixed_partitions or _round_up(least, multiple_of=min(cluster.cores, useful_cores))


def _round_up(number: float, multiple_of: int) -> int:
    return multiple_of * max(1, math.ceil(number / multiple_of))


def _why_partitions(listed: Size, cluster: Cluster) -> str:
    if cluster.fixed_partitions:
        return "as spark.sql.shuffle.partitions says"
    return f"for {listed.edges:,} listed edges on {cluster.cores} {'cores' if cluster.cores > 1 else 'core'}"


def plan_graph(plan: Plan, job: Job, graph: Size) -> Plan:
    """Choose where the rounds and the post-processing run, now that repeated edges are merged."""
    limit = job.run.broadcast_limit
    if isinstance(job.algorithm, DetectOptions):
        plan = _place_detect(plan, job, graph)
    else:
        plan = plan.choose("on the backend that holds the graph", rounds=plan.backend)

    if plan.rounds in ("graphframes", "sql"):
        if graph.vertices <= limit:
            plan = plan.choose("the vertices are within the broadcast limit", label_maps="broadcast")
        else:
            plan = plan.choose("the vertices are over the broadcast limit", label_maps="shuffled")

    rows = graph.edges + graph.vertices * job.algorithm.longest_list
    if rows > limit:
        return plan.choose("the edges and labels are over the broadcast limit", postprocess="executors")
    if plan.backend == "blocks" and plan.partitions != 1:
        return plan.choose("the blocks run the same kernels on more cores", postprocess="executors")
    return plan.choose("the edges and labels are within the broadcast limit", postprocess="driver")


def _place_detect(plan: Plan, job: Job, graph: Size) -> Plan:
    """`detect` gives a small graph hundreds of rounds, each of which is quicker than planning a Spark job."""
    small = detect_schedule.SMALL_EDGES
    if graph.edges == 0 or (graph.edges <= small and graph.vertices <= 2 * small):
        return plan.choose("the graph is small, so its rounds run on the driver", rounds="driver")
    if plan.backend == "blocks":
        return plan.choose("the graph is too large for the driver", rounds="blocks")
    problem = "detect needs Python on the executors for a large graph"
    if job.run.spark_rounds != "auto":
        raise InputError(f"{problem}: leave out {option_name('spark_rounds')}")
    raise SetupError(f"{problem}, but {plan.fallback}")
