"""Try a range of COPRA's v or of SLPA's r on one graph, and keep the best cover."""

from lpa_spark.tools.sweep import sweep

__all__ = ["sweep"]
