"""This module decides whether Spark can read an input's files in parallel, and if so sets the reading up."""

from codecs import BOM_UTF8
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, reduce
from itertools import islice
from posixpath import basename

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from lpa_spark.engines.spark.io.read_rows import Scan, json_rows, text_rows
from lpa_spark.engines.spark.io.read_tables import scan_table_files
from lpa_spark.engines.spark.runtime.compat import is_connect
from lpa_spark.engines.spark.runtime.hadoop import HadoopFileSystem, escape_glob
from lpa_spark.formats.graphs.jsongraphs import line_keys
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.registry import Source
from lpa_spark.formats.sniff.dialect import Dialect
from lpa_spark.storage.files import join, split

# Hadoop picks a codec by the file's name.
_HADOOP_CODECS = {".gz": "gz", ".bz2": "bz2", ".zst": "", ".deflate": "", ".lz4": "", ".snappy": ""}
# These options are given explicitly, since a session may be set to skip damaged or missing files.
_STRICT = {"ignoreCorruptFiles": "false", "ignoreMissingFiles": "false"}


def obstacle(spark: SparkSession, sources: Sequence[Source]) -> str | None:
    """Return why the files must go through the driver, or None if they need not."""
    if is_connect(spark):
        return "Spark Connect's server cannot see this client's files"
    for source in sources:
        part = source.part
        is_text = not source.format.binary
        codec = next((codec for end, codec in _HADOOP_CODECS.items() if part.name.endswith(end)), None)
        if not source.format.splits or part.archived:
            return "this format cannot be split"
        if is_text and not source.file.is_utf8:
            return "Spark splits only UTF-8"
        if part.codec != (codec if is_text else None):
            return "Spark does not unpack this file"
        if basename(part.name).startswith(("_", ".")) or ":" in basename(part.name):
            return "Spark passes over a file of this name"
        if source.partitioned:
            return "the paths of these text files hold an end or the weight (Parquet would be split)"
    shapes = {(s.dialect.two_mode, len(s.dialect.columns.used)) for s in sources if s.dialect}
    return "the parts differ" if len(shapes) > 1 else None


def scan_files(spark: SparkSession, sources: Sequence[Source], options: ReadOptions) -> Scan:
    """Set up the reading of files in a format that splits."""
    first = sources[0]
    if first.dialect:
        return _scan_text(spark, sources)
    if first.format.name == "jsonl":
        keys, notes = line_keys(first.file, options)
        refuse_weights = options.weighted is None and len(keys) == 2
        rows = json_rows(_lines(spark, sources), keys, refuse_weights)
        return Scan(rows, (True, True), notes)
    return scan_table_files(spark.read.options(**_STRICT), _paths(spark, sources), first, options)


def _scan_text(spark: SparkSession, sources: Sequence[Source]) -> Scan:
    """Set up the reading of text edge lists, with one scan for all parts that have the same dialect."""
    groups: dict[Dialect, list[Source]] = defaultdict(list)
    for source in sources:
        assert source.dialect
        groups[source.dialect].append(source)
    frames, expected = [], 0
    for dialect, group in groups.items():
        preamble = [line for source in group for line in _preamble(source)]
        frames.append(text_rows(_lines(spark, group), dialect, sorted(set(preamble))))
        expected += len(preamble)
    return Scan(reduce(DataFrame.union, frames), (True, True), preamble_lines=expected)


def _preamble(source: Source) -> list[str]:
    """Return the lines above the data that would not be passed over anyway."""
    dialect = source.dialect
    assert dialect
    # The part's start has been fetched already, and usually holds all the lines above the data.
    lines = [line.decode(errors="replace") for line in source.part.start.removeprefix(BOM_UTF8).splitlines()]
    if len(lines) <= dialect.skip:
        lines = [line for _, line in islice(source.file.lines(), dialect.skip)]
    return [line for line in lines[: dialect.skip] if not dialect.ignores(line)]


def _lines(spark: SparkSession, sources: Sequence[Source]) -> DataFrame:
    lines = spark.read.options(**_STRICT).text(_paths(spark, sources))
    return lines.select("value", F.col("_metadata.file_name").alias("file"))


def _paths(spark: SparkSession, sources: Sequence[Source]) -> list[str]:
    """Return the parts' paths in full, with one request to the file system for each folder."""
    resolve = cache(HadoopFileSystem(spark).resolve)
    places = (split(source.part.name) for source in sources)
    return [escape_glob(join(resolve(folder or "."), name)) for folder, name in places]
