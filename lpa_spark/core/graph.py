"""In memory a graph is CSR arrays, with self-loops dropped and repeated edges merged."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from lpa_spark.core.csr import Csr, both_ways, count_ends, merge_repeats, renumbered, run_both
from lpa_spark.core.direction import ALONG
from lpa_spark.core.edges import EdgeList
from lpa_spark.core.hashing import name_keys
from lpa_spark.core.locality import local_order
from lpa_spark.core.refusals import colliding_keys, infinite_sum
from lpa_spark.core.rows import row_starts
from lpa_spark.core.sorting import argsort, lexical_order
from lpa_spark.core.statistics import GraphStatistics

SOURCE, TARGET = 1, 2
"""These are the bits of `Graph.columns`."""
_BATCH_NAMES = 1 << 16


class Arcs(NamedTuple):
    """These CSR arrays have a row for each vertex, with the vertices at the other end of its arcs."""

    indptr: np.ndarray
    indices: np.ndarray
    weights: np.ndarray | None


@dataclass(eq=False, repr=False)
class Graph:
    """The vertices of this graph are numbered in no particular order, and no result depends on it."""

    names: pa.Array
    keys: np.ndarray
    """A vertex's key is the hash of its name. It is the same on both engines, unlike its number."""
    indptr: np.ndarray
    indices: np.ndarray
    """Each vertex's neighbours are in ascending order. An edge stands in the rows of both its ends."""
    weights: np.ndarray | None
    modes: np.ndarray | None
    """Each vertex's mode is 1 or 2, if the input declares modes."""
    columns: np.ndarray
    """A vertex has SOURCE here if it was listed first in an edge, plus TARGET if it was listed second."""
    objects: list[object] | None
    """These are the caller's own vertices, if they are neither all integers nor all strings."""
    statistics: GraphStatistics
    directed: tuple[Arcs, Arcs] | None = None
    """If the direction was kept, these are `senders` and `receivers`."""

    @property
    def senders(self) -> Arcs:
        """Return the vertices that each vertex hears. Without a direction, those are its neighbours."""
        return self.directed[0] if self.directed else Arcs(self.indptr, self.indices, self.weights)

    @property
    def receivers(self) -> Arcs:
        """Return the vertices that hear each vertex."""
        return self.directed[1] if self.directed else self.senders

    def set_arcs(self, sender: np.ndarray, receiver: np.ndarray, weight: np.ndarray | None) -> None:
        """Let labels travel only from each sender to its receiver. These arcs are merged as edges are."""
        self.directed = (
            merge_arcs(self.n, receiver, sender, weight),
            merge_arcs(self.n, sender, receiver, weight),
        )

    @property
    def n(self) -> int:
        """Return the number of vertices."""
        return len(self.keys)

    @property
    def m(self) -> int:
        """Return the number of edges."""
        return len(self.indices) // 2

    @cached_property
    def degrees(self) -> np.ndarray:
        return np.diff(self.indptr)

    @cached_property
    def _by_key(self) -> pd.Index:
        return pd.Index(self.keys)

    def positions(self, names: Iterable[object]) -> np.ndarray:
        """Return the number of each named vertex, or -1 if the graph has no such vertex."""
        return self._by_key.get_indexer(_keys_in_batches(as_names(names)))

    def names_at(self, positions: np.ndarray) -> pd.Series:
        """Return the vertices with these numbers, as the caller gave them."""
        if self.objects is not None:
            return pd.Series([self.objects[position] for position in positions], dtype=object)
        return self.names.take(positions).to_pandas()

    def edge_list(self) -> EdgeList:
        """Return each edge once, as undirected."""
        rows = np.repeat(np.arange(self.n, dtype=np.int32), self.degrees)
        once = rows < self.indices
        weight = None if self.weights is None else self.weights[once]
        return EdgeList(
            names=self.names,
            src=rows[once],
            dst=self.indices[once],
            weight=weight,
            modes=self.modes,
            directed=False,
            objects=self.objects,
        )

    def edge_frame(self) -> pd.DataFrame:
        """Return each edge once, as src, dst and, if the graph is weighted, weight."""
        listed = self.edge_list()
        edges = pd.DataFrame({"src": self.names_at(listed.src), "dst": self.names_at(listed.dst)})
        return edges if listed.weight is None else edges.assign(weight=listed.weight)


def as_names(names: Iterable[object]) -> pa.Array:
    """Return any sequence of vertices as integers or strings. Other objects go by their text."""
    if isinstance(names, pa.Array | pa.ChunkedArray):
        return names
    try:
        array = pa.array(names)
        if pa.types.is_integer(array.type) or array.type in (pa.string(), pa.large_string()):
            return array
    except (pa.ArrowException, OverflowError):
        pass
    return pa.array([str(name) for name in names], pa.string())


