"""Turns the weights of edges into the integers that the kernels sum, so that no few of them decide all."""

from typing import NamedTuple

import numpy as np

from lpa_spark.algorithms.detect.kernels.arrays import MAX_WEIGHT
from lpa_spark.core.compiling.jit import kernel
from lpa_spark.core.graph import Graph

_DENSE = 0.25
"""Where this share of all pairs are joined, the weights are most of what there is to go by."""
_SAMPLE = 20_000
"""Quantiles come from one to two times this many edges, or from all of a smaller graph's."""
_ORDINARY, _MOST_EXCESS = 0.99, 4
"""No edge counts for more than this many times the edge at this quantile."""


class WeightScale(NamedTuple):
    """Says what an edge counts for: its weight above `baseline`, up to `heaviest`, or the root of that."""

    baseline: float
    heaviest: float
    roots: bool

    def apply(self, weights: np.ndarray) -> np.ndarray:
        """Return the weights as integers from 1 to MAX_WEIGHT."""
        shares = (weights - self.baseline).clip(0, self.heaviest) / self.heaviest
        return np.ceil((np.sqrt(shares) if self.roots else shares) * MAX_WEIGHT).clip(1).astype(np.int32)


def uses_square_roots(vertices: int, edges: int) -> bool:
    """Return whether edges count by the square root of their weight, as they do unless the graph is dense.

    An edge of ten times the weight is not ten pieces of evidence.
    """
    return 2 * edges < _DENSE * vertices * (vertices - 1)


def sample_mask(edges: int) -> int:
    """Return the bits in which the keys of an edge's ends must agree for it to be in the sample."""
    return (1 << max((edges // _SAMPLE).bit_length() - 1, 0)) - 1


def fit_scale(sample: np.ndarray, heaviest: float, vertices: int, edges: int) -> WeightScale:
    """Return the scale for a graph, from a sample of its weights and the greatest of them all.

    Where most pairs of vertices are joined, as in a matrix of similarities, the median pair's weight says
    that two vertices are unrelated, as a missing edge does elsewhere. It is then the baseline.
    """
    roots = uses_square_roots(vertices, edges)
    sample = np.sort(sample if len(sample) else [heaviest])
    ordinary = float(sample[int(_ORDINARY * (len(sample) - 1))])
    # The pairs without an edge come first in order of weight, so this is negative unless most have one.
    below_median = len(sample) * (4 * edges - vertices * (vertices - 1)) // (4 * edges)
    lighter = min(below_median, int(np.searchsorted(sample, ordinary)))
    baseline = float(sample[lighter - 1]) if lighter > 0 else 0.0
    limit = (ordinary - baseline) * _MOST_EXCESS ** (2 if roots else 1)
    return WeightScale(baseline, min(float(heaviest) - baseline, limit), roots)


def integer_weights(graph: Graph, use_weights: bool) -> np.ndarray:
    """Return what each arc of a whole graph counts for."""
    if not use_weights or graph.weights is None or not graph.m:
        return np.full(len(graph.indices), MAX_WEIGHT, np.int32)
    sample = graph.weights[_mark_sample(graph.keys, graph.indptr, graph.indices, sample_mask(graph.m))]
    return fit_scale(sample, graph.weights.max(), graph.n, graph.m).apply(graph.weights)


@kernel
def _mark_sample(keys: np.ndarray, indptr: np.ndarray, indices: np.ndarray, mask: int) -> np.ndarray:
    """Mark one arc of each edge in the sample."""
    marked = np.empty(len(indices), np.bool_)
    for v in range(len(keys)):
        for e in range(indptr[v], indptr[v + 1]):
            marked[e] = v < indices[e] and (keys[v] ^ keys[indices[e]]) & mask == 0
    return marked
