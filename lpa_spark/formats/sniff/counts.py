"""This module tells a line of counts above the data from an edge, by whether the file matches the counts."""

import re
from collections.abc import Sequence

from lpa_spark.core.spelling import option_value
from lpa_spark.errors import InputError
from lpa_spark.formats.sniff.fields import Row, filled
from lpa_spark.formats.sniff.sample import Layout, distinct_vertices, is_count, usual_width

_SMALL_FILE = 64 << 20
_FEW_EDGES, _MANY_EDGES = 5, 1000


def count_size_rows(layout: Layout, rows: Sequence[Row]) -> int:
    """Return how many leading rows give the graph's size, as "n", "n m" or "n n m"."""
    numbers = _numbers(rows[0]) if len(rows) > 1 else []
    if len(numbers) == 1 and len(rows) > 2 and len(second := _numbers(rows[1])) == 1:
        return 2 if _counts_match(layout, rows[1], rows[2:], numbers + second) else 0
    if len(numbers) == 1:
        return int(numbers[0] >= len(distinct_vertices(rows[1:])) or numbers[0] == len(rows) - 1)
    return int(len(numbers) in (2, 3) and _counts_match(layout, rows[0], rows[1:], numbers))


def _numbers(row: Row) -> list[int]:
    """Return a row's numbers, or nothing if it holds anything else."""
    # A line of counts does not always use the file's separator.
    texts = re.findall(r"[^\s,;|]+", row.text)
    return list(map(int, texts)) if all(map(is_count, texts)) else []


def _counts_match(layout: Layout, row: Row, data: Sequence[Row], numbers: Sequence[int]) -> bool:
    """Return whether `numbers` count the vertices and edges of the data, and refuse a doubtful case."""
    vertices = distinct_vertices(data)
    top = max(map(int, vertices)) if vertices and all(map(is_count, vertices)) else 0
    n, m = max(numbers[:-1]), numbers[-1]
    if not layout.complete:
        plausible = len(vertices) <= sum(numbers[:-1]) and n <= 2 * m and m >= len(data) // 2
        # Counting the rows takes a pass over the file, and in a shuffled list almost any first edge looks
        # like counts. So a large file is counted only if no sampled vertex exceeds n.
        worth_counting = n >= top or layout.file.part.size <= _SMALL_FILE
        return plausible and worth_counting and _rows_below(layout, row) in (m, 2 * m)
    pairs = {tuple(edge.fields[:2]) for edge in data}
    both_ways = all(pair[::-1] in pairs for pair in pairs)
    if len(data) not in (m, 2 * m if both_ways else m):
        return False
    if filled(row.fields) != usual_width(data):
        return sum(numbers[:-1]) >= len(vertices)
    exact = n > 2 and n in (len(vertices), top + ("0" in vertices))
    if not {str(n), str(m)} <= vertices:
        return exact or (min(n, m) > top and n > len(vertices) and len(data) >= _FEW_EDGES)
    if exact and _FEW_EDGES <= len(data) < _MANY_EDGES:
        raise InputError(
            f"{layout.file.at(row.line)}: {row.text!r} may be an edge, or count the vertices and edges. Pass "
            f"{option_value('skip_lines', row.line - 1)} if it is an edge, or "
            f"{option_value('skip_lines', row.line)} if it is not."
        )
    return exact and len(data) >= _MANY_EDGES


def _rows_below(layout: Layout, row: Row) -> int:
    """Count the rows of the whole file that stand below a row."""
    above = sum(line.lstrip()[:1] not in "#%" for line in layout.file.sample.lines[: row.line])
    return layout.file.count_rows() - above
