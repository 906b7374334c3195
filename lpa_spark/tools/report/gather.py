"""This module finds a cover and its graph, wherever they are, and makes a report's contents from them."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from lpa_spark.core.frames import is_spark
from lpa_spark.core.graph import Graph
from lpa_spark.core.options import refuse_unknown
from lpa_spark.core.progress import log
from lpa_spark.core.spelling import option_name
from lpa_spark.engines.memory.graph import load_graph
from lpa_spark.errors import InputError
from lpa_spark.formats.covers.read import read_cover
from lpa_spark.formats.covers.records import as_pandas
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.read import TABLE_PREFIX, estimate_memory
from lpa_spark.formats.source.limits import memory_budget
from lpa_spark.results.data import ResultData
from lpa_spark.results.description import run_summary, run_title
from lpa_spark.results.loading import load
from lpa_spark.results.result import Result, unwrap
from lpa_spark.running.given_covers import make_request
from lpa_spark.storage.files import is_local, join, local_path
from lpa_spark.storage.output import MEMBERSHIPS_FILE
from lpa_spark.tools.report import contents, local
from lpa_spark.tools.report.contents import Aggregates, Contents, histogram_sum


def gather(source: Any, graph: Any, options: Mapping[str, Any]) -> Contents:
    """Return the contents of the report on a result, an output folder or any other cover."""
    refuse_unknown("report", options, ReadOptions)
    source = load(source) if is_output(source) else source
    source = unwrap(source) if isinstance(source, Result) else source
    if isinstance(source, ResultData):
        found = _describe_result(source, graph, options)
    else:
        found = _describe_cover(source, graph, options)
    if found.graph is not None and len(found.names):
        unknown = int((found.graph.positions(found.names.to_numpy()) < 0).sum())
        if unknown == len(found.names):
            raise InputError("the graph has none of the cover's vertices; is it the right one?")
        if unknown:
            found.warnings.append(f"{unknown:,} of the cover's vertices are not in the graph")
    return found


def is_output(source: Any) -> bool:
    """Return whether this is the path of an output folder. Only those are read from other file systems."""
    if not isinstance(source, str | os.PathLike):
        return False
    path = os.fspath(source)
    return not is_local(path) or os.path.exists(join(local_path(path), MEMBERSHIPS_FILE))


def _describe_result(result: ResultData, source: Any, options: Mapping[str, Any]) -> Contents:
    """Return the contents for a result. A graph that cannot be found gives a warning, unless it was named."""
    graph, warnings = None, list(result.run["warnings"])
    # If the graph is on the driver or will be read there, the cover is small enough to collect too.
    graph_at_hand = source is not None or result.graph is not None
    too_large = (
        result.in_spark and not graph_at_hand and result.run["memberships"] > contents.LISTED_MEMBERSHIPS
    )
    try:
        graph = None if too_large else _find_graph(result, source, options)
    except InputError as error:
        if source is not None:
            raise
        warnings.append(
            f"this report was made without the graph, which {option_name('graph')} can supply: {error}"
        )
        log.warning(warnings[-1])

    def describe(cover: ResultData) -> Contents:
        aggregates = _aggregate_in_spark(cover) if too_large else _aggregate_locally(cover, graph)
        return Contents(
            aggregates=aggregates,
            graph=graph,
            run=cover.run,
            title=run_title(cover.run),
            summary=run_summary(cover.run),
            warnings=warnings,
        )

    levels = [describe(level) for level in result.levels]
    return replace(levels[result.run["default_level"]], levels=levels) if levels else describe(result)


def _aggregate_in_spark(cover: ResultData) -> Aggregates:
    from lpa_spark.tools.report import spark

    table, parents = cover.summarise(), cover.parents
    return spark.aggregate(cover.memberships, table if parents is None else table.join(parents, "community"))


def _aggregate_locally(cover: ResultData, graph: Graph | None) -> Aggregates:
    table, parents = as_pandas(cover.summarise()), cover.local_parents
    table = table if parents is None else table.merge(parents, on="community")
    return local.aggregate(cover.local_memberships, graph, table)


def _find_graph(result: ResultData, source: Any, options: Mapping[str, Any]) -> Graph | None:
    """Return the graph that was given, or else the result's own, or else the one at the run's input path."""
    run = result.run
    if source is not None:
        recorded = run["options"] if isinstance(source, str | os.PathLike) and _same_name(source, run) else {}
        return _load(source, ReadOptions.pick({**recorded, **options}))
    path = run["input"]
    if result.graph is not None or path is None:
        return result.graph
    read = ReadOptions.pick({**run["options"], **options})
    if path.startswith(TABLE_PREFIX) or not is_local(path):
        raise InputError(f"{path} is not on a local disk")
    if estimate_memory(path, read) > memory_budget():
        raise InputError(f"{path} may not fit in memory")
    graph = load_graph(path, read)
    if (graph.n, graph.m) != (run["vertices"], run["edges"]):
        raise InputError(f"{path} has changed since the run")
    return graph


def _same_name(path: str | os.PathLike[str], run: Mapping[str, Any]) -> bool:
    """Return whether the path has the name of the run's input, and so is taken for that file, moved."""
    return os.path.basename(path) == os.path.basename(run["input"] or "")


def _load(source: Any, read: ReadOptions) -> Graph:
    """Read a graph into memory, collecting it if it is in Spark and small enough."""
    if not is_spark(source):
        return load_graph(source, read)
    from lpa_spark.engines.spark import engine, load
    from lpa_spark.engines.spark.runtime import workspace

    with workspace.Workspace(engine.find_session(source)) as space:
        loaded = load.load_graph(space, source, read)
        if loaded.statistics.edges > (limit := engine.COLLECTED_EDGE_LIMIT):
            raise InputError(f"a report takes a graph of up to {limit:,} edges; leave it out")
        return loaded.collect()


def _describe_cover(cover: Any, source: Any, options: Mapping[str, Any]) -> Contents:
    """Return the contents for a cover that has no record of a run."""
    read = ReadOptions.pick(options)
    graph = None if source is None else _load(source, read)
    aggregates = local.aggregate(read_cover(cover, make_request("cover", cover, source, read)), graph)
    title = os.path.basename(cover) if isinstance(cover, str | os.PathLike) else "a cover"
    counts = aggregates.vertex_counts
    summary = [
        *([] if graph is None else [("graph", f"{graph.n:,} vertices, {graph.m:,} edges")]),
        ("communities", f"{len(aggregates.sizes):,}, with {histogram_sum(counts):,} memberships"),
        ("overlap", f"{counts[counts.index > 1].sum():,} of {counts.sum():,} vertices"),
    ]
    return Contents(aggregates, graph, {}, title, summary)
