"""These checks refuse a Dialect that the values speak against, and note the choices that were only likely."""

import re
from collections.abc import Iterator, Sequence

from lpa_spark.core.spelling import option_name, option_value
from lpa_spark.errors import InputError
from lpa_spark.formats.columns.names import named_ends
from lpa_spark.formats.sniff.dialect import Dialect
from lpa_spark.formats.sniff.fields import MARKERS, Row
from lpa_spark.formats.sniff.headers import has_row_numbers
from lpa_spark.formats.sniff.sample import (
    Layout,
    column,
    distinct_vertices,
    is_count,
    is_number,
    overlap,
    shared_share,
)

_ENOUGH_VALUES = 10


def refuse_unlikely_ends(layout: Layout, data: Sequence[Row], third_is_weight: bool) -> None:
    """Refuse a file without a header if its values say that the first two columns are not the ends."""
    if not data:
        return
    if all(re.fullmatch(r"[(\[][^)\]]*", name) for name in column(data, 0) or [""]):
        cause = "the edges or their names stand in brackets, which hold the separator"
    elif not third_is_weight and _may_list_neighbours(data):
        cause = f"each vertex may be followed by its neighbours ({option_value('format', 'adjacency')})"
    elif _may_be_sif(data):
        cause = f"a type may stand between a vertex and several neighbours ({option_value('format', 'sif')})"
    elif not third_is_weight and (ends := _likelier_ends(data)):
        cause = (
            f"columns {ends} look like the two ends ({option_value('columns', ends)}), or names hold the "
            "separator"
        )
    else:
        return
    raise InputError(
        f"{layout.file.at(data[0].line)}: in {data[0].text[:60]!r}, {cause}. Quote such names, or pass "
        f"{option_value('columns', '1,2')} if those are the ends."
    )


def _may_list_neighbours(data: Sequence[Row]) -> bool:
    """Return whether the rows may be lists of nearest neighbours, which all have the same length."""
    heads, second, *others = (set(column(data, i)) for i in range(min(max(len(data[0].fields), 2), 5)))
    alike = all(len(values) >= _ENOUGH_VALUES and _jaccard(values, second) > 0.1 for values in others)
    return bool(others) and alike and len(heads) == len(data) < 2 * len(second) and bool(heads & second)


def _may_be_sif(data: Sequence[Row]) -> bool:
    """Return whether rows of several lengths look like "a knows b c", where columns 1 and 3 would miss c."""
    further = {name for row in data for name in row.fields[3:]} & distinct_vertices(data, (0, 2))
    return bool(further) and len({len(row.fields) for row in data}) > 1 and _likelier_ends(data) == "1,3"


def _likelier_ends(data: Sequence[Row]) -> str | None:
    """Name likelier ends than columns 1 and 2, as in "a knows b", "1 -> 2", or after a row number."""
    first, second, third = (set(column(data, i)) for i in range(3))
    if not third:
        return None
    if not first & second:
        link = len(second) == 1 and len(third) > 1 and not any(map(is_number, second))
        is_arrow = link and not min(second).isalnum()
        if is_arrow or (first & third and (link or not all(map(is_number, third)))):
            return "1,3"
        if second & third and all(map(is_number, first)) and not any(map(is_number, second | third)):
            return "2,3"
    if len(third) < _ENOUGH_VALUES:
        return None
    running = column(data, 0) in ([str(i) for i in range(start, start + len(data))] for start in (0, 1))
    first_is_apart = _jaccard(first, second) < 0.05 or (running and len(first) > 2 * len(second))
    if first_is_apart and _jaccard(second, third) > 0.5:
        return "2,3"
    return "1,3" if _jaccard(first, third) > 0.5 and not first & second else None


def _jaccard(one: set[str], other: set[str]) -> float:
    return len(one & other) / len(one | other)


