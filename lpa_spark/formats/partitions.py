"""This module reads CSV or JSON Lines parts whose paths may hold an end or the weight.

Spark leaves a partition column out of the files, and puts it in their folders' names, such as user=7. One
part shows only one such value, and may have a single column, so several parts are judged together.
"""

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from lpa_spark.core.spelling import option_value
from lpa_spark.errors import InputError
from lpa_spark.formats.columns.choose import Columns, choose_columns, describe_columns
from lpa_spark.formats.columns.names import (
    MOST_COLUMNS,
    Hint,
    columns_option,
    hinted_pairs,
    is_attribute,
    is_vertex_name,
    is_weight,
    listing,
    plain,
)
from lpa_spark.formats.columns.values import SAMPLE_ROWS, FirstRows, Profile, Reading
from lpa_spark.formats.edges.collector import Collector
from lpa_spark.formats.edges.names import ZERO_FRACTION, integers_or_text
from lpa_spark.formats.edges.weights import parse_weights
from lpa_spark.formats.graphs.edgelist import batches
from lpa_spark.formats.graphs.jsongraphs import add_lines, first_records
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.sniff.dialect import Dialect
from lpa_spark.formats.sniff.fields import WHITESPACE, Row
from lpa_spark.formats.sniff.headers import is_column_word
from lpa_spark.formats.sniff.sample import is_known_header, is_number, lay_out
from lpa_spark.formats.source.parts import Part, sampled_parts
from lpa_spark.formats.source.text import TextFile

Rows = Sequence[Sequence[object]]
# Two parts may start with the same row by chance. If this many do, that row is a header.
_PARTS_THAT_SHOW_A_HEADER = 3


@dataclass(frozen=True)
class PartitionedColumns:
    """These say how to read a folder's parts, when an end or the weight is a partition column."""

    from_path: tuple[str | None, ...]
    """For src, dst and perhaps the weight: the partition column, or None if it is stored in the files."""
    names: tuple[str, ...]
    """The names of those columns."""
    notes: tuple[str, ...]
    dialect: Dialect | None = None
    """JSON Lines have none. A stored column stands in for each end that is in the path."""


def partitioned_json(parts: Sequence[Part], options: ReadOptions) -> PartitionedColumns | None:
    """Return how to read parts of JSON Lines, or None if no partition column is needed."""

    def records(part: Part) -> list[dict[str, object]]:
        return first_records(TextFile(part, options.encoding))

    stored = list(dict.fromkeys(key for record in records(parts[0]) for key in record))
    if not _may_need_partition(parts[0], stored, options):
        return None
    samples = [[list(map(row.get, stored)) for row in records(part)] for part in sampled_parts(parts)]
    chosen = _choose(parts, stored, samples, options, "JSON Lines")
    return chosen[0] if chosen else None


def partitioned_text(parts: Sequence[Part], options: ReadOptions) -> PartitionedColumns | None:
    """Return how to read parts of CSV, or None if no partition column is needed."""
    layout = lay_out(TextFile(parts[0], options.encoding), options)
    if not layout.rows:
        return None
    top, delimiter = layout.rows[0], layout.splitter.delimiter
    if len(top.fields) == 1:
        spaces_in_names = delimiter == WHITESPACE and parts[0].extension == ".csv"
        if not spaces_in_names and any(row.fields[1:] for row in layout.rows):
            # This is an adjacency list, or has a title or a line of counts.
            return None
        delimiter = "," if delimiter == WHITESPACE else delimiter
    unnamed = [""] * len(top.fields)
    if not any(_may_need_partition(parts[0], names, options) for names in (top.fields, unnamed)):
        return None
    if is_known_header(top.fields) and not _may_need_partition(parts[0], top.fields, options):
        return None
    options = dataclasses.replace(options, separator=delimiter)
    layouts = [lay_out(TextFile(part, options.encoding), options) for part in sampled_parts(parts)]
    samples = [layout.rows for layout in layouts]
    has_header = _has_header(samples, options) if options.header is None else options.header
    stored = top.fields if has_header else unnamed
    if not _may_need_partition(parts[0], stored, options):
        return None
    fields = [[(row.fields + unnamed)[: len(stored)] for row in rows[has_header:]] for rows in samples]
    title = f"edge list, {'with a header' if has_header else 'no header'}"
    if not (chosen := _choose(parts, stored, fields, options, title)):
        return None
    found, columns = chosen
    skip = top.last_line if has_header else options.skip_lines or 0
    for part in parts if has_header else ():
        if part.start.splitlines()[top.line - 1 : skip] != parts[0].start.splitlines()[top.line - 1 : skip]:
            raise InputError(f"{part.name} does not start with the first part's header, {listing(stored)}")
    own = [i for i in columns.used if i < len(stored)] or [0]
    src, dst = (end if end in own else own[0] for end in columns.used[:2])
    dialect = Dialect(
        layouts[0].splitter,
        Columns(src, dst, columns.weight if columns.weight in own else None),
        narrowest=len(stored),
        widest=len(stored),
        marked="comment" if options.comments or layout.banner else "always name",
        decimal="," if options.decimal == "comma" else ".",
        two_mode=bool(options.two_mode),
        skip=skip,
        notes=found.notes,
    )
    return dataclasses.replace(found, dialect=dialect)


