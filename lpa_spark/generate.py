"""This package makes benchmark graphs with planted communities."""

from lpa_spark.tools.generate.benchmark import Benchmark, lfr

__all__ = ["Benchmark", "lfr"]
