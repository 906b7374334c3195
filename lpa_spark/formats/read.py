"""This module reads a graph from any source into memory."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow.compute as pc

from lpa_spark.core.edges import EdgeList
from lpa_spark.core.spelling import option_value
from lpa_spark.errors import InputError
from lpa_spark.formats.covers.vertices import read_vertices
from lpa_spark.formats.edges.collector import Checker, Collector
from lpa_spark.formats.graphs import in_memory
from lpa_spark.formats.graphs.table_files import open_table
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.plausibility import warn_of_foreign_vertices
from lpa_spark.formats.registry import Source, find_sources
from lpa_spark.formats.source import limits
from lpa_spark.formats.source.parts import damage_reported
from lpa_spark.formats.source.text import count_line_ends
from lpa_spark.storage.files import LocalFileSystem

TABLE_PREFIX = "table:"
"""What a Spark table's name starts with, where a path is expected."""

# A typical edge's length in formats that are not a line to an edge.
_EDGE_BYTES = 8


def read_edges(source: Any, options: ReadOptions) -> EdgeList:
    """Read a path, or any Python object that holds a graph outside Spark."""
    if isinstance(source, EdgeList):
        return source
    if isinstance(source, str | os.PathLike):
        path = os.fspath(source)
        if path.startswith(TABLE_PREFIX):
            raise InputError(f"{path} is a Spark table, so it needs {option_value('engine', 'graphframes')}")
        return read_sources(path, find_sources(path, LocalFileSystem(), options), options)
    into = Collector(options)
    in_memory.read_object(source, into)
    return _finish(into, "the input")


def read_sources(path: str, sources: Sequence[Source], options: ReadOptions) -> EdgeList:
    """Read the parts of an input into one edge list."""
    into = Collector(options)
    into.note(*parts_note(sources))
    for source in sources:
        into.note(*source.notes)
        with damage_reported(source.part.name):
            source.format.read(source, into)
        if not source.format.binary:
            into.note(*source.file.notes)
    with damage_reported(path):
        return _finish(into, path)


def check_sources(sources: Sequence[Source], options: ReadOptions) -> None:
    """Raise what reading would raise, without keeping the edges."""
    for source in sources:
        with damage_reported(source.part.name):
            source.format.read(source, Checker(options))


def parts_note(sources: Sequence[Source]) -> list[str]:
    """Return a note on how many parts there are, or on which member of an archive is read."""
    if len(sources) == 1 and sources[0].part.archived and not sources[0].origin:
        return [f"reading {sources[0].part.name}"]
    return [f"{len(sources):,} parts"] if len(sources) > 1 else []


def _finish(into: Collector, name: str) -> EdgeList:
    """Add the vertices that the options list, and return the edge list."""
    if into.options.vertices is None:
        return into.finish(name)
    listed = read_vertices(into.options.vertices, into.options)
    into.add_vertices(listed)
    edges = into.finish(name)
    listed, linked = (
        listed.cast(edges.names.type).unique(),
        edges.names.take(np.union1d(edges.src, edges.dst)),
    )
    warn_of_foreign_vertices(len(listed), pc.is_in(listed, linked).true_count, len(linked))
    return edges


def estimate_memory(path: str | os.PathLike[str], options: ReadOptions) -> int:
    """Estimate the bytes that the memory engine would need, from the start of each part."""
    sources = find_sources(os.fspath(path), LocalFileSystem(), options)
    edges = sum(map(estimate_edges, sources))
    # Few graphs have a mean degree below four.
    return int(edges * (limits.BYTES_PER_EDGE + limits.BYTES_PER_VERTEX / 2))


def estimate_edges(source: Source) -> float:
    """Estimate the number of edges in a part, from its start and its size."""
    part = source.part
    if source.format.splits and source.format.binary:
        with open_table(part) as file:
            return file.rows
    if source.format.splits:
        return part.unpacked_size() * (count_line_ends(part.head) + 1) / len(part.head)
    return part.unpacked_size() / _EDGE_BYTES
