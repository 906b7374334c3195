"""This module computes Gregory's coverage: the largest share of a community that has one class."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from lpa_spark.core.compiling.jit import kernel
from lpa_spark.core.rows import count_in_row
from lpa_spark.errors import InputError
from lpa_spark.tools.scores.cover import MembershipMatrix, Memberships, Rows
from lpa_spark.tools.scores.matching import best_matches

_BURN_IN_PASSES = 5
"""The null model swaps every class this often before its first sample, to forget the true classes."""
_SAMPLED_PAIRS = 1_000_000
"""The null model's samples hold about this many (vertex, class) pairs in all, which steadies their mean."""
_FEWEST_SAMPLES, _MOST_SAMPLES = 3, 200


def coverage(found: Memberships, classes: Memberships, seed: int) -> dict[str, Any]:
    """Return the mean coverage and that of the null model, over all communities and for bins of sizes."""
    # Sorted keys make the null model independent of the order of the rows.
    vertices = pd.Index(np.unique(found.keys))
    cover, classed = found.to_matrix(vertices), classes.to_matrix(vertices)
    if not len(classed.sizes):
        raise InputError("none of the cover's vertices has a class; do both use the same names?")
    table = pd.DataFrame({"bin": np.ceil(np.log2(cover.sizes)).astype(int) + 1})
    table["coverage"] = _coverages(cover, classed)
    table["coverage_null"] = _null_coverages(cover, classed, np.random.default_rng(seed))
    return {
        **_means(table[table["bin"] > 1]),
        "classed_vertices": int(np.count_nonzero(classed.counts)),
        "coverage_by_size": [_size_bin(number, rows) for number, rows in table.groupby("bin")],
    }


def _means(rows: pd.DataFrame) -> dict[str, float | None]:
    """Return the mean coverage and null coverage of some communities, or None for each if there are none."""
    return {name: float(rows[name].mean()) if len(rows) else None for name in ("coverage", "coverage_null")}


def _size_bin(number: int, rows: pd.DataFrame) -> dict[str, Any]:
    """Return the record of one bin of community sizes. The bins are 1, 2, 3 to 4, 5 to 8 and so on."""
    largest = 2 ** (int(number) - 1)
    return {"min_size": largest // 2 + 1, "max_size": largest, "communities": len(rows), **_means(rows)}


def _coverages(cover: MembershipMatrix, classed: MembershipMatrix) -> np.ndarray:
    """Return the coverage of each community."""
    return best_matches(cover, classed).common / cover.sizes


def _null_coverages(
    cover: MembershipMatrix, classed: MembershipMatrix, rng: np.random.Generator
) -> np.ndarray:
    """Return each community's mean coverage over shuffles of the classes. Small data gets more shuffles."""
    vertex_classes = Rows(classed.communities.indptr, classed.communities.indices.copy())
    owner = np.repeat(np.arange(cover.n), classed.counts)
    samples = int(np.clip(_SAMPLED_PAIRS // len(owner), _FEWEST_SAMPLES, _MOST_SAMPLES))
    for _ in range(_BURN_IN_PASSES):
        _swap_classes(vertex_classes, owner, rng.integers(len(owner), size=len(owner)))
    total = np.zeros(len(cover.sizes))
    for _ in range(samples):
        _swap_classes(vertex_classes, owner, rng.integers(len(owner), size=len(owner)))
        entries = np.ones(len(owner), bool), (vertex_classes.indices, owner)
        total += _coverages(cover, MembershipMatrix(sparse.csr_array(entries, shape=classed.matrix.shape)))
    return total / samples


@kernel
def _swap_classes(vertex_classes: Rows, owner: np.ndarray, partners: np.ndarray) -> None:
    """Swap each class with its partner, unless that would give a vertex one class twice."""
    indptr, classes = vertex_classes
    for i, j in enumerate(partners):
        repeats = count_in_row(indptr, classes, owner[i], classes[j])
        if not (repeats or count_in_row(indptr, classes, owner[j], classes[i])):
            classes[i], classes[j] = classes[j], classes[i]
