"""This module tries a range of COPRA's v or of SLPA's r on one graph, and keeps the best cover."""

import logging
import math
import os
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Unpack

import numpy as np
import pandas as pd

from lpa_spark.core.graph import Graph
from lpa_spark.core.options import Options, option
from lpa_spark.core.progress import log
from lpa_spark.core.spelling import option_name, option_value
from lpa_spark.engines.memory.graph import load_graph
from lpa_spark.errors import InputError
from lpa_spark.formats.options import ReadOptions
from lpa_spark.planning.job import Job, RunOptions
from lpa_spark.results.diagnosis import has_giant_community
from lpa_spark.results.result import Result
from lpa_spark.running.given_covers import make_request
from lpa_spark.running.keywords import (
    Columns,
    CoverSource,
    Direction,
    GraphSource,
    JobKeywords,
    Update,
    VertexValues,
    given_keywords,
    public,
)
from lpa_spark.running.pipeline import find_communities
from lpa_spark.tools.scores.comparison import compare, warn_of_unshared_names
from lpa_spark.tools.scores.cover import Memberships
from lpa_spark.tools.scores.options import ScoreOptions, column_option
from lpa_spark.tools.scores.quality import quality
from lpa_spark.tools.scores.scoring import read_memberships

__all__ = ["sweep"]

_DEFAULT_V = "1:10"
_MOST_VALUES = 1000
_WITH_TRUTH = ("nmi_lfk", "nmi_max", "f1")
_SUMMARISED = (
    *("qov", "eq", "modularity", "conductance", "communities", "non_singleton_communities"),
    *("largest_community", "overlap", "rounds", *_WITH_TRUTH, "f_same", "overlap_f1"),
)


@dataclass(frozen=True, kw_only=True)
class SweepOptions(Options):
    """This says which values a sweep tries, and how it chooses among them."""

    v: tuple[Any, ...] | None = option(
        None,
        f"sweep COPRA's v over a list such as 1,2,4 or a range FIRST:LAST[:STEP] (default: {_DEFAULT_V})",
        kind=None,
        many=True,
        flags=["-v"],
        metavar="VALUES",
    )
    threshold: tuple[Any, ...] | None = option(
        None, "sweep SLPA's r instead, for example 0.05:0.5:0.05", kind=None, many=True, metavar="VALUES"
    )
    repeats: int = option(5, "runs per value, with seeds from --seed on", kind=int, minimum=1, metavar="N")
    choose: str = option(
        "overlap",
        "overlap: the largest v, or least r, whose mean Qov is near the best; a score: its best mean",
        choices=("overlap", "qov", "eq", "modularity", *_WITH_TRUTH),
    )
    tolerance: float = option(
        0.01, "how far below the best Qov is still near", kind=float, minimum=0, metavar="Q"
    )
    truth: Any = option(None, "known communities, to score each run against", kind=None, metavar="FILE")
    truth_column: tuple[str, ...] | None = column_option("the truth's communities")

    @property
    def parameter(self) -> str:
        """Return the name of the option that is swept."""
        return "v" if self.threshold is None else "threshold"

    @property
    def criterion(self) -> str:
        """Return the name of the score by which runs are ranked."""
        return "qov" if self.choose == "overlap" else self.choose

    @property
    def values(self) -> list[float]:
        """Return the values to try, in rising order."""
        items = getattr(self, self.parameter)
        return _expand(_DEFAULT_V) if items is None else sorted({x for item in items for x in _expand(item)})

    def check(self) -> None:
        if self.v is not None and self.threshold is not None:
            raise InputError(
                f"a sweep varies either COPRA's {option_name('v')} or SLPA's {option_name('threshold')}, not "
                "both"
            )
        if self.choose in _WITH_TRUTH and self.truth is None:
            raise InputError(f"{option_value('choose', self.choose)} needs {option_name('truth')}")
        if not self.values:
            raise InputError(f"{self.parameter} needs at least one value")


def _expand(item: Any) -> list[float]:
    """Return the values that a number or a range FIRST:LAST[:STEP] stands for."""
    try:
        numbers = [float(part) for part in re.split(r":|\.\.|(?<=\d)-", str(item))]
        first, last, step = numbers if len(numbers) > 2 else (numbers[0], numbers[-1], 1.0)
        count = math.floor((last - first) / step + 1e-9) + 1 if step > 0 else 0
    except (ValueError, OverflowError):
        count = 0
    if not 0 < count <= _MOST_VALUES:
        raise InputError(
            f"{item!r} is not a number or a rising range FIRST:LAST[:STEP] of up to {_MOST_VALUES} values"
        )
    return [round(first + i * step, 10) for i in range(count)]


