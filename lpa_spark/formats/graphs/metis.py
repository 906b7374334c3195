"""This module reads METIS files: the numbers of vertices and edges, then a line of neighbours per vertex."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lpa_spark.core.spelling import option_name
from lpa_spark.errors import InputError
from lpa_spark.formats.edges.collector import Collector
from lpa_spark.formats.edges.names import numbered, text_names, vertex_numbers
from lpa_spark.formats.graphs.listing import TextEdges
from lpa_spark.formats.graphs.objects import add_by_position
from lpa_spark.formats.sniff.sample import Layout, is_count
from lpa_spark.formats.source import limits
from lpa_spark.formats.source.text import TextFile

_BATCH = 1 << 16
_GROWTH = 6


class MetisHeader(NamedTuple):
    """This is the first line of a METIS file, "n m [fmt [ncon]]"."""

    vertices: int
    edges: int
    leading: int
    """This counts the numbers on a vertex's line before its neighbours: its size and its weights."""
    weighted: bool

    @classmethod
    def parse(cls, words: Sequence[str]) -> "MetisHeader | None":
        """Return the header that these words spell, or None if they spell none."""
        if not (2 <= len(words) <= 4 and all(map(is_count, words))):
            return None
        flags = f"{int(words[2]) if words[2:] else 0:03}"
        if not re.fullmatch("[01]{3}", flags):
            return None
        # METIS reads an ncon of 0 as 1.
        vertex_weights = max(int(words[3]), 1) if words[3:] else 1
        leading = int(flags[0]) + int(flags[1]) * vertex_weights
        return cls(int(words[0]), int(words[1]), leading, flags[2] == "1")

    def neighbours(self, words: Sequence[str]) -> Sequence[str]:
        """Return those words of a vertex's line that are its neighbours, without any weights."""
        step = 2 if self.weighted else 1
        return words[self.leading :: step]


def is_metis(layout: Layout) -> bool:
    """Tell whether the lines below the first bear it out as a METIS header, since it may also be an edge."""
    rows = layout.unmarked
    header = MetisHeader.parse(rows[0].fields) if rows else None
    if header is None or len(rows) - 1 > header.vertices:
        return False
    named = layout.file.part.extension in (".graph", ".metis", ".chaco")
    widths = {len(row.fields) for row in rows[1:]}
    neighbours = [name for row in rows[1:] for name in header.neighbours(row.fields)]
    in_range = all(is_count(name) and 1 <= int(name) <= header.vertices for name in neighbours)
    if named and len(widths) > 1:
        return True
    if not in_range or not (named or widths - {2}):
        return False
    if layout.complete:
        return len(neighbours) == 2 * header.edges > 0
    return named or (len(widths) > 2 and header.edges * 2 >= len(neighbours))


def read_metis(file: TextFile, into: Collector) -> None:
    """Add the vertices 1 to n and each edge once, although it stands on the lines of both its ends."""
    lines = ((n, line.split()) for n, line in file.lines(_GROWTH) if not line.lstrip().startswith("%"))
    number, words = next(((n, words) for n, words in lines if words), (1, []))
    header, where = MetisHeader.parse(words), file.at(number)
    if header is None:
        raise InputError(
            f"{where}: a METIS file starts with its numbers of vertices and edges. See "
            f"{option_name('format')}."
        )
    limits.check_declared(header.vertices, where)
    batches = list(_read_batches(file, lines, header, into))
    src, dst = (np.concatenate([batch[end] for batch in batches]) for end in (0, 1))
    # Each edge should stand on the lines of both its ends, and then counts once.
    size = header.vertices + 1
    symmetric = np.array_equal(np.sort(src * size + dst), np.sort(dst * size + src))
    keep = src <= dst if symmetric else np.ones(len(src), bool)
    # Some files list each edge only under its smaller end, and some do not count their self-loops.
    counts = (keep.sum(), (src < dst).sum()) if symmetric or (src < dst).all() else ()
    if len(src) != 2 * header.edges and header.edges not in counts:
        raise InputError(
            f"{where} declares {header.edges:,} edges, and the file lists {len(src):,} neighbours, not twice "
            f"that: it may be cut short. If it is no METIS file, see {option_name('format')}."
        )
    weights = [batch[2] for batch in batches if batch[2] is not None]
    kept_weights = np.concatenate(weights)[keep] if weights else None
    into.directed = False
    add_by_position(numbered(header.vertices), (src[keep] - 1, dst[keep] - 1), kept_weights, None, into)
    into.note("weighted" if weights else "unweighted")


class _Arcs(NamedTuple):
    """These are some of the listed arcs, on vertices from 1."""

    src: np.ndarray
    dst: np.ndarray
    weights: np.ndarray | None


def _read_batches(
    file: TextFile, lines: Iterator[tuple[int, list[str]]], header: MetisHeader, into: Collector
) -> Iterator[_Arcs]:
    """Yield the listed arcs in batches, so that few are held as text at a time."""

    def batch() -> _Arcs:
        dst = vertex_numbers(text_names(edges.dst), header.vertices, edges.locate).to_numpy()
        weights = edges.parsed_weights(into) if edges.weights else None
        return _Arcs(np.array(src, np.int64), dst, weights)

    src: list[int] = []
    edges = TextEdges(file)
    for vertex, (number, words) in enumerate(lines, 1):
        if words and vertex > header.vertices:
            raise InputError(
                f"{file.at(number)} is beyond the {header.vertices:,} declared vertices. See "
                f"{option_name('format')}."
            )
        neighbours = header.neighbours(words)
        if header.weighted:
            edges.weights += [*words[header.leading + 1 :: 2], ""][: len(neighbours)]
        edges.lines.extend([number] * len(neighbours))
        edges.dst += neighbours
        src += [vertex] * len(neighbours)
        if len(src) > _BATCH:
            yield batch()
            src, edges = [], TextEdges(file)
    yield batch()
