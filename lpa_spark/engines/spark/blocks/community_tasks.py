"""These are the blocks' supersteps in post-processing. Each vertex's list is in order of label."""

import numpy as np
import pandas as pd
import pyarrow as pa

from lpa_spark.algorithms.kernels.components import components, join_pairs
from lpa_spark.core.compiling.jit import kernel
from lpa_spark.core.rows import count_in_row, row_starts
from lpa_spark.engines.spark.blocks.block import VERTICES, Block
from lpa_spark.engines.spark.blocks.lists import ListBatch, receive_entries, receive_lists, send_lists
from lpa_spark.engines.spark.blocks.task import REPORT, Task
from lpa_spark.engines.summary import FixedPoint

LINKS, PIECES, CONTAINED, NUMBERS = "links", "pieces", "contained", "numbers"
PIECE_SCHEMA = "block int, piece long, label long, size long, least long"
"""A block lists each piece of its vertices and their neighbours, but counts only its own vertices."""
CONTAINED_SCHEMA = "piece long, label long, size long, other_piece long, other_label long"
"""All `size` members that the block has of a piece hold another label, and one of them is in this piece."""
MEMBER_SCHEMA = (
    "id long, vertex {}, label long, community long, strength double, shared boolean, "
    "inner_high long, inner_low long, high long, low long"
)


def start(task: Task[Block]) -> None:
    """Send the lists that arrive as rows."""
    send_lists(task, receive_entries(task))


def find_pieces(task: Task[Block]) -> None:
    """Make a piece of the memberships that the block's own edges connect within a label."""
    block, lists = task.block, receive_lists(task)
    own = lists.head(block.size)
    first = _find_roots(block, lists, lists.keys)[: len(own.labels)]
    pieces = task.position << 32 | np.arange(len(first))
    send_lists(task, own._replace(labels=first, keys=pieces, details=lists.keys[own.labels, None]))


def join_pieces(task: Task[Block]) -> None:
    """Join the pieces that the block's edges connect under the least one's name, and keep those links."""
    block, lists = task.block, receive_lists(task)
    reached = lists.labels[_find_roots(block, lists, lists.details[:, 0])]
    differs = reached != lists.labels
    least = join_pairs(len(lists.keys), lists.labels[differs], reached[differs])
    joined = np.flatnonzero(least != np.arange(len(least)))
    task.keep_rows(LINKS, {"src": lists.keys[joined], "dst": lists.keys[least[joined]]})
    task.keep(REPORT, len(joined))
    own = lists.head(block.size)
    send_lists(task, own._replace(labels=least[own.labels]))


def _find_roots(block: Block, lists: ListBatch, label_keys: np.ndarray) -> np.ndarray:
    """Return, for each entry, the first that edges within its label connect it to."""
    return components(*block.neighbours[:2], row_starts(lists.sizes), label_keys[lists.labels])


def describe(task: Task[Block], is_split: bool) -> None:
    """Keep the rows of `PIECE_SCHEMA` and `CONTAINED_SCHEMA`."""
    block, lists = task.block, receive_lists(task)
    own, labels = lists.head(block.size), lists.details[:, 0] if is_split else lists.keys
    holders, count = own.holders, len(lists.keys)
    sizes, least = np.bincount(own.labels, minlength=count), np.full(count, np.iinfo(np.int64).max)
    np.minimum.at(least, own.labels, block.keys[holders])
    pieces = {"piece": lists.keys, "label": labels, "size": sizes}
    task.keep_rows(PIECES, {"block": np.full(count, task.number, np.int32), **pieces, "least": least})

    inner, outer = _find_containing(own, holders, labels, sizes)
    others = {"other_piece": lists.keys[outer], "other_label": labels[outer]}
    task.keep_rows(CONTAINED, {name: column[inner] for name, column in pieces.items()} | others)


def _find_containing(
    own: ListBatch, holders: np.ndarray, labels: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each pair of a piece and a piece of one of its members, whose label all of its members hold."""
    starts, present = row_starts(own.sizes), np.flatnonzero(sizes)
    member = np.zeros(len(sizes), np.int32)
    member[own.labels] = holders
    candidates = np.zeros(len(sizes), np.int64)
    candidates[present] = own.sizes[member[present]]
    bounds, inner = row_starts(candidates), np.repeat(np.arange(len(sizes)), candidates)
    outer = own.labels[starts[member[inner]] + np.arange(len(inner)) - bounds[inner]]
    counts = _count_holding(starts, own.labels, labels[own.labels], bounds, labels[outer])
    contains = (counts == sizes[inner]) & (inner != outer)
    return inner[contains], outer[contains]


@kernel
def _count_holding(
    starts: np.ndarray, pieces: np.ndarray, labels: np.ndarray, bounds: np.ndarray, candidates: np.ndarray
) -> np.ndarray:
    """Return, for each of a piece's candidate labels, how many of the piece's members hold it."""
    counts = np.zeros(len(candidates), np.int64)
    for vertex in range(len(starts) - 1):
        for row in range(starts[vertex], starts[vertex + 1]):
            for at in range(bounds[pieces[row]], bounds[pieces[row] + 1]):
                counts[at] += count_in_row(starts, labels, vertex, candidates[at])
    return counts


def receive_numbered(task: Task[Block]) -> tuple[ListBatch, np.ndarray]:
    """Return the lists without the pieces that got no number, and each piece's number."""
    lists, rows = receive_lists(task), task.receive_rows(NUMBERS, "piece", "community")
    found = pd.Index(rows["piece"]).get_indexer(lists.keys)
    return lists.where((found >= 0)[lists.labels]), np.append(rows["community"].to_numpy(), 0)[found]


def keep_numbered(task: Task[Block]) -> None:
    """Drop the pieces that got no number."""
    send_lists(task, receive_numbered(task)[0].head(task.block.size))


def list_members(task: Task[Block], is_split: bool, form: FixedPoint) -> pa.Table:
    """Return the block's rows of `Communities.members`."""
    block, (lists, numbers) = task.block, receive_numbered(task)
    own, (indptr, indices, weights) = lists.head(block.size), block.neighbours
    holders, communities = own.holders, numbers[lists.labels]
    high, low = form.digits(np.ones(1) if weights is None else weights)
    sums = _add_digits(indptr, indices, high, low, row_starts(lists.sizes), communities)
    columns = {
        "id": block.keys[holders],
        "vertex": task.receive_own(VERTICES)["name"].take(holders),
        "label": (lists.details[:, 0] if is_split else lists.keys)[own.labels],
        "community": communities[: len(holders)],
        "strength": own.values / np.bincount(holders, own.values)[holders],
        "shared": own.sizes[holders] > 1,
    }
    return pa.table(columns | dict(zip(("inner_high", "inner_low", "high", "low"), sums, strict=True)))


@kernel
def _add_digits(
    indptr: np.ndarray,
    indices: np.ndarray,
    high: np.ndarray,
    low: np.ndarray,
    starts: np.ndarray,
    communities: np.ndarray,
) -> np.ndarray:
    """Return the four sums of digits for each own membership. A single weight stands for all arcs."""
    sums = np.zeros((4, starts[len(indptr) - 1]), np.int64)
    for vertex in range(len(indptr) - 1):
        for row in range(starts[vertex], starts[vertex + 1]):
            for arc in range(indptr[vertex], indptr[vertex + 1]):
                at = min(arc, len(high) - 1)
                is_inside = count_in_row(starts, communities, indices[arc], communities[row])
                sums[0, row] += high[at] * is_inside
                sums[1, row] += low[at] * is_inside
                sums[2, row] += high[at]
                sums[3, row] += low[at]
    return sums
