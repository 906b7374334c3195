"""Tests a division into parts: its likelihood gain on the edges must exceed its description length.

Both are in nats. In a random graph no division gains more than its description length.
"""

from lpa_spark.algorithms.detect.kernels.arithmetic import log, xlogx
from lpa_spark.core.compiling.jit import hot_kernel

ALLOWANCE = 2.0
"""This is taken off every length, since many divisions that differ in a vertex or two are about as good."""
_LEAST_LENGTH = 0.001
"""A length stays positive, since gains are divided by it."""


@hot_kernel
def likelihood_gain(edges: float, inside: float, expected: float) -> float:
    """Return the gain of having a share `inside` of the edges within parts, where degrees give `expected`."""
    if inside <= expected or expected >= 1:
        return 0.0
    outside = 1 - inside
    return edges * (xlogx(inside) - inside * log(expected) + xlogx(outside) - outside * log(1 - expected))


@hot_kernel
def description_length(vertices: float, parts: float) -> float:
    """Return the nats that say which part each vertex is in. `parts` is the sum of n ln n over the sizes."""
    return max(xlogx(vertices) - parts - ALLOWANCE, _LEAST_LENGTH)
