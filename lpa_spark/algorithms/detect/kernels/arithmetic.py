"""Provides logarithms, exponentials and uniform draws that come out the same on every machine.

The last bit of the C library's `log` and `exp` depends on the platform, and one bit can change a decision.
These use a correctly rounded table, and only operations that IEEE 754 defines exactly.
"""

from decimal import Context, Decimal

import numpy as np

from lpa_spark.core.compiling.jit import inlined, kernel
from lpa_spark.core.hashing import mix

_BITS = 7
_STEPS = 1 << _BITS
_MANTISSA = 52
_BIAS = 1023
_LEAST_EXPONENT = -700.0

_EXACT = Context(prec=25)
_LN2 = float(_EXACT.ln(2))
_KNOTS = 1 + np.arange(_STEPS) / _STEPS
_INVERSES = 1 / _KNOTS
_LOGS = np.array([float(_EXACT.ln(Decimal(knot))) for knot in _KNOTS])
_POWERS = np.array([float(_EXACT.exp(Decimal(step * _LN2 / _STEPS))) for step in range(_STEPS)])


@inlined
def log(x: float) -> float:
    """Return the natural logarithm of a positive number, to within 1e-11."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits >> _MANTISSA) - _BIAS
    step = (bits >> (_MANTISSA - _BITS)) & (_STEPS - 1)
    rest = np.int64(bits - (exponent << _MANTISSA)).view(np.float64) * _INVERSES[step] - 1
    return exponent * _LN2 + _LOGS[step] + rest * (1 - rest * (0.5 - rest * (1 / 3 - rest * 0.25)))


@inlined
def exp(x: float) -> float:
    """Return e to a power below 700, to ten digits. The result never underflows to zero."""
    x = max(x, _LEAST_EXPONENT)
    steps = np.int64(np.floor(x * (_STEPS / _LN2)))
    rest = x - steps * (_LN2 / _STEPS)
    scale = np.int64(((steps >> _BITS) + _BIAS) << _MANTISSA).view(np.float64)
    return scale * _POWERS[steps & (_STEPS - 1)] * (1 + rest * (1 + rest * (0.5 + rest * (1 / 6))))


@inlined
def xlogx(x: float) -> float:
    """Return x ln x, which is 0 at 0."""
    return x * log(x) if x > 0 else 0.0


@inlined
def uniform(draw_key: int, draw: int) -> float:
    """Return the `draw`-th number in [0, 1) that is hashed from `draw_key`."""
    return (mix(draw_key, draw) & ((1 << _MANTISSA) - 1)) / (1 << _MANTISSA)


@kernel
def logs(values: np.ndarray) -> np.ndarray:
    """Return the natural logarithm of each value."""
    result = np.empty(len(values))
    for i in range(len(values)):
        result[i] = log(values[i])
    return result
