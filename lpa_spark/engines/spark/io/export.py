"""This module exports memberships that are in Spark, as a CSV file or as a table."""

from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import unquote

from pyspark.errors import AnalysisException
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from lpa_spark.core.progress import log
from lpa_spark.core.spelling import option_name, option_value
from lpa_spark.engines.spark.io.write import write_file
from lpa_spark.engines.spark.runtime.compat import is_connect
from lpa_spark.engines.spark.runtime.failures import first_line, is_outage
from lpa_spark.engines.spark.runtime.hadoop import file_system, hadoop_settings
from lpa_spark.errors import InputError, LpaSparkError
from lpa_spark.formats.export import FORMULA, NEEDS_QUOTES, NUMBER, check_table_name, to_cell
from lpa_spark.storage.files import FileSystem, join

_SESSION_CATALOG = "spark_catalog"
# With none of these, Hive keeps its metastore in the current folder. The last two lead to AWS Glue's.
_METASTORE_SETTINGS = (
    "hive.metastore.uris",
    "javax.jdo.option.ConnectionURL",
    "hive.metastore.client.factory.class",
    "hive.imetastoreclient.factory.class",
)


def write_csv(fs: FileSystem, path: str, memberships: DataFrame) -> None:
    """Write one file, sorted by community and name, with the cells that `formats.export` would write."""
    cells = [_cell(memberships[name], kind) for name, kind in memberships.dtypes]
    rows = memberships.select("community", "vertex", F.concat_ws(",", *cells).alias("line"))
    # The header has no community, and nulls sort first.
    names = ",".join(map(to_cell, memberships.columns))
    header = memberships.sparkSession.range(1).select(F.lit(None), F.lit(None), F.lit(names))
    lines = rows.union(header).repartition(1).sortWithinPartitions("community", "vertex").select("line")
    write_file(fs, path, lines, "text", compression="none", lineSep="\n")


def _cell(value: Column, kind: str) -> Column:
    """Return a value as a CSV cell, quoted if need be, and guarded against being read as a formula."""
    text = F.coalesce(value.cast("string"), F.lit(""))
    if kind != "string":
        return text
    text = F.when(text.rlike(FORMULA) & ~text.rlike(NUMBER), F.concat(F.lit("'"), text)).otherwise(text)
    quoted = F.concat(F.lit('"'), F.replace(text, F.lit('"'), F.lit('""')), F.lit('"'))
    return F.when(text.rlike(NEEDS_QUOTES), quoted).otherwise(text)


def check_catalog_lasts(spark: SparkSession, name: str) -> None:
    """Refuse a table that would vanish when this process ends, as a command's session does."""
    if is_connect(spark) or _catalog(spark, name) != _SESSION_CATALOG:
        return
    remedy = f"Name a table in another catalog, or leave out {option_name('table')} and read OUTPUT"
    if spark.conf.get("spark.sql.catalogImplementation") == "in-memory":
        raise InputError(
            f"the table {name} would vanish on exit, since Spark's catalog is in-memory here. {remedy}, "
            "or set spark.sql.catalogImplementation=hive on a Spark with Hive"
        )
    settings = hadoop_settings(spark)
    if any(settings.get(key) for key in _METASTORE_SETTINGS):
        return
    if spark.conf.get("spark.submit.deployMode", None) == "cluster":
        raise InputError(
            f"the table {name} would vanish with the driver's container, since no metastore is configured. "
            f"{remedy}, or send the cluster's hive-site.xml with --files"
        )
    log.info(f"no metastore is configured, so {name} goes in Hive's own, metastore_db in the current folder")


def check_table(spark: SparkSession, name: str, overwrite: bool) -> None:
    """Refuse before a run what `write_table` would refuse after it."""
    check_table_name(name)
    database = name.rpartition(".")[0]
    with _table_errors(name):
        if database and not spark.catalog.databaseExists(database):
            raise InputError(f"the table {name} cannot be written: there is no database {database}")
        if not spark.catalog.tableExists(name):
            _check_location(spark, name)
        elif spark.catalog.getTable(name).tableType in ("VIEW", "TEMPORARY"):
            raise InputError(f"{name} is a view, so not even {option_value('overwrite', True)} replaces it")
        elif not overwrite:
            raise InputError(
                f"the table {name} exists. Pass {option_value('overwrite', True)} to replace it."
            )


def write_table(memberships: DataFrame, name: str, overwrite: bool) -> None:
    """Write a table in the session's default format, or in the format of the table that it replaces."""
    spark, writer = memberships.sparkSession, memberships.write
    check_table(spark, name, overwrite)
    with _table_errors(name):
        if spark.catalog.tableExists(name):
            details = {row[0]: row[1] for row in spark.sql(f"DESCRIBE TABLE EXTENDED {name}").collect()}
            if provider := details.get("Provider"):
                writer = writer.format(provider)
            if provider == "delta":
                writer = writer.option("overwriteSchema", "true")
        writer.saveAsTable(name, mode="overwrite" if overwrite else "error")


def _catalog(spark: SparkSession, name: str) -> str:
    """Return the name of the catalog in which Spark would look for a table."""
    first, *others = name.split(".")
    if others and (first == _SESSION_CATALOG or spark.conf.get(f"spark.sql.catalog.{first}", None)):
        return first
    return spark.catalog.currentCatalog()


def _check_location(spark: SparkSession, name: str) -> None:
    """Refuse a new table whose folder has the files of a forgotten one, as Spark would when it writes."""
    if is_connect(spark) or _catalog(spark, name) != _SESSION_CATALOG:
        return
    database, _, table = name.rpartition(".")
    location = spark.catalog.getDatabase(database or spark.catalog.currentDatabase()).locationUri
    fs, folder = file_system(spark), join(unquote(location), table.lower())
    if fs.is_dir(folder) and fs.list(folder):
        raise InputError(
            f"the table {name} cannot be written: {folder} holds files that the catalog does not know. "
            "Delete that folder, or name another table"
        )


@contextmanager
def _table_errors(name: str) -> Iterator[None]:
    """Turn the catalog's refusal into InputError, unless it is the metastore that does not answer."""
    try:
        yield
    except AnalysisException as error:
        kind = LpaSparkError if is_outage(error) else InputError
        raise kind(f"the table {name} cannot be written: {first_line(error)}") from None
