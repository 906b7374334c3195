"""Holds what a block has between two steps of `detect`, and the supersteps that end every step.

A step changes the labels of a block's own vertices, and sends them with `share_cover`. `sum_labels`, and if
need be `sum_components`, then give each block the totals of the labels that it will hear.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lpa_spark.algorithms.detect.array_backend import histogram, sum_totals
from lpa_spark.algorithms.detect.backend import RoundTotals
from lpa_spark.algorithms.detect.kernels import model
from lpa_spark.algorithms.detect.kernels.arrays import (
    MAX_WEIGHT,
    CsrGraph,
    LabelSets,
    LabelTotals,
    build_graph,
)
from lpa_spark.algorithms.detect.kernels.weights import WeightScale
from lpa_spark.core.rows import row_starts
from lpa_spark.core.sorting import argsort
from lpa_spark.engines.spark.blocks.block import Block
from lpa_spark.engines.spark.blocks.lists import ListBatch, receive_lists, send_lists
from lpa_spark.engines.spark.blocks.membership_tasks import receive_numbered
from lpa_spark.engines.spark.blocks.task import REPORT, Task

CUT_SHARES = "cut shares"
"""Under this topic a block keeps each own vertex's `Listeners.cut_share`."""
OWN = "own"
"""Under this topic a block keeps its own vertices' `LabelSets` in the middle of a step."""

_LABEL_SUMS, _COMPONENT_SUMS = list(LabelTotals._fields[:4]), list(LabelTotals._fields[4:])
_LABEL_PARTS, _LABEL_READERS, _LABELS = "label parts", "label readers", "labels"
_COMPONENT_PARTS, _COMPONENT_READERS, _COMPONENTS = "component parts", "component readers", "components"


class DetectBlock(NamedTuple):
    """This is a `Block` with integer weights, and without the vertices that have no edge."""

    graph: CsrGraph
    component: np.ndarray
    """This is the least key in the connected component of each own vertex."""
    needed_by: dict[int, np.ndarray]

    @property
    def size(self) -> int:
        """Return the number of the block's own vertices."""
        return len(self.component)

    @property
    def degrees(self) -> np.ndarray:
        """Return the degree of each own vertex."""
        return np.diff(self.graph.indptr[: self.size + 1])

    def own_labels(self, cover: LabelSets) -> LabelSets:
        """Return the part of a cover that is of the block's own vertices."""
        return LabelSets(cover.starts[: self.size + 1], cover.labels[: cover.starts[self.size]], cover.keys)

    def find(self, keys: pd.Series) -> np.ndarray:
        """Return the number of the own vertex that has each key, or -1."""
        return pd.Index(self.graph.keys[: self.size]).get_indexer(keys)


def send_one_label(task: Task[Block]) -> None:
    """Give all vertices the same label, whose parts are then the connected components."""
    size = task.block.size
    lists = ListBatch(
        sizes=np.ones(size, np.int32),
        labels=np.zeros(size, np.int32),
        values=np.ones(size, np.int32),
        keys=np.zeros(1, np.int64),
        details=np.zeros((1, 1), np.int64),
    )
    send_lists(task, lists)


class BuildReport(NamedTuple):
    """A block reports these figures once it is built for `detect`."""

    volume: int
    components: int
    """So many of the components that have an edge have their least key in this block."""


def build(task: Task[Block], scale: WeightScale | None) -> None:
    """Make a `DetectBlock` of a `Block`. The pieces of `send_one_label` arrive with their components."""
    block = task.block
    pieces, components = receive_numbered(task)
    indptr, indices, weights = block.neighbours
    degrees = np.pad(np.diff(indptr), (0, len(block.keys) - block.size))
    is_outside = np.arange(len(degrees)) >= block.size
    kept = (degrees > 0) | is_outside
    numbers = np.cumsum(kept, dtype=np.int32) - 1
    weights = np.full(len(indices), MAX_WEIGHT) if scale is None or weights is None else scale.apply(weights)
    graph = build_graph(block.keys[kept], row_starts(degrees[kept]), numbers[indices], weights)
    built = DetectBlock(
        graph=graph,
        component=components[pieces.labels[degrees > 0]],
        needed_by={position: numbers[vertices] for position, vertices in block.needed_by.items()},
    )
    task.store_block(built)
    is_least = built.component == graph.keys[: built.size]
    task.keep(REPORT, BuildReport(volume=int(graph.volumes.sum()), components=int(is_least.sum())))


def receive_cover(task: Task[DetectBlock]) -> tuple[LabelSets, LabelTotals]:
    """Return the labels of the block's vertices and their neighbours, and those labels' totals."""
    lists = receive_lists(task)
    cover = LabelSets(row_starts(lists.sizes, np.int32), lists.labels, lists.keys)
    if lists.details.shape[1]:  # Between two waves, the totals travel with the labels.
        return cover, LabelTotals(*np.ascontiguousarray(lists.details.T))
    labels = task.receive_rows(_LABELS, "label", "component", *_LABEL_SUMS)
    labels = labels.take(argsort(labels["label"].to_numpy()))
    wholes = task.receive_rows(_COMPONENTS, "component", *_COMPONENT_SUMS).groupby("component").sum()
    wholes = wholes.take(wholes.index.get_indexer(labels["component"]))
    return cover, LabelTotals(*np.ascontiguousarray(np.concatenate([labels[_LABEL_SUMS].T, wholes.T])))


