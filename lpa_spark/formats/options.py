"""These options say how a graph is read."""

import codecs
from dataclasses import dataclass

from lpa_spark.core.options import Options, option
from lpa_spark.core.spelling import option_name, option_value
from lpa_spark.errors import InputError

SEPARATORS = {"tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Options):
    """The read options overrule what is detected. An option that is left at None is detected."""

    weighted: bool | None = option(
        None, "take an unnamed third column as the weight", kind=bool, negative_flag="--unweighted"
    )
    weight_column: str | None = option(None, "the column or attribute that holds the weight", metavar="NAME")
    count_repeats: bool = option(False, "an edge weighs as much as it has rows", kind=bool)
    columns: tuple[str, ...] | None = option(
        None, "the columns to read, by name or by number from 1", many=True, metavar="SRC,DST[,WEIGHT]"
    )
    format: str | None = option(
        None, "the format, such as edges, adjacency or matrix (a wrong name lists them all)", metavar="FORMAT"
    )
    separator: str | None = option(None, "one character, or " + ", ".join(SEPARATORS), metavar="SEP")
    encoding: str | None = option(None, "the encoding of a text file, such as cp1251", metavar="NAME")
    header: bool | None = option(
        None, "the first row names the columns", kind=bool, negative_flag="--no-header"
    )
    skip_lines: int | None = option(
        None, "the lines to skip above the header or the data", kind=int, minimum=0, metavar="N"
    )
    comments: bool | None = option(
        None, "every line that starts with # or % is a comment", kind=bool, negative_flag="--no-comments"
    )
    quotes: bool = option(
        True, "take double quotes as part of a name", kind=bool, negative_flag="--no-quotes"
    )
    decimal: str | None = option(None, "the decimal mark of the weights", choices=("point", "comma"))
    sheet: str | None = option(None, "the worksheet of an xlsx file", metavar="NAME")
    two_mode: bool | None = option(
        None,
        "the two columns are numbered on their own: 7 in one is not 7 in the other",
        kind=bool,
        negative_flag="--one-mode",
    )
    # In Python this may also be a list, or a table of any library, including Spark.
    vertices: object = option(
        None, "a file of vertices, which adds those that have no edge", kind=None, metavar="FILE"
    )

    def check(self) -> None:
        """Refuse values that cannot be right for any input."""
        if self.columns is not None and len(self.columns) not in (2, 3):
            raise InputError(f"{option_name('columns')} takes two or three columns, such as from,to or 1,2,4")
        if self.count_repeats:
            if self.weighted or self.weight_name:
                raise InputError(
                    f"{option_value('count_repeats', True)} gives the weights, so it cannot be used with a "
                    "column of them"
                )
            # The readers then pass over any weights that the input has.
            object.__setattr__(self, "weighted", False)
        if self.separator is not None and not _is_separator(self.delimiter):
            raise InputError(
                f"{option_name('separator')} takes one character or one of {', '.join(SEPARATORS)}"
            )
        if self.encoding is not None:
            try:
                "a".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise InputError(
                    f"{option_value('encoding', self.encoding)} is not a known text encoding"
                ) from None

    @property
    def delimiter(self) -> str | None:
        """Return the separator as a character. A space stands for any run of spaces and tabs."""
        if self.separator is None:
            return None
        return {**SEPARATORS, "\\t": "\t", "whitespace": " "}.get(self.separator, self.separator)

    @property
    def weight_name(self) -> str | None:
        """Return the column that the user named as the weight."""
        return self.columns[2] if self.columns and len(self.columns) == 3 else self.weight_column


def _is_separator(text: str | None) -> bool:
    return text is not None and len(text) == 1 and text.isascii() and text not in '"\r\n\0'
