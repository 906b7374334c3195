"""This builds a graph on either backend, by the plan that a job would make."""

from lpa_spark.algorithms.copra.options import CopraOptions
from lpa_spark.core.progress import Progress
from lpa_spark.engines.spark.load import load_backend
from lpa_spark.engines.spark.loop import SparkRule
from lpa_spark.formats.options import ReadOptions
from lpa_spark.planning.job import Job
from lpa_spark.planning.plan import Plan


def build(workspace, source, algorithm=None, read=None):
    """Return the backend and the plan for the workspace's options."""
    job = Job(algorithm or CopraOptions(), read or ReadOptions(), workspace.options)
    return load_backend(workspace, source, job, Plan("graphframes"))


def rule_for_postprocessing(workspace, source, algorithm):
    """Return a rule without rounds, whose plan keeps post-processing on the executors."""
    backend, plan = build(workspace, source, algorithm)
    return SparkRule(backend, plan.choose("for the test", postprocess="executors"), algorithm, Progress())
