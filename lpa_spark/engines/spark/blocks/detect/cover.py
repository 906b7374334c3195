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
    """Is a `Block` with integer weights, and without the vertices that have no edge."""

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
    ones, label = np.ones(task.block.size, np.int32), np.zeros(1, np.int64)
    send_lists(task, ListBatch(ones, 0 * ones, ones, label, label[:, None]))


def build(task: Task[Block], scale: WeightScale | None) -> None:
    """Build the block for `detect`, from pieces whose numbers are their components.

    It reports its volume, and how many components with an edge have their least key here.
    """
    block = task.block
    pieces, components = receive_numbered(task)
    indptr, indices, weights = block.neighbours
    degrees = np.pad(np.diff(indptr), (0, len(block.keys) - block.size))
    kept = (degrees > 0) | (np.arange(len(degrees)) >= block.size)
    numbers = np.cumsum(kept, dtype=np.int32) - 1
    weights = np.full(len(indices), MAX_WEIGHT) if scale is None or weights is None else scale.apply(weights)
    graph = build_graph(block.keys[kept], row_starts(degrees[kept]), numbers[indices], weights)
    needed_by = {position: numbers[vertices] for position, vertices in block.needed_by.items()}
    built = DetectBlock(graph, components[pieces.labels[degrees > 0]], needed_by)
    task.store_block(built)
    task.keep(
        REPORT, (int(graph.volumes.sum()), np.count_nonzero(built.component == graph.keys[: built.size]))
    )


def receive_cover(task: Task[DetectBlock]) -> tuple[LabelSets, LabelTotals]:
    """Return the labels of the block's vertices and their neighbours, and those labels' totals."""
    lists = receive_lists(task)
    cover = LabelSets(row_starts(lists.sizes, np.int32), lists.labels, lists.keys)
    if lists.details.shape[1]:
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
    lists = ListBatch(np.diff(own.starts), own.labels, np.zeros_like(own.labels), own.keys, details)
    return send_lists(task, lists)


def count_changes(
    task: Task[DetectBlock], before: LabelSets, after: LabelSets, cut_shares: np.ndarray
) -> int:
    """Return how many of the block's own vertices have other labels than before."""
    return sum_totals(0, task.block.size, task.block.graph, before, after, cut_shares)[1]


def report(task: Task[DetectBlock], **parts: object) -> None:
    """Report a part of the cover's `RoundTotals`, which the driver adds up."""
    nothing = {
        "sizes": {},
        "counts": {},
        "informative_counts": {},
        "residuals": model.Residuals(),
        "changed": 0,
    }
    task.keep(REPORT, RoundTotals(**nothing | parts))  # type: ignore[arg-type]


def share_cover(task: Task[DetectBlock], before: LabelSets, own: LabelSets, cut_shares: np.ndarray) -> None:
    """Send the own vertices' new labels. Each label's block gets our part of its sums, and who reads them."""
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
    informative = lengths * (block.degrees >= model.LEAST_INFORMATIVE_DEGREE)
    report(task, counts=histogram(lengths), informative_counts=histogram(informative), changed=changed)


def sum_labels(task: Task[DetectBlock], components_are_few: bool) -> None:
    """Add up each label's sums for its readers. A label counts for the first component that has any of it.

    The sums of a few components go to every block, which saves the superstep `sum_components`.
    """
    groups = task.receive_rows(_LABEL_PARTS, "label", "component", *_LABEL_SUMS).groupby("label", sort=False)
    labels = groups[_LABEL_SUMS].sum().assign(component=groups["component"].min())
    readers = task.receive_rows(_LABEL_READERS, "label", "reader")
    pairs = pd.unique(labels.index.get_indexer(readers["label"]) * task.blocks + readers["reader"].to_numpy())
    row, reader = np.divmod(pairs, task.blocks)
    replies = labels.take(row).reset_index()
    task.send_rows(reader, _LABELS, replies)

    volume, size, cut = (labels[name].to_numpy() for name in ("volume", "size", "cut"))
    terms = volume, size, cut, (cut * (cut / (volume + 1))).astype(np.int64), model.size_priors(size)
    wholes = pd.DataFrame(dict(zip(_COMPONENT_SUMS, terms, strict=True)), labels["component"])
    wholes = wholes.groupby("component", sort=False).sum().reset_index()
    report(task, sizes=histogram(size))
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
