"""This module reads a cover from text: a table with a header, a list of labels, JSON, or plain lines."""

import json
import re
from collections.abc import Iterable, Sequence

import pandas as pd

from lpa_spark.errors import InputError
from lpa_spark.formats.covers import choose, from_objects, records
from lpa_spark.formats.covers.lines import parse_community_line
from lpa_spark.formats.covers.request import Request
from lpa_spark.formats.edges.names import text_names
from lpa_spark.formats.edges.weights import NO_NUMBER, parse_weights
from lpa_spark.formats.export import from_cell
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.sniff.fields import MARKERS, Row, Splitter, filled
from lpa_spark.formats.sniff.sample import TITLE_ROWS, Layout, column, is_count, is_number, lay_out
from lpa_spark.formats.source.text import TextFile

_ANY_COMMUNITY = (*choose.COMMUNITY_NAMES, *choose.CLASS_NAMES)
_SPREADSHEET_ERROR = r"#[A-Z/0]+[!?]?"
_BRACKETS = str.maketrans(dict.fromkeys(",;[]{}()", " "))


def read_text(files: Sequence[TextFile], request: Request, where: str) -> pd.DataFrame:
    """Return the columns `vertex`, `community` and perhaps `strength` of a cover in text files."""
    lines = [line for file in files for _, line in file.lines(records.GROWTH) if line.strip()]
    if not lines:
        raise InputError(f"{where} holds no communities")
    if (document := _parse_json(lines)) is not None:
        return from_objects.read_object(document, request, where)
    if (labels := _find_pajek_partition(lines, where)) is not None:
        request.refuse_columns(where)
        return request.pair_with_vertices(parse_names(labels), first=1)
    if request.layout != "communities" and _find_header(files[0], request) is not None:
        return _read_tables(files, request, where)
    if request.wants_values:
        return _read_values(files, request)
    rows = _split_lines(lines)
    if not rows:
        raise InputError(f"{where} holds no communities")
    if request.layout != "communities" and _is_label_list(rows):
        return request.pair_with_vertices(parse_names(row[0] for row in rows), first=0)
    vertex = from_objects.find_vertex_in_pairs(rows, request)
    if (
        vertex is not None
        or request.layout == "vertices"
        or (not request.layout and _lists_vertices(rows, lines))
    ):
        return _pair_up([row[::-1] for row in rows] if vertex else rows)
    return number_lines(rows)


def number_lines(rows: Sequence[Sequence[str]]) -> pd.DataFrame:
    """Return the memberships of a file that has a community on each line."""
    return from_objects.number_communities(rows, parse_names(name for row in rows for name in row))


def parse_names(texts: Iterable[str]) -> pd.Series:
    """Return the names as integers if all of them are, and otherwise as text."""
    return text_names(list(texts)).to_pandas()


def _pair_up(rows: Sequence[Sequence[str]]) -> pd.DataFrame:
    """Return the memberships in rows that each hold a vertex and then its communities."""
    vertices = parse_names(row[0] for row in rows for _ in row[1:])
    return pd.DataFrame({"vertex": vertices, "community": parse_names(c for row in rows for c in row[1:])})


def _parse_json(lines: Sequence[str]) -> list[object] | dict[str, object] | None:
    """Return the list or the mapping in a JSON document, or None if the text is none."""
    try:
        return json.loads("\n".join(lines)) if lines[0].lstrip()[0] in "[{" else None
    except (ValueError, RecursionError):
        return None


def _find_pajek_partition(lines: Sequence[str], where: str) -> list[str] | None:
    """Return the labels below "*Vertices N" in a .clu file of Pajek, or None if the text is none."""
    words = (line.split() for line in lines if not re.match(r"(?i)\s*([%#]|\*partition)", line))
    first = next(words, [""])
    if first[0].lower() != "*vertices":
        return None
    labels = list(words)
    if any(len(label) > 1 for label in labels):
        raise InputError(f"{where} is a Pajek network. A partition has one community on each line.")
    if first[1:] and first[1] != str(len(labels)):
        raise InputError(f"{where} declares {first[1]} vertices and has {len(labels):,}: it may be cut short")
    return [label for (label,) in labels]


def _is_label_list(rows: Sequence[Sequence[str]]) -> bool:
    """Tell whether each line is one vertex's community, as METIS and NumPy's savetxt write a partition."""
    return all(len(row) == 1 for row in rows) and 2 * len({row[0] for row in rows}) <= len(rows)


