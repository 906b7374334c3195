"""This module writes results to an output folder."""

import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from lpa_spark.core.frames import is_spark
from lpa_spark.core.graph import as_names
from lpa_spark.core.progress import log
from lpa_spark.formats.covers.write import write_cover
from lpa_spark.formats.export import FILE_NAMES, write_export
from lpa_spark.planning.job import keeps_paths_local
from lpa_spark.results.data import ResultData
from lpa_spark.storage.files import FileSystem, LocalFileSystem, file_uri, join, write_json
from lpa_spark.storage.output import RUN_FILE, SUMMARY_FILE, Output

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

CHANGES_FILE = "changes.parquet"
PARENTS_FILE = "parents.parquet"
REPORT_FILE = "report.html"

Renderer = Callable[[ResultData], str]


def file_system(spark: "SparkSession | None" = None) -> FileSystem:
    """Return the file system of a Spark session, or without one the local disk."""
    if spark is None:
        return LocalFileSystem()
    from lpa_spark.engines.spark.runtime import hadoop

    return hadoop.file_system(spark)


def save(result: ResultData, path: str, overwrite: bool) -> None:
    """Write one result as an output folder."""
    fs = file_system(result.memberships.sparkSession if result.in_spark else None)
    if keeps_paths_local(result.run["options"].get("engine"), result.run["input"]):
        path = file_uri(path)
    with Output(fs, path, overwrite) as output:
        publish(fs, output, result)


def publish(
    fs: FileSystem, output: Output, result: ResultData, render_report: Renderer | None = None
) -> None:
    """Write one result, and put it in the output's place."""
    stage(fs, output, [result], render_report=render_report)
    output.publish(result.run)


def stage(
    fs: FileSystem,
    output: Output,
    results: Sequence[ResultData],
    exports: Sequence[str] = (),
    render_report: Renderer | None = None,
) -> None:
    """Write the first result to the staging folder, and its levels or SLPA's other thresholds inside it."""
    first, *others = results
    inside = [(f"threshold-{other.run['options']['threshold']}", other, render_report) for other in others]
    inside += [(level_folder(place), level, None) for place, level in enumerate(first.levels)]
    for name, result, renderer in inside:
        folder = join(output.staging, name)
        fs.mkdir(folder)
        _write(fs, folder, result, exports, renderer)
        write_json(fs, join(folder, RUN_FILE), result.run)
    _write(fs, output.staging, first, exports, render_report)


def level_folder(place: int) -> str:
    """Return the name of the folder, inside an output, that holds a level. The finest is 0."""
    return f"level-{place}"


def _write(
    fs: FileSystem, folder: str, result: ResultData, exports: Sequence[str], render_report: Renderer | None
) -> None:
    _write_summary(fs, join(folder, SUMMARY_FILE), result)
    began = time.perf_counter()
    if _driver_writes(fs, result):
        write_cover(fs, folder, _with_plain_names(result.local_memberships))
    else:
        exports = _write_from_spark(fs, folder, result, exports)
    if result.changes is not None:
        with fs.create(join(folder, CHANGES_FILE)) as file:
            file.write(result.changes.to_parquet(index=False))
    if result.parents is not None:
        _write_communities(fs, join(folder, PARENTS_FILE), result.parents, result)
    for kind in exports:
        edges = None
        if kind != "csv":
            assert result.graph is not None, "a run keeps its graph for the exports that list edges"
            edges = result.graph.edge_frame()
        with fs.create(join(folder, FILE_NAMES[kind])) as file:
            write_export(kind, file, result.local_memberships, edges)
    if render_report:
        with fs.create(join(folder, REPORT_FILE)) as file:
            file.write(render_report(result).encode())
    result.run["seconds"]["write"] = round(time.perf_counter() - began, 3)


def _driver_writes(fs: FileSystem, result: ResultData) -> bool:
    """Return whether this process writes the result's tables, after collecting any that are in Spark.

    That is quicker for a small cover, and the disk of a Spark Connect client is out of the executors' reach.
    """
    limit = result.run["options"].get("broadcast_limit", 0)
    return isinstance(fs, LocalFileSystem) or result.run["memberships"] <= limit


def _write_summary(fs: FileSystem, path: str, result: ResultData) -> None:
    """Write the table of communities, and add the time that this takes to the run's record."""
    began, seconds = time.perf_counter(), result.run["seconds"]
    _write_communities(fs, path, result.summarise(), result)
    seconds["summary"] = round(seconds.get("summary", 0.0) + time.perf_counter() - began, 3)


def _write_communities(
    fs: FileSystem, path: str, table: "pa.Table | pd.DataFrame | DataFrame", result: ResultData
) -> None:
    """Write an Arrow, pandas or Spark table that has a row for each of the result's communities."""
    if is_spark(table):
        from lpa_spark.engines.spark.io.write import write_summary
        from lpa_spark.engines.spark.runtime.compat import to_arrow

        if not _driver_writes(fs, result):
            write_summary(fs, path, table, result.run["communities"])
            return
        table = to_arrow(table).sort_by("community")
    elif isinstance(table, pd.DataFrame):
        table = pa.Table.from_pandas(table, preserve_index=False)
    with fs.create(path) as file:
        pq.write_table(table, file)


def _write_from_spark(fs: FileSystem, folder: str, result: ResultData, exports: Sequence[str]) -> list[str]:
    """Have the executors write what they can, and return the exports that are left for the driver."""
    from lpa_spark.engines.spark.io import export, write

    counts = result.run["memberships"], result.run["largest_community"]
    for warning in write.write_cover(fs, folder, result.memberships, *counts):
        log.warning(warning)
        result.run["warnings"].append(warning)
    if "csv" in exports:
        export.write_csv(fs, join(folder, FILE_NAMES["csv"]), result.memberships)
    return [kind for kind in exports if kind != "csv"]


def _with_plain_names(memberships: pd.DataFrame) -> pd.DataFrame:
    """Replace vertices that a file cannot hold, such as NetworkX's tuples, by their text."""
    if memberships["vertex"].dtype != object:
        return memberships
    return memberships.assign(vertex=as_names(memberships["vertex"]).to_pandas())