def build_graph(
    edges: EdgeList, *, count_directions: bool = False, direction: str | None = None, consume: bool = False
) -> Graph:
    """Return the simple graph of the listed edges, in which a repeated edge has the sum of its weights.

    With `count_directions`, an edge weighs 2 if it was listed both ways, and otherwise 1. With a `direction`,
    the graph also keeps the arcs, so that labels travel along them or against them. With `consume`, the list
    may be left without its edges, which lowers the peak of memory by a third.
    """
    listed = len(edges.src)
    weighted = count_directions or edges.weight is not None
    rows, columns, loops, zero_weights = _unsorted_rows(edges, count_directions)
    if consume and direction is None:
        edges.clear()
    order, keys = run_both(
        partial(local_order, rows.indptr, rows.indices), partial(_distinct_keys, edges.names)
    )
    rows = renumbered(order, *rows)
    arcs = merge_repeats(*rows)
    if np.isinf(rows.weights[:arcs].max(initial=0)):
        raise infinite_sum()
    statistics = GraphStatistics(
        vertices=len(order),
        edges=arcs // 2,
        weighted=weighted,
        self_loops=loops,
        repeated_edges=listed - loops - zero_weights - arcs // 2,
        zero_weights=zero_weights,
    )
    graph = Graph(
        names=edges.names.take(order),
        keys=keys[order],
        indptr=rows.indptr,
        indices=rows.indices[:arcs],
        weights=rows.weights[:arcs] if weighted else None,
        modes=None if edges.modes is None else edges.modes[order],
        columns=columns[order],
        objects=None if edges.objects is None else [edges.objects[vertex] for vertex in order],
        statistics=statistics,
    )
    if direction is not None:
        source, target, weight = edges.arcs()
        numbers = argsort(order)
        sender, receiver = (source, target) if direction == ALONG else (target, source)
        graph.set_arcs(numbers[sender], numbers[receiver], weight)
    return graph


def merge_arcs(n: int, row: np.ndarray, other: np.ndarray, weight: np.ndarray | None) -> Arcs:
    """Return arcs as CSR arrays, without self-loops and zero weights, and with repeats merged."""
    kept = np.flatnonzero(row != other if weight is None else (row != other) & (weight > 0))
    kept = kept[lexical_order(row[kept], other[kept])]
    indptr, indices = row_starts(np.bincount(row[kept], minlength=n)), _contiguous(other[kept], np.int32)
    weights = np.empty(0) if weight is None else _contiguous(weight[kept], np.float64)
    size = merge_repeats(indptr, indices, weights)
    return Arcs(indptr, indices[:size], None if weight is None else weights[:size])


class _UnsortedRows(NamedTuple):
    """These rows have the edges in the order of the list, with their repeats."""

    rows: Csr
    columns: np.ndarray
    """This is `Graph.columns`."""
    self_loops: int
    zero_weights: int
    """So many edges were left out for either reason."""


def _unsorted_rows(edges: EdgeList, count_directions: bool) -> _UnsortedRows:
    n = len(edges.names)
    src, dst = _contiguous(edges.src, np.int32), _contiguous(edges.dst, np.int32)
    weight = np.empty(0) if edges.weight is None else _contiguous(edges.weight, np.float64)
    loops = int(np.count_nonzero(src == dst))
    if count_directions:
        pairs = np.unique(src.astype(np.int64) * n + dst)
        src, dst, weight = (pairs // n).astype(np.int32), (pairs % n).astype(np.int32), np.ones(len(pairs))
    as_source, as_target = count_ends(n, src, dst, weight)
    columns = np.where(as_source, np.int8(SOURCE), np.int8(0)) | np.where(
        as_target, np.int8(TARGET), np.int8(0)
    )
    # An edge of weight zero is left out, but still shows which column its ends stand in.
    weightless = np.flatnonzero(weight == 0)
    weightless = weightless[src[weightless] != dst[weightless]]
    columns[src[weightless]] |= SOURCE
    columns[dst[weightless]] |= TARGET
    rows = both_ways(as_source + as_target, src, dst, weight)
    return _UnsortedRows(rows, columns, self_loops=loops, zero_weights=len(weightless))


def _contiguous(array: np.ndarray, dtype: type) -> np.ndarray:
    """Return a writable, contiguous array. Any other would make numba compile a kernel again."""
    return np.require(array, dtype, ["C", "W"])


def _keys_in_batches(names: pa.Array) -> np.ndarray:
    """Return each name's key. Integers are hashed as text, and this way few of them are text at once."""
    keys = np.empty(len(names), np.int64)
    for start in range(0, len(names), _BATCH_NAMES):
        keys[start : start + _BATCH_NAMES] = name_keys(names[start : start + _BATCH_NAMES])
    return keys


def _distinct_keys(names: pa.Array) -> np.ndarray:
    """Return each vertex's key, or raise InputError if two vertices have the same."""
    keys = _keys_in_batches(names)
    ordered = np.sort(keys)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if len(repeated):
        raise colliding_keys(names.take(np.flatnonzero(keys == repeated[0])).to_pylist())
    return keys
