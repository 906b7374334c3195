"""Decides the Dialect of a text edge list from its first lines."""

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from lpa_spark.errors import InputError
from lpa_spark.formats import limits
from lpa_spark.formats.columns import Columns, choose_columns, describe_columns, listing, named_ends, plain
from lpa_spark.formats.dialect import Declared, Dialect, Marked
from lpa_spark.formats.fields import MARKERS, WHITESPACE, Row, filled
from lpa_spark.formats.layout import (
    Layout,
    column,
    is_count,
    is_known_header,
    is_number,
    overlap,
    usual_width,
    vertices_of,
)
from lpa_spark.formats.options import SEPARATORS, ReadOptions
from lpa_spark.formats.preamble import Preamble, commented_header, find_preamble, has_row_names

MATRIX_MARKET = re.compile(r"(?i)%+\s*MatrixMarket\s+matrix\s+(\w+)\s*(\w*)\s*(\w*)")
_KONECT = re.compile(r"(?i)%\s*(sym|asym|bip|directed|undirected|bipartite)(?:\s+(\w+))?\s*")
_ANY_WIDTH = 2**30


@dataclass(frozen=True)
class Banner:
    """What the comments at the top declare."""

    kind: str = "edge list"
    weighted: bool = False
    directed: bool = False
    two_mode: bool = False


def sniff(layout: Layout, options: ReadOptions, like: Dialect | None = None) -> Dialect | None:
    """The dialect, or None if the file has no rows. `like` is that of an earlier part of the same input."""
    if not layout.rows and not layout.complete:
        raise InputError(f"{layout.file.name} starts with megabytes of comments or blank lines: remove them")
    hashtags = _has_marked_names(layout, options)
    rows = _rows_from_first_edge(layout, hashtags)
    if not rows:
        return None
    if like is not None:
        return _further_part(layout, rows, options, like)
    banner = _banner(layout, options)
    declared = _size_line(layout, rows, options) if banner.kind == "Matrix Market" else None
    preamble = Preamble(rows[1:], None, rows[0].line) if declared else find_preamble(layout, rows, options)
    return _dialect(layout, preamble, banner, declared, hashtags, options)


def _dialect(
    layout: Layout,
    preamble: Preamble,
    banner: Banner,
    declared: Declared | None,
    hashtags: bool,
    options: ReadOptions,
) -> Dialect:
    data, where = preamble.data, layout.file.name
    names = _column_names(layout, preamble, banner)
    columns = choose_columns(names, _by_position(options, layout), where, partial(overlap, data))
    if not any(names[:2]) and not options.columns:
        _refuse_unlikely_ends(layout, data)
    narrowest, widest = _widths(names, columns, preamble, layout, options)
    header = tuple(names[i] for i in columns.used) if preamble.header else None
    edges = [row for row in data if row.fields != preamble.header]
    vertices = vertices_of(edges, columns.used[:2])
    two_mode = banner.two_mode or bool(declared and declared.rows != declared.columns)
    dialect = Dialect(
        splitter=layout.splitter,
        columns=columns,
        narrowest=narrowest,
        widest=widest,
        marked=_marked(layout, preamble, vertices, hashtags, options),
        decimal=_decimal(layout, edges, columns, options),
        header=header if header and vertices.isdisjoint(header[:2]) else None,
        dictionaries=layout.dictionaries,
        weight_key=layout.weight_key,
        declared=declared,
        two_mode=two_mode if options.two_mode is None else options.two_mode,
        skip=_lines_to_skip(layout, preamble, options),
        titled=bool(preamble.notes),
        names=tuple(names) if preamble.header else (),
        directed=(banner.directed and not two_mode) or _has_directed_rows(names, data),
    )
    notes = [_summary(dialect, banner), *preamble.notes, *describe_columns(names, columns, options)]
    return dataclasses.replace(dialect, notes=(*notes, *_doubts(layout, dialect, vertices)))


def _by_position(options: ReadOptions, layout: Layout) -> ReadOptions:
    """A weight that was taken from a dictionary stands in the third column, whatever its key."""
    if layout.weight_key and options.weight_name:
        return dataclasses.replace(options, columns=None, weight_column="3")
    return options


