"""COPRA's stop state, `min` in the paper, is each label's fewest holders since a label last vanished.

The memory engine keeps it as an array, and so does Spark's driver while the labels are few. Otherwise Spark
takes the same steps on an aggregated DataFrame.
"""

import numpy as np

from lpa_spark.algorithms.base import RoundStatistics
from lpa_spark.core.compiling.jit import hot_kernel


def update_minimum(minimum: np.ndarray, counts: np.ndarray, changed: int, moved: int) -> RoundStatistics:
    """Update `minimum` in place from a round's holders per label, and return the round's statistics.

    Both arrays have an entry for each label, which is 0 if no vertex holds it. If a label vanished, the
    minimum starts again from the counts. Otherwise it becomes the smaller of the two, the paper's `mc`.
    """
    labels_before, labels, holders, fell = _lower_to_counts(minimum, counts)
    some_vanished = labels != labels_before
    if some_vanished:
        minimum[:] = counts
    return RoundStatistics(
        labels=labels, holders=holders, changed=changed, moved=moved, minimum_changed=fell or some_vanished
    )


@hot_kernel
def _lower_to_counts(minimum: np.ndarray, counts: np.ndarray) -> tuple[int, int, int, bool]:
    """Take the minimum in one pass. Return the labels before and now, all holders, and whether any fell."""
    labels_before = labels = holders = fallen = 0
    for label in range(len(counts)):
        labels_before += minimum[label] > 0
        labels += counts[label] > 0
        holders += counts[label]
        fallen += counts[label] < minimum[label]
        minimum[label] = min(minimum[label], counts[label])
    return labels_before, labels, holders, fallen > 0
