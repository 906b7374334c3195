"""This module fits the weights of a weighted LFR graph."""

import numpy as np

_PASSES = 10
"""The scaling stops after this many passes, since neighbours' targets may clash and never all be met."""


def fit_weights(src: np.ndarray, dst: np.ndarray, inside: np.ndarray, muw: float, beta: float) -> np.ndarray:
    """Return weights that give each vertex a strength of degree^beta, with a share muw on its outer edges."""
    strengths = np.bincount(np.concatenate([src, dst])).astype(np.float64) ** beta
    weights = np.empty(len(src))
    for edges, share in ((inside, 1 - muw), (~inside, muw)):
        weights[edges] = _fit(src[edges], dst[edges], share * strengths)
    return weights


def _fit(src: np.ndarray, dst: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Scale the edges at each vertex towards the strength wanted. Unlike adding, that keeps them positive."""
    weights, n = np.ones(len(src)), len(wanted)
    for _ in range(_PASSES):
        found = np.bincount(src, weights, n) + np.bincount(dst, weights, n)
        factors = np.sqrt(np.divide(wanted, found, out=np.ones(n), where=found > 0))
        weights *= factors[src] * factors[dst]
    # The strengths that two neighbours should have may be at odds, but their total can always be met.
    return weights * wanted.sum() / (2 * weights.sum()) if len(weights) else weights
