"""The listener's draw, against the posterior written out set by set."""

import math
from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from lpa_spark.algorithms.detect.kernels import model
from lpa_spark.algorithms.detect.kernels.arrays import MAX_WEIGHT, LabelSets, LabelTotals, build_graph
from lpa_spark.algorithms.detect.kernels.sampling import DrawParameters
from lpa_spark.algorithms.detect.kernels.waves import WAVES, listen

SPOKEN = [0, 0, 1, 1, 2, 3]
VOLUMES, SIZES = [40, 90, 20, 300, 6], [5, 12, 3, 30, 1]
COUNT_PRIOR = [0, -1.3, -3.6, -6.4]
LIFT, NORMALISER = 300, 2


def posterior():
    chances = {}
    for size in (1, 2, 3):
        for labels in combinations(range(4), size):
            chances[labels] = math.exp(COUNT_PRIOR[size]) * math.prod(
                SIZES[c] ** 0.75
                / NORMALISER
                * (1 + LIFT / (size * VOLUMES[c] + len(SPOKEN))) ** SPOKEN.count(c)
                for c in labels
            )
    return {labels: chance / sum(chances.values()) for labels, chance in chances.items()}


def choices(listeners, greedy):
    """Many listeners hear the same speakers, who have no edges of their own, as in a block."""
    degree = len(SPOKEN)
    indptr = np.concatenate([np.zeros(degree, np.int64), np.arange(listeners + 1) * degree])
    indices = np.tile(np.arange(degree), listeners)
    graph = build_graph(np.arange(degree + listeners), indptr, indices, np.full(len(indices), MAX_WEIGHT))
    cover = LabelSets(np.arange(len(indptr)), np.array(SPOKEN + [4] * listeners, np.int32), np.arange(5))
    totals = LabelTotals(np.array(VOLUMES) * MAX_WEIGHT, np.array(SIZES), *np.zeros((7, 5), np.int64))
    fitted = np.zeros((5, 4))
    fitted[:, model.LIFT], fitted[:, model.LOG_NORMALISER] = LIFT * MAX_WEIGHT, math.log(NORMALISER)
    params = DrawParameters(
        salt=1,
        count_prior=np.array(COUNT_PRIOR),
        correlation=0.0,
        size_prior=0.75,
        sharpness=1.0,
        greedy=greedy,
        only_unsupported=False,
    )
    for wave in range(WAVES):
        cover, _ = listen(graph, cover, totals, fitted, params, wave)
    lists = [tuple(labels.tolist()) for labels in np.split(cover.labels, cover.starts[1:-1])]
    assert lists[:degree] == [(label,) for label in SPOKEN]
    return Counter(lists[degree:])


def test_sets_are_drawn_by_their_posterior():
    drawn, expected = choices(40_000, greedy=False), posterior()
    assert drawn.keys() == expected.keys()
    assert {labels: count / 40_000 for labels, count in drawn.items()} == pytest.approx(expected, abs=0.006)


def test_a_greedy_listener_takes_the_likeliest_set():
    expected = posterior()
    assert list(choices(20, greedy=True)) == [max(expected, key=expected.get)]
