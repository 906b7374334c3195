"""This module decides the Dialect of a text edge list from its first lines."""

import dataclasses
import re
from collections.abc import Sequence
from functools import partial

from lpa_spark.core.spelling import option_name, option_value
from lpa_spark.errors import InputError
from lpa_spark.formats.columns.choose import Columns, choose_columns, describe_columns
from lpa_spark.formats.columns.names import listing, plain
from lpa_spark.formats.options import SEPARATORS, ReadOptions
from lpa_spark.formats.sniff.ambiguity import (
    refuse_possible_row_numbers,
    refuse_unlikely_ends,
    refuse_unlikely_names,
    uncertain_choices,
)
from lpa_spark.formats.sniff.banner import Banner, read_banner
from lpa_spark.formats.sniff.comments import first_possible_edge, marked_lines, uncommented_rows
from lpa_spark.formats.sniff.dialect import Dialect
from lpa_spark.formats.sniff.fields import WHITESPACE, Row, filled
from lpa_spark.formats.sniff.headers import commented_header, has_row_names, is_column_word, is_plain_header
from lpa_spark.formats.sniff.preamble import Preamble, find_preamble
from lpa_spark.formats.sniff.sample import (
    Layout,
    column,
    distinct_vertices,
    first_rows,
    is_count,
    is_number,
    usual_width,
)

_ANY_WIDTH = 2**30
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[,.]\d{3}")


def sniff(layout: Layout, options: ReadOptions, like: Dialect | None = None) -> Dialect | None:
    """Return the dialect, or None if the file has no rows. `like` is that of the input's first part."""
    rows = uncommented_rows(layout)
    if not rows and not layout.complete:
        raise InputError(f"{layout.file.name} starts with megabytes of comments or blank lines: remove them")
    if like is not None and layout.rows:
        return _further_part(layout, rows or layout.rows, options, like)
    if not rows:
        return None
    banner = read_banner(layout, rows, options)
    preamble = Preamble(rows[1:], above=rows[0]) if banner.declared else find_preamble(layout, rows, options)
    names = _column_names(layout, preamble, banner)
    columns = _columns(layout, names, preamble.data, banner, options)
    dialect = _dialect(layout, preamble, banner, names, columns, options)
    notes = [_summary(dialect, banner), *preamble.notes, *describe_columns(names, columns, options)]
    return dataclasses.replace(dialect, notes=(*notes, *uncertain_choices(layout, dialect, preamble.data)))


def _dialect(
    layout: Layout,
    preamble: Preamble,
    banner: Banner,
    names: list[str],
    columns: Columns,
    options: ReadOptions,
) -> Dialect:
    edges = [row for row in preamble.data if row.fields != preamble.header]
    vertices = distinct_vertices(edges, columns.used[:2])
    header = tuple(names[i] for i in columns.used) if preamble.header else None
    return Dialect(
        splitter=layout.splitter,
        columns=columns,
        narrowest=_narrowest(columns, preamble, banner, options),
        widest=_ANY_WIDTH if options.columns and not preamble.header else len(names),
        marked=marked_lines(layout, preamble, vertices),
        decimal=_decimal(layout, edges, columns, options),
        header=header if header and vertices.isdisjoint(header[:2]) else None,
        dictionaries=layout.dictionaries,
        weight_key=layout.weight_key,
        declared=banner.declared,
        two_mode=banner.two_mode if options.two_mode is None else options.two_mode,
        skip=preamble.above.last_line if preamble.above else first_possible_edge(layout, edges) - 1,
        titled=bool(preamble.notes),
        names=tuple(names) if preamble.header else (),
        directed=_row_direction(names, edges) if banner.directed is None else banner.directed,
    )


def _further_part(layout: Layout, rows: list[Row], options: ReadOptions, like: Dialect) -> Dialect | None:
    """Return a later part's dialect: its own if it has its own header, and otherwise the first part's."""
    if like.declared:
        raise InputError(f"{layout.file.name} is one of several matrices: give one of them")
    first, rest = rows[0].fields, distinct_vertices(rows[1:])
    if like.names and list(map(plain, first[: filled(first)])) == list(map(plain, like.names)):
        return dataclasses.replace(like, skip=rows[0].last_line)
    names_wanted = bool(like.names and set(options.columns or ()) & set(first))
    if like.titled or names_wanted or is_plain_header(layout, rows[0], rows[1:]):
        return sniff(layout, options)
    numbers = bool(rest) and all(map(is_number, rest))
    heading = bool(like.names) and rest.isdisjoint(first) and any(map(is_column_word, first))
    if (numbers or heading) and not any(map(is_number, first)):
        raise InputError(
            f"{layout.file.name} has the columns {listing(first)}, unlike the first part. "
            "Give a glob that matches only the edges."
        )
    if layout.splitter != like.splitter and not like.fits(like.splitter.split(rows[0].text) or []):
        return sniff(layout, options)
    return dataclasses.replace(like, skip=options.skip_lines or 0)


