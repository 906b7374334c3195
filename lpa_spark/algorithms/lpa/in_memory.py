"""This runs LPA in memory. The rule is in this package's `__init__`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from lpa_spark.algorithms.in_memory import MemoryListRule
from lpa_spark.algorithms.kernels.label_state import nonzero_positions
from lpa_spark.algorithms.kernels.labelling import Labelling
from lpa_spark.algorithms.kernels.lists import EMPTY, Entries, to_entries
from lpa_spark.algorithms.lpa.kernel import DUE_NEXT, DUE_NOW, KERNELS, advance_due
from lpa_spark.algorithms.lpa.options import LpaOptions, needs_integer_names, report_seeds, report_unreached
from lpa_spark.algorithms.lpa.schedule import PAIR_SALT, PINNED, UNREACHED_SALT, LpaSchedule
from lpa_spark.core.graph import as_names
from lpa_spark.core.hashing import mix_each, name_keys, salted
from lpa_spark.core.progress import Round
from lpa_spark.formats.covers.values import read_single_values


class MemoryLpa(MemoryListRule[LpaOptions]):
    """LPA updates only the vertices that are due, and runs several propagations for an aggregate."""

    kernels = KERNELS
    schedule: LpaSchedule

    def begin(self) -> None:
        self.schedule = LpaSchedule(self.options, warm=self.start is not None)
        self._names: pa.Array | None = None
        self._first = self._seeded() if self.options.seeds is not None else self.first_labels(value=0)
        if self.options.is_ldbc:
            self._names = self.graph.names
            if not pa.types.is_signed_integer(self._names.type):
                raise needs_integer_names()
            self._first.label_keys = self._names.to_numpy().astype(np.int64)
        self.set_state(self._first)

    def _seeded(self) -> Labelling:
        """Return the labelling in which only the seeds have labels."""
        seeds = read_single_values(self.options.seeds, "seeds")
        seeds = seeds.assign(position=self.graph.positions(seeds["vertex"]))
        known = seeds[seeds["position"] >= 0].sort_values("position")
        report_seeds(self.progress, known=len(known), unknown=len(seeds) - len(known))
        labels, names = pd.factorize(known["value"])
        self._names = as_names(names.to_series())
        values = np.full(len(known), PINNED if self.options.pinned else 0)
        return Labelling(Entries(known["position"].to_numpy(), labels, values), name_keys(self._names))

    def candidates(self) -> np.ndarray:
        return nonzero_positions(self.state.due & (DUE_NOW | DUE_NEXT))

    def step(self, round: int) -> Round:
        propagation = self.schedule.propagation
        outcome = super().step(round)
        advance_due(self.state.due)
        if self.schedule.propagation != propagation:
            self._next_propagation()
        return outcome

    def _next_propagation(self) -> None:
        """Start another solution, or else start from the pairs of the last two solutions' labels."""
        entries = to_entries(self.state.lists)
        solution = self.state.adjacency.label_keys[entries.label]
        if not self.schedule.is_folding:
            self._aggregate = solution
            self.set_state(self._first)
            return
        pairs = mix_each(salted(PAIR_SALT, self._aggregate), solution)
        labels, keys = pd.factorize(pairs)
        self.set_state(Labelling(Entries(entries.vertex, labels, np.zeros_like(labels)), keys))

    def labellings(self) -> Iterator[Labelling]:
        """Yield each vertex's label. One that no seed reached gets a label of its own, without a name."""
        label = self.state.lists.head.copy()
        keys, names = self.state.adjacency.label_keys, self._names
        if self.options.seeds is not None and names is not None:
            unreached = np.flatnonzero(label == EMPTY)
            report_unreached(len(unreached))
            label[unreached] = len(keys) + np.arange(len(unreached))
            own = salted(UNREACHED_SALT, self.graph.keys[unreached])
            keys = np.concatenate([keys, own])
            names = pa.concat_arrays([names, pa.nulls(len(own), names.type)])
        entries = Entries(vertex=self.state.all_vertices, label=label, value=np.ones_like(label))
        yield Labelling(entries, label_keys=keys, label_names=names)
