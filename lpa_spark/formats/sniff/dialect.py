"""Both engines read a text edge list by the same Dialect."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from lpa_spark.core.spelling import option_name, option_value
from lpa_spark.errors import InputError
from lpa_spark.formats.columns.choose import Columns
from lpa_spark.formats.edges.weights import refuse_weight
from lpa_spark.formats.sniff.fields import ANY_MARKED, WHITESPACE, Row, Splitter, filled

Marked = Literal["comment", "name", "unsure", "always name"]
"""What a line that starts with # or % is. With "name" and "unsure", only if it is shaped like an edge."""

_EDGE = r"(?m)^([^{\n]*+)(?<=[ \t,;|])"
DICTIONARY = _EDGE + r"""\{(?:['"].*)?\}[ \t]*$"""
"""A line with the attributes that NetworkX writes after an edge. The group is what stands before them."""


class Declared(NamedTuple):
    """These are the numbers in a Matrix Market size line."""

    rows: int
    columns: int
    entries: int


def dictionary_entry(key: str) -> str:
    """Return an expression like DICTIONARY, whose second group is the value of `key`."""
    return _EDGE + rf"""\{{(?:.*?[ ,])??['"]{re.escape(key)}['"]: *(?:np\.\w+\()?['"]?([^,}})'"\n]*).*$"""


def without_dictionary(text: str, weight_key: str | None) -> str:
    """Replace each line's NetworkX attributes by the weight among them, if there is one."""
    if weight_key:
        text = re.sub(dictionary_entry(weight_key), r"\1\2", text)
    return re.sub(DICTIONARY, r"\1", text)


@dataclass(frozen=True)
class Dialect:
    """A dialect is all that a reader must know about a text edge list."""

    splitter: Splitter
    columns: Columns
    narrowest: int
    widest: int
    """Empty fields may follow."""
    marked: Marked = "comment"
    decimal: str = "."
    header: tuple[str, ...] | None = None
    """The used columns' names, if a row that repeats them is to be skipped, as in files that were joined."""
    dictionaries: bool = False
    weight_key: str | None = None
    declared: Declared | None = None
    two_mode: bool = False

    # These differ between parts that are read alike.
    skip: int = field(default=0, compare=False)
    """The lines above the first edge."""
    titled: bool = field(default=False, compare=False)
    """Whether a title or a line of counts is among them."""
    names: tuple[str, ...] = field(default=(), compare=False)
    """Of all columns, or nothing without a header."""
    directed: bool | None = field(default=None, compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)

    @property
    def comment(self) -> str | None:
        """Return the expression for a line that is a comment whatever its shape."""
        if self.marked == "always name":
            return None
        return ANY_MARKED if self.marked == "comment" else self.splitter.sure_comment

    @cached_property
    def _comment(self) -> re.Pattern[str] | None:
        return re.compile(self.comment) if self.comment else None

    def prepare(self, text: str) -> str | None:
        """Return a line as it is to be split, or None for a comment."""
        if self._comment and self._comment.match(text):
            return None
        return without_dictionary(text, self.weight_key) if self.dictionaries else text

    def fits(self, fields: list[str]) -> bool:
        """Return whether a row has as many fields as an edge here has."""
        return len(fields) >= self.narrowest and (len(fields) <= self.widest or filled(fields) <= self.widest)

    def ignores(self, text: str) -> bool:
        """Return whether the line would be passed over wherever it stood."""
        prepared = self.prepare(text)
        fields = None if prepared is None else self.splitter.split(prepared)
        if prepared is None or fields is None:
            return prepared is None
        return not any(fields) or (self.fits(fields) and self._used(fields) == self.header)

    def _used(self, fields: list[str]) -> tuple[str, ...]:
        return tuple([fields[i] for i in self.columns.used])

    def edge(self, row: Row, file: str) -> tuple[str, ...] | None:
        """Return the row's two ends and perhaps its weight, or None if it is no edge."""
        doubtful = self.marked in ("name", "unsure") and row.marked
        if not self.fits(row.fields):
            if doubtful:
                return None
            raise self._misfit(row, f"{file}, line {row.line}")
        values = self._used(row.fields)
        if values == self.header:
            return None
        if doubtful and self.marked == "unsure":
            raise InputError(
                f"{file}, line {row.line}: {row.text[:60]!r} may be an edge or a comment. Pass "
                f"{option_value('comments', False)} if it is an edge, or {option_value('comments', True)} if "
                "it is not."
            )
        if not (values[0] or values[1]):
            raise InputError(
                f"{file}, line {row.line}: both vertex names are missing in {row.text[:60]!r}. If such rows "
                "list vertices, as in Neo4j's export, move them to a file of their own for "
                f"{option_name('vertices')}."
            )
        if not (values[0] and values[1]):
            raise InputError(f"{file}, line {row.line}: a vertex name is missing in {row.text[:60]!r}")
        return values

    def _misfit(self, row: Row, where: str) -> InputError:
        """Return the error for a row with too many or too few fields."""
        width, columns = filled(row.fields), self.columns
        if columns.weight is not None and max(columns.src, columns.dst) < width <= columns.weight:
            refuse_weight(where, "is missing")
        expected = self.widest if width > self.widest else self.narrowest
        if width > self.widest and self.dictionaries:
            advice = (
                "Quote names that hold spaces. If only some edges have weights, pass "
                f"{option_value('weighted', False)}."
            )
        elif width > self.widest:
            kind = "spaces" if self.splitter.delimiter == WHITESPACE else "the separator"
            advice = (
                f"Quote names that hold {kind}, or pass {option_value('columns', '1,2')} to ignore further "
                "fields."
            )
        else:
            advice = "The file may be cut short."
        noun = "field" if width == 1 else "fields"
        return InputError(
            f"{where}: {row.text[:60]!r} has {width} {noun}, and an edge here has "
            f"{expected}. {advice} See also {option_name('separator')}, {option_name('skip_lines')} and "
            f"{option_value('format', 'adjacency')}."
        )
