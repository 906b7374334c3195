"""This module computes directed modularity in memory. `spark.py` beside it does the same with DataFrames.

E. A. Leicht and M. E. J. Newman, "Community structure in directed networks", Phys. Rev. Lett. 100, 118703
(2008). As in EQ, a vertex in k communities belongs 1/k to each.
"""

import numpy as np
from scipy import sparse

from lpa_spark.core.graph import Arcs
from lpa_spark.tools.scores.cover import MembershipMatrix


def directed_modularity(arcs: Arcs, cover: MembershipMatrix) -> float:
    """Return the share of the weight inside communities, less that expected from in- and out-strengths."""
    if not len(arcs.indices):
        return 0.0
    weights = np.ones(len(arcs.indices)) if arcs.weights is None else arcs.weights / arcs.weights.max()
    shares = sparse.csr_array((weights / weights.sum(), arcs.indices, arcs.indptr), shape=(cover.n, cover.n))
    belonging = sparse.csr_array(cover.matrix / np.maximum(cover.counts, 1))
    inside = (belonging @ shares).multiply(belonging).sum()
    return float(inside - (belonging @ shares.sum(axis=0)) @ (belonging @ shares.sum(axis=1)))
