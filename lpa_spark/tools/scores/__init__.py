"""This package measures a cover: on its graph, against a truth, and against the classes of its vertices."""

from lpa_spark.tools.scores.scoring import score

__all__ = ["score"]
