"""Tells the rows above the data (a title, a header, a line of counts) from the first edge."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile

from lpa_spark.errors import InputError
from lpa_spark.formats.columns import is_weight, named_ends, plain, vocabulary, words
from lpa_spark.formats.counts import rows_of_counts
from lpa_spark.formats.fields import WHITESPACE, Row, Splitter, filled
from lpa_spark.formats.layout import (
    TITLE_ROWS,
    Layout,
    below_titles,
    column,
    is_known_header,
    is_number,
    vertices_of,
)
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.weights import NO_NUMBER

# What people call a column of vertices.
_KINDS = vocabulary("""
    id ids name names node nodes vertex vertices label key col column unnamed v n x user item person
    people friend member group author paper article actor movie film character char hero comic gene
    protein symbol interactor drug disease word term tag hashtag page url site city country airport
    station company customer product account player team student event entity
    employee manager winner loser teacher buyer seller supplier parent child artist song species plant
    source target src dst from
    to
    """)
_TYPED_COLUMNS = 50


@dataclass
class Preamble:
    data: list[Row]
    header: list[str] | None = None
    above: Row | None = None
    """The last row above the data."""
    notes: list[str] = field(default_factory=list)


def find_preamble(layout: Layout, rows: list[Row], options: ReadOptions) -> Preamble:
    start, has_header = _above_data(layout, rows, options)
    header = rows[start - 1].fields if has_header else None
    notes = [f"skipped line {row.line}, {row.text[:60]!r}, as a title" for row in rows[: start - has_header]]
    if not has_header and options.skip_lines is None and options.header is None:
        counts = rows[start : start + rows_of_counts(layout, rows[start:])]
        notes += [
            f"skipped line {row.line}, {row.text!r}, which counts the vertices or edges (see --skip-lines)"
            for row in counts
        ]
        start += len(counts)
    return Preamble(rows[start:], header, rows[start - 1] if start else None, notes)


def _above_data(layout: Layout, rows: list[Row], options: ReadOptions) -> tuple[int, bool]:
    """How many rows stand above the data, and whether the last of them is a header."""
    if options.header is False:
        return 0, False
    reach = TITLE_ROWS if options.skip_lines is None else 1
    for i, row in enumerate(rows[:reach]):
        asked = options.columns and all(_names_a_column(name, row) for name in options.columns)
        known = is_known_header(row.fields) and not _is_prose(layout, row, rows[i + 1 :])
        if asked or (known and (i == 0 or _stand_apart(rows[: i + 1], rows[i + 1 :]))):
            return i + 1, True
    # The first pass finds where the data may start, and the second judges by all of it.
    start = _unlike_rows(rows, below_titles(rows))
    start = min(_unlike_rows(rows, rows[start:]), start, reach)
    if start and _may_head(rows[start - 1], rows[start:]):
        if not options.header:
            _refuse_two_headers(layout, rows[:start], rows[start:])
        return start, True
    if options.skip_lines is not None:
        start = 0
    if options.header or _is_header_of_names(layout, rows[start], rows[start + 1 :]):
        return start + 1, True
    return start, False


def _is_prose(layout: Layout, row: Row, data: Sequence[Row]) -> bool:
    """As "Flights from Paris to Rome" is, over rows of two fields."""
    too_wide = bool(data) and len(row.fields) > max(3, *(len(other.fields) for other in below_titles(data)))
    return layout.splitter.delimiter == WHITESPACE and too_wide


def _names_a_column(name: str, row: Row) -> bool:
    return not name.isdigit() and name.strip().lower() in map(str.lower, row.fields)


def _stand_apart(above: Sequence[Row], data: Sequence[Row]) -> bool:
    """Whether the rows share no vertex with the data, whose own copies of a header do not count."""
    vertices = vertices_of([row for row in data if row.fields != above[-1].fields])
    return not any(name in vertices and not is_number(name) for row in above for name in row.fields)


def _unlike_rows(rows: Sequence[Row], model: Sequence[Row]) -> int:
    """The number of leading rows that are shaped or typed unlike the model, and are no damaged edges."""
    model = [row for row in model if row.fields != rows[0].fields]
    top = rows[: len(rows) - len(below_titles(rows))] if model else []
    shape = _Shape(model, len(rows) - 1)
    for i, row in enumerate(top):
        if not (shape.excludes(row) and _stand_apart([row], rows[i + 1 :])):
            return i
    return len(top)


class _Shape:
    """The widths of some rows, and the columns in which they have only numbers, or none."""

    def __init__(self, rows: Sequence[Row], count: int) -> None:
        self.count = count
        """The rows that they stand for. The fewer, the more likely a difference is chance."""
        self.widths = {filled(row.fields) for row in rows}
        columns = [set(column(rows, i)) for i in range(min(max(self.widths, default=0), _TYPED_COLUMNS))]
        self.numbers = {i for i, values in enumerate(columns) if values and all(map(is_number, values))}
        self.words = {i for i, values in enumerate(columns) if not any(map(is_number, values))}

    def excludes(self, row: Row) -> bool:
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
            words = sum(not is_number(cell) for cell in cells)
            return (0 in texts and (1 in texts or " " in cells[0])) or (
                not fits and (0 in texts or words > 1)
            )
        if not fits:
            return self.count > 1
        if not (self.count > 2 and {0, 1} <= self.numbers | self.words):
            texts -= {0, 1}
        missing = all(cells[i].lower().lstrip("+-") in NO_NUMBER for i in texts)
        return not missing and not any(map(is_number, cells))


def _may_head(row: Row, data: Sequence[Row]) -> bool:
    if filled(row.fields) < 2 or not data:
        return False
    trusted = below_titles(data)
    widths = {width for other in trusted for width in (len(other.fields), filled(other.fields))}
    return filled(row.fields) in widths or has_row_names(row.fields, data)


def has_row_names(header: Sequence[str], data: Sequence[Row]) -> bool:
    """R writes each row's number in quotes, and gives that column no name."""
    return bool(data) and all(
        len(row.fields) == len(header) + 1 and row.text.startswith(f'"{number}"')
        for number, row in enumerate(data[:TITLE_ROWS], 1)
    )


