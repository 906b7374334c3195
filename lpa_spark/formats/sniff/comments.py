"""This module tells comments from edges whose first name starts with # or %."""

import re
from collections.abc import Sequence

from lpa_spark.formats.sniff.banner import KONECT
from lpa_spark.formats.sniff.dialect import Marked
from lpa_spark.formats.sniff.fields import WHITESPACE, Row, filled
from lpa_spark.formats.sniff.headers import looks_like_header
from lpa_spark.formats.sniff.preamble import Preamble
from lpa_spark.formats.sniff.sample import (
    Layout,
    below_titles,
    column,
    distinct_vertices,
    is_number,
    usual_width,
)


def has_hashtags(layout: Layout) -> bool:
    """Return whether the sample shows that names may start with # or %."""
    if layout.comments is not None:
        return not layout.comments
    if not layout.unmarked:
        return len(layout.rows) > 2 and len({filled(row.fields) for row in layout.rows}) == 1
    tagged = any(re.match(r"[#%](?![\s#%])", name) for name in column(layout.rows, 1))
    return tagged and not all(map(is_number, distinct_vertices(below_titles(layout.rows))))


def uncommented_rows(layout: Layout) -> list[Row]:
    """Return the rows that are not comments, as far as can be told."""
    if not layout.rows or not has_hashtags(layout):
        return layout.unmarked or [row for row in layout.rows if _has_two_hashtags(row)]
    width = usual_width(layout.rows)
    return [row for row in layout.rows if not row.marked or filled(row.fields) == width]


def _has_two_hashtags(row: Row) -> bool:
    return len(row.fields) > 1 and all(re.fullmatch(r"#\w+", name) for name in row.fields[:2])


def marked_lines(layout: Layout, preamble: Preamble, vertices: set[str]) -> Marked:
    """Decide what a line that starts with # or % is in this file."""
    if layout.comments is not None:
        return "comment" if layout.comments else "always name"
    if has_hashtags(layout) or not layout.unmarked:
        return "name"
    below = [row for row in layout.rows if row.marked and preamble.data and row.line > preamble.data[0].line]
    tagged = any(
        re.fullmatch(r"#[^\W\d]\w*", row.fields[0]) and not vertices.isdisjoint(row.fields[1:2])
        for row in below
    )
    if vertices and all(map(is_number, vertices)) and not tagged:
        return "comment"
    # If Ann is a vertex, "#Ann,Bob" is an edge that was commented out. If not, and the file has a header,
    # it is an edge of the hashtag #Ann.
    struck_out = any(row.marked and row.fields[0][1:] in vertices for row in layout.rows)
    headed = preamble.header is not None and layout.splitter.delimiter != WHITESPACE
    return "name" if headed and not struck_out else "unsure"


def first_possible_edge(layout: Layout, data: Sequence[Row]) -> int:
    """Return the line of the first edge, or of a comment above it that is shaped like one."""
    if not all(map(is_number, distinct_vertices(data))):
        width = usual_width(data)
        for row in layout.rows:
            if row.line >= data[0].line:
                break
            names = [row.fields[0].lstrip("#%"), *row.fields[1:]]
            if filled(names) == width and not (looks_like_header(names) or KONECT.fullmatch(row.text)):
                return row.line
    return data[0].line
