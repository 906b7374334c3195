"""This module chooses the columns of a table that hold the two ends of an edge, and its weight."""

import dataclasses
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from lpa_spark.core.spelling import option_name, option_value
from lpa_spark.errors import InputError
from lpa_spark.formats.columns.ends import Ends, find_ends
from lpa_spark.formats.columns.names import (
    Hint,
    column_position,
    hinted_pairs,
    is_weight,
    label,
    listing,
    plain,
)
from lpa_spark.formats.columns.values import FirstRows
from lpa_spark.formats.options import ReadOptions

COLUMNS_NOTE = "edges in columns"
"""The note on the chosen columns starts with these words."""


def vague_names_note() -> str:
    """Return the note on a table whose header does not say which columns are the ends."""
    return (
        "no two names clearly mean the ends: if other columns hold them, pass "
        f"{option_value('columns', 'SRC,DST')}"
    )


@dataclass(frozen=True)
class Columns:
    """These are the positions, counted from 0, of the columns that are read."""

    src: int = 0
    dst: int = 1
    weight: int | None = None

    @property
    def used(self) -> tuple[int, ...]:
        return (self.src, self.dst) if self.weight is None else (self.src, self.dst, self.weight)


def find_column(wanted: str, names: Sequence[str], where: str) -> int:
    """Return the position of a column that the user gave by name or by number."""
    if (position := column_position(wanted, names)) is not None:
        return position
    raise InputError(f"{where} has no column {wanted!r}. Its columns are {listing(names)}.")


def choose_columns(
    names: Sequence[str],
    options: ReadOptions,
    where: str,
    first_rows: Callable[[], FirstRows] | None = None,
    key: Ends | None = None,
) -> Columns:
    """Choose the columns by the options, or else by their names and values, as `find_ends` explains.

    A column without a name has the name "".
    """
    if len(names) < 2:
        raise InputError(f"{where} has fewer than two columns, and an edge has two ends")
    if options.columns:
        src, dst = (find_column(name, names, where) for name in options.columns[:2])
    else:
        src, dst = find_ends(names, first_rows, where, key)
    columns = Columns(src, dst, _weight(names, (src, dst), options, where, {src, dst} == set(key or ())))
    if len(set(columns.used)) < len(columns.used):
        raise InputError(
            f"{where}: one column is asked for twice. Give different ones with {option_name('columns')}."
        )
    return columns


def with_ends(options: ReadOptions, names: Sequence[str], ends: Sequence[str]) -> ReadOptions:
    """Return the options with the ends that were chosen for all parts, if these names include them."""
    has_ends = bool(ends) and set(ends) <= set(names)
    return dataclasses.replace(options, columns=tuple(ends)) if has_ends and not options.columns else options


def _weight(names: Sequence[str], ends: Ends, options: ReadOptions, where: str, indexed: bool) -> int | None:
    """Return the position of the weights, or None. `indexed` says that the ends are the table's index."""
    if options.weighted is False:
        return None
    if options.weight_name:
        return find_column(options.weight_name, names, where)
    others = [i for i in range(len(names)) if i not in ends]
    named = [i for i in others if is_weight(names[i])]
    if len(named) > 1:
        named = [i for i in named if plain(names[i]) == "weight"] or named
    if len(named) > 1:
        raise InputError(
            f"{where} has several weight columns: give the number of one with {option_name('weight_column')}"
        )
    if named or not options.weighted:
        return next(iter(named), None)
    # The levels of an index come last, though they are shown first.
    after = others if indexed else [i for i in others if i > max(ends)]
    if not after:
        raise InputError(
            f"{where} has no third column: leave out {option_value('weighted', True)}, or give "
            f"{option_name('weight_column')}"
        )
    return after[0]


def describe_columns(names: Sequence[str], columns: Columns, options: ReadOptions) -> list[str]:
    """Return notes on the columns that are read, and on those that are not."""
    unweighted = "each row weighs 1" if options.count_repeats else "unweighted"
    weight = unweighted if columns.weight is None else f"weights in column {label(names, columns.weight)}"
    notes = [f"{COLUMNS_NOTE} {label(names, columns.src)} and {label(names, columns.dst)}, {weight}"]
    unused = (label(names, i) for i in range(len(names)) if i not in columns.used)
    if left := list(itertools.islice(unused, 12)):
        hint = ""
        if columns.weight is None and options.weighted is None:
            hint = (
                f" ({option_value('weighted', True)} or {option_name('weight_column')} would take one as the "
                "weight)"
            )
        noun = "columns" if len(left) > 1 else "column"
        notes.append(f"left out {noun} {', '.join(left)}{hint}")
    if len(names) > 2 and any(names[:2]) and not options.columns:
        hints = hinted_pairs(names)
        if hints.get((columns.src, columns.dst), Hint.NONE) > Hint.CLEAR:
            notes.append(vague_names_note())
    return notes
