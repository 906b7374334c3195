"""This table names the Spark engine's rule for each algorithm."""

from collections.abc import Callable

from lpa_spark.engines.spark.loop import Rule
from lpa_spark.engines.spark.rules.copra import CopraRule
from lpa_spark.engines.spark.rules.detect import DetectRule
from lpa_spark.engines.spark.rules.lpa import LpaRule
from lpa_spark.engines.spark.rules.olpc import OlpcRule
from lpa_spark.engines.spark.rules.slpa import SlpaRule

RULES: dict[str, Callable[..., Rule]] = {
    "copra": CopraRule,
    "lpa": LpaRule,
    "slpa": SlpaRule,
    "olpc": OlpcRule,
    "detect": DetectRule,
}
