"""This module chooses an engine, runs a job on it, and describes what it found."""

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
from lpa_spark.errors import InputError
from lpa_spark.formats.read import TABLE_PREFIX, estimate_memory
from lpa_spark.formats.source.limits import memory_budget
from lpa_spark.planning.job import Job, keeps_paths_local
from lpa_spark.results.data import ResultData
from lpa_spark.results.diagnosis import count_oscillating, cover_warnings, run_warnings
from lpa_spark.results.loading import load, load_with
from lpa_spark.results.result import Result, unwrap
from lpa_spark.running.given_covers import is_output_folder, read_previous, with_seeds_read
from lpa_spark.storage.files import file_uri, is_local
from lpa_spark.storage.output import FORMAT_VERSION
from lpa_spark.version import __version__


def choose_engine(source: Any, job: Job, spark_needed_for: str | None = None) -> str:
    """Return the engine that the job names, or for `auto` the one that suits the input, and log why."""
    engine, reason = job.run.engine, "as asked"
    if engine == "auto":
        why = spark_needed_for or _why_spark(source, job)
        engine, reason = ("graphframes", why) if why else ("memory", "the input is local and fits")
    if engine == "graphframes" and getattr(job.algorithm, "update", None) == "async":
        raise InputError("--update async takes one vertex at a time, which Spark cannot; use --update waves")
    log.info(f"engine: {engine} ({reason})")
    return engine


def _why_spark(source: Any, job: Job) -> str | None:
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


def find_communities(
    source: Any, job: Job, engine: str, *, graph_exports: Sequence[str] = ()
) -> tuple[list[Result], Callable[[], None]]:
    """Run the job, and return its results and a function to call once they are safely stored.

    `graph_exports` names the outputs that need the graph on the driver.
    """
    progress = Progress(job.algorithm.round_cap)
    if engine == "graphframes":
        outcome = _run_on_spark(source, with_seeds_read(source, job), progress, graph_exports)
    else:
        outcome = _run_in_memory(source, with_seeds_read(source, job), progress)
    for warning in run_warnings(job.algorithm, outcome.statistics, progress):
        progress.warn(warning)

    def make_result(cover: FoundCover, options: dict[str, Any]) -> Result:
        run, local = _record(source, job, engine, options, outcome, cover, progress), not is_spark(source)
        return Result(cover.memberships, run, cover.changes, outcome, summary=cover.summary, as_pandas=local)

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


def _run_on_spark(source: Any, job: Job, progress: Progress, graph_exports: Sequence[str]) -> Outcome:
    from lpa_spark.engines.spark import engine

    if keeps_paths_local(job.run.engine, source):
        source, job = file_uri(os.fspath(source)), job.with_local_paths()
    earlier = _load_previous(source, job, engine.find_session(source))
    return engine.run(source, job, progress, earlier, graph_exports)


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


def _record(
    source: Any,
    job: Job,
    engine: str,
    options: dict[str, Any],
    outcome: Outcome,
    cover: FoundCover,
    progress: Progress,
) -> dict[str, Any]:
    """Return the content of run.json."""
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "algorithm": job.algorithm.name,
        "engine": engine,
        "input": os.fspath(source) if isinstance(source, str | os.PathLike) else None,
        "seed": job.algorithm.seed,
        "options": options | job.read.as_json() | job.run.as_json(),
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
