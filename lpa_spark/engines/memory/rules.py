"""This table names the memory engine's rule for each algorithm."""

from lpa_spark.algorithms.copra.in_memory import MemoryCopra
from lpa_spark.algorithms.detect.in_memory import MemoryDetect
from lpa_spark.algorithms.in_memory import MemoryRule
from lpa_spark.algorithms.lpa.in_memory import MemoryLpa
from lpa_spark.algorithms.olpc.in_memory import MemoryOlpc
from lpa_spark.algorithms.slpa.in_memory import MemorySlpa

RULES: dict[str, type[MemoryRule]] = {
    "copra": MemoryCopra,
    "lpa": MemoryLpa,
    "slpa": MemorySlpa,
    "olpc": MemoryOlpc,
    "detect": MemoryDetect,
}
