"""One block sends another all the label lists that it needs in one compressed batch.

A block sends its lists to itself too, so the messages of a superstep are the whole state.
"""

from typing import NamedTuple, Protocol, TypeVar

import numpy as np
import pyarrow as pa

from lpa_spark.core.compiling.jit import kernel
from lpa_spark.core.rows import row_starts
from lpa_spark.core.sorting import argsort, lexical_order
from lpa_spark.engines.spark.blocks.block import Block
from lpa_spark.engines.spark.blocks.task import Task

LISTS = "lists"
"""Under this topic the batches travel."""
ENTRIES = "entries"
"""Under this topic lists arrive as rows of `ENTRY_SCHEMA`."""
ENTRY_SCHEMA = "id long, position int, label long, value int, rank int"


class ListBatch(NamedTuple):
    """A batch has the lists of some vertices end to end, and a table of their labels."""

    sizes: np.ndarray
    """The length of each vertex's list."""
    labels: np.ndarray
    """Positions in `keys` and `details`."""
    values: np.ndarray
    keys: np.ndarray
    details: np.ndarray
    """Each label has a row of integers that travel with it, such as COPRA-CD's rank."""

    @property
    def holders(self) -> np.ndarray:
        """Return the vertex of each entry."""
        return np.repeat(np.arange(len(self.sizes), dtype=np.int32), self.sizes)

    def head(self, count: int) -> "ListBatch":
        """Return the lists of the first `count` vertices."""
        end = self.sizes[:count].sum()
        return self._replace(sizes=self.sizes[:count], labels=self.labels[:end], values=self.values[:end])

    def where(self, kept: np.ndarray) -> "ListBatch":
        """Return the lists with only those entries that a mask selects."""
        sizes = np.bincount(self.holders[kept], minlength=len(self.sizes))
        return self._replace(sizes=sizes, labels=self.labels[kept], values=self.values[kept])


class Sender(Protocol):
    """Either kind of block can send lists, since it knows which of its vertices the other blocks need."""

    @property
    def needed_by(self) -> dict[int, np.ndarray]: ...


SenderT = TypeVar("SenderT", bound=Sender)


def send_lists(task: Task[SenderT], own: ListBatch) -> dict[int, np.ndarray]:
    """Send the own vertices' lists to this block itself, and to each other block that needs some.

    Return the keys of the labels that went to each block, by its position.
    """
    starts, places = row_starts(own.sizes), np.full(len(own.keys), -1, np.int32)
    own = own._replace(labels=own.labels.astype(np.int32), values=own.values.astype(np.int32))
    own = _select(own, starts, np.arange(len(own.sizes), dtype=np.int32), places)
    task.keep(LISTS, _compress(own))
    sent = {task.position: own.keys}
    for position, vertices in task.block.needed_by.items():
        batch = _select(own, starts, vertices, places)
        task.send(position, LISTS, _compress(batch))
        sent[position] = batch.keys
    return sent


def receive_lists(task: Task) -> ListBatch:
    """Return the lists of the block's vertices and their neighbours, with the labels in order of key."""
    received = dict(task.receive(LISTS))
    own = received.pop(task.position)
    batches = [_decompress(batch) for batch in (own, *received.values())]
    # Each batch has its own table of labels. Merge them, and find the place of each row in the merged one.
    keys = np.concatenate([batch.keys for batch in batches])
    details = np.concatenate([batch.details for batch in batches])
    order = argsort(keys)
    ordered = keys[order]
    is_first = np.append(True, ordered[1:] != ordered[:-1])[: len(order)]
    places = np.empty(len(order), np.int32)
    places[order] = np.cumsum(is_first, dtype=np.int32) - 1
    tables = np.split(places, np.cumsum([len(batch.keys) for batch in batches])[:-1])
    labels = [table.take(batch.labels) for table, batch in zip(tables, batches, strict=True)]
    return ListBatch(
        sizes=np.concatenate([batch.sizes for batch in batches], dtype=np.int32),
        labels=np.concatenate(labels),
        values=np.concatenate([batch.values for batch in batches]),
        keys=ordered[is_first],
        details=details.take(order[is_first], axis=0).astype(np.int64),
    )


