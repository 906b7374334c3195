"""What is timed. Each contender runs in a process of its own, and prints its figures as one line of JSON."""

import json
import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

import lpa_spark
from lpa_spark.core import locality
from lpa_spark.core.progress import log
from lpa_spark.engines.memory.graph import load_graph
from lpa_spark.generate import lfr

Figures = dict[str, Any]


def _timed(work: Callable[[], object], repeats: int) -> list[float]:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return times


def memory(path: str, repeats: int, algorithm: str, **options: Any) -> Figures:
    """Like the peers, it is timed on a graph that is already read, with its code already loaded."""
    graph, run = load_graph(path), getattr(lpa_spark, algorithm)
    run(graph, **options | {"max_rounds": 2})
    runs = [run(graph, **options).run for _ in range(repeats)]
    return {
        "propagate": [run["seconds"]["propagate"] for run in runs],
        "whole": [run["seconds"]["propagate"] + run["seconds"]["postprocess"] for run in runs],
        "rounds": runs[0]["rounds"],
        "edges": graph.m,
    }


def peer(path: str, repeats: int, name: str, by_cluster: bool = True) -> Figures:
    """The vertices are numbered by cluster, as the peers are quickest then, or else in order of name."""
    locality.WINDOW = 1  # Our further order by degree would slow PLP down.
    graph = load_graph(path)
    listed = graph.edge_list()
    if not by_cluster:
        ranks = pc.rank(graph.names).to_numpy() - 1
        listed.src, listed.dst = ranks[listed.src], ranks[listed.dst]
    if name in ("PLP", "PLM"):
        import networkit

        network = networkit.Graph(graph.n)
        network.addEdges((listed.src.astype(np.uint64), listed.dst.astype(np.uint64)))
        return {"whole": _timed(lambda: getattr(networkit.community, name)(network).run(), repeats)}
    if name == "igraph":
        import igraph

        network = igraph.Graph(graph.n, np.column_stack([listed.src, listed.dst]))
        return {"whole": _timed(network.community_label_propagation, repeats)}
    import networkx
    from cdlib import algorithms

    network = networkx.from_pandas_edgelist(pd.DataFrame({"source": listed.src, "target": listed.dst}))
    return {"whole": _timed(lambda: algorithms.slpa(network, t=100, r=0.1), repeats)}


def spark(path: str, repeats: int, algorithm: str, **options: Any) -> Figures:
    run = getattr(lpa_spark, algorithm)(path, engine="graphframes", **options).run
    return {"each": [entry["seconds"] for entry in run["history"]], "edges": run["edges"], **run["seconds"]}


def shuffled(path: str, repeats: int, blocks: int) -> Figures:
    """Bytes for each edge in COPRA's second and third rounds, by Spark's own count."""
    session = lpa_spark.spark_session()
    session.conf.set("spark.sql.shuffle.partitions", str(blocks))
    context, written = session.sparkContext._jsc.sc(), []

    def note(record: logging.LogRecord) -> bool:
        if hasattr(record, "round"):
            context.listenerBus().waitUntilEmpty()
            written.append(context.statusStore().executorSummary("driver").totalShuffleWrite())
        return False

    logging.disable(logging.NOTSET)
    log.setLevel(logging.INFO)
    log.addFilter(note)
    run = lpa_spark.copra(
        path, engine="graphframes", spark_rounds="blocks", v=4, max_rounds=3, broadcast_limit=0, split=False
    ).run
    return {"bytes": (np.diff(written) / run["edges"]).tolist()}


def generate(path: str, repeats: int, millions: int, hubs: int, k: int) -> Figures:
    """Write an overlapping LFR graph of mean degree k, with hubs that link to 100,000 vertices each."""
    n = millions * 2_000_000 // k
    edges, _ = lfr(n=n, k=k, maxk=5 * k, mu=0.2, minc=k, maxc=10 * k, on=n // 10, om=2, seed=1)
    stars = [
        pd.DataFrame(
            {"src": n + 1 + hub, "dst": pd.Series(range(1, n + 1)).sample(100_000, random_state=hub)}
        )
        for hub in range(hubs)
    ]
    table = pa.Table.from_pandas(pd.concat([edges, *stars]), preserve_index=False)
    csv.write_csv(table, path, csv.WriteOptions(include_header=False, delimiter="\t"))
    return {}


def built_in(path: str, repeats: int, rounds: int) -> Figures:
    """GraphFrames' labelPropagation. A run of one round warms the JVM, and a second stands for set-up."""
    from graphframes import GraphFrame

    session = lpa_spark.spark_session()
    cores = session.sparkContext.defaultParallelism
    session.conf.set("spark.sql.shuffle.partitions", str(cores))
    edges = session.read.csv(path, sep="\t", schema="src long, dst long").repartition(cores).cache()
    vertices = edges.selectExpr("explode(array(src, dst)) AS id").distinct().cache()
    vertices.count()
    graph = GraphFrame(vertices, edges)
    _, one = _timed(lambda: graph.labelPropagation(1).unpersist(), 2)
    (whole,) = _timed(lambda: graph.labelPropagation(rounds).count(), 1)
    return {"round": (whole - one) / (rounds - 1), "propagate": whole}


def empty_job(path: str, repeats: int) -> Figures:
    """Time a Spark job that shuffles a row for each core, once the JVM has run it as often as that.

    A second such job also hands its rows to the executors' Python, as a block round must.
    """
    from lpa_spark.engines.spark.blocks.task import speed_up_next_task

    def unchanged(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        yield from batches
        speed_up_next_task()

    session = lpa_spark.spark_session()
    session.conf.set("spark.sql.adaptive.enabled", "false")
    cores = session.sparkContext.defaultParallelism

    def shuffle() -> Any:
        return session.range(cores).repartition(cores)

    plain = _timed(lambda: shuffle().collect(), repeats)
    through_python = _timed(lambda: shuffle().mapInArrow(unchanged, "id long").collect(), repeats)
    return {"each": plain[-20:], "through_python": through_python[-20:]}


def parse(path: str, repeats: int) -> Figures:
    """Time pyarrow's reader on a file of pairs that are separated by tabs."""
    return {
        "each": _timed(lambda: csv.read_csv(path, parse_options=csv.ParseOptions(delimiter="\t")), repeats)
    }


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    print(json.dumps(globals()[sys.argv[1]](**json.loads(sys.argv[2]))))
