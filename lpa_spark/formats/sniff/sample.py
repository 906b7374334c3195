"""This module finds a file's separator, and splits its sample into rows of fields."""

import re
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from lpa_spark.errors import InputError
from lpa_spark.formats.columns.names import MOST_COLUMNS, is_weight, named_ends
from lpa_spark.formats.columns.values import SAMPLE_ROWS, FirstRows
from lpa_spark.formats.edges.weights import number_pattern
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.sniff.dialect import DICTIONARY, without_dictionary
from lpa_spark.formats.sniff.fields import ANY_MARKED, MARKERS, WHITESPACE, Row, Splitter, filled
from lpa_spark.formats.source.text import TextFile

TITLE_ROWS = 20
"""How far down a header is looked for."""

_DELIMITERS = ("\t", ";", "|", ",", WHITESPACE)
_TRIAL_LINES = 500
_JUDGED_LENGTH = 1 << 18
_NUMBER = re.compile(rf"{number_pattern()}|(?=[+-]?\d*\d,\d){number_pattern(',')}")
_INTEGER = re.compile(r"[0-9]{1,18}")


def is_number(text: str) -> bool:
    """Return whether a text is a number, with a decimal point or comma."""
    return (text.isdigit() and text.isascii()) or _NUMBER.fullmatch(text) is not None


def is_count(text: str) -> bool:
    """Return whether a text is a whole number without a sign, of at most 18 digits."""
    return _INTEGER.fullmatch(text) is not None


def column(rows: Sequence[Row], position: int) -> list[str]:
    """Return a column's values that are not empty."""
    return [row.fields[position] for row in rows if len(row.fields) > position and row.fields[position]]


def distinct_vertices(rows: Sequence[Row], ends: Sequence[int] = (0, 1)) -> set[str]:
    """Return the names that stand in the columns `ends`."""
    return {name for end in ends for name in column(rows, end)}


def overlap(rows: Sequence[Row], first: int, second: int) -> bool:
    """Return whether two columns share a value."""
    return not set(column(rows, first)).isdisjoint(column(rows, second))


def shared_share(rows: Sequence[Row], first: int, second: int) -> float:
    """Return the share of two columns' values that stand in both."""
    one, other = set(column(rows, first)), set(column(rows, second))
    return len(one & other) / max(len(one | other), 1)


def first_rows(rows: Sequence[Row], width: int, complete: bool) -> FirstRows:
    """Return the sample column by column, with "" for the fields that a short row lacks."""
    padded = [row.fields + [""] * (width - len(row.fields)) for row in rows[:SAMPLE_ROWS]]
    return FirstRows([[fields[i] for fields in padded] for i in range(min(width, MOST_COLUMNS))], complete)


def usual_width(rows: Sequence[Row]) -> int:
    """Return the commonest number of fields."""
    return Counter(filled(row.fields) for row in rows).most_common(1)[0][0]


