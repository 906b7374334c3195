"""The blocks keep the memberships as label lists, and DataFrames have only a row for each of their pieces.

A piece is a set of memberships that are known to be in one community.
`community_tasks` is the executors' side.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.engines.spark.backend import COMMUNITY
from lpa_spark.engines.spark.blocks import community_tasks as tasks
from lpa_spark.engines.spark.blocks import driver, lists
from lpa_spark.engines.spark.graph import SparkGraph
from lpa_spark.engines.spark.graphframes.contraction import (
    MOST_ENDS_ON_DRIVER,
    connected_components,
    with_components,
)
from lpa_spark.engines.spark.graphframes.subsets import OTHER_COMMUNITY, remove_subsets
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.engines.summary import FixedPoint


@dataclass(frozen=True)
class BlockCommunities:
    """These `Communities` are the blocks' messages, in which each vertex lists its pieces."""

    workspace: Workspace
    graph: SparkGraph
    blocks: driver.Blocks
    vertex_messages: DataFrame
    """These bring each block the names of its vertices."""
    messages: DataFrame
    is_split: bool = False
    """Until the split, a piece is a whole label. Then it has its label as its detail."""
    components: DataFrame | None = None
    """This says which of the pieces are connected, if any are."""

    def split(self) -> "BlockCommunities":
        """Let the blocks join pieces for as long as that halves the links. Then contract the rest."""
        messages = self.blocks.superstep(self.messages, tasks.find_pieces)
        links_before = math.inf
        while True:
            joined = self.blocks.superstep(messages, tasks.join_pieces)
            joined = self.workspace.local_checkpoint(joined, joins=False)
            links = sum(driver.collect(joined))
            messages = driver.on_topic(joined, lists.LISTS)
            if 2 * links <= MOST_ENDS_ON_DRIVER or 2 * links >= links_before:
                break
            links_before = links
        rows = driver.to_rows(joined, tasks.LINKS, "src long, dst long")
        components = connected_components(self.workspace, rows, links)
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

    def without_subsets(self) -> DataFrame:
        rows = driver.to_rows(self._described, tasks.CONTAINED, tasks.CONTAINED_SCHEMA)
        rows = with_components(rows, self.components, "piece", "part")
        rows = with_components(rows, self.components, "other_piece", "other_part").repartition(*COMMUNITY)
        shared = rows.groupBy(*COMMUNITY, *OTHER_COMMUNITY).agg(F.expr("sum(size) AS count"))
        return remove_subsets(self.sizes, shared)

    def with_numbers(self, numbered: DataFrame) -> DataFrame:
        """Return the messages, and more that tell the blocks the `community` of each piece that has one."""
        rows = self._pieces.join(numbered.hint("shuffle_hash"), COMMUNITY).select(
            "block", "piece", "community"
        )
        return self.messages.union(self.blocks.to_messages(rows, tasks.NUMBERS))

    def only(self, communities: DataFrame) -> "BlockCommunities":
        messages = self.with_numbers(communities.selectExpr(*COMMUNITY, "0L AS community"))
        kept = self.blocks.superstep(messages, tasks.keep_numbered)
        return replace(self, messages=self.workspace.local_checkpoint(kept, eager=True, joins=False))

    def members(self, numbered: DataFrame) -> DataFrame:
        graph = self.graph
        messages = self.with_numbers(numbered).union(self.vertex_messages)
        form = FixedPoint.for_graph(graph.statistics.edges, graph.heaviest)
        schema = tasks.MEMBER_SCHEMA.format(dict(graph.vertices.dtypes)["name"])
        return self.blocks.superstep(messages, tasks.list_members, self.is_split, form, schema=schema)
