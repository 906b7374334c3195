"""These suites run COPRA on both of Spark's backends, and refuse a cover that is not the memory engine's."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row, contender
from benchmarks.suites import Bench, in_fours
from benchmarks.whole_jobs import Job, require_same_cover, run_job

PEER = "a round of labelPropagation"
PEER_ROUNDS = 20
WARM_UP_ROUNDS = 10
"""`labelPropagation` is timed in a warm JVM, so our first rounds are left out too."""


def rounds(bench: Bench) -> Iterator[Row]:
    """Run com-dblp to its stop, between two runs of GraphFrames' own label propagation."""
    peer = [contender("built_in", bench.large, rounds=PEER_ROUNDS)["round"]]
    graphframes = _run(bench, "graphframes", bench.large)
    peer.append(contender("built_in", bench.large, rounds=PEER_ROUNDS)["round"])
    blocks = _run(bench, "blocks", bench.large)

    yield Row("GraphFrames' labelPropagation", peer, PEER, peer)
    for title, job in (("COPRA over GraphFrames", graphframes), ("COPRA in blocks", blocks)):
        warm = job.rounds[WARM_UP_ROUNDS:]
        yield Row(f"{title}, rounds 11 to 20", in_fours(warm[:10]), PEER, peer)
        yield Row(f"{title}, rounds 11 to {len(job.rounds)}", in_fours(warm), PEER, peer, job.process.peak)
    for phase, seconds in graphframes.phases.items():
        yield Row(f"over GraphFrames: {phase}", [seconds], "in blocks", [blocks.phases[phase]])


def default_job(bench: Bench) -> Iterator[Row]:
    """Run weighted cond-mat-2003 to its stop. The backends alternate, since a machine's speed drifts."""
    graph = bench.network("cond-mat-2003-weighted")
    jobs: dict[str, list[Job]] = {"graphframes": [], "blocks": []}
    for _ in range(bench.repeats):
        for backend, runs in jobs.items():
            runs.append(_run(bench, backend, graph, "--weighted"))
    for phase in jobs["blocks"][0].phases:
        graphframes, blocks = ([job.phases[phase] for job in runs] for runs in jobs.values())
        yield Row(f"over GraphFrames: {phase}", graphframes, "in blocks", blocks)


def _run(bench: Bench, backend: str, graph: Path, *options: str) -> Job:
    in_memory = run_job(bench, "memory", "copra", graph, "-v", 4, *options)
    on_spark = run_job(bench, "spark", "copra", graph, "-v", 4, "--spark-rounds", backend, *options)
    require_same_cover(on_spark, in_memory)
    return on_spark
