"""This module tells a header from an edge by its words."""

import re
from collections.abc import Sequence

from lpa_spark.core.spelling import option_value
from lpa_spark.errors import InputError
from lpa_spark.formats.columns.names import (
    MOST_COLUMNS,
    VERTEX_WORDS,
    is_weight,
    named_ends,
    plain,
    vocabulary,
    words,
)
from lpa_spark.formats.columns.values import ENOUGH_ROWS, Profile
from lpa_spark.formats.sniff.fields import WHITESPACE, Row, Splitter, filled
from lpa_spark.formats.sniff.sample import (
    TITLE_ROWS,
    Layout,
    below_titles,
    column,
    distinct_vertices,
    is_count,
    is_known_header,
    is_number,
    shared_share,
)

# What people call a column of vertices, or the whole list.
_COLUMN_WORDS = VERTEX_WORDS | vocabulary(
    "label key col column level unnamed v n x edge edges edgelist graph network"
)
_PATTERN_ROWS = 200


def is_column_word(name: str) -> bool:
    """Return whether a name is made of words that people use for a column of vertices."""
    return set(words(name)) <= _COLUMN_WORDS and len(plain(name)) > 1


def looks_like_header(names: Sequence[str]) -> bool:
    """Return whether the names alone, without the data, suggest a header."""
    return named_ends(names) is not None or all(map(is_column_word, names[:2])) or any(map(is_weight, names))


def share_no_vertex(above: Sequence[Row], data: Sequence[Row]) -> bool:
    """Return whether the rows above share no vertex with the data, where copies of a header do not count."""
    vertices = distinct_vertices([row for row in data if row.fields != above[-1].fields])
    return not any(name in vertices and not is_number(name) for row in above for name in row.fields)


def is_plain_header(layout: Layout, row: Row, data: Sequence[Row]) -> bool:
    """Return whether the row names two ends or a weight, in words that vertices here do not have."""
    if row.fields[:2] == ["", ""] and filled(row.fields) > 2 and not any(map(is_number, row.fields[2:-1])):
        # pandas gives no names to the two levels of an index.
        return row.line == layout.rows[0].line and (row.fields[-1] == "0" or not is_number(row.fields[-1]))
    row = _without_series_name(row)
    names = row.fields
    if len(names) < 2 or any(map(is_number, names)) or _is_prose(layout, row, data):
        return False
    if is_known_header(names):
        return True
    if len(names) > 2 and any(map(is_weight, names)):
        return share_no_vertex([row._replace(fields=[*filter(is_weight, names)])], data)
    pair = _unlike_vertices(row, data)
    return pair is not None and (plain("".join(pair)) in ("uv", "ij") or _share_column_word(*pair))


def is_header_of_names(layout: Layout, row: Row, data: Sequence[Row]) -> bool:
    """Return whether a row of words heads rows of words, as "user,item" does unless those recur."""
    row = _without_series_name(row)
    if len(row.fields) < 2 or not data or not share_no_vertex([row], data):
        return False
    if _is_sentence(row, data):
        return True
    if any(map(is_number, row.fields)):
        return False
    if any(is_column_word(name) or is_weight(name) for name in row.fields[:2]):
        return True
    unlike = _unlike_columns(row, data)
    if unlike >= 2:
        return True
    if unlike or _unlike_vertices(row, data):
        raise InputError(
            f"{layout.file.at(row.line)}: {row.text[:60]!r} may be a header or an edge. Pass "
            f"{option_value('header', True)} or {option_value('header', False)}."
        )
    return False


def _without_series_name(row: Row) -> Row:
    """Drop the name 0 that pandas gives to the values of a Series, as after groupby().size()."""
    return row._replace(fields=row.fields[:-1]) if row.fields[2:] and row.fields[-1] == "0" else row


def _unlike_columns(row: Row, data: Sequence[Row]) -> int:
    """Count the columns of codes, or of one pattern such as dates or u1, u2, that the row does not fit."""
    if len(data) < ENOUGH_ROWS:
        return 0
    unlike = 0
    for position, name in enumerate(row.fields[:MOST_COLUMNS]):
        values = column(data[:_PATTERN_ROWS], position)
        patterns = {re.sub(r"\d+", "0", value) for value in values}
        is_uniform = len(patterns) == 1 and "0" in min(patterns) and len(values) >= ENOUGH_ROWS
        new_code = position > 1 and Profile(values).holds_codes and name not in values
        unlike += bool(name) and (new_code or (is_uniform and re.sub(r"\d+", "0", name) not in patterns))
    return unlike


