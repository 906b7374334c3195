"""This runs SLPA in memory. The rule is in this package's `__init__`."""

from collections.abc import Iterator

import numpy as np

from lpa_spark.algorithms.in_memory import MemoryListRule, run_starts
from lpa_spark.algorithms.kernels.labelling import Labelling
from lpa_spark.algorithms.kernels.lists import Entries, to_entries
from lpa_spark.algorithms.slpa.kernel import KERNELS
from lpa_spark.algorithms.slpa.options import SlpaOptions
from lpa_spark.algorithms.slpa.schedule import SlpaSchedule
from lpa_spark.core.hashing import mix_each, salted


class MemorySlpa(MemoryListRule[SlpaOptions]):
    """SLPA propagates once, and then gives a labelling for each threshold."""

    kernels = KERNELS

    def begin(self) -> None:
        self.schedule = SlpaSchedule(self.options)
        self.set_state(self.first_labels(value=1))

    def labellings(self) -> Iterator[Labelling]:
        memory, label_keys = to_entries(self.state.lists), self.state.adjacency.label_keys
        starts = run_starts(memory.vertex)
        share = memory.value / np.add.reduceat(memory.value, starts)[memory.vertex]
        # If any label passes a threshold, the most frequent one does, so it can always be kept.
        most_frequent = self._mark_most_frequent(memory, starts)
        for threshold in self.options.threshold:
            yield Labelling(memory.where((share >= threshold) | most_frequent), label_keys)

    def _mark_most_frequent(self, memory: Entries, starts: np.ndarray) -> np.ndarray:
        """Return a mask of each vertex's most frequent label. Of several, the greatest hash wins."""
        vertex, label, count = memory
        is_tied = count == np.maximum.reduceat(count, starts)[vertex]
        vertex_hashes = salted(self.options.final_salt, self.graph.keys)
        hashes = mix_each(vertex_hashes[vertex], self.state.adjacency.label_keys[label])
        hashes = np.where(is_tied, hashes, np.iinfo(np.int64).min)
        return hashes == np.maximum.reduceat(hashes, starts)[vertex]
