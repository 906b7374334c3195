"""Runs `detect` on a graph that this process holds: in the memory engine, or on Spark's driver."""

from collections.abc import Iterator

import numpy as np

from lpa_spark.algorithms.detect.array_backend import ArrayBackend
from lpa_spark.algorithms.detect.compiling import compile_ahead
from lpa_spark.algorithms.detect.hierarchy.levels import Hierarchy
from lpa_spark.algorithms.detect.kernels.arrays import LabelSets, build_label_sets
from lpa_spark.algorithms.detect.kernels.canonical import sort_neighbours
from lpa_spark.algorithms.detect.kernels.overlap import strengths
from lpa_spark.algorithms.detect.kernels.weights import uses_square_roots
from lpa_spark.algorithms.detect.options import DetectOptions
from lpa_spark.algorithms.detect.schedule import DetectSchedule
from lpa_spark.algorithms.in_memory import MemoryRule
from lpa_spark.algorithms.kernels.labelling import Labelling
from lpa_spark.algorithms.kernels.lists import Entries
from lpa_spark.core.progress import Round
from lpa_spark.core.rows import row_starts
from lpa_spark.core.sorting import argsort


class MemoryDetect(MemoryRule[DetectOptions]):
    """Runs a `DetectSchedule` on arrays, and reads out its cover.

    The schedule sees only the vertices that have edges. The others get their own labels at the end.
    """

    def begin(self) -> None:
        self._csr, self._linked_vertices = sort_neighbours(self.graph, self.options.uses_weights)
        compile_ahead()
        self._backend = ArrayBackend(self._csr, self.graph.n)
        start = self.start if self.options.uses_previous else None
        cover = self._own_labels() if start is None else self._as_label_sets(start)
        state = self._backend.summarise(cover)
        self._schedule = DetectSchedule(self._backend, self.options, state, warm=start is not None)

    def step(self, round: int) -> Round:
        return self._schedule.step()

    def labellings(self) -> Iterator[Labelling]:
        """Yield the cover so far within any size limit, or with `--levels` each level, finest first."""
        labelling = self._found_labelling()
        if not self.options.derives_covers:
            yield labelling
            return
        found = self._backend.summarise(self._as_label_sets(labelling))
        states, self.progress.default_level = Hierarchy(self._backend, self.options).derive(found)
        for state in states:
            yield labelling if state is found else self._add_strengths(state.cover)

    def _own_labels(self) -> LabelSets:
        """Return the cover in which each vertex holds its own label."""
        starts = np.arange(len(self._linked_vertices) + 1)
        return build_label_sets(starts, labels=starts[:-1], keys=self._csr.keys)

    def _as_label_sets(self, labelling: Labelling) -> LabelSets:
        """Return the part of a labelling that is of the vertices with edges, without its strengths."""
        entries = labelling.entries.where(self.graph.degrees[labelling.entries.vertex] > 0)
        counts = np.bincount(entries.vertex, minlength=self.graph.n)[self._linked_vertices]
        return build_label_sets(row_starts(counts), entries.label, labelling.label_keys)

    def _found_labelling(self) -> Labelling:
        """Return the cover so far. Without structure all share one label, which post-processing splits."""
        if warning := self._schedule.warning():
            self.progress.warn(warning)
            n = self.graph.n
            entries = Entries(vertex=np.arange(n), label=np.zeros(n, np.int32), value=np.ones(n, np.int32))
            return Labelling(entries, label_keys=np.zeros(1, np.int64))
        return self._add_strengths(self._schedule.state.cover)

    def _add_strengths(self, cover: LabelSets) -> Labelling:
        """Return the cover with its strengths, and with its own label for each vertex without edges."""
        isolated = np.flatnonzero(self.graph.degrees == 0)
        values = strengths(self._csr, cover, roots=uses_square_roots(self.graph.n, self.graph.m))
        entries = Entries(
            vertex=np.concatenate([self._linked_vertices[cover.holders], isolated]),
            label=np.concatenate([cover.labels, len(cover.keys) + np.arange(len(isolated))]),
            value=np.concatenate([values, np.ones(len(isolated), np.int32)]),
        )
        entries = entries.where(entries.value > 0)
        keys = np.concatenate([cover.keys, self.graph.keys[isolated]])
        return Labelling(entries.where(argsort(entries.vertex)), keys)
