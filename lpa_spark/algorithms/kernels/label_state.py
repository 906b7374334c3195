"""The label state runs supersteps: it picks the active vertices, and runs a kernel on them on all cores."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lpa_spark.algorithms.base import Superstep
from lpa_spark.algorithms.kernels.arguments import Adjacency, Scratch, SuperstepParameters
from lpa_spark.algorithms.kernels.lists import Entries, Lists, empty_lists, from_entries, with_more_room
from lpa_spark.algorithms.kernels.steps import CHUNK, DIFFERS, MOVED, Kernels
from lpa_spark.core.compiling.jit import kernel, run_parallel, thread_count
from lpa_spark.core.graph import Arcs
from lpa_spark.core.hashing import below, mix, mix_each, text_key
from lpa_spark.core.sorting import argsort

_VERTICES_PER_THREAD = 1024
"""With less to do than this, a thread costs more to wake than it saves."""

_LONGEST_HISTORY = 1024
"""OLPC's lists may repeat a label, so they can be longer than there are labels, but not longer than this."""


class LabelState:
    """This holds the label lists of a whole graph in memory, or of one block of it on Spark.

    `flags` says what happened to each vertex in its latest superstep. With `whole_list`, a vertex counts as a
    holder of every label in its list, and otherwise only of the first.
    """

    def __init__(
        self,
        adjacency: Adjacency,
        entries: Entries,
        kernels: Kernels,
        whole_list: bool,
        modes: np.ndarray | None,
    ) -> None:
        self.adjacency, self.kernels, self.modes = adjacency, kernels, modes
        self.lists = from_entries(entries, len(adjacency.keys), len(adjacency.label_keys), whole_list)
        self.flags = np.zeros(len(adjacency.keys), np.uint8)
        self.due = np.ones(len(adjacency.keys), np.uint8)
        self.scratches: list[Scratch] = []
        self.set_up()

    def set_up(self) -> None:
        """Allocate what a superstep needs besides the lists."""
        self.pending = empty_lists(len(self.adjacency.keys))
        """New lists wait here until a superstep is over."""

    @cached_property
    def all_vertices(self) -> np.ndarray:
        """Return the vertices that have a row of edges, which leaves out a block's outside neighbours."""
        return np.arange(len(self.adjacency.indptr) - 1, dtype=np.int32)

    def active_vertices(self, superstep: Superstep, candidates: np.ndarray) -> np.ndarray:
        """Return the candidates that take part in a superstep, in the order in which they update."""
        if superstep.mode and self.modes is not None:
            return candidates[self.modes[candidates] == superstep.mode]
        keys, salt = self.adjacency.keys, text_key(superstep.wave_salt)
        if superstep.one_by_one:
            return candidates[argsort(mix_each(np.array([salt]), keys[candidates]))]
        if superstep.waves > 1:
            return _in_wave(candidates, keys, salt, superstep.wave, superstep.waves)
        return candidates

    def run_superstep(self, superstep: Superstep, active: np.ndarray) -> None:
        """Update the active vertices, all from the old lists unless they go one by one."""
        if superstep.one_by_one:
            self.lists = self.compute(superstep, active, source=None, target=self.lists)
        else:
            self.pending = self.compute(superstep, active, source=self.lists, target=self.pending)
            self.lists = self._run(self.kernels.commit, active, source=self.pending, target=self.lists)

    def compute(self, superstep: Superstep, active: np.ndarray, source: Lists | None, target: Lists) -> Lists:
        """Run the algorithm's update from `source` into `target`, and return `target`."""
        parameters = SuperstepParameters(
            round=superstep.round,
            tie_salt=text_key(superstep.tie_salt),
            speech_salt=text_key(superstep.speech_salt),
            one_by_one=superstep.one_by_one,
        )
        return self._run(self.kernels.update, active, source, target, parameters, superstep.settings)

    def _run(
        self,
        function: Callable[..., int],
        active: np.ndarray,
        source: Lists | None,
        target: Lists,
        *rest: object,
    ) -> Lists:
        """Run a kernel on the active vertices, and return `target`, which may have had to grow.

        Without a `source`, one thread both reads and writes `target`.
        """
        worthwhile_threads = max(1, min(thread_count(), len(active) // _VERTICES_PER_THREAD))
        threads = 1 if source is None else worthwhile_threads
        while len(self.scratches) < threads:
            self.scratches.append(self.new_scratch())
        positions = [thread * CHUNK for thread in range(threads)]
        next_chunk = np.array([threads * CHUNK])
        while True:
            shared = (next_chunk, self.adjacency, source or target, target)
            calls = [(active, start, *shared, self.scratches[i], *rest) for i, start in enumerate(positions)]
            positions = run_parallel(function, calls)
            if min(positions) >= len(active):
                return target
            target = with_more_room(target)  # Each thread then goes on from where it had to stop.

    def new_scratch(self) -> Scratch:
        """Return the scratch buffers for one more thread."""
        # Most of this is never touched, and so never takes memory.
        labels = len(self.adjacency.label_keys)
        return Scratch(
            sums=np.zeros(labels, np.int64),
            voters=np.zeros(labels, np.int64),
            heard=np.empty(labels + 1, np.int32),
            pairs=np.empty((max(labels, _LONGEST_HISTORY) + 1, 2), np.int32),
            flags=self.flags,
            due=self.due,
            slack=np.empty((2, 0), np.int16),
            drift=np.empty(0, np.int16),
        )


def build_adjacency(
    *, senders: Arcs, receivers: Arcs, keys: np.ndarray, label_keys: np.ndarray, label_ranks: np.ndarray
) -> Adjacency:
    """Return a graph, or a block of one, as the kernels read it."""
    return Adjacency(
        indptr=senders.indptr,
        indices=senders.indices,
        shares=relative_weights(senders.indptr, senders.weights),
        keys=keys,
        label_keys=label_keys,
        label_ranks=label_ranks,
        receiver_indptr=receivers.indptr,
        receivers=receivers.indices,
    )


def relative_weights(indptr: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """Return each edge's weight over the greatest in its row, or nothing for an unweighted graph."""
    return np.empty(0) if weights is None or not len(weights) else _divide_by_row_maximum(indptr, weights)


@kernel
def _divide_by_row_maximum(indptr: np.ndarray, weights: np.ndarray) -> np.ndarray:
    shares = np.empty(len(weights))
    for vertex in range(len(indptr) - 1):
        greatest = 0.0
        for edge in range(indptr[vertex], indptr[vertex + 1]):
            greatest = max(greatest, weights[edge])
        for edge in range(indptr[vertex], indptr[vertex + 1]):
            shares[edge] = weights[edge] / greatest
    return shares


@kernel
def _in_wave(candidates: np.ndarray, keys: np.ndarray, salt: int, wave: int, waves: int) -> np.ndarray:
    """Return the candidates whose hash puts them in this wave."""
    members = np.empty(len(candidates), np.int32)
    count = 0
    for vertex in candidates:
        members[count] = vertex
        count += below(mix(salt, keys[vertex]), waves) == wave
    return members[:count]


def nonzero_positions(marks: np.ndarray) -> np.ndarray:
    """Return the positions of the bytes that are not zero, as int32."""
    marks = marks.view(np.uint8)
    return _nonzero_positions(marks, marks[: len(marks) // 8 * 8].view(np.int64))


@kernel
def _nonzero_positions(marks: np.ndarray, words: np.ndarray) -> np.ndarray:
    """Scan the bytes eight at a time, since in late rounds nearly all are zero."""
    positions, count = np.empty(len(marks) + 1, np.int32), 0
    for word in range(len(words)):
        if words[word]:
            for i in range(8):
                positions[count] = 8 * word + i
                count += marks[8 * word + i] != 0
    for vertex in range(8 * len(words), len(marks)):
        positions[count] = vertex
        count += marks[vertex] != 0
    return positions[:count]


class Changes(NamedTuple):
    """These are the counts of the same names in `RoundStatistics`, for one superstep."""

    changed: int
    moved: int


def count_changes(flags: np.ndarray, whole_list: bool) -> Changes:
    """Count the changes that these flags record. Where only the first label counts, a change is a move."""
    moved = int(np.count_nonzero(flags & MOVED))
    changed = int(np.count_nonzero(flags & DIFFERS)) if whole_list else moved
    return Changes(changed, moved)
