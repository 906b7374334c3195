"""Holds the supersteps with which communities merge, by the rule in `merging`.

A label's block is the one at its key modulo the number of blocks, and decides for that label. A round of
mergers is `send_links`, `share_statistics`, `choose_partners`, `accept_suitors` and `join_partners`.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lpa_spark.algorithms.detect.kernels import merging
from lpa_spark.algorithms.detect.kernels.arrays import LabelSets, LabelTotals, build_label_sets
from lpa_spark.algorithms.detect.kernels.merging import CommunityLinks
from lpa_spark.core.sorting import argsort
from lpa_spark.engines.spark.blocks.detect.cover import (
    CUT_SHARES,
    OWN,
    DetectBlock,
    distinct_deliveries,
    receive_cover,
    share_cover,
)
from lpa_spark.engines.spark.blocks.task import REPORT, Task, as_columns

COMMUNITY_GRAPH = "community graph"
"""Under this topic a block keeps its `CommunityGraphPart`."""

_LINKS, _HOLDERS, _STATISTICS = "links", "holders", "statistics"
_PARTNERS, _SUITORS, _TARGETS = "partners", "suitors", "targets"


class CommunityGraphPart(NamedTuple):
    """Holds one block's part of the graph of communities, as two tables of named columns."""

    links: dict[str, np.ndarray]
    """The columns are `label`, `other` and `weight`."""
    labels: dict[str, np.ndarray]
    """The columns are `label`, `volume` and `size`."""


def send_links(task: Task[DetectBlock]) -> None:
    """Send each label's block this block's part of its links, and its totals if a vertex here holds it."""
    cover, totals = receive_cover(task)
    label, other, weight = merging.link_communities(task.block.graph, cover)
    links = {"label": cover.keys[label], "other": cover.keys[other], "weight": weight}
    task.send_rows(links["label"], _LINKS, links)
    own = task.block.own_labels(cover)
    in_use = np.flatnonzero(np.bincount(own.labels))
    columns = {name: column[in_use] for name, column in totals._asdict().items()}
    task.send_rows(cover.keys[in_use], _HOLDERS, {"label": cover.keys[in_use], **columns})
    task.keep(OWN, own)


