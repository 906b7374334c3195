"""This module finds the parent of each community of a level, from either engine's memberships."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import sparse

from lpa_spark.core.frames import is_spark

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


def find_parents(
    finer: "pd.DataFrame | DataFrame", coarser: "pd.DataFrame | DataFrame"
) -> "pd.DataFrame | DataFrame":
    """Return a row for each `community` of `finer`, with the `parent` in `coarser` that has all its members.

    A community can lie where two overlap, and then the lesser id is its parent.
    """
    return _find_in_spark(finer, coarser) if is_spark(finer) else _find_in_memory(finer, coarser)


def _find_in_spark(finer: "DataFrame", coarser: "DataFrame") -> "DataFrame":
    parents = coarser.selectExpr("vertex", "community AS parent")
    pairs = finer.select("vertex", "community").join(parents, "vertex")
    place = "row_number() OVER (PARTITION BY community ORDER BY `count` DESC, parent) AS place"
    ranked = pairs.groupBy("community", "parent").count().selectExpr("*", place)
    return ranked.where("place = 1").select("community", "parent")


def _find_in_memory(finer: pd.DataFrame, coarser: pd.DataFrame) -> pd.DataFrame:
    numbers, vertices = pd.factorize(pd.concat([finer["vertex"], coarser["vertex"]]))

    def incidence(rows: pd.DataFrame, at: np.ndarray) -> sparse.csr_array:
        """Return a matrix with a row for each community, and a 1 in the column of each of its members."""
        ids = rows["community"].to_numpy()
        return sparse.csr_array((np.ones(len(ids)), (ids, at)), shape=(ids.max(initial=0) + 1, len(vertices)))

    members = incidence(finer, numbers[: len(finer)])
    shared = (members @ incidence(coarser, numbers[len(finer) :]).T).tocoo()
    has_all_members = shared.data == np.diff(members.indptr)[shared.row]
    pairs = pd.DataFrame(
        {"community": shared.row[has_all_members], "parent": shared.col[has_all_members]}, dtype=np.int64
    )
    return pairs.groupby("community", as_index=False).min()
