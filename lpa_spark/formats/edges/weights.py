"""These functions parse edge weights, and refuse those that are negative, infinite or missing."""

import contextlib
from collections.abc import Sequence
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lpa_spark.core.spelling import option_name, option_value
from lpa_spark.errors import InputError
from lpa_spark.formats.edges.names import Locate

_MISSING = ("", "na", "n/a", "nan", "null", "none")
_INFINITE = ("inf", "infinity")
NO_NUMBER = _MISSING + _INFINITE
"""What programs write where a number should be, in lower case."""


def number_pattern(decimal: str = ".") -> str:
    """Return a regular expression for a number, which Python, RE2 and Java read alike."""
    return f"[+-]?(?:[0-9]+(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?"


def parse_weights(texts: pa.Array | Sequence[str | None], locate: Locate, decimal: str = ".") -> np.ndarray:
    """Return the doubles nearest to `texts`. Java rounds the same way, so both engines agree."""
    column = texts if isinstance(texts, pa.Array) else pa.array(texts, pa.string())
    if decimal == ".":
        with contextlib.suppress(pa.ArrowInvalid, InputError):
            return checked_weights(column.cast(pa.float64()).to_numpy(zero_copy_only=False), locate)
    column = pc.utf8_trim(column.fill_null(""), " ")
    row = pc.index(pc.match_substring_regex(column, f"^{number_pattern(decimal)}$"), False).as_py()
    if row >= 0:
        _refuse_text(column[row].as_py(), locate(row))
    return checked_weights(pc.replace_substring(column, decimal, ".").cast(pa.float64()).to_numpy(), locate)


def typed_weights(column: pa.Array, locate: Locate) -> np.ndarray:
    """Return the weights in a table's column, which may be of any numeric or text type."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind):
        return checked_weights(column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False), locate)
    try:
        return parse_weights(column.cast(pa.string()), locate)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        refuse_weight(locate(0), f"is of type {kind}, not a number")


def checked_weights(weights: np.ndarray, locate: Locate) -> np.ndarray:
    """Return the weights, or refuse the first that is negative, infinite or missing."""
    wrong = np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))
    if len(wrong):
        value = weights[wrong[0]]
        cause = "is missing" if np.isnan(value) else f"{value:g} is {'negative' if value < 0 else 'infinite'}"
        refuse_weight(locate(int(wrong[0])), cause)
    # Adding zero turns -0.0 into 0.0.
    return weights + 0.0


def _refuse_text(text: str, where: str) -> NoReturn:
    word = text.lower().lstrip("+-")
    if word in _MISSING:
        refuse_weight(where, f"is missing ({text!r})" if text else "is missing")
    if word in _INFINITE:
        refuse_weight(where, f"{text} is infinite")
    marks = word.replace(",", "").replace(".", "").isdigit()
    hint = f" with this file's decimal mark (see {option_name('decimal')})" if marks else ""
    refuse_weight(where, f"{text[:40]!r} is not a number{hint}")


def refuse_weight(where: str, cause: str) -> NoReturn:
    raise InputError(
        f"{where}: the weight {cause}. Mend it, or pass {option_value('weighted', False)} to ignore the "
        "weights."
    )
