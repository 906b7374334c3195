"""Reads the state of `detect`'s schedule from a checkpoint of any release."""

from typing import Any

from pyspark.sql import DataFrame

from lpa_spark.algorithms.detect.kernels.arrays import ONE
from lpa_spark.algorithms.detect.kernels.model import Model
from lpa_spark.algorithms.detect.options import DetectOptions
from lpa_spark.algorithms.detect.schedule import FINISHED, Position


def read_position(values: dict[str, Any], options: DetectOptions, edges: int, warm: bool) -> Position:
    """Return the stored position. The first release stored the stage's index, and later ones its name."""
    stage = values["stage"]
    name = stage if isinstance(stage, str) else _first_release_stages(options, edges, warm)[stage]
    fields: dict[str, Any] = values | {"stage": name, "model": Model(**values["model"])}
    return Position(**fields)


def read_cut_shares(frames: dict[str, DataFrame], values: dict[str, Any]) -> DataFrame:
    """Return each vertex's `cut_share`. The first release stored one noise for all, which each then gets."""
    if "cut_shares" in frames:
        return frames["cut_shares"]
    shared = int(values["model"]["noise"] * ONE)
    return frames["memberships"].selectExpr("id", f"{shared}L AS cut_share").distinct()


def _first_release_stages(options: DetectOptions, edges: int, warm: bool) -> list[str]:
    """Return today's names for the first release's stages, by that release's constants and not today's."""
    if options.optimise == "qov":
        return ["find cores"] * (edges > 500_000) + ["raise qov", FINISHED]
    trials = [] if warm else [f"cycle {n + 1}" for n in range(min(max(600_000 // edges, 1), 4))]
    steps = ("sample", "settle", "merge", "split")
    cycles = [f"{cycle}: {step}" for cycle in [*trials, "last cycle"] for step in steps]
    ending = ["sample briefly", "test against chance", "vote", "take majority", "place unsupported"]
    return ["find cores"] * (not warm) + cycles + ending + ["coarsen"] * (options.resolution < 1) + [FINISHED]
