"""The blocks keep the memberships as label lists, and DataFrames have only a row for each of their pieces.

A piece is a set of memberships that are known to be in one community. `block_tasks` is the executors' side.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.engines.spark.blocks import driver, lists
from lpa_spark.engines.spark.blocks import membership_tasks as tasks
from lpa_spark.engines.spark.entries import as_entries
from lpa_spark.engines.spark.graph import Graph
from lpa_spark.engines.spark.graphframes.contraction import (
    MOST_ENDS_ON_DRIVER,
    connected_components,
    with_components,
)
from lpa_spark.engines.spark.loop import Labelling
from lpa_spark.engines.spark.postprocess.memberships import COMMUNITY
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.engines.summary import FixedPoint


@dataclass(frozen=True)
class BlockMemberships:
    """These `Memberships` are the blocks' messages, in which each vertex lists its pieces."""

    workspace: Workspace
    graph: Graph
    blocks: driver.Blocks
    messages: DataFrame
    is_split: bool = False
    """Until the split, a piece is a whole label. Then it has its label as its detail."""
    components: DataFrame | None = None
    """This says which of the pieces are connected, if any are."""

    @classmethod
    def from_labelling(cls, workspace: Workspace, graph: Graph, labelling: Labelling) -> "BlockMemberships":
        """Return the memberships of a labelling, which the blocks may hold already."""
        blocks, messages = graph.blocks, labelling.messages
        assert blocks is not None
        if messages is None:
            entries = blocks.to_messages(as_entries(labelling.rows), lists.ENTRIES)
            messages = workspace.local_checkpoint(blocks.superstep(entries, tasks.start), joins=False)
        return cls(workspace, graph, blocks, messages)

    def split(self) -> "BlockMemberships":
        """Let the blocks join pieces for as long as that halves the links. Then contract the rest."""
        messages, links, before = self.blocks.superstep(self.messages, tasks.find_pieces), math.inf, math.inf
        while links == math.inf or MOST_ENDS_ON_DRIVER < 2 * links < before:
            joined = self.blocks.superstep(messages, tasks.join_pieces)
            joined = self.workspace.local_checkpoint(joined, joins=False)
            before, links = links, sum(driver.collect(joined))
            messages = driver.on_topic(joined, lists.LISTS)
        rows = driver.to_rows(joined, tasks.LINKS, "src long, dst long")
        components = connected_components(self.workspace, rows, int(links))
        return replace(self, messages=messages, is_split=True, components=components)

    @cached_property
    def _described(self) -> DataFrame:
        described = self.blocks.superstep(self.messages, tasks.describe, self.is_split)
        return self.workspace.local_checkpoint(described, eager=True, joins=False)

    @cached_property
    def _pieces(self) -> DataFrame:
        """Return the pieces that each block knows of, with their `part` and what the block has of them."""
        rows = driver.to_rows(self._described, tasks.PIECES, tasks.PIECE_SCHEMA)
        rows = with_components(rows, self.components, "piece", "part").repartition(*COMMUNITY)
        return self.workspace.local_checkpoint(rows, eager=True, joins=False)

    @property
    def sizes(self) -> DataFrame:
        return self._pieces.groupBy(*COMMUNITY).agg(
            F.expr("sum(size) AS size"), F.expr("min(least) AS least")
        )

    def shared(self) -> DataFrame:
        rows = driver.to_rows(self._described, tasks.CONTAINED, tasks.CONTAINED_SCHEMA)
        rows = with_components(rows, self.components, "piece", "part")
        rows = with_components(rows, self.components, "other_piece", "other_part").repartition(*COMMUNITY)
        return rows.groupBy(*COMMUNITY, "other_label", "other_part").agg(F.expr("sum(size) AS count"))

    def with_numbers(self, numbered: DataFrame) -> DataFrame:
        """Return the messages, and more that tell the blocks the `community` of each piece that has one."""
        rows = self._pieces.join(numbered.hint("shuffle_hash"), COMMUNITY).select(
            "block", "piece", "community"
        )
        return self.messages.union(self.blocks.to_messages(rows, tasks.NUMBERS))

    def only(self, communities: DataFrame) -> "BlockMemberships":
        messages = self.with_numbers(communities.selectExpr(*COMMUNITY, "0L AS community"))
        kept = self.blocks.superstep(messages, tasks.keep_numbered)
        return replace(self, messages=self.workspace.local_checkpoint(kept, eager=True, joins=False))

    def members(self, numbered: DataFrame) -> DataFrame:
        graph = self.graph
        assert graph.vertex_messages is not None
        messages = self.with_numbers(numbered).union(graph.vertex_messages)
        form = FixedPoint.for_graph(graph.statistics.edges, graph.heaviest)
        schema = tasks.MEMBER_SCHEMA.format(dict(graph.vertices.dtypes)["name"])
        return self.blocks.superstep(messages, tasks.list_members, self.is_split, form, schema=schema)
