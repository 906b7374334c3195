"""This module finds on Spark what `formats/plausibility.py` warns of, without collecting the vertices."""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.core.progress import log
from lpa_spark.formats.plausibility import (
    warn_of_foreign_vertices,
)
from lpa_spark.formats.summary import RESPELLED_NUMBER, SHOWN

# Spark cannot normalize Unicode, so the driver does, for at most this many names with combining marks.
_NORMALIZED_NAMES = 1000


class _VertexCounts(NamedTuple):
    """These count the vertices in a list, those in both the list and the edges, and those in the edges."""

    listed: int
    shared: int
    linked: int


def find_lookalikes(vertices: DataFrame) -> list[tuple[str, str]]:
    """Find a few names that differ only in letter case, spacing, Unicode form or a number's spelling."""
    if vertices.dtypes[0][1] != "string":
        return []
    names, name = vertices.toDF("name"), F.col("name")
    folded = F.regexp_replace(F.lower(F.regexp_replace(name, r"(?U)^\s+|\s+$", "")), RESPELLED_NUMBER, "$1")
    groups = names.groupBy(folded).agg(F.min(name).alias("first"), F.max(name).alias("last"))
    alike = groups.where("first != last").select("first", "last").limit(SHOWN)
    decomposed = (
        names.where(name.rlike(r"[\p{M}\u1100-\u11ff]")).select(name, F.lit(None)).limit(_NORMALIZED_NAMES)
    )
    rows = alike.union(decomposed).collect()
    pairs = [(first, last) for first, last in rows if last is not None]
    composed = {unicodedata.normalize("NFC", first): first for first, last in rows if last is None}
    if twins := [key for key, value in composed.items() if key != value]:
        pairs += [(row.name, composed[row.name]) for row in names.where(name.isin(twins)).head(SHOWN)]
    return pairs[:SHOWN]


def check_vertex_lists(edges: DataFrame, own: Sequence[DataFrame], extra: Sequence[DataFrame]) -> None:
    """Warn if the edges name vertices that a GraphFrame does not list, or few of those in --vertices."""
    for vertices in own:
        counts = _count_shared(edges, vertices)
        if unlisted := counts.linked - counts.shared:
            log.warning(
                f"the GraphFrame's edges name {unlisted:,} vertices that it does not list, and they "
                "are added. To leave them out with their edges, use GraphFrame.filterVertices."
            )
    for vertices in extra:
        warn_of_foreign_vertices(*_count_shared(edges, vertices))


def _count_shared(edges: DataFrame, vertices: DataFrame) -> _VertexCounts:
    """Count the listed vertices, those of them that the edges name, and all that the edges name."""
    mentions = edges.selectExpr("explode(array(src, dst)) AS id", "false AS listed")
    mentions = mentions.union(vertices.select(F.col("id").cast(edges.dtypes[0][1]), F.lit(True)))
    flags = mentions.groupBy("id").agg(F.expr("any(listed) AS listed"), F.expr("any(NOT listed) AS linked"))
    listed, shared, linked = flags.selectExpr(
        "count_if(listed)", "count_if(listed AND linked)", "count_if(linked)"
    ).collect()[0]
    return _VertexCounts(listed=listed, shared=shared, linked=linked)
