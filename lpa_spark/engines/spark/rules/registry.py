"""This table names the Spark engine's rule for each algorithm."""

from typing import Any

from lpa_spark.engines.spark.loop import SparkRule
from lpa_spark.engines.spark.rules.copra import SparkCopra
from lpa_spark.engines.spark.rules.detect import DetectInBlocks
from lpa_spark.engines.spark.rules.detect_on_driver import DetectOnDriver
from lpa_spark.engines.spark.rules.lpa import SparkLpa
from lpa_spark.engines.spark.rules.olpc import SparkOlpc
from lpa_spark.engines.spark.rules.slpa import SparkSlpa
from lpa_spark.planning.plan import Plan

RULES: dict[str, type[SparkRule[Any]]] = {
    "copra": SparkCopra,
    "lpa": SparkLpa,
    "slpa": SparkSlpa,
    "olpc": SparkOlpc,
    "detect": DetectInBlocks,
}


def find_rule(algorithm: str, plan: Plan) -> type[SparkRule[Any]]:
    """Return the rule that runs an algorithm as planned. Only `detect` has rounds on the driver."""
    return DetectOnDriver if plan.rounds == "driver" else RULES[algorithm]
