"""This module gathers the batches that a reader yields into one EdgeList."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from lpa_spark.core.direction import dropped_direction_note
from lpa_spark.core.edges import EdgeList
from lpa_spark.core.spelling import option_name, option_value
from lpa_spark.errors import InputError
from lpa_spark.formats.edges.names import MODE_PREFIXES, NameIndex, in_mode
from lpa_spark.formats.options import ReadOptions
from lpa_spark.formats.source import limits

MODELESS_NOTE = "some vertices have no mode, so the modes are left out"
TWO_MODE_NOTE = "two modes, each numbered on its own: vertices are named {}NAME and {}NAME".format(
    *MODE_PREFIXES
)


class Collector:
    """Every reader adds its vertices, edges and notes for the log to a collector."""

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.directed: bool | None = None
        self.two_mode = bool(options.two_mode)
        self.objects: list[Any] | None = None
        """Stands for the first batch of vertices, which must come before any edge."""
        self.notes: list[str] = []
        self.listed = 0
        self._index = NameIndex()
        self._ends: list[tuple[int, int]] = []
        self._weights: list[np.ndarray] = []
        self._modes: list[tuple[int, np.ndarray | int]] = []
        self._two_way: list[np.ndarray] = []
        self._budget = limits.memory_budget()

    def note(self, *notes: str) -> None:
        """Keep notes for the log, each once."""
        self.notes += [note for note in notes if note not in self.notes]

    def add_vertices(self, names: pa.Array, modes: np.ndarray | int | None = None) -> None:
        """Add vertices that may have no edge, with their modes (1 or 2) if the graph has two."""
        if not len(names):
            return
        batch = self._index.add(names)
        if modes is not None:
            self._modes.append((batch, modes))

    def add_edges(self, src: pa.Array, dst: pa.Array, weight: np.ndarray | None = None) -> None:
        """Add a batch of edges, or refuse it if the graph would outgrow the memory."""
        if not len(src):
            return
        self.listed += len(src)
        needed = self.listed * limits.BYTES_PER_EDGE + len(self._index) * limits.BYTES_PER_VERTEX
        limits.require_memory(needed, f"the first {self.listed:,} edges alone", self._budget)
        if self.two_mode:
            src, dst = in_mode(src, 1), in_mode(dst, 2)
        ends = self._index.add(src), self._index.add(dst)
        self._ends.append(ends)
        if self.two_mode:
            self._modes += [(ends[0], 1), (ends[1], 2)]
        if weight is not None:
            self._weights.append(weight)

    def declare_direction(self, directed: bool | None, two_way: Sequence[bool] | None = None) -> None:
        """Record what a file declares of the edges that were added since the last call.

        `two_way` is True for each undirected one, if the file may mix both kinds.
        """
        count = self.listed - sum(map(len, self._two_way))
        self.directed = joint_direction([self.directed, directed]) if self._two_way else directed
        same_for_all = np.broadcast_to(directed is False, count)
        self._two_way.append(same_for_all if two_way is None or not count else np.asarray(two_way, bool))

    def finish(self, source: str) -> EdgeList:
        """Return all that was added as an edge list. `source` names the input in messages."""
        self._check(source)
        names, positions = self._index.finish()
        if not len(names):
            raise empty_graph(source)
        modes = self._vertex_modes(len(names), positions)
        src = _joined(positions, (src for src, _ in self._ends))
        dst = _joined(positions, (dst for _, dst in self._ends))
        weight = np.concatenate(self._weights) if self._weights else None
        if self.options.count_repeats:
            weight = np.ones(len(src))
        objects = self.objects and self.objects + names[len(self.objects) :].to_pylist()
        notes = closing_notes(self.notes, self.directed, self.two_mode)
        is_mixed = self.directed is not False and any(part.any() for part in self._two_way)
        two_way = np.concatenate(self._two_way) if is_mixed else None
        return EdgeList(
            names=names,
            src=src,
            dst=dst,
            weight=weight,
            modes=modes,
            directed=self.directed,
            objects=objects,
            notes=notes,
            two_way=two_way,
        )

    def _check(self, source: str) -> None:
        if self._weights and len(self._weights) != len(self._ends):
            raise InputError(
                f"only some parts of {source} have weights. Pass {option_value('weighted', False)} to ignore "
                "them."
            )
        if self.options.weighted and self._ends and not self._weights:
            raise no_weights(source)

    def _vertex_modes(self, count: int, positions: list[np.ndarray]) -> np.ndarray | None:
        """Return each vertex's mode, or None unless all have one."""
        if not self._modes:
            return None
        modes = np.zeros(count, np.int8)
        for batch, mode in self._modes:
            modes[positions[batch]] = mode
        if not modes.all():
            self.note(MODELESS_NOTE)
            return None
        return modes


class Checker(Collector):
    """A checker keeps nothing, so that a file of any size can be searched for its fault."""

    def add_vertices(self, names: pa.Array, modes: np.ndarray | int | None = None) -> None:
        pass

    def add_edges(self, src: pa.Array, dst: pa.Array, weight: np.ndarray | None = None) -> None:
        pass


def _joined(positions: list[np.ndarray], batches: Iterable[int]) -> np.ndarray:
    """Join the batches and let go of them, so that only one column is ever held twice."""
    nothing = np.empty(0, np.int32)
    taken = [nothing]
    for batch in batches:
        taken.append(positions[batch])
        positions[batch] = nothing
    return np.concatenate(taken)


def joint_direction(parts: Sequence[bool | None]) -> bool | None:
    """Return what an input declares: a direction if any part does, and none if all parts say so."""
    return True if any(parts) else False if set(parts) == {False} else None


def closing_notes(notes: Sequence[str], directed: bool | None, two_mode: bool) -> list[str]:
    """Return each note once, followed by those on the modes and the direction."""
    closed = list(dict.fromkeys(notes))
    if two_mode:
        closed.append(TWO_MODE_NOTE)
    if directed:
        closed.append(dropped_direction_note())
    return closed


def no_weights(source: str) -> InputError:
    return InputError(
        f"{source} has no weights: leave out {option_value('weighted', True)}, or give "
        f"{option_name('weight_column')}"
    )


def empty_graph(source: str) -> InputError:
    return InputError(f"{source} holds no edges: the graph is empty")
