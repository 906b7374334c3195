"""A task is one block's part of a superstep, in an executor's Python: it receives messages, and sends some.

A message is any Python value under a topic, and travels as one row. Blocks go by their position, from 0. A
vertex is in the block at its key modulo the number of blocks, and so are the sums for any other key.
"""

import gc
import itertools
import pickle
import sys
import zipimport
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike

from lpa_spark.core.compiling.jit import using_threads
from lpa_spark.core.rows import row_starts
from lpa_spark.core.sorting import argsort

MESSAGE_SCHEMA = "block int, origin int, topic string, data binary"
BLOCK = "block"
"""Under this topic a block is stored. It never leaves its executor."""
REPORT = "report"
"""What a block keeps under this topic is for the driver."""

BlockT = TypeVar("BlockT")
"""This is what a task finds stored: a `Block`, or the `DetectBlock` that `detect` makes of one."""
Rows: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike]

_SCHEMA = pa.schema({"block": pa.int32(), "origin": pa.int32(), "topic": pa.string(), "data": pa.binary()})
_SLICE = 250_000
"""The JVM copies a row several times in each superstep. A row of so many bytes stays in the CPU's cache."""
_tasks = itertools.count(1)
_TASKS_BETWEEN_COLLECTIONS = 50
"""After this many tasks, a worker gets its full garbage collection, so that cycles cannot pile up."""


class _Message(NamedTuple):
    """This is a row of `MESSAGE_SCHEMA`."""

    block: int
    origin: int
    topic: str
    data: bytes | pa.Buffer


class Task(Generic[BlockT]):
    """This holds a block's messages for one superstep. Those that it does not receive wait for the next.

    `numbers` has each block's value in the column `block`, by position, which steers Spark's shuffle.
    """

    def __init__(self, numbers: tuple[int, ...], position: int, *messages: pa.Table) -> None:
        self.position, self.blocks, self._numbers = position, len(numbers), numbers
        self._waiting: dict[str, list[tuple[int, pa.Buffer]]] = defaultdict(list)
        self._sent: list[_Message] = []
        for table in messages:
            origins, topics = table["origin"].to_pylist(), table["topic"].to_pylist()
            for origin, topic, cell in zip(origins, topics, _cells(table["data"]), strict=True):
                self._waiting[topic].append((origin, cell))

    @property
    def number(self) -> int:
        """Return this block's value in the column `block`."""
        return self._numbers[self.position]

    @cached_property
    def block(self) -> BlockT:
        """Return the stored block."""
        size, *slices = (value for _, value in self.receive(BLOCK))
        return pickle.loads(pa.decompress(b"".join(slices), size, "lz4"))

    def store_block(self, block: object) -> None:
        """Keep a block for later supersteps, compressed and in slices, whose `origin` gives their order."""
        data = pickle.dumps(block, protocol=5)
        compressed = pa.compress(data, "lz4", asbytes=True)
        slices = (compressed[start : start + _SLICE] for start in range(0, len(compressed), _SLICE))
        for place, value in enumerate([len(data), *slices]):
            self._sent.append(_Message(self.number, place, BLOCK, pickle.dumps(value, protocol=5)))

    def receive(self, topic: str) -> list[tuple[int, Any]]:
        """Return the origin and the value of each message on a topic, in order of origin."""
        cells = sorted(self._waiting.pop(topic, []), key=lambda message: message[0])
        return [(origin, pickle.loads(cell)) for origin, cell in cells]

    def discard(self, topic: str) -> None:
        """Drop the messages on a topic, which would otherwise wait for the next superstep."""
        self._waiting.pop(topic, None)

    def receive_own(self, topic: str) -> Any:
        """Return the value that this block kept, or None if there is none."""
        return next((value for _, value in self.receive(topic)), None)

    def receive_rows(self, topic: str, *columns: str) -> pd.DataFrame:
        """Return these columns of all the rows on a topic. One of them may be their `origin`."""
        parts: dict[str, list[np.ndarray]] = {name: [] for name in columns}
        for origin, rows in self.receive(topic):
            length = len(next(iter(rows.values())))
            for name, arrays in parts.items():
                arrays.append(np.full(length, origin) if name == "origin" else rows[name])
        nothing = [np.empty(0, np.int64)]
        return pd.DataFrame({name: np.concatenate(parts[name] or nothing) for name in columns}, copy=False)

    def send(self, position: int, topic: str, value: object) -> None:
        """Send a value to the block at a position."""
        data = pickle.dumps(value, protocol=5)
        self._sent.append(
            _Message(block=self._numbers[position], origin=self.position, topic=topic, data=data)
        )

    def keep(self, topic: str, value: object) -> None:
        """Send a value to this block itself."""
        self.send(self.position, topic, value)

    def send_rows(self, keys: ArrayLike, topic: str, rows: Rows) -> None:
        """Send each row to the block of its key. A position also serves as a key, for the block there."""
        columns = as_columns(rows)
        for position, chosen in enumerate(self.group_by_block(np.asarray(keys))):
            self.send(position, topic, {name: column[chosen] for name, column in columns.items()})

    def keep_rows(self, topic: str, rows: Rows) -> None:
        """Send rows to this block itself."""
        self.keep(topic, as_columns(rows))

    def group_by_block(self, keys: np.ndarray) -> list[np.ndarray]:
        """Return, for each block, the positions of the keys that belong to it, in ascending order."""
        positions = keys % self.blocks
        starts = row_starts(np.bincount(positions, minlength=self.blocks))
        return np.split(argsort(positions), starts[1:-1])

    def outgoing(self) -> pa.Table:
        """Return the messages that were sent and those that still wait, as rows of `MESSAGE_SCHEMA`."""
        self.discard(BLOCK)
        messages = self._sent + [
            _Message(self.number, origin, topic, cell)
            for topic, cells in self._waiting.items()
            for origin, cell in cells
        ]
        columns = {
            "block": [message.block for message in messages],
            "origin": [message.origin for message in messages],
            "topic": [message.topic for message in messages],
            "data": _binary_column([message.data for message in messages]),
        }
        return pa.table(columns, _SCHEMA)


