"""A block has the edges of its own vertices as CSR arrays, and is built from the edges as they were listed.

A block numbers its own vertices first, by key, and then their neighbours in other blocks, by block and key.
Both ends of an edge know of it, even in a directed run, so a block knows which of its vertices each other
block needs, and in what order. Its messages therefore carry label lists without the names of their vertices.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lpa_spark.core.direction import ALONG
from lpa_spark.core.graph import SOURCE, TARGET, Arcs, merge_arcs
from lpa_spark.core.hashing import name_keys
from lpa_spark.core.rows import row_starts
from lpa_spark.core.sorting import argsort, pack_pairs, unpack_pairs
from lpa_spark.engines.spark.blocks.task import REPORT, Task, speed_up_next_task

VERTICES = "vertices"
"""Under this topic a block keeps its own vertices, with the columns of `Graph.vertices`."""

_ENDS = "ends"
_TWO_WAY, _LISTED, _MODE = 4, 8, 16
"""An end's `role` has the bit SOURCE or TARGET, and _TWO_WAY if its edge is undirected. A row from the list
of vertices has _LISTED instead, plus _MODE times its mode.
"""
_ROWS_AT_ONCE = 1_000_000
"""So many edges are divided between the blocks at a time, which keeps the messages few and memory small."""


class Block(NamedTuple):
    """A block has a row of arcs for each of its own vertices, in the order of the other ends' keys."""

    keys: np.ndarray
    """The own vertices come first, and then their neighbours in other blocks."""
    neighbours: Arcs
    senders: Arcs
    """These are the neighbours that each vertex hears. Unless the run is directed, they are all of them."""
    needed_by: dict[int, np.ndarray]
    """For the position of each other block, our vertices that have a neighbour there."""

    @property
    def size(self) -> int:
        """Return the number of the block's own vertices."""
        return len(self.neighbours.indptr) - 1


class BlockReport(NamedTuple):
    """A block reports these figures once it is built. An edge counts at each of its ends."""

    vertices: int
    linked_vertices: int
    arcs: int
    loops: int
    zero_weights: int
    heaviest: float
    colliding_names: list[object]


