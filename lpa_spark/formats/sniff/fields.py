"""This module splits lines into fields. The faster readers take only lines that they split the same way."""

import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from lpa_spark.core.spelling import option_value
from lpa_spark.errors import InputError
from lpa_spark.formats.source import limits

WHITESPACE = " "
"""The delimiter that stands for any run of spaces and tabs."""
MARKERS = ("#", "%")
ANY_MARKED = r"^[ \t]*(?:[#%]|//(?: |$))"

_DOUBLED = r'"((?:[^"]++|"")*+)"'
# Spark's own CSV writer escapes a quote with a backslash.
_BACKSLASHED = r'"((?:[^"\\]++|\\.)*+)"'
_OPEN = re.compile(r'"(?:[^"]++|"")*+\Z')
_TRAILING_COMMENT = re.compile(r"[ \t]#(?:[ \t].*)?\Z")


class Row(NamedTuple):
    """A row is one line of fields, or several lines if a quoted field runs on."""

    line: int
    """The number of its first line."""
    fields: list[str]
    text: str

    @property
    def last_line(self) -> int:
        return self.line + len(re.findall(r"\r\n?|\n", self.text))

    @property
    def marked(self) -> bool:
        """Return whether the row starts as a comment does, which a name such as #tag does too."""
        return self.text.lstrip(" \t").startswith(MARKERS)


def escaped(characters: str) -> str:
    """Escape Latin-1 characters in a way that Python, RE2 and Java all read in a regular expression."""
    return "".join(f"\\x{ord(character):02x}" for character in characters)


def filled(fields: Sequence[str]) -> int:
    """Count the fields, without the empty ones at the end."""
    width = len(fields)
    while width and not fields[width - 1]:
        width -= 1
    return width


@dataclass(frozen=True)
class Splitter:
    """A splitter divides lines at one delimiter, and honours double quotes unless told not to."""

    delimiter: str
    quotes: bool = True

    @property
    def padding(self) -> str:
        """Return the characters that are trimmed from around a field, outside any quotes."""
        return " \t" if self.delimiter == WHITESPACE else " \t\xa0".replace(self.delimiter, "")

    @property
    def gap(self) -> str:
        """Return the expression for what stands between two fields."""
        pad = f"[{escaped(self.padding)}]"
        return f"{pad}++" if self.delimiter == WHITESPACE else f"{pad}*+{escaped(self.delimiter)}{pad}*+"

    @property
    def stops(self) -> str:
        """Return the characters that end an unquoted field."""
        return self.padding if self.delimiter == WHITESPACE else self.delimiter

    @property
    def sure_comment(self) -> str:
        """Return the expression for a comment that cannot be a name: its marker is doubled or alone."""
        return f"^[ \\t]*(?:[#%](?:[#%{escaped(self.padding)}]|$)|//(?: |$))"

    @cached_property
    def _patterns(self) -> tuple[re.Pattern[str], ...]:
        end = f"(?={self.gap}|\\Z)"
        sources = (_DOUBLED + end, _BACKSLASHED + end, f"[^{escaped(self.stops)}]*+", self.gap)
        return tuple(re.compile(source, re.DOTALL) for source in sources)

    def split(self, text: str) -> list[str] | None:
        """Return the fields of a line without its end, or None if it stops inside quotes."""
        padding = self.padding
        if self.quotes and '"' in text:
            return self._split_quoted(text.strip(padding))
        if self.delimiter != WHITESPACE:
            return [field.strip(padding) for field in text.split(self.delimiter)]
        if "#" in text:
            text = _TRAILING_COMMENT.sub("", text)
        return [field for field in text.replace("\t", " ").split(" ") if field]

    def _split_quoted(self, text: str) -> list[str] | None:
        doubled, backslashed, bare, gap = self._patterns
        fields, at = [], 0
        while True:
            if match := doubled.match(text, at):
                fields.append(match[1].replace('""', '"'))
            elif match := backslashed.match(text, at):
                fields.append(re.sub(r'\\(["\\])', r"\1", match[1]))
            else:
                match = bare.match(text, at)
                if match is None or _OPEN.match(text, at) or "\n" in match[0] or "\r" in match[0]:
                    return None
                fields.append(match[0].rstrip(self.padding))
            if not (following := gap.match(text, match.end())):
                return fields
            at = following.end()

    def rows(
        self,
        lines: deque[tuple[int, str]],
        where: str,
        prepare: Callable[[str], str | None],
        refill: Callable[[], bool] = lambda: False,
    ) -> Iterator[Row]:
        """Yield the rows that are not blank. A quoted field may run on over several lines.

        `prepare` gives the text to split, or None for a comment. `refill` adds to `lines`, if it can.
        """
        while lines:
            number, raw = lines.popleft()
            text = prepare(raw.rstrip("\r\n"))
            if text is None:
                continue
            fields, joined = self.split(text), 1
            while fields is None:
                if joined >= limits.QUOTED_LINES or not (lines or refill()):
                    raise InputError(
                        f"{where}, line {number}: a quote is not closed (within {limits.QUOTED_LINES} "
                        f"lines). If quotes are part of the names, pass {option_value('quotes', False)}."
                    )
                following = lines.popleft()[1]
                raw, joined = raw + following, joined + 1
                text = raw.rstrip("\r\n")
                fields = self.split(text) if '"' in following else None
            if any(fields):
                yield Row(number, fields, text)
