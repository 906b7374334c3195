"""These helpers work on the rows of a matrix in compressed sparse row (CSR) form."""

import numpy as np

from lpa_spark.core.compiling.jit import inlined


def row_starts(sizes: np.ndarray, dtype: type = np.int64) -> np.ndarray:
    """Return where each row starts, given the size of each, followed by where the last one ends."""
    starts: np.ndarray = np.zeros(len(sizes) + 1, dtype)
    np.cumsum(sizes, out=starts[1:])
    return starts


@inlined
def count_in_row(indptr: np.ndarray, values: np.ndarray, vertex: int, value: int) -> int:
    """Return how often the value stands in the vertex's row, which is short and need not be sorted."""
    times = 0
    for i in range(indptr[vertex], indptr[vertex + 1]):
        times += values[i] == value
    return times
