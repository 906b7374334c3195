"""Implements the steps of `detect`'s `Backend` as supersteps of the blocks. A step is one Spark job."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame

from lpa_spark.algorithms.detect.backend import Division, Regrouping, RoundTotals, Selection
from lpa_spark.algorithms.detect.kernels import model, subgraphs, weights
from lpa_spark.algorithms.detect.kernels.merging import CommunityLinks, MergeTerms
from lpa_spark.algorithms.detect.kernels.overlap import ChanceTerms
from lpa_spark.algorithms.detect.kernels.sampling import DrawParameters
from lpa_spark.algorithms.detect.kernels.splitting import SplitTerms
from lpa_spark.algorithms.detect.kernels.waves import WAVES
from lpa_spark.engines.spark.blocks import driver
from lpa_spark.engines.spark.blocks.detect import cover, mergers, tasks
from lpa_spark.engines.spark.blocks.memberships import BlockMemberships
from lpa_spark.engines.spark.blocks.task import REPORT
from lpa_spark.engines.spark.graph import Graph
from lpa_spark.engines.spark.runtime import compat
from lpa_spark.engines.spark.runtime.workspace import Workspace

_FEW_COMPONENTS = 100
"""The sums of up to this many connected components cost less to send to every block than a superstep does."""


@dataclass(frozen=True)
class BlockState:
    """Holds a cover together with its sums."""

    checkpoint: DataFrame
    """These messages have each block's label lists with their totals, its cut shares, and its reports."""
    statistics: RoundTotals

    @property
    def messages(self) -> DataFrame:
        """Return the messages from which the next step starts."""
        return self.checkpoint.where(f"topic != '{REPORT}'")


@dataclass(frozen=True)
class Votes:
    """Holds the votes as messages, which are computed from the voting rounds' checkpoints when needed."""

    messages: DataFrame
    checkpoints: set[DataFrame]

    @property
    def rows(self) -> DataFrame:
        """Return rows of `id`, `label` and `votes`. A membership may have several."""
        return driver.to_rows(self.messages, tasks.VOTES, tasks.VOTE_SCHEMA)