def _refuse_two_headers(layout: Layout, above: Sequence[Row], data: Sequence[Row]) -> None:
    """One row of words over numbers is a header, but several may be edges."""
    header = above[-1]
    if looks_like_header(header.fields):
        return
    if any(_may_head(row, data) for row in above[:-1]):
        raise InputError(
            f"{layout.file.at(above[0].line)} to {header.line} may be edges or a heading. "
            f"Pass --no-header if they are edges, or --skip-lines {header.line} if they are not."
        )


def is_kind(name: str) -> bool:
    return set(words(name)) <= _KINDS and len(plain(name)) > 1


def looks_like_header(names: Sequence[str]) -> bool:
    return named_ends(names) is not None or all(map(is_kind, names[:2])) or any(map(is_weight, names))


def _is_sentence(row: Row, data: Sequence[Row]) -> bool:
    """A title with a comma has a space after it, where the rows of data have none."""
    spaced = ", " in row.text and not any("," in field for field in row.fields) and '"' not in row.text
    return spaced and len(data) > 2 and not any(", " in other.text for other in data)


def _is_header_of_names(layout: Layout, row: Row, data: Sequence[Row]) -> bool:
    """Whether a row of words heads rows of words: "user,item" and "node1,node2" do, unless they recur."""
    if len(row.fields) < 2 or not data:
        return False
    if any(map(is_weight, row.fields[2:])) or (
        is_known_header(row.fields) and not _is_prose(layout, row, data)
    ):
        return True
    if not _stand_apart([row], data):
        return False
    if _is_sentence(row, data):
        return True
    if any(map(is_number, row.fields)):
        return False
    if any(is_kind(name) or is_weight(name) for name in row.fields[:2]):
        return True
    ends = named_ends(row.fields)
    if not ends or not all(re.search(r"[^\W\d]", row.fields[end]) for end in ends):
        return False
    first, second = (row.fields[end] for end in ends)
    stem = "".join(a for a, _ in takewhile(lambda pair: pair[0] == pair[1], zip(first, second, strict=False)))
    others = [other for other in data if other.fields != row.fields]
    pattern = re.escape(stem) + r"(?:\d+|\w)" if stem or len(first) == 1 else rf"\w{re.escape(first[1:])}"
    if not others or any(re.fullmatch(pattern, name) for name in vertices_of(others, ends)):
        return False
    if (first + second).lower() in ("uv", "ij") or (plain(stem) and set(words(stem)) <= _KINDS):
        return True
    raise InputError(
        f"{layout.file.at(row.line)}: {row.text[:60]!r} may be a header or an edge. "
        "Pass --header or --no-header."
    )


def commented_header(layout: Layout, width: int) -> list[str] | None:
    """The column names in a comment above the data, such as SNAP's "# FromNodeId ToNodeId"."""
    for line in reversed(layout.banner[-TITLE_ROWS:]):
        for delimiter in (layout.splitter.delimiter, ",", WHITESPACE):
            names = Splitter(delimiter).split(line.lstrip("#% \t")) or []
            if len(names) != width or any(map(is_number, names)):
                continue
            ends = named_ends(names)
            # Prose is split by spaces too, so there the names must lead.
            if ends and (delimiter != WHITESPACE or sorted(ends) == [0, 1] or is_weight(names[0])):
                return names
            if width > 2 and is_weight(names[2]) and all(map(is_kind, names[:2])):
                return names
    return None