def _column_names(layout: Layout, preamble: Preamble, banner: Banner) -> list[str]:
    """Return a name for each column, which is "" where it has none."""
    data, header = preamble.data, preamble.header
    width = usual_width(data) if data else 2
    if header:
        names = ["", *header] if has_row_names(header, data) else header[: filled(header)]
        # Any other field beyond the header may be the rest of a name or a weight that lacks its quotes.
        unnamed = len(names) == 2 and width == 3 and all(map(is_number, column(data, 2)))
        return names + [""] * unnamed
    if width < 2:
        raise InputError(
            f"{layout.file.at(data[0].line)}: {data[0].text[:60]!r} has one field, and an edge has two ends. "
            f"If this is an edge list, name its separator with {option_name('separator')}."
        )
    longer = [row for row in data if filled(row.fields) > width]
    if longer and _hold_attributes(longer, width, layout, banner):
        width = max(filled(row.fields) for row in longer)
    names = commented_header(layout, width) or [""] * width
    if (banner.weighted or layout.weight_key) and width > 2 and not names[2]:
        names[2] = "weight"
    return names


def _hold_attributes(longer: Sequence[Row], width: int, layout: Layout, banner: Banner) -> bool:
    """Return whether the fields that only some rows have cannot be neighbours or a second edge."""
    extra = [value for row in longer for value in row.fields[width : filled(row.fields)]]
    if layout.splitter.delimiter != WHITESPACE and len({len(row.fields) for row in layout.unmarked}) == 1:
        return True
    declared = banner.kind is not None or layout.dictionaries
    return all(is_number(value) and (declared or not is_count(value)) for value in extra)


def _columns(
    layout: Layout, names: list[str], data: Sequence[Row], banner: Banner, options: ReadOptions
) -> Columns:
    """Choose the columns, and refuse a choice that the values speak against."""
    if layout.weight_key and options.weight_name:
        # A weight that was taken from a dictionary stands in the third column, whatever its key.
        options = dataclasses.replace(options, columns=None, weight_column="3")
    has_header, third_is_weight = any(names[:2]), bool(options.weighted) or any(names)
    if not has_header and not options.columns and options.format != "edges":
        refuse_unlikely_ends(layout, data, third_is_weight)
    elif has_header and not options.columns and names[2:] == [""]:
        refuse_possible_row_numbers(layout, data)
    # A banner or an option may vouch for the first two columns of a file without a header.
    vouched = not has_header and (third_is_weight or options.format == "edges" or banner.kind)
    rows = None if vouched or not data else partial(first_rows, data, len(names), layout.complete)
    columns = choose_columns(names, options, layout.file.name, rows)
    refuse_unlikely_names(layout, data, columns.used[:2])
    return columns


def _narrowest(columns: Columns, preamble: Preamble, banner: Banner, options: ReadOptions) -> int:
    """Return the fewest fields that a row may have. Without a header, a short row is taken for damage."""
    needed = max(columns.used) + 1
    if preamble.header or banner.kind or options.columns or options.weighted is False or not preamble.data:
        return needed
    usual = usual_width(preamble.data)
    # If several rows are short, the last field is optional, unless the file may be an adjacency list.
    several = sum(needed <= len(row.fields) < usual for row in preamble.data) > 1
    habit = several and not all(map(is_count, column(preamble.data, usual - 1)))
    return needed if habit else max(needed, usual)


def _decimal(layout: Layout, data: Sequence[Row], columns: Columns, options: ReadOptions) -> str:
    """Return the decimal mark of the weights, and refuse a mark that may separate thousands."""
    if options.decimal or columns.weight is None:
        return "," if options.decimal == "comma" else "."
    weights = column(data, columns.weight)
    usual = "," if layout.splitter.delimiter == ";" else "."
    using = {mark: [text for text in weights if mark in text and is_number(text)] for mark in ",."}
    mark = max(using, key=lambda mark: (len(using[mark]), mark == usual))
    # 1,234 is a fraction or a thousand. Only three decimals with a point throughout are plainly a fraction.
    fixed = mark == "." and len(using[mark]) == len(weights)
    if mark != usual and not fixed and all(map(_THOUSANDS.fullmatch, using[mark])):
        weight = using[mark][0]
        line = next(row.line for row in data if weight in row.fields)
        raise InputError(
            f"{layout.file.at(line)}: the weight {weight} may be a fraction or thousands. If a fraction, "
            f"pass {option_value('decimal', 'comma' if mark == ',' else 'point')}. If not, remove the marks."
        )
    return mark


def _row_direction(names: Sequence[str], data: Sequence[Row]) -> bool | None:
    """Return True if Gephi's Type column calls any edge directed, False if all undirected, or else None."""
    types = {
        value.lower() for i, name in enumerate(names) if plain(name) == "type" for value in column(data, i)
    }
    if "directed" in types:
        return True
    return False if types == {"undirected"} else None


def _summary(dialect: Dialect, banner: Banner) -> str:
    """Describe the dialect for the log."""
    delimiter = dialect.splitter.delimiter
    spoken = {character: f"{name}s" for name, character in SEPARATORS.items()}
    phrases = [banner.kind or "edge list", f"separated by {spoken.get(delimiter, repr(delimiter))}"]
    if not banner.kind:
        phrases.append("with a header" if dialect.names else "no header")
    if dialect.dictionaries:
        phrases.append("NetworkX attributes")
    if dialect.decimal == ",":
        phrases.append("decimal commas")
    return ", ".join(phrases)
