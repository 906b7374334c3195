"""This module runs a job on the engine that its plan names, and describes what it found."""

import dataclasses
import os
from collections.abc import Callable, Sequence
from itertools import pairwise, starmap
from typing import Any

from lpa_spark.algorithms.detect.options import DetectOptions
from lpa_spark.core.frames import is_spark
from lpa_spark.core.outcome import FoundCover, Outcome
from lpa_spark.core.progress import Progress, log
from lpa_spark.engines.continuity import EarlierResult
from lpa_spark.engines.parents import find_parents
from lpa_spark.planning.job import Job, keeps_paths_local
from lpa_spark.planning.plan import Plan
from lpa_spark.results.data import ResultData
from lpa_spark.results.diagnosis import count_oscillating, cover_warnings, run_warnings
from lpa_spark.results.loading import load, load_with
from lpa_spark.results.result import Result, unwrap
from lpa_spark.running.given_covers import is_output_folder, read_previous, with_seeds_read
from lpa_spark.storage.files import file_uri
from lpa_spark.storage.output import FORMAT_VERSION
from lpa_spark.version import __version__


def find_communities(
    source: Any, job: Job, plan: Plan, *, graph_exports: Sequence[str] = ()
) -> tuple[list[Result], Callable[[], None]]:
    """Run the job, and return its results and a function to call once they are safely stored.

    `graph_exports` names the outputs that need the graph on the driver.
    """
    progress = Progress(job.algorithm.round_cap)
    outcome: Outcome[Any]
    if plan.engine == "graphframes":
        outcome, plan = _run_on_spark(source, with_seeds_read(source, job), plan, progress, graph_exports)
    else:
        plan.log()
        outcome = _run_in_memory(source, with_seeds_read(source, job), progress)
    for warning in run_warnings(job.algorithm, outcome.statistics, progress):
        progress.warn(warning)

    def make_result(cover: FoundCover, options: dict[str, Any]) -> Result:
        run = _describe_job(source, job, plan, options) | _describe_outcome(job, outcome, cover, progress)
        as_pandas = not is_spark(source)
        return Result(
            cover.memberships, run, cover.changes, outcome, summary=cover.summary, as_pandas=as_pandas
        )

    if isinstance(job.algorithm, DetectOptions) and job.algorithm.levels:
        *levels, default = (
            make_result(cover, job.algorithm.as_json())
            for cover in (*outcome.covers, outcome.covers[progress.default_level])
        )
        _link_levels(unwrap(default), list(map(unwrap, levels)), progress.default_level)
        results = [default]
    else:
        results = list(starmap(make_result, zip(outcome.covers, job.algorithm.per_cover(), strict=True)))
    for result in results:
        for warning in cover_warnings(job.algorithm, result.run):
            result.run["warnings"].append(warning)
            log.warning(warning)
    return results, outcome.finish


def _load_previous(source: Any, job: Job, spark: Any) -> EarlierResult | None:
    """Return the cover to start from, if there is one. Without a Spark session, it is brought into memory."""
    previous = job.run.previous
    if previous is None:
        return None
    if is_output_folder(previous):
        previous = load(previous) if spark is None else load_with(spark, os.fspath(previous))
    if not isinstance(previous, Result):
        return read_previous(source, job, on_spark=spark is not None)
    data = unwrap(previous)
    return EarlierResult(data.local_memberships if spark is None else data.memberships, previous.run)


def _link_levels(default: ResultData, levels: list[ResultData], place: int) -> None:
    """Give each level its parents and its place among the levels, and give the default cover its levels."""
    counts = [level.run["communities"] for level in levels]
    for finer, coarser in pairwise(levels):
        finer.parents = find_parents(finer.memberships, coarser.memberships)
    for at, level in (*enumerate(levels), (place, default)):
        level.run.update(level=at, levels=len(levels), default_level=place, communities_by_level=counts)
    default.levels, default.parents = levels, levels[place].parents


def _run_on_spark(
    source: Any, job: Job, plan: Plan, progress: Progress, graph_exports: Sequence[str]
) -> tuple[Outcome[Any], Plan]:
    from lpa_spark.engines.spark import engine

    if keeps_paths_local(job.run.engine, source):
        source, job = file_uri(os.fspath(source)), job.with_local_paths()
    earlier = _load_previous(source, job, engine.find_session(source))
    return engine.run(source, job, plan, progress, earlier, graph_exports)


def _run_in_memory(source: Any, job: Job, progress: Progress) -> Outcome:
    from lpa_spark.engines.memory.engine import run

    earlier = _load_previous(source, job, None)
    if not is_spark(source):
        return run(source, job, progress, earlier)
    from lpa_spark.engines.spark.engine import collect_graph, distribute

    with progress.timing("read"):
        graph = collect_graph(source, job, **job.algorithm.graph_keywords)
    outcome = run(graph, job, progress, earlier)
    for cover in outcome.covers:
        cover.memberships = distribute(cover.memberships, source, job)
    return outcome


def _describe_job(source: object, job: Job, plan: Plan, options: dict[str, Any]) -> dict[str, Any]:
    """Return the part of run.json that says what ran, and how."""
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "algorithm": job.algorithm.name,
        "engine": plan.engine,
        "plan": plan.as_json(),
        "input": os.fspath(source) if isinstance(source, str | os.PathLike) else None,
        "seed": job.algorithm.seed,
        "options": options | job.read.as_json() | job.run.as_json(),
    }


def _describe_outcome(
    job: Job, outcome: Outcome[Any], cover: FoundCover[Any], progress: Progress
) -> dict[str, Any]:
    """Return the part of run.json that says what the run found."""
    return {
        **dataclasses.asdict(outcome.statistics),
        **dataclasses.asdict(cover.statistics),
        **cover.record,
        "rounds": progress.rounds,
        "stop_reason": progress.stop_reason,
        "oscillating_vertices": count_oscillating(job.algorithm, progress),
        "warnings": list(progress.warnings),
        "seconds": progress.seconds | {"summary": progress.seconds.get("summary", 0.0), "write": 0.0},
        "history": progress.history,
    }
