"""This module reads the covers that a user gives along with a graph: for scores, `previous` and seeds.

Reading them takes more than `formats` has: Hadoop for a remote path, Spark for a DataFrame, and the graph
for a membership list, which does not name its vertices.
"""

import dataclasses
import os
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lpa_spark.core.frames import is_spark
from lpa_spark.core.graph import Graph
from lpa_spark.core.progress import log
from lpa_spark.core.spelling import option_name
from lpa_spark.engines.continuity import EarlierResult
from lpa_spark.errors import InputError
from lpa_spark.formats.covers.read import read_cover
from lpa_spark.formats.covers.request import Request
from lpa_spark.formats.edges.collector import Checker
from lpa_spark.formats.graphs.in_memory import read_object
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.read import TABLE_PREFIX
from lpa_spark.formats.registry import find_sources
from lpa_spark.formats.source.parts import damage_reported
from lpa_spark.planning.job import Job
from lpa_spark.storage.files import FileSystem, LocalFileSystem, is_local, join
from lpa_spark.storage.output import MEMBERSHIPS_FILE, RUN_FILE


def make_request(
    role: str,
    source: Any,
    graph: Any,
    read: ReadOptions,
    *,
    layout: str | None = None,
    columns: tuple[str, ...] | None = None,
    column_keyword: str | None = None,
) -> Request:
    """Return the request to read `source` as a cover of a graph, which may be None."""
    name_vertices = None if graph is None else partial(_name_vertices, graph, read, role)
    return Request(
        role,
        layout=layout,
        columns=columns,
        column_keyword=column_keyword,
        name_vertices=name_vertices,
        fs=_choose_file_system(source),
    )


def _make_start_request(role: str, source: Any, graph: Any, job: Job) -> Request:
    columns = job.run.community_column
    return make_request(role, source, graph, job.read, columns=columns, column_keyword="community_column")


def is_output_folder(source: Any) -> bool:
    """Tell whether to load this as an output folder. A missing path counts, so that `load` reports it."""
    if not isinstance(source, str | os.PathLike):
        return False
    path, fs = os.fspath(source), _choose_file_system(source)
    if not fs.exists(path):
        return not any(character in path for character in "*?")
    return fs.is_dir(path) and any(fs.exists(join(path, name)) for name in (RUN_FILE, MEMBERSHIPS_FILE))


def read_previous(graph: Any, job: Job, on_spark: bool) -> EarlierResult:
    """Return a cover from another tool as the start of a run. Its communities keep ids that are numbers.

    Strengths count if they are shares, above 0 and at most 1. Otherwise a vertex's communities count equally.
    """
    source = job.run.previous
    request = _make_start_request("previous cover", source, graph, job)
    if on_spark and is_spark(source):
        from lpa_spark.engines.spark.io.covers import as_previous

        if (distributed := as_previous(source, request)) is not None:
            return EarlierResult(distributed, {})
    rows = read_cover(source, request)
    if rows.empty:
        raise InputError(f"{option_name('previous')} has no communities")
    if rows["community"].dtype.kind != "i" or rows["community"].min() < 0:
        rows["community"] = pd.factorize(rows["community"].astype(str), sort=True)[0]
    strength = rows.get("strength")
    if strength is None or strength.dtype.kind not in "if" or not strength.between(0, 1, "right").all():
        rows["strength"] = 1 / rows.groupby("vertex", sort=False, observed=True)["vertex"].transform("size")
    return EarlierResult(rows, {})


def with_seeds_read(graph: Any, job: Job) -> Job:
    """Return the job with its seeds as a table of two columns, if reading them takes the graph or an option.

    Other seeds are left for the engine to read, so that a checkpoint knows them by their path.
    """
    seeds, columns = getattr(job.algorithm, "seeds", None), job.run.community_column
    if seeds is None:
        if columns and job.run.previous is None:
            raise InputError(
                f"{option_name('community_column')} needs {option_name('previous')} or {option_name('seeds')}"
            )
        return job
    request = _make_start_request("seeds", seeds, graph, job)
    if not columns and (
        is_spark(seeds) or isinstance(seeds, Mapping | pd.Series) or _names_its_vertices(seeds)
    ):
        return job
    if is_spark(seeds):
        from lpa_spark.engines.spark.io.covers import select_memberships

        seeds = select_memberships(seeds, request).select("vertex", "community")
    else:
        seeds = read_cover(seeds, request)[["vertex", "community"]]
    return dataclasses.replace(job, algorithm=dataclasses.replace(job.algorithm, seeds=seeds))  # type: ignore[call-arg]


