"""Holds the supersteps with which blocks draw labels, divide communities, and read and write the cover."""

import numpy as np
import pandas as pd
import pyarrow as pa

from lpa_spark.algorithms.detect.backend import Division, RoundTotals, Selection
from lpa_spark.algorithms.detect.kernels import model, overlap, subgraphs, waves
from lpa_spark.algorithms.detect.kernels.arrays import ONE, LabelSets, build_label_sets
from lpa_spark.algorithms.detect.kernels.sampling import DrawParameters
from lpa_spark.core.rows import row_starts
from lpa_spark.core.sorting import argsort, lexical_order
from lpa_spark.engines.spark.blocks.detect.cover import (
    CUT_SHARES,
    OWN,
    DetectBlock,
    count_changes,
    receive_cover,
    report,
    send_labels,
    share_cover,
)
from lpa_spark.engines.spark.blocks.lists import ListBatch, send_lists
from lpa_spark.engines.spark.blocks.task import Task

MEMBERSHIPS = "memberships"
"""Under this topic a new cover arrives, as rows of `id` and `label`."""
STORED_CUT_SHARES = "stored cut shares"
"""Under this topic a checkpoint's rows of `id` and `cut_share` arrive."""
VOTES = "votes"
"""Under this topic a block keeps its own vertices' votes, as rows of `VOTE_SCHEMA`."""
VOTE_SCHEMA = "id long, label long, votes long"
STRENGTH_SCHEMA = "id long, label long, value int"

_ARCS, _MOVES, _SURPLUSES, _FAILED = "arcs", "moves", "surpluses", "failed"


def start(task: Task[DetectBlock], has_memberships: bool) -> None:
    """Start from the memberships and cut shares that arrive, or else with each vertex's own label."""
    block = task.block
    if has_memberships:
        own = _as_label_sets(block, task.receive_rows(MEMBERSHIPS, "id", "label"))
    else:
        own = build_label_sets(np.arange(block.size + 1), np.arange(block.size), block.graph.keys)
    cut_shares = np.full(block.size, int(model.FIRST_NOISE * ONE), np.int32)
    stored = task.receive_rows(STORED_CUT_SHARES, "id", "cut_share")
    cut_shares[block.find(stored["id"])] = stored["cut_share"]
    share_cover(task, own, own, cut_shares)


def cast_votes(task: Task[DetectBlock]) -> None:
    """Keep a vote for each of the own vertices' memberships, and nothing else."""
    rows = list_memberships(task)
    task.discard(CUT_SHARES)
    task.keep_rows(VOTES, {"id": rows["id"], "label": rows["label"], "votes": np.ones(len(rows), np.int64)})


def take_majority(task: Task[DetectBlock], quorum: int) -> None:
    """Give each vertex its labels with `quorum` votes, or else the one with most votes and least key."""
    rows = task.receive_rows(VOTES, "id", "label", "votes")
    rows = rows.groupby(["label", "id"], as_index=False).sum()
    is_elected = rows["votes"] >= quorum
    is_elected[rows.groupby("id", sort=False)["votes"].idxmax()] = True
    own = _as_label_sets(task.block, rows[is_elected])
    share_cover(task, receive_cover(task)[0], own, task.receive_own(CUT_SHARES))


def _as_label_sets(block: DetectBlock, rows: pd.DataFrame) -> LabelSets:
    """Return the own vertices' labels from rows of `id` and `label`. Vertices without edges are left out."""
    vertex = block.find(rows["id"])
    has_edges = vertex >= 0
    vertex = vertex[has_edges]
    labels, keys = pd.factorize(rows["label"].to_numpy()[has_edges])
    starts = row_starts(np.bincount(vertex, minlength=block.size))
    return build_label_sets(starts, labels[argsort(vertex)], keys)


def listen(task: Task[DetectBlock], params: DrawParameters, wave: int) -> None:
    """Run one wave of a round. The labels' totals are summed again only after the last wave."""
    block = task.block
    before, totals = receive_cover(task)
    cut_shares = task.receive_own(CUT_SHARES)
    fitted = model.fit_labels(totals, params.correlation)
    cover, listeners = waves.listen(block.graph, before, totals, fitted, params, wave)
    own, is_last = block.own_labels(cover), wave == waves.WAVES - 1
    if not params.greedy:
        cut_shares[listeners.vertex] = listeners.cut_share
        residuals = model.Residuals(
            cut=int(block.degrees @ cut_shares) if is_last else 0,  # This sum is over all waves' listeners.
            excess=int(listeners.excess.sum()),
            most_excess=int(listeners.most_excess.sum()),
        )
        report(task, RoundTotals(residuals=residuals))
    if is_last:
        share_cover(task, before, own, cut_shares)
    else:
        report(task, RoundTotals(changed=count_changes(task, before, own, cut_shares)))
        send_labels(task, own, totals)
        task.keep(CUT_SHARES, cut_shares)


