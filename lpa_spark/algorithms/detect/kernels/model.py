"""Holds the parameters of the model, and estimates them from the outcome of a round.

Each community has a noise of its own, and each connected component is a graph of its own. Only the two
parameters of `Model` that describe vertices are shared by the whole graph. docs/detect-model.md derives them.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lpa_spark.algorithms.detect.kernels.arithmetic import logs
from lpa_spark.algorithms.detect.kernels.arrays import ONE, LabelTotals
from lpa_spark.core.compiling.jit import hot_kernel

MOST_LABELS = 12
"""A vertex has at most this many labels in a round, which bounds the work of summing over all sets."""
SIZE_PRIOR = 0.75
"""A label's prior goes with this power of its size. At 1, a large label drains those that are faint."""
FIRST_NOISE = 0.5
"""Until it has been measured, this share of every vertex's edges is taken to be noise."""
LEAST_INFORMATIVE_DEGREE = 3
"""A vertex with fewer edges has one label whatever the graph, so it says nothing of how common overlap is."""

_LEAST_NOISE, _MOST_NOISE = 0.1, 0.9
"""With less noise, every stray edge would be one more membership. With more, labels would stop spreading."""
_PRIOR_EDGES = 150
"""A community's noise is drawn towards its component's, which counts as this many ends of edges."""
_PSEUDOCOUNT = 0.5
"""This is added to each count of vertices (Jeffreys' prior), so that no number of labels is ruled out."""
_INDEPENDENT_EDGES = 10
"""This many of a vertex's edges count in full. Overlap that is yet to be found looks like correlation, and
with fewer it would stay unfound.
"""
_CORRELATION_FACTOR, _MOST_CORRELATION = 1.5, 0.1
"""The measure is too low by about this factor, since each vertex has drawn labels that suit its edges. At the
limit, every vertex is still worth _INDEPENDENT_EDGES.
"""
_MOST_NOISE_DISCOUNTED = 0.5
"""This replaces _MOST_NOISE as the correlation nears its limit. Discounted edges make the draws more random,
which is measured as noise and makes them more random still, until the communities dissolve.
"""

LIFT, NOISE, CUT_SHARE, LOG_NORMALISER = range(4)
"""These are the columns that `fit_labels` returns."""


class Residuals(NamedTuple):
    """Holds a round's sums over its listeners, in units of ONE."""

    cut: int = 0
    """So many ends of edges were explained by none of their listener's labels."""
    excess: int = 0
    """The listeners' shares of such edges varied by this much more than independent edges would make them."""
    most_excess: int = 0
    """That would be the excess if all of a listener's edges went the same way."""


@dataclass
class Model:
    """Holds what is estimated for the whole graph. Checkpoints store the names of its fields."""

    noise: float = FIRST_NOISE
    """This is the mean noise, which only sets the number of rounds."""
    counts: list[float] = field(default_factory=lambda: [1 / 2**size for size in range(1, MOST_LABELS + 1)])
    """These are in proportion to the vertices that have 1, 2, ... labels."""
    correlation: float = 0.0
    """Two edges of one vertex are correlated this much in whether they leave its communities."""

    def count_prior(self, most: int = MOST_LABELS) -> np.ndarray:
        """Return, at s, the log prior of having s labels, times the s! orders in which they can be drawn."""
        total = math.fsum(self.counts)
        orders = [math.factorial(size) * self.counts[size - 1] / total for size in range(1, most + 1)]
        return logs(np.array([1.0, *orders]))

    def learn_noise(self, residuals: Residuals, edges: int) -> None:
        """Estimate the mean noise, as the share of the edges' ends that no label explained."""
        self.noise = min(max(residuals.cut / (2 * edges * ONE), _LEAST_NOISE), _MOST_NOISE)

    def learn_vertices(self, counts: dict[int, int], residuals: Residuals) -> None:
        """Estimate how many labels vertices have, and the correlation by the method of moments."""
        self.counts = [counts.get(size, 0) + _PSEUDOCOUNT for size in range(1, MOST_LABELS + 1)]
        measured = max(residuals.excess, 0) / (residuals.most_excess + ONE)
        self.correlation = min(_CORRELATION_FACTOR * measured, _MOST_CORRELATION)


@hot_kernel
def discount(degree: float, correlation: float) -> float:
    """Return how many independent observations each edge of a vertex is worth: one over the design effect."""
    return 1 / (1 + correlation * max(degree - _INDEPENDENT_EDGES, 0.0))


def discounts(degrees: np.ndarray, correlation: float) -> np.ndarray:
    """Return the `discount` at each degree."""
    return 1 / (1 + correlation * np.maximum(degrees - _INDEPENDENT_EDGES, 0.0))


def size_priors(sizes: np.ndarray) -> np.ndarray:
    """Return the sizes to the power SIZE_PRIOR, in units of ONE. Unlike `pow`, roots are exact everywhere."""
    return (np.sqrt(sizes * np.sqrt(sizes)) * ONE).astype(np.int64)


def fit_labels(totals: LabelTotals, correlation: float) -> np.ndarray:
    """Return a row for each label, with these columns.

    CUT_SHARE       the share of a member's edge weight that is expected to leave its communities
    NOISE           the share that ignores communities, which is more, since some of it lands inside
    LIFT            over a label's volume, the odds that it and not noise explains a member's edge
    LOG_NORMALISER  the logarithm of the sum of `size_priors` over the component's labels
    """
    # The small constants keep every share strictly between 0 and 1.
    volume = totals.volume + 1.0
    whole, whole_cut = totals.component_volume + 2.0, totals.component_cut + 1.0
    prior = _PRIOR_EDGES * ONE * volume / (totals.degree + 1)
    # The mean is weighted by cut and not by volume, so that a large clique has no say in it.
    usual = totals.component_cut_squares / whole_cut
    cut_share = (totals.cut + prior * usual + 0.5) / (volume + prior)
    most_noise = _MOST_NOISE - (_MOST_NOISE - _MOST_NOISE_DISCOUNTED) * correlation / _MOST_CORRELATION
    noise = (cut_share / (1 - volume / whole)).clip(_LEAST_NOISE, most_noise)
    # Noise lands only where there is noise, so a clique nearby must not make a stray edge more surprising.
    reach = np.where(totals.component_cut > 0, np.minimum(whole, whole_cut / cut_share), whole)
    log_normaliser = logs((totals.component_prior + 1) / ONE)
    return np.column_stack([reach * (1 - noise) / noise, noise, cut_share, log_normaliser])