class _Trial(NamedTuple):
    """This records one run at one value, without its cover."""

    value: float
    seed: int
    giant: bool
    scores: dict[str, Any]


@public(ReadOptions, RunOptions)
def sweep(
    graph: GraphSource,
    *,
    v: float | str | Sequence[float | str] | np.ndarray | None = None,
    threshold: float | str | Sequence[float | str] | np.ndarray | None = None,
    repeats: int = 5,
    choose: Literal["overlap", "qov", "eq", "modularity", "nmi_lfk", "nmi_max", "f1"] = "overlap",
    tolerance: float = 0.01,
    truth: "CoverSource | None" = None,
    truth_column: Columns | None = None,
    ties: Literal["random", "connecting-degree"] | None = None,
    start: Literal["singletons", "rough-cores"] | None = None,
    relative_threshold: float | None = None,
    bipartite: bool | None = None,
    modes: "VertexValues | None" = None,
    update: Update | None = None,
    waves: int = 2,
    seed: int = 0,
    max_rounds: int | None = None,
    split: bool = True,
    keep_nested: bool = False,
    min_size: int = 1,
    directed: Direction | None = None,
    **options: Unpack[JobKeywords],
) -> Result:
    """Run COPRA at several values of v, or SLPA at several thresholds, and return the best run.

    Each value is run several times. Runs that end in a giant community are counted and passed over.

    Parameters
    ----------
    graph : path, table, list of pairs, matrix or graph object
        The graph. It is read once, and must fit in memory.
    v : sequence of float, or str, optional
        COPRA's values of v, or a range such as "1:8" or "1:4:0.5". By default they are 1 to 10.
    threshold : sequence of float, or str, optional
        SLPA's values of r, to sweep instead. One propagation serves them all.
    repeats : int, default 5
        The number of runs at each value, with the seeds from `seed` on.
    choose : {"overlap", "qov", "eq", "modularity", "nmi_lfk", "nmi_max", "f1"}, default "overlap"
        "overlap" takes the value that allows most overlap while its mean Qov is near the best. A score
        takes the value with its best mean. The last three need `truth`.
    tolerance : float, default 0.01
        How far below the best mean Qov still counts as near.
    truth : Result, path, DataFrame, dict or list, optional
        Known communities, to score each run against.
    truth_column : str or pair of str, optional
        The column of the truth's table that holds the communities, perhaps after its column of vertices.
    ties, start, relative_threshold, bipartite, modes : optional
        These are as for `lpa_spark.copra`, and SLPA refuses them. A relative threshold would take the
        place of v, so a sweep refuses that too.
    update, waves, seed, max_rounds, split, keep_nested, min_size, directed : optional
        These are as for the algorithm that is swept, and have its defaults.

    Returns
    -------
    Result
        The best run at the chosen value. Its ``run["sweep"]`` has that value, and each score's mean and
        standard deviation at every value.

    Raises
    ------
    InputError
        If the graph or an option is wrong.

    Examples
    --------
    >>> import networkx as nx
    >>> from lpa_spark.sweep import sweep
    >>> result = sweep(nx.ring_of_cliques(6, 8), v=[1, 2, 3], repeats=3)
    >>> result.run["sweep"]["chosen"], len(result.communities())
    (3.0, 6)
    """
    keywords = given_keywords(locals(), "graph")
    # None leaves a keyword to the default of the algorithm that is swept.
    return _sweep(
        graph, {name: value for name, value in keywords.items() if value is not None or name in options}
    )


def _sweep(graph: Any, options: dict[str, Any]) -> Result:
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
    # A seed repeats its run, so no cover had to be kept meanwhile.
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


def _read_truth(graph: Any, job: Job, wanted: SweepOptions) -> Memberships:
    form = {"columns": wanted.truth_column, "column_keyword": "truth_column"}
    return read_memberships(wanted.truth, make_request("truth", wanted.truth, graph, job.read, **form))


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
            yield _Trial(value, seed, giant, scores)


def _run(graph: Graph, job: Job, **changes: Any) -> list[Result]:
    """Run a job in memory, silently, with some of its algorithm's options changed."""
    with _muted():
        return find_communities(graph, replace(job, algorithm=replace(job.algorithm, **changes)), "memory")[0]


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
    """Return the best value. One at which most runs have a giant community is a last resort."""
    steady = [row for row in rows if 2 * row["flooded"] <= row["runs"]]
    candidates = steady or [row for row in rows if row["flooded"] < row["runs"]] or rows
    means = {row["value"]: row["mean"][wanted.criterion] for row in candidates}
    least = max(means.values()) - (wanted.tolerance if wanted.choose == "overlap" else 0)
    near = [value for value, mean in means.items() if mean >= least]
    return max(near) if wanted.parameter == "v" else min(near)
