import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lpa_spark.algorithms.detect.kernels.arithmetic import exp, logs, uniform


@given(st.floats(1e-300, 1e300))
def test_log(x):
    assert logs(np.array([x]))[0] == pytest.approx(math.log(x), abs=1e-11)


@given(st.floats(-700, 699))
def test_exp(x):
    assert exp(x) == pytest.approx(math.exp(x), rel=1e-10, abs=0)


def test_exp_never_reaches_zero():
    assert 0 < exp(-math.inf) < 1e-300


def test_draws_are_uniform():
    counts, _ = np.histogram([uniform(7, draw) for draw in range(-2000, 2000)], bins=4, range=(0, 1))
    assert counts.sum() == 4000
    assert counts == pytest.approx(1000, abs=100)
