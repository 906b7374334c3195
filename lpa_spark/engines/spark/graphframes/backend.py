"""This offers the steps in this folder to the engine, as a `Backend`."""

from collections.abc import Sequence
from typing import Any

from pyspark.sql import DataFrame

from lpa_spark.algorithms.base import RoundStatistics, Schedule, Superstep
from lpa_spark.engines.spark.backend import SparkLabelling
from lpa_spark.engines.spark.entries import POSITION_BY_LABEL, OwnLabels, as_entries, as_rows
from lpa_spark.engines.spark.graphframes import copra, lpa, olpc, slpa
from lpa_spark.engines.spark.graphframes.communities import RowCommunities
from lpa_spark.engines.spark.graphframes.graph import build_graph
from lpa_spark.engines.spark.graphframes.pregel import Pregel, VertexProgram
from lpa_spark.engines.spark.graphframes.stop_state import StopState
from lpa_spark.engines.spark.io.read import SparkEdgeList
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.planning.plan import Plan

VERTEX_PROGRAMS: dict[str, VertexProgram] = {
    "copra": copra.update,
    "lpa": lpa.update,
    "slpa": slpa.update,
    "olpc": olpc.update,
}


class GraphFramesBackend:
    """This keeps the graph as DataFrames."""

    def __init__(
        self,
        workspace: Workspace,
        listed: SparkEdgeList,
        plan: Plan,
        *,
        count_directions: bool,
        direction: str | None,
    ) -> None:
        self.workspace = workspace
        self.graph = build_graph(workspace, listed, count_directions=count_directions, direction=direction)
        self._has_jar = plan.backend == "graphframes"

    def propagation(
        self, plan: Plan, schedule: Schedule[Any, Any], modes: DataFrame | None
    ) -> "PregelPropagation":
        return PregelPropagation(self, Pregel(self.workspace, self.graph, plan, modes), schedule)

    def communities(self, labelling: SparkLabelling) -> RowCommunities:
        rows = labelling.rows.selectExpr("*", "0L AS part")
        return RowCommunities(self.workspace, self.graph, rows, has_jar=self._has_jar)


class PregelPropagation:
    """A round is the algorithm's supersteps, and then an update of the stop state."""

    def __init__(self, backend: GraphFramesBackend, pregel: Pregel, schedule: Schedule[Any, Any]) -> None:
        self._vertices, self._pregel = backend.graph.vertices, pregel
        self._program = VERTEX_PROGRAMS[schedule.options.name]
        self._is_map = schedule.counts_whole_list
        self._stop_state = StopState(backend.workspace)

    def start(self, entries: DataFrame | OwnLabels, minimum: DataFrame | None = None) -> None:
        self._pregel.start(as_rows(entries, self._vertices))
        if minimum is None:
            self._stop_state.start(self._holders())
        else:
            self._stop_state.restore(minimum)

    def run_round(self, supersteps: Sequence[Superstep[Any]]) -> RoundStatistics:
        changes = self._pregel.run_round(self._program, supersteps)
        return self._stop_state.update(self._holders().union(changes))

    def _holders(self) -> DataFrame:
        """Return a row of the stop state's counts for each label that a vertex holds."""
        held = self._pregel.labels if self._is_map else self._pregel.labels.where("position = 0")
        return held.selectExpr("label", "1L AS holders", "0L AS changed", "0L AS moved")

    def entries(self) -> DataFrame:
        # A label map has no order of its own, but blocks expect one when they resume from these rows.
        position = POSITION_BY_LABEL if self._is_map else "position"
        return as_entries(self._pregel.labels, position=position, rank="rank")

    def minimum(self) -> DataFrame:
        return self._stop_state.minimum

    def labelling(self) -> SparkLabelling:
        return SparkLabelling(self._pregel.labels.select("id", "label", "value"))