def _has_header(samples: Sequence[Sequence[Row]], options: ReadOptions) -> bool:
    """Return whether the parts all start with the same row of words, which is unlike the rows below it."""
    top = samples[0][0].fields
    below = [row.fields for rows in samples for row in rows[1:]]
    if any(map(is_number, top)) or top in below:
        return False
    named = [is_column_word(name) or is_attribute(name) or name in (options.columns or ()) for name in top]
    repeats = sum(rows[0].fields == top for rows in samples if rows)
    if is_known_header(top) or all(named) or (any(named) and repeats == len(samples)):
        return True
    return repeats == len(samples) >= _PARTS_THAT_SHOW_A_HEADER or bool(
        below and any(all(map(is_number, values)) for values in zip(*below, strict=False))
    )


def _may_need_partition(part: Part, names: Sequence[str], options: ReadOptions) -> bool:
    """Return whether a partition column may be an end or the weight. `names` are the stored columns."""
    keys = [key for key in part.partition if key not in names]
    asked = {name.lower() for name in (*(options.columns or ()), options.weight_column) if name}
    if any(asked & {key.lower(), str(number)} for number, key in enumerate(keys, len(names) + 1)):
        return True
    if options.weighted is not False and not options.weight_name and any(map(is_weight, keys)):
        return True
    hints = hinted_pairs([*names, *keys])
    if options.columns or any(max(ends) < len(names) and hint <= Hint.CLEAR for ends, hint in hints.items()):
        return False
    too_few = sum(not (name and is_attribute(name)) for name in names) < 2
    return bool(keys) and (
        too_few or any(max(ends) >= len(names) for ends in hints) or any(map(_is_end, keys))
    )


def _is_end(name: str) -> bool:
    return is_vertex_name(name) or plain(name) in ("src", "dst", "source", "target", "from", "to")


def _choose(
    parts: Sequence[Part], stored: list[str], samples: Sequence[Rows], options: ReadOptions, title: str
) -> tuple[PartitionedColumns, Columns] | None:
    """Choose among the stored and the partition columns, and return None if only stored ones are used."""
    keys = [key for key in parts[0].partition if key not in stored]
    names, most, where = [*stored, *keys], SAMPLE_ROWS // len(samples), parts[0].name
    rows = [
        [*row, *map(part.partition.get, keys)]
        for part, sample in zip(sampled_parts(parts), samples, strict=True)
        for row in sample[:most]
    ]
    values = [[row[i] for row in rows] for i in range(min(len(names), MOST_COLUMNS))]
    ends = [i for i, name in enumerate(names) if i >= len(stored) and _is_end(name)]
    if len(stored) > 1 and not any(stored) and ends and not options.columns:
        if not Reading((0, 1), Profile(values[0]), Profile(values[1])).is_linked:
            raise InputError(
                f"{where} has no header, and its partition column {names[ends[0]]!r} may be an end. If so, "
                f"pass {columns_option(names, (ends[0], 0))}. If not, pass {option_value('columns', '1,2')}."
            )
    elif len(stored) == 1 and not stored[0] and not options.columns:
        options = dataclasses.replace(options, columns=(str(next(iter(ends), 1) + 1), "1"))
    complete = len(samples) == len(parts) and all(len(sample) < most for sample in samples)
    columns = choose_columns(names, options, where, lambda: FirstRows(values, complete))
    from_path = tuple(names[i] if i >= len(stored) else None for i in columns.used)
    if not any(from_path):
        return None
    for part in parts:
        _check_values(part, from_path)
    notes = (f"{title}, partitioned by {listing(keys)}", *describe_columns(names, columns, options))
    return PartitionedColumns(from_path, tuple(names[i] for i in columns.used), notes), columns


def _check_values(part: Part, from_path: Sequence[str | None]) -> None:
    """Refuse a part whose path lacks an end, or has a weight that is not valid."""
    for key in filter(None, from_path):
        if not part.partition.get(key):
            raise InputError(f"{part.name} has no value for the partition column {key!r} in its path")
    for key in filter(None, from_path[2:]):
        parse_weights([str(part.partition[key])], lambda _: part.name)


def read_partitioned(file: TextFile, columns: PartitionedColumns, into: Collector) -> None:
    """Add the edges of one part, with the values in its path."""
    # As in Parquet, user=7.0 names the vertex 7.
    values = {
        key: re.sub(ZERO_FRACTION, r"\1\2", str(file.part.partition[key])) for key in columns.from_path if key
    }
    if columns.dialect is None:
        add_lines(file, columns.names, into, values)
        return
    into.two_mode = columns.dialect.two_mode
    for src, dst, weight in batches(file, columns.dialect):
        given = [pa.repeat(values[key], len(src)) if key else None for key in columns.from_path]
        src, dst = (
            own if end is None else integers_or_text(end) for own, end in zip((src, dst), given, strict=False)
        )
        if given[2:] and given[2] is not None:
            weight = parse_weights(given[2], lambda _: file.name)
        into.add_edges(src, dst, weight)