def _receive_labels(task: Task[DetectBlock]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return this block's labels with their totals, and who holds each."""
    holders = task.receive_rows(_HOLDERS, "label", "origin", *LabelTotals._fields)
    labels = holders.drop_duplicates("label").set_index("label")
    return labels, holders[["label", "origin"]].rename(columns={"origin": "holder"})


def _receive_links(task: Task[DetectBlock], labels: pd.Index) -> tuple[CommunityLinks, np.ndarray]:
    """Return the summed links of this block's `labels`, and the keys of all ends. `labels` come first."""
    rows = task.receive_rows(_LINKS, "label", "other", "weight")
    ends, keys = pd.factorize(np.concatenate([labels, rows["label"], rows["other"]]))
    label, other = np.split(ends[len(labels) :], 2)
    pairs = label * len(keys) + other
    order = argsort(pairs)
    starts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
    label, other = (end[order[starts]].astype(np.int32) for end in (label, other))
    return CommunityLinks(label, other, np.add.reduceat(rows["weight"].to_numpy()[order], starts)), keys


def _without_loops(links: CommunityLinks) -> CommunityLinks:
    is_between = links.label != links.other
    return CommunityLinks(*(column[is_between] for column in links))


def share_statistics(task: Task[DetectBlock], terms: merging.MergeTerms) -> None:
    """Describe each label to the blocks of the labels that it is linked to. Every link has a reverse."""
    labels, holders = _receive_labels(task)
    links, keys = _receive_links(task, labels.index)
    inner, loops = np.zeros(len(labels)), np.flatnonzero(links.label == links.other)
    inner[links.label[loops]] = links.weight[loops]
    totals = LabelTotals(*(labels[name].to_numpy() for name in LabelTotals._fields))
    described = merging.describe_labels(inner, totals, terms)
    # This block needs all of its own labels' rows too.
    row, position = distinct_deliveries(
        task,
        rows=np.concatenate([np.arange(len(labels)), links.label]),
        positions=np.concatenate([np.full(len(labels), task.position), (keys % task.blocks)[links.other]]),
    )
    statistics = pd.DataFrame(described[row], columns=merging.COLUMNS).assign(label=labels.index[row])
    task.send_rows(position, _STATISTICS, statistics)
    task.keep(_LINKS, (_without_loops(links), keys))
    task.keep_rows(_HOLDERS, holders)


def choose_partners(task: Task[DetectBlock], terms: merging.MergeTerms) -> None:
    """Point each label to its partner of least score, and of those the least key, and tell that partner."""
    links, keys = task.receive_own(_LINKS)
    statistics = task.receive_rows(_STATISTICS, "label", *merging.COLUMNS).set_index("label").loc[keys]
    scores = merging.score_mergers(links, np.array(statistics, float, order="C"), terms)
    may_merge = scores < merging.APART
    candidates = pd.DataFrame({"label": keys[links.label[may_merge]], "other": keys[links.other[may_merge]]})
    best = candidates.assign(score=scores[may_merge]).sort_values(["score", "other"]).drop_duplicates("label")
    partners = best[["label", "other"]]
    task.keep_rows(_PARTNERS, partners)
    suitors = partners.merge(task.receive_rows(_HOLDERS, "label", "holder"))
    task.send_rows(suitors["other"], _SUITORS, suitors)


def accept_suitors(task: Task[DetectBlock]) -> None:
    """Accept the labels whose partner stays where it is, and tell the blocks that hold them."""
    partners = task.receive_rows(_PARTNERS, "label", "other")
    suitors = task.receive_rows(_SUITORS, "label", "other", "holder")
    # A label stays where it is if it has no partner, or is the lesser of two that point to each other.
    mutual = partners.merge(suitors, left_on=["label", "other"], right_on=["other", "label"])
    staying = mutual.loc[mutual["label_x"] < mutual["other_x"], "label_x"]
    accepted = suitors[~suitors["other"].isin(partners["label"]) | suitors["other"].isin(staying)]
    task.send_rows(accepted["holder"], _TARGETS, accepted[["label", "other"]])


def join_partners(task: Task[DetectBlock]) -> None:
    """Replace the labels that were accepted by their partners."""
    targets = task.receive_rows(_TARGETS, "label", "other")
    relabel(task, targets["label"].to_numpy(), targets["other"].to_numpy())


def relabel(task: Task[DetectBlock], labels: np.ndarray, targets: np.ndarray) -> None:
    """Replace each of these labels, where a vertex of the block holds it, by its target."""
    own: LabelSets = task.receive_own(OWN)
    found = pd.Index(labels).get_indexer(own.keys)
    keys = own.keys.copy()
    keys[found >= 0] = targets[found[found >= 0]]
    share_cover(task, own, build_label_sets(own.starts, own.labels, keys), task.receive_own(CUT_SHARES))


def keep_community_graph(task: Task[DetectBlock]) -> None:
    """Keep the block's part of the graph of communities, and report how many links it has."""
    labels, _ = _receive_labels(task)
    numbered, keys = _receive_links(task, labels.index)
    label, other, weight = _without_loops(numbered)
    links = pd.DataFrame({"label": keys[label], "other": keys[other], "weight": weight})
    # A community without a link has nothing to join, and there may be any number of them.
    linked = labels.loc[pd.unique(links["label"]), ["volume", "size"]].rename_axis("label").reset_index()
    task.keep(COMMUNITY_GRAPH, CommunityGraphPart(links=as_columns(links), labels=as_columns(linked)))
    task.keep(REPORT, int((links["label"] < links["other"]).sum()))
