"""This runs COPRA in memory. The rule is in this package's `__init__`."""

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
from lpa_spark.algorithms.kernels.label_state import Changes, count_changes
from lpa_spark.algorithms.kernels.labelling import Labelling
from lpa_spark.core.graph import SOURCE, TARGET, Graph
from lpa_spark.formats.covers.values import read_single_values


class MemoryCopra(MemoryListRule[CopraOptions]):
    """COPRA starts from single labels or rough cores, and keeps a frontier if it updates all at once."""

    kernels = KERNELS

    def begin(self) -> None:
        first_mode = 0
        if self.options.has_modes:
            self.modes, self._mode_names = _read_modes(self.graph, self.options.modes)
            size_of_first = int(np.count_nonzero(self.modes == 1))
            first_mode = smaller_mode(size_of_first, self.graph.n - size_of_first)
        self.schedule = CopraSchedule(self.options, warm=self.start is not None, first_mode=first_mode)
        if self.options.update == "sync" and not self.options.has_modes:
            self.state_class = FrontierState
        self.set_state(self._first_lists())

    def _first_lists(self) -> Labelling:
        """Return the earlier result, the rough cores, or each vertex's own label."""
        graph = self.graph
        if self.start is not None:
            return self.start
        if self.options.start == "rough-cores":
            return Labelling(rough_core_labels(graph.indptr, graph.indices, graph.keys), graph.keys)
        return own_labels(graph, SCALE)

    def label_ranks(self, label_keys: np.ndarray) -> np.ndarray:
        """Return, for COPRA-CD, the degree of the vertex that each label started from, or 0 if none."""
        if not self.options.by_connection:
            return super().label_ranks(label_keys)
        owners = pd.Index(self.graph.keys).get_indexer(label_keys)
        return np.where(owners < 0, 0, self.graph.degrees[owners])

    def run_superstep(self, superstep: Superstep) -> Changes:
        if not isinstance(self.state, FrontierState):
            return super().run_superstep(superstep)
        self.state.run_frontier(superstep)
        # A vertex that was skipped keeps its flag: it is still between the same two lists.
        return count_changes(self.state.flags, whole_list=True)

    def labellings(self) -> Iterator[Labelling]:
        modes = None if self.modes is None else self._mode_names[self.modes - 1]
        return (replace(labelling, modes=modes) for labelling in super().labellings())


def _read_modes(graph: Graph, given: object) -> tuple[np.ndarray, np.ndarray]:
    """Return each vertex's mode as 1 or 2, and what the user calls the two.

    They are those that the user gives, or else those that the input declares, or else its two columns.
    """
    if given is not None:
        return _read_given_modes(graph, given)
    if graph.modes is not None:
        return graph.modes, np.array([1, 2])
    in_both_columns = graph.columns == SOURCE | TARGET
    if in_both_columns.any():
        raise not_bipartite(graph.names[int(in_both_columns.argmax())].as_py())
    return np.where(graph.columns == TARGET, 2, 1).astype(np.int8), np.array([1, 2])


def _read_given_modes(graph: Graph, given: object) -> tuple[np.ndarray, np.ndarray]:
    pairs = read_single_values(given, "modes")
    codes, names = pd.factorize(pairs["value"], sort=True)
    if len(names) != 2:
        raise not_two_modes(names.tolist())
    positions = graph.positions(pairs["vertex"])
    is_known = positions >= 0
    modes = np.zeros(graph.n, np.int8)
    modes[positions[is_known]] = codes[is_known] + 1
    if not modes.all():
        raise without_mode(graph.names[int(modes.argmin())].as_py())
    return modes, names.to_numpy()
