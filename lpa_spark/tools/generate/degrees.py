"""This module draws the degrees, and divides each into inner degrees and an outer degree."""

import math

import numpy as np

from lpa_spark.errors import InputError
from lpa_spark.tools.generate.options import LfrOptions

_BISECTIONS = 30
"""This many halvings find the least degree far more exactly than rounding to whole degrees needs."""


def power_law(quantiles: np.ndarray, low: float, high: float, exponent: float) -> np.ndarray:
    """Return the quantiles of the density x^-exponent, rounded to whole numbers from `low` to `high`."""
    rise, span = 1 - exponent, math.log((high + 0.5) / (low - 0.5))
    logs = quantiles * span if rise == 0 else np.log1p(quantiles * math.expm1(rise * span)) / rise
    return np.minimum((low - 0.5) * np.exp(logs) + 0.5, high).astype(np.int64)


def draw_degrees(options: LfrOptions, rng: np.random.Generator) -> np.ndarray:
    """Draw degrees with the mean k. The least is fitted to the sample, so the tail cannot move the mean."""
    quantiles = (np.arange(options.n) + rng.random(options.n)) / options.n
    low, high = 1.0, float(options.maxk)
    least_mean = power_law(quantiles, low, high, options.t1).mean()
    if least_mean > 1.02 * options.k:
        raise InputError(
            f"degrees from 1 to maxk ({options.maxk:,}) have a mean of {least_mean:.1f}, which exceeds k "
            f"({options.k:g}); raise k or t1, or lower maxk"
        )
    for _ in range(_BISECTIONS):
        middle = math.sqrt(low * high)
        if power_law(quantiles, middle, options.maxk, options.t1).mean() < options.k:
            low = middle
        else:
            high = middle
    return rng.permutation(power_law(quantiles, high, options.maxk, options.t1))


def inner_degrees(
    degrees: np.ndarray, counts: np.ndarray, options: LfrOptions, rng: np.random.Generator
) -> np.ndarray:
    """Return each membership's equal share of its vertex's inner edges. Vertex v has `counts[v]` of them."""
    shares = np.repeat((1 - options.mu) * degrees / counts, counts)
    whole = np.floor(shares + 1e-9)
    # Each rounding error is carried on to the next vertex of that degree, so mu is met at every degree.
    order = np.argsort(np.repeat(degrees, counts), kind="stable")
    carried = np.floor(np.cumsum(np.maximum(shares - whole, 0)[order]) + rng.random())
    whole[order] += np.diff(carried, prepend=0)
    return np.minimum(whole, options.largest - 1).astype(np.int64)
