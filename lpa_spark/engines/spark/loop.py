"""The round loop runs any algorithm's `SparkRule`, and takes care of progress, stopping and checkpoints."""

import dataclasses
import time
from collections.abc import Iterator
from typing import Any, Generic, TypeVar

from pyspark.sql import DataFrame

from lpa_spark.algorithms.base import AlgorithmOptions
from lpa_spark.core.progress import Progress, Round, log
from lpa_spark.engines.spark.backend import Backend, SparkLabelling
from lpa_spark.engines.spark.checkpoints import Checkpoints
from lpa_spark.engines.spark.runtime import compat
from lpa_spark.planning.plan import Plan

_SECONDS_BETWEEN_GARBAGE_COLLECTIONS = 20

Snapshot = tuple[dict[str, DataFrame], dict[str, Any]]


OptionsT = TypeVar("OptionsT", bound=AlgorithmOptions)


class SparkRule(Generic[OptionsT]):
    """A rule is an algorithm on this engine.

    `start` is an earlier result to continue, as the rows of a labelling that covers every vertex. A rule
    keeps its state in the workspace's local checkpoints, and releases those that a round has outdated.
    """

    def __init__(
        self,
        backend: Backend,
        plan: Plan,
        options: OptionsT,
        progress: Progress,
        start: DataFrame | None = None,
    ) -> None:
        self.backend, self.plan, self.options = backend, plan, options
        self.workspace, self.graph = backend.workspace, backend.graph
        self.progress, self.start = progress, start
        self.inputs = {} if start is None else {"previous": start}
        """All that decides the result besides the graph and the options. A checkpoint must match it."""
        self.modes: DataFrame | None = None
        """`id` and `mode`, 1 or 2, if the vertices update mode by mode."""

    def prepare(self) -> None:
        """Set up what does not change from round to round. Then either `begin` or `restore` is called."""

    def begin(self) -> None:
        """Set up the state before the first round."""
        raise NotImplementedError

    def step(self, round: int) -> Round:
        """Run a round. Rounds are numbered from 1."""
        raise NotImplementedError

    def snapshot(self) -> Snapshot:
        """Return the state for a checkpoint, as DataFrames and values that do not depend on the blocks."""
        raise NotImplementedError

    def why_not_restore(self, version: str | None) -> str | None:
        """Return why a snapshot that this version of lpa-spark stored cannot be restored, if it cannot."""
        return None

    def restore(self, frames: dict[str, DataFrame], values: dict[str, Any]) -> None:
        """Set up the state from a `snapshot`."""
        raise NotImplementedError

    def labellings(self) -> Iterator[SparkLabelling]:
        """Yield the outcome so far: one labelling for each cover that was asked for."""
        raise NotImplementedError


def propagate(rule: SparkRule[Any], resume: bool = False) -> Checkpoints | None:
    """Run the rule to its stop. Return its checkpoints, to be cleared once the result is safe."""
    workspace, progress = rule.workspace, rule.progress
    rule.prepare()
    folder = workspace.options.checkpoint_dir
    checkpoints = None if folder is None else Checkpoints(workspace.spark, folder, _identity(rule))
    if not (resume and checkpoints and _resume(rule, checkpoints)):
        if checkpoints:
            checkpoints.clear()
        rule.begin()
    collected = time.perf_counter()
    while progress.goes_on:
        began = time.perf_counter()
        outcome = rule.step(progress.rounds + 1)
        if began - collected > _SECONDS_BETWEEN_GARBAGE_COLLECTIONS:
            compat.collect_garbage(workspace.spark)
            collected = began
        progress.record(outcome, time.perf_counter() - began)
        is_due = progress.rounds % workspace.options.checkpoint_every == 0 or not progress.goes_on
        if checkpoints and is_due:
            frames, values = rule.snapshot()
            state = {"rule": values, "history": progress.history, "stop_reason": progress.stop_reason}
            checkpoints.save(progress.rounds, frames, state | {"moved": progress.moved})
            log.info(f"checkpoint after round {progress.rounds}")
    return checkpoints


def _resume(rule: SparkRule[Any], checkpoints: Checkpoints) -> bool:
    """Restore the rule from the last checkpoint, and return whether there was one."""
    latest = checkpoints.latest()
    if latest is None:
        log.info("there is no checkpoint to resume from, so the run starts afresh")
        return False
    round, frames, state, version = latest
    if reason := rule.why_not_restore(version):
        log.info(f"resuming after round {round}, by running the rounds up to it again, because {reason}")
        rule.begin()
        return True
    # The executors take a copy, since the next checkpoint deletes this one's files.
    copies = {name: rule.workspace.local_checkpoint(frame, eager=True) for name, frame in frames.items()}
    rule.restore(copies, state["rule"])
    rule.progress.history, rule.progress.stop_reason = state["history"], state["stop_reason"]
    rule.progress.moved = state.get("moved", 0)
    log.info(f"resuming after round {round}")
    return True


def _identity(rule: SparkRule[Any]) -> dict[str, Any]:
    """Return what a checkpoint must share with this run: its options, its graph and its other inputs.

    Options at their defaults are left out, so that a later version's new options match old checkpoints.
    """
    defaults = {f.name: f.default for f in dataclasses.fields(rule.options) if f.name not in rule.inputs}
    options = {
        name: value
        for name, value in rule.options.as_json().items()
        if name in defaults and getattr(rule.options, name) != defaults[name]
    }
    graph = {"vertices": rule.graph.vertices.select("id"), "edges": rule.graph.edges}
    if rule.graph.directed is not None:
        graph["arcs"] = rule.graph.directed
    return {
        "algorithm": rule.options.name,
        "option": options,
        "graph": {name: _fingerprint(frame) for name, frame in graph.items()},
        **{name: _fingerprint(frame) for name, frame in rule.inputs.items()},
    }


def _fingerprint(frame: DataFrame) -> str:
    """Return the number of rows, and a hash of them that does not depend on their order."""
    count, digest = frame.selectExpr("count(*)", "bit_xor(xxhash64(*))").collect()[0]
    return f"{count} (hash {(digest or 0) % 2**64:016x})"
