"""A search in one short, unsorted row of a CSR matrix."""

import numpy as np

from lpa_spark.engines.memory.jit import inlined


@inlined
def times_held(indptr: np.ndarray, values: np.ndarray, vertex: int, value: int) -> int:
    """How often the value stands in the vertex's row."""
    times = 0
    for i in range(indptr[vertex], indptr[vertex + 1]):
        times += values[i] == value
    return times
