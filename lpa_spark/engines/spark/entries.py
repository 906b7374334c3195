"""Label lists enter and leave both backends, and are checkpointed, as rows of one entry each."""

from typing import NamedTuple

from pyspark.sql import DataFrame

POSITION_BY_LABEL = "row_number() OVER (PARTITION BY id ORDER BY label) - 1"
"""This SQL puts each vertex's labels in ascending order, as COPRA's kernel needs them."""


class OwnLabels(NamedTuple):
    """In these lists, each vertex has only its own label. Blocks make them without a shuffle of rows."""

    value: int


def as_rows(lists: DataFrame | OwnLabels, vertices: DataFrame) -> DataFrame:
    """Return the lists of these vertices as rows of `as_entries`, if they are not that already."""
    return as_entries(vertices, label="id", value=lists.value) if isinstance(lists, OwnLabels) else lists


def as_entries(
    rows: DataFrame, *, position: object = 0, label: str = "label", value: object = "value", rank: object = 0
) -> DataFrame:
    """Return lists as flat rows, from SQL for each column.

    `value` is COPRA's coefficient, SLPA's count, or the round of LPA's last move. `rank` is the degree of the
    label's first owner for COPRA-CD, and otherwise 0.
    """
    numbers = f"bigint({label}) AS label", f"int({value}) AS value", f"int({rank}) AS rank"
    return rows.selectExpr("id", f"int({position}) AS position", *numbers)