def send_inner_arcs(task: Task[DetectBlock], selection: Selection) -> None:
    """Send the arcs inside each selected community to that label's block."""
    cover, totals = receive_cover(task)
    arcs = subgraphs.inner_arcs(task.block.graph, cover, selection(totals))
    task.send_rows(arcs.label, _ARCS, arcs._asdict())
    task.keep(OWN, task.block.own_labels(cover))


def divide(task: Task[DetectBlock], division: Division) -> None:
    """Divide whole communities, given by their arcs, and send the memberships that move to their blocks."""
    rows = task.receive_rows(_ARCS, *subgraphs.InnerArcs._fields)
    # Each vertex's arcs come from one block, in order of neighbour.
    order = lexical_order(*(pd.factorize(rows[name], sort=True)[0] for name in ("label", "vertex")))
    moves = division(subgraphs.InnerArcs(*(rows[name].to_numpy()[order] for name in rows)))
    task.send_rows(moves.vertex, _MOVES, moves._asdict())


def move(task: Task[DetectBlock]) -> None:
    """Give the memberships that `divide` moved their new labels."""
    own: LabelSets = task.receive_own(OWN)
    moves = task.receive_rows(_MOVES, *subgraphs.Moves._fields)
    moved = own.find(task.block.find(moves["vertex"]), moves["label"].to_numpy())
    after = subgraphs.move_memberships(own, moved, moves["target"].to_numpy())
    share_cover(task, own, after, task.receive_own(CUT_SHARES))


def send_surpluses(task: Task[DetectBlock], terms: overlap.ChanceTerms) -> None:
    """Send the block's part in each component's test against chance to that component's block."""
    block = task.block
    task.discard(CUT_SHARES)  # Those of the cover that is tested are not kept.
    values = overlap.surpluses(block.graph, *receive_cover(task), terms)[: block.size]
    parts = pd.DataFrame({"component": block.component, "surplus": values}).groupby("component").sum()
    task.send_rows(parts.index, _SURPLUSES, parts.reset_index())


def find_failures(task: Task[DetectBlock]) -> None:
    """Tell the blocks of each component that fails the test against chance."""
    parts = task.receive_rows(_SURPLUSES, "component", "origin", "surplus")
    failed = parts[parts.groupby("component")["surplus"].transform("sum") <= 0]
    task.send_rows(failed["origin"], _FAILED, failed[["component"]])


def collapse(task: Task[DetectBlock]) -> None:
    """Make one community of each component that failed."""
    own = task.block.own_labels(receive_cover(task)[0])
    component = task.block.component[own.holders]
    moved = np.flatnonzero(np.isin(component, task.receive_rows(_FAILED, "component")["component"]))
    after = subgraphs.move_memberships(own, moved, component[moved])
    share_cover(task, own, after, task.receive_own(CUT_SHARES))


def list_memberships(task: Task[DetectBlock]) -> pa.Table:
    """Return the own vertices' labels as rows of `id` and `label`."""
    own = task.block.own_labels(receive_cover(task)[0])
    return pa.table({"id": task.block.graph.keys[own.holders], "label": own.keys[own.labels]})


def list_cut_shares(task: Task[DetectBlock]) -> pa.Table:
    """Return the own vertices' rows of `id` and `cut_share`."""
    cut_shares = task.receive_own(CUT_SHARES).astype(np.int64)
    return pa.table({"id": task.block.graph.keys[: task.block.size], "cut_share": cut_shares})


def list_strengths(task: Task[DetectBlock], roots: bool) -> pa.Table:
    """Return the memberships of the block's own vertices, with their strengths."""
    own = _with_strengths(task, roots)
    ids = task.block.graph.keys[own.holders]
    return pa.table({"id": ids, "label": own.keys[own.labels], "value": own.values})


def send_strengths(task: Task[DetectBlock], roots: bool) -> None:
    """Send the same memberships as label lists, from which post-processing starts."""
    send_lists(task, _with_strengths(task, roots))
    task.discard(CUT_SHARES)


def _with_strengths(task: Task[DetectBlock], roots: bool) -> ListBatch:
    """Return the own vertices' labels that have a strength, with that as their value."""
    cover = receive_cover(task)[0]
    own = task.block.own_labels(cover)
    values = overlap.strengths(task.block.graph, cover, roots)[: len(own.labels)]
    ranks = np.zeros((len(own.keys), 1), np.int64)
    lists = ListBatch(
        sizes=np.diff(own.starts), labels=own.labels, values=values, keys=own.keys, details=ranks
    )
    return lists.where(values > 0)
