"""This module writes a community as one line of text, escaped as on the driver."""

from pyspark.sql import Column
from pyspark.sql import functions as F

from lpa_spark.formats.covers.lines import ESCAPES


def community_line(names: Column, escape: bool = True) -> Column:
    """Return the line, without its end, for an array of names. Escaping is slow, and integers need none."""
    texts = names.cast("array<string>")
    return F.array_join(F.transform(texts, _escaped) if escape else texts, "\t")


def _escaped(name: Column) -> Column:
    for character, written in ESCAPES.items():
        name = F.replace(name, F.lit(character), F.lit(written))
    return name
