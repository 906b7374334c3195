"""This module finds each community's best match in another cover, without a full contingency table."""

from typing import NamedTuple

import numpy as np

from lpa_spark.core.compiling.jit import inlined, kernel
from lpa_spark.tools.scores.cover import MembershipMatrix, Rows


class Matches(NamedTuple):
    """These are figures for each community. Each is the best that any community of the other cover gives."""

    common: np.ndarray
    f1: np.ndarray
    entropy: np.ndarray
    conditional_entropy: np.ndarray


def best_matches(cover: MembershipMatrix, other: MembershipMatrix) -> Matches:
    """Return how well the other cover matches each community of the first. Both have the same vertices."""
    shares = np.arange(1, cover.n + 1) / cover.n
    h = np.append(0.0, -shares * np.log2(shares))
    by_size = np.argsort(-other.sizes, kind="stable")
    common, f1, conditional = _match(cover.members, other.communities, other.sizes, by_size, h)
    return Matches(common, f1, h[cover.sizes] + h[cover.n - cover.sizes], conditional)


@inlined
def _conditional_entropy(h: np.ndarray, size: int, other: int, common: int) -> float:
    """Return H(X|Y), or infinity where Y is more like X's complement than like X.

    `size`, `other` and `common` count the vertices in X, in Y and in both. h[i] is -p log p for p = i/n.
    """
    n = len(h) - 1
    agreeing, differing = h[common] + h[n - size - other + common], h[size - common] + h[other - common]
    return agreeing + differing - (h[other] + h[n - other]) if agreeing > differing else np.inf


@kernel
def _match(
    members: Rows, communities: Rows, sizes: np.ndarray, by_size: np.ndarray, h: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each community's largest intersection, best F1 and least conditional entropy.

    `members` belongs to one cover. `communities`, `sizes` and `by_size` describe the other.
    """
    n, count = len(h) - 1, len(members.indptr) - 1
    most, f1, conditional = np.zeros(count, np.int64), np.zeros(count), np.zeros(count)
    common, met = np.zeros(len(sizes), np.int64), np.zeros(len(sizes), np.int32)
    for c in range(count):
        size = members.indptr[c + 1] - members.indptr[c]
        overlapping = _count_common(members, c, communities, common, met)
        least = h[size] + h[n - size]
        # A community with no vertex in common can tell of this one, but only if the two fill half the graph.
        for i in range(len(by_size)):
            d = int(by_size[i])
            if 2 * (size + sizes[d]) <= n:
                break
            least = min(least, _conditional_entropy(h, size, sizes[d], common[d]))
        for i in range(overlapping):
            d = int(met[i])
            least = min(least, _conditional_entropy(h, size, sizes[d], common[d]))
            most[c] = max(most[c], common[d])
            f1[c] = max(f1[c], 2 * common[d] / (size + sizes[d]))
            common[d] = 0
        conditional[c] = max(least, 0.0)
    return most, f1, conditional


@inlined
def _count_common(members: Rows, c: int, communities: Rows, common: np.ndarray, met: np.ndarray) -> int:
    """Count the members of `c` in each of the other cover's communities.

    The communities that have any are listed in `met`, and their number is returned.
    """
    overlapping = 0
    for i in range(members.indptr[c], members.indptr[c + 1]):
        v = members.indices[i]
        for j in range(communities.indptr[v], communities.indptr[v + 1]):
            d = communities.indices[j]
            if not common[d]:
                met[overlapping] = d
                overlapping += 1
            common[d] += 1
    return overlapping