def _names_its_vertices(source: Any) -> bool:
    """Tell whether this is the path of a file other than a .clu partition, which may list only labels."""
    return isinstance(source, str) and not source.lower().endswith(".clu")


def _choose_file_system(source: Any) -> FileSystem:
    """Return Hadoop's file system for a path that is not on a local disk, and otherwise the local one."""
    if not isinstance(source, str | os.PathLike) or is_local(os.fspath(source)):
        return LocalFileSystem()
    from lpa_spark.engines.spark.runtime.hadoop import file_system
    from lpa_spark.engines.spark.runtime.session import open_session

    return file_system(open_session())


class _VertexScan(Checker):
    """This keeps the vertices that an input declares, in order, and the range of its integer names."""

    def __init__(self, options: ReadOptions) -> None:
        super().__init__(options)
        self.declared: list[pa.Array] = []
        self.bounds: list[int | None] = []
        """Each batch adds its least and its greatest name, or None if its names are text."""

    def add_vertices(self, names: pa.Array, *_: Any, **__: Any) -> None:
        self.declared.append(names)
        self._add_bounds(names)

    def add_edges(self, src: pa.Array, dst: pa.Array, *_: Any, **__: Any) -> None:
        self._add_bounds(src)
        self._add_bounds(dst)

    def _add_bounds(self, names: pa.Array) -> None:
        if len(names):
            is_integer = pa.types.is_integer(names.type) and not self.two_mode
            self.bounds += pc.min_max(names).as_py().values() if is_integer else [None]


def _scan_vertices(graph: Any, read: ReadOptions) -> tuple[list[Any], list[int | None]]:
    """Read the graph once more without keeping its edges, and return what `_VertexScan` keeps."""
    path = os.fspath(graph) if isinstance(graph, str | os.PathLike) else None
    if is_spark(graph) or (path and (path.startswith(TABLE_PREFIX) or not is_local(path))):
        from lpa_spark.engines.spark.engine import find_session
        from lpa_spark.engines.spark.io.covers import find_name_range

        return [], find_name_range(find_session(graph), graph, read)
    scan = _VertexScan(dataclasses.replace(read, weighted=False, weight_column=None))
    if isinstance(graph, Graph):
        scan.add_edges(graph.names, graph.names)
    elif path is None:
        read_object(graph, scan)
    else:
        for source in find_sources(path, LocalFileSystem(), read):
            with damage_reported(source.part.name):
                source.format.read(source, scan)
    return [name for names in scan.declared for name in names.to_pylist()], scan.bounds


def _name_vertices(graph: Any, read: ReadOptions, role: str, count: int, first: int) -> pd.Series:
    """Return the vertices to which the `count` entries of a membership list belong.

    They are the graph's vertices in the order in which it declares them, or else its numbers from 0 or 1.
    """
    advice = "Give each vertex beside its community, as a mapping or as two columns."
    if isinstance(graph, Iterator | pa.RecordBatchReader):
        raise InputError(f"a membership list needs a graph that can be read twice. {advice}")
    declared, bounds = _scan_vertices(graph, read)
    numbers = [bound for bound in bounds if bound is not None]
    low, high = (min(numbers), max(numbers)) if numbers and len(numbers) == len(bounds) else (-1, -1)
    # An edge list does not show the isolated vertices at either end of the range.
    if low == 0:
        start = 0
    elif high == count:
        start = 1
    else:
        start = first
    by_number = pd.Series(np.arange(start, start + count))
    is_numbered = low >= 0 and (high == start + count - 1 or (low == 0 and high < count))
    if len(declared) != count:
        if is_numbered:
            return by_number
        raise InputError(
            f"the {role} lists {count:,} communities without their vertices, and the graph's vertices are "
            f"neither {count:,} in a declared order nor numbered up to that. {advice}"
        )
    # NetworkX orders its nodes by when they were added, which for numbered nodes is often by accident.
    if is_numbered and hasattr(graph, "is_multigraph") and declared != by_number.tolist():
        log.warning(
            f"the entries of the {role} are given to the nodes by number, which is not the order of "
            "list(graph). If they follow that order, pass dict(zip(graph, entries))."
        )
        return by_number
    return pd.Series(declared)
