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
from lpa_spark.algorithms.kernels.labelling import Labelling
from lpa_spark.algorithms.kernels.lists import Entries
from lpa_spark.core.graph import Graph
from lpa_spark.core.progress import Progress
from lpa_spark.core.rows import row_starts
from lpa_spark.core.sorting import argsort


class InProcessRun:
    """Sets up the `schedule` on arrays, from an earlier result if `start` is one, and reads out its cover."""

    def __init__(self, graph: Graph, options: DetectOptions, start: Labelling | None) -> None:
        self.graph = graph
        self._csr, self._vertices = sort_neighbours(graph, options.uses_weights)
        compile_ahead()
        self._backend = backend = ArrayBackend(self._csr, graph.n)
        start = start if options.uses_previous else None
        cover = self._own_labels() if start is None else self._earlier_labels(start)
        self.schedule = DetectSchedule(backend, options, backend.summarise(cover), warm=start is not None)

    def _own_labels(self) -> LabelSets:
        starts = np.arange(len(self._vertices) + 1)
        return build_label_sets(starts, starts[:-1], self._csr.keys)

    def _earlier_labels(self, start: Labelling) -> LabelSets:
        vertex, label, _ = start.entries.where(self.graph.degrees[start.entries.vertex] > 0)
        counts = np.bincount(vertex, minlength=self.graph.n)[self._vertices]
        return build_label_sets(row_starts(counts), label, start.label_keys)

    def labellings(self, progress: Progress) -> Iterator[Labelling]:
        """Yield the cover so far within any size limit, or with `--levels` each level, finest first."""
        labelling, options = self.labelling(progress), self.schedule.options
        if not options.derives_covers:
            yield labelling
            return
        found = self._backend.summarise(self._earlier_labels(labelling))
        states, progress.default_level = Hierarchy(self._backend, options).derive(found)
        for state in states:
            yield labelling if state is found else self._add_strengths(state.cover)

    def labelling(self, progress: Progress) -> Labelling:
        """Return the cover so far. Without structure all share one label, which post-processing splits."""
        n = self.graph.n
        if warning := self.schedule.warning():
            progress.warn(warning)
            entries = Entries(np.arange(n), np.zeros(n, np.int32), np.ones(n, np.int32))
            return Labelling(entries, np.zeros(1, np.int64))
        return self._add_strengths(self.schedule.state.cover)

    def _add_strengths(self, cover: LabelSets) -> Labelling:
        """Return the cover with its strengths, and with its own label for each vertex without edges."""
        isolated = np.flatnonzero(self.graph.degrees == 0)
        values = strengths(self._csr, cover, uses_square_roots(self.graph.n, self.graph.m))
        entries = Entries(
            np.concatenate([self._vertices[cover.holders], isolated]),
            np.concatenate([cover.labels, len(cover.keys) + np.arange(len(isolated))]),
            np.concatenate([values, np.ones(len(isolated), np.int32)]),
        )
        entries = entries.where(entries.value > 0)
        keys = np.concatenate([cover.keys, self.graph.keys[isolated]])
        return Labelling(entries.where(argsort(entries.vertex)), keys)
