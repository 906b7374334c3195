"""A run in memory reads the graph, propagates labels, and turns them into communities."""

import pandas as pd

from lpa_spark.core.compiling.jit import using_threads
from lpa_spark.core.outcome import FoundCover, Outcome
from lpa_spark.core.progress import Progress, log
from lpa_spark.core.spelling import option_value
from lpa_spark.engines.arrays.postprocess import build_cover
from lpa_spark.engines.continuity import EarlierResult
from lpa_spark.engines.memory.graph import load_graph
from lpa_spark.engines.memory.loop import propagate
from lpa_spark.engines.memory.previous import MemoryPrevious
from lpa_spark.engines.memory.rules import RULES
from lpa_spark.planning.job import Job


def run(
    source: object, job: Job, progress: Progress, earlier: EarlierResult | None = None
) -> Outcome[pd.DataFrame]:
    """Run a job on a graph, starting from an earlier result if there is one."""
    options = job.algorithm
    if job.run.checkpoint_dir is not None:
        log.info(
            f"the memory engine keeps no checkpoints; use {option_value('engine', 'graphframes')} for them"
        )
    with using_threads(job.run.threads):
        with progress.timing("read"):
            graph = load_graph(source, job.read, **options.graph_keywords)
            previous = None if earlier is None else MemoryPrevious(graph, earlier)
        start = None if previous is None else previous.start()
        rule = RULES[options.name](graph, options, progress, start)
        with progress.timing("propagate"):
            propagate(rule)
        with progress.timing("postprocess"):
            labellings = list(rule.labellings())
            del rule  # Its label state is about as large as the graph.
            covers = [FoundCover(*build_cover(graph, labelling, options)) for labelling in labellings]
            if previous is not None:
                covers = [previous.continued(cover) for cover in covers]
    return Outcome(graph.statistics, covers, graph)