def _find_header(file: TextFile, request: Request) -> tuple[list[str], int] | None:
    """Return the names of a table's columns and the last line above its rows, or None if it is no table."""
    layout = lay_out(file, ReadOptions())
    rows = layout.unmarked
    for i, row in enumerate(rows[:TITLE_ROWS]):
        # Below the first line, this may be a community whose members happen to be named like columns.
        ours = row.fields[:2] == ["vertex", "community"]
        if _names_both(row.fields, request) and (not i or ours or _count_fields(rows[i:])):
            return row.fields, row.last_line
    width = _count_fields(rows)
    if width and (names := _find_commented_header(layout, request)) and len(names) == width:
        return names, 0
    # A title is narrower than the table below it.
    start = next((i for i, row in enumerate(rows[:TITLE_ROWS]) if _count_fields(rows[i + 1 :])), None)
    for i in () if start is None else (start + 1, start)[start + 2 >= len(rows) :]:
        if _is_header(rows[i].fields, rows[i + 1 :], request):
            return rows[i].fields, rows[i].last_line
    if width and (request.columns or (width > 2 and _has_measurements(rows))):
        return [""] * width, 0
    return None


def _count_fields(rows: Sequence[Row]) -> int:
    """Return the number of fields that all the rows have, or 0 if they differ."""
    widths = {len(row.fields) for row in rows}
    return widths.pop() if len(widths) == 1 else 0


def _names_both(names: Sequence[str], request: Request) -> bool:
    """Tell whether there are known names for a column of vertices and for one of communities."""
    wanted = (*_ANY_COMMUNITY, *(choose.VALUE_NAMES if request.wants_values else ()))
    found = records.find_named(names, choose.VERTEX_NAMES), records.find_named(names, wanted)
    return None not in found


def _find_commented_header(layout: Layout, request: Request) -> list[str] | None:
    """Return the names in a comment such as Infomap's "# node_id module flow"."""
    comments = (re.split(r"[\s,;|]+", line.strip("#%: \t")) for line in reversed(layout.banner))
    return next((names for names in comments if _names_both(names, request)), None)


def _is_header(names: Sequence[str], body: Sequence[Row], request: Request) -> bool:
    """Tell whether a row without both known names heads the rows below it, which are all of one width."""
    width = _count_fields(body)
    # R leaves out the name of the first column, and pandas leaves it empty.
    if width - len(names) not in (0, 1):
        return False
    if width == len(names) > 1 and not names[0]:
        return True
    names = [""] * (width - len(names)) + list(names)
    columns = [column(body, i) for i in range(width)]
    if request.columns and not is_count(request.columns[-1]):
        return request.columns[-1].lower() in map(str.lower, names)
    if any(is_number(name) or name in values for name, values in zip(names, columns, strict=True)):
        return False
    known = (
        records.find_named(names, (*choose.VERTEX_NAMES, *_ANY_COMMUNITY, *choose.VALUE_NAMES)) is not None
    )
    above_numbers = any(values and all(map(is_number, values)) for values in columns)
    # Communities of one size, one on each line, have no column whose values recur.
    recurring = any(choose.recurs(pd.Series(values, dtype=object)) for values in columns)
    return (known or above_numbers) and (recurring or (request.wants_values and width > 1))


def _has_measurements(rows: Sequence[Row]) -> bool:
    """Tell whether the last field is a fraction after whole numbers or names, such as Infomap's flow."""
    first, last = (pd.Series(column(rows, i), dtype=object) for i in (0, len(rows[0].fields) - 1))
    return len(last) > 0 and not choose.count_distinct(last) and choose.count_distinct(first) > 0


def _read_tables(files: Sequence[TextFile], request: Request, where: str) -> pd.DataFrame:
    """Return the memberships in text files that are tables with the same columns."""
    names: list[str] | None = None
    rows: list[tuple[TextFile, Row]] = []
    for file in files:
        header, last_line = _find_header(file, request) or (None, 0)
        body = [row for row in records.text_rows(file) if row.line > last_line]
        if header is not None and _count_fields(body) == len(header) + 1 and any(r.fields[-1] for r in body):
            header = ["", *header]
        if header is None or header != (names := names or header):
            raise InputError(f"{file.name} needs the same header as the other parts of {where}")
        for row in body:
            if not filled(row.fields) <= len(header) <= len(row.fields):
                raise InputError(f"{file.at(row.line)}: {row.text[:60]!r} does not match the header")
        rows += [(file, row) for row in body]
    if names is None or not rows:
        raise InputError(f"{where} holds no communities")
    cells = [[cell or None for cell in row.fields[: len(names)]] for _, row in rows]
    table = pd.DataFrame(cells, columns=names, dtype=object)
    if len(names) == 1:
        return request.pair_with_vertices(parse_names(table.iloc[:, 0]), first=0)
    vertex, community = choose.choose_columns(table, where, request)
    for file, row in rows:
        if not row.fields[vertex]:
            raise InputError(f"{file.at(row.line)}: a vertex is missing in {row.text[:60]!r}")
    cover = pd.DataFrame({"vertex": parse_names(map(from_cell, table.iloc[:, vertex]))})
    cover["community"] = _parse_communities(table.iloc[:, community], request)
    strength = records.find_named(names, ["strength"])
    if strength not in (None, vertex, community) and not request.wants_values:
        texts = [row.fields[strength].replace(",", ".") or "1" for _, row in rows]
        cover["strength"] = parse_weights(texts, lambda i: rows[i][0].at(rows[i][1].line))
    return cover


