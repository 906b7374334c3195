"""This table names the memory engine's rule for each algorithm."""

from collections.abc import Callable

from lpa_spark.algorithms.copra.in_memory import CopraRule
from lpa_spark.algorithms.detect.in_memory import DetectRule
from lpa_spark.algorithms.in_memory import Rule
from lpa_spark.algorithms.lpa.in_memory import LpaRule
from lpa_spark.algorithms.olpc.in_memory import OlpcRule
from lpa_spark.algorithms.slpa.in_memory import SlpaRule

RULES: dict[str, Callable[..., Rule]] = {
    "copra": CopraRule,
    "lpa": LpaRule,
    "slpa": SlpaRule,
    "olpc": OlpcRule,
    "detect": DetectRule,
}