def as_columns(rows: Rows) -> dict[str, np.ndarray]:
    """Return rows in the form in which they travel."""
    return {name: np.asarray(rows[name]) for name in rows}


def run_task(
    numbers: tuple[int, ...],
    work: Callable[..., pa.Table | None],
    arguments: tuple[object, ...],
    *messages: pa.Table,
) -> pa.Table:
    """Call `work(task, *arguments)` for one block. Return the rows that it gives, or else its messages."""
    number = next(table["block"][0].as_py() for table in messages if len(table))
    task: Task[object] = Task(numbers, numbers.index(number), *messages)
    with using_threads(1):  # Spark runs a task on each core already.
        rows = work(task, *arguments)
    speed_up_next_task()
    return task.outgoing() if rows is None else rows


def rows_to_message(numbers: tuple[int, ...], topic: str, rows: pa.Table) -> pa.Table:
    """Return a DataFrame's rows for one `block` as a message for `Task.receive_rows`."""
    task: Task[object] = Task(numbers, numbers.index(rows["block"][0].as_py()))
    task.keep_rows(topic, {name: rows[name].to_numpy() for name in rows.drop_columns("block").column_names})
    speed_up_next_task()
    return task.outgoing()


def messages_to_rows(messages: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Yield the rows that these messages hold."""
    for batch in messages:
        for cell in _cells(pa.chunked_array([batch["data"]])):
            yield from pa.table(pickle.loads(cell)).to_batches()
    speed_up_next_task()


def _cells(column: pa.ChunkedArray) -> Iterator[pa.Buffer]:
    """Yield the values of a binary column. Arrow's own iterator would copy each."""
    for chunk in filter(len, column.chunks):
        _, offsets, data = chunk.buffers()
        bounds = np.frombuffer(offsets, np.int32, len(chunk) + 1, 4 * chunk.offset).tolist()
        yield from (data[start:stop] for start, stop in itertools.pairwise(bounds))


def _binary_column(cells: list[bytes | pa.Buffer]) -> pa.Array:
    """Return values as a binary column, with one copy. Arrow's own builder would copy them as it grows."""
    offsets = np.cumsum([0, *map(len, cells)])
    if offsets[-1] > np.iinfo(np.int32).max:
        return pa.array(map(bytes, cells), pa.binary())
    buffers = [None, pa.py_buffer(offsets.astype(np.int32)), pa.py_buffer(b"".join(cells))]
    return pa.Array.from_buffers(pa.binary(), len(cells), buffers)


def speed_up_next_task() -> None:
    """Spare PySpark's worker most of its garbage collection, and its rereading of zip files, between tasks.

    With numba and pandas loaded, either takes longer than a block's kernel. The worker may go on to run the
    caller's own tasks, so objects stay frozen for that one collection only, and Python refills the cache.
    """
    collection_is_due = next(_tasks) % _TASKS_BETWEEN_COLLECTIONS == 0
    if not collection_is_due and not gc.get_freeze_count():
        gc.collect(1)  # What is young would otherwise be frozen along with the rest.
        gc.freeze()
        gc.callbacks.append(_unfreeze)
    for path, finder in list(sys.path_importer_cache.items()):
        if isinstance(finder, zipimport.zipimporter):
            del sys.path_importer_cache[path]


def _unfreeze(phase: str, collection: dict[str, int]) -> None:
    if phase == "stop" and collection["generation"] == 2:
        gc.unfreeze()
        gc.callbacks.remove(_unfreeze)