def below_titles(rows: Sequence[Row]) -> Sequence[Row]:
    """Return the rows that stand far enough down to be trusted as data."""
    return rows[min(TITLE_ROWS, len(rows) // 2) :]


def is_known_header(fields: Sequence[str]) -> bool:
    """Return whether the fields include a pair such as source and target, and no number."""
    return not any(map(is_number, fields)) and named_ends(fields, weak=False) is not None


@dataclass
class Layout:
    """A layout is a file's sample as rows of fields, before anything is known of their meaning."""

    file: TextFile
    splitter: Splitter
    rows: list[Row]
    """Without blank lines and sure comments."""
    banner: list[str]
    """The lines at the top that start with # or %."""
    dictionaries: bool
    weight_key: str | None
    comments: bool | None

    @cached_property
    def comment(self) -> str | None:
        """Return the expression for a comment. Among names that are not numbers, "#tag" is a name too."""
        if self.comments is False:
            return None
        numbers = all(map(is_number, column(below_titles(self.unmarked), 0)))
        return ANY_MARKED if self.comments or (numbers and self.unmarked) else self.splitter.sure_comment

    @property
    def complete(self) -> bool:
        """Return whether the sample is the whole file."""
        return self.file.sample.complete

    @cached_property
    def unmarked(self) -> list[Row]:
        """Return the rows that do not start with # or %."""
        return [row for row in self.rows if not row.marked]


def lay_out(file: TextFile, options: ReadOptions) -> Layout:
    """Split a file's sample by the separator that the options give, or else by the likeliest."""
    numbered = [(number, line[:_JUDGED_LENGTH]) for number, line in enumerate(file.sample.lines, 1)]
    lines = numbered[options.skip_lines or 0 :]
    texts = [text for _, line in lines if (text := line.strip())]
    banner = texts[: next((i for i, text in enumerate(texts) if not text.startswith(MARKERS)), len(texts))]
    plain = [text for text in texts if not text.startswith(MARKERS)]
    dictionaries = bool(plain) and all(re.search(DICTIONARY, text) for text in (plain[0], plain[-1]))
    key = (options.weight_name or "weight") if dictionaries and options.weighted is not False else None

    def rows_by(splitter: Splitter, count: int | None = None) -> list[Row]:
        comment = re.compile(ANY_MARKED if options.comments else splitter.sure_comment)

        def prepare(text: str) -> str | None:
            if options.comments is not False and comment.match(text):
                return None
            return without_dictionary(text, key) if dictionaries else text

        return _rows(splitter, lines[: count and count + len(banner)], file.name, prepare)

    delimiter = options.delimiter or _announced(texts)
    if delimiter is None:
        start = "".join(texts[: _TRIAL_LINES + len(banner)])
        present = [d for d in _DELIMITERS if d in start or d == WHITESPACE]
        delimiter = _best_delimiter({d: rows_by(Splitter(d, options.quotes), _TRIAL_LINES) for d in present})
    splitter = Splitter(delimiter, options.quotes)
    return Layout(
        file=file,
        splitter=splitter,
        rows=rows_by(splitter),
        banner=banner,
        dictionaries=dictionaries,
        weight_key=key,
        comments=options.comments,
    )


def all_rows(layout: Layout, skip: int | None, growth: int = 0) -> Iterator[Row]:
    """Yield every row of the file, split as its sample was."""
    blocks, lines = layout.file.blocks(growth), deque[tuple[int, str]]()

    def refill() -> bool:
        while not lines and (block := next(blocks, None)):
            lines.extend(line for line in block.lines() if line[0] > (skip or 0))
        return bool(lines)

    def prepare(text: str) -> str | None:
        return None if layout.comment and re.match(layout.comment, text) else text

    while refill():
        yield from layout.splitter.rows(lines, layout.file.name, prepare, refill)


def _rows(
    splitter: Splitter, lines: list[tuple[int, str]], where: str, prepare: Callable[[str], str | None]
) -> list[Row]:
    """Return the rows up to a quote that is not closed. If that is a fault, the reader will come to it."""
    rows: list[Row] = []
    try:
        rows.extend(splitter.rows(deque(lines), where, prepare))
    except InputError:
        if not rows:
            # With no row at all, a file would pass for empty.
            return list(Splitter(splitter.delimiter, quotes=False).rows(deque(lines), where, prepare))
    return rows


def _announced(texts: list[str]) -> str | None:
    """Return the separator that Excel announces in a first line such as "sep=;"."""
    match = re.fullmatch(r'"?sep=([;,|:]?)"?', texts[0]) if texts else None
    return (match[1] or "\t") if match else None


def _best_delimiter(trials: dict[str, list[Row]]) -> str:
    """Choose among the delimiters, given the rows that each of them yields."""
    trials = {d: [row for row in rows if not row.marked] or rows for d, rows in trials.items() if rows}
    by_space = trials.get(WHITESPACE, [])
    if _mixes_spaces_and_tabs(trials.get("\t", []), by_space):
        del trials["\t"]
    splitting = [d for d, rows in trials.items() if _share(rows, lambda row: len(row.fields) > 1) > 0.5]
    # A field that still holds a lone quote was cut inside its quotes.
    splitting = [d for d in splitting if _share(trials[d], _has_stray_quote) <= 0.5] or splitting
    for delimiter in splitting:
        rows = trials[delimiter]
        if delimiter != WHITESPACE and any(map(_names_columns, rows[:TITLE_ROWS])):
            return delimiter
    if "\t" in splitting:
        return "\t"
    if WHITESPACE in splitting and _share(by_space, _is_numbers) == 1:
        return WHITESPACE
    # Names hold spaces and commas too. Under the right separator, the two columns share vertices.
    linking = [d for d in splitting if _is_regular(trials[d]) and _links(trials[d], splitting, d)]
    present = [d for d, rows in trials.items() if any(len(row.fields) > 1 for row in rows)]
    return next(iter(linking + splitting + present), WHITESPACE)


def _share(rows: Sequence[Row], test: Callable[[Row], bool]) -> float:
    """Return the share of the data rows that pass a test."""
    data = below_titles(rows)
    return sum(map(test, data)) / len(data) if data else 0.0


def _has_stray_quote(row: Row) -> bool:
    return any('"' in field and field.replace('"', '""') not in row.text for field in row.fields)


def _names_columns(row: Row) -> bool:
    return is_known_header(row.fields) or (len(row.fields) > 2 and any(map(is_weight, row.fields)))


def _is_numbers(row: Row) -> bool:
    return len(row.fields) > 1 and all(map(is_number, row.fields))


def _is_regular(rows: Sequence[Row]) -> bool:
    """Return whether nearly all rows have the same number of fields."""
    width = usual_width(below_titles(rows))
    return _share(rows, lambda row: filled(row.fields) == width) >= 0.9


def _links(rows: Sequence[Row], rivals: Sequence[str], delimiter: str) -> bool:
    """Return whether some vertex stands in both columns, and no name is edged by a rival separator."""
    names = distinct_vertices(rows)
    if delimiter == WHITESPACE and any(name[-1] in rivals or name[0] in rivals for name in names):
        return False
    return overlap(rows, 0, 1) or (delimiter != WHITESPACE and overlap(rows, 1, 2))


def _mixes_spaces_and_tabs(by_tab: Sequence[Row], by_space: Sequence[Row]) -> bool:
    """Return whether spaces separate fields too, as in "1 2<tab>0.5" or where tabs line columns up."""
    first = next((row.line for row in by_tab if len(row.fields) > 1), None)
    if first is None or not by_space:
        return False
    tabbed = [row for row in by_tab if row.line >= first]
    spaced = [row for row in by_space if row.line >= first or _is_numbers(row)]
    numbers = all(is_number(field) for row in spaced for field in row.fields)
    if numbers and any(" " in field for row in tabbed for field in row.fields):
        return True
    if len({len(row.fields) for row in spaced}) != 1 or spaced[0].fields[1:] == []:
        return False
    width = len(spaced[0].fields)
    if numbers:
        return len(spaced) != len(tabbed) or any(filled(row.fields) != width for row in tabbed)
    return any(filled(row.fields) == 1 for row in tabbed) or not column(tabbed, 0) or not column(tabbed, 1)