def refuse_possible_row_numbers(layout: Layout, data: Sequence[Row]) -> None:
    """Refuse three integers under two names if the first may be R's row number, or the last a weight."""
    counted = len(data) >= _ENOUGH_VALUES and has_row_numbers(data) and all(map(is_count, column(data, 2)))
    if counted and shared_share(data, 0, 1) < 0.9:
        raise InputError(
            f"{layout.file.at(data[0].line)}: {data[0].text[:60]!r} has one field more than the header. Pass "
            f"{option_value('columns', '2,3')} if the first numbers the rows, as R does, or "
            f"{option_value('columns', '1,2')} if it is a vertex."
        )


def refuse_unlikely_names(layout: Layout, data: Sequence[Row], ends: Sequence[int]) -> None:
    """Refuse names that are the rule of a printed table, a matrix's entries, or 7 beside 7.0."""
    if not data:
        return
    where = layout.file.at(data[0].line)
    if all(re.fullmatch(r"[-=:+]{3,}", name) for name in distinct_vertices(data[:1], ends) or [""]):
        raise InputError(f"{where} is the rule of a printed table, not an edge: save the table as CSV")
    zeros = (bool(re.fullmatch("[0.]+", "".join(distinct_vertices([row], ends)))) for row in data)
    if len(data[0].fields) > 3 and sum(zeros) > max(1, len(data) / 4):
        raise InputError(
            f"{where} looks like a row of a matrix. Pass {option_value('format', 'matrix')} if it is one."
        )
    # pandas does this to a column of integers that once had a gap.
    for plain, pointed in (ends, ends[::-1]):
        integers, floats = set(column(data, plain)), set(column(data, pointed))
        respelled = all(map(is_count, integers)) and all(re.fullmatch(r"\d+\.0", name) for name in floats)
        if respelled and (both := integers & {name[:-2] for name in floats}):
            raise InputError(
                f"{where}: one column has names such as {min(both)} and the other {min(both)}.0, which would "
                "be different vertices. Save both columns as integers."
            )


def uncertain_choices(layout: Layout, dialect: Dialect, data: Sequence[Row]) -> Iterator[str]:
    """Yield notes on the choices that were likely, but not certain."""
    if not data:
        return
    first, ends = data[0], dialect.columns.used[:2]
    vertices = distinct_vertices(data, ends)
    wordy = not dialect.names and len(data) > 1 and not any(map(is_number, first.fields))
    if wordy and (named_ends(first.fields) or distinct_vertices(data[1:]).isdisjoint(first.fields)):
        yield (
            f"took {first.text[:60]!r} as the first edge: if it is a header, pass "
            f"{option_value('header', True)}"
        )
    if dialect.directed and any(field.lower() == "undirected" for row in data for field in row.fields[2:]):
        yield (
            f"some rows are marked undirected and others directed: {option_name('directed')} would take each "
            "as listed"
        )
    if dialect.marked == "name" and any(row.marked for row in data):
        yield (
            f"took lines such as '#tag' as edges: if they are comments, pass {option_value('comments', True)}"
        )
    if dialect.marked in ("name", "unsure") and (line := _first_comment(layout, first.line)):
        yield (
            f"took line {line} and others like it as comments: if they are edges, pass "
            f"{option_value('comments', False)}"
        )
    if any(is_number(name) and not name.lstrip("+-").isdigit() for name in vertices):
        yield "some names are numbers with a fraction or an exponent, and are kept as text: 1.0 is not 1"
    kinds = dialect.names and not named_ends(dialect.names) and not dialect.two_mode
    if kinds and all(map(is_count, vertices)) and overlap(data, *ends):
        yield (
            "took a number in both columns as one vertex: if each is numbered on its own, pass "
            f"{option_value('two_mode', True)}"
        )


def _first_comment(layout: Layout, after: int) -> int | None:
    """Return the number of the first comment line below the line `after`."""
    rows = {row.line for row in layout.rows}
    lines = enumerate(layout.file.sample.lines[after:], after + 1)
    return next((number for number, line in lines if line.startswith(MARKERS) and number not in rows), None)
