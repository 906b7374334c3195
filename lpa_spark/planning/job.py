"""A job describes a run, apart from its input and output."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from lpa_spark.algorithms.base import AlgorithmOptions
from lpa_spark.algorithms.registry import ALGORITHMS
from lpa_spark.core.options import Options, option, refuse_unknown
from lpa_spark.core.spelling import option_name, option_value
from lpa_spark.errors import InputError
from lpa_spark.formats.options import ReadOptions
from lpa_spark.storage.files import LocalFileSystem, file_uri, is_local

SPARK_ROUNDS = ("auto", "graphframes", "blocks", "jvm")
"""The last is an older name for `graphframes`."""
_PATH_OPTIONS = ("seeds", "modes", "vertices", "previous", "checkpoint_dir")


@dataclass(frozen=True, kw_only=True)
class RunOptions(Options):
    """These options say how a run is carried out. Only `previous` has a bearing on its cover."""

    engine: str = option(
        "auto",
        "auto takes the memory engine for local input that fits, and otherwise Spark",
        choices=("graphframes", "memory", "auto"),
    )
    previous: Any = option(
        None,
        "start from an earlier result or any other cover, and keep its community ids",
        kind=None,
        metavar="OUTPUT",
    )
    community_column: tuple[str, ...] | None = option(
        None,
        "the column of communities in --previous or --seeds",
        many=True,
        metavar="[VERTEX,]NAME",
    )
    threads: int | None = option(
        None, "threads of the memory engine; by default one per core", kind=int, minimum=1, metavar="N"
    )
    checkpoint_dir: str | None = option(None, "where a run on Spark keeps its checkpoints", metavar="D")
    checkpoint_every: int = option(20, "rounds between checkpoints", kind=int, minimum=1, metavar="N")
    resume: bool = option(False, "go on from the last checkpoint, if there is one", kind=bool)
    spark_rounds: str = option(
        "auto",
        "graphframes (or jvm) runs Pregel rounds that need no Python on the executors; blocks runs compiled "
        "kernels there; auto takes graphframes for copra and lpa, up to about 100,000 edges for each core",
        choices=SPARK_ROUNDS,
    )
    broadcast_limit: int = option(
        1_000_000,
        "the most rows that a step on Spark may pass through the driver to save time; 0 turns that off",
        kind=int,
        minimum=0,
        metavar="N",
    )

    def check(self) -> None:
        if self.resume and self.checkpoint_dir is None:
            raise InputError(f"{option_value('resume', True)} needs {option_name('checkpoint_dir')}")


@dataclass(frozen=True)
class Job:
    """A job has the options of its algorithm, of reading the graph, and of the engine."""

    algorithm: AlgorithmOptions
    read: ReadOptions
    run: RunOptions

    @classmethod
    def of(cls, name: str, values: Mapping[str, Any], also: Iterable[type[Options]] = ()) -> "Job":
        """Make a job of the algorithm `name`, and refuse any option that is neither its own nor in `also`."""
        algorithm = ALGORITHMS[name]
        refuse_unknown(name, values, algorithm, ReadOptions, RunOptions, *also)
        return cls.for_algorithm(algorithm.pick(values), values)

    @classmethod
    def for_algorithm(cls, algorithm: AlgorithmOptions, values: Mapping[str, Any]) -> "Job":
        """Make a job of an algorithm, with those of `values` that say how to read the graph and to run."""
        job = cls(algorithm, ReadOptions.pick(values), RunOptions.pick(values))
        if job.run.previous is not None:
            job.algorithm.check_warm_start()
        return job

    def with_local_paths(self) -> "Job":
        """Return the job with each path that lacks a scheme as a file: URI."""

        def convert(options: Any) -> Any:
            values = {name: getattr(options, name, None) for name in _PATH_OPTIONS}
            paths = {name: value for name, value in values.items() if isinstance(value, str | os.PathLike)}
            return dataclasses.replace(options, **{name: file_uri(os.fspath(paths[name])) for name in paths})

        return Job(convert(self.algorithm), convert(self.read), convert(self.run))


def keeps_paths_local(engine: str | None, source: Any) -> bool:
    """Return whether a run's paths without a scheme are on the local disk, even if it ends up on Spark.

    That is so when `auto` finds the input there: the size of a graph must not decide where its paths lead.
    In any other run on Spark they are on Hadoop's default file system, as for every Spark job.
    """
    if engine != "auto" or not isinstance(source, str | os.PathLike):
        return False
    path, disk = os.fspath(source), LocalFileSystem()
    return is_local(path) and (disk.exists(path) or bool(disk.glob(path)))
