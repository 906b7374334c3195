"""Every reader of graphs returns an `EdgeList`."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa


@dataclass
class EdgeList:
    """These are the edges as listed, with their self-loops, repeats and zero weights."""

    names: pa.Array
    """Every vertex is named once, isolated ones included, in an integer or string array without nulls."""
    src: np.ndarray
    """The ends of each edge are int32 positions in `names`."""
    dst: np.ndarray
    weight: np.ndarray | None = None
    """The weights are float64, finite and not negative. This is None if the graph is unweighted."""
    modes: np.ndarray | None = None
    """Each vertex's mode is 1 or 2, as int8, if the input declares two modes."""
    directed: bool | None = None
    """The input declares itself directed (True) or undirected (False), or does not say (None)."""
    objects: list[object] | None = None
    """These are the caller's own vertices, if they are neither all integers nor all strings."""
    notes: list[str] = field(default_factory=list)
    """The notes tell the log what was detected or left out."""
    two_way: np.ndarray | None = None
    """If the input mixes directed and undirected edges, this is True for each undirected one."""

    def arcs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """Return the source, target and weight of each arc. An undirected edge is an arc each way."""
        back = self._undirected_edges()
        weight = None if self.weight is None else np.concatenate([self.weight, self.weight[back]])
        return np.concatenate([self.src, self.dst[back]]), np.concatenate([self.dst, self.src[back]]), weight

    def _undirected_edges(self) -> np.ndarray | slice:
        """Return an index that selects the edges that go both ways."""
        if self.two_way is not None:
            return self.two_way
        return slice(None) if self.directed is False else slice(0)

    def clear(self) -> None:
        """Let go of the edges, and keep the vertices and the notes."""
        self.src = self.dst = np.empty(0, np.int32)
        self.weight = self.two_way = None
