"""A checkpoint that stores the index of `detect`'s stage resumes at the stage of that name."""

from dataclasses import asdict
from types import SimpleNamespace

import pytest

from lpa_spark.algorithms.detect.kernels.model import Model
from lpa_spark.algorithms.detect.options import DetectOptions
from lpa_spark.algorithms.detect.schedule import FINISHED, DetectSchedule, Position
from lpa_spark.engines.spark.blocks.detect.migration import read_position

STORED = {
    "round": 3,
    "repeats": 1,
    "labels": 40,
    "second_try": False,
    "structure": True,
    "model": {"noise": 0.25, "counts": [0.5] * 12},
}
LARGE = 1_000_000


@pytest.mark.parametrize(
    ("options", "edges", "warm", "names"),
    [
        ({}, LARGE, False, {0: "find cores", 4: "cycle 1: split", 5: "last cycle: sample", 11: "vote"}),
        ({}, LARGE, False, {10: "test against chance", 13: "place unsupported", 14: FINISHED}),
        ({}, 200_000, False, {9: "cycle 3: sample", 13: "last cycle: sample", 22: FINISHED}),
        ({}, 1000, False, {16: "cycle 4: split", 26: FINISHED}),
        ({}, LARGE, True, {0: "last cycle: sample", 3: "last cycle: split", 9: FINISHED}),
        ({"resolution": 0.5}, LARGE, False, {14: "coarsen", 15: FINISHED}),
        ({"optimise": "qov"}, LARGE, False, {0: "find cores", 1: "raise qov", 2: FINISHED}),
        ({"optimise": "qov"}, 1000, False, {0: "raise qov", 1: FINISHED}),
    ],
)
def test_an_index_becomes_a_stage_of_the_schedule(options, edges, warm, names):
    options = DetectOptions(**options)
    positions = [read_position(STORED | {"stage": i}, options, edges, warm) for i in range(max(names) + 1)]
    assert {index: positions[index].stage for index in names} == names
    assert (positions[0].round, positions[0].repeats, positions[0].model.noise) == (3, 1, 0.25)
    stages = DetectSchedule(SimpleNamespace(edges=edges), options, None, warm)._stages
    assert {position.stage for position in positions} <= {*stages, FINISHED}


def test_a_named_stage_is_read_as_it_was_stored():
    position = Position("vote", round=2, model=Model(noise=0.3))
    assert read_position(asdict(position), DetectOptions(), LARGE, warm=False) == position
