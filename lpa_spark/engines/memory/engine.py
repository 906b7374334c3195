"""A whole run in memory: read, propagate, post-process."""

from typing import Any

from lpa_spark.engines.facts import Cover, Outcome
from lpa_spark.engines.memory.graph import load_graph
from lpa_spark.engines.memory.jit import using_threads
from lpa_spark.engines.memory.loop import Rule, propagate
from lpa_spark.engines.memory.postprocess import memberships_of
from lpa_spark.engines.memory.previous import Previous
from lpa_spark.job import Job, part_of
from lpa_spark.progress import Progress, log


def run(source: Any, job: Job, progress: Progress) -> Outcome:
    options = job.algorithm
    if job.run.checkpoint_dir is not None:
        log.info("the memory engine keeps no checkpoints; use --engine graphframes for them")
    with using_threads(job.run.threads):
        with progress.timing("read"):
            graph = load_graph(source, job.read, count_directions=options.counts_directions)
            previous = None if job.run.previous is None else Previous(graph, job.run.previous)
        start = previous and previous.start()
        rule: Rule = part_of(__package__, options.name, "Rule")(graph, options, progress, start)
        with progress.timing("propagate"):
            propagate(rule)
        with progress.timing("postprocess"):
            covers = [Cover(*memberships_of(graph, labelling, options)) for labelling in rule.labellings()]
            covers = list(map(previous.continued, covers)) if previous else covers
    return Outcome(graph.facts, covers, graph)