def _parse_communities(cells: pd.Series, request: Request) -> pd.Series:
    """Return a column's labels, with None for an empty cell and, among numbers, for NA or #N/A."""
    present = cells.dropna()
    absent = present.str.lower().isin(NO_NUMBER) | present.str.fullmatch(_SPREADSHEET_ERROR)
    if not absent.all() and all(map(is_number, present[~absent].unique())):
        present = present[~absent]
        if not request.keeps_spelling:  # pandas writes whole numbers as 1.0 where a column has gaps.
            present = present.str.replace(r"\.0$", "", regex=True)
    labels = parse_names(present).set_axis(present.index)
    return labels if len(labels) == len(cells) else labels.astype(object).reindex(cells.index)


def _read_values(files: Sequence[TextFile], request: Request) -> pd.DataFrame:
    """Return seeds, modes or classes without a header. Every field after the vertex is a value."""
    found = [(file, row) for file in files for row in records.text_rows(file)]
    rows = [[name for name in row.fields if name] for _, row in found]
    if rows and _is_label_list(rows):
        return request.pair_with_vertices(parse_names(row[0] for row in rows), first=0)
    # A seed has one label, so longer lines in which no name recurs are communities.
    names = [name for row in rows for name in row]
    if request.role == "seeds" and any(len(row) > 2 for row in rows) and len(set(names)) == len(names):
        return number_lines(rows)
    for file, row in found:
        if filled(row.fields) < 2 or not row.fields[0]:
            raise InputError(f"{file.at(row.line)}: expected a vertex and its value, not {row.text[:60]!r}")
    if all(is_number(word) for row in rows for value in row[1:] for word in value.split()):
        rows = [[row[0], *" ".join(row[1:]).split()] for row in rows]
    return _pair_up([row[::-1] for row in rows] if from_objects.find_vertex_in_pairs(rows, request) else rows)


def _split_lines(lines: list[str]) -> list[list[str]]:
    """Return each line's names. Tabs separate them if the file has any, and otherwise commas or spaces."""
    plain = [line for line in lines if not line.lstrip().startswith(MARKERS)]
    # Numbers may stand in the brackets in which Python prints a list or a set.
    if plain and not any(re.search(r"[^\d\s,;\[\]{}()-]", line) for line in plain):
        bracketed = all(re.fullmatch(r"\s*[\[{(][^\[{(]*[\]})],?\s*|[^\[{(]*", line) for line in plain)
        if bracketed:
            return [names for line in plain if (names := line.translate(_BRACKETS).split())]
    lines = [line for line in lines if "\t" in line or not re.match(r"[#%]+( |$)|#module ", line)]
    if any("\t" in line for line in lines):
        return [[name for name in parse_community_line(line) if name] for line in lines]
    comma, semicolon = (2 * sum(mark in line for line in lines) > len(lines) for mark in ",;")
    splitter = Splitter("," if comma else ";" if semicolon else " ")
    rows = ([name for name in splitter.split(line) or line.split() if name] for line in lines)
    return [row for row in rows if row]


def _lists_vertices(rows: Sequence[Sequence[str]], lines: Sequence[str]) -> bool:
    """Tell whether each line is a vertex and then its communities, of which there are far fewer."""
    if any(len(row) < 2 for row in rows) or len({row[0] for row in rows}) < len(rows):
        return False
    # LFR writes a tab after the vertex, and a space after each community.
    if all(re.fullmatch(r"\d+\t(?:\d+ )+", line) for line in lines):
        return True
    communities = {name for row in rows for name in row[1:]}
    return 2 * len(communities) <= len(rows) and all(map(is_number, communities))
