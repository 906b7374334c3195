"""The comments at the top of an edge list may declare KONECT's kind of graph, or a Matrix Market matrix."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from lpa_spark.core.spelling import option_value
from lpa_spark.errors import InputError
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.sniff.dialect import Declared
from lpa_spark.formats.sniff.fields import Row
from lpa_spark.formats.sniff.sample import Layout, distinct_vertices, is_count
from lpa_spark.formats.source import limits

MATRIX_MARKET = re.compile(r"(?i)%+\s*MatrixMarket\s+matrix\s+(\w+)\s*(\w*)\s*(\w*)")
KONECT = re.compile(r"(?i)%\s*(sym|asym|bip|directed|undirected|bipartite)(?:\s+(\w+))?\s*")


@dataclass(frozen=True)
class Banner:
    """A banner holds what the comments at the top of a file declare."""

    kind: str | None = None
    weighted: bool = False
    """Whether a third column is the weight."""
    directed: bool | None = None
    two_mode: bool = False
    declared: Declared | None = None
    """The sizes in the first row, which is then no edge."""


def read_banner(layout: Layout, rows: Sequence[Row], options: ReadOptions) -> Banner:
    first = layout.banner[0] if layout.banner else ""
    market = MATRIX_MARKET.match(first) if options.format != "edges" else None
    if market or options.format == "mtx":
        field, symmetry = (market[2].lower(), market[3].lower()) if market else ("real", "")
        if field == "complex" and options.weighted is not False:
            raise InputError(
                f"{layout.file.name} has complex entries. Pass {option_value('weighted', False)} to ignore "
                "them."
            )
        declared = None if _has_sizes_in_comment(layout, rows) else _sizes(layout, rows[0])
        two_mode = declared is not None and declared.rows != declared.columns
        directed = None if two_mode or not symmetry else symmetry == "general"
        return Banner("Matrix Market", field != "pattern", directed, two_mode, declared)
    if match := KONECT.fullmatch(first):
        shape, weights = match[1].lower(), (match[2] or "unweighted").lower()
        return Banner(
            f"KONECT edge list ({shape} {weights})",
            weighted=weights != "unweighted",
            directed=None if shape.startswith("bip") else shape in ("asym", "directed"),
            two_mode=shape.startswith("bip"),
        )
    words = (re.match(r"(?i)[#%]\s*(un)?directed\b", line) for line in layout.banner)
    return Banner(directed=max((not word[1] for word in words if word), default=None))


def _has_sizes_in_comment(layout: Layout, rows: Sequence[Row]) -> bool:
    """Return whether the sizes are commented out, as in some of Network Repository's edge lists."""
    if not any(re.fullmatch(r"%+\s*\d+\s+\d+\s+\d+", line) for line in layout.banner[-1:]):
        return False
    first = rows[0].fields
    if len(first) != 3 or not all(map(is_count, first)):
        return True
    return any(is_count(name) and int(name) > max(map(int, first[:2])) for name in distinct_vertices(rows))


def _sizes(layout: Layout, row: Row) -> Declared:
    """Parse Matrix Market's size line."""
    where = layout.file.at(row.line)
    sizes = re.fullmatch(r"\s*(\d{1,30})[\s,]+(\d{1,30})[\s,]+(\d{1,30})\s*", row.text)
    if not sizes:
        raise InputError(
            f"{where}: expected the numbers of rows, columns and entries, not {row.text[:60]!r}. Pass "
            f"{option_value('format', 'edges')} to read the file as an edge list."
        )
    declared = Declared(*map(int, sizes.groups()))
    # Spark can take a matrix that no one machine could, but a huge one with few entries is a faulty header.
    size = max(declared.rows, declared.columns)
    limits.check_declared(size, where, in_memory=size > 10 * declared.entries)
    return declared
