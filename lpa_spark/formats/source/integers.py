"""This module parses lines that hold nothing but integers, several times as fast as a CSV parser."""

import numpy as np

from lpa_spark.core.compiling.jit import hot_kernel
from lpa_spark.formats.source.text import count_line_ends

_ZERO, _LF, _CR, _SPACE, _TAB = b"0\n\r \t"
_MOST_DIGITS = 18
"""Any number of this many digits fits in an int64."""


def parse_integer_lines(data: bytes, delimiter: str, width: int) -> np.ndarray | None:
    """Return an int64 array with a row for each column, or None unless every line is `width` integers.

    An integer has neither a sign nor a leading zero. A space as the delimiter stands for any run of spaces
    and tabs. Blank lines are passed over, and the last line must have its end.
    """
    if not data.endswith((b"\n", b"\r")):
        return None
    columns = np.empty((width, count_line_ends(data)), np.int64)
    count = _parse_lines(np.frombuffer(data, np.uint8), ord(delimiter), columns)
    return columns[:, :count] if count > 0 else None


@hot_kernel
def _parse_lines(data: np.ndarray, delimiter: int, columns: np.ndarray) -> int:
    """Fill the columns and return the number of rows, or -1. Every inner loop stops at the last line end."""
    at = row = 0
    while at < len(data):
        if data[at] == _LF or data[at] == _CR:
            at += 1
            continue
        for column in range(len(columns)):
            start, value = at, 0
            while _ZERO <= data[at] <= _ZERO + 9:
                value = 10 * value + (data[at] - _ZERO)
                at += 1
            if not 0 < at - start <= (1 if data[start] == _ZERO else _MOST_DIGITS):
                return -1
            columns[column, row] = value
            if delimiter == _SPACE:
                while data[at] == _SPACE or data[at] == _TAB:
                    at += 1
            elif data[at] == delimiter and column + 1 < len(columns):
                at += 1
        if data[at] != _LF and data[at] != _CR:
            return -1
        at += 1
        row += 1
    return row