def _further_part(layout: Layout, rows: list[Row], options: ReadOptions, like: Dialect) -> Dialect | None:
    """A part with a header of its own is read by that. Any other may be too small to be judged alone."""
    if like.declared:
        raise InputError(f"{layout.file.name} is one of several matrices: give one of them")
    first, rest = rows[0].fields, vertices_of(rows[1:])
    if like.names and list(map(plain, first[: filled(first)])) == list(map(plain, like.names)):
        header = Preamble(rows[1:], first, rows[0].line)
        return dataclasses.replace(like, skip=_lines_to_skip(layout, header, options))
    if like.titled or is_known_header(first) or (like.names and set(options.columns or ()) & set(first)):
        return sniff(layout, options)
    if rest and all(map(is_number, rest)) and not any(map(is_number, first)):
        raise InputError(
            f"{layout.file.name} has the columns {listing(first)}, unlike the first part. "
            "Give a glob that matches only the edges."
        )
    if layout.splitter != like.splitter and not like.fits(like.splitter.split(rows[0].text) or []):
        return sniff(layout, options)
    return dataclasses.replace(like, skip=options.skip_lines or 0)


def _banner(layout: Layout, options: ReadOptions) -> Banner:
    first = layout.banner[0] if layout.banner else ""
    if (match := MATRIX_MARKET.match(first)) and options.format != "edges":
        field, symmetry = match[2].lower(), match[3].lower()
        if field == "complex" and options.weighted is not False:
            raise InputError(f"{layout.file.name} has complex entries. Pass --unweighted to ignore them.")
        return Banner("Matrix Market", weighted=field != "pattern", directed=symmetry == "general")
    if options.format == "mtx":
        return Banner("Matrix Market", weighted=True)
    if match := _KONECT.fullmatch(first):
        shape, weights = match[1].lower(), (match[2] or "unweighted").lower()
        return Banner(
            f"KONECT edge list ({shape} {weights})",
            weighted=weights != "unweighted",
            directed=shape in ("asym", "directed"),
            two_mode=shape.startswith("bip"),
        )
    return Banner(directed=any(re.match(r"(?i)[#%]\s*directed\b", line) for line in layout.banner))


def _size_line(layout: Layout, rows: list[Row], options: ReadOptions) -> Declared | None:
    """Network Repository sometimes has it in a comment. Then the file is a plain edge list."""
    sizes, where = rows[0].text.replace(",", " ").split(), layout.file.at(rows[0].line)
    if any(re.fullmatch(r"%+\s*\d+\s+\d+\s+\d+", line) for line in layout.banner[-1:]) and len(sizes) != 3:
        return None
    if len(sizes) != 3 or not all(text.isascii() and text.isdigit() and len(text) < 40 for text in sizes):
        raise InputError(
            f"{where}: expected the numbers of rows, columns and entries, not {rows[0].text[:60]!r}. "
            "Pass --format edges to read the file as an edge list."
        )
    declared = Declared(*map(int, sizes))
    limits.check_declared(max(declared.rows, declared.columns), where)
    return declared


def _has_marked_names(layout: Layout, options: ReadOptions) -> bool:
    """Whether the sample shows that names may start with # or %."""
    if options.comments is not None:
        return not options.comments
    tags = [row for row in layout.rows if len(row.fields) > 1 and re.match(r"[#%](?![\s#%])", row.fields[1])]
    return bool(tags) and (len(layout.unmarked) == 0 or not all(map(is_number, column(layout.rows, 0)[-20:])))


def _rows_from_first_edge(layout: Layout, hashtags: bool) -> list[Row]:
    """The rows to judge by. Marked rows at the top are comments, unless they look like the rest."""
    if not hashtags:
        return layout.unmarked or [row for row in layout.rows if len(layout.rows) > 2 and _is_regular(layout)]
    width = usual_width(layout.rows) if layout.rows else 0
    return [row for row in layout.rows if not row.marked or filled(row.fields) == width]


def _is_regular(layout: Layout) -> bool:
    return len({filled(row.fields) for row in layout.rows}) == 1


def _marked(
    layout: Layout, preamble: Preamble, vertices: set[str], hashtags: bool, options: ReadOptions
) -> Marked:
    if options.comments is not None:
        return "comment" if options.comments else "always name"
    if hashtags or not layout.unmarked:
        return "name"
    if vertices and all(map(is_number, vertices)):
        return "comment"
    # "#Ann,Bob" is an edge that was struck out if Ann is a vertex, and under a header otherwise a hashtag's.
    struck_out = any(row.marked and row.fields[0][1:] in vertices for row in layout.rows)
    headed = preamble.header is not None and layout.splitter.delimiter != WHITESPACE
    return "name" if headed and not struck_out else "unsure"


