"""This module writes a cover from Spark. The executors write it, so none of it passes the driver."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.engines.spark.io.lines import community_line
from lpa_spark.engines.spark.runtime.hadoop import escape_glob
from lpa_spark.errors import InputError
from lpa_spark.storage.files import FileSystem, join
from lpa_spark.storage.output import COMMUNITIES_FILE, MEMBERSHIPS_FILE

MOST_ROWS = 20_000_000
"""At most this many memberships go through one task, as those of a single file must."""
MOST_MEMBERS = 2_000_000
"""A line of communities.txt has at most this many members, since an executor builds it in memory."""


def write_cover(fs: FileSystem, folder: str, memberships: DataFrame, rows: int, largest: int) -> list[str]:
    """Write memberships.parquet and communities.txt, sorted by community and name. Return any warnings.

    There are so many `rows`, and the largest community has `largest` of them.
    """
    table = join(folder, MEMBERSHIPS_FILE)
    if rows > MOST_ROWS:
        memberships.orderBy("community", "vertex").write.parquet(table)
        written_parts(fs, table)
        outcome = f"{COMMUNITIES_FILE} is left out and {MEMBERSHIPS_FILE} is a folder"
        return [f"with {rows:,} memberships, {outcome}"]
    write_file(fs, table, memberships.repartition(1).sortWithinPartitions("community", "vertex"), "parquet")
    if largest > MOST_MEMBERS:
        return [f"with a community of {largest:,} vertices, {COMMUNITIES_FILE} is left out"]
    stored = memberships.sparkSession.read.schema(memberships.schema).parquet(escape_glob(table))
    write_file(fs, join(folder, COMMUNITIES_FILE), _lines(stored), "text", compression="none", lineSep="\n")
    return []


def write_summary(fs: FileSystem, path: str, table: DataFrame, communities: int) -> None:
    """Write the table of communities in order of id: as one file, or as a folder if it is too long."""
    if communities > MOST_ROWS:
        table.orderBy("community").write.parquet(path)
        written_parts(fs, path)
    else:
        write_file(fs, path, table.repartition(1).sortWithinPartitions("community"), "parquet")


def write_file(fs: FileSystem, path: str, rows: DataFrame, format: str, **options: str) -> None:
    """Write a DataFrame of one partition as one plain file, where Spark would make a folder."""
    parts = path + ".parts"
    rows.write.format(format).options(maxRecordsPerFile=0, **options).save(parts)
    (part,) = written_parts(fs, parts)
    fs.rename(join(parts, part), path)
    fs.delete(parts)


def _lines(memberships: DataFrame) -> DataFrame:
    """Return one partition with a line of text for each community, in order of id."""
    members = F.sort_array(F.collect_list("vertex"))
    line = community_line(members, escape=dict(memberships.dtypes)["vertex"] == "string")
    lines = memberships.groupBy("community").agg(line.alias("line"))
    return lines.repartition(1).sortWithinPartitions("community").select("line")


def written_parts(fs: FileSystem, folder: str) -> list[str]:
    """Return the files that Spark wrote. It reports success even if they went to each executor's own disk."""
    parts = [name for name in fs.list(folder) if name.startswith("part-")]
    if not parts:
        raise InputError(
            "the driver cannot see what the executors wrote. On a cluster, the output and the checkpoints "
            "must be on a file system that all machines share"
        )
    return parts
