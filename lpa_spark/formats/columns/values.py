"""This module says what the values in a table's first rows suggest about its columns.

The values are judged as text, so that a file, a pandas frame and a Spark DataFrame are judged alike.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lpa_spark.formats.edges.names import ZERO_FRACTION

SAMPLE_ROWS = 2000
"""This many rows show whether values recur, and are still few enough to fetch from a cluster."""
VALUE_LENGTH = 200
"""Only this many characters of a value are looked at."""
ENOUGH_ROWS = 10
"""In fewer rows, any pattern may be chance."""
HANDFUL = 10
"""A column with no more values than this, each in several rows, probably holds codes."""
FULL_OVERLAP = 0.9
"""Two columns that share more than this of their values hold the same vertices."""

# Two columns of a graph's ends seldom share less of their values than this, unless they are two modes.
_LINKING_SHARE = 0.25
# Integers that fill this much of their range meet those of an unrelated column by chance.
_DENSE = 0.02
_TIME = re.compile(
    r"(?i)(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:19|20)\d\d|\d\d?/\d\d?/\d\d)(?:[ T_].*)?"
    r"|(?:19|20)\d\d-[01]\d|(?:.*[ T])?\d\d?:[0-5]\d(?::[0-5]\d(?:[.,]\d+)?)?(?: ?[ap]m| .*|Z|[+-]\d.*)?"
    r"|(?:\w+,? )?(?:\d\d?[ -])?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w*[ -](?:\d\d?,? )?\d{4}"
)
_AMOUNT = re.compile(r"[+-]?[$€£¥]? ?(?:\d[\d,]*(?:\.\d*)?|\.\d+)(?:[eE][+-]\d+)? ?[$€£¥%]?")
_INTEGER = re.compile(r"-?\d{1,30}")
_PHONE = re.compile(r"\+\d{7,15}")
_WHOLE = re.compile(ZERO_FRACTION)
# These are the years 1900 to 2040, the same as YYYYMMDD, and Unix times from 1990 in s, ms, µs and ns.
_TIME_RANGES = [(1900, 2040), (19000101, 20401231), *((63 * 10**k, 222 * 10**k) for k in (7, 10, 13, 16))]


@dataclass(frozen=True)
class FirstRows:
    """These are a table's first rows, column by column. A missing value is None or ""."""

    columns: Sequence[Sequence[Any]]
    complete: bool = True
    """Whether the table has no further rows."""


class Profile:
    """A profile describes the values of one column."""

    def __init__(self, values: Sequence[Any]) -> None:
        self.values = [
            ""
            if value is None or isinstance(value, dict | list)
            else _WHOLE.sub(r"\1\2", str(value)[:VALUE_LENGTH])
            for value in values[:SAMPLE_ROWS]
        ]
        self.counts = Counter(filter(None, self.values))
        self.rows = self.counts.total()

    def _mostly(self, pattern: re.Pattern[str]) -> bool:
        """Return whether nearly all values match, which allows for words such as NA."""
        matches = sum(count for value, count in self.counts.items() if pattern.fullmatch(value))
        return matches > 0.9 * self.rows

    @cached_property
    def integers(self) -> list[int]:
        """Return the distinct values in order if they are all integers, or else nothing."""
        return sorted(map(int, self.counts)) if all(map(_INTEGER.fullmatch, self.counts)) else []

    @cached_property
    def holds_times(self) -> bool:
        return self._mostly(_TIME)

    @cached_property
    def holds_amounts(self) -> bool:
        """Return whether the values are numbers, some of which have a fraction or a currency."""
        others = (
            value for value in self.counts if not (_INTEGER.fullmatch(value) or _PHONE.fullmatch(value))
        )
        return any(map(_AMOUNT.fullmatch, others)) and self._mostly(_AMOUNT)

    @property
    def may_hold_names(self) -> bool:
        flags = {value.lower() for value in self.counts} <= {"true", "false"}
        return not (flags or self.holds_times or self.holds_amounts)

    @property
    def holds_codes(self) -> bool:
        return len(self.counts) <= HANDFUL and self.rows >= max(ENOUGH_ROWS, 3 * len(self.counts))

    @property
    def never_recurs(self) -> bool:
        """Return whether nearly every row has a value of its own, as with row numbers and ids of events."""
        return self.rows >= ENOUGH_ROWS and len(self.counts) > 0.95 * self.rows

    @property
    def numbers_rows(self) -> bool:
        """Return whether the values are consecutive integers, one for each row."""
        return self.never_recurs and bool(self.integers) and self.integers[-1] - self.integers[0] < self.rows

    @property
    def may_hold_times(self) -> bool:
        """Return whether the values are integers that could all be years, dates or Unix times."""
        numbers = self.integers
        return bool(numbers) and any(low <= numbers[0] and numbers[-1] <= high for low, high in _TIME_RANGES)

    @property
    def is_unlikely(self) -> bool:
        """Return whether the column, taken alone, looks like something other than an end."""
        return not self.may_hold_names or self.holds_codes or self.never_recurs or self.may_hold_times

    @property
    def is_dense(self) -> bool:
        numbers = self.integers
        return bool(numbers) and len(numbers) > _DENSE * (numbers[-1] - min(numbers[0], 0) + 1)


