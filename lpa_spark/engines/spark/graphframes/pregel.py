"""In JVM rounds, the label lists are a DataFrame, and a superstep needs nothing but column expressions.

The arcs are partitioned by the receiver's block and never move. So only `send` shuffles or broadcasts, and
whatever groups the messages by receiver finds them in place.
"""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lpa_spark.algorithms.base import Superstep
from lpa_spark.engines.spark.blocks.partitioning import Partitioning
from lpa_spark.engines.spark.entries import OwnLabels, as_rows
from lpa_spark.engines.spark.graph import Graph
from lpa_spark.engines.spark.graphframes.steps import OVER_RECEIVER, RECEIVER, VOTE, join_receivers
from lpa_spark.engines.spark.hashing import is_active
from lpa_spark.engines.spark.runtime.jar import has_graphframes
from lpa_spark.engines.spark.runtime.workspace import Workspace

_HAS_LABELS = "size(list) > 0"


def send_by_triplets(arcs: DataFrame, lists: DataFrame, *message: str) -> DataFrame:
    """Put each sender's message on its arcs, as the triplets of a GraphFrame."""
    from graphframes import GraphFrame  # A platform may be without it.

    vertices = lists.selectExpr("id", f"{_HAS_LABELS} AS sends", f"struct({', '.join(message)}) AS message")
    edges = arcs.selectExpr("sender AS src", "id AS dst", "block", "share", "total")
    triplets = GraphFrame(vertices, edges).triplets.where("src.sends")
    arc = "edge.dst AS id", "edge.block", "edge.src AS sender", "edge.share", "edge.total"
    return triplets.selectExpr(*arc, "src.message.*")


class JvmLabelState:
    """This keeps the vertices' lists as a DataFrame, in a local checkpoint for each superstep of a round."""

    _state: DataFrame
    """Each vertex's `list`, and whether it has `changed` or `moved` in this round."""

    def __init__(self, workspace: Workspace, graph: Graph, whole_list: bool, modes: DataFrame | None) -> None:
        self._workspace, self._graph, self._whole_list = workspace, graph, whole_list
        self._partitioning = Partitioning(workspace)
        self._broadcasts = self._graph.statistics.vertices <= self._workspace.options.broadcast_limit
        self._arcs = self._workspace.local_checkpoint(self._place_arcs(modes), eager=True)
        self._vertices = self._workspace.local_checkpoint(self._place_vertices(), eager=True)
        self.frames: list[DataFrame] = []

    def _place_arcs(self, modes: DataFrame | None) -> DataFrame:
        """Give each arc its `share` of the receiver's greatest weight, and the receiver's `total` vote."""
        arcs = self._graph.label_arcs if modes is None else self._graph.label_arcs.join(modes, "id")
        share = f"weight / max(weight) {OVER_RECEIVER}" if self._graph.statistics.weighted else "1D"
        mode = [] if modes is None else ["mode"]
        return (
            self._partitioning.with_block(arcs)
            .repartition("block")
            .selectExpr(*RECEIVER, "sender", f"{share} AS share", *mode)
            .selectExpr("*", f"sum({VOTE}) {OVER_RECEIVER} AS total")
        )

    def _place_vertices(self) -> DataFrame:
        """Give each vertex its block and, unless lists are broadcast, the blocks that need its list."""
        vertices = self._partitioning.with_block(self._graph.vertices.select("id")).repartition("block")
        if self._broadcasts:
            return vertices
        back = self._arcs  # Undirected arcs are their own reverse, and are in place already.
        if self._graph.directed is not None:
            back = self._partitioning.with_block(back.selectExpr("sender AS id", "id AS sender"))
            back = back.repartition("block")
        destinations = F.expr(f"collect_set({self._partitioning.block_number('sender')}) AS destinations")
        return join_receivers(vertices, back.groupBy(*RECEIVER).agg(destinations), "left")

    @property
    def lists(self) -> DataFrame:
        """Return each vertex's `id`, `block` and `list`, an array of (label, value, rank)."""
        return self._state.select(*RECEIVER, "list")

    def send(self, superstep: Superstep, *message: str) -> DataFrame:
        """Send a message, given as SQL on the sender's `list`, along each arc to an active vertex.

        The result has a row for each arc: `id`, `block`, `sender`, `share`, `total` and the message.
        """
        arcs = self._arcs.where(is_active(superstep))
        if self._broadcasts and has_graphframes(self._workspace.spark):
            return send_by_triplets(arcs, F.broadcast(self._state), *message)
        senders = self._state.where(_HAS_LABELS)
        if self._broadcasts:
            return arcs.join(F.broadcast(senders.selectExpr("id AS sender", *message)), "sender")
        # Triplets would shuffle every arc here. One copy to each block that needs it leaves them in place.
        copies = senders.selectExpr("id AS sender", "explode(destinations) AS block", *message)
        return arcs.join(copies.repartition("block").hint("shuffle_hash"), ["sender", "block"])

    def update(self, new_lists: DataFrame) -> None:
        """End a superstep with rows of `id`, `block` and `new_list`. Other vertices keep their lists."""
        moves = f"NOT arrays_overlap({self._counted('new_list')}, {self._counted('list')})"
        differs = "new_list != list" if self._whole_list else moves
        changed_before, moved_before = ("changed", "moved") if self.frames else ("false", "false")
        updated = join_receivers(self._state, new_lists, "left").selectExpr(
            *self._vertices.columns,
            "coalesce(new_list, list) AS list",
            f"{changed_before} OR (new_list IS NOT NULL AND {differs}) AS changed",
            f"{moved_before} OR (new_list IS NOT NULL AND {moves}) AS moved",
        )
        self._state = self._workspace.local_checkpoint(updated)
        self.frames.append(self._state)

    def _counted(self, column: str) -> str:
        """Return the SQL for those labels of a list that its vertex counts as holding."""
        return f"{column}.label" if self._whole_list else f"slice({column}.label, 1, 1)"

    def load(self, entries: DataFrame | OwnLabels) -> None:
        """Replace all lists. A vertex without a row from `as_entries` gets an empty one."""
        in_order = "sort_array(collect_list(struct(position, struct(label, value, rank) AS entry))).entry"
        placed = self._partitioning.with_block(as_rows(entries, self._graph.vertices)).repartition("block")
        lists = placed.groupBy(*RECEIVER).agg(F.expr(f"{in_order} AS list"))
        state = join_receivers(self._vertices, lists, "left").selectExpr(
            *self._vertices.columns, "coalesce(list, array()) AS list", "false AS changed", "false AS moved"
        )
        self._state = self._workspace.local_checkpoint(state, eager=True)
        self.frames = [self._state]

    def entries(self) -> DataFrame:
        """Return the lists as rows like those of `as_entries`."""
        entries = self._state.selectExpr("id", "posexplode(list) AS (position, entry)")
        return entries.select("id", "position", "entry.*")

    def count_holders(self) -> DataFrame:
        """Return rows (label, holders, changed, moved) whose sums are the counts after the round."""
        each_label = f"posexplode({self._counted('list')}) AS (position, label)"
        once = (f"bigint({flag} AND position = 0) AS {flag}" for flag in ("changed", "moved"))
        labels = self._state.selectExpr(each_label, "changed", "moved")
        return labels.selectExpr("label", "1L AS holders", *once)
