"""This runs SLPA in memory. The rule is described in `algorithms.slpa`."""

from collections.abc import Iterator

import numpy as np

from lpa_spark.algorithms.in_memory import MemoryListRule, run_starts
from lpa_spark.algorithms.kernels.labelling import Labelling
from lpa_spark.algorithms.kernels.lists import to_entries
from lpa_spark.algorithms.slpa.kernel import KERNELS
from lpa_spark.algorithms.slpa.options import SlpaOptions
from lpa_spark.algorithms.slpa.schedule import SlpaSchedule
from lpa_spark.core.hashing import mix_each, text_key


class MemorySlpa(MemoryListRule[SlpaOptions]):
    """SLPA propagates once, and then gives a labelling for each threshold."""

    kernels = KERNELS

    def begin(self) -> None:
        self.schedule = SlpaSchedule(self.options)
        self.set_state(self.first_labels(1))

    def labellings(self) -> Iterator[Labelling]:
        memory, label_keys = to_entries(self.state.lists), self.state.adjacency.label_keys
        vertex, label, count = memory
        starts = run_starts(vertex)
        share = count / np.add.reduceat(count, starts)[vertex]
        hashes = mix_each(np.array([text_key(self.options.final_salt)]), self.graph.keys)
        greatest = count == np.maximum.reduceat(count, starts)[vertex]
        hashes = np.where(greatest, mix_each(hashes[vertex], label_keys[label]), np.iinfo(np.int64).min)
        most_frequent = hashes == np.maximum.reduceat(hashes, starts)[vertex]
        for threshold in self.options.threshold:
            # If any label passes, the most frequent one does, so it can always be kept.
            yield Labelling(memory.where((share >= threshold) | most_frequent), label_keys)
