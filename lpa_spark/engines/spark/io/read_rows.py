"""These expressions turn text lines and typed columns into rows of (src, dst[, weight], kind, file).

These expressions take only what they read exactly as the driver's readers do. They call anything else ODD,
and leave it to those readers, which then read it or name its line.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import and_, or_

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from lpa_spark.engines.spark.runtime.compat import is_valid_utf8
from lpa_spark.errors import InputError
from lpa_spark.formats.edges.names import EXACT_FLOATS, NOT_TEXT, ZERO_FRACTION
from lpa_spark.formats.edges.weights import number_pattern, refuse_weight
from lpa_spark.formats.sniff.dialect import DICTIONARY, Dialect, dictionary_entry
from lpa_spark.formats.sniff.fields import ANY_MARKED, WHITESPACE, Splitter, escaped

EDGE, IGNORED, PREAMBLE, ODD = range(4)

# Java's regular expressions recurse, so a very long line could exhaust the stack.
_LONGEST_LINE = 10_000
_QUOTED = r'"[^"]*+(?:""[^"]*+)*+"'


@dataclass
class Scan:
    """A scan holds rows that have yet to be checked."""

    rows: DataFrame
    spelled: Sequence[bool]
    """For src and dst, whether it is text that may turn out to spell integers."""
    notes: Sequence[str] = ()
    preamble_lines: int = 0


def text_rows(lines: DataFrame, dialect: Dialect, preamble: Sequence[str]) -> DataFrame:
    """Parse an edge list's lines. Spark does not number lines, so the preamble is known by its text."""
    line, fields = F.col("value"), F.col("fields")
    lines = lines.select(line, _is_unreadable(line).alias("unreadable"), "file")
    text = F.when(~F.col("unreadable"), _without_dictionary(line, dialect))
    # A column that is used often gets a step of its own, or Spark would compute it at each use.
    lines = lines.withColumn("text", F.btrim(text, F.lit(dialect.splitter.padding)))
    lines = lines.withColumn("fields", _fields(F.col("text"), dialect.splitter))
    used = [_value(fields, position, dialect.splitter) for position in dialect.columns.used]
    weight = [_number(used[2], dialect.decimal)] if used[2:] else []

    kind = F.when(F.col("unreadable"), ODD)
    if preamble:
        kind = kind.when(line.isin(*preamble), PREAMBLE)
    if dialect.comment:
        kind = kind.when(_contains(line, "#%/") & line.rlike(dialect.comment), IGNORED)
    blank = F.get(fields, 0).isin("", '""') & _all_empty(fields, dialect.splitter)
    kind = kind.when(fields.isNull(), ODD).when(blank, IGNORED)
    doubtful = line.rlike(ANY_MARKED) if dialect.marked in ("name", "unsure") else F.lit(False)
    kind = kind.when(~_fits(fields, dialect), F.when(doubtful, IGNORED).otherwise(ODD))
    if dialect.header:
        repeats = (value == name for value, name in zip(used, dialect.header, strict=True))
        kind = kind.when(reduce(and_, repeats), IGNORED)
    if dialect.marked == "unsure":
        kind = kind.when(doubtful, ODD)
    valid = [_is_name(end) for end in used[:2]] + [_is_weight(value) for value in weight]
    if dialect.declared:
        valid += [_is_vertex_number(end, size) for end, size in zip(used[:2], dialect.declared, strict=False)]
    return _rows(lines, [*used[:2], *weight], kind.when(reduce(and_, valid), EDGE).otherwise(ODD))


