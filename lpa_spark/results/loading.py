"""This module reads an output folder back."""

import os
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from lpa_spark.core.spelling import python_caller
from lpa_spark.errors import InputError
from lpa_spark.results.result import Result, unwrap
from lpa_spark.results.saving import CHANGES_FILE, PARENTS_FILE, file_system, level_folder
from lpa_spark.storage.files import LocalFileSystem, is_local, join, local_path, storage_error
from lpa_spark.storage.output import MEMBERSHIPS_FILE, SUMMARY_FILE, read_run

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession


@python_caller()
def load(path: str | os.PathLike[str]) -> Result:
    """Open an output folder that a job or `Result.save` wrote.

    Parameters
    ----------
    path : path
        The folder. One that is not on a local disk is opened through Spark, and its memberships stay there.

    Returns
    -------
    Result
        The cover, and the record of the run that found it.

    Raises
    ------
    InputError
        If the folder holds no result, or a damaged one.

    Examples
    --------
    >>> import networkx as nx
    >>> import lpa_spark
    >>> lpa_spark.lpa(nx.Graph([("a", "b"), ("x", "y")])).save("pairs")
    >>> sorted(lpa_spark.load("pairs").communities())
    [['a', 'b'], ['x', 'y']]
    """
    path = os.fspath(path)
    if is_local(path):
        return load_with(None, path)
    from lpa_spark.engines.spark.runtime.session import open_session

    return load_with(open_session(), path)


def load_with(spark: "SparkSession | None", path: str) -> Result:
    """Open an output folder through a Spark session, or into pandas without one or from a Connect client."""
    fs = file_system(spark)
    run = read_run(fs, path)

    def read_table(name: str) -> "pa.Table | DataFrame":
        if spark is None or isinstance(fs, LocalFileSystem):
            return pq.read_table(local_path(join(path, name)))
        from lpa_spark.engines.spark.runtime.hadoop import escape_glob

        return spark.read.parquet(escape_glob(fs.resolve(join(path, name))))

    try:
        memberships, changes = read_table(MEMBERSHIPS_FILE), None
        if isinstance(memberships, pa.Table):
            memberships = memberships.to_pandas(integer_object_nulls=True)
        summary = read_table(SUMMARY_FILE) if fs.exists(join(path, SUMMARY_FILE)) else None
        parents = read_table(PARENTS_FILE) if fs.exists(join(path, PARENTS_FILE)) else None
        if fs.exists(join(path, CHANGES_FILE)):
            with fs.open(join(path, CHANGES_FILE)) as file:
                changes = pd.read_parquet(pa.BufferReader(file.read()))
    except (OSError, pa.ArrowException) as error:
        if isinstance(error, OSError) and error.errno:
            raise storage_error(error, f"cannot read the result in {path}") from None
        raise InputError(f"the result in {path} is damaged: {error}") from None
    result = Result(memberships, run, changes, summary=summary)
    data = unwrap(result)
    data.parents = parents.to_pandas() if isinstance(parents, pa.Table) else parents
    # A level's own folder has the same record, but no levels inside.
    if "levels" in run and fs.exists(join(path, level_folder(0))):
        data.levels = [unwrap(load_with(spark, join(path, level_folder(i)))) for i in range(run["levels"])]
    return result