@dataclass(eq=False)
class Reading:
    """A reading takes two columns as the ends of the edges, and describes the graph that they would give."""

    ends: tuple[int, int]
    src: Profile
    dst: Profile

    @cached_property
    def vertices(self) -> set[str]:
        return self.src.counts.keys() | self.dst.counts.keys()

    @cached_property
    def shared(self) -> int:
        """Return the number of values that stand in both columns."""
        return len(self.src.counts) + len(self.dst.counts) - len(self.vertices)

    @property
    def overlap(self) -> float:
        """Return the share of the vertices that stand in both columns."""
        return self.shared / max(len(self.vertices), 1)

    @property
    def is_nested(self) -> bool:
        """Return whether most of one column's many values stand in the other, as parents among children."""
        fewer = min(len(self.src.counts), len(self.dst.counts))
        return fewer > HANDFUL and self.shared > fewer / 2

    @property
    def may_meet_by_chance(self) -> bool:
        return self.src.is_dense or self.dst.is_dense

    @property
    def is_linked(self) -> bool:
        """Return whether the two columns draw on one set of values."""
        if self.overlap >= _LINKING_SHARE or (self.shared > 2 and not self.may_meet_by_chance):
            return True
        return self.is_nested and not (self.src.numbers_rows or self.dst.numbers_rows)

    @cached_property
    def avoids_loops(self) -> bool:
        """Return whether far fewer rows are self-loops than two unrelated columns would give."""
        by_chance = sum(count * self.dst.counts[value] for value, count in self.src.counts.items())
        loops = sum(src == dst != "" for src, dst in zip(self.src.values, self.dst.values, strict=True))
        return 10 * loops * len(self.src.values) <= by_chance

    @property
    def is_convincing(self) -> bool:
        """Return whether the columns are linked in a way that chance does not explain."""
        return self.is_linked and (self.avoids_loops or not self.may_meet_by_chance)

    @property
    def is_tree(self) -> bool:
        """Return whether the rows list a parent and then its child, from the root downwards."""
        reached = set(self.src.values[:1])
        for parent, child in zip(self.src.values, self.dst.values, strict=True):
            if parent not in reached or child in reached:
                return False
            reached.add(child)
        return len(self.src.counts) > 1

    @property
    def is_one_kind(self) -> bool:
        """Return whether the columns surely name the same kind of thing, and that is no time or code."""
        linked = self.is_linked and not self.may_meet_by_chance
        return linked and len(self.vertices) > HANDFUL and not self._may_be_times()

    def _may_be_times(self) -> bool:
        """Return whether the values may be times. Ids of that size recur in both columns, in either order."""
        if not (self.src.may_hold_times and self.dst.integers):
            return self.src.may_hold_times
        years = self.src.integers[-1] <= _TIME_RANGES[0][1]
        return years or self.is_ordered or self.overlap < FULL_OVERLAP or not self.avoids_loops

    @property
    def is_ordered(self) -> bool:
        """Return whether both columns hold integers, and the smaller one is always on the same side."""
        if not (self.src.integers and self.dst.integers):
            return False
        rows = zip(self.src.values, self.dst.values, strict=True)
        return len({int(src) < int(dst) for src, dst in rows if src and dst and src != dst}) < 2

    def is_unlikely(self, complete: bool = True, named: bool = False) -> bool:
        """Return whether the values speak against these ends.

        `named` says that clear names speak for them, and `complete` that all rows were seen.
        """
        columns = self.src, self.dst
        if not all(column.may_hold_names for column in columns) or self._is_interval():
            return True
        # Even a small graph or a tree has few self-loops, unlike two columns of codes.
        like_graph = self.is_linked and self.avoids_loops
        if named and like_graph and len(self.vertices) >= HANDFUL / 2:
            return False
        if not complete:
            # The start of a large graph may be one vertex's edges, or edges that share no vertex.
            return all(column.holds_codes for column in columns)
        if self.is_one_kind:
            return False
        if like_graph and not any(
            column.numbers_rows or column.holds_codes or column.may_hold_times for column in columns
        ):
            return False
        return any(column.is_unlikely for column in columns)

    def _is_interval(self) -> bool:
        """Return whether the columns look like the times at which events start and end."""
        if not (self.src.may_hold_times and self.dst.may_hold_times):
            return False
        rows = zip(self.src.values, self.dst.values, strict=True)
        return all(int(start) <= int(end) for start, end in rows if start and end)

    def determines(self, other: "Reading") -> bool:
        """Return whether the other columns only describe these vertices, as a bank does its accounts."""
        mentions = Counter(
            zip(self.src.values + self.dst.values, other.src.values + other.dst.values, strict=True)
        )
        rows = mentions.total()
        repeats, exceptions = rows - len(self.vertices), len(mentions) - len(self.vertices)
        # A few exceptions are allowed, as when a station is renamed.
        return repeats >= ENOUGH_ROWS and exceptions <= repeats / 50