def json_rows(lines: DataFrame, keys: Sequence[str], refuse_weights: bool) -> DataFrame:
    """Parse JSON Lines. With `refuse_weights`, a line with a weight is ODD, since the first had none."""
    line, record = F.col("value"), F.col("record")
    checked = ["weight", "data"] if refuse_weights else ["data"]
    wanted = list(dict.fromkeys([*keys, *checked]))
    schema = T.StructType([T.StructField(key, T.StringType()) for key in wanted])
    lines = lines.withColumn("record", F.from_json(line, schema, {"allowSingleQuotes": "false"}))
    ends = [record[key] for key in keys[:2]]
    weight = [_number(record[key], ".") for key in keys[2:]]
    # Spark turns any JSON value into text, such as a list or a fraction, but not always as it was spelled.
    no_name = r"\s*:\s*(?:[\[{tfNI+]|-I|-0|-?\d+[.eE])"
    respelled = [line.rlike(f'"{re.escape(key)}"{no_name}') for key in keys[:2]]
    # It would also overlook anything after the object, and half of a surrogate pair.
    overlooked = line.rlike(r"(?i)\\ud[89a-f]|\}\s*[^\s,}\]]|^[^{]*\{[^{]*\}\s*\S")
    plain = ~_is_unreadable(line) & line.rlike(r"^\s*\{.*\}\s*$") & ~overlooked & ~reduce(or_, respelled)
    valid = [plain, record["data"].isNull(), *map(_is_name, ends), *map(_is_weight, weight)]
    if refuse_weights:
        valid.append(record["weight"].isNull())
    kind = F.when(F.btrim(line, F.lit(" \t")) == "", IGNORED).when(reduce(and_, valid), EDGE).otherwise(ODD)
    return _rows(lines, [*ends, *weight], kind)


def typed_rows(
    frame: DataFrame, used: Sequence[int], file: Column, where: str, kinds: Sequence[str | None]
) -> DataFrame:
    """Convert the columns at the positions `used` into rows. `kinds` may call an end "uuid" or "number"."""
    # By position, since a name may hold dots or backticks, or differ from another only in case.
    table = frame.select("*", file).toDF(*map(str, range(len(frame.columns))), "file")
    types = [frame.schema[position].dataType for position in used]
    columns = [F.col(str(position)) for position in used]
    special = {"uuid": _uuid_name, "number": _without_zero_fraction}
    ends = zip(columns, types, kinds, strict=False)
    values = [special[kind](end) if kind else typed_name(end, stored, where) for end, stored, kind in ends]
    valid = [_is_name(end.cast("string")) for end in values]
    if used[2:]:
        values.append(_typed_weight(columns[2], types[2], where))
        valid.append(_is_weight(values[2]))
    return _rows(table, values, F.when(reduce(and_, valid), EDGE).otherwise(ODD))


def typed_name(column: Column, kind: T.DataType, where: str) -> Column:
    """Convert a name to a long or a string. It is null for a fraction, or a float that may be rounded."""
    if isinstance(kind, T.IntegralType):
        return column.cast("long")
    if isinstance(kind, T.FloatType | T.DoubleType):
        return F.when((F.abs(column) < EXACT_FLOATS) & (column == F.rint(column)), column.cast("long"))
    if isinstance(kind, T.DecimalType):
        return _without_zero_fraction(column.cast("string"))
    if isinstance(kind, T.BinaryType):
        return binary_name(column)
    if isinstance(kind, T.StringType | T.NullType):
        return column.cast("string")
    raise InputError(f"{where}: vertex names must be integers or text, not {kind.simpleString()}")


def binary_name(column: Column) -> Column:
    """Spell bytes as `formats.edges.names.as_text` does: as the text that they hold, or else in hex."""
    text = column.cast("string")
    is_text = F.when(is_valid_utf8(text), ~text.rlike(NOT_TEXT)).otherwise(False)
    return F.when(is_text, text).otherwise(F.concat(F.lit("0x"), F.lower(F.hex(column))))


def _uuid_name(column: Column) -> Column:
    return F.regexp_replace(F.lower(F.hex(column)), "^(.{8})(.{4})(.{4})(.{4})", "$1-$2-$3-$4-")


def _without_zero_fraction(text: Column) -> Column:
    return F.regexp_replace(text, ZERO_FRACTION, "$1$2")


def _typed_weight(column: Column, kind: T.DataType, where: str) -> Column:
    if isinstance(kind, T.StringType | T.DecimalType):
        return _number(column.cast("string"), ".")
    if not isinstance(kind, T.NumericType | T.BooleanType | T.NullType):
        refuse_weight(where, f"is of type {kind.simpleString()}, not a number")
    return column.cast("double") + 0.0


def _rows(frame: DataFrame, values: Sequence[Column], kind: Column) -> DataFrame:
    named = (value.alias(name) for value, name in zip(values, ("src", "dst", "weight"), strict=False))
    return frame.select(*named, kind.cast("byte").alias("kind"), "file")


