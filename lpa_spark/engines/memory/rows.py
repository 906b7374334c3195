"""Where the rows of a CSR matrix start, and a search in one short, unsorted row."""

import numpy as np

from lpa_spark.engines.memory.jit import inlined


def starts_of(sizes: np.ndarray, dtype: type = np.int64) -> np.ndarray:
    starts: np.ndarray = np.zeros(len(sizes) + 1, dtype)
    np.cumsum(sizes, out=starts[1:])
    return starts


@inlined
def times_held(indptr: np.ndarray, values: np.ndarray, vertex: int, value: int) -> int:
    """How often the value stands in the vertex's row."""
    times = 0
    for i in range(indptr[vertex], indptr[vertex + 1]):
        times += values[i] == value
    return times