def _is_prose(layout: Layout, row: Row, data: Sequence[Row]) -> bool:
    """Return whether a row is too wide for a header, as "Flights from Paris to Rome" is over two fields."""
    too_wide = bool(data) and len(row.fields) > max(3, *(len(other.fields) for other in below_titles(data)))
    return layout.splitter.delimiter == WHITESPACE and too_wide


def _is_sentence(row: Row, data: Sequence[Row]) -> bool:
    """Return whether a row is a title with a space after its comma, where the rows of data have none."""
    spaced = ", " in row.text and not any("," in field for field in row.fields) and '"' not in row.text
    return spaced and len(data) > 2 and not any(", " in other.text for other in data)


def _unlike_vertices(row: Row, data: Sequence[Row]) -> tuple[str, str] | None:
    """Return two names that pair up as node1 and node2 do, unless there are vertices such as node3."""
    ends = named_ends(row.fields)
    others = [other for other in data if other.fields != row.fields]
    if not ends or not others:
        return None
    first, second = (row.fields[end] for end in ends)
    if not all(re.search(r"[^\W\d]", name) for name in (first, second)):
        return None
    pieces = [re.findall(r"\d+|\D", name) for name in (first, second)]
    # This pattern matches the names that resemble both, as node7 resembles node1 and node2.
    family = "".join(re.escape(a) if a == b else r"(?:\d+|\w)" for a, b in zip(*pieces, strict=False))
    if len(first) == 1:
        family = r"[^\W\d]"
    vertices = distinct_vertices(others, ends)
    if {first, second} & vertices or any(re.fullmatch(family, name) for name in vertices):
        return None
    return first, second


def _share_column_word(first: str, second: str) -> bool:
    shared = set(words(first)) & set(words(second))
    return bool(shared) and shared <= _COLUMN_WORDS


def has_row_names(header: Sequence[str], data: Sequence[Row]) -> bool:
    """Return whether each row starts with a name of its own, in a column to which R gives no header."""
    names = column(data, 0)
    if not data or any(len(row.fields) != len(header) + 1 for row in data) or len(set(names)) < len(data):
        return False
    if all(row.text.startswith(f'"{number}"') for number, row in enumerate(data[:TITLE_ROWS], 1)):
        return True
    # The extra field may also be an unnamed weight at the end. So ask which pair of columns shares more
    # vertices: the second and third, or the first and second.
    shifted, unshifted = (shared_share(data, first, first + 1) for first in (1, 0))
    last_is_number = all(map(is_number, column(data, len(header))))
    if len(header) == 2 and last_is_number and not all(map(is_count, column(data, 2))):
        return False
    if shifted > unshifted:
        return True
    return (
        has_row_numbers(data) and len(data) > 2 and (len(header) > 2 or not last_is_number or not unshifted)
    )


def has_row_numbers(data: Sequence[Row]) -> bool:
    """Return whether the first column counts the rows from 1."""
    return all(row.fields[0] == str(number) for number, row in enumerate(data, 1))


def commented_header(layout: Layout, width: int) -> list[str] | None:
    """Return the column names in a comment above the data, such as SNAP's "# FromNodeId ToNodeId"."""
    for line in reversed(layout.banner[-TITLE_ROWS:]):
        for delimiter in (layout.splitter.delimiter, ",", WHITESPACE):
            names = Splitter(delimiter).split(line.lstrip("#% \t")) or []
            if len(names) != width or any(map(is_number, names)):
                continue
            ends = named_ends(names)
            # A comment in prose also splits at spaces, so with that separator the names must come first.
            if ends and (delimiter != WHITESPACE or sorted(ends) == [0, 1] or is_weight(names[0])):
                return names
            if width > 2 and is_weight(names[2]) and all(map(is_column_word, names[:2])):
                return names
    return None