def _lines_to_skip(layout: Layout, preamble: Preamble, options: ReadOptions) -> int:
    """Marked rows between the preamble and the first edge are left to the reader, which may doubt them."""
    if preamble.last_line:
        row = next(row for row in layout.rows if row.line == preamble.last_line)
        return row.line + len(re.findall(r"\r\n?|\n", row.text))
    first_edge = preamble.data[0].line if preamble.data else 0
    marked = [row for row in layout.rows if row.line < first_edge]
    width = usual_width(preamble.data) if preamble.data else 0
    doubtful = [row for row in marked if filled(row.fields) == width and not _is_prose(row, preamble.data)]
    return max((doubtful[0].line if doubtful else first_edge) - 1, options.skip_lines or 0)


def _is_prose(row: Row, data: Sequence[Row]) -> bool:
    names = [row.fields[0].lstrip("#%"), *row.fields[1:]]
    numbers = all(map(is_number, vertices_of(data)))
    return numbers or named_ends(names) is not None or _KONECT.fullmatch(row.text) is not None


def _column_names(layout: Layout, preamble: Preamble, banner: Banner) -> list[str]:
    """A name for each column: "" where it has none."""
    data, header = preamble.data, preamble.header
    width = usual_width(data) if data else 2
    if header:
        names = ["", *header] if has_row_names(header, data) else header[: filled(header)]
        # Fields beyond the header are numbers that lack a name, or else halves of names that lack quotes.
        extra = [i for i in range(len(names), width) if not all(map(is_number, column(data, i)))]
        return names + [""] * (0 if extra else width - len(names))
    if width < 2:
        raise InputError(
            f"{layout.file.at(data[0].line)}: {data[0].text[:60]!r} has one field, and an edge has two ends. "
            "If this is an edge list, name its separator with --separator."
        )
    # Some rows may lack the numbers after an edge, such as a weight or a time.
    longer = [row for row in data if filled(row.fields) > width]
    if longer and all(_adds_attributes(row, width, layout, banner) for row in longer):
        width = max(filled(row.fields) for row in longer)
    names = commented_header(layout, width) or [""] * width
    if (banner.weighted or layout.weight_key) and width > 2 and not names[2]:
        names[2] = "weight"
    return names


def _adds_attributes(row: Row, width: int, layout: Layout, banner: Banner) -> bool:
    """Whether further fields cannot be neighbours in an adjacency list, or two lines run together."""
    extra = row.fields[width : filled(row.fields)]
    if layout.dictionaries:
        return len(row.fields) == 3 and is_number(extra[0])
    declared = banner.kind != Banner.kind
    full = (
        layout.splitter.delimiter != WHITESPACE
        and len({len(other.fields) for other in layout.rows[-20:]}) == 1
    )
    return (full and len(row.fields) == len(layout.rows[-1].fields)) or all(
        is_number(value) and (declared or not is_count(value)) for value in extra
    )


def _widths(
    names: list[str], columns: Columns, preamble: Preamble, layout: Layout, options: ReadOptions
) -> tuple[int, int]:
    needed = max(columns.used) + 1
    if options.columns and not preamble.header:
        return needed, _ANY_WIDTH
    if preamble.header or options.weighted is False or not preamble.data:
        return needed, len(names)
    usual = usual_width(preamble.data)
    shorter = [row for row in preamble.data if needed <= len(row.fields) < usual]
    # One short line is damage. Several are a habit, unless they may be an adjacency list's.
    habit = len(shorter) > 1 and not all(map(is_count, column(preamble.data, usual - 1)))
    return (needed if habit or _KONECT.fullmatch("".join(layout.banner[:1])) else max(needed, usual)), len(
        names
    )


