"""This module reads Cytoscape's SIF, in which a line is a vertex, a type of interaction and its targets."""

import re

from lpa_spark.errors import InputError
from lpa_spark.formats.edges.collector import Collector
from lpa_spark.formats.graphs.adjacency import add_neighbour_lists
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.sniff.fields import Row, filled
from lpa_spark.formats.sniff.sample import Layout, all_rows, column, is_known_header, is_number

# These are the types in Cytoscape's manual, and the commonest ones of pathway databases.
_INTERACTION = re.compile(
    r"(?i)p[pdrm]|rc|cr|gl|mp|(interacts|in.complex|controls|activat|inhibit|binds|regulates).*"
)
_TYPE_HEADER = re.compile(r"(?i)(interaction|relation|relationship|edge)?[ _]?type|interaction|relation")


def is_sif(layout: Layout, options: ReadOptions) -> bool:
    """Tell whether the rows are SIF: by the file's name, or by known types before several targets."""
    rows = layout.unmarked[1:] or layout.unmarked
    widths = {filled(row.fields) for row in rows}
    if options.columns not in (None, ("1", "3")) or options.weight_name or 2 in widths:
        return False
    # A number after every target is a score in a table of edges, and no further target.
    if column(rows, 3) and all(map(is_number, column(rows, 3))) and not all(map(is_number, column(rows, 0))):
        return False
    if layout.file.part.extension == ".sif":
        return True
    later_targets = {name for row in layout.unmarked for name in row.fields[3:]}
    has_lists = len(widths) > 1 and not later_targets.isdisjoint(column(layout.unmarked, 0))
    return has_lists and all(map(_INTERACTION.fullmatch, column(rows, 1)))


def read_sif(layout: Layout, into: Collector) -> None:
    """Add an edge from each line's vertex to each of its targets. A vertex alone on its line has none."""
    rows = all_rows(layout, into.options.skip_lines)
    if into.options.header or (into.options.header is None and _has_header(layout)):
        into.note("skipped the first row, as a header")
        next(rows, None)

    def split(row: Row) -> list[str]:
        if filled(row.fields) == 2 or not row.fields[0]:
            raise InputError(f"{layout.file.at(row.line)}: a vertex name is missing in {row.text[:60]!r}")
        return [row.fields[0], *filter(None, row.fields[2:])]

    add_neighbour_lists(map(split, rows), into)


def _has_header(layout: Layout) -> bool:
    """Tell whether the first row names its columns, as "source interaction target" does."""
    first, *others = layout.unmarked or [Row(1, [], "")]
    if len(first.fields) < 3 or first.fields[1] in column(others, 1):
        return False
    return is_known_header(first.fields) or bool(others and _TYPE_HEADER.fullmatch(first.fields[1]))
