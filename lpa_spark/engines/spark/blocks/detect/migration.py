"""Reads the state of `detect`'s schedule from a checkpoint, also of format 1 as commit 1f78337 wrote it.

That commit stored a stage's index instead of its name, and one noise for all vertices instead of the frame
`cut_shares`.
"""

from typing import Any

from pyspark.sql import DataFrame

from lpa_spark.algorithms.detect.kernels.arrays import ONE
from lpa_spark.algorithms.detect.kernels.model import Model
from lpa_spark.algorithms.detect.options import DetectOptions
from lpa_spark.algorithms.detect.schedule import FINISHED, Position


def read_position(values: dict[str, Any], options: DetectOptions, edges: int, warm: bool) -> Position:
    """Return the stored position, whose stage may be a name or an index."""
    stage = values["stage"]
    name = stage if isinstance(stage, str) else _indexed_stages(options, edges, warm)[stage]
    fields: dict[str, Any] = values | {"stage": name, "model": Model(**values["model"])}
    return Position(**fields)


def read_cut_shares(frames: dict[str, DataFrame], values: dict[str, Any]) -> DataFrame:
    """Return each vertex's `cut_share`. If none were stored, each gets the noise of the whole graph."""
    if "cut_shares" in frames:
        return frames["cut_shares"]
    shared = int(values["model"]["noise"] * ONE)
    return frames["memberships"].selectExpr("id", f"{shared}L AS cut_share").distinct()


def _indexed_stages(options: DetectOptions, edges: int, warm: bool) -> list[str]:
    """Return the name of the stage at each stored index.

    The numbers here are those of commit 1f78337, and must not follow the constants in `schedule`.
    """
    stages = []
    if options.optimise == "qov":
        if edges > 500_000:
            stages.append("find cores")
        return [*stages, "raise qov", FINISHED]
    cycles = []
    if not warm:
        stages.append("find cores")
        effort = min(max(600_000 // edges, 1), 4)
        cycles = [f"cycle {number}" for number in range(1, effort + 1)]
    for cycle in [*cycles, "last cycle"]:
        stages += [f"{cycle}: {step}" for step in ("sample", "settle", "merge", "split")]
    stages += ["sample briefly", "test against chance", "vote", "take majority", "place unsupported"]
    if options.resolution < 1:
        stages.append("coarsen")
    return [*stages, FINISHED]