def _refuse_unlikely_ends(layout: Layout, data: Sequence[Row]) -> None:
    """Without a header the ends are the first two columns, unless the values say otherwise."""
    if not data:
        return
    first, second, third = (column(data, i) for i in range(3))
    cause = None
    if third and not overlap(data, 0, 1):
        triples = overlap(data, 0, 2) and not all(map(is_number, third))
        link = len(set(second)) == 1 and not is_number(second[0]) and len(set(third)) > 1
        if triples or (link and (overlap(data, 0, 2) or not second[0].isalnum())):
            cause = "columns 1 and 3 look like the ends, or names hold the separator"
        elif len(data) > 2 and overlap(data, 1, 2) and _is_row_number(first, second, third):
            cause = "column 1 looks like a row number"
    if all(re.fullmatch(r"[(\[][^)\]]*", name) for name in first):
        cause = "the edges or their names stand in brackets, which hold the separator"
    if cause:
        raise InputError(
            f"{layout.file.at(data[0].line)}: in {data[0].text[:60]!r}, {cause}. Quote such names, or say "
            "which columns hold the ends, as in --columns 1,3."
        )


def _is_row_number(first: list[str], second: list[str], third: list[str]) -> bool:
    numbered = all(map(is_count, first)) and len(set(first)) == len(first)
    return numbered and not any(map(is_number, second + third))


def _decimal(layout: Layout, data: Sequence[Row], columns: Columns, options: ReadOptions) -> str:
    if options.decimal:
        return "," if options.decimal == "comma" else "."
    if columns.weight is None:
        return "."
    weights = column(data, columns.weight)
    semicolons = layout.splitter.delimiter == ";"
    commas, points = ([text for text in weights if mark in text and is_number(text)] for mark in ",.")
    mark = "," if len(commas) > len(points) or (semicolons and not points) else "."
    marked = commas if mark == "," else points
    # 1,234 is a fraction or a thousand. Where the mark is not the separator's usual one, nothing tells which.
    if (
        marked
        and (mark == ",") != semicolons
        and all(re.fullmatch(r"[1-9]\d{0,2}[,.]\d{3}", t) for t in marked)
    ):
        line = next(row.line for row in data if marked[0] in row.fields)
        if mark == "," or len(marked) < len(weights):
            raise InputError(
                f"{layout.file.at(line)}: the weight {marked[0]} may be a fraction or thousands. If it is a "
                f"fraction, pass --decimal {'comma' if mark == ',' else 'point'}. If not, remove the marks."
            )
    return mark


def _has_directed_rows(names: Sequence[str], data: Sequence[Row]) -> bool:
    """Gephi's Type column."""
    types = [i for i, name in enumerate(names) if plain(name) == "type"]
    return any(value.lower() == "directed" for i in types for value in column(data, i))


def _summary(dialect: Dialect, banner: Banner) -> str:
    delimiter = dialect.splitter.delimiter
    separator = {character: f"{name}s" for name, character in SEPARATORS.items()}.get(
        delimiter, repr(delimiter)
    )
    facts = [banner.kind, f"separated by {separator}", "with a header" if dialect.names else "no header"]
    facts += ["NetworkX attributes"] * dialect.dictionaries + ["decimal commas"] * (dialect.decimal == ",")
    return ", ".join(facts)


def _doubts(layout: Layout, dialect: Dialect, vertices: set[str]) -> list[str]:
    """Notes on choices that were likely, but not certain."""
    notes = []
    data = [row for row in layout.unmarked if row.line > dialect.skip]
    if data and not dialect.names and not any(map(is_number, data[0].fields)) and len(data) > 1:
        if vertices_of(data[1:]).isdisjoint(data[0].fields):
            notes.append(f"took {data[0].text[:60]!r} as the first edge: if it is a header, pass --header")
    if dialect.marked == "name" and any(row.marked and dialect.fits(row.fields) for row in layout.rows):
        notes.append("took lines such as '#tag' as edges: if they are comments, pass --comments")
    if dialect.marked in ("name", "unsure") and data:
        below = enumerate(layout.file.sample.lines[data[0].line :], data[0].line + 1)
        rows = {row.line for row in layout.rows}
        lost = (n for n, line in below if line.startswith(MARKERS) and n not in rows)
        if line := next(lost, None):
            notes.append(f"took lines such as {line} as comments: if they are edges, pass --no-comments")
    if any(is_number(name) and not name.lstrip("+-").isdigit() for name in vertices):
        notes.append(
            "some names are numbers with a fraction or an exponent, and are kept as text: 1.0 is not 1"
        )
    return notes
