"""This module tells the rows above the data (a title, a header, a line of counts) from the first edge."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from lpa_spark.core.spelling import option_name, option_value
from lpa_spark.errors import InputError
from lpa_spark.formats.edges.weights import NO_NUMBER
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.sniff.counts import count_size_rows
from lpa_spark.formats.sniff.fields import Row, filled
from lpa_spark.formats.sniff.headers import (
    has_row_names,
    is_header_of_names,
    is_plain_header,
    looks_like_header,
    share_no_vertex,
)
from lpa_spark.formats.sniff.sample import TITLE_ROWS, Layout, below_titles, column, is_number

_TYPED_COLUMNS = 50


@dataclass
class Preamble:
    """A preamble divides a sample into the data and what stands above it."""

    data: list[Row]
    header: list[str] | None = None
    above: Row | None = None
    """The last row above the data."""
    notes: list[str] = field(default_factory=list)


def find_preamble(layout: Layout, rows: list[Row], options: ReadOptions) -> Preamble:
    """Find the titles, the header and the lines of counts above the data."""
    start, has_header = _above_data(layout, rows, options)
    header = rows[start - 1].fields if has_header else None
    notes = [f"skipped line {row.line}, {row.text[:60]!r}, as a title" for row in rows[: start - has_header]]
    if not has_header and options.skip_lines is None and options.header is None:
        counts = rows[start : start + count_size_rows(layout, rows[start:])]
        notes += [
            f"skipped line {row.line}, {row.text!r}, which counts the vertices or edges (see "
            f"{option_name('skip_lines')})"
            for row in counts
        ]
        start += len(counts)
    return Preamble(rows[start:], header, rows[start - 1] if start else None, notes)


def _above_data(layout: Layout, rows: list[Row], options: ReadOptions) -> tuple[int, bool]:
    """Return how many rows stand above the data, and whether the last of them is a header."""
    if options.header is False:
        return 0, False
    reach = TITLE_ROWS if options.skip_lines is None else 1
    if (position := _header_by_words(layout, rows, reach, options)) is not None:
        return position + 1, True
    # The first pass finds where the data may start, and the second judges by all of it.
    start = _unlike_rows(rows, below_titles(rows))
    start = min(_unlike_rows(rows, rows[start:]), start, reach)
    if start and _may_head(rows[start - 1], rows[start:]):
        if not options.header:
            _refuse_two_headers(layout, rows[:start], rows[start:])
        return start, True
    if options.skip_lines is not None:
        start = 0
    if options.header or is_header_of_names(layout, rows[start], rows[start + 1 :]):
        return start + 1, True
    return start, False


def _header_by_words(layout: Layout, rows: Sequence[Row], reach: int, options: ReadOptions) -> int | None:
    """Return the position of the first row whose words make it a header, among `reach` rows."""
    for i, row in enumerate(rows[:reach]):
        above, data = rows[:i], rows[i + 1 :]
        if options.columns and all(_names_a_column(name, row) for name in options.columns):
            return i
        if not is_plain_header(layout, row, data):
            continue
        alike = [other for other in above if filled(other.fields) == filled(row.fields)]
        if sum(all(map(is_number, other.fields)) for other in alike) > 1:
            raise InputError(
                f"{layout.file.at(row.line)} looks like a header, but rows of numbers stand above it. Remove "
                f"it, or pass {option_value('skip_lines', row.line - 1)} if those are no edges."
            )
        if not above or share_no_vertex([*above, row] if alike else above, data):
            return i
    return None


def _names_a_column(name: str, row: Row) -> bool:
    return not name.isdigit() and name.strip().lower() in map(str.lower, row.fields)


def _unlike_rows(rows: Sequence[Row], model: Sequence[Row]) -> int:
    """Count the leading rows that are shaped or typed unlike the model, and are no damaged edges."""
    model = [row for row in model if row.fields != rows[0].fields]
    top = rows[: len(rows) - len(below_titles(rows))] if model else []
    shape = _Shape(model, len(rows) - 1)
    for i, row in enumerate(top):
        if not (shape.excludes(row) and share_no_vertex([row], rows[i + 1 :])):
            return i
    return len(top)


class _Shape:
    """A shape holds the widths of some rows, and the columns in which they have only numbers, or none."""

    def __init__(self, rows: Sequence[Row], count: int) -> None:
        self.count = count
        """The rows that they stand for. The fewer, the more likely a difference is chance."""
        self.widths = {filled(row.fields) for row in rows}
        columns = [set(column(rows, i)) for i in range(min(max(self.widths, default=0), _TYPED_COLUMNS))]
        self.numbers = {i for i, values in enumerate(columns) if values and all(map(is_number, values))}
        self.words = {i for i, values in enumerate(columns) if not any(map(is_number, values))}

    def excludes(self, row: Row) -> bool:
        """Return whether a row is too unlike these rows to be an edge."""
        cells = row.fields[: filled(row.fields)]
        # pandas names columns 0, 1, 2 when they have no names, and gives its index no name at all.
        counted = [str(i) for i in range(len(cells))]
        if not cells[0]:
            named = cells[1:] == counted[:-1] or not any(map(is_number, cells))
            return len(cells) > 2 and 0 in self.numbers and named
        if all(map(is_number, cells)):
            return cells == counted and len(cells) > 1 and {0, 1} <= self.words
        fits = len(cells) in self.widths
        texts = {i for i, cell in enumerate(cells) if i in self.numbers and not is_number(cell)}
        if {0, 1} <= self.numbers:
            both = 0 in texts and (1 in texts or " " in cells[0])
            return both if fits else 0 in texts or sum(not is_number(cell) for cell in cells) > 1
        if not fits:
            return self.count > 1
        if not (self.count > 2 and {0, 1} <= self.numbers | self.words):
            texts -= {0, 1}
        missing = all(cells[i].lower().lstrip("+-") in NO_NUMBER for i in texts)
        return not missing and not any(map(is_number, cells))


def _may_head(row: Row, data: Sequence[Row]) -> bool:
    """Return whether a row has the right number of fields to be the data's header."""
    if filled(row.fields) < 2 or not data:
        return False
    trusted = below_titles(data)
    widths = {width for other in trusted for width in (len(other.fields), filled(other.fields))}
    return filled(row.fields) in widths or has_row_names(row.fields, data)


def _refuse_two_headers(layout: Layout, above: Sequence[Row], data: Sequence[Row]) -> None:
    """Refuse several rows of words over numbers: one is a header, but several may be edges."""
    header = above[-1]
    if looks_like_header(header.fields):
        return
    if any(_may_head(row, data) for row in above[:-1]):
        raise InputError(
            f"{layout.file.at(above[0].line)} to {header.line} may be edges or a heading. Pass "
            f"{option_value('header', False)} if they are edges, or "
            f"{option_value('skip_lines', header.line)} if they are not."
        )