def send_ends(numbers: tuple[int, ...], rows: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Send each end of the edges to its block. A row with a `mode` of 0 or more only lists a vertex."""
    waiting: list[pa.RecordBatch] = []
    for batch in rows:
        waiting.append(batch)
        if sum(map(len, waiting)) >= _ROWS_AT_ONCE:
            yield from _divide_ends(numbers, pa.Table.from_batches(waiting)).to_batches()
            waiting = []
    if waiting:
        yield from _divide_ends(numbers, pa.Table.from_batches(waiting)).to_batches()
    speed_up_next_task()


def _divide_ends(numbers: tuple[int, ...], edges: pa.Table) -> pa.Table:
    """Return a message for each block, with its ends' `name`, `role`, `weight` and the `other` end's key."""
    names = pa.chunked_array(edges["src"].chunks + edges["dst"].chunks)
    names = (names if pa.types.is_integer(names.type) else names.cast(pa.large_string())).combine_chunks()
    keys = name_keys(names)
    role = np.repeat(np.array([SOURCE, TARGET], np.int8), len(edges))
    if "two_way" in edges.column_names:
        role[np.tile(edges["two_way"].to_numpy(), 2)] |= _TWO_WAY
    if "mode" in edges.column_names:
        mode = np.tile(edges["mode"].to_numpy(), 2)
        role = np.where(mode < 0, role, _LISTED + _MODE * mode).astype(np.int8)
    ends = {"name": names, "other": np.roll(keys, len(edges)), "role": role}
    if "weight" in edges.column_names:
        ends["weight"] = np.tile(edges["weight"].to_numpy(), 2)
    table = pa.table(ends)
    task: Task[None] = Task(numbers, position=0)
    for position, chosen in enumerate(task.group_by_block(keys)):
        task.send(position, _ENDS, table.take(chosen))
    return task.outgoing()


class _Ends(NamedTuple):
    """Each of these ends of edges belongs to one of the block's own vertices."""

    row: np.ndarray
    """This is the number of that vertex."""
    other: np.ndarray
    """This is the key of the vertex at the other end, and later its rank from `_Numbering`."""
    role: np.ndarray
    weight: np.ndarray | None

    def where(self, kept: np.ndarray) -> "_Ends":
        """Return the ends that a mask selects."""
        weight = None if self.weight is None else self.weight[kept]
        return _Ends(self.row[kept], self.other[kept], self.role[kept], weight)


def build(task: Task[None], count_directions: bool, direction: str | None) -> None:
    """Build the block from its ends of edges. The options are those of `core.graph.build_graph`."""
    names, own, ends = _receive_ends(task)
    is_loop = own[ends.row] == ends.other  # So is a row that only lists a vertex.
    is_edge = ~is_loop if ends.weight is None else ~is_loop & (ends.weight > 0)
    vertices = _describe_vertices(own, names, ends, is_loop)
    loops = np.count_nonzero(ends.role[is_loop] < _LISTED)
    zero_weights = np.count_nonzero(~is_loop) - np.count_nonzero(is_edge)
    if not is_edge.all():
        ends = ends.where(is_edge)

    numbering = _Numbering(task, own, ends.other)
    ends = ends._replace(other=numbering.other)
    neighbours = numbering.merge(_once_each_way(ends) if count_directions else ends)
    senders = neighbours
    if direction is not None:
        hearing_roles = _TWO_WAY | (TARGET if direction == ALONG else SOURCE)
        senders = numbering.merge(ends.where(ends.role & hearing_roles > 0))
    needed_by = _find_needs(task, numbering.keys, neighbours)

    task.store_block(Block(numbering.keys, neighbours, senders, needed_by))
    task.keep(VERTICES, vertices)
    report = BlockReport(
        vertices=len(own),
        linked_vertices=int(np.count_nonzero(vertices["columns"])),
        arcs=len(neighbours.indices),
        loops=int(loops),
        zero_weights=int(zero_weights),
        heaviest=1.0 if neighbours.weights is None else float(neighbours.weights.max(initial=0.0)),
        colliding_names=_find_colliding_names(own, names),
    )
    task.keep(REPORT, report)


def _receive_ends(task: Task[None]) -> tuple[pa.Array, np.ndarray, _Ends]:
    """Return the own vertices' names and keys, both in order of key, and their ends of edges."""
    table = pa.concat_tables([table for _, table in task.receive(_ENDS)])
    names, keys, row = _number_names(table["name"])
    weight = table["weight"].to_numpy() if "weight" in table.column_names else None
    return names, keys, _Ends(row, table["other"].to_numpy(), table["role"].to_numpy(), weight)


def _once_each_way(ends: _Ends) -> _Ends:
    """Return an end of weight 1 for each direction in which an edge was listed, however often it was."""
    once = np.unique(pack_pairs(ends.row, ends.other) << 1 | (ends.role & SOURCE))
    row, other = unpack_pairs(once >> 1)
    return _Ends(row, other.astype(np.int32), role=once & SOURCE, weight=np.ones(len(once)))


def _find_colliding_names(keys: np.ndarray, names: pa.Array) -> list[object]:
    """Return the names that share the first repeated one of these ascending keys, if any is repeated."""
    repeated = keys[1:][keys[1:] == keys[:-1]]
    return names.filter(keys == repeated[0]).to_pylist() if len(repeated) else []


def _number_names(mentions: pa.ChunkedArray) -> tuple[pa.Array, np.ndarray, np.ndarray]:
    """Return the distinct names in order of key, their keys, and the position of each mention among them."""
    encoded = pc.dictionary_encode(mentions.combine_chunks())
    keys = name_keys(encoded.dictionary)
    order = argsort(keys)
    return encoded.dictionary.take(order), keys[order], _invert(order)[encoded.indices.to_numpy()]


def _describe_vertices(keys: np.ndarray, names: pa.Array, ends: _Ends, is_loop: np.ndarray) -> pa.Table:
    """Return the rows for the topic `VERTICES`. A loop does not count as standing in either column."""
    columns, modes = np.zeros(len(keys), np.int32), np.zeros(len(keys), np.int32)
    for bit in (SOURCE, TARGET):
        columns[ends.row[(ends.role & bit > 0) & ~is_loop]] |= bit
    np.maximum.at(modes, ends.row[is_loop], ends.role[is_loop] // _MODE)
    names = names if pa.types.is_integer(names.type) else names.cast(pa.string())
    return pa.table({"id": keys, "name": names, "columns": columns, "mode": pa.array(modes, mask=modes == 0)})


class _Numbering:
    """This numbers a block's vertices and their neighbours in two ways.

    A vertex's rank is its place in order of key, by which each row is sorted. Its number is its place in
    `Block.keys`, which the finished rows hold.
    """

    def __init__(self, task: Task[None], own: np.ndarray, other: np.ndarray) -> None:
        found, keys = pd.factorize(np.concatenate([own, other]))
        order = argsort(keys)
        keys, ranks = keys[order], _invert(order)[found]
        self._own, self.other = ranks[: len(own)], ranks[len(own) :]
        by_block = task.group_by_block(keys)
        in_block_order = np.concatenate([by_block.pop(task.position), *by_block])
        self.keys, self._numbers = keys[in_block_order], _invert(in_block_order)

    def merge(self, ends: _Ends) -> Arcs:
        """Return these ends as the block's arcs, with repeats merged. Their `other` must be a rank."""
        indptr, indices, weights = merge_arcs(len(self.keys), self._own[ends.row], ends.other, ends.weight)
        return Arcs(np.append(indptr[self._own], len(indices)), self._numbers[indices], weights)


def _invert(order: np.ndarray) -> np.ndarray:
    """Return the place of each number in a permutation."""
    places = np.empty(len(order), np.int32)
    places[order] = np.arange(len(order), dtype=np.int32)
    return places


def _find_needs(task: Task[None], keys: np.ndarray, neighbours: Arcs) -> dict[int, np.ndarray]:
    """Return, for the position of each other block, our vertices that have a neighbour there."""
    degrees = np.diff(neighbours.indptr)
    rows = np.repeat(np.arange(len(degrees), dtype=np.int32), degrees)
    positions = (keys % task.blocks).astype(np.min_scalar_type(task.blocks))[neighbours.indices]
    starts = row_starts(np.bincount(positions, minlength=task.blocks))
    by_block = np.split(rows[np.argsort(positions, kind="stable")], starts[1:-1])
    return {
        position: needed[np.diff(needed, prepend=-1) > 0]
        for position, needed in enumerate(by_block)
        if position != task.position and len(needed)
    }


def list_edges(task: Task[Block]) -> pa.Table:
    """Return the edges whose lesser key is in this block, as rows of `Graph.edges`."""
    rows = _list_arcs(task.block, task.block.neighbours, ("src", "dst"))
    return rows.filter(pc.less(rows["src"], rows["dst"]))


def list_label_arcs(task: Task[Block]) -> pa.Table:
    """Return the arcs on which labels travel into this block, as rows of `Graph.label_arcs`."""
    return _list_arcs(task.block, task.block.senders, ("id", "sender"))


def _list_arcs(block: Block, arcs: Arcs, ends: tuple[str, str]) -> pa.Table:
    """Return a row for each arc. `ends` names the columns with the own vertex's key and the other's."""
    own_keys = np.repeat(block.keys[: block.size], np.diff(arcs.indptr))
    rows = pa.table([own_keys, block.keys[arcs.indices]], names=list(ends))
    return rows if arcs.weights is None else rows.append_column("weight", pa.array(arcs.weights))