def receive_entries(task: Task[Block]) -> ListBatch:
    """Return the lists that arrived as rows, each in order of position and label, with ranks as details."""
    block = task.block
    rows = task.receive_rows(ENTRIES, "id", "position", "label", "value", "rank")
    ids, positions, labels, values, ranks = (column.to_numpy() for _, column in rows.items())
    order = lexical_order(ids, positions, labels)
    sizes = np.bincount(np.searchsorted(block.keys[: block.size], ids[order]), minlength=block.size)
    keys, first, labels = np.unique(labels[order], return_index=True, return_inverse=True)
    return ListBatch(sizes, labels, values[order], keys, details=ranks[order][first, None])


def list_entries(task: Task[Block]) -> pa.Table:
    """Return the lists of the block's own vertices as rows of `ENTRY_SCHEMA`."""
    own = _decompress(dict(task.receive(LISTS))[task.position])
    holders = own.holders
    positions = np.arange(len(holders)) - row_starts(own.sizes)[holders]
    columns = {
        "id": task.block.keys[holders],
        "position": positions.astype(np.int32),
        "label": own.keys[own.labels],
        "value": own.values,
        "rank": own.details[own.labels, 0].astype(np.int32),
    }
    return pa.table(columns)


def _select(lists: ListBatch, starts: np.ndarray, vertices: np.ndarray, places: np.ndarray) -> ListBatch:
    """Return the lists of these vertices, with a table of only their labels."""
    sizes, labels, values, used = _copy_lists(starts, lists.labels, lists.values, vertices, places)
    return ListBatch(sizes, labels, values, lists.keys.take(used), lists.details.take(used, axis=0))


@kernel
def _copy_lists(
    starts: np.ndarray, labels: np.ndarray, values: np.ndarray, vertices: np.ndarray, places: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the vertices' sizes, labels and values, and the old number of each label in use.

    `places` has -1 for every label, both before and after.
    """
    sizes, total = np.empty(len(vertices), np.int32), 0
    for i in range(len(vertices)):
        sizes[i] = starts[vertices[i] + 1] - starts[vertices[i]]
        total += sizes[i]
    copied_labels, copied_values = np.empty(total, np.int32), np.empty(total, np.int32)
    used, count, row = np.empty(total, np.int32), 0, 0
    for vertex in vertices:
        for at in range(starts[vertex], starts[vertex + 1]):
            if places[labels[at]] < 0:
                places[labels[at]], used[count] = count, labels[at]
                count += 1
            copied_labels[row], copied_values[row] = places[labels[at]], values[at]
            row += 1
    for i in range(count):
        places[used[i]] = -1
    return sizes, copied_labels, copied_values, used[:count]


class _CompressedBatch(NamedTuple):
    """This is a `ListBatch` as it travels. Most values are the greatest, so that one takes only a bit."""

    sizes: np.ndarray
    labels: np.ndarray
    keys: np.ndarray
    details: np.ndarray
    usual_value: int
    unusual_bits: np.ndarray
    unusual_values: np.ndarray


def _compress(lists: ListBatch) -> _CompressedBatch:
    usual_value = lists.values.max(initial=0)
    is_unusual = lists.values != usual_value
    return _CompressedBatch(
        sizes=_narrow(lists.sizes),
        labels=_narrow(lists.labels),
        keys=lists.keys,
        details=_narrow(lists.details),
        usual_value=usual_value,
        unusual_bits=np.packbits(is_unusual),
        unusual_values=lists.values[is_unusual],
    )


def _decompress(batch: _CompressedBatch) -> ListBatch:
    values = np.full(len(batch.labels), batch.usual_value, np.int32)
    values[np.unpackbits(batch.unusual_bits, count=len(values)).view(bool)] = batch.unusual_values
    return ListBatch(batch.sizes, batch.labels, values, batch.keys, batch.details)


def _narrow(numbers: np.ndarray) -> np.ndarray:
    """Return integers as 1 or 2 bytes each, if all of them fit."""
    greatest = numbers.max(initial=0)
    fits = greatest < 2**16 and numbers.min(initial=0) >= 0
    return numbers.astype(np.min_scalar_type(greatest)) if fits else numbers
