"""Reads a graph from any source into memory."""

import os
from typing import Any

import pyarrow as pa

from lpa_spark.errors import InputError
from lpa_spark.formats import objects, tables
from lpa_spark.formats.collector import Collector
from lpa_spark.formats.edges import EdgeList
from lpa_spark.formats.options import ReadOptions


def read_edges(source: Any, options: ReadOptions) -> EdgeList:
    """Read a path, a pandas DataFrame, a NetworkX graph or a SciPy sparse matrix."""
    into = Collector(options)
    if isinstance(source, str | os.PathLike):
        _read_path(os.fspath(source), into)
    elif hasattr(source, "iloc"):
        tables.read_pandas(source, into)
    elif hasattr(source, "is_directed"):
        objects.read_networkx(source, into)
    elif hasattr(source, "tocoo"):
        objects.read_matrix(source, into)
    else:
        raise InputError(f"cannot read a graph from a {type(source).__name__}")
    return into.finish("the input")


def _read_path(path: str, into: Collector) -> None:
    import pandas as pd

    from lpa_spark.formats.columns import named_ends
    from lpa_spark.formats.names import integers_or_text

    if not os.path.exists(path):
        raise InputError(f"{path} does not exist")
    if path.endswith(".parquet"):
        tables.read_pandas(pd.read_parquet(path), into)
        return
    separator = "," if ".csv" in path else r"\s+"
    frame = pd.read_csv(path, sep=separator, header=None, dtype=str, comment="#", na_filter=False)
    names = [""] * frame.shape[1]
    if named_ends(list(frame.iloc[0]), weak=False):
        names, frame = list(frame.iloc[0]), frame.iloc[1:]
    batch = [pa.array(frame.iloc[:, i]) for i in tables.used_columns(names, path, into)]
    tables.add_batches([[*map(integers_or_text, batch[:2]), *batch[2:]]], path, into)


def estimate_memory(path: str, options: ReadOptions) -> int:
    """The bytes that the memory engine would need."""
    return os.path.getsize(path) * 30
