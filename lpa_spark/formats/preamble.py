"""Tells the rows above the data (a title, a header, a line of counts) from the first edge."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile

from lpa_spark.errors import InputError
from lpa_spark.formats.columns import is_weight, named_ends, plain, vocabulary, words
from lpa_spark.formats.fields import WHITESPACE, Row, Splitter, filled
from lpa_spark.formats.layout import (
    TITLE_ROWS,
    Layout,
    below_titles,
    column,
    is_count,
    is_known_header,
    is_number,
    usual_width,
)
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.weights import NO_NUMBER

# What people call a column of vertices.
_KINDS = vocabulary("""
    id ids name names node nodes vertex vertices label key col column unnamed v n x user item person
    people friend member group author paper article actor movie film character char hero comic gene
    protein symbol interactor drug disease word term tag hashtag page url site city country airport
    station company customer product account player team student event entity source target src dst from
    to
    """)
_SMALL_FILE = 64 << 20
_FEW_EDGES, _MANY_EDGES = 5, 1000


@dataclass
class Preamble:
    data: list[Row]
    header: list[str] | None = None
    last_line: int = 0
    """The line on which the last row above the data starts."""
    notes: list[str] = field(default_factory=list)


def find_preamble(layout: Layout, rows: list[Row], options: ReadOptions) -> Preamble:
    start, has_header = _above_data(layout, rows, options)
    found = Preamble(rows[start:], rows[start - 1].fields if has_header else None)
    for row in rows[: start - has_header]:
        found.notes.append(f"skipped line {row.line}, {row.text[:60]!r}, which stands above the data")
    if not has_header and options.skip_lines is None and _starts_with_counts(layout, found.data, options):
        found.notes.append(
            f"skipped line {rows[start].line}, {rows[start].text!r}, which counts the vertices and edges "
            "(--skip-lines 0 would keep it)"
        )
        start += 1
        found.data = rows[start:]
    found.last_line = rows[start - 1].line if start else 0
    return found


def vertices_of(rows: Sequence[Row], ends: Sequence[int] = (0, 1)) -> set[str]:
    return {name for end in ends for name in column(rows, end)}


def _above_data(layout: Layout, rows: list[Row], options: ReadOptions) -> tuple[int, bool]:
    """How many rows stand above the data, and whether the last of them is a header."""
    if options.header is False:
        return (0 if options.skip_lines is not None else _titles(rows, same_width=False)), False
    for i, row in enumerate(rows[: TITLE_ROWS if options.skip_lines is None else 1]):
        asked = options.columns and all(_names_a_column(name, row) for name in options.columns)
        if asked or (is_known_header(row.fields) and (i == 0 or _stand_apart(rows[: i + 1], rows[i + 1 :]))):
            return i + 1, True
    start = _titles(rows, same_width=True)
    if options.skip_lines is not None:
        start = min(start, 1) if start and _may_head(rows[0], rows[1:]) else 0
    headed = start > 0 and _may_head(rows[start - 1], rows[start:])
    if headed and not options.header:
        _refuse_two_headers(layout, rows[:start], rows[start:])
    if not headed and (options.header or _is_header_of_names(layout, rows[start], rows[start + 1 :])):
        return start + 1, True
    return start, headed


def _names_a_column(name: str, row: Row) -> bool:
    return not name.isdigit() and name.strip().lower() in map(str.lower, row.fields)


def _stand_apart(above: Sequence[Row], data: Sequence[Row]) -> bool:
    """Whether the rows share no vertex with the data, whose own copies of a header do not count."""
    vertices = vertices_of([row for row in data if row.fields != above[-1].fields], range(3))
    return not any(name in vertices and not is_number(name) for row in above for name in row.fields[:2])


def _titles(rows: list[Row], same_width: bool) -> int:
    """The number of leading rows that are shaped or typed unlike the data, and are no damaged edges."""
    if len(rows) < 2:
        return 0
    data = [row for row in below_titles(rows) if row.fields != rows[0].fields] or rows[-1:]
    widths = {filled(row.fields) for row in data}
    numeric = [i for i in range(min(max(widths), 50)) if _all_numbers(column(data, i))]
    for i, row in enumerate(rows[: len(rows) - len(below_titles(rows))]):
        width = filled(row.fields)
        if all(map(is_number, row.fields[:width])):
            return i + (same_width and _is_numbered_header(row, numeric))
        texts = [j for j in numeric if j < width and not is_number(row.fields[j])]
        if numeric[:2] == [0, 1]:
            unlike = (0 in texts and (1 in texts or width == 1)) or (width not in widths and 0 in texts)
        else:
            unlike = width not in widths and len(rows) > 2
        unlike = unlike or any(j > 1 and row.fields[j].lower().lstrip("+-") not in NO_NUMBER for j in texts)
        unlike = unlike or (row.fields[0] == "" and [i for i in numeric if i == 0] == [0])
        if not unlike or (width in widths and not same_width) or not _stand_apart([row], rows[i + 1 :]):
            return i
        if numeric[:2] == [0, 1] and row.fields[0] and not {0, 1} & set(texts):
            return i
    return len(rows) - len(below_titles(rows))


def _all_numbers(values: Sequence[str]) -> bool:
    return bool(values) and all(map(is_number, values))


def _is_numbered_header(row: Row, numeric: Sequence[int]) -> bool:
    """pandas names columns 0, 1, 2 when they have no names."""
    return (
        row.fields == [str(i) for i in range(len(row.fields))]
        and not {0, 1} & set(numeric)
        and len(row.fields) > 1
    )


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
    if named_ends(header.fields) or _are_kinds(header.fields[:2]) or any(map(is_weight, header.fields)):
        return
    if any(_may_head(row, data) for row in above[:-1]):
        raise InputError(
            f"{layout.file.at(above[0].line)} to {header.line} may be edges or a heading. Pass --no-header if "
            f"they are edges, or --skip-lines {header.line} if they are not."
        )


def _are_kinds(names: Sequence[str]) -> bool:
    return all(set(words(name)) <= _KINDS and len(plain(name)) > 1 for name in names)


def _is_header_of_names(layout: Layout, row: Row, data: Sequence[Row]) -> bool:
    """Whether a row of words heads rows of words: "user,item" and "node1,node2" do, unless they recur."""
    if len(row.fields) < 2 or not data or any(map(is_number, row.fields)) or not _stand_apart([row], data):
        return False
    if _are_kinds(row.fields[:2]) or any(map(is_weight, row.fields[2:])):
        return True
    if not (ends := named_ends(row.fields)):
        return False
    first, second = (row.fields[end] for end in ends)
    stem = "".join(a for a, _ in takewhile(lambda pair: pair[0] == pair[1], zip(first, second, strict=False)))
    others = [other for other in data if other.fields != row.fields]
    pattern = re.escape(stem) + r"(?:\d+|\w)" if stem or len(first) == 1 else rf"\w{re.escape(first[1:])}"
    if any(re.fullmatch(pattern, name) for name in vertices_of(others, ends)):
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
            if width > 2 and is_weight(names[2]) and _are_kinds(names[:2]):
                return names
    return None


def _starts_with_counts(layout: Layout, rows: list[Row], options: ReadOptions) -> bool:
    """Whether the first row is "n", "n m" or "n n m". It is, only if the rest of the file bears it out."""
    if len(rows) < 2 or options.header is False:
        return False
    first, data = rows[0], rows[1:]
    # A line of counts does not always use the file's separator.
    texts = re.findall(r"[^\s,;|]+", first.text)
    if not (len(texts) <= 3 and all(map(is_count, texts))):
        return False
    numbers = [int(text) for text in texts]
    vertices = vertices_of(data)
    ids = [int(name) for name in vertices if is_count(name)]
    top = max(ids) if len(ids) == len(vertices) > 0 else 0
    if len(numbers) == 1:
        return numbers[0] >= (len(data) if not layout.complete and len(data) < len(vertices) else 0) and (
            numbers[0] >= len(vertices) or numbers[0] == len(data)
        )
    n, m = max(numbers[:-1]), numbers[-1]
    if not layout.complete:
        plausible = len(vertices) <= n <= 2 * m and m >= len(data) // 2
        worth_counting = n >= top or layout.file.part.size <= _SMALL_FILE
        above = sum(line.lstrip()[:1] not in "#%" for line in layout.file.sample.lines[: first.line])
        return plausible and worth_counting and layout.file.count_rows() - above in (m, 2 * m)
    pairs = {tuple(row.fields[:2]) for row in data}
    both_ways = all(pair[::-1] in pairs for pair in pairs)
    if len(data) not in ((m, 2 * m) if both_ways else (m,)):
        return False
    if filled(first.fields) != usual_width(data):
        return max(n, sum(numbers[:-1])) >= len(vertices)
    exact = n in (len(vertices), top + ("0" in vertices))
    if not all(text in vertices for text in (str(n), str(m))):
        return exact or (min(n, m) > top and n > len(vertices) and len(data) >= _FEW_EDGES)
    if exact and _FEW_EDGES <= len(data) < _MANY_EDGES:
        raise InputError(
            f"{layout.file.at(first.line)}: {first.text!r} may be an edge, or count the vertices and edges. "
            f"Pass --skip-lines 0 if it is an edge, or --skip-lines {first.line} if it is not."
        )
    return exact and len(data) >= _MANY_EDGES
