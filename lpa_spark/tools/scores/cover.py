"""This module holds a cover as rows of memberships, and as a sparse matrix of communities by vertices."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from lpa_spark.core.graph import as_names
from lpa_spark.core.hashing import name_keys


class Memberships(NamedTuple):
    """These are rows of (vertex, community). A vertex goes by its key, and a community by a number from 0."""

    keys: np.ndarray
    communities: np.ndarray

    @classmethod
    def of(cls, vertices: pd.Series, communities: pd.Series) -> "Memberships":
        """Make the rows from a column of vertex names and a column of community labels."""
        return cls(name_keys(as_names(vertices)), pd.factorize(communities, use_na_sentinel=False)[0])

    def to_matrix(self, vertices: pd.Index) -> "MembershipMatrix":
        """Return the cover of the vertices with these keys, without other vertices or empty communities."""
        positions = vertices.get_indexer(self.keys)
        known = positions >= 0
        rows, kept = pd.factorize(self.communities[known])
        entries = np.ones(len(rows), bool), (rows, positions[known])
        return MembershipMatrix(sparse.csr_array(entries, shape=(len(kept), len(vertices))))


class Rows(NamedTuple):
    """This is the pattern of a CSR matrix, in the types for which the kernels are compiled."""

    indptr: np.ndarray
    indices: np.ndarray

    @classmethod
    def from_matrix(cls, matrix: sparse.csr_array | sparse.csc_array) -> "Rows":
        return cls(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32))


@dataclass(frozen=True, eq=False)
class MembershipMatrix:
    """This is a cover as a Boolean matrix, with a row for each community and a column for each vertex."""

    matrix: sparse.csr_array

    @property
    def n(self) -> int:
        """Return the number of vertices, including those in no community."""
        return self.matrix.shape[1]

    @cached_property
    def members(self) -> Rows:
        """Return each community's vertices."""
        return Rows.from_matrix(self.matrix)

    @cached_property
    def communities(self) -> Rows:
        """Return each vertex's communities."""
        return Rows.from_matrix(self.matrix.tocsc())

    @cached_property
    def sizes(self) -> np.ndarray:
        """Return each community's number of vertices."""
        return np.diff(self.members.indptr)

    @cached_property
    def counts(self) -> np.ndarray:
        """Return each vertex's number of memberships."""
        return np.diff(self.communities.indptr)
