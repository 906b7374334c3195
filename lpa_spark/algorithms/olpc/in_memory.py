"""This runs OLPC in memory. The rule is in this package's `__init__`."""

from collections.abc import Iterator

import numpy as np

from lpa_spark.algorithms.in_memory import MemoryListRule
from lpa_spark.algorithms.kernels.label_state import nonzero_positions
from lpa_spark.algorithms.kernels.labelling import Labelling
from lpa_spark.algorithms.kernels.lists import Entries, to_entries
from lpa_spark.algorithms.kernels.steps import FROZEN
from lpa_spark.algorithms.olpc.kernel import KERNELS
from lpa_spark.algorithms.olpc.options import OlpcOptions
from lpa_spark.algorithms.olpc.schedule import OlpcSchedule
from lpa_spark.core.sorting import pack_pairs, unpack_pairs


class MemoryOlpc(MemoryListRule[OlpcOptions]):
    """OLPC skips frozen vertices, and a label's value is how often it stands in the history."""

    kernels = KERNELS

    def begin(self) -> None:
        self.schedule = OlpcSchedule(self.options)
        self.set_state(self.first_labels(value=1))

    def candidates(self) -> np.ndarray:
        return nonzero_positions(~self.state.flags & FROZEN)

    def labellings(self) -> Iterator[Labelling]:
        history, label_keys = to_entries(self.state.lists), self.state.adjacency.label_keys
        pairs, count = np.unique(pack_pairs(history.vertex, history.label), return_counts=True)
        vertex, label = unpack_pairs(pairs)
        yield Labelling(Entries(vertex, label, count), label_keys)
