"""An executor's Python updates the label lists of one block, with the kernels that both engines share."""

from typing import Any

import numpy as np

from lpa_spark.algorithms.base import Superstep
from lpa_spark.algorithms.kernels.label_state import LabelState, build_adjacency, count_changes
from lpa_spark.algorithms.kernels.lists import Entries, to_entries
from lpa_spark.algorithms.registry import KERNELS
from lpa_spark.core.rows import row_starts
from lpa_spark.engines.spark.blocks.block import Block
from lpa_spark.engines.spark.blocks.lists import ListBatch, receive_entries, receive_lists, send_lists
from lpa_spark.engines.spark.blocks.task import REPORT, Task

COUNT_SCHEMA = "label long, holders long, changed long, moved long"
"""A block reports how many of its vertices hold each label. Its changes in the round are in the first row."""
MODES = "modes"
"""Under this topic the vertices' modes arrive as rows of `id` and `mode`, and are then kept."""


def start(task: Task[Block], whole_list: bool, own_value: int | None) -> None:
    """Send the first lists: each vertex's own label with this value, or else those that arrive as rows."""
    if own_value is None:
        own = receive_entries(task)
    else:
        size = task.block.size
        own = ListBatch(
            sizes=np.ones(size, np.int64),
            labels=np.arange(size),
            values=np.full(size, own_value, np.int64),
            keys=task.block.keys[:size],
            details=np.zeros((size, 1), np.int64),
        )
    send_lists(task, own)
    _report(task, own, whole_list, changed=0, moved=0)


def run_superstep(
    task: Task[Block], algorithm: str, whole_list: bool, superstep: Superstep[Any], is_first: bool
) -> None:
    """Receive the neighbours' lists, update the block's own with the algorithm's kernel, and send them."""
    block = task.block
    lists = receive_lists(task)
    adjacency = build_adjacency(
        senders=block.senders,
        receivers=block.neighbours,  # A block marks them as due, but forgets the marks after the superstep.
        keys=block.keys,
        label_keys=lists.keys,
        label_ranks=lists.details.ravel(),
    )
    entries = Entries(lists.holders, lists.labels, lists.values)
    modes = _receive_modes(task) if superstep.mode else None
    state = LabelState(adjacency, entries, KERNELS[algorithm], whole_list, modes)
    state.run_superstep(superstep, state.active_vertices(superstep, state.all_vertices))

    vertex, label, value = to_entries(state.lists, block.size)
    own = lists._replace(sizes=np.bincount(vertex, minlength=block.size), labels=label, values=value)
    send_lists(task, own)
    changes = np.array(count_changes(state.flags, whole_list))
    earlier = task.receive_own(REPORT)
    if not is_first:
        changes += earlier["changed"].sum(), earlier["moved"].sum()
    _report(task, own, whole_list, *changes)


def _receive_modes(task: Task[Block]) -> np.ndarray:
    """Return the mode of each of the block's own vertices, and keep them for the next superstep."""
    rows = task.receive_rows(MODES, "id", "mode").sort_values("id")
    task.keep_rows(MODES, rows)
    return rows["mode"].to_numpy()


def _report(task: Task[Block], own: ListBatch, whole_list: bool, changed: int, moved: int) -> None:
    """Report the rows of `COUNT_SCHEMA`."""
    first_entries = row_starts(own.sizes)[:-1][own.sizes > 0]
    holders = np.bincount(own.labels if whole_list else own.labels[first_entries])
    in_use = np.flatnonzero(holders)
    is_first = np.arange(len(in_use)) == 0
    changes = {"changed": np.where(is_first, changed, 0), "moved": np.where(is_first, moved, 0)}
    task.keep_rows(REPORT, {"label": own.keys[in_use], "holders": holders[in_use], **changes})
