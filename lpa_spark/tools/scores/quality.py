"""This module scores a cover on a graph in memory."""

from typing import Any

import numpy as np
import pandas as pd

from lpa_spark.core.compiling.jit import inlined, kernel
from lpa_spark.core.graph import Graph
from lpa_spark.tools.scores import formulas
from lpa_spark.tools.scores.cover import MembershipMatrix, Memberships, Rows
from lpa_spark.tools.scores.directed import directed_modularity
from lpa_spark.tools.scores.formulas import EDGE_SUMS, Sizes, Totals

_edge_terms = inlined(formulas.edge_terms)


def quality(graph: Graph, memberships: Memberships) -> dict[str, Any]:
    """Return Qov, EQ, modularity, conductance and the cover's counts."""
    cover = memberships.to_matrix(pd.Index(graph.keys))
    # No score depends on the scale of the weights, and at this one no sum overflows.
    weights = np.empty(0) if graph.weights is None else graph.weights / graph.weights.max(initial=0)
    totals = Totals(graph.n, graph.m, weights.sum() / 2 if len(weights) else graph.m)
    sizes = formulas.size_scores(_sizes(cover), totals, len(pd.unique(memberships.keys)))
    if graph.directed:
        sizes = {"directed_modularity": directed_modularity(graph.senders, cover)} | sizes
    if not graph.m:
        return formulas.WITHOUT_EDGES | sizes
    sums = _community_sums(graph, weights, cover)
    scores = {name: float(terms.sum()) for name, terms in formulas.modularities(sums, totals).items()}
    cut, volume, defined = formulas.conductance(sums, totals, np.minimum)
    mean = float(np.clip(cut[defined] / volume[defined], 0, 1).mean()) if defined.any() else None
    return scores | {"conductance": mean} | sizes


def _sizes(cover: MembershipMatrix) -> Sizes:
    """Count the cover's communities, memberships and vertices."""
    sizes, counts = cover.sizes, cover.counts
    return Sizes(
        communities=len(sizes),
        non_singleton_communities=int(np.sum(sizes > 1)),
        largest_community=int(sizes.max(initial=0)),
        memberships=int(sizes.sum()),
        covered_vertices=int(np.sum(counts > 0)),
        overlapping_vertices=int(np.sum(counts > 1)),
    )


def _community_sums(graph: Graph, weights: np.ndarray, cover: MembershipMatrix) -> dict[str, np.ndarray]:
    """Return each sum that the formulas need, as an array with an entry for each community."""
    counts = np.maximum(cover.counts, 1)
    s = formulas.belonging(counts, np.exp)
    degrees = strengths = graph.degrees
    if len(weights):
        strengths = np.bincount(np.repeat(np.arange(graph.n), degrees), weights, graph.n)
    matrix = cover.matrix.astype(np.float64)
    terms, arcs = formulas.vertex_terms(counts, s, degrees, strengths), Rows(graph.indptr, graph.indices)
    inner = _edge_sums(arcs, weights, cover.communities, counts, s, len(cover.sizes))
    sums = {name: matrix @ term for name, term in terms.items()}
    return sums | dict(zip(EDGE_SUMS, inner.T, strict=True))


@kernel
def _edge_sums(
    graph: Rows, weights: np.ndarray, memberships: Rows, counts: np.ndarray, s: np.ndarray, communities: int
) -> np.ndarray:
    """Return the EDGE_SUMS of each community.

    Each edge is seen from its end with more memberships, so that it costs only those of the other end.
    """
    sums = np.zeros((communities, len(EDGE_SUMS)))
    last_member = np.full(communities, -1, np.int32)
    for v in range(len(counts)):
        for i in range(memberships.indptr[v], memberships.indptr[v + 1]):
            last_member[memberships.indices[i]] = v
        for e in range(graph.indptr[v], graph.indptr[v + 1]):
            u = graph.indices[e]
            if counts[u] > counts[v] or (counts[u] == counts[v] and u > v):
                continue
            terms = _edge_terms(s[u] * s[v], counts[u] * counts[v], weights[e] if len(weights) else 1.0)
            for i in range(memberships.indptr[u], memberships.indptr[u + 1]):
                if last_member[memberships.indices[i]] == v:
                    for column in range(len(terms)):
                        sums[memberships.indices[i], column] += terms[column]
    return sums
