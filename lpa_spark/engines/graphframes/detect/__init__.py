"""`detect` on Spark. The method is in `algorithms.detect`, and its schedule in `engines.detect`."""

from lpa_spark.engines.graphframes.detect.rule import DetectRule

__all__ = ["DetectRule"]
