"""These tables name the options of each algorithm, and the kernels of those that work on label lists."""

from lpa_spark.algorithms.base import AlgorithmOptions
from lpa_spark.algorithms.copra import kernel as copra
from lpa_spark.algorithms.copra.options import CopraOptions
from lpa_spark.algorithms.detect.options import DetectOptions
from lpa_spark.algorithms.lpa import kernel as lpa
from lpa_spark.algorithms.lpa.options import LpaOptions
from lpa_spark.algorithms.olpc import kernel as olpc
from lpa_spark.algorithms.olpc.options import OlpcOptions
from lpa_spark.algorithms.slpa import kernel as slpa
from lpa_spark.algorithms.slpa.options import SlpaOptions

ALGORITHMS: dict[str, type[AlgorithmOptions]] = {
    "copra": CopraOptions,
    "lpa": LpaOptions,
    "slpa": SlpaOptions,
    "olpc": OlpcOptions,
    "detect": DetectOptions,
}

KERNELS = {
    "copra": copra.KERNELS,
    "lpa": lpa.KERNELS,
    "slpa": slpa.KERNELS,
    "olpc": olpc.KERNELS,
}
