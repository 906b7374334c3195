"""This module reads adjacency lists, in which each line holds a vertex and its neighbours."""

import re
from collections.abc import Iterable

from lpa_spark.errors import InputError
from lpa_spark.formats.edges.collector import Collector
from lpa_spark.formats.edges.names import text_names
from lpa_spark.formats.sniff.fields import Row
from lpa_spark.formats.sniff.sample import Layout, all_rows, is_count

_BATCH = 1 << 16


def _split_neighbours(row: Row) -> list[str]:
    """Return the row's vertex and then its neighbours. A colon may follow the vertex."""
    head, *rest = row.fields
    # Hadoop's jobs write the neighbours as one field.
    if len(rest) == 1 and is_count(head) and re.fullmatch(r"\[[\d, ]*\]|\d[\d, ;]*", rest[0]):
        rest = re.findall(r"\d+", rest[0])
    if match := re.fullmatch(r"(\S+?) ?:(?: +(\S+))?", head):
        return [name for name in (match[1], match[2], *rest) if name]
    return [head, *(name for i, name in enumerate(rest) if name and (i, name) != (0, ":"))]


def is_adjacency_list(layout: Layout) -> bool:
    """Tell whether the rows are adjacency lists, and no fair reading makes them a damaged edge list."""
    rows = layout.unmarked
    if not rows or layout.dictionaries or len({row.fields[0] for row in rows}) < len(rows):
        return False
    lists = [_split_neighbours(row) for row in rows]
    heads = {names[0] for names in lists}
    if any(len(set(names[1:])) < len(names) - 1 for names in lists[:100]):
        return False
    if any(line.startswith("# GMT ") for line in layout.banner):
        return True
    widths = {len(names) for names in lists}
    arcs = {(names[0], other) for names in lists for other in names[1:]}
    if all(names[0] != row.fields[0] for names, row in zip(lists, rows, strict=True)):
        return True
    if layout.complete and max(widths) > 2 and all((dst, src) in arcs for src, dst in arcs):
        return True
    closed = all(dst in heads for _, dst in arcs)
    return len(widths) > 2 and (closed or all(is_count(name) for names in lists for name in names))


def _starts_with_counts(layout: Layout) -> bool:
    """Tell whether the first row holds the number of the other rows, and then a number that is no vertex."""
    first, *others = [row.fields for row in layout.unmarked] or [[]]
    counted = layout.complete and len(first) == 2 and first[0] == str(len(others)) and is_count(first[1])
    return counted and not any(name in fields for name in first for fields in others)


def read_adjacency_list(layout: Layout, into: Collector) -> None:
    """Add each line's vertex, and an edge from it to each neighbour on the line."""
    rows = all_rows(layout, into.options.skip_lines)
    if into.options.header or (into.options.skip_lines is None and _starts_with_counts(layout)):
        into.note("skipped the first row, as a header or a line of counts")
        next(rows, None)

    def split(row: Row) -> list[str]:
        names = _split_neighbours(row)
        if not names[0]:
            raise InputError(f"{layout.file.at(row.line)}: a vertex name is missing")
        return names

    add_neighbour_lists(map(split, rows), into)


def add_neighbour_lists(lists: Iterable[list[str]], into: Collector) -> None:
    """Add the first vertex of each list, and an edge from it to each of the others."""
    heads: list[str] = []
    src: list[str] = []
    dst: list[str] = []

    def flush() -> None:
        if not into.two_mode:
            into.add_vertices(text_names(heads))
        into.add_edges(text_names(src), text_names(dst))

    for head, *neighbours in lists:
        heads.append(head)
        src += [head] * len(neighbours)
        dst += neighbours
        if len(heads) + len(src) > _BATCH:
            flush()
            heads, src, dst = [], [], []
    flush()
