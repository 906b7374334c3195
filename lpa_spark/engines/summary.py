"""Both engines make the table of communities by these rules, and so agree on it bit for bit.

A floating-point sum depends on the order of its terms. So each weight is written as two integers, a high
and a low digit in a large base. The digits are added exactly, and only the totals become floats again.
"""

import math
from typing import Any, NamedTuple

import numpy as np

CENTRAL_MEMBERS = 5
"""The table names this many members of each community, which is enough to recognise it."""


class FixedPoint(NamedTuple):
    """A weight equals `unit * (high + low / base) / base`. Both fields are powers of two, so none rounds."""

    unit: float
    base: float

    @classmethod
    def for_graph(cls, edges: int, heaviest: float) -> "FixedPoint":
        """Return the finest form in which the digits of all arcs still add up within 64 bits."""
        _, exponent = math.frexp(heaviest)
        arc_bits = (2 * edges).bit_length()
        return cls(unit=math.ldexp(1, exponent - 1), base=math.ldexp(1, 61 - arc_bits))

    def digits(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the high and the low digit of each weight."""
        fraction, high = np.modf(weights / self.unit * self.base)
        return high.astype(np.int64), (fraction * self.base).astype(np.int64)

    def in_units(self, high: Any, low: Any) -> Any:
        """Return the multiple of `unit` that two sums of digits make. They are arrays or Spark columns."""
        return (high + low / self.base) / self.base
