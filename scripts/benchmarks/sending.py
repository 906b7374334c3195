"""This compares ways to send COPRA's messages in JVM rounds. All else in the round is the same."""

import json
import sys

import psutil
from graphframes import GraphFrame
from graphframes.lib import AggregateMessages as AM
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

import lpa_spark
from lpa_spark.algorithms.base import Superstep
from lpa_spark.algorithms.copra.options import CopraOptions
from lpa_spark.core.progress import Progress
from lpa_spark.engines.spark.graphframes.pregel import JvmLabelState, send_by_triplets
from lpa_spark.engines.spark.load import load_graph
from lpa_spark.engines.spark.rules.copra import CopraRule
from lpa_spark.engines.spark.runtime.workspace import Workspace
from lpa_spark.planning.job import RunOptions

WARM_UP_ROUNDS = 2
ROUNDS = 8


class BroadcastJoin(JvmLabelState):
    def send(self, superstep: Superstep, *message: str) -> DataFrame:
        return self._arcs.join(F.broadcast(self.lists.selectExpr("id AS sender", *message)), "sender")


class AggregateMessages(JvmLabelState):
    def send(self, superstep: Superstep, *message: str) -> DataFrame:
        self._workspace.spark.catalog.clearCache()  # GraphFrames persists each round's messages.
        edges = self._arcs.selectExpr("sender AS src", "id AS dst", "block", "share", "total")
        graph = GraphFrame(F.broadcast(self.lists.drop("block")), edges)
        fields = [AM.edge[name].alias(name) for name in ("block", "share", "total")]
        sent = F.struct(*fields, AM.src["list"].alias("list"))
        received = graph.aggregateMessages([F.collect_list(AM.msg).alias("messages")], sendToDst=[sent])
        return received.selectExpr("id", "inline(messages)")


class ShuffledTriplets(JvmLabelState):
    def send(self, superstep: Superstep, *message: str) -> DataFrame:
        return send_by_triplets(self._arcs, self.lists.hint("shuffle_hash"), *message)


WAYS = {
    "broadcast": {
        "ours": JvmLabelState,
        "a plain join": BroadcastJoin,
        "aggregateMessages": AggregateMessages,
    },
    "shuffled": {"ours": JvmLabelState, "triplets": ShuffledTriplets},
}


def cpu_seconds(path: str, lists: str) -> dict[str, list[float]]:
    """Return each way's CPU time for each round. The ways alternate, in one process."""
    times: dict[str, list[float]] = {name: [] for name in WAYS[lists]}
    options = RunOptions(spark_rounds="jvm", broadcast_limit=sys.maxsize if lists == "broadcast" else 0)
    with Workspace(lpa_spark.spark_session(), options) as workspace:
        graph = load_graph(workspace, path)
        rules = {name: CopraRule(workspace, graph, CopraOptions(v=4), Progress()) for name in times}
        for name, rule in rules.items():
            rule.prepare()
            rule.state = WAYS[lists][name](workspace, graph, True, None)
            rule.begin()
        for round in range(1, WARM_UP_ROUNDS + ROUNDS + 1):
            outcomes = []
            for name, rule in rules.items():
                before = _cpu_time()
                outcomes.append(rule.step(round))
                times[name].append(_cpu_time() - before)
            if any(outcome != outcomes[0] for outcome in outcomes):
                raise SystemExit(f"the ways of sending differ in round {round}: {outcomes}")
    return {name: each[WARM_UP_ROUNDS:] for name, each in times.items()}


def _cpu_time() -> float:
    """Return the seconds that this process and its JVM have used."""
    process = psutil.Process()
    return sum(sum(each.cpu_times()[:2]) for each in [process, *process.children(recursive=True)])


if __name__ == "__main__":
    print(json.dumps({lists: cpu_seconds(sys.argv[1], lists) for lists in WAYS}))
