"""Run each algorithm on whichever Spark this Python reaches, and compare it with the memory engine.

It is one process, since a JVM takes longer to start and warm up than a small run takes.
"""

import sys
from pathlib import Path

import networkx as nx
import pytest

import lpa_spark
from lpa_spark.cli.main import main
from lpa_spark.engines.spark.runtime import settings
from tests.graphs import rows

ROUNDS = {"max_rounds": 2, "seed": 1}
OPTIONS = {"copra": {"v": 3}, "lpa": {}, "slpa": {"threshold": 0.3}, "olpc": {}}
# With these, detect does not take so small a graph to the driver, and gives each stage only a round or two.
SHORT_DETECT = {
    "SMALL_EDGES": 100,
    "MOST_EFFORT": 1,
    "_MOST_SAMPLING_ROUNDS": 1,
    "_MOST_MERGE_ROUNDS": 1,
    "_CORE_ROUNDS": 2,
    "DetectSchedule._voting_rounds": 2,
}


def compare(name, edges, on_spark, kind, **options):
    algorithm = getattr(lpa_spark, name)
    expected, found = algorithm(edges, **options), algorithm(on_spark, spark_rounds=kind, **options)
    plan = found.run["plan"]
    assert plan["engine"] == "graphframes" and plan["fallback"] is None, plan
    assert rows(found) == rows(expected), f"{name} differs in {kind} rounds"
    print(f"same cover: {name} {plan['rounds']}", flush=True)
    return found


def compare_commands(edges, folder, *options):
    """Run a job from a file to a folder with every kind of output, on both engines."""
    edges.to_csv(folder / "edges.csv", index=False)
    for engine in ("memory", "graphframes"):
        arguments = [folder / "edges.csv", folder / engine, "--max-rounds", 2, "--engine", engine, *options]
        assert main(["copra", *map(str, arguments), "--export", "csv", "--report", "-q"]) == 0
    for name in ("communities.txt", "memberships.csv"):
        assert (folder / "memory" / name).read_bytes() == (folder / "graphframes" / name).read_bytes()
    assert rows(lpa_spark.load(folder / "graphframes")) == rows(lpa_spark.load(folder / "memory"))
    print("same files", flush=True)


def compare_all(folder):
    spark = lpa_spark.spark_session()
    spark.conf.set("spark.sql.shuffle.partitions", "2")
    print(f"Spark {spark.version}, {type(spark).__module__}", flush=True)
    edges = nx.to_pandas_edgelist(nx.les_miserables_graph())
    on_spark = spark.createDataFrame(
        list(edges.itertuples(index=False)), "src string, dst string, weight long"
    )
    on_spark.write.saveAsTable("edges")
    for name, options in OPTIONS.items():
        for kind in ("blocks", "graphframes"):
            found = compare(name, edges, on_spark, kind, **options, **ROUNDS)
    assert lpa_spark.score(on_spark, found) == pytest.approx(lpa_spark.score(edges, found))
    with pytest.MonkeyPatch.context() as patch:
        # Where Spark heeds this, each block then arrives in several batches, as a large one does.
        patch.setitem(settings._SETTINGS, "spark.sql.execution.arrow.maxBytesPerBatch", "200")
        compare("copra", edges, on_spark, "blocks", directed="along", **ROUNDS)
        for name, value in SHORT_DETECT.items():
            patch.setattr(f"lpa_spark.algorithms.detect.schedule.{name}", value)
        compare("detect", edges, on_spark, "blocks", seed=1, levels=True)
    compare_commands(edges, folder, "--broadcast-limit", 0)
    spark.conf.unset("spark.sql.shuffle.partitions")  # So small a graph is then finished on the driver.
    compare_commands(edges, folder, "--overwrite")


if __name__ == "__main__":
    compare_all(Path(sys.argv[1]))
