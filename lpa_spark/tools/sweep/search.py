"""This module runs an algorithm at each value of a sweep, scores the covers, and chooses one."""

import logging
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from lpa_spark.core.graph import Graph
from lpa_spark.core.progress import log
from lpa_spark.core.spelling import option_name
from lpa_spark.engines.memory.graph import load_graph
from lpa_spark.errors import InputError
from lpa_spark.planning.job import Job
from lpa_spark.planning.plan import plan_engine
from lpa_spark.results.diagnosis import has_giant_community
from lpa_spark.results.result import Result
from lpa_spark.running.given_covers import make_request
from lpa_spark.running.keywords import (
    GraphSource,
)
from lpa_spark.running.pipeline import find_communities
from lpa_spark.tools.scores.comparison import compare, warn_of_unshared_names
from lpa_spark.tools.scores.cover import Memberships
from lpa_spark.tools.scores.options import ScoreOptions
from lpa_spark.tools.scores.quality import quality
from lpa_spark.tools.scores.scoring import read_memberships
from lpa_spark.tools.sweep.options import TRUTH_SCORES, SweepOptions

_SUMMARISED = (
    *("qov", "eq", "modularity", "conductance", "communities", "non_singleton_communities"),
    *("largest_community", "overlap", "rounds", *TRUTH_SCORES, "f_same", "overlap_f1"),
)


class _Trial(NamedTuple):
    """This records one run at one value, without its cover."""

    value: float
    seed: int
    giant: bool
    scores: dict[str, Any]


def search(graph: GraphSource, options: dict[str, Any]) -> Result:
    """Return the best run at the best value, with the scores at all values in its record."""
    wanted = SweepOptions.pick(options)
    jobs = _jobs(wanted, options)
    truth = None if wanted.truth is None else _read_truth(graph, jobs[0], wanted)
    began = time.perf_counter()
    loaded = load_graph(graph, jobs[0].read, **jobs[0].algorithm.graph_keywords)
    if truth is not None:
        warn_of_unshared_names(loaded.keys, truth.keys, "truth")
    reading = round(time.perf_counter() - began, 3)
    trials = [trial for job in jobs for trial in _trials(loaded, job, wanted, truth)]
    by_value = {value: [trial for trial in trials if trial.value == value] for value in wanted.values}
    rows = [_row(value, runs) for value, runs in by_value.items()]
    chosen = _choose(rows, wanted)
    best = max(_usable(by_value[chosen]), key=lambda trial: trial.scores[wanted.criterion])
    # No cover was kept, to save memory. The best run's seed gives its cover again.
    result = _run(loaded, jobs[0], seed=best.seed, **{wanted.parameter: chosen})[0]
    if best.giant:
        result.run["warnings"].append(
            "every run of the sweep ended in a giant community; try other values, or `detect`"
        )
    for warning in result.run["warnings"]:
        log.warning(warning)
    result.run["input"] = os.fspath(graph) if isinstance(graph, str | os.PathLike) else None
    result.run["seconds"]["read"] = reading
    rule = {"parameter": wanted.parameter, "choose": wanted.choose}
    result.run["sweep"] = rule | {"chosen": chosen, "rows": rows}
    return result


def _jobs(wanted: SweepOptions, options: dict[str, Any]) -> list[Job]:
    """Return one job for each v, or a single job for all thresholds, which share one propagation."""
    if options.get("engine") == "graphframes":
        raise InputError(
            "a sweep runs on the memory engine; the value that it finds gives the same cover on Spark"
        )
    if wanted.parameter == "threshold":
        return [Job.of("slpa", options | {"threshold": wanted.values}, also=[SweepOptions])]
    if options.get("relative_threshold") is not None:
        raise InputError(
            f"{option_name('relative_threshold')} takes the place of v, so there would be nothing to sweep"
        )
    return [Job.of("copra", options | {"v": v}, also=[SweepOptions]) for v in wanted.values]


def _read_truth(graph: GraphSource, job: Job, wanted: SweepOptions) -> Memberships:
    request = make_request(
        "truth", wanted.truth, graph, job.read, columns=wanted.truth_column, column_keyword="truth_column"
    )
    return read_memberships(wanted.truth, request)


def _trials(graph: Graph, job: Job, wanted: SweepOptions, truth: Memberships | None) -> Iterator[_Trial]:
    """Run a job once for each seed, and yield the scores of each cover."""
    for seed in range(job.algorithm.seed, job.algorithm.seed + wanted.repeats):
        for result in _run(graph, job, seed=seed):
            rows, value = result.memberships, result.run["options"][wanted.parameter]
            if rows.empty:
                raise InputError(
                    f"{option_name('min_size')} leaves no community at {wanted.parameter} = {value:g}"
                )
            found = Memberships.of(rows["vertex"], rows["community"])
            scores = quality(graph, found) | {"rounds": result.run["rounds"]}
            if truth is not None:
                scores |= compare(found, truth, ScoreOptions(omega=False))
            giant = has_giant_community(result.run)
            remark = ", a giant community" if giant else ""
            log.info(f"{wanted.parameter} = {value:g}, seed {seed}: Qov {scores['qov']:.4f}{remark}")
            yield _Trial(value=value, seed=seed, giant=giant, scores=scores)


def _run(graph: Graph, job: Job, **changes: Any) -> list[Result]:
    """Run a job in memory, silently, with some of its algorithm's options changed."""
    with _muted():
        job = replace(job, algorithm=replace(job.algorithm, **changes))
        return find_communities(graph, job, plan_engine(graph, job))[0]


@contextmanager
def _muted() -> Iterator[None]:
    """Silence the log meanwhile, since every run's rounds and warnings would bury the sweep's own lines."""
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)


def _usable(trials: Sequence[_Trial]) -> Sequence[_Trial]:
    """Return the runs without a giant community, or all runs if each has one."""
    return [trial for trial in trials if not trial.giant] or trials


def _row(value: float, trials: Sequence[_Trial]) -> dict[str, Any]:
    """Return the mean and standard deviation of each score over the usable runs at one value."""
    scores = pd.DataFrame([trial.scores for trial in _usable(trials)]).filter(_SUMMARISED).astype(float)
    scores = scores.dropna(axis="columns", how="all")
    return {
        "value": value,
        "runs": len(trials),
        "flooded": sum(trial.giant for trial in trials),
        "mean": scores.mean().to_dict(),
        "sd": scores.std().fillna(0.0).to_dict(),
    }


def _choose(rows: list[dict[str, Any]], wanted: SweepOptions) -> float:
    """Return the best value. A value at which most runs have a giant community is a last resort."""
    steady = [row for row in rows if 2 * row["flooded"] <= row["runs"]]
    candidates = steady or [row for row in rows if row["flooded"] < row["runs"]] or rows
    means = {row["value"]: row["mean"][wanted.criterion] for row in candidates}
    least = max(means.values()) - (wanted.tolerance if wanted.choose == "overlap" else 0)
    near = [value for value, mean in means.items() if mean >= least]
    return max(near) if wanted.parameter == "v" else min(near)