def send_labels(
    task: Task[DetectBlock], own: LabelSets, totals: LabelTotals | None = None
) -> dict[int, np.ndarray]:
    """Send the own vertices' labels as `send_lists` does, with their totals if those are still valid."""
    details = np.empty((len(own.keys), 0), np.int64) if totals is None else np.column_stack(totals)
    lists = ListBatch(
        sizes=np.diff(own.starts),
        labels=own.labels,
        values=np.zeros_like(own.labels),
        keys=own.keys,
        details=details,
    )
    return send_lists(task, lists)


def count_changes(
    task: Task[DetectBlock], before: LabelSets, after: LabelSets, cut_shares: np.ndarray
) -> int:
    """Return how many of the block's own vertices have other labels than before."""
    _, changed = sum_totals(0, task.block.size, task.block.graph, before, after, cut_shares)
    return changed


def report(task: Task[DetectBlock], part: RoundTotals) -> None:
    """Report a part of the cover's totals. The driver adds up all parts from all blocks."""
    task.keep(REPORT, part)


def share_cover(task: Task[DetectBlock], before: LabelSets, own: LabelSets, cut_shares: np.ndarray) -> None:
    """Send the own vertices' new labels to the blocks that hear them.

    The block that adds up a label's sums gets our part of them, and learns which blocks need the result.
    """
    block = task.block
    sent = send_labels(task, own)
    labels = np.concatenate(list(sent.values()))
    readers = np.repeat(np.array(list(sent), np.int32), list(map(len, sent.values())))
    task.send_rows(labels, _LABEL_READERS, {"label": labels, "reader": readers})
    task.keep(CUT_SHARES, cut_shares)

    sums, changed = sum_totals(0, block.size, block.graph, before, own, cut_shares)
    component = np.full(len(own.keys), np.iinfo(np.int64).max)
    np.minimum.at(component, own.labels, block.component[own.holders])
    parts = pd.DataFrame(sums, columns=_LABEL_SUMS).assign(label=own.keys, component=component)
    parts = parts[parts["size"] > 0]
    task.send_rows(parts["label"], _LABEL_PARTS, parts)
    lengths = np.diff(own.starts)
    counts = histogram(lengths)
    informative_counts = histogram(lengths[block.degrees >= model.LEAST_INFORMATIVE_DEGREE])
    report(task, RoundTotals(counts=counts, informative_counts=informative_counts, changed=changed))


def distinct_deliveries(
    task: Task[DetectBlock], rows: np.ndarray, positions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each pair of a row and the position of a block once, so that no block gets a row twice."""
    return np.divmod(pd.unique(rows.astype(np.int64, copy=False) * task.blocks + positions), task.blocks)


def sum_labels(task: Task[DetectBlock], components_are_few: bool) -> None:
    """Add up each label's sums for its readers. A label counts for the first component that has any of it.

    The sums of a few components go to every block, which saves the superstep `sum_components`.
    """
    groups = task.receive_rows(_LABEL_PARTS, "label", "component", *_LABEL_SUMS).groupby("label", sort=False)
    labels = groups[_LABEL_SUMS].sum().assign(component=groups["component"].min())
    readers = task.receive_rows(_LABEL_READERS, "label", "reader")
    row, reader = distinct_deliveries(
        task, labels.index.get_indexer(readers["label"]), readers["reader"].to_numpy()
    )
    replies = labels.take(row).reset_index()
    task.send_rows(reader, _LABELS, replies)

    volume, size, cut = (labels[name].to_numpy() for name in ("volume", "size", "cut"))
    terms = {
        "component_volume": volume,
        "component_size": size,
        "component_cut": cut,
        "component_cut_squares": (cut * (cut / (volume + 1))).astype(np.int64),
        "component_prior": model.size_priors(size),
    }
    wholes = (
        pd.DataFrame(terms, index=labels["component"]).groupby("component", sort=False).sum().reset_index()
    )
    report(task, RoundTotals(sizes=histogram(size)))
    if components_are_few:
        position, row = np.indices((task.blocks, len(wholes))).reshape(2, -1)
        task.send_rows(position, _COMPONENTS, wholes.take(row))
    else:
        task.send_rows(wholes["component"], _COMPONENT_PARTS, wholes)
        readers = replies[["component"]].assign(reader=reader).drop_duplicates()
        task.send_rows(readers["component"], _COMPONENT_READERS, readers)


def sum_components(task: Task[DetectBlock]) -> None:
    """Add up each connected component's sums for the readers of its labels."""
    wholes = task.receive_rows(_COMPONENT_PARTS, "component", *_COMPONENT_SUMS).groupby("component").sum()
    readers = task.receive_rows(_COMPONENT_READERS, "component", "reader").drop_duplicates()
    task.send_rows(readers["reader"], _COMPONENTS, wholes.loc[readers["component"]].reset_index())