class SparkBackend:
    """Runs each step on the executors."""

    def __init__(self, workspace: Workspace, graph: Graph, blocks: driver.Blocks, use_weights: bool) -> None:
        self._workspace = workspace
        self._checkpoints: set[DataFrame] = set()
        self.vertices, self.edges = graph.statistics.vertices, graph.statistics.edges
        self._roots = weights.uses_square_roots(self.vertices, self.edges)
        scale = _fit_scale(graph) if use_weights and graph.statistics.weighted else None
        # If all vertices have one label, its connected parts are the graph's components.
        one_label = blocks.superstep(None, cover.send_one_label)
        components = BlockMemberships(workspace, graph, blocks, one_label).split()
        named = components.with_numbers(components.sizes.withColumnRenamed("least", "community"))
        built = self._checkpoint(blocks.superstep(named, cover.build, scale))
        reports: list[cover.BuildReport] = driver.collect(built)
        self.volume = sum(report.volume for report in reports)
        self.components = sum(report.components for report in reports)
        self._blocks = driver.Blocks(workspace, blocks.partitioning, built)

    def _checkpoint(self, frame: DataFrame) -> DataFrame:
        """Return a local checkpoint of the frame, which `keep_only` later releases."""
        checkpoint = self._workspace.local_checkpoint(frame, joins=False)
        self._checkpoints.add(checkpoint)
        return checkpoint

    def keep_only(self, state: BlockState, votes: Votes | None) -> None:
        """Release every other local checkpoint that the steps have made."""
        kept = {state.checkpoint} | (votes.checkpoints if votes else set())
        self._workspace.release(*self._checkpoints - kept)
        self._checkpoints = kept

    def _summarise(self, messages: DataFrame) -> BlockState:
        """End a step whose last superstep called `cover.share_cover`. This is the step's one action."""
        are_few = self.components <= _FEW_COMPONENTS
        messages = self._blocks.relay(messages, cover.sum_labels, are_few)
        if not are_few:
            messages = self._blocks.relay(messages, cover.sum_components)
        messages = self._checkpoint(messages)
        return BlockState(messages, _add_up(driver.collect(messages)))

    def initial_state(self, memberships: DataFrame | None, cut_shares: DataFrame | None = None) -> BlockState:
        """Return the state with these rows of `id` and `label`, or else with each vertex's own label.

        `cut_shares` are those of an earlier state.
        """
        messages = None
        if memberships is not None:
            messages = self._blocks.to_messages(memberships.select("id", "label"), tasks.MEMBERSHIPS)
            if cut_shares is not None:
                messages = messages.union(self._blocks.to_messages(cut_shares, tasks.STORED_CUT_SHARES))
        return self._summarise(self._blocks.superstep(messages, tasks.start, memberships is not None))

    def statistics(self, state: BlockState) -> RoundTotals:
        return state.statistics

    def listen(self, state: BlockState, params: DrawParameters) -> BlockState:
        messages = state.messages
        for wave in range(WAVES):
            messages = self._blocks.superstep(messages, tasks.listen, params, wave)
        return self._summarise(messages)

    def merge(self, state: BlockState, terms: MergeTerms) -> BlockState:
        messages = self._blocks.superstep(state.messages, mergers.send_links)
        messages = self._blocks.relay(messages, mergers.share_statistics, terms)
        messages = self._blocks.relay(messages, mergers.choose_partners, terms)
        messages = self._blocks.relay(messages, mergers.accept_suitors)
        return self._summarise(self._blocks.superstep(messages, mergers.join_partners))

    def split(self, state: BlockState, selection: Selection, terms: SplitTerms) -> BlockState:
        return self.divide(state, selection, partial(subgraphs.divide, terms=terms))

    def divide(self, state: BlockState, selection: Selection, division: Division) -> BlockState:
        messages = self._blocks.superstep(state.messages, tasks.send_inner_arcs, selection)
        messages = self._blocks.relay(messages, tasks.divide, division)
        return self._summarise(self._blocks.superstep(messages, tasks.move))

    def regroup(self, state: BlockState, most_links: int, regrouping: Regrouping) -> list[BlockState] | None:
        messages = self._blocks.superstep(state.messages, mergers.send_links)
        messages = self._checkpoint(self._blocks.relay(messages, mergers.keep_community_graph))
        if sum(driver.collect(messages)) > most_links:
            return None
        parts: list[mergers.CommunityGraphPart] = driver.collect(messages, mergers.COMMUNITY_GRAPH)
        links = pd.concat(pd.DataFrame(part.links) for part in parts)
        labels = pd.concat(pd.DataFrame(part.labels) for part in parts).sort_values("label")
        keys, volumes, sizes = (labels[name].to_numpy(copy=True) for name in ("label", "volume", "size"))
        numbered = CommunityLinks(
            label=np.searchsorted(keys, links["label"]),
            other=np.searchsorted(keys, links["other"]),
            weight=links["weight"].to_numpy(copy=True),
        )
        kept = messages.where(f"topic IN ('{cover.OWN}', '{cover.CUT_SHARES}')")
        return [
            self._summarise(self._blocks.superstep(kept, mergers.relabel, keys, keys[grouping]))
            for grouping in regrouping(numbered, volumes, sizes)
        ]

    def collapse(self, state: BlockState, likeliest: BlockState, terms: ChanceTerms) -> BlockState:
        surpluses = self._blocks.superstep(likeliest.messages, tasks.send_surpluses, terms)
        failures = self._blocks.relay(surpluses, tasks.find_failures)
        return self._summarise(self._blocks.superstep(state.messages.union(failures), tasks.collapse))

    def vote(self, votes: Votes | None, state: BlockState) -> Votes:
        cast = self._blocks.superstep(state.messages, tasks.cast_votes)
        if votes is None:
            return Votes(cast, {state.checkpoint})
        return Votes(votes.messages.union(cast), votes.checkpoints | {state.checkpoint})

    def restore_votes(self, rows: DataFrame) -> Votes:
        """Return the votes whose `Votes.rows` a checkpoint stored."""
        return Votes(self._blocks.to_messages(rows, tasks.VOTES), set())

    def take_majority(self, votes: Votes, quorum: int, state: BlockState) -> BlockState:
        messages = state.messages.union(votes.messages)
        return self._summarise(self._blocks.superstep(messages, tasks.take_majority, quorum))

    def memberships(self, state: BlockState) -> DataFrame:
        """Return the cover as rows of `id` and `label`."""
        return self._blocks.superstep(state.messages, tasks.list_memberships, schema="id long, label long")

    def cut_shares(self, state: BlockState) -> DataFrame:
        """Return the rest of the state that a checkpoint must store."""
        return self._blocks.superstep(state.messages, tasks.list_cut_shares, schema="id long, cut_share long")

    def strengths(self, state: BlockState) -> DataFrame:
        """Return the rows of a labelling, for the vertices that have edges."""
        return self._blocks.superstep(
            state.messages, tasks.list_strengths, self._roots, schema=tasks.STRENGTH_SCHEMA
        )

    def strength_messages(self, state: BlockState) -> DataFrame:
        """Return the same rows as messages of label lists. Every vertex of the graph must have an edge."""
        return self._checkpoint(self._blocks.superstep(state.messages, tasks.send_strengths, self._roots))


def _fit_scale(graph: Graph) -> weights.WeightScale:
    """Return the scale of the weights. The driver gets only a sample of them, of a bounded size."""
    vertices, edges = graph.statistics.vertices, graph.statistics.edges
    sample = graph.edges.where(f"((src ^ dst) & {weights.sample_mask(edges)}) = 0").select("weight")
    return weights.fit_scale(np.array(compat.to_arrow(sample)["weight"]), graph.heaviest, vertices, edges)


def _add_up(parts: list[RoundTotals]) -> RoundTotals:
    """Return the sum of the blocks' reports."""
    return RoundTotals(
        sizes=_add_histograms(part.sizes for part in parts),
        counts=_add_histograms(part.counts for part in parts),
        informative_counts=_add_histograms(part.informative_counts for part in parts),
        residuals=model.Residuals(
            cut=sum(part.residuals.cut for part in parts),
            excess=sum(part.residuals.excess for part in parts),
            most_excess=sum(part.residuals.most_excess for part in parts),
        ),
        changed=sum(part.changed for part in parts),
    )


def _add_histograms(histograms: Iterable[dict[int, int]]) -> dict[int, int]:
    """Return the sum, in ascending order of value as one block's histogram is."""
    total: Counter[int] = Counter()
    for histogram in histograms:
        total.update(histogram)
    return dict(sorted(total.items()))