def _is_unreadable(line: Column) -> Column:
    """Test for a line that is very long, not UTF-8, or holds a mark that only the driver removes."""
    marks = line.contains("\0") | line.startswith("\ufeff") | line.endswith("\x1a")
    return (F.octet_length(line) > _LONGEST_LINE) | ~is_valid_utf8(line) | marks


def _without_dictionary(line: Column, dialect: Dialect) -> Column:
    # With (?d), Java ends a line only where Python does.
    if dialect.weight_key:
        line = F.regexp_replace(line, "(?d)" + dictionary_entry(dialect.weight_key), "$1$2")
    return F.regexp_replace(line, "(?d)" + DICTIONARY, "$1") if dialect.dictionaries else line


def _fields(text: Column, splitter: Splitter) -> Column:
    """Split a line into fields, some perhaps still in quotes, or give null to leave it to the driver."""
    delimiter, gap = splitter.delimiter, splitter.gap
    spaces = delimiter == WHITESPACE
    # Java splits at one character without a regular expression, and several times as fast.
    literal = "\\" + delimiter if delimiter in ".$|()[{^?*+\\" else delimiter
    padded = _contains(text, ("\t", "  ") if spaces else splitter.padding)
    fields = F.when(padded, F.split(text, gap)).otherwise(F.split(text, literal))
    if spaces:
        fields = F.when(~text.contains("#") | ~text.rlike(r"[ \t]#(?:[ \t]|\z)"), fields)
    if not splitter.quotes:
        return fields
    stops = escaped(splitter.stops)
    simple = f'(?:"[^"{stops}]++"|[^"{stops}{escaped(splitter.padding)}]++)'
    field = f'{_QUOTED}|(?!")[^{stops}]*?'
    whole = f"(?>(?:{field})(?={gap}|\\z))"
    is_simple = text.rlike(f"^{simple}(?:{escaped(delimiter)}{simple})*+\\z")
    unquoted = F.split(F.replace(text, F.lit('"')), literal)
    is_whole = text.rlike(f"^{whole}(?:{gap}{whole})*+\\z")
    extracted = F.regexp_extract_all(F.concat(text, F.lit(delimiter)), F.lit(f"\\G({field}){gap}"))
    return F.when(~text.contains('"'), fields).when(is_simple, unquoted).when(is_whole, extracted)


def _contains(text: Column, parts: Sequence[str]) -> Column:
    return reduce(or_, map(text.contains, parts))


def _value(fields: Column, position: int, splitter: Splitter) -> Column:
    """Return a field without its quotes."""
    field = F.get(fields, position)
    if not splitter.quotes:
        return field
    inside = F.replace(field.substr(F.lit(2), F.length(field) - 2), F.lit('""'), F.lit('"'))
    return F.when(field.startswith('"'), inside).otherwise(field)


def _all_empty(fields: Column, splitter: Splitter) -> Column:
    return F.array_join(F.array_remove(fields, '""') if splitter.quotes else fields, "") == ""


def _fits(fields: Column, dialect: Dialect) -> Column:
    """Test the number of fields, as `Dialect.fits` does."""
    size = F.size(fields)
    beyond = F.slice(fields, dialect.widest + 1, size)
    return (size >= dialect.narrowest) & ((size <= dialect.widest) | _all_empty(beyond, dialect.splitter))


def _is_name(name: Column) -> Column:
    return name != ""


def _is_vertex_number(name: Column, count: int) -> Column:
    return F.when(name.rlike(r"^[1-9][0-9]{0,17}\z"), name.cast("long") <= count).otherwise(False)


def _number(text: Column, decimal: str) -> Column:
    """Parse a number, or give null unless the driver would take it: Java also takes 1d and 0x1p3."""
    pointed = text if decimal == "." else F.replace(text, F.lit(decimal), F.lit("."))
    return F.when(text.rlike(f"^ *{number_pattern(decimal)} *\\z"), pointed.cast("double") + 0.0)


def _is_weight(weight: Column) -> Column:
    # In Spark, NaN is greater than infinity.
    return (weight >= 0) & (weight < float("inf"))
