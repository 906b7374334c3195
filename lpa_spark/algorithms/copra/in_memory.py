"""This runs COPRA in memory. The rule is described in `algorithms.copra`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from lpa_spark.algorithms.base import SCALE, Superstep
from lpa_spark.algorithms.copra.frontier import FrontierState
from lpa_spark.algorithms.copra.kernel import KERNELS
from lpa_spark.algorithms.copra.options import CopraOptions, not_bipartite, not_two_modes, without_mode
from lpa_spark.algorithms.copra.rough_cores import rough_core_labels
from lpa_spark.algorithms.copra.schedule import CopraSchedule, smaller_mode
from lpa_spark.algorithms.in_memory import MemoryListRule, own_labels
from lpa_spark.algorithms.kernels.label_state import count_changes
from lpa_spark.algorithms.kernels.labelling import Labelling
from lpa_spark.core.graph import SOURCE, TARGET, Graph
from lpa_spark.formats.covers.values import read_single_values


class MemoryCopra(MemoryListRule[CopraOptions]):
    """COPRA starts from single labels or rough cores, and keeps a frontier if it updates all at once."""

    kernels = KERNELS

    def begin(self) -> None:
        graph, first_mode = self.graph, 0
        if self.options.has_modes:
            self.modes, self._mode_names = _read_modes(graph, self.options.modes)
            first = int(np.count_nonzero(self.modes == 1))
            first_mode = smaller_mode(first, graph.n - first)
        self.schedule = CopraSchedule(self.options, self.start is not None, first_mode)
        if self.options.update == "sync" and not first_mode:
            self.state_class = FrontierState
        if self.start is None and self.options.start == "rough-cores":
            self.set_state(Labelling(rough_core_labels(graph.indptr, graph.indices, graph.keys), graph.keys))
        else:
            self.set_state(self.start or own_labels(graph, SCALE))

    def label_ranks(self, label_keys: np.ndarray) -> np.ndarray:
        if not self.options.by_connection:
            return super().label_ranks(label_keys)
        owners = pd.Index(self.graph.keys).get_indexer(label_keys)
        return np.where(owners < 0, 0, self.graph.degrees[owners])

    def run_superstep(self, superstep: Superstep) -> tuple[int, int]:
        if not isinstance(self.state, FrontierState):
            return super().run_superstep(superstep)
        self.state.run_frontier(superstep)
        # A vertex that was skipped keeps its flag: it is still between the same two lists.
        return count_changes(self.state.flags, whole_list=True)

    def labellings(self) -> Iterator[Labelling]:
        modes = None if self.modes is None else self._mode_names[self.modes - 1]
        return (replace(labelling, modes=modes) for labelling in super().labellings())


def _read_modes(graph: Graph, given: object) -> tuple[np.ndarray, np.ndarray]:
    """Return each vertex's mode as 1 or 2, and what the user calls the two."""
    if given is not None:
        pairs = read_single_values(given, "modes")
        codes, names = pd.factorize(pairs["value"], sort=True)
        if len(names) != 2:
            raise not_two_modes(names.tolist())
        positions = graph.positions(pairs["vertex"])
        modes = np.zeros(graph.n, np.int8)
        modes[positions[positions >= 0]] = codes[positions >= 0] + 1
        if not modes.all():
            raise without_mode(graph.names[int(modes.argmin())].as_py())
        return modes, names.to_numpy()
    if graph.modes is not None:
        return graph.modes, np.array([1, 2])
    if (graph.columns == SOURCE | TARGET).any():
        raise not_bipartite(graph.names[int(graph.columns.argmax())].as_py())
    return np.where(graph.columns == TARGET, 2, 1).astype(np.int8), np.array([1, 2])
